"""Preserve blocked removals during an undo.

This covers those that an undone change had ended, and those attached to a row that the undo deletes.
"""

from collections.abc import Iterable

from ...db.database import batches
from ...models import (
    BlockedRemoval,
    Event,
    IdentityProvider,
    Membership,
    Nesting,
    ProvisionedGroup,
    ProvisionedUser,
)
from ...models.membership import MemberLink
from ...models.removal import USER_KINDS, DroppedRemoval
from ...protocol.people import roles_of
from ..move_groups import extend_to_moved_user
from .later_statements import LaterStatements

Kind = BlockedRemoval.Kind

_REASON = "This removal was blocked earlier, and the change that had resolved it has been undone."


def restore_blocked_removals(event: Event, statements: LaterStatements) -> bool:
    """When a change is undone, recreate the blocked removals that the change had ended.

    Return whether any was recreated. The removal of a user, role or group member is not recreated if the
    provider has since asked to give that access again.
    """
    dropped = [DroppedRemoval(*each) for each in (event.notes or {}).get("dropped", ())]
    results = [
        _restore_member_removals((each.membership_id for each in dropped if each.membership_id), statements)
    ]
    results += [_restore_user_removal(each, event, statements) for each in dropped if each.kind in USER_KINDS]
    results += [
        _restore_group_removal(each, event, statements)
        for each in dropped
        if each.kind in (Kind.GROUP, Kind.NESTED)
    ]
    results += [_restore_rename(each, event) for each in dropped if each.kind == Kind.RENAME]
    return any(results)


def _restore_rename(removal: DroppedRemoval, event: Event) -> bool:
    """Put a group's blocked rename back in the review queue during an undo, and return True."""
    assert event.provider is not None
    BlockedRemoval.objects.store(
        event.provider, Kind.RENAME, _REASON, group_id=removal.group_id, role=removal.role
    )
    return True


def _restore_member_removals(membership_pks: Iterable[int], statements: LaterStatements) -> bool:
    """During an undo, recreate the blocked removals of these memberships.

    Return whether any was recreated. Members whom the provider has added again are skipped. An ended
    membership is included, because the undo of an earlier change may revive it.
    """
    kept = False
    for batch in batches(membership_pks):
        rows = list(Membership.objects.filter(pk__in=batch).select_related("user__provider"))
        for provider, group in {(row.user.provider, row.group_id) for row in rows}:
            own = {
                row.user.scim_id: row
                for row in rows
                if (row.user.provider, row.group_id) == (provider, group)
            }
            again = statements._replace(provider=provider.pk).of_members(group, own, is_in=True)
            links = [MemberLink(row.pk, row.user_id) for scim_id, row in own.items() if scim_id not in again]
            BlockedRemoval.objects.store_for_members(provider, group, links, _REASON)
            kept |= bool(links)
    return kept


def _restore_user_removal(removal: DroppedRemoval, event: Event, statements: LaterStatements) -> bool:
    """During an undo, recreate a user's blocked deactivation, deletion or role removal if it still applies.

    Return whether it was recreated.
    """
    user = ProvisionedUser.objects.select_for_update().filter(pk=removal.user_id or 0, erased_at=None).first()
    if user is None or user.created_at > event.created_at:  # The user is gone, or has been created again.
        return False
    if removal.kind == Kind.ROLE:
        if removal.role not in roles_of(user.document) or statements.of_roles(
            user.scim_id, [removal.role], is_in=True
        ):
            return False
        BlockedRemoval.objects.store(user.provider, Kind.ROLE, _REASON, user=user, role=removal.role)
        return True
    later = (
        Event.objects.not_undone().about("User", user).filter(pk__gt=event.pk, action=Event.Action.REACTIVATE)
    )
    if statements.of_user(user.scim_id, is_in=True) or later.filter(created_at__gt=statements.since).exists():
        return False
    BlockedRemoval.objects.store_for_user(user, _REASON, delete=removal.kind == Kind.DELETE)
    return True


def _restore_group_removal(removal: DroppedRemoval, event: Event, statements: LaterStatements) -> bool:
    """During an undo, recreate a blocked group deletion or a blocked removal of a nested group.

    Return whether it was recreated. It also covers users whom staff have since moved to another provider.
    """
    provider, group = event.provider, ProvisionedGroup.objects.get_for_update(removal.group_id or 0)
    assert provider is not None
    moved = _moved_away(event, provider)
    if removal.kind == Kind.GROUP:
        for user in moved if group.live else ():
            extend_to_moved_user(
                user, group.pk, {each for _user, each in Membership.objects.pairs([user.pk])}
            )
        if group.live:
            BlockedRemoval.objects.store(provider, Kind.GROUP, _REASON, group=group)
        return bool(group.live)
    owners = {provider.pk, *(user.provider_id for user in moved)}
    nestings = Nesting.objects.filter(provider__in=owners, parent=group, child=removal.child_id or 0)
    waiting = [
        each for each in nestings if not statements.of_members(group.pk, [each.child.scim_id], is_in=True)
    ]
    for nesting in waiting:
        BlockedRemoval.objects.store_for_nestings(nesting.provider, [nesting], _REASON)
    return bool(waiting)


def _moved_away(event: Event, provider: IdentityProvider) -> list[ProvisionedUser]:
    """Return the users who have moved from the provider to another of its directory since the event."""
    moves = Event.objects.filter(pk__gt=event.pk, action=Event.Action.MOVE, before__provider=provider.slug)
    siblings = ProvisionedUser.objects.in_directory(provider.directory).exclude(provider=provider)
    user_pks = map(int, moves.values_list("resource_pk", flat=True))
    return [user for batch in batches(user_pks) for user in siblings.filter(pk__in=batch)]


def pass_to_earlier_memberships(membership_pks: list[int]) -> None:
    """Before an undo deletes memberships, reattach their blocked removals to older, ended memberships.

    Each goes to the previous membership of the same user and group, which the undo of an earlier change may
    revive.
    """
    for removal in BlockedRemoval.objects.filter(membership__in=membership_pks):
        same = Membership.objects.filter(user=removal.user_id or 0, group=removal.group_id or 0)
        earlier = same.exclude(pk__in=membership_pks).order_by("pk").last()
        if earlier and not BlockedRemoval.objects.filter(membership=earlier).exists():
            removal.membership = earlier
            removal.save(update_fields=["membership"])


def pass_to_earlier_unnestings(event: Event, group: ProvisionedGroup, children: list[int]) -> None:
    """Before an undo takes nested groups out of a group, save their blocked removals on earlier events.

    Each is deleted, and noted on the last event that took the same group out. Undoing that event then
    restores both the nesting and its blocked removal.
    """
    met = BlockedRemoval.objects.filter(
        provider=event.provider_id or 0, group=group, nesting__child__in=children
    )
    earlier = (
        Event.objects.not_undone().about("Group", group).filter(provider=event.provider, pk__lt=event.pk)
    )
    for removal in met.drop():
        for each in earlier.filter(notes__has_key="unnested").order_by("-pk"):
            if each.notes and removal.child_id in each.notes["unnested"]:
                each.notes["dropped"] = [*each.notes.get("dropped", ()), removal]
                each.save(update_fields=["notes"])
                break


def forget_ended_roles(provider: IdentityProvider) -> None:
    """Delete the provider's blocked role removals for roles that the user no longer has after an undo."""
    for removal in provider.blocked_removals.filter(kind=Kind.ROLE).select_related("user"):
        if removal.user and removal.role not in roles_of(removal.user.document):
            removal.delete()
