"""Create, change and end one membership, with all its details."""

from datetime import datetime

from ..models import Event, IdentityProvider, Membership, ProvisionedGroup, ProvisionedUser
from ..models.base import aware, now, storable_time
from ..protocol.errors import InvalidValue, Uniqueness
from ..protocol.schema import Document
from .actor import Actor
from .events import action_between, record
from .member_changes import comparing_members
from .work import current_work, unit_of_work

Action = Event.Action


def snapshot(membership: Membership) -> Document:
    """Return the membership's state as an event stores it, and as undo restores it."""
    return {
        "externalId": membership.external_id,
        "user": membership.user_id,
        "group": membership.group_id,
        "primary": bool(membership.primary),
        "start": membership.start and aware(membership.start).isoformat(),
        "disabled": membership.disabled,
        "attributes": membership.attributes or None,
        "deleted": not membership.live,
    }


def apply_snapshot(membership: Membership, state: Document) -> None:
    """Set a membership's fields from a snapshot, without saving it."""
    membership.user_id, membership.group_id = state["user"], state["group"]
    membership.external_id = state["externalId"]
    membership.primary, membership.disabled = state["primary"], state["disabled"]
    membership.start = state["start"] and storable_time(datetime.fromisoformat(state["start"]))
    membership.attributes, membership.live = state["attributes"], None if state["deleted"] else True


@unit_of_work()
def save_membership(actor: Actor, provider: IdentityProvider, membership: Membership) -> None:
    """Save a new or changed membership, have the user's rights decided again, and record the event.

    The caller must have a row lock on the membership, unless it is new.
    """
    before = snapshot(Membership.objects.get(pk=membership.pk)) if membership.pk else None
    after = snapshot(membership)
    if before == after:
        return
    states = [state for state in (before, after) if state]
    groups = ProvisionedGroup.objects.select_for_update().order_by("pk").in_bulk({s["group"] for s in states})
    users = ProvisionedUser.objects.rows({state["user"] for state in states}, for_update=True)
    if membership.live:
        usable = any(
            user.pk == after["user"] and user.live and user.provider_id == provider.pk for user in users
        )
        if not usable or not groups[after["group"]].live:
            raise InvalidValue(
                "The membership's user or group has been deleted or moved to another provider. Send a user "
                "and group that both exist."
            )
        _enforce_uniqueness(actor, provider, membership)
    membership.primary, membership.attributes = membership.primary or None, after["attributes"]
    membership.modified_at, membership.modified_by = now(), actor.name
    membership.created_by = membership.created_by or actor.name
    with comparing_members(actor, provider, [user.pk for user in users]):
        membership.save()
    old, new = effective_pairs(before), effective_pairs(after)
    if old != new:
        ProvisionedGroup.objects.bump_versions(group for _, group in old | new)
        current_work().drop_removals(provider, membership=membership)
    for user, group in old ^ new:
        own = [row for row in users if row.pk == user]
        current_work().touch_members(provider.directory_id, own, groups[group])
    record(
        actor, action_between(before, after), provider, "Membership", membership, before=before, after=after
    )


def _enforce_uniqueness(actor: Actor, provider: IdentityProvider, membership: Membership) -> None:
    """Refuse a second membership of the same group, and clear `primary` on the user's other memberships.

    `primary` is cleared only if this membership is the primary one.
    """
    siblings = Membership.objects.filter(user_id=membership.user_id, live=True).exclude(pk=membership.pk)
    if siblings.filter(group_id=membership.group_id).exists():
        raise Uniqueness("This user already has a membership of this group. Change that one instead.")
    for sibling in siblings.filter(primary=True) if membership.primary else ():
        before = snapshot(sibling)
        sibling.primary, sibling.modified_at, sibling.modified_by = None, now(), actor.name
        sibling.save(update_fields=["primary", "modified_at", "modified_by"])
        record(actor, Action.UPDATE, provider, "Membership", sibling, before=before, after=snapshot(sibling))


def effective_pairs(state: Document | None) -> set[tuple[int, int]]:
    """Return a set with the (user, group) pair of a membership's snapshot, if the membership is in effect.

    The set is empty if there is no snapshot, or the membership is deleted or disabled.
    """
    return (
        {(state["user"], state["group"])} if state and not (state["deleted"] or state["disabled"]) else set()
    )
