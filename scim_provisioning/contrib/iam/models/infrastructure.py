from django.db import models
from django.utils.translation import gettext_lazy as _

from ....models.base import KeyField
from .base import GROUP, USER, AccessLists, Named, many, optional, required, unique


class Network(Named):
    class Meta(Named.Meta):
        verbose_name = _("computer network")
        verbose_name_plural = _("computer networks")


class Host(Named):
    network = required(Network, _("host's network"))

    class Meta(Named.Meta):
        verbose_name = _("network host")
        verbose_name_plural = _("network hosts")


class System(Named):
    user_types = many("UserType", _("user categories that should have accounts on this system"))
    groups = many(GROUP, _("groups whose users should have accounts on this system"))
    secrets = models.JSONField(default=dict, editable=False)

    class Meta(Named.Meta):
        verbose_name = _("IAM-managed system")
        verbose_name_plural = _("IAM-managed systems")


class VaultFolder(Named, AccessLists):
    parent = optional("self", _("parent vault folder"))
    #: The parent's primary key, or 0 for none, since a unique constraint never treats two NULLs as equal.
    parent_key = models.BigIntegerField(default=0, editable=False)
    navigate_users = many(USER, _("users who may browse the vault folder"))
    navigate_groups = many(GROUP, _("groups that may browse the vault folder"))
    navigate_roles = many("Role", _("IAM roles that may browse the vault folder"))

    class Meta(Named.Meta):
        verbose_name = _("password vault folder")
        verbose_name_plural = _("password vault folders")
        constraints = unique("parent_key", "name")


class CustomObject(Named):
    type = KeyField(_("type of free-form record"), max_length=255)

    class Meta(Named.Meta):
        verbose_name = _("free-form record from a provider")
        verbose_name_plural = _("free-form records from providers")
        constraints = unique("type", "name")
