"""Hand over nested groups and blocked removals when users move to another provider of the same directory.

A provider's nestings and blocked removals apply only to its own users, so the new provider needs copies.
"""

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ..db.database import batches
from ..models import (
    BlockedRemoval,
    Event,
    IdentityProvider,
    Membership,
    Nesting,
    ProvisionedGroup,
    ProvisionedUser,
)
from ..models.membership import MemberLink
from ..models.nesting import NestingQuerySet
from ..provisioning import groups
from ..provisioning.actor import Actor
from ..provisioning.group_members import Plan
from ..provisioning.nesting import NestingPlan, users_within
from ..provisioning.work import current_work

Kind = BlockedRemoval.Kind

_DELETED_EARLIER = (
    "Before the user was moved, their previous provider asked to delete this group. That deletion was "
    "blocked."
)


def extend_to_moved_user(user: ProvisionedUser, group: int, reached: set[int]) -> None:
    """Make a group's blocked deletion also cover a user who has moved to another provider.

    Blocked removals are stored, under the new provider, for the membership and the nested groups that put the
    user in the group. `reached` contains the primary keys of all the groups that the user is in, directly or
    through nesting.
    """
    blocked = BlockedRemoval.objects.filter(user=user, group=group, membership__isnull=False)
    own = user.memberships.filter(group=group, live=True, disabled=False).exclude(
        pk__in=blocked.values("membership")
    )
    links = [MemberLink(row.pk, user.pk) for row in own]
    BlockedRemoval.objects.store_for_members(user.provider, group, links, _DELETED_EARLIER)
    nested = user.provider.nestings.filter(parent=group, child__in=reached)
    BlockedRemoval.objects.store_for_nestings(user.provider, _not_blocked(nested), _DELETED_EARLIER)


def _not_blocked(nestings: QuerySet[Nesting]) -> QuerySet[Nesting]:
    """Return those of the nestings (groups within groups) that no blocked removal is waiting to end."""
    return nestings.exclude(pk__in=BlockedRemoval.objects.filter(nesting__in=nestings).values("nesting"))


class Handover:
    """Transfers nested groups and blocked group deletions to the provider to which users are moving.

    Its methods must run inside a unit of work.
    """

    def __init__(self, actor: Actor, origin: IdentityProvider, target: IdentityProvider) -> None:
        self.actor, self.origin, self.target = actor, origin, target

    def before_move(self, user: ProvisionedUser) -> set[int]:
        """Before a user moves, copy the nestings above their groups to the new provider.

        Skip, with a warning, any that would put that provider's other users into the parent group. Return the
        primary keys of the groups that the user will still be in, directly or through nesting.
        """
        level = set(user.memberships.filter(live=True).values_list("group_id", flat=True))
        reached = set(level)
        while level and self.origin.has_nesting:
            above = self.origin.nestings.filter(child__in=level).order_by("pk")
            level = {nesting.parent_id for nesting in above if self._copy_if_harmless(nesting)} - reached
            reached |= level
        return reached

    def after_move(self, user: ProvisionedUser, reached: set[int]) -> None:
        """Extend the old provider's blocked group deletions to cover a user who has just moved."""
        for removal in self.origin.blocked_removals.filter(kind=Kind.GROUP, group__in=reached):
            assert removal.group_id is not None
            extend_to_moved_user(user, removal.group_id, reached)
            if not self._has_users_in(self.origin, removal.group_id, only_live=True):
                self._hand_over_deletion(removal)

    def finish(self) -> None:
        """Move the old provider's nested groups and blocked group deletions to the new provider.

        Do nothing until all of the old provider's users have moved. Drop, with a warning, a nesting that
        would put the new provider's other users into the parent group.
        """
        if ProvisionedUser.objects.visible_to(self.origin).exists():
            return
        for nesting in self.origin.nestings.order_by("pk"):
            self._copy_if_harmless(nesting)
            self._change_nesting(self.origin, nesting, NestingPlan(leaving=[nesting.child_id]))
        for removal in self.origin.blocked_removals.filter(kind=Kind.GROUP):
            self._hand_over_deletion(removal)

    def copy(self, nesting: Nesting) -> None:
        """Nest a group in its parent for the new provider too, and copy any blocked removal of that."""
        twins = self._copies_of(nesting)
        if not twins.exists():
            self._change_nesting(self.target, nesting, NestingPlan(joining=[nesting.child_id]))
        for removal in BlockedRemoval.objects.filter(nesting=nesting):
            BlockedRemoval.objects.store_for_nestings(self.target, _not_blocked(twins), removal.reason)

    def _copies_of(self, nesting: Nesting) -> NestingQuerySet:
        """Return the new provider's nestings of the same child group in the same parent group."""
        return Nesting.objects.filter(provider=self.target, parent=nesting.parent_id, child=nesting.child_id)

    def _copy_if_harmless(self, nesting: Nesting) -> bool:
        """Nest a group in its parent for the provider that users move to, and return whether it was.

        If that would put that provider's other users into the parent group, add a warning instead.
        """
        if not self._copies_of(nesting).exists() and self._has_users_in(self.target, nesting.child_id):
            warning = _(
                "The move did not copy the nesting of “%(child)s” in “%(parent)s” to %(provider)s, because "
                "that provider's other users would also have joined “%(parent)s”. In that identity provider, "
                "nest the group or add the members directly."
            )
            names = {"child": nesting.child, "parent": nesting.parent, "provider": self.target}
            current_work().warn(warning % names)
            return False
        self.copy(nesting)
        return True

    def _has_users_in(self, provider: IdentityProvider, group: int, *, only_live: bool = False) -> bool:
        """Return whether any of the provider's users is in the group, directly or through nested groups."""
        members = Membership.objects.of(provider, avoid_index=True).filter(live=True, disabled=False)
        members = members.filter(user__live=True) if only_live else members
        inside = Nesting.objects.with_descendants(provider.pk, [group])
        return any(members.filter(group__in=batch).exists() for batch in batches(inside))

    def _change_nesting(self, provider: IdentityProvider, nesting: Nesting, plan: NestingPlan) -> None:
        """Add or remove nested groups in a nesting's parent group, on behalf of the provider."""
        group = ProvisionedGroup.objects.get_for_update(nesting.parent_id)
        groups.store(self.actor, provider, group, groups.snapshot(group), Plan(groups=plan))

    def _hand_over_deletion(self, removal: BlockedRemoval) -> None:
        """Transfer a blocked group deletion to the provider to which the group's users have moved.

        It replaces the blocked removals that were stored for each moved user. If the new provider has other
        users in the group, those removals stay instead, and the deletion is dropped.
        """
        group = removal.group_id or 0
        deleted_users = Membership.objects.links_in(self.origin.pk, group)
        BlockedRemoval.objects.store_for_members(self.origin, group, deleted_users, removal.reason)
        if self._are_all_moved(users_within(self.target.pk, [group])):
            self.target.blocked_removals.filter(group=group, reason=_DELETED_EARLIER).delete()
            BlockedRemoval.objects.store(self.target, Kind.GROUP, removal.reason, group_id=group)
        removal.delete()

    def _are_all_moved(self, users: set[int]) -> bool:
        """Return whether the activity log shows that each of these users was moved from the old provider."""
        moves = Event.objects.filter(
            action=Event.Action.MOVE, resource_type="User", before__provider=self.origin.slug
        )
        moved_pks = moves.values_list("resource_pk", flat=True)
        return all(
            set(moved_pks.filter(resource_pk__in=batch)) == set(batch) for batch in batches(map(str, users))
        )
