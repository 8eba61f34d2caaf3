"""Add and remove a group's members as sets, at a cost that follows the change and not the group."""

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
    """What a change means for the provider's own members of a group. Users are given by their keys."""

    joining: list[int] = field(default_factory=list)
    #: All who are to be members, and were named so.
    named: list[int] = field(default_factory=list)
    leaving: list[MemberLink] = field(default_factory=list)
    #: Disabled memberships of users that are to be added.
    disabled: list[int] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    groups: NestingPlan = field(default_factory=NestingPlan)
    #: The users who join or leave, if they were locked as they were looked up.
    locked: list[UserRow] | None = None


@dataclass
class Outcome:
    added: list[MemberLink] = field(default_factory=list)
    removed: list[MemberLink] = field(default_factory=list)
    #: Whether the group's `members` differ now. They do not if only deleted users left.
    visible: bool = False


def plan_change(
    provider: IdentityProvider, group: ProvisionedGroup, change: MemberChange, *, lock: bool = True
) -> Plan:
    plan, key = Plan(), group.pk or 0  # A group that is not saved has no members.
    named = [*change.add, *([] if change.exclusive else change.remove)]
    # A long list is locked later, in the order of its keys and only where it differs.
    is_short = not change.exclusive and len(named) <= BATCH
    if lock and is_short and get_connection().features.has_select_for_update_of:
        plan.locked = []
    for batch in batches(named):
        effective = set()
        for public_id, row in ProvisionedUser.objects.named_as_members(
            provider, key, batch, lock=plan.locked is not None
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
            if plan.locked is not None and public_id in effective and not row.disabled:
                plan.locked.append(row.user)
        plan.skipped += [public_id for public_id in batch if public_id not in effective]
    if change.exclusive:
        staying, present = set(plan.named), Membership.objects.links_in(provider.pk, key)
        plan.leaving = [link for link in present if link.user_id not in staying]
    plan.groups, plan.skipped = plan_nesting(provider, key, change, plan.skipped)
    return plan


def change_members(actor: Actor, provider: IdentityProvider, group: ProvisionedGroup, plan: Plan) -> Outcome:
    """Carry out a plan for a locked group."""
    leavers = [link.user_id for link in plan.leaving]
    for batch in batches(chain(plan.named, leavers)):
        current_work().drop_removals(provider, group=group, user__in=batch)
    # Checked again under the lock: a user may have been deleted or moved meanwhile.
    rows = plan.locked or ProvisionedUser.objects.rows([*plan.joining, *leavers], lock=True)
    users = [user for user in rows if user.provider_id == provider.pk]
    live = {user.pk: user.live for user in users}
    removed = [link for link in plan.leaving if link.user_id in live]
    joining = [key for key in plan.joining if live.get(key)]
    direct = DirectMembers({link.user_id for link in removed if live[link.user_id]}, set(joining))
    with comparing_members(actor, provider, live, group, direct):
        added = Membership.objects.begin(group.pk, joining, by=actor.name)
        Membership.objects.end([link.membership_id for link in removed], by=actor.name)
    current_work().touch_members(group.directory_id, users, group)
    change_nesting(actor, provider, group, plan.groups)
    visible = added or plan.groups.changes or any(live[link.user_id] for link in removed)
    return Outcome(added, removed, visible=bool(visible))


def bump_groups_of(user: ProvisionedUser) -> None:
    """Give new versions to the groups of a user who appears in `members`, vanishes, or has a new id."""
    ProvisionedGroup.objects.bump_versions(Membership.objects.group_keys_of(user.pk))
