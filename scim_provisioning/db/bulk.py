"""Insert rows: one through the ORM, and several in one statement that builds no objects.

Such a statement skips `save()` and its signals. So this serves only this app's own tables, and a link table
that nothing listens to.
"""

from collections.abc import Sequence
from typing import Any, cast

from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper

from .database import BATCH, batches, database, get_connection
from .sql import are_integers, placeholders

Row = Sequence[object]

#: From this many rows on, PostgreSQL takes them as arrays.
_MANY = 200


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
    if len(rows) == 1:
        insert_objects([row := model(**dict(zip(names, rows[0], strict=True)), **shared)])
        return [row.pk]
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
    fields = {
        name: cast("models.Field[object, object]", model._meta.get_field(name)) for name in (*shared, *names)
    }
    quote = connection.ops.quote_name
    listed = ",".join(quote(str(field.column)) for field in fields.values())
    head = f"INSERT INTO {quote(model._meta.db_table)} ({listed})"
    constants = [fields[name].get_db_prep_save(value, connection) for name, value in shared.items()]
    columns = [
        [fields[name].get_db_prep_save(value, connection) for value in column]
        for name, column in zip(names, zip(*rows, strict=True), strict=True)
    ]
    if connection.vendor != "postgresql" or len(rows) < _MANY:
        parts = [placeholders([*constants, *row]) for row in zip(*columns, strict=True)]
        source = ",".join(f"({marks})" for marks, _params in parts)
        return f"{head} VALUES {source}", [each for _marks, params in parts for each in params]
    # Its driver is slow with many parameters, and its planner with many rows. So each column is one array.
    # The types have no length, to which a cast would cut a text instead of refusing it.
    types = (fields[name].cast_db_type(connection).partition("(")[0] for name in names)  # type: ignore[attr-defined]
    arrays = ",".join(f"%s::{name}[]" for name in types)
    params = [f"{{{placeholders(column)[0]}}}" if are_integers(column) else column for column in columns]
    return f"{head} SELECT {'%s,' * len(shared)} * FROM UNNEST({arrays})", [*constants, *params]
