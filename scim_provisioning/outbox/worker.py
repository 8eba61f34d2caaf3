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
UNREACHABLE_AFTER, UNREACHABLE_BACK_OFF = 16, 30
#: The HTTP statuses by which a receiver, or its gateway, says that it is overloaded.
OVERLOADED = (429, 502, 503, 504)
#: The longest back-off, in seconds, that a single run waits out for a subscriber that it has delivered to.
SHORT_BACK_OFF = 5
#: How long a single run keeps taking new events. The limit lets it end during a long sync.
RUN = timedelta(minutes=1)
POLL_SECONDS = 1


class Totals(NamedTuple):
    """How many delivery attempts succeeded, and how many failed."""

    delivered: int
    failed: int


@dataclass
class _SubscriberState:
    """One subscriber's state in a worker: its threads, its attempts in progress, and any back-off."""

    subscriber: Subscriber
    pool: ThreadPoolExecutor
    sending: dict[Future[Failure | None], Claimed] = field(default_factory=dict)
    unanswered: int = 0
    has_delivered: bool = False
    #: When the back-off ends, by `time.monotonic`.
    back_off_until: float = 0
    #: When given-up deliveries were last looked for, by `time.monotonic`.
    revived_at: float | None = None

    @property
    def free_slots(self) -> int:
        """Return how many more deliveries to this subscriber may start now: 0 during a back-off."""
        return (
            0 if time.monotonic() < self.back_off_until else _concurrency(self.subscriber) - len(self.sending)
        )

    def back_off(self, seconds: float) -> None:
        """Send the subscriber nothing for at least this many seconds. A longer back-off is not shortened."""
        self.back_off_until = max(self.back_off_until, time.monotonic() + seconds)

    def close(self) -> None:
        """Wait for the subscriber's threads to finish, and close their database connections."""
        if self.subscriber.function:
            self.pool.submit(connections.close_all)  # The function may have opened some in its thread.
        self.pool.shutdown()


def _concurrency(subscriber: Subscriber) -> int:
    """Return how many deliveries may be sent to the subscriber at the same time."""
    return 1 if subscriber.function else WEBHOOKS_AT_ONCE


class Worker:
    """Sends due deliveries to all subscribers, either in a single run or, with `forever`, until stopped."""

    def __init__(self, *, forever: bool = False) -> None:
        self.name, self.forever, self.started = secrets.token_hex(16), forever, now()
        self.states = [
            _SubscriberState(each, ThreadPoolExecutor(_concurrency(each))) for each in get_subscribers()
        ]
        self.is_stopping = False
        self.delivered = self.failed = 0
        self.renewed = self.started

    def stop(self) -> None:
        """Tell the worker to stop: `run` then returns once the deliveries in progress have finished."""
        self.is_stopping = True

    def run(self) -> Totals:
        """Send deliveries until none is due or, with `forever`, until `stop` is called. Return the totals."""
        with ExitStack() as stack, on_primary():
            for state in self.states:
                stack.callback(state.close)
            while True:
                began = time.monotonic()
                try:
                    self._run_round()
                except (OperationalError, InterfaceError):
                    if self.is_stopping or not self.forever:
                        raise
                    logger.exception("The database failed while delivering. Trying again shortly.")
                    connections.close_all()
                    time.sleep(POLL_SECONDS)
                if sending := [future for state in self.states for future in state.sending]:
                    wait(sending, POLL_SECONDS, FIRST_COMPLETED)
                elif (self.forever or self._is_in_short_back_off(began)) and not self.is_stopping:
                    time.sleep(POLL_SECONDS)
                else:
                    return Totals(self.delivered, self.failed)

    def _is_in_short_back_off(self, moment: float) -> bool:
        """Return whether a worker that would now exit should wait for a subscriber's back-off to end.

        It waits only for a short back-off of a subscriber that it has already delivered to. Otherwise one
        stray 502 reply would leave the whole backlog to the next run.
        """
        return now() < self.started + RUN and any(
            state.has_delivered and 0 < state.back_off_until - moment <= SHORT_BACK_OFF
            for state in self.states
        )

    def _run_round(self) -> None:
        """Do one pass of the worker's loop: record finished deliveries, and start sending due ones.

        It first extends this worker's reservations of the deliveries that it is still sending.
        """
        self._renew_leases()
        for state in self.states:
            self._record_results(state)
            if state.free_slots and not self.is_stopping and not _is_disabled(state.subscriber):
                self._retry_given_up(state)
                for delivery in self._claim(state):
                    state.sending[_start_attempt(state.pool, state.subscriber, delivery)] = delivery

    def _claim(self, state: _SubscriberState) -> list[Claimed]:
        """Reserve for this worker, and return, as many of a subscriber's due deliveries as can start.

        Without `forever`, a delivery that failed during this run is not taken again.
        """
        moment = now()
        return Delivery.objects.claim(
            state.subscriber.name,
            self.name,
            most=state.free_slots,
            fresh_by=moment if self.forever else min(moment, self.started + RUN),
            retries_by=moment if self.forever else self.started,
            until=moment + LEASE,
        )

    def _renew_leases(self) -> None:
        """Extend this worker's reservation of the deliveries that it is sending, so no other takes them.

        This is done only once a fifth of `LEASE` has passed since the last time.
        """
        if now() - self.renewed > LEASE / 5:
            if pks := [each.pk for state in self.states for each in state.sending.values()]:
                Delivery.objects.filter(pk__in=pks, worker=self.name).update(due_at=now() + LEASE)
            self.renewed = now()

    def _retry_given_up(self, state: _SubscriberState) -> None:
        """Retry deliveries whose retries had run out, if a new event has been queued behind them.

        They are made due once more, since the receiver may be working again. This check runs at most once in
        each `LEASE`.
        """
        if state.revived_at is None or time.monotonic() - state.revived_at > LEASE.seconds:
            state.revived_at, name = time.monotonic(), state.subscriber.name
            for new in Delivery.objects.behind_a_failure(name).only("resource", "account"):
                Delivery.objects.line(name, new).filter(due_at=None).update(due_at=self.started)

    def _record_results(self, state: _SubscriberState) -> None:
        """Record a subscriber's finished attempts: delete successful deliveries, and reschedule the rest."""
        done = {future: delivery for future, delivery in state.sending.items() if future.done()}
        Delivery.objects.delete_by_pks([each.pk for future, each in done.items() if not future.result()])
        for future, delivery in done.items():
            if failure := future.result():
                atomically(partial(self._record_failure, state.subscriber, delivery, failure))
            self.delivered, self.failed = self.delivered + (not failure), self.failed + bool(failure)
            _update_back_off(state, failure)
            del state.sending[future]

    def _record_failure(self, subscriber: Subscriber, delivery: Claimed, failure: Failure) -> None:
        """Store a failed attempt, and schedule the delivery's retry or give up after `GIVE_UP_AFTER`.

        A 410 Gone reply also disables the subscriber.
        """
        if failure.status == 410:
            DisabledSubscriber.objects.disable(subscriber.name)
        first, attempts = delivery.first_tried_at or now(), delivery.attempts + 1
        gives_up = now() - first >= GIVE_UP_AFTER
        due = None if gives_up else _next_attempt(attempts, failure)
        error = UNSTORABLE.sub("", failure.error)[:500]
        values = {"first_tried_at": first, "attempts": attempts, "last_error": error, "worker": None}
        own = Delivery.objects.filter(pk=delivery.pk, worker=self.name)
        if own.update(**values, gave_up_at=now() if gives_up else None):
            # Later deliveries in the line get the same time, so the query for due rows skips them.
            Delivery.objects.line(subscriber.name, delivery).filter(pk__gte=delivery.pk).update(due_at=due)


def _is_disabled(subscriber: Subscriber) -> bool:
    return DisabledSubscriber.objects.filter(name=subscriber.name).exists()


def _start_attempt(
    pool: ThreadPoolExecutor, subscriber: Subscriber, delivery: Claimed
) -> Future[Failure | None]:
    """Start sending a delivery in the subscriber's thread pool, and return the future.

    Inside a transaction, a function subscriber is called in the current thread instead.
    """
    if subscriber.function and get_connection().in_atomic_block:
        # This happens in a site's tests. Another thread would not see what this transaction has written.
        future = Future[Failure | None]()
        future.set_result(attempt(subscriber, delivery))
        return future
    return pool.submit(_attempt_in_thread, subscriber, delivery)


def _attempt_in_thread(subscriber: Subscriber, delivery: Claimed) -> Failure | None:
    """Send a delivery from a pool thread, and return the failure, or None on success.

    Broken or expired database connections are closed first, as Django does between requests.
    """
    close_old_connections()
    with on_primary():
        return attempt(subscriber, delivery)


def _next_attempt(attempts: int, failure: Failure) -> datetime:
    """Return when to retry a delivery: after an exponential back-off, or Retry-After if that is later."""
    back_off = min(2 ** min(attempts, 20), LONGEST_BACK_OFF) * random.uniform(1, 1.1)
    return now() + timedelta(seconds=max(back_off, min(failure.retry_after, LONGEST_RETRY_AFTER)))


def _update_back_off(state: _SubscriberState, failure: Failure | None) -> None:
    """Record how a delivery went, and pause sending to a webhook that is overloaded or keeps not replying."""
    is_silent = failure is not None and failure.status is None and state.subscriber.function is None
    state.unanswered = state.unanswered + 1 if is_silent else 0
    if failure is None:
        state.has_delivered = True
    elif failure.status in OVERLOADED:
        state.back_off(min(max(failure.retry_after, 1), LONGEST_BACK_OFF))
    elif state.unanswered >= UNREACHABLE_AFTER:
        state.back_off(UNREACHABLE_BACK_OFF)
