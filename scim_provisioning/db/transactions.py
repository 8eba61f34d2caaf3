"""Run a write as one transaction, and retry it after a deadlock or a failure in an optional step."""

import logging
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

from django.conf import settings
from django.db import IntegrityError, OperationalError, transaction
from django.dispatch import Signal
from django.http import HttpResponseBase

from ..concealment.marking import hide_secrets
from ..protocol.body import UNSTORABLE
from ..protocol.errors import ScimError, Uniqueness
from . import ambient
from .database import database, get_connection
from .isolation import read_committed
from .routing import add_router

T = TypeVar("T")
View = TypeVar("View", bound=Callable[..., HttpResponseBase])
logger = logging.getLogger("scim_provisioning")

_MAX_ATTEMPTS = 8
_POSTGRES_RACES = ("40001", "40P01")  # serialization failure, deadlock
_MYSQL_RACES = (1020, 1205, 1213)  # record changed, lock wait timeout, deadlock


def atomically(write: Callable[[], T], *, careful: bool = False) -> T:
    """Call `write` in a transaction, retrying if necessary, and return its result.

    It is retried after a deadlock or a serialisation failure, unless an outer transaction is open. It is
    retried once after an IntegrityError, and a second one raises `Uniqueness`. It is also retried once if an
    `ignoring_site_errors` block fails, with a savepoint around each such block. So `write` must itself load
    the rows that it changes. With `careful`, the first attempt already has those savepoints.

    The write joins no outer unit of work, since it can be rolled back by itself.
    """
    add_router()
    connection, outer = get_connection(), ambient.current()
    outermost, races, collided = not connection.in_atomic_block, 1, False
    careful = careful or bool(outer.attempt and outer.attempt.careful)
    autocommit = connection.get_autocommit()
    while True:
        attempt = ambient.Attempt(careful)
        try:
            with ambient.entered(outer._replace(work=None, attempt=attempt)), read_committed():
                if outermost:
                    take_sqlite_write_lock()
                return write()
        except Exception as error:
            if outermost and connection.autocommit != autocommit:
                # The connection was lost as Django ended the transaction. Another atomic block on it would
                # fail while it is entered, and Django would then never leave that block.
                connection.close()
                raise
            if is_retryable_conflict(error):
                if not outermost or races == _MAX_ATTEMPTS:
                    raise
                time.sleep(random.uniform(0, 0.01 * 2**races))
                races += 1
            elif not careful and _step_may_have_failed(attempt, error):
                careful = True
            elif not isinstance(error, IntegrityError):
                raise
            elif collided:
                logger.warning("A write broke a database constraint.", exc_info=error)
                raise Uniqueness(
                    "A value is already in use, or breaks another rule of this site's database. "
                    "The site's log names the rule."
                ) from None
            else:  # The second run sees the row that won, and answers as if it had always been there.
                collided = True


def _step_may_have_failed(attempt: ambient.Attempt, error: Exception) -> bool:
    """Return whether a transaction's error may come from site code whose failure should have been ignored.

    Such code runs in `ignoring_site_errors` blocks. If it swallows its own database error, it breaks the
    transaction, and only a later query fails.
    """
    return bool(attempt.failures) or (attempt.began_step and not isinstance(error, ScimError))


@dataclass
class BlockResult:
    """The result of an `ignoring_site_errors` block, which tells the caller whether the block failed."""

    failed: bool = False


@contextmanager
def ignoring_site_errors(*, unless: tuple[type[Exception], ...] = ()) -> Iterator[BlockResult]:
    """Run a block of the site's code whose failure must not stop a removal.

    If the block fails, roll back what it wrote, record the error, and continue. That needs a savepoint, which
    a write's first attempt omits for speed: there the error is raised, and `atomically` retries the write
    with savepoints. Errors of the types in `unless` are refusals, and are always raised.
    """
    attempt, step = ambient.current().attempt or ambient.Attempt(careful=True), BlockResult()
    attempt.began_step, connection = True, get_connection()
    try:
        with transaction.atomic(using=connection.alias) if attempt.careful else nullcontext():
            yield step
            connection.validate_no_broken_transaction()
    except Exception as error:
        if isinstance(error, unless) or is_retryable_conflict(error):
            raise
        attempt.failures.append(describe_error(error))
        if not attempt.careful:
            raise
        logger.exception("The site's code failed while access was being ended. The access was still ended.")
        step.failed = True


def without_request_transaction(view: View) -> View:
    """Exempt a view from ATOMIC_REQUESTS, so that its writes begin transactions of their own.

    Inside the request's transaction, a write could not choose its isolation level, be retried, or log its
    refusal.
    """
    for alias in settings.DATABASES:
        view = transaction.non_atomic_requests(using=alias)(view)
    return view


def describe_error(error: Exception) -> str:
    """Return an error's type and message for staff to read, without secrets and cut to 500 characters."""
    return UNSTORABLE.sub("", hide_secrets(f"{type(error).__name__}: {error}"))[:500]


def take_sqlite_write_lock() -> None:
    """Take SQLite's database-wide write lock at the start of a transaction. Do nothing on other databases.

    SQLite waits for that lock only in a transaction that has not yet read anything.
    """
    connection = get_connection()
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("UPDATE scim_provisioning_directory SET slug = slug WHERE 0")


def is_retryable_conflict(error: Exception) -> bool:
    """Return whether the error is a deadlock or a similar clash with another transaction, worth a retry."""
    if not isinstance(error, OperationalError):
        return False
    code = getattr(error.__cause__, "sqlstate", None) or getattr(error.__cause__, "pgcode", None)
    return (
        code in _POSTGRES_RACES or any(arg in _MYSQL_RACES for arg in error.args) or "is locked" in str(error)
    )


def send_on_commit(signal: Signal, sender: type, **arguments: Any) -> None:
    """Send a signal once the transaction commits. A receiver's error is logged, and the request succeeds."""
    if signal.has_listeners(sender):
        transaction.on_commit(lambda: signal.send_robust(sender, **arguments), using=database())
