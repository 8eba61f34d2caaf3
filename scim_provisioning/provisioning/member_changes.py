"""Detect which users join or leave groups, directly or by nesting, and tell the site and the guard."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from .. import signals
from ..conf import get_settings
from ..db.database import batches
from ..models import Directory, GroupAncestor, IdentityProvider, Membership, ProvisionedGroup
from .actor import Actor
from .announcements import announce_members, has_receivers_or_subscribers
from .guard import is_guarded
from .work import current_work


class DirectMembers(NamedTuple):
    """A group's direct members before and after a write, among the live users whom it adds or removes."""

    before: set[int]
    after: set[int]


@contextmanager
def comparing_members(
    actor: Actor,
    provider: IdentityProvider,
    users: Collection[int],
    group: ProvisionedGroup | None = None,
    direct: DirectMembers | None = None,
) -> Iterator[None]:
    """Compare the users' groups before and after the `with` block, and announce who joined or left each.

    Those who left are also noted for the provider's limit on removals. The caller must have row locks on the
    users. With `group`, only that group and the groups that contain it are compared.

    A caller that writes only that group's memberships may pass its members before and after as `direct`. In a
    directory without nested groups, those are compared instead of reading the members twice.
    """
    is_announced = any(
        has_receivers_or_subscribers(signal, ProvisionedGroup)
        for signal in (signals.members_added, signals.members_removed)
    )
    if not (users and (is_announced or (is_guarded(actor, provider) and get_settings().roles))):
        yield
        return
    # This row lock keeps other writes from changing a nesting between the two reads.
    was_nested = Directory.objects.take_shared_row_lock(provider.directory_id).has_nesting
    if group and group.live and direct and not was_nested:
        yield
        _report_member_changes(actor, provider, group, *direct)
        return
    above = (
        GroupAncestor.objects.filter(group=group).values_list("ancestor_id", flat=True) if was_nested else ()
    )
    among = [group.pk, *above] if group else None
    before = _members_by_group(users, among, nested=was_nested)
    yield
    after = _members_by_group(users, among, nested=was_nested or provider.has_nesting)
    known = {group.pk: group} if group else {}
    known |= ProvisionedGroup.objects.in_bulk({*before, *after} - known.keys())
    for group_pk in sorted({*before, *after}):
        _report_member_changes(actor, provider, known[group_pk], before[group_pk], after[group_pk])


def _report_member_changes(
    actor: Actor, provider: IdentityProvider, group: ProvisionedGroup, before: set[int], after: set[int]
) -> None:
    """Announce who has joined and left a group, and note those who left for the limit on removals."""
    announce_members(actor, signals.members_added, provider, group, after - before)
    announce_members(actor, signals.members_removed, provider, group, before - after)
    if is_guarded(actor, provider):
        current_work().note_left_groups((user, group.pk) for user in before - after)


def _members_by_group(
    users: Collection[int], among: list[int] | None, *, nested: bool
) -> dict[int, set[int]]:
    """Return a dict from each group's primary key to the primary keys of those of these users who are in it.

    `among` limits which groups are read. With `nested`, indirect memberships count too.
    """
    members = defaultdict(set)
    for batch in batches(users):
        for user, group in Membership.objects.pairs(batch, among=among, nested=nested):
            members[group].add(user)
    return members
