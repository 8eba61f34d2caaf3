"""Write sets of rows, such as a group's members and their grants, in statements that build no objects.

These skip `save()` and its signals, so they serve only this app's own tables, and a link table that nothing
listens to. Each value still goes through its field. A single object is saved by the ORM.
"""

from collections.abc import Iterable, Sequence
from typing import Any, cast

from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper

from .database import BATCH, batches, database, get_connection
from .sql import are_integers, lookup_values, placeholders

Row = Sequence[object]

#: From this many rows on, PostgreSQL takes them as arrays. Those with shared values do from fewer on.
_MANY, _MANY_ALIKE = 200, 10


def insert_objects(objects: Sequence[models.Model]) -> None:
    """Save new objects of one model, and set their keys."""
    alias = database()
    if len(objects) == 1:
        objects[0].save(using=alias, force_insert=True)
    elif objects:
        model = type(objects[0])
        names = [field.attname for field in model._meta.concrete_fields if not field.primary_key]
        names = [name for name in names if any(getattr(each, name) is not None for each in objects)]
        rows = [[getattr(each, name) for name in names] for each in objects]
        for each, key in zip(objects, insert(model, names, rows, return_keys=True), strict=True):
            each.pk, each._state.adding, each._state.db = key, False, alias


def insert(
    model: type[models.Model],
    names: Sequence[str],
    rows: Sequence[Row],
    *,
    return_keys: bool = False,
    **shared: object,
) -> list[int]:
    """Insert rows of values for the named fields. `shared` holds what all rows have alike."""
    if not rows:
        return []
    connection, keys = get_connection(), []
    returning = return_keys and connection.features.can_return_rows_from_bulk_insert
    tail = f" RETURNING {connection.ops.quote_name(str(model._meta.pk.column))}" if returning else ""
    for batch in batches(rows, 1 if return_keys and not returning else BATCH):
        sql, params = _statement(connection, model, names, batch, shared)
        with connection.cursor() as cursor:
            cursor.execute(sql + tail, params)
            if return_keys:
                keys += sorted(row[0] for row in cursor.fetchall()) if returning else [cursor.lastrowid]
    return keys


def _statement(
    connection: BaseDatabaseWrapper,
    model: type[models.Model],
    names: Sequence[str],
    rows: Sequence[Row],
    shared: dict[str, object],
) -> tuple[str, list[Any]]:
    fields = {name: _field(model, name) for name in (*shared, *names)}
    quote = connection.ops.quote_name
    listed = ",".join(quote(str(field.column)) for field in fields.values())
    head = f"INSERT INTO {quote(model._meta.db_table)} ({listed})"
    constants = [fields[name].get_db_prep_save(value, connection) for name, value in shared.items()]
    columns = [
        [fields[name].get_db_prep_save(value, connection) for value in column]
        for name, column in zip(names, zip(*rows, strict=True), strict=True)
    ]
    if connection.vendor != "postgresql" or len(rows) < (_MANY_ALIKE if shared else _MANY):
        parts = [placeholders([*constants, *row]) for row in zip(*columns, strict=True)]
        source = ",".join(f"({marks})" for marks, _params in parts)
        return f"{head} VALUES {source}", [each for _marks, params in parts for each in params]
    # Its driver is slow with many parameters, and its planner with many rows. So each column is one array.
    # The types have no length, to which a cast would cut a text instead of refusing it.
    types = (fields[name].cast_db_type(connection).partition("(")[0] for name in names)  # type: ignore[attr-defined]
    arrays = ",".join(f"%s::{name}[]" for name in types)
    params = [f"{{{placeholders(column)[0]}}}" if are_integers(column) else column for column in columns]
    return f"{head} SELECT {'%s,' * len(shared)} * FROM UNNEST({arrays})", [*constants, *params]


def update(model: type[models.Model], keys: Iterable[int], **values: object) -> None:
    """Give the same values to the rows with these primary keys."""
    for batch in batches(keys):
        connection, fields = get_connection(), [_field(model, name) for name in values]
        changes = ",".join(f"{connection.ops.quote_name(str(field.column))} = %s" for field in fields)
        params = [
            field.get_db_prep_save(value, connection)
            for field, value in zip(fields, values.values(), strict=True)
        ]
        _write(connection, f"UPDATE {{table}} SET {changes}", params, model._meta.pk, batch)


def delete(model: type[models.Model], keys: Iterable[int], *, by: str = "id") -> None:
    """Delete the rows that have one of these keys in a field. Nothing may refer to them."""
    for batch in batches(keys):
        _write(get_connection(), "DELETE FROM {table}", [], _field(model, by), batch)


def _write(
    connection: BaseDatabaseWrapper,
    head: str,
    params: list[Any],
    by: "models.Field[Any, Any]",
    keys: list[int],
) -> None:
    quote = connection.ops.quote_name
    marks, values = placeholders(lookup_values(connection, by, keys))
    head = head.format(table=quote(by.model._meta.db_table))
    with connection.cursor() as cursor:
        cursor.execute(f"{head} WHERE {quote(str(by.column))} IN ({marks})", [*params, *values])


def _field(model: type[models.Model], name: str) -> "models.Field[Any, Any]":
    return cast("models.Field[Any, Any]", model._meta.get_field(name))
