"""Tell the site who has joined or left a group, directly or through a nested one."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from .. import signals
from ..db.database import batches
from ..models import Directory, GroupAncestor, IdentityProvider, Membership, ProvisionedGroup, ProvisionedUser
from .announcements import announce_members, is_heard
from .events import Actor


@contextmanager
def comparing_members(
    actor: Actor, provider: IdentityProvider, users: Collection[int], group: ProvisionedGroup | None = None
) -> Iterator[None]:
    """Compare the users' groups before and after. With `group`, only it and those around it can differ."""
    heard = (signals.members_added, signals.members_removed)
    if not (users and any(is_heard(signal, ProvisionedGroup) for signal in heard)):
        yield
        return
    # No nesting may change, and no user, between the two looks.
    ProvisionedUser.objects.rows(users, lock=True)
    Directory.objects.share_mappings(provider.directory_id)
    above = GroupAncestor.objects.filter(group=group).values_list("ancestor_id", flat=True)
    among = {group.pk, *above} if group else None
    before = _members(users, among)
    yield
    after = _members(users, among)
    for changed in ProvisionedGroup.objects.filter(pk__in={*before, *after}).order_by("pk"):
        old, new = before[changed.pk], after[changed.pk]
        announce_members(actor, signals.members_added, provider, changed, new - old)
        announce_members(actor, signals.members_removed, provider, changed, old - new)


def _members(users: Collection[int], among: set[int] | None) -> dict[int, set[int]]:
    members = defaultdict(set)
    for batch in batches(users):
        for user, group in Membership.objects.pairs(batch):
            if among is None or group in among:
                members[group].add(user)
    return members
