"""Insert, update and delete sets of rows, such as a group's members, without building model instances.

These functions skip `save()` and its signals, so use them only for this app's own tables, and for a link
table that nothing listens to. Each value is still converted by its field. A single object is saved by the
ORM.
"""

from collections.abc import Iterable, Sequence
from typing import Any, cast

from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper

from .database import BATCH, batches, database, get_connection
from .sql import are_integers, lookup_values, placeholders

Row = Sequence[object]

#: The number of rows from which PostgreSQL is sent one array a column: without, and with, shared values.
_ARRAY_THRESHOLD, _ARRAY_THRESHOLD_WITH_SHARED = 200, 10


def insert_objects(objects: Sequence[models.Model]) -> None:
    """Insert new instances of one model, and set their primary keys. A single one is saved with `save()`."""
    alias = database()
    if len(objects) == 1:
        objects[0].save(using=alias, force_insert=True)
    elif objects:
        model = type(objects[0])
        names = [field.attname for field in model._meta.concrete_fields if not field.primary_key]
        names = [name for name in names if any(getattr(each, name) is not None for each in objects)]
        rows = [[getattr(each, name) for name in names] for each in objects]
        for each, pk in zip(objects, insert(model, names, rows, return_pks=True), strict=True):
            each.pk, each._state.adding, each._state.db = pk, False, alias


def insert(
    model: type[models.Model],
    names: Sequence[str],
    rows: Sequence[Row],
    *,
    return_pks: bool = False,
    **shared: object,
) -> list[int]:
    """Insert rows of values for the named fields, and return their primary keys if asked to.

    `shared` gives the values of further fields, which are the same in every row.
    """
    if not rows:
        return []
    connection, pks = get_connection(), []
    returning = return_pks and connection.features.can_return_rows_from_bulk_insert
    tail = f" RETURNING {connection.ops.quote_name(str(model._meta.pk.column))}" if returning else ""
    for batch in batches(rows, 1 if return_pks and not returning else BATCH):
        sql, params = _build_insert(connection, model, names, batch, shared)
        with connection.cursor() as cursor:
            cursor.execute(sql + tail, params)
            if return_pks:
                pks += sorted(row[0] for row in cursor.fetchall()) if returning else [cursor.lastrowid]
    return pks


def _build_insert(
    connection: BaseDatabaseWrapper,
    model: type[models.Model],
    names: Sequence[str],
    rows: Sequence[Row],
    shared: dict[str, object],
) -> tuple[str, list[Any]]:
    """Return the SQL and the parameters of one INSERT statement for these rows."""
    fields = {name: _field(model, name) for name in (*shared, *names)}
    quote = connection.ops.quote_name
    listed = ",".join(quote(str(field.column)) for field in fields.values())
    head = f"INSERT INTO {quote(model._meta.db_table)} ({listed})"
    constants = [fields[name].get_db_prep_save(value, connection) for name, value in shared.items()]
    columns = [
        [fields[name].get_db_prep_save(value, connection) for value in column]
        for name, column in zip(names, zip(*rows, strict=True), strict=True)
    ]
    if connection.vendor != "postgresql" or len(rows) < (
        _ARRAY_THRESHOLD_WITH_SHARED if shared else _ARRAY_THRESHOLD
    ):
        parts = [placeholders([*constants, *row]) for row in zip(*columns, strict=True)]
        source = ",".join(f"({marks})" for marks, _params in parts)
        return f"{head} VALUES {source}", [each for _marks, params in parts for each in params]
    # PostgreSQL's driver is slow with many parameters, and its planner with many rows, so each column is sent
    # as one array. The types omit their length, or the cast would truncate a text that is too long.
    types = (fields[name].cast_db_type(connection).partition("(")[0] for name in names)  # type: ignore[attr-defined]
    arrays = ",".join(f"%s::{name}[]" for name in types)
    params = [f"{{{placeholders(column)[0]}}}" if are_integers(column) else column for column in columns]
    return f"{head} SELECT {'%s,' * len(shared)} * FROM UNNEST({arrays})", [*constants, *params]


def update(model: type[models.Model], pks: Iterable[int], **values: object) -> None:
    """Set the same values on all the rows with these primary keys."""
    for batch in batches(pks):
        connection, fields = get_connection(), [_field(model, name) for name in values]
        changes = ",".join(f"{connection.ops.quote_name(str(field.column))} = %s" for field in fields)
        params = [
            field.get_db_prep_save(value, connection)
            for field, value in zip(fields, values.values(), strict=True)
        ]
        _execute_where_in(connection, f"UPDATE {{table}} SET {changes}", params, model._meta.pk, batch)


def delete(model: type[models.Model], pks: Iterable[int], *, by: str = "id") -> None:
    """Delete the rows whose field `by` contains one of these primary keys.

    The deletion does not cascade, so no other row may refer to them.
    """
    for batch in batches(pks):
        _execute_where_in(get_connection(), "DELETE FROM {table}", [], _field(model, by), batch)


def _execute_where_in(
    connection: BaseDatabaseWrapper,
    head: str,
    params: list[Any],
    by: "models.Field[Any, Any]",
    pks: list[int],
) -> None:
    """Execute the UPDATE or DELETE in `head` on the rows whose field `by` is one of these primary keys."""
    quote = connection.ops.quote_name
    marks, values = placeholders(lookup_values(connection, by, pks))
    head = head.format(table=quote(by.model._meta.db_table))
    with connection.cursor() as cursor:
        cursor.execute(f"{head} WHERE {quote(str(by.column))} IN ({marks})", [*params, *values])


def _field(model: type[models.Model], name: str) -> "models.Field[Any, Any]":
    return cast("models.Field[Any, Any]", model._meta.get_field(name))
