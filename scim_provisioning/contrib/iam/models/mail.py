from django.utils.translation import gettext_lazy as _

from .base import GROUP, USER, Named, many, required, unique


class MailDomain(Named):
    class Meta(Named.Meta):
        verbose_name = _("mail domain")
        verbose_name_plural = _("mail domains")


class MailList(Named):
    domain = required(MailDomain, _("mail domain"))
    lists = many("self", _("nested mailing lists"))
    users = many(USER, _("users on the mailing list"))
    groups = many(GROUP, _("groups on the mailing list"))
    roles = many("Role", _("IAM roles on the mailing list"))

    class Meta(Named.Meta):
        verbose_name = _("mailing list")
        verbose_name_plural = _("mailing lists")
        constraints = unique("name", "domain")

    def __str__(self) -> str:
        return f"{self.name}@{self.domain}"
