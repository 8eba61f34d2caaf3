"""Statements for the hot paths, without the ORM's cost on each call.

Building a queryset and compiling it takes several times as long as PostgreSQL takes to answer it. So a
query is still written with the ORM, but compiled once. Writes here skip `save()` and its signals: they
serve this app's own tables, and a link table that nothing listens to. Only `models/` imports this module.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache, partial, wraps
from typing import Any, NamedTuple, TypeVar, cast
from uuid import UUID

import orjson
from django.contrib.auth import get_user_model
from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Expression, QuerySet
from django.db.models.base import ModelState
from django.db.models.sql.compiler import SQLCompiler

from ..conf import cached_from_settings
from .database import BATCH, batches, database, get_connection

T = TypeVar("T")
M = TypeVar("M", bound=models.Model)
F = TypeVar("F", bound=Callable[..., Any])

#: From this many rows on, PostgreSQL takes them as arrays.
_MANY = 200


class _Slot(Expression):
    """Stands in a compiled query for the argument at a position, or for what `pick` makes of that."""

    def __init__(self, position: int, pick: Callable[[Any], object] = lambda argument: argument) -> None:
        super().__init__(output_field=models.Field())
        self.position, self.pick = position, pick

    def as_sql(self, compiler: SQLCompiler, connection: BaseDatabaseWrapper) -> tuple[str, Any]:
        return "(%s)", [self]


class _Compiled:
    def __init__(self, query: "_Query", connection: BaseDatabaseWrapper) -> None:
        self.make_row, compiler = query.make_row, query.rows.query.get_compiler(connection=connection)
        sql, self.params = compiler.as_sql()
        self.pieces = sql.split("%s")
        columns = [column[0] for column in compiler.select]
        self.json = [
            i for i, column in enumerate(columns) if isinstance(column.output_field, models.JSONField)
        ]
        self.converters = [
            (i, functions, column)
            for i, (functions, column) in compiler.get_converters(columns).items()
            if i not in self.json
        ]

    def run(self, connection: BaseDatabaseWrapper, arguments: Sequence[Any], suffix: str) -> list[Any]:
        sql, params = [self.pieces[0]], []
        for param, piece in zip(self.params, self.pieces[1:], strict=True):
            value = param.pick(arguments[param.position]) if isinstance(param, _Slot) else param
            marks, values = _placeholders(connection, value if isinstance(value, list) else [value])
            sql += [marks, piece]
            params += values
        with connection.cursor() as cursor:
            cursor.execute("".join(sql) + suffix, params)
            rows = cursor.fetchall()
        if self.json or self.converters:
            rows = [self.convert(list(row), connection) for row in rows]
        return list(map(self.make_row, rows))

    def convert(self, row: list[Any], connection: BaseDatabaseWrapper) -> list[Any]:
        for i in self.json:
            if isinstance(row[i], str):
                row[i] = orjson.loads(row[i])
        for i, functions, column in self.converters:
            for function in functions:
                row[i] = function(row[i], column, connection)
        return row


def _limit(connection: BaseDatabaseWrapper, span: slice) -> str:
    if connection.vendor != "postgresql":
        return " " + connection.ops.limit_offset_sql(span.start, span.stop)
    # Statistics that predate a sync promise fewer rows than the limit, and the planner would then read and
    # sort them all. With a limit that it cannot see, it walks the index.
    return f" LIMIT (SELECT {int(span.stop - span.start)}) OFFSET (SELECT {int(span.start)})"


def _placeholders(connection: BaseDatabaseWrapper, values: Sequence[Any]) -> tuple[str, list[Any]]:
    if all(type(value) is int for value in values):
        # Integers are safe to inline, and a list of them is then free of SQLite's limit on parameters.
        return ",".join(map(str, values)) or "NULL", []
    return ",".join(["%s"] * len(values)), [_adapt(connection, value) for value in values]


def _adapt(connection: BaseDatabaseWrapper, value: Any) -> Any:
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, UUID):  # Only an account's key is one. Its field may store it as text.
        return get_user_model()._meta.pk.get_db_prep_value(value, connection)
    if isinstance(value, datetime):
        return connection.ops.adapt_datetimefield_value(value)
    return orjson.dumps(value, default=list).decode() if isinstance(value, dict | list) else value


@cached_from_settings
def _compiled_queries() -> dict[Any, _Compiled]:
    return {}


class _Query(NamedTuple):
    rows: QuerySet[Any, Any]
    make_row: Callable[[Any], object]


def typed(make_row: Callable[[Any], T], rows: QuerySet[Any, Any]) -> list[T]:
    """What a `prepared` method returns: a `values_list` query, and the type of its rows."""
    return cast(list[T], _Query(rows, make_row))


def prepared(method: F) -> F:
    """Compile the query of a queryset's method once for each shape of call.

    The method receives None and booleans as they are, and a placeholder for each other argument. A list
    goes with `__in`, and not under `exclude`. An argument named `span` is a slice of the
    rows. On a queryset that is already filtered it runs each time, with the real arguments.
    """

    @wraps(method)
    def run(rows: QuerySet[Any], *args: object, **kwargs: object) -> list[object]:
        if rows.query.where:
            query = method(rows, *args, **kwargs)
            return [query.make_row(row) for row in query.rows]
        connection, arguments, span = get_connection(), (*args, *kwargs.values()), kwargs.get("span")
        shape = tuple(each if each is None or isinstance(each, bool) else ... for each in arguments)
        known, key = _compiled_queries(), (method, rows.model, connection.alias, shape, *kwargs)
        if key not in known:
            slots = [_Slot(i) if each is ... else each for i, each in enumerate(shape)]
            named: dict[str, object] = dict(zip(kwargs, slots[len(args) :], strict=True))
            named |= {"span": slice(None)} if span else {}
            known[key] = _Compiled(method(rows, *slots[: len(args)], **named), connection)
        return known[key].run(
            connection, arguments, _limit(connection, span) if isinstance(span, slice) else ""
        )

    return cast(F, run)


def among(column: str, keys: list[int]) -> models.Q:
    """As `__in`, with the keys' range. That says nothing new, but it keeps the planner on the index."""
    ends = (partial(end, default=0) for end in (min, max))
    lowest, highest = (_Slot(keys.position, end) if isinstance(keys, _Slot) else end(keys) for end in ends)
    return models.Q(**{f"{column}__in": keys, f"{column}__gte": lowest, f"{column}__lte": highest})


def first_integer(row: Sequence[Any]) -> int:
    return int(row[0])


@cache
def columns(model: type[models.Model]) -> tuple[str, ...]:
    """The names to select for `instance`. The bulky `search` is left deferred."""
    fields = model._meta.concrete_fields
    own = model._meta.app_label == "scim_provisioning"
    return tuple(f.attname for f in fields if not (own and f.name == "search"))


def instance(model: type[M], values: Sequence[Any], names: Sequence[str] | None = None) -> M:
    """Build an object from the first values of a row that selected `names`, or `columns(model)`."""
    names = names or columns(model)
    if model._meta.app_label != "scim_provisioning":
        return model.from_db(database(), names, values[: len(names)])
    row = model.__new__(model)  # As unpickling does. The other fields load when they are first read.
    vars(row).update(zip(names, values, strict=False), _state=(state := ModelState()))
    state.adding, state.db = False, database()
    return row


def insert(
    model: type[models.Model], names: Sequence[str], rows: Sequence[Sequence[Any]], **shared: object
) -> None:
    """Insert rows of plain values. `shared` holds what all rows have alike."""
    connection = get_connection()
    for batch in batches(rows):
        with connection.cursor() as cursor:
            cursor.execute(*_insertion(connection, model, names, batch, shared))


def insert_for_keys(
    model: type[models.Model], names: Sequence[str], rows: Sequence[Sequence[Any]], **shared: object
) -> list[int]:
    """As `insert`, and return the primary keys."""
    connection, keys = get_connection(), []
    returning = connection.features.can_return_rows_from_bulk_insert
    tail = f" RETURNING {connection.ops.quote_name(str(model._meta.pk.column))}" if returning else ""
    for batch in batches(rows, BATCH if returning else 1):
        sql, params = _insertion(connection, model, names, batch, shared)
        with connection.cursor() as cursor:
            cursor.execute(sql + tail, params)
            keys += sorted(row[0] for row in cursor.fetchall()) if returning else [cursor.lastrowid]
    return keys


def _insertion(
    connection: BaseDatabaseWrapper,
    model: type[models.Model],
    names: Sequence[str],
    rows: Sequence[Sequence[Any]],
    shared: dict[str, object],
) -> tuple[str, list[Any]]:
    columns = _column_list(model, (*shared, *names), connection.vendor)
    head = f"INSERT INTO {connection.ops.quote_name(model._meta.db_table)} ({columns})"
    if connection.vendor != "postgresql" or len(rows) < _MANY:
        source, params = _values(connection, [(*shared.values(), *row) for row in rows])
        return f"{head} {source}", params
    # Its driver is slow with many parameters, and its planner with many rows. So each column is one array.
    fields = map(model._meta.get_field, names)
    # Without a length, to which a cast would cut a text instead of refusing it.
    types = (field.cast_db_type(connection).partition("(")[0] for field in fields)  # type: ignore[union-attr]
    arrays = ",".join(f"%s::{name}[]" for name in types)
    params = [_adapt(connection, value) for value in shared.values()]
    params += [_array(connection, column) for column in zip(*rows, strict=True)]
    return f"{head} SELECT {'%s,' * len(shared)} * FROM UNNEST({arrays})", params


def _array(connection: BaseDatabaseWrapper, values: Sequence[Any]) -> object:
    if all(type(value) in (int, bool) for value in values):
        return "{" + ",".join(map(str, values)) + "}"
    return [_adapt(connection, value) for value in values]


def _values(connection: BaseDatabaseWrapper, rows: Sequence[Sequence[Any]]) -> tuple[str, list[Any]]:
    parts = [_placeholders(connection, row) for row in rows]
    return "VALUES " + ",".join(f"({marks})" for marks, _ in parts), [
        each for _, params in parts for each in params
    ]


@cache
def _column_list(model: Any, names: tuple[str, ...], vendor: str) -> str:
    return ",".join(get_connection().ops.quote_name(model._meta.get_field(name).column) for name in names)


def _values_of(objects: Sequence[models.Model]) -> tuple[type[models.Model], list[str], list[list[Any]]]:
    fields = [field for field in objects[0]._meta.concrete_fields if not field.primary_key]
    names = [f.attname for f in fields if any(getattr(each, f.attname) is not None for each in objects)]
    return type(objects[0]), names, [[getattr(each, name) for name in names] for each in objects]


def insert_objects(objects: Sequence[models.Model]) -> None:
    """Insert objects of one model, and set their keys."""
    alias = database()
    for each, key in zip(objects, insert_for_keys(*_values_of(objects)), strict=True):
        each.pk, each._state.adding, each._state.db = key, False, alias


def append_objects(objects: Sequence[models.Model]) -> None:
    """Insert objects that nobody reads again."""
    insert(*_values_of(objects))


def update(model: type[models.Model], keys: list[int], **values: object) -> None:
    connection = get_connection()
    quote = connection.ops.quote_name
    changes = ",".join(f"{_column_list(model, (name,), connection.vendor)}=%s" for name in values)
    params = [_adapt(connection, value) for value in values.values()]
    _write(f"UPDATE {quote(model._meta.db_table)} SET {changes}", model, "id", keys, params)


def delete(model: type[models.Model], keys: list[int], by: str = "id") -> None:
    """Delete rows that nothing refers to."""
    _write(f"DELETE FROM {get_connection().ops.quote_name(model._meta.db_table)}", model, by, keys, [])


def share_lock(model: type[models.Model], key: int, names: tuple[str, ...]) -> Sequence[object]:
    """Read a row, and keep its writers out but not its other readers. The ORM has no such lock."""
    connection = get_connection()
    clause = {"postgresql": "FOR SHARE", "mysql": "LOCK IN SHARE MODE"}.get(connection.vendor, "")
    table, shown = (
        connection.ops.quote_name(model._meta.db_table),
        _column_list(model, names, connection.vendor),
    )
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {shown} FROM {table} WHERE id = {int(key)} {clause}")
        row: Sequence[object] = cursor.fetchone()
        return row


def _write(head: str, model: Any, by: str, keys: list[int], params: list[Any]) -> None:
    connection = get_connection()
    column = connection.ops.quote_name(model._meta.get_field(by).column)
    for batch in batches(keys):
        with connection.cursor() as cursor:
            cursor.execute(f"{head} WHERE {column} IN ({','.join(str(int(key)) for key in batch)})", params)
