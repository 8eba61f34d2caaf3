"""The worker that sends due deliveries to subscribers.

Any number of workers can run at once, coordinated only by the database. A worker leases a delivery by keeping
its `due_at` in the future, so the deliveries of a worker that dies are due again within `LEASE`. Only the
attempts run in threads. Each subscriber has its own threads, so one that hangs delays no other.

A subscriber's deliveries about one resource or account form a *line*, which is sent in order.
"""

import logging
import random
import secrets
import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

from django.db import InterfaceError, OperationalError, close_old_connections, connections

from ..db.database import get_connection
from ..db.routing import on_primary
from ..db.transactions import atomically
from ..models import Delivery
from ..models.base import now
from ..models.delivery import Claimed, DisabledSubscriber
from ..protocol.body import UNSTORABLE
from .attempts import Failure, attempt
from .subscribers import Subscriber, get_subscribers

logger = logging.getLogger("scim_provisioning")

LEASE = timedelta(seconds=15)
GIVE_UP_AFTER = timedelta(days=3)
LONGEST_BACK_OFF, LONGEST_RETRY_AFTER = 6 * 3600, 24 * 3600
#: How many deliveries a webhook gets at once. A function gets one at a time, so it need not be thread-safe.
WEBHOOKS_AT_ONCE = 8
#: How many unanswered attempts in a row make a webhook unreachable, and the seconds to back off then.
UNREACHABLE_AFTER, UNREACHABLE_REST = 16, 30
#: The HTTP statuses by which a receiver, or its gateway, says that it is overloaded.
OVERLOADED = (429, 502, 503, 504)
#: The longest back-off, in seconds, that a single run waits out for a subscriber that it has delivered to.
SHORT_REST = 5
#: How long a single run keeps taking new events. The limit lets it end during a long sync.
RUN = timedelta(minutes=1)
POLL_SECONDS = 1


class Totals(NamedTuple):
    """How many delivery attempts succeeded, and how many failed."""

    delivered: int
    failed: int


@dataclass
class _Lane:
    """One subscriber's state in a worker: its threads, its attempts in progress, and any back-off."""

    subscriber: Subscriber
    pool: ThreadPoolExecutor
    sending: dict[Future[Failure | None], Claimed] = field(default_factory=dict)
    unanswered: int = 0
    has_delivered: bool = False
    #: When the back-off ends, by `time.monotonic`.
    rests_until: float = 0
    #: When given-up deliveries were last looked for, by `time.monotonic`.
    revived_at: float | None = None

    @property
    def room(self) -> int:
        """Return how many more attempts may start now, which is none during a back-off."""
        return 0 if time.monotonic() < self.rests_until else _width(self.subscriber) - len(self.sending)

    def rest(self, seconds: float) -> None:
        """Send the subscriber nothing for at least this many seconds. A longer back-off is not shortened."""
        self.rests_until = max(self.rests_until, time.monotonic() + seconds)

    def close(self) -> None:
        """Wait for the subscriber's threads to finish, and close their database connections."""
        if self.subscriber.function:
            self.pool.submit(connections.close_all)  # The function may have opened some in its thread.
        self.pool.shutdown()


def _width(subscriber: Subscriber) -> int:
    """Return how many deliveries may be sent to the subscriber at the same time."""
    return 1 if subscriber.function else WEBHOOKS_AT_ONCE


class Worker:
    """Sends due deliveries to all subscribers, either in a single run or, with `forever`, until stopped."""

    def __init__(self, *, forever: bool = False) -> None:
        self.name, self.forever, self.started = secrets.token_hex(16), forever, now()
        self.lanes = [_Lane(each, ThreadPoolExecutor(_width(each))) for each in get_subscribers()]
        self.is_stopping = False
        self.delivered = self.failed = 0
        self.renewed = self.started

    def stop(self) -> None:
        """Make `run` finish what it is sending, and return."""
        self.is_stopping = True

    def run(self) -> Totals:
        """Send deliveries until none is due or, with `forever`, until `stop` is called. Return the totals."""
        with ExitStack() as stack, on_primary():
            for lane in self.lanes:
                stack.callback(lane.close)
            while True:
                began = time.monotonic()
                try:
                    self._round()
                except (OperationalError, InterfaceError):
                    if self.is_stopping or not self.forever:
                        raise
                    logger.exception("The database failed while delivering. Trying again shortly.")
                    connections.close_all()
                    time.sleep(POLL_SECONDS)
                if sending := [future for lane in self.lanes for future in lane.sending]:
                    wait(sending, POLL_SECONDS, FIRST_COMPLETED)
                elif (self.forever or self._is_in_short_rest(began)) and not self.is_stopping:
                    time.sleep(POLL_SECONDS)
                else:
                    return Totals(self.delivered, self.failed)

    def _is_in_short_rest(self, moment: float) -> bool:
        """Return whether a single run should wait for a working subscriber's short back-off to end.

        Otherwise one stray 502 reply would leave the whole backlog to the next run.
        """
        return now() < self.started + RUN and any(
            lane.has_delivered and 0 < lane.rests_until - moment <= SHORT_REST for lane in self.lanes
        )

    def _round(self) -> None:
        """Renew the leases, record the finished attempts, and start new attempts where there is room."""
        self._renew()
        for lane in self.lanes:
            self._settle(lane)
            if lane.room and not self.is_stopping and not _is_disabled(lane.subscriber):
                self._revive(lane)
                for delivery in self._claim(lane):
                    lane.sending[_start(lane.pool, lane.subscriber, delivery)] = delivery

    def _claim(self, lane: _Lane) -> list[Claimed]:
        """Lease and return as many of a subscriber's due deliveries as can start now.

        A single run does not retry a delivery that failed during that run.
        """
        moment = now()
        return Delivery.objects.claim(
            lane.subscriber.name,
            self.name,
            most=lane.room,
            fresh_by=moment if self.forever else min(moment, self.started + RUN),
            retries_by=moment if self.forever else self.started,
            until=moment + LEASE,
        )

    def _renew(self) -> None:
        """Extend the leases of the deliveries that are being sent, once a fifth of `LEASE` has passed."""
        if now() - self.renewed > LEASE / 5:
            if keys := [each.pk for lane in self.lanes for each in lane.sending.values()]:
                Delivery.objects.filter(pk__in=keys, worker=self.name).update(due_at=now() + LEASE)
            self.renewed = now()

    def _revive(self, lane: _Lane) -> None:
        """Make given-up deliveries due once more if a new event has been queued behind them.

        The receiver may be working again. This looks at most once in each `LEASE`.
        """
        if lane.revived_at is None or time.monotonic() - lane.revived_at > LEASE.seconds:
            lane.revived_at, name = time.monotonic(), lane.subscriber.name
            for new in Delivery.objects.behind_a_failure(name).only("resource", "account"):
                Delivery.objects.line(name, new).filter(due_at=None).update(due_at=self.started)

    def _settle(self, lane: _Lane) -> None:
        """Record a subscriber's finished attempts: delete successful deliveries, and reschedule the rest."""
        done = {future: delivery for future, delivery in lane.sending.items() if future.done()}
        Delivery.objects.delete_keys([each.pk for future, each in done.items() if not future.result()])
        for future, delivery in done.items():
            if failure := future.result():
                atomically(partial(self._put_back, lane.subscriber, delivery, failure))
            self.delivered, self.failed = self.delivered + (not failure), self.failed + bool(failure)
            _pace(lane, failure)
            del lane.sending[future]

    def _put_back(self, subscriber: Subscriber, delivery: Claimed, failure: Failure) -> None:
        """Store a failed attempt, and schedule the delivery's retry or give up after `GIVE_UP_AFTER`.

        A 410 Gone reply also disables the subscriber.
        """
        if failure.status == 410:
            DisabledSubscriber.objects.disable(subscriber.name)
        first, attempts = delivery.first_tried_at or now(), delivery.attempts + 1
        gives_up = now() - first >= GIVE_UP_AFTER
        due = None if gives_up else _next_attempt(attempts, failure)
        error = UNSTORABLE.sub("", failure.error)[:500]
        state = {"first_tried_at": first, "attempts": attempts, "last_error": error, "worker": None}
        own = Delivery.objects.filter(pk=delivery.pk, worker=self.name)
        if own.update(**state, gave_up_at=now() if gives_up else None):
            # Later deliveries in the line get the same time, so the query for due rows skips them.
            Delivery.objects.line(subscriber.name, delivery).filter(pk__gte=delivery.pk).update(due_at=due)


def _is_disabled(subscriber: Subscriber) -> bool:
    return DisabledSubscriber.objects.filter(name=subscriber.name).exists()


def _start(pool: ThreadPoolExecutor, subscriber: Subscriber, delivery: Claimed) -> Future[Failure | None]:
    """Start an attempt in the subscriber's thread pool, and return its future.

    Inside a transaction, a function subscriber is called in the current thread instead.
    """
    if subscriber.function and get_connection().in_atomic_block:
        # This happens in a site's tests. Another thread would not see what this transaction has written.
        future = Future[Failure | None]()
        future.set_result(attempt(subscriber, delivery))
        return future
    return pool.submit(_attempt_in_thread, subscriber, delivery)


def _attempt_in_thread(subscriber: Subscriber, delivery: Claimed) -> Failure | None:
    """Attempt a delivery, after closing broken or expired connections as Django does between requests."""
    close_old_connections()
    with on_primary():
        return attempt(subscriber, delivery)


def _next_attempt(attempts: int, failure: Failure) -> datetime:
    """Return when to retry a delivery: after an exponential back-off, or Retry-After if that is later."""
    back_off = min(2 ** min(attempts, 20), LONGEST_BACK_OFF) * random.uniform(1, 1.1)
    return now() + timedelta(seconds=max(back_off, min(failure.retry_after, LONGEST_RETRY_AFTER)))


def _pace(lane: _Lane, failure: Failure | None) -> None:
    """Note an attempt's outcome, and back off from a webhook that is overloaded or keeps not replying."""
    is_silent = failure is not None and failure.status is None and lane.subscriber.function is None
    lane.unanswered = lane.unanswered + 1 if is_silent else 0
    if failure is None:
        lane.has_delivered = True
    elif failure.status in OVERLOADED:
        lane.rest(min(max(failure.retry_after, 1), LONGEST_BACK_OFF))
    elif lane.unanswered >= UNREACHABLE_AFTER:
        lane.rest(UNREACHABLE_REST)
