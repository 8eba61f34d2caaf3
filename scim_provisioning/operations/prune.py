"""Apply the retention period to the event log, to ended memberships and to deliveries."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from django.db.models import QuerySet

from ..access.sessions import ended_sessions
from ..conf import get_settings
from ..db.transactions import atomically
from ..models import AccountSession, Delivery, Event, LastWord, Membership
from ..models.base import now
from .deliveries import delete_delivery


def retention_cutoff(days: int | None = None) -> datetime:
    """Return the time before which records expire: `days` ago, or by default EVENT_RETENTION_DAYS ago."""
    return now() - timedelta(days=min(days or get_settings().event_retention_days, 36500))


def expired(cutoff: datetime) -> dict[str, QuerySet[Any]]:
    """Return querysets of the events, ended memberships and deliveries that are too old to keep.

    Each is under the label that command output uses for it. Events in the review queue are kept, as are
    deliveries that are still being retried or whose subscriber is disabled.
    """
    orphans = Delivery.objects.exclude(subscriber__in=list(get_settings().subscribers))
    return {
        "events": Event.objects.prunable().filter(created_at__lt=cutoff),
        "ended memberships": Membership.objects.filter(live=None, modified_at__lt=cutoff),
        "undeliverable events": Delivery.objects.to_enabled_subscribers().filter(gave_up_at__lt=cutoff)
        | orphans.filter(created_at__lt=cutoff),
    }


def prune(rows: QuerySet[Any], batch_size: int = 1000) -> Iterator[int]:
    """Delete the rows in batches, one transaction for each, and yield the size of each batch."""
    while pks := list(rows.values_list("pk", flat=True)[:batch_size]):
        atomically(partial(_delete_batch, rows.filter(pk__in=pks)))
        yield len(pks)


def _delete_batch(rows: QuerySet[Any]) -> None:
    """Delete the rows. Deliveries are deleted one at a time, so that those queued behind them become due."""
    if rows.model is Delivery:
        for delivery in rows.defer("body").order_by("pk"):
            delete_delivery(delivery)
    else:
        rows.only("pk").delete()


def prune_session_index() -> None:
    """Delete the `AccountSession` rows, which list each account's sessions, for sessions that have ended."""
    for pks in ended_sessions():
        AccountSession.objects.filter(pk__in=pks).delete()


def prune_last_words() -> None:
    """Delete the records of providers' no-op and refused requests that are older than every event.

    An undo reads these `LastWord` rows only for the time after an event, so it cannot need them.
    """
    oldest = Event.objects.order_by("created_at").values_list("created_at", flat=True).first()
    sum(prune(LastWord.objects.filter(said_at__lt=oldest or now())))
