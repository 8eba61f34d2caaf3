"""The mappings that grant site roles, and the records of the access that the adapter has been told of."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models.functions import Coalesce
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ..conf import get_settings
from ..db import bulk, sql
from ..db.database import batches
from ..protocol.values import fold
from .base import MAX_INDEXED_LENGTH, KeyField, PrimaryQuerySet
from .directory import Directory
from .group import ProvisionedGroup
from .user import ProvisionedUser


def role_rank(role: str) -> int:
    """Return a site role's position in the ROLES setting, where 0 is the highest role.

    The empty role ranks last. A role that is not in the setting gets -1, and so ranks above all others.
    """
    ranking = [*get_settings().role_labels, ""]
    return ranking.index(role) if role in ranking else -1


def highest_role() -> str | None:
    """Return the highest role in a tenant, which is the first in the ROLES setting, or None if that is empty.

    A user with this role is called an owner.
    """
    return next(iter(get_settings().role_labels), None)


def role_label(role: str) -> str:
    """Return a site role's label from the ROLES setting, or the role itself if it has none."""
    return str(get_settings().role_labels.get(role, role))


class SiteRoleRow(NamedTuple):
    """The columns of a site role mapping that are needed to decide a user's roles."""

    #: The mapped group. For a mapping by name, it is the live group that has the name now, if there is one.
    group_id: int | None
    #: The folded value of `roles`.
    value_key: str | None
    value: str
    role: str
    #: The folded group name.
    group_name_key: str | None

    @property
    def source(self) -> tuple[int | None, str | None, str | None]:
        """Return what a mapping grants its role for, as a (group, value of `roles`, group name) tuple.

        Only one of the three is set. No two mappings of a directory have the same tuple.
        """
        return None if self.group_name_key else self.group_id, self.value_key, self.group_name_key


def _fold_or_none(text: str) -> str | None:
    """Return the text stripped, case-folded and cut to fit an indexed column, or None if it is blank."""
    return fold(text.strip())[:MAX_INDEXED_LENGTH] or None


class SiteRoleMappingQuerySet(PrimaryQuerySet["SiteRoleMapping"]):
    def with_group_pk(self) -> Self:
        """Annotate each mapping with the primary key of its group, or of the live group that it names."""
        named = ProvisionedGroup.objects.filter(
            directory=models.OuterRef("directory"), name_key=models.OuterRef("group_name_key"), live=True
        )
        group_pk = Coalesce(
            "group_id", models.Subquery(named.values("pk")), output_field=models.BigIntegerField()
        )
        return self.annotate(group_pk=group_pk)

    @sql.prepared
    def rows_in(self, directory: int) -> list[SiteRoleRow]:
        """Return the directory's site role mappings as rows, with group names resolved to groups."""
        rows = self.filter(directory_id=directory).with_group_pk()
        return sql.typed(SiteRoleRow._make, rows.values_list("group_pk", *SiteRoleRow._fields[1:]))

    def stored(self, source: "SiteRoleMapping") -> "SiteRoleMapping":
        """Return the stored mapping with the same group, group name or value as `source`.

        If there is none, return a new, unsaved mapping.
        """
        own = {"directory": source.directory, "group": source.group}
        value, name = source.value.strip(), source.group_name.strip()
        found = self.filter(**own, value_key=_fold_or_none(value), group_name_key=_fold_or_none(name)).first()
        return found or SiteRoleMapping(**own, value=value, group_name=name)


class SiteRoleMapping(models.Model):
    """A rule that grants a role in the tenant, such as owner, to some of a directory's users.

    It applies to the members of one group, to the members of whichever group has some name, or to the users
    with some value of `roles`.
    """

    directory = models.ForeignKey(
        Directory, models.CASCADE, "site_role_mappings", verbose_name=_("directory")
    )
    group = models.OneToOneField(
        ProvisionedGroup,
        models.CASCADE,
        related_name="site_role_mapping",
        null=True,
        blank=True,
        verbose_name=_("provisioned group"),
    )
    group_name = models.CharField(
        _("group name"),
        max_length=MAX_INDEXED_LENGTH,
        blank=True,
        default="",
        help_text=_(
            "Give the role to the members of any group with this name, including one that is pushed later. "
            "Letter case is ignored."
        ),
    )
    #: `group_name`, stripped and case-folded. NULL for any other kind of mapping.
    group_name_key = KeyField(max_length=MAX_INDEXED_LENGTH, null=True, editable=False)
    value = models.CharField(
        _("value of the roles attribute"),
        max_length=255,
        blank=True,
        help_text=_(
            "Give the role to users who have this value in their roles attribute. Letter case is ignored."
        ),
    )
    #: `value`, stripped and case-folded. NULL for any other kind of mapping.
    value_key = KeyField(max_length=MAX_INDEXED_LENGTH, null=True, editable=False)
    #: The name of a role in the ROLES setting. A role that is no longer in the setting is not granted.
    role = models.CharField(_("role in the customer's organisation"), max_length=100)

    objects = SiteRoleMappingQuerySet.as_manager()

    class Meta:
        verbose_name = _("site role mapping")
        verbose_name_plural = _("site role mappings")
        constraints = [
            models.UniqueConstraint(fields=["directory", "value_key"], name="scim_site_role_value"),
            models.UniqueConstraint(fields=["directory", "group_name_key"], name="scim_site_role_name"),
        ]

    def __str__(self) -> str:
        return str(self.group or self.group_name or self.value)

    def clean(self) -> None:
        self.value_key, self.group_name_key = _fold_or_none(self.value), _fold_or_none(self.group_name)
        if sum(map(bool, (self.group, self.group_name_key, self.value_key))) != 1:
            raise ValidationError(
                gettext(
                    "Fill in exactly one of these: a provisioned group, a group name, or a value of the "
                    "roles attribute."
                )
            )
        if self.group and self.group.directory_id != self.directory_id:
            raise ValidationError(
                gettext("This group belongs to another directory. Choose a group of the selected directory.")
            )
        if self.role and self.role not in get_settings().role_labels:
            raise ValidationError(
                gettext("This site has no role %(role)r. Choose one of its roles.") % {"role": self.role}
            )
        rivals = SiteRoleMapping.objects.filter(directory=self.directory_id).exclude(pk=self.pk)
        if self.value_key and rivals.filter(value_key=self.value_key).exists():
            raise ValidationError(
                gettext(
                    "This value of the roles attribute has a mapping already. Change that mapping instead."
                )
            )
        if self.group_name_key and rivals.filter(group_name_key=self.group_name_key).exists():
            raise ValidationError(
                gettext("This group name has a mapping already. Change that mapping instead.")
            )

    @property
    def role_label(self) -> str:
        return role_label(self.role)

    def current_group(self) -> ProvisionedGroup | None:
        """Return the mapping's group, or the live group that has its group name now, or None."""
        if (name := _fold_or_none(self.group_name)) is None:
            return self.group
        return next(iter(ProvisionedGroup.objects.named(self.directory_id, name, for_update=False)), None)

    def row(self) -> SiteRoleRow:
        """Return the mapping, which may be unsaved, as a `SiteRoleRow`."""
        group = self.current_group()
        return SiteRoleRow(
            group.pk if group else None,
            _fold_or_none(self.value),
            self.value,
            self.role,
            _fold_or_none(self.group_name),
        )


class LastReport(NamedTuple):
    """The columns of a `ReportedAccess`: the access that was last reported to the adapter for a user."""

    user_id: int
    digest: str
    may_log_in: bool
    mapped_role: str
    site_role: str | None

    @property
    def role(self) -> str:
        """Return the user's role in the tenant as of the last time their access was reported to the adapter.

        It is empty if they could not log in.
        """
        return (self.site_role or self.mapped_role or get_settings().default_role) if self.may_log_in else ""


class ReportedAccessQuerySet(PrimaryQuerySet["ReportedAccess"]):
    def by_user(self, users: list[int]) -> dict[int, LastReport]:
        """Return the access that was last reported to the adapter for each of these users, by primary key.

        Users who have never been reported are left out.
        """
        return {row.user_id: row for row in self._rows(users)}

    @sql.prepared
    def _rows(self, users: list[int]) -> list[LastReport]:
        return sql.typed(LastReport._make, self.filter(user_id__in=users).values_list(*LastReport._fields))

    def forget(self, users: list[int]) -> None:
        """Delete the records of the access that was last reported to the adapter for these users."""
        bulk.delete(self.model, users, by="user")

    def mark_unreported(self, users: Iterable[int]) -> None:
        """Mark these users so that their access is reported to the adapter again, even if unchanged."""
        for batch in batches(users):
            self.filter(user__in=batch).update(digest="")

    def record(self, rows: list[LastReport]) -> None:
        """Insert records of the access that has just been reported to the adapter for some users.

        Those users' earlier records must have been deleted.
        """
        bulk.insert(self.model, LastReport._fields, rows)


class ReportedAccess(models.Model):
    """A summary of the access that was last reported to `Adapter.access_changed` for a user.

    It is used to tell the changes that provisioning made from those that the site made itself.
    """

    user = models.OneToOneField(ProvisionedUser, models.CASCADE, related_name="+")
    #: A hash of the reported access. Empty if the user must be reported again.
    digest = models.CharField(max_length=32)
    may_log_in = models.BooleanField(default=False)
    #: The highest role that a mapping gave. Empty if none did.
    mapped_role = models.CharField(max_length=100, blank=True, default="")
    #: The user's role in the site's own tables after the report. Empty for none, and NULL if it is unknown.
    site_role = models.TextField(null=True)  # noqa: DJ001

    objects = ReportedAccessQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.digest


class LockedAccess(models.Model):
    """The upper limit on the groups and site role that are reported to the adapter for a locked user.

    The limit is the least access that the user has had since staff locked them, so that they gain no right.
    """

    user = models.OneToOneField(ProvisionedUser, models.CASCADE, related_name="+")
    #: The primary keys of the provisioned groups that may still be reported.
    groups = models.JSONField(default=list)
    #: The highest site role allowed, or empty for none. NULL if it is unknown, so that only `groups` limits.
    role = models.CharField(max_length=100, blank=True, null=True)  # noqa: DJ001

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.user)
