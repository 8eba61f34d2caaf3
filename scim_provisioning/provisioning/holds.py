"""Place and release holds, such as the one on a user whose removal came in a refused request."""

from copy import copy

from ..adapter import get_adapter
from ..db.transactions import ignoring_site_errors
from ..models import BlockedRemoval, Event, Hold, ProvisionedUser
from ..models.base import now
from ..protocol.errors import ScimError, raised_by_site
from .actor import Actor
from .announcements import announce_user
from .events import record
from .locked import refuse_if_locked
from .user_store import drop_fulfilled_removals, snapshot
from .work import current_work, unit_of_work

Action = Event.Action


@unit_of_work()
def hold_after_refused_removal(actor: Actor, user: ProvisionedUser, *, delete: bool, why: str) -> None:
    """Put a user on hold, so that they cannot log in, after their deactivation or deletion was refused.

    If the removal would have been refused even by itself, because the user is locked or the adapter objects,
    raise that error instead. A deletion of a user who still has temporary access is also stored as a blocked
    removal. The caller must have a row lock on the user.
    """
    leaver, action = copy(user), Action.DELETE if delete else Action.DEACTIVATE
    if delete:
        leaver.live, leaver.deleted_at = None, now()
    else:
        leaver.active = False
        leaver.set_document({**user.document, "active": False})
    refuse_if_locked(actor, user, action, None if delete else leaver.document)
    with ignoring_site_errors(unless=(ScimError,)), raised_by_site():
        get_adapter().check_user(leaver, user.document)
    drop_fulfilled_removals(user, deletion=delete)
    place(actor, user, Hold.Reason.REFUSED.value, why)
    # Staff have let the user in despite an earlier hold, so the deletion waits for their decision.
    if delete and user.let_in_until:
        BlockedRemoval.objects.store_for_user(user, why, delete=True)


def place(actor: Actor, user: ProvisionedUser, reason: str, detail: str) -> None:
    """Put a user on hold for a reason, and record and announce the hold unless it exists already.

    The caller must have a row lock on the user.
    """
    current_work().touch(user)
    if Hold.objects.place(user, reason, detail):
        _save_hold_change(actor, Action.HOLD, user, notes={"held": reason}, reason=detail)


def end_temporary_access_after_removal(actor: Actor, user: ProvisionedUser) -> None:
    """End the temporary access of a user whom staff had deactivated, now that the provider has done so too.

    Staff allowed that access before the provider asked for a removal, so it does not override one. Nothing
    happens unless the latest logged deactivation was by staff.
    """
    own = Event.objects.about("User", user).filter(action=Action.DEACTIVATE, outcome=Event.Outcome.CHANGED)
    if own.order_by("pk").values_list("source", flat=True).last() == Event.Source.STAFF:
        current_work().touch(user)
        user.let_in_until = None
        user.save(update_fields=["let_in_until"])
        record(
            actor,
            Action.KEEP_OUT,
            user.provider,
            "User",
            user,
            reason="The provider has now deactivated this user too, so their temporary access has ended.",
        )
        announce_user(actor, Action.UPDATE, user, user.document)


def release(actor: Actor, user: ProvisionedUser, *reasons: str) -> None:
    """End the user's holds that have one of these reasons, and record and announce the release.

    The caller must have a row lock on the user.
    """
    if user.on_hold and user.holds.filter(reason__in=reasons).exists():
        current_work().touch(user)
        _save_hold_change(actor, Action.RELEASE, user, notes={"released": Hold.objects.end(user, *reasons)})


def _save_hold_change(actor: Actor, action: str, user: ProvisionedUser, **details: object) -> None:
    """Save that a user was put on hold or released, log that event, and notify receivers and subscribers.

    Any temporary access that staff had given the user ends.
    """
    user.let_in_until = None
    user.save(update_fields=["on_hold", "let_in_until"])
    record(actor, action, user.provider, "User", user, before=snapshot(user), after=snapshot(user), **details)
    announce_user(actor, action, user, user.document)
