"""Compile frequently used read queries once, and reuse their SQL.

Building and compiling a queryset takes several times as long as PostgreSQL takes to answer it. So a query is
still written with the ORM, but each later call only fills in its values.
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


class _Placeholder(Expression):
    """A placeholder in a compiled query for the argument at `position`, or for `pick(argument)`."""

    #: The field that the argument is compared with, which gives it its database form.
    target: "models.Field[Any, Any]"

    def __init__(self, position: int, pick: Callable[[Any], object] = lambda argument: argument) -> None:
        super().__init__(output_field=models.Field())
        self.position, self.pick = position, pick

    def as_sql(self, compiler: SQLCompiler, connection: BaseDatabaseWrapper) -> tuple[str, Any]:
        return "(%s)", [self]

    def values(self, connection: BaseDatabaseWrapper, arguments: Sequence[object]) -> list[object]:
        """Return the values that fill this placeholder in one call, in their database form."""
        value = self.pick(arguments[self.position])
        return lookup_values(connection, self.target, value if isinstance(value, list) else [value])


def lookup_values(
    connection: BaseDatabaseWrapper, field: "models.Field[Any, Any]", values: Iterable[object]
) -> list[object]:
    """Return the database form of values that a field is compared with, as the ORM's lookups make it."""
    return [field.get_db_prep_value(field.get_prep_value(each), connection, prepared=True) for each in values]


def _bind_placeholders(node: object) -> None:
    """Tell each placeholder in a query and its subqueries which model field it is compared with.

    That field, stored as `target`, later converts the placeholder's values to their database form.
    """
    if isinstance(node, Lookup) and isinstance(node.rhs, _Placeholder):
        node.rhs = node.rhs.copy()
        node.rhs.target = node.lhs.output_field
    if isinstance(node, Query):
        joins = (getattr(join, "filtered_relation", None) for join in node.alias_map.values())
        conditions = (each.resolved_condition for each in joins if each)
        parts = [node.where, *node.annotations.values(), *node.combined_queries, *conditions]
    else:
        parts = node.get_source_expressions() if hasattr(node, "get_source_expressions") else []
    for part in parts:
        _bind_placeholders(part)


class _CompiledQuery:
    """A query that has been compiled to SQL once, and can be run with different arguments."""

    def __init__(self, query: "_Query", connection: BaseDatabaseWrapper) -> None:
        _bind_placeholders(query.rows.query)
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
        """Execute the compiled query with these arguments, and return the object built from each row.

        `suffix`, such as a LIMIT clause, is appended to the SQL.
        """
        sql, params = [self.pieces[0]], list[Any]()
        for param, piece in zip(self.params, self.pieces[1:], strict=True):
            marks, values = placeholders(
                param.values(connection, arguments) if isinstance(param, _Placeholder) else [param]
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
        """Convert a row's database values to Python values in place, and return the row."""
        for i in self.json:
            if isinstance(row[i], str):
                row[i] = orjson.loads(row[i])
        for i, functions, column in self.converters:
            for function in functions:
                row[i] = function(row[i], column, connection)
        return row


def _limit_clause(connection: BaseDatabaseWrapper, span: slice) -> str:
    """Return the LIMIT and OFFSET clause that selects this slice of a query's rows."""
    if connection.vendor != "postgresql":
        return " " + connection.ops.limit_offset_sql(span.start, span.stop)
    # Statistics from before a sync estimate fewer rows than the limit, so the planner would read and sort
    # them all. A subquery hides the limit from the planner, which then walks the index.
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
def _compiled_queries() -> dict[Any, _CompiledQuery]:
    """Return the cache of compiled queries, which is emptied when the settings change."""
    return {}


class _Query(NamedTuple):
    rows: QuerySet[Any, Any]
    make_row: Callable[[Any], object]


def typed(make_row: Callable[[Any], T], rows: QuerySet[Any, Any]) -> list[T]:
    """Bundle a `values_list` query with the function that builds each result, without running the query.

    A method decorated with `prepared` returns this bundle. For type checkers, it is cast to the list that the
    method's callers get once `prepared` has run the query.
    """
    return cast(list[T], _Query(rows, make_row))


def prepared(method: F) -> F:
    """Decorate a queryset method so that its query is compiled to SQL once, and reused with new values.

    The method must return `typed(...)`. It receives None and booleans as they are, and is compiled once for
    each combination of those. It receives a placeholder for each other argument. Use a list argument only
    with `__in`, and not under `exclude`. An argument named `span` is a slice of the rows. On a queryset that
    is already filtered, the method runs on each call with the real arguments.
    """

    @wraps(method)
    def run(rows: QuerySet[Any], *args: object, **kwargs: object) -> list[object]:
        if rows.query.where:
            query = method(rows, *args, **kwargs)
            return [query.make_row(row) for row in query.rows]
        connection, arguments, span = get_connection(), (*args, *kwargs.values()), kwargs.get("span")
        shape = tuple(each if each is None or isinstance(each, bool) else ... for each in arguments)
        known, cache_key = _compiled_queries(), (method, rows.model, connection.alias, shape, *kwargs)
        if cache_key not in known:
            slots = [_Placeholder(i) if each is ... else each for i, each in enumerate(shape)]
            named: dict[str, object] = dict(zip(kwargs, slots[len(args) :], strict=True))
            named |= {"span": slice(None)} if span else {}
            known[cache_key] = _CompiledQuery(method(rows, *slots[: len(args)], **named), connection)
        return known[cache_key].run(
            connection, arguments, _limit_clause(connection, span) if isinstance(span, slice) else ""
        )

    return cast(F, run)


def among(column: str, pks: list[int]) -> models.Q:
    """Return a condition like `column__in=pks` that also bounds the column by the lowest and highest value.

    The bounds select nothing new, but they keep the planner on the column's index.
    """
    ends = (partial(end, default=0) for end in (min, max))
    lowest, highest = (
        _Placeholder(pks.position, end) if isinstance(pks, _Placeholder) else end(pks) for end in ends
    )
    return models.Q(**{f"{column}__in": pks, f"{column}__gte": lowest, f"{column}__lte": highest})


def first_integer(row: Sequence[Any]) -> int:
    """Return a row's first column as an integer."""
    return int(row[0])


@cache
def columns(model: type[models.Model]) -> tuple[str, ...]:
    """Return the names of the columns to select for `instance`: all but this app's bulky `search` column."""
    fields = model._meta.concrete_fields
    own = model._meta.app_label == "scim_provisioning"
    return tuple(f.attname for f in fields if not (own and f.name == "search"))


def instance(model: type[M], values: Sequence[Any], names: Sequence[str] | None = None) -> M:
    """Build a model instance from a row that begins with the columns `names`, or else `columns(model)`."""
    names = names or columns(model)
    if model._meta.app_label != "scim_provisioning":
        return model.from_db(database(), names, values[: len(names)])
    # Skip `__init__`, as unpickling does. The other fields are loaded when they are first read.
    row = model.__new__(model)
    vars(row).update(zip(names, values, strict=False), _state=(state := ModelState()))
    state.adding, state.db = False, database()
    return row


def select_for_share(model: type[models.Model], pk: int, names: tuple[str, ...]) -> Sequence[object]:
    """Take a shared row lock on the row with this primary key, and return the values of the named columns.

    The row lock blocks writers, but not other readers. The ORM cannot take such a lock.
    """
    connection = get_connection()
    clause = {"postgresql": "FOR SHARE", "mysql": "LOCK IN SHARE MODE"}.get(connection.vendor, "")
    table, shown = (
        connection.ops.quote_name(model._meta.db_table),
        ",".join(map(connection.ops.quote_name, names)),
    )
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {shown} FROM {table} WHERE id = {int(pk)} {clause}")
        row: Sequence[object] = cursor.fetchone()
        return row
