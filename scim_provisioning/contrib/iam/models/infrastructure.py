from django.db import models
from django.utils.translation import gettext_lazy as _

from ....models.base import KeyField
from .base import GROUP, USER, AccessLists, Named, many, optional, required, unique


class Network(Named):
    class Meta(Named.Meta):
        verbose_name = _("network")
        verbose_name_plural = _("networks")


class Host(Named):
    network = required(Network, _("network"))

    class Meta(Named.Meta):
        verbose_name = _("host")
        verbose_name_plural = _("hosts")


class System(Named):
    user_types = many("UserType", _("user types served"))
    groups = many(GROUP, _("groups served"))
    secrets = models.JSONField(default=dict, editable=False)

    class Meta(Named.Meta):
        verbose_name = _("system")
        verbose_name_plural = _("systems")


class VaultFolder(Named, AccessLists):
    parent = optional("self", _("parent folder"))
    #: The parent's primary key, or 0 for none, since a unique constraint never treats two NULLs as equal.
    parent_key = models.BigIntegerField(default=0, editable=False)
    navigate_users = many(USER, _("users who may browse the folder"))
    navigate_groups = many(GROUP, _("groups that may browse the folder"))
    navigate_roles = many("Role", _("roles that may browse the folder"))

    class Meta(Named.Meta):
        verbose_name = _("vault folder")
        verbose_name_plural = _("vault folders")
        constraints = unique("parent_key", "name")


class CustomObject(Named):
    type = KeyField(_("object type"), max_length=255)

    class Meta(Named.Meta):
        verbose_name = _("custom object")
        verbose_name_plural = _("custom objects")
        constraints = unique("type", "name")
