"""Keep a leaver out although the request that removed them was refused, and end such holds."""

from copy import copy

from ..access.accounts import load_account, reconcile_login
from ..adapter import get_adapter
from ..models import BlockedRemoval, Event, Hold, ProvisionedUser
from ..models.base import now
from ..models.user_rules import may_log_in
from .announcements import announce_user
from .events import Actor, record
from .guard import check_removal
from .user_store import snapshot
from .users import refuse_if_locked

Action = Event.Action


def hold_leaver(actor: Actor, user: ProvisionedUser, *, delete: bool, why: str) -> None:
    """Put a locked user on hold, or raise what would have refused their removal by itself."""
    leaver, action = copy(user), Action.DELETE if delete else Action.DEACTIVATE
    if delete:
        leaver.live, leaver.deleted_at = None, now()
    else:
        leaver.active = False
        leaver.set_document({**user.document, "active": False})
    refuse_if_locked(actor, user, action, None if delete else leaver.document)
    get_adapter().check_user(leaver, user.document)
    account = load_account(user)
    if counts := bool(may_log_in(user) and account and account.is_active):
        check_removal(actor, user.provider, action)
    BlockedRemoval.objects.drop_met_by(user, deletion=delete)
    place(actor, user, Hold.Reason.REFUSED.value, why, removals=1 if counts else None)


def place(actor: Actor, user: ProvisionedUser, reason: str, detail: str, **details: object) -> None:
    had_access = may_log_in(user)
    is_new = Hold.objects.place(user, reason, detail)
    reconcile_login(user, had_access=had_access)
    if is_new:
        _record(actor, Action.HOLD, user, notes={"held": reason}, reason=detail, **details)


def confirm_active(actor: Actor, user: ProvisionedUser) -> None:
    """The provider has said `active: true` in so many words, which takes back a removal that it asked for."""
    BlockedRemoval.objects.drop(user.provider, user=user, membership=None)
    release(actor, user, Hold.Reason.REFUSED)


def release(actor: Actor, user: ProvisionedUser, *reasons: str) -> None:
    if ended := Hold.objects.end(user, *reasons):
        reconcile_login(user)
        _record(actor, Action.RELEASE, user, notes={"released": ended})


def _record(actor: Actor, action: str, user: ProvisionedUser, **details: object) -> None:
    record(actor, action, user.provider, "User", user, before=snapshot(user), after=snapshot(user), **details)
    announce_user(actor, action, user, user.document)
