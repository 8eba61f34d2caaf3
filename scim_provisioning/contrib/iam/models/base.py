"""Base models and field helpers for the IAM records.

Unique names and references are columns. Other attributes are stored in each row's `document`.
"""

from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from ....models import Directory
from ....models.base import DocumentModel, KeyField, PrimaryQuerySet
from ....models.options import StrOrPromise

USER = "scim_provisioning.ProvisionedUser"
GROUP = "scim_provisioning.ProvisionedGroup"


def unique(*fields: str) -> list[Any]:
    """Return the constraints that make these fields unique together within a directory."""
    return [models.UniqueConstraint(fields=["directory", *fields], name="scim_iam_%(class)s_key")]


def required(to: type[models.Model] | str, label: StrOrPromise) -> Any:
    """Return a required foreign key that protects its target from deletion."""
    return models.ForeignKey(to, models.PROTECT, related_name="+", verbose_name=label)


def optional(to: type[models.Model] | str, label: StrOrPromise | None = None) -> Any:
    """Return a nullable foreign key that is cleared when its target is deleted.

    The SCIM API still refuses to delete a target that is referred to, if the referring row matches its
    model's `BLOCKS_DELETION` condition.
    """
    return models.ForeignKey(to, models.SET_NULL, related_name="+", null=True, blank=True, verbose_name=label)


def many(to: str, label: StrOrPromise | None = None) -> Any:
    """Return an optional many-to-many field without a reverse relation."""
    return models.ManyToManyField(to, related_name="+", blank=True, symmetrical=False, verbose_name=label)


class Audited(DocumentModel):
    """An abstract model with a SCIM document, which records who created it and who last changed it."""

    #: The condition for rows whose optional foreign keys stop the API from deleting their targets.
    BLOCKS_DELETION = models.Q()

    created_by = models.TextField(_("created by"), editable=False, default="")
    modified_by = models.TextField(_("last changed by"), editable=False, default="")

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        abstract = True
        default_permissions = ("view",)


class Record(Audited):
    """An abstract IAM record that belongs to a directory."""

    directory = models.ForeignKey(Directory, models.PROTECT, related_name="+", verbose_name=_("directory"))

    class Meta(Audited.Meta):
        abstract = True


class Named(Record):
    """An abstract IAM record with a name, which by default is unique in its directory."""

    name = KeyField(_("name"), max_length=255)

    class Meta(Record.Meta):
        abstract = True
        constraints = unique("name")

    def __str__(self) -> str:
        return self.name


class AccessLists(models.Model):
    """An abstract model with the users, groups and roles that own, manage or may use a record."""

    owner_users = many(USER, _("users who own this account or folder"))
    owner_groups = many(GROUP, _("groups that own this account or folder"))
    owner_roles = many("Role", _("IAM roles that own this account or folder"))
    manager_users = many(USER, _("users who manage this account or folder"))
    manager_groups = many(GROUP, _("groups that manage this account or folder"))
    manager_roles = many("Role", _("IAM roles that manage this account or folder"))
    granted_users = many(USER, _("users who may use this account or folder"))
    granted_groups = many(GROUP, _("groups that may use this account or folder"))
    granted_roles = many("Role", _("IAM roles that may use this account or folder"))

    class Meta:
        abstract = True
