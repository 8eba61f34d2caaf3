"""Choose the database that this app uses, and split work into batches."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

from django.apps import apps
from django.db import connections, models, router
from django.db.backends.base.base import BaseDatabaseWrapper

T = TypeVar("T")
M = TypeVar("M", bound=models.Model)

BATCH = 1000


def database() -> str:
    """Return the alias of the primary database, which this app uses for both writes and reads.

    A lagging replica would still accept a revoked token.
    """
    return router.db_for_write(apps.all_models["scim_provisioning"]["directory"])


def get_connection() -> BaseDatabaseWrapper:
    """Return the connection to the primary database."""
    return connections[database()]


def batches(items: Iterable[T], size: int = BATCH) -> Iterator[list[T]]:
    """Yield the items in lists of at most `size`."""
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def in_batches(rows: models.QuerySet[M], size: int = BATCH) -> Iterator[list[M]]:
    """Yield a queryset's objects in lists of at most `size`, in primary key order.

    Each batch is a separate query, so that memory use stays flat on every database.
    """
    batch = list(rows.order_by("pk")[:size])
    while batch:
        yield batch
        batch = list(rows.filter(pk__gt=batch[-1].pk).order_by("pk")[:size])
