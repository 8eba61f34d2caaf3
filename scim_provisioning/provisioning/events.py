"""Record changes and refused requests as events in the activity log."""

from functools import partial
from typing import Any

from django.db.models import Model

from ..db.transactions import atomically
from ..models import Event, IdentityProvider
from ..models.base import now
from ..protocol.errors import ScimError
from ..protocol.schema import Document
from .actor import Actor
from .announcements import announce_removals_blocked
from .guard import RemovalsBlocked
from .refusals import LoggedRefusal
from .work import unit_of_work

#: The most names or ids that one list in an event's notes may contain.
MAX_NAMES_IN_NOTES = 1000


def record(
    actor: Actor,
    action: str,
    provider: IdentityProvider | None,
    resource_type: str = "",
    subject: Model | None = None,
    **details: Any,
) -> None:
    """Add an event about a row to the activity log. `details` are further fields of the event.

    The event is saved once the unit of work has updated the users' access, and lists the changes to it.
    """
    notes = {
        **(details.pop("notes", None) or {}),
        "ignored": truncate_names(list(dict.fromkeys(actor.ignored))),
    }
    actor.logged = True
    if subject is not None:
        details = {"resource_pk": str(subject.pk), "label": str(subject), **details}
    event = Event(
        provider=provider,
        source=actor.source,
        actor=actor.name,
        actor_key=actor.account_key,
        request=actor.request(),
        action=action,
        resource_type=resource_type,
        notes={key: value for key, value in notes.items() if value},
        **details,
    )
    with unit_of_work() as work:
        work.log(event, subject)
        work.origin = actor.origin


def truncate_names(names: list[str]) -> list[str]:
    """Return a list of names cut down to fit in an event's notes, ending with a count of those left out."""
    rest = [f"... and {len(names) - MAX_NAMES_IN_NOTES} more"] if len(names) > MAX_NAMES_IN_NOTES else []
    return [name[:255] for name in names[:MAX_NAMES_IN_NOTES]] + rest


def record_refusal(actor: Actor, provider: IdentityProvider, error: ScimError, **details: Any) -> None:
    """Add an event for a refused request to the activity log. Call this after the request's rollback.

    A repeated collision or lack of seats replaces the earlier attempt in the review queue. If the limit on
    removals caused the refusal, the provider is also marked as stopped by it.
    """
    details = {"action": Event.Action.REQUEST, **details, **getattr(error, "details", {})}
    if details.get("review") in (Event.Review.COLLISION, Event.Review.SEATS):
        # A connector retries for days. Only its latest attempt waits for review.
        same = {name: details[name] for name in ("review", "resource_type")}
        earlier = Event.objects.filter(provider=provider, label__iexact=details["label"], **same)
        details["alerted_at"] = earlier.values_list("alerted_at", flat=True).first()
        earlier.update(review=None)
    record(
        actor,
        provider=provider,
        outcome=Event.Outcome.REFUSED,
        status=error.status,
        cause=(error.cause or error.scim_type or "")[:30] or None,
        **{"reason": error.detail, **details},
    )
    if isinstance(error, LoggedRefusal):
        error.on_recorded(provider)
    if isinstance(error, RemovalsBlocked):
        atomically(partial(_mark_removals_blocked, provider))


def _mark_removals_blocked(provider: IdentityProvider) -> None:
    """Mark the provider as stopped by the removal guard, and announce that unless it was marked already."""
    if IdentityProvider.objects.filter(pk=provider.pk, removals_blocked_at=None).update(
        removals_blocked_at=now()
    ):
        announce_removals_blocked(provider)


def action_between(before: Document | None, after: Document) -> Event.Action:
    """Return the action, such as deactivate, that leads from one snapshot to another.

    The snapshots are of a user, a group or a membership. `before` is None for a create.
    """
    if before is None:
        return Event.Action.CREATE
    if before["deleted"] != after["deleted"]:
        return Event.Action.DELETE if after["deleted"] else Event.Action.RESTORE
    if before.get("active") != after.get("active"):
        return Event.Action.REACTIVATE if after["active"] else Event.Action.DEACTIVATE
    return Event.Action.UPDATE
