"""The memberships of users in provisioned groups, and the queries of them."""

from typing import Any, NamedTuple, Self

from django.db import models
from django.utils.translation import gettext_lazy as _

from ..db import bulk, sql
from ..db.database import batches
from .base import KeyField, PrimaryQuerySet, live_field, new_id, now
from .directory import IdentityProvider
from .group import ProvisionedGroup
from .scope import owned_by
from .user import ProvisionedUser
from .user_queries import ListedGroup

_TRUE = models.Value(True)
#: The most members that are read at once.
MEMBERS_AT_ONCE = 5000


class MemberLink(NamedTuple):
    """The primary keys of a membership and its user. Events store them as a pair."""

    membership_id: int
    user_id: int


class ListedMember(NamedTuple):
    """The columns needed to show one entry of a group's `members`."""

    membership_id: int
    group_id: int
    scim_id: str
    external_id: str | None
    display: str


class GrantingMembership(NamedTuple):
    """A user's direct membership of a group, with the Django group that it grants."""

    user_id: int
    group_id: int
    auth_group_id: int | None


class InheritedGroup(NamedTuple):
    """A group (the ancestor) that a user is in indirectly, because their group `group_id` is nested in it."""

    user_id: int
    group_id: int
    ancestor_id: int
    ancestor_scim_id: str
    ancestor_display_name: str
    ancestor_auth_group_id: int | None


class EffectiveMembership(NamedTuple):
    """A user's direct or indirect membership of a group."""

    user_id: int
    group_id: int
    #: The nested group through which they are in it, if they are not in it directly.
    through_id: int | None = None


class MembershipQuerySet(PrimaryQuerySet["Membership"]):
    def of(self, provider: IdentityProvider | int, *, avoid_index: bool = False) -> Self:
        """Return the memberships of the provider's users, whichever provider created the group."""
        return self.filter(owned_by("user__provider_id", provider, avoid_index=avoid_index))

    def current(self) -> Self:
        """Return the memberships that have not ended, and whose user and group are not deleted."""
        return self.filter(live=_TRUE, user__live=_TRUE, group__live=_TRUE)

    def effective(self) -> Self:
        """Return the memberships that grant their group's rights: those that are current and not disabled."""
        return self.current().filter(disabled=False)

    def members_for(self, provider: IdentityProvider | int, *, in_order: bool = False) -> Self:
        """Return the memberships that the provider sees in `members`: the enabled ones of its live users.

        This does not check that the group is live.
        """
        own = owned_by("user__provider_id", provider, avoid_index=True, in_order=in_order)
        return self.filter(own, live=True, disabled=False, user__live=True)

    def in_live_groups(self) -> Self:
        """Return the memberships that are neither ended nor disabled, in groups that are not deleted.

        Those of deleted users are included.
        """
        return self.filter(live=True, disabled=False, group__live=True)

    def indirect(self) -> models.QuerySet[Any]:
        """Return the indirect memberships: one row for each group that a membership's group is nested in.

        The rows are those of `in_live_groups`, annotated with the outer group's `ancestor_...` columns. Only
        the nestings made by the user's own provider count.
        """
        rows = self.in_live_groups().filter(group__ancestors__provider=models.F("user__provider"))
        names = ("id", "scim_id", "display_name", "name_key", "auth_group_id")
        return rows.annotate(
            **{f"ancestor_{name}": models.F(f"group__ancestors__ancestor__{name}") for name in names}
        )

    @sql.prepared
    def inherited(self, users: list[int]) -> list[InheritedGroup]:
        """Return the groups that these users are in indirectly, through nested groups."""
        return sql.typed(
            InheritedGroup._make,
            self.indirect().filter(user_id__in=users).values_list(*InheritedGroup._fields),
        )

    def of_users(
        self, users: "list[int] | models.QuerySet[Any]", *, nested: bool
    ) -> list[EffectiveMembership]:
        """Return these users' direct memberships, and with `nested` their indirect ones too."""
        rows = self.filter(user_id__in=users)
        direct = rows.in_live_groups().values_list("user_id", "group_id")
        indirect = rows.indirect().values_list("user_id", "ancestor_id", "group_id") if nested else ()
        return [EffectiveMembership(*row) for row in (*direct, *indirect)]

    def of_groups(self, groups: "set[int] | models.QuerySet[Any, Any]") -> list[EffectiveMembership]:
        """Return the direct and indirect memberships of these groups."""
        direct = self.effective().filter(group__in=groups).values_list("user_id", "group_id")
        indirect = self.indirect().filter(ancestor_id__in=groups)
        return [
            EffectiveMembership(*row)
            for row in (*direct, *indirect.values_list("user_id", "ancestor_id", "group_id"))
        ]

    def users_in(self, group: ProvisionedGroup) -> models.Q:
        """Return a condition that selects the users who are in the group, directly or indirectly."""
        direct = self.filter(group=group, live=True, disabled=False).values("user_id")
        indirect = self.indirect().filter(ancestor_id=group.pk).values("user_id")
        nested = models.Q(pk__in=indirect) if group.directory.has_nesting else models.Q()
        return models.Q(pk__in=direct) | nested

    def pairs(
        self, users: list[int], *, among: list[int] | None = None, nested: bool = True
    ) -> set[tuple[int, int]]:
        """Return a (user, group) pair of primary keys for each group that each of these live users is in.

        With `nested`, indirect memberships count too. With `among`, only those groups count.
        """
        indirect = self.filter(user__live=True).inherited(users) if nested else ()
        inherited = (
            (row.user_id, row.ancestor_id) for row in indirect if among is None or row.ancestor_id in among
        )
        return {*self._direct_pairs(users, among), *inherited}

    @sql.prepared
    def _direct_pairs(self, users: list[int], among: list[int] | None) -> list[tuple[int, int]]:
        rows = self.in_live_groups().filter(sql.among("user_id", users), user__live__isnull=False)
        if among is not None:
            # Adding zero keeps the planner off the index that would read all of a large group.
            rows = rows.alias(target=models.F("group_id") + 0).filter(target__in=among)
        return sql.typed(tuple, rows.values_list("user_id", "group_id"))

    def listed_members(self, provider: int, groups: list[int], *, after: int) -> list[ListedMember]:
        """Return the next batch of the provider's members of these groups, for a reply's `members`.

        The batch has only memberships whose primary key is greater than `after`.
        """
        return self._listed_members(provider, groups, after, span=slice(0, MEMBERS_AT_ONCE))

    @sql.prepared
    def _listed_members(
        self, provider: int, groups: list[int], after: int, *, span: slice
    ) -> list[ListedMember]:
        rows = self.members_for(provider, in_order=True).filter(group_id__in=groups, pk__gt=after)
        names = ("pk", "group_id", "user__scim_id", "user__external_id", "user__display")
        return sql.typed(ListedMember._make, rows.order_by("group_id", "pk").values_list(*names)[span])

    def listed_groups(self, users: list[int]) -> dict[int, list[ListedGroup]]:
        """Return the groups that each user is directly in, for a reply's `groups`, by user primary key."""
        found: dict[int, list[ListedGroup]] = {user: [] for user in users}
        for user, *entry in self._listed_groups(users) if users else ():
            if (group := ListedGroup(*entry)).scim_id:
                found[user].append(group)
        return found

    @sql.prepared
    def _listed_groups(self, users: list[int]) -> list[tuple[Any, ...]]:
        # Use subqueries: with a join, the planner may start from a large group and read all its members.
        group = ProvisionedGroup.objects.filter(pk=models.OuterRef("group_id"), live=True)
        rows = self.filter(sql.among("user_id", users), live=True, disabled=False)
        details = (models.Subquery(group.values(name)) for name in ("scim_id", "display_name"))
        return sql.typed(tuple, rows.values_list("user_id", "pk", *details))

    @sql.prepared
    def links_in(self, provider: int, group: int) -> list[MemberLink]:
        """Return the (membership, user) primary keys of the group's memberships, unless ended or disabled.

        Only the provider's users count, including deleted ones.
        """
        rows = self.of(provider, avoid_index=True).filter(group_id=group, live=True, disabled=False)
        return sql.typed(MemberLink._make, rows.values_list("pk", "user_id"))

    @sql.prepared
    def group_pks_of(self, user: int) -> list[int]:
        """Return the primary keys of the live groups that the user is directly in."""
        return sql.typed(
            sql.first_integer, self.in_live_groups().filter(user_id=user).values_list("group_id")
        )

    @sql.prepared
    def granting(
        self, users: list[int], *, auth_groups: list[int] | None, or_groups: list[int]
    ) -> list[GrantingMembership]:
        """Return these users' direct memberships of live groups, each with the Django group that it grants.

        With `auth_groups`, return only the memberships of groups that are linked to those Django groups or
        are listed in `or_groups`.
        """
        rows = self.in_live_groups().filter(sql.among("user_id", users))
        if auth_groups is not None:
            rows = rows.filter(
                models.Q(group__auth_group_id__in=auth_groups) | models.Q(group_id__in=or_groups)
            )
        return sql.typed(
            GrantingMembership._make, rows.values_list("user_id", "group_id", "group__auth_group_id")
        )

    def begin(self, group: int, users: list[int], *, by: str) -> list[MemberLink]:
        """Add these users to the group, and return the (membership, user) primary keys of each new row."""
        stamps = {"created_at": (moment := now()), "modified_at": moment, "created_by": by, "modified_by": by}
        shared = {"group_id": group, "live": True, "disabled": False, **stamps}
        pks = []
        for batch in batches(users):
            rows = [(new_id(), user) for user in batch]
            pks += bulk.insert(self.model, ["scim_id", "user_id"], rows, return_pks=True, **shared)
        return list(map(MemberLink, pks, users))

    def end(self, pks: list[int], *, by: str) -> None:
        """End the memberships with these primary keys. The rows remain as history."""
        bulk.update(self.model, pks, live=None, modified_at=now(), modified_by=by)

    def revive(self, pks: list[int], *, by: str) -> None:
        """Make the ended memberships with these primary keys live again."""
        bulk.update(self.model, pks, live=True, modified_at=now(), modified_by=by)

    def end_all_of(self, user: ProvisionedUser, *, by: str) -> list[MemberLink]:
        """End all of the user's live memberships, and return the (membership, user) primary keys of each."""
        pks = list(self.filter(user=user, live=True).values_list("pk", flat=True))
        self.end(pks, by=by)
        return [MemberLink(pk, user.pk) for pk in pks]

    def get_with_group_for_update(self, pk: int) -> "Membership | None":
        """Take row locks on a membership's group and then on the membership, and return it or None.

        Changes to `members` take their row locks in the same order, which avoids deadlocks.
        """
        groups = list(self.filter(pk=pk).values_list("group_id", flat=True))
        list(ProvisionedGroup.objects.select_for_update().filter(pk__in=groups).values_list("pk"))
        return self.select_for_update().filter(pk=pk).first()


class Membership(models.Model):
    """A user's direct membership of a provisioned group.

    The row survives the deletion of the user or the group, so that a restore brings the membership back. An
    ended membership stays as history, for undo and the timeline, until `scim_prune` removes it.
    """

    scim_id = KeyField(_("SCIM ID"), max_length=36, default=new_id)
    external_id = models.TextField(_("external ID"), null=True, blank=True)  # noqa: DJ001
    user = models.ForeignKey(
        ProvisionedUser, models.CASCADE, "memberships", verbose_name=_("user"), db_index=False
    )
    group = models.ForeignKey(
        ProvisionedGroup, models.CASCADE, "memberships", verbose_name=_("group"), db_index=False
    )
    #: True for the user's primary group. Otherwise NULL, so that a unique constraint allows only one.
    primary = models.BooleanField(_("primary group"), null=True, default=None)
    start = models.DateTimeField(_("start date"), null=True, blank=True)
    disabled = models.BooleanField(_("membership disabled"), default=False)
    attributes = models.JSONField(_("attributes"), null=True, blank=True)
    #: True if the membership predates a customer's switch of provider, and the new one has not sent it.
    is_unsent = models.BooleanField(null=True, editable=False)
    live = live_field()
    created_at = models.DateTimeField(_("created at"), default=now)
    created_by = models.TextField(_("created by"))
    modified_at = models.DateTimeField(_("last changed at"), default=now)
    modified_by = models.TextField(_("last changed by"))

    objects = MembershipQuerySet.as_manager()

    class Meta:
        verbose_name = _("membership")
        verbose_name_plural = _("memberships")
        constraints = [
            models.UniqueConstraint(fields=["scim_id"], name="scim_membership_id"),
            models.UniqueConstraint(fields=["user", "group", "live"], name="scim_membership_once"),
            models.UniqueConstraint(fields=["user", "primary", "live"], name="scim_membership_primary"),
        ]
        indexes = [
            models.Index(fields=["group", "id"], name="scim_membership_list"),
            models.Index(fields=["live", "modified_at"], name="scim_membership_age"),
        ]

    def __str__(self) -> str:
        return f"{self.user} \N{RIGHTWARDS ARROW} {self.group}"
