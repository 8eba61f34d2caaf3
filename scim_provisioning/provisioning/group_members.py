"""Add and remove a group's members in bulk, at a cost that depends on the change, not on the group's size."""

from dataclasses import dataclass, field
from itertools import chain

from ..db.database import BATCH, batches, get_connection
from ..models import (
    IdentityProvider,
    Membership,
    ProvisionedGroup,
    ProvisionedUser,
)
from ..models.membership import MemberLink
from ..models.user_queries import UserRow
from ..protocol.members import MemberChange
from .actor import Actor
from .member_changes import DirectMembers, comparing_members
from .nesting import NestingPlan, change_nesting, plan_nesting
from .work import current_work


@dataclass
class Plan:
    """The additions and removals that a request makes among one provider's members of a group.

    Users are given by their primary keys.
    """

    joining: list[int] = field(default_factory=list)
    #: All the live users whom the request lists as members, including those who are members already.
    named: list[int] = field(default_factory=list)
    leaving: list[MemberLink] = field(default_factory=list)
    #: The primary keys of disabled memberships that the request enables again.
    disabled: list[int] = field(default_factory=list)
    #: The ids in the request that have no effect.
    skipped: list[str] = field(default_factory=list)
    groups: NestingPlan = field(default_factory=NestingPlan)
    #: The users who join or leave, if row locks were taken on them as they were looked up.
    selected_for_update: list[UserRow] | None = None


@dataclass
class Outcome:
    """The memberships that a change of a group's members has added and removed."""

    added: list[MemberLink] = field(default_factory=list)
    removed: list[MemberLink] = field(default_factory=list)
    #: Whether the group's `members` attribute has changed. It has not if only deleted users left.
    visible: bool = False


def plan_change(
    provider: IdentityProvider, group: ProvisionedGroup, change: MemberChange, *, for_update: bool = True
) -> Plan:
    """Return a plan of which users and nested groups a request adds to a group and removes from it.

    Nothing is written. With `for_update`, the users of a short list get a row lock as they are looked up.
    """
    plan, group_pk = Plan(), group.pk or 0  # A group that is not saved has no members.
    named = [*change.add, *([] if change.exclusive else change.remove)]
    # For a long list, row locks are taken later, in primary key order and only on users who join or leave.
    is_short = not change.exclusive and len(named) <= BATCH
    if for_update and is_short and get_connection().features.has_select_for_update_of:
        plan.selected_for_update = []
    for batch in batches(named):
        effective = set()
        for public_id, row in ProvisionedUser.objects.named_as_members(
            provider, group_pk, batch, for_update=plan.selected_for_update is not None
        ):
            if public_id not in change.add:
                # A deleted user leaves too, or a restore would bring back what the provider has ended.
                if row.membership_id and not row.disabled:
                    plan.leaving.append(MemberLink(row.membership_id, row.user.pk))
                    effective.add(public_id)
            elif row.user.live:
                plan.named.append(row.user.pk)
                if row.membership_id is None:
                    plan.joining.append(row.user.pk)
                elif row.disabled:
                    plan.disabled.append(row.membership_id)
                if row.membership_id is None or row.disabled or change.exclusive:
                    effective.add(public_id)
            if plan.selected_for_update is not None and public_id in effective and not row.disabled:
                plan.selected_for_update.append(row.user)
        plan.skipped += [public_id for public_id in batch if public_id not in effective]
    if change.exclusive:
        staying, present = set(plan.named), Membership.objects.links_in(provider.pk, group_pk)
        plan.leaving = [link for link in present if link.user_id not in staying]
    plan.groups, plan.skipped = plan_nesting(provider, group_pk, change, plan.skipped)
    return plan


def change_members(actor: Actor, provider: IdentityProvider, group: ProvisionedGroup, plan: Plan) -> Outcome:
    """Add and remove a group's members as planned, and return the memberships that changed.

    Blocked removals of the members in the plan are dropped. The caller must have a row lock on the group.
    """
    leavers = [link.user_id for link in plan.leaving]
    for batch in batches(chain(plan.named, leavers)):
        current_work().drop_removals(provider, group=group, user__in=batch)
    # The users are checked again under their row locks, since one may have been deleted or moved meanwhile.
    rows = plan.selected_for_update or ProvisionedUser.objects.rows(
        [*plan.joining, *leavers], for_update=True
    )
    users = [user for user in rows if user.provider_id == provider.pk]
    live = {user.pk: user.live for user in users}
    removed = [link for link in plan.leaving if link.user_id in live]
    joining = [pk for pk in plan.joining if live.get(pk)]
    direct = DirectMembers({link.user_id for link in removed if live[link.user_id]}, set(joining))
    with comparing_members(actor, provider, live, group, direct):
        added = Membership.objects.begin(group.pk, joining, by=actor.name)
        Membership.objects.end([link.membership_id for link in removed], by=actor.name)
    current_work().touch_members(group.directory_id, users, group)
    change_nesting(actor, provider, group, plan.groups)
    visible = added or plan.groups.changes or any(live[link.user_id] for link in removed)
    return Outcome(added, removed, visible=bool(visible))


def bump_groups_of(user: ProvisionedUser) -> None:
    """Increase the version of each group that the user is directly in.

    Call this when the user appears in those groups' `members`, disappears from them or gets a new id.
    """
    ProvisionedGroup.objects.bump_versions(Membership.objects.group_pks_of(user.pk))
