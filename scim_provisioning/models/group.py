"""Provisioned groups, and the Django groups that remain after their directory is deleted."""

from collections.abc import Iterable
from typing import Any, Self

from django.db import models
from django.utils.translation import gettext_lazy as _

from ..db import sql
from ..db.database import batches
from ..protocol.schema import Document
from ..protocol.searchable import searchable
from ..protocol.values import fold
from .base import PrimaryQuerySet, Provisioned, now
from .directory import Directory, IdentityProvider
from .schemas import group_schema
from .scope import owned_by


class GroupQuerySet(PrimaryQuerySet["ProvisionedGroup"]):
    def visible_in(self, directory: Directory | int, *, avoid_index: bool = False) -> Self:
        """Return the directory's live groups, which all of its providers can see."""
        return self.filter(
            owned_by("directory_id", directory, avoid_index=avoid_index), live=models.Value(True)
        )

    @sql.prepared
    def with_ids(self, directory: int, ids: list[str], *, for_update: bool) -> list["ProvisionedGroup"]:
        """Return the directory's live groups with these SCIM ids, optionally taking row locks on them."""
        return sql.typed(
            lambda row: sql.instance(ProvisionedGroup, row),
            self.visible_in(directory, avoid_index=True)
            .filter(scim_id__in=ids)
            ._select_columns(for_update=for_update),
        )

    @sql.prepared
    def named(self, directory: int, folded_name: str, *, for_update: bool) -> list["ProvisionedGroup"]:
        """Return a list with the directory's live group of this case-folded name, or an empty list.

        With `for_update`, take a row lock on the group.
        """
        return sql.typed(
            lambda row: sql.instance(ProvisionedGroup, row),
            self.visible_in(directory, avoid_index=True)
            .filter(name_key=folded_name)
            ._select_columns(for_update=for_update),
        )

    def _select_columns(self, *, for_update: bool) -> models.QuerySet[Any, Any]:
        """Return a `values_list` of the columns that build a group, optionally taking row locks."""
        return (self.select_for_update() if for_update else self).values_list(*sql.columns(self.model))

    def bump_versions(self, pks: Iterable[int]) -> None:
        """Increase the version of the groups with these primary keys, because their `members` changed."""
        for batch in batches(sorted(pks)):
            self.filter(pk__in=batch).update(version=models.F("version") + 1, modified_at=now())


class LeftoverGroup(models.Model):
    """A marker on a Django group whose directory has been deleted.

    A new provisioned group with the same name gets a Django group with a suffix, instead of this one.
    """

    auth_group = models.OneToOneField("auth.Group", models.CASCADE, related_name="+")

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.auth_group)


class ProvisionedGroup(Provisioned):
    """A SCIM Group of a directory, linked to a Django group. Its members are `Membership` rows."""

    directory = models.ForeignKey(
        Directory, models.PROTECT, "groups", verbose_name=_("directory"), db_index=False
    )
    provider = models.ForeignKey(IdentityProvider, models.PROTECT, "groups", verbose_name=_("provider"))
    auth_group = models.OneToOneField(
        "auth.Group",
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="scim_group",
        verbose_name=_("Django group"),
    )
    display_name = models.TextField(_("name"))
    #: Whether staff linked the group to an existing Django group. If so, no provider renames that group.
    linked_by_staff = models.BooleanField(default=False, editable=False)

    objects = GroupQuerySet.as_manager()

    class Meta:
        verbose_name = _("provisioned group")
        verbose_name_plural = _("provisioned groups")
        constraints = [
            models.UniqueConstraint(fields=["scim_id", "directory"], name="scim_group_id"),
            models.UniqueConstraint(fields=["name_key", "directory", "live"], name="scim_group_name"),
        ]
        indexes = [
            models.Index(fields=["directory", "live", "id"], name="scim_group_list"),
            models.Index(fields=["external_id"], name="scim_group_external_id"),
        ]
        permissions = [
            ("restore_provisionedgroup", _("Can restore deleted groups")),
            ("link_provisionedgroup", _("Can link provisioned groups to existing Django groups")),
        ]

    def __str__(self) -> str:
        return self.display_name

    def set_document(self, document: Document) -> None:
        """Set the group's SCIM document and the columns that are derived from it, without saving."""
        self.document, self.search = document, searchable(group_schema().root, document)
        self.display_name, self.name_key = document["displayName"], fold(document["displayName"])
        self.external_id = document.get("externalId") or None

    def member_pks(self) -> list[int]:
        """Return the primary keys of the group's direct and indirect members, deleted users included."""
        direct = self.memberships.filter(live=True, disabled=False).values_list("user_id", flat=True)
        indirect = self.memberships.model.objects.indirect().filter(ancestor_id=self.pk)
        return list(dict.fromkeys([*direct, *indirect.values_list("user_id", flat=True)]))
