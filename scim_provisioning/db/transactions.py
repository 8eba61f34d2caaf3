"""Run a write as one transaction, and again if it lost a race."""

import logging
import random
import time
from collections.abc import Callable
from typing import Any, TypeVar

from django.db import IntegrityError, OperationalError, transaction
from django.dispatch import Signal

from ..protocol.errors import Uniqueness
from . import ambient
from .database import database, get_connection
from .routing import add_router

T = TypeVar("T")
logger = logging.getLogger("scim_provisioning")

_ATTEMPTS = 6
_POSTGRES_RACES = ("40001", "40P01")  # serialization failure, deadlock
_MYSQL_RACES = (1020, 1205, 1213)  # record changed, lock wait timeout, deadlock


def atomically(write: Callable[[], T]) -> T:
    """Call `write` in a transaction. It must load what it changes itself, since it may be called again.

    It joins no unit of work outside it, since it can be rolled back by itself.
    """
    add_router()
    connection, fresh = get_connection(), ambient.current()._replace(work=None)
    outermost, attempt, collided = not connection.in_atomic_block, 1, False
    while True:
        try:
            with ambient.entered(fresh), transaction.atomic(using=connection.alias):
                if outermost:
                    reserve_sqlite()
                return write()
        except IntegrityError as error:
            # The second run sees the row that won, and answers as if it had always been there.
            if collided:
                logger.warning("A write broke a database constraint.", exc_info=error)
                raise Uniqueness(
                    "A value is already in use, or breaks another rule of this site's database. "
                    "The site's log names the rule."
                ) from None
            collided = True
        except OperationalError as error:
            if not outermost or attempt == _ATTEMPTS or not _lost_race(error):
                raise
            time.sleep(random.uniform(0, 0.01 * 2**attempt))
            attempt += 1


def reserve_sqlite() -> None:
    """Take SQLite's write lock first. It waits for that lock only in a transaction that has not yet read."""
    connection = get_connection()
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("UPDATE scim_provisioning_directory SET slug = slug WHERE 0")


def _lost_race(error: OperationalError) -> bool:
    code = getattr(error.__cause__, "sqlstate", None) or getattr(error.__cause__, "pgcode", None)
    return (
        code in _POSTGRES_RACES or any(arg in _MYSQL_RACES for arg in error.args) or "is locked" in str(error)
    )


def announce(signal: Signal, sender: type, **arguments: Any) -> None:
    """Send a signal after the commit. Django logs a receiver that fails, and the request stands."""
    if signal.has_listeners(sender):
        transaction.on_commit(lambda: signal.send_robust(sender, **arguments), using=database())
