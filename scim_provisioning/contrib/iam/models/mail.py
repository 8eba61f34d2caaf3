from django.utils.translation import gettext_lazy as _

from .base import GROUP, USER, Named, many, required, unique


class MailDomain(Named):
    class Meta(Named.Meta):
        verbose_name = _("mail domain")
        verbose_name_plural = _("mail domains")


class MailList(Named):
    domain = required(MailDomain, _("mail domain"))
    lists = many("self", _("nested mail lists"))
    users = many(USER, _("member users"))
    groups = many(GROUP, _("member groups"))
    roles = many("Role", _("member roles"))

    class Meta(Named.Meta):
        verbose_name = _("mail list")
        verbose_name_plural = _("mail lists")
        constraints = unique("name", "domain")

    def __str__(self) -> str:
        return f"{self.name}@{self.domain}"
