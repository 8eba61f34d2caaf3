"""Compile the queries of hot reads once.

Building a queryset and compiling it takes several times as long as PostgreSQL takes to answer it. So a
query is still written with the ORM, and each later call only fills in its values.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial, wraps
from typing import Any, NamedTuple, TypeVar, cast

import orjson
from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Expression, QuerySet
from django.db.models.base import ModelState
from django.db.models.lookups import Lookup
from django.db.models.sql import Query
from django.db.models.sql.compiler import SQLCompiler

from ..conf import cached_from_settings
from .database import database, get_connection

T = TypeVar("T")
M = TypeVar("M", bound=models.Model)
F = TypeVar("F", bound=Callable[..., Any])


class _Slot(Expression):
    """Stands in a compiled query for the argument at a position, or for what `pick` makes of that."""

    #: The field that the argument is compared with, which gives it its database form.
    target: "models.Field[Any, Any]"

    def __init__(self, position: int, pick: Callable[[Any], object] = lambda argument: argument) -> None:
        super().__init__(output_field=models.Field())
        self.position, self.pick = position, pick

    def as_sql(self, compiler: SQLCompiler, connection: BaseDatabaseWrapper) -> tuple[str, Any]:
        return "(%s)", [self]

    def values(self, connection: BaseDatabaseWrapper, arguments: Sequence[object]) -> list[object]:
        value = self.pick(arguments[self.position])
        return lookup_values(connection, self.target, value if isinstance(value, list) else [value])


def lookup_values(
    connection: BaseDatabaseWrapper, field: "models.Field[Any, Any]", values: Iterable[object]
) -> list[object]:
    """Return the database form of values that a field is compared with, as the ORM's lookups make it."""
    return [field.get_db_prep_value(field.get_prep_value(each), connection, prepared=True) for each in values]


def _bind_slots(node: object) -> None:
    """Tell each slot in a query, and in its subqueries, which field it is compared with."""
    if isinstance(node, Lookup) and isinstance(node.rhs, _Slot):
        node.rhs = node.rhs.copy()
        node.rhs.target = node.lhs.output_field
    if isinstance(node, Query):
        joins = (getattr(join, "filtered_relation", None) for join in node.alias_map.values())
        conditions = (each.resolved_condition for each in joins if each)
        parts = [node.where, *node.annotations.values(), *node.combined_queries, *conditions]
    else:
        parts = node.get_source_expressions() if hasattr(node, "get_source_expressions") else []
    for part in parts:
        _bind_slots(part)


class _Compiled:
    def __init__(self, query: "_Query", connection: BaseDatabaseWrapper) -> None:
        _bind_slots(query.rows.query)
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
        sql, params = [self.pieces[0]], list[Any]()
        for param, piece in zip(self.params, self.pieces[1:], strict=True):
            marks, values = placeholders(
                param.values(connection, arguments) if isinstance(param, _Slot) else [param]
            )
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


def are_integers(values: Sequence[object]) -> bool:
    return all(isinstance(value, int) and not isinstance(value, bool) for value in values)


def placeholders(values: Sequence[Any]) -> tuple[str, Sequence[Any]]:
    """Return the SQL and the parameters for a list of values that are in their database form."""
    if are_integers(values):
        # Integers are safe to inline, and a list of them is then free of SQLite's limit on parameters.
        return ",".join(map(int.__repr__, values)) or "NULL", []
    return ",".join(["%s"] * len(values)), values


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


def share_lock(model: type[models.Model], key: int, names: tuple[str, ...]) -> Sequence[object]:
    """Read some columns of a row, and keep its writers out but not its other readers.

    The ORM has no such lock.
    """
    connection = get_connection()
    clause = {"postgresql": "FOR SHARE", "mysql": "LOCK IN SHARE MODE"}.get(connection.vendor, "")
    table, shown = (
        connection.ops.quote_name(model._meta.db_table),
        ",".join(map(connection.ops.quote_name, names)),
    )
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {shown} FROM {table} WHERE id = {int(key)} {clause}")
        row: Sequence[object] = cursor.fetchone()
        return row
