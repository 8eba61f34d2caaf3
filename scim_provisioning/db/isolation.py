"""Run this app's transactions at READ COMMITTED, whatever the isolation level of the site's own.

A write takes its row locks, and then reads what the transaction that last had them has committed. At a higher
level it would read a snapshot from before it waited, so two concurrent removals could each rely on a
membership that the other has ended.
"""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import NamedTuple
from weakref import WeakSet

from django.core.exceptions import ImproperlyConfigured
from django.db import transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.signals import connection_created
from django.dispatch import receiver

from .database import get_connection

READ_COMMITTED = "READ COMMITTED"
_SHOW_DEFAULT = {
    "postgresql": "SHOW default_transaction_isolation",
    # MariaDB before 11.1 knows only the second name.
    "mysql": "SHOW SESSION VARIABLES WHERE Variable_name IN ('transaction_isolation', 'tx_isolation')",
}
#: The seconds for which the server's default level is cached. A site may open a connection for each request.
_CACHE_SECONDS = 60


class _CachedLevel(NamedTuple):
    """The server's default isolation level, and when it was read."""

    level: str
    read_at: float


#: The server's default level, by the alias of the database.
_defaults: dict[str, _CachedLevel] = {}
#: The connections whose open transaction this app has begun.
_in_own_transaction: WeakSet[BaseDatabaseWrapper] = WeakSet()


@contextmanager
def read_committed() -> Iterator[None]:
    """Begin a transaction at READ COMMITTED, or make a savepoint in the one that is open."""
    connection = get_connection()
    begins = connection.get_autocommit()
    is_other_level = begins and site_level(connection) != READ_COMMITTED
    is_outermost = begins or _is_only_test_case(connection)
    with transaction.atomic(using=connection.alias):
        if is_other_level:
            # The setting ends with the transaction, so a pooled connection does not keep it.
            with connection.cursor() as cursor:
                cursor.execute(f"SET TRANSACTION ISOLATION LEVEL {READ_COMMITTED}")
        if is_outermost:
            _in_own_transaction.add(connection)
        try:
            yield
        finally:
            if is_outermost:
                _in_own_transaction.discard(connection)


def single_write_read_committed() -> AbstractContextManager[None]:
    """Return a context manager under which a single write in autocommit mode runs at READ COMMITTED.

    It opens a transaction only on PostgreSQL, and only if the site or the server uses another level. At a
    higher level, PostgreSQL fails even a single UPDATE that has waited for another.
    """
    connection = get_connection()
    if connection.vendor != "postgresql" or not connection.get_autocommit():
        return nullcontext()
    is_usual = site_level(connection) == _default_level(connection) == READ_COMMITTED
    return nullcontext() if is_usual else read_committed()


def configured_level(connection: BaseDatabaseWrapper) -> str | None:
    """Return the isolation level that Django sets for the site, or None if it leaves that to the server."""
    options = connection.settings_dict["OPTIONS"]
    if connection.vendor == "mysql":
        return (options.get("isolation_level", READ_COMMITTED) or "").upper() or None
    if connection.vendor != "postgresql":
        return READ_COMMITTED  # SQLite has one writer at a time, so a write reads what is committed.
    if "isolation_level" not in options:
        return None
    # Imported here, since it needs the driver. The two drivers number the levels differently.
    from django.db.backends.postgresql.psycopg_any import IsolationLevel  # type: ignore[import-untyped]

    return str(IsolationLevel(options["isolation_level"]).name).replace("_", " ")


def site_level(connection: BaseDatabaseWrapper) -> str:
    """Return the isolation level at which the site's own transactions begin."""
    return configured_level(connection) or _default_level(connection)


def _default_level(connection: BaseDatabaseWrapper) -> str:
    """Return the database server's default isolation level, from the cache if it is there."""
    if (cached := _defaults.get(connection.alias)) is None:
        level = _query_level(connection, _SHOW_DEFAULT[connection.vendor])
        cached = _defaults[connection.alias] = _CachedLevel(level, time.monotonic())
    return cached.level


@receiver(connection_created)
def _forget_old_default(connection: BaseDatabaseWrapper, **kwargs: object) -> None:
    """Drop the cached default isolation level when a connection opens, if the cached value is old.

    The server's default can change while the site runs.
    """
    cached = _defaults.get(connection.alias)
    if cached and time.monotonic() - cached.read_at > _CACHE_SECONDS:
        _defaults.pop(connection.alias, None)


def _query_level(connection: BaseDatabaseWrapper, statement: str) -> str:
    """Execute a SHOW statement, and return the isolation level that it reports, such as READ COMMITTED."""
    with connection.cursor() as cursor:
        cursor.execute(statement)
        return str(cursor.fetchone()[-1]).upper().replace("-", " ")


def imposed_level(*, ask: bool = False) -> str | None:
    """Return the isolation level of the site's open transaction, unless it is READ COMMITTED.

    Return None also if the site has no transaction open. With `ask`, run a query to detect a level that the
    site has set for this one transaction. That works only on PostgreSQL.
    """
    connection = get_connection()
    if connection.get_autocommit() or connection in _in_own_transaction or _is_only_test_case(connection):
        return None
    level = site_level(connection)
    if connection.vendor == "postgresql" and (ask or level != READ_COMMITTED):
        level = _query_level(connection, "SHOW transaction_isolation")
    return None if level == READ_COMMITTED else level


def _is_only_test_case(connection: BaseDatabaseWrapper) -> bool:
    """Return whether the only open transaction is a `TestCase`'s, which has no concurrent writers.

    That is the one place where Django allows a durable atomic block inside another.
    """
    if not connection.in_atomic_block:
        return False
    try:
        with transaction.atomic(using=connection.alias, savepoint=False, durable=True):
            pass
    except RuntimeError:
        return False
    return True


def require_read_committed(*, ask: bool = False) -> None:
    """Raise ImproperlyConfigured if the site has a transaction open at a level other than READ COMMITTED.

    Code that removes access must not call this, because a removal must never be refused for this reason.
    """
    if level := imposed_level(ask=ask):
        raise ImproperlyConfigured(
            f"Provisioning needs {READ_COMMITTED}, but was called inside the site's own transaction at "
            f"{level}. Call it outside that transaction: from transaction.on_commit(), or in a view with "
            "@transaction.non_atomic_requests. Middleware must open no transaction around its URLs."
        )
