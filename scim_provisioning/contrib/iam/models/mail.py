from django.utils.translation import gettext_lazy as _

from .base import GROUP, USER, Named, many, required, unique


class MailDomain(Named):
    class Meta(Named.Meta):
        verbose_name = _("mail domain")
        verbose_name_plural = _("mail domains")


class MailList(Named):
    domain = required(MailDomain, _("mail domain"))
    lists = many("self", _("nested mailing lists"))
    users = many(USER, _("users who receive this mailing list's mail"))
    groups = many(GROUP, _("groups that receive this mailing list's mail"))
    roles = many("Role", _("IAM roles whose holders receive this mailing list's mail"))

    class Meta(Named.Meta):
        verbose_name = _("mailing list")
        verbose_name_plural = _("mailing lists")
        constraints = unique("name", "domain")

    def __str__(self) -> str:
        return f"{self.name}@{self.domain}"
