"""Queue `access.changed` events, which give subscribers the same states as `Adapter.access_changed`."""

from collections.abc import Iterable

from ..adapter import UserAccess
from ..models.delivery import NewDelivery
from ..outbox import payloads
from ..outbox.queue import queue_deliveries
from ..outbox.subscribers import ACCESS_CHANGED, subscribers_to
from ..protocol.schema import Document
from .preview import current_preview


def has_access_subscribers() -> bool:
    """Return whether any subscriber wants `access.changed` events. During a preview, none does."""
    return bool(subscribers_to(ACCESS_CHANGED)) and current_preview() is None


def queue_access_events(states: Iterable[tuple[int, UserAccess]]) -> None:
    """Queue an `access.changed` event for subscribers, for each (provider's primary key, `UserAccess`) pair.

    The caller has row locks on the users, so each account's events are in the order of the commits.
    """
    rows = []
    for provider, state in states if has_access_subscribers() else ():
        data = {"directory": payloads.of_directory(state.directory), "access": _describe(state)}
        account, message = str(state.account.pk), payloads.envelope(ACCESS_CHANGED, data)
        about = (f"Account:{account}"[:40], account, provider, ACCESS_CHANGED)
        rows += [NewDelivery(name, *about, *message) for name in subscribers_to(ACCESS_CHANGED)]
    queue_deliveries(rows)


def _describe(state: UserAccess) -> Document:
    """Return an access state as the `access` object of an `access.changed` event."""
    return {
        "account": payloads.account(state.account.pk),
        "is_member": state.is_member,
        "is_managed": state.is_managed,
        "may_log_in": state.may_log_in,
        "roles": list(state.roles),
        "role": state.role,
        "groups": [{"id": group.scim_id, "display_name": group.display_name} for group in state.groups],
    }
