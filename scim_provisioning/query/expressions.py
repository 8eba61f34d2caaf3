"""SQL expressions for what differs between the databases: collation, letter case, substrings and JSON."""

import re
from typing import Any

from django.db import models
from django.db.models import Exists, F, Func, Lookup, OuterRef, QuerySet, Value
from django.db.models.lookups import In

from ..db.database import get_connection
from ..protocol.values import fold

Templates = str | dict[str, str]


class Sql(Func):
    """An expression made from an SQL template, whose `{0}`, `{1}` and so on are filled with expressions.

    The template may be a dict by database vendor, in which "" is the default.
    """

    def __init__(self, templates: Templates, *parts: Any, output_field: Any = None) -> None:
        super().__init__(*parts, output_field=output_field or models.TextField())
        self.templates = templates if isinstance(templates, dict) else {"": templates}

    def as_sql(self, compiler: Any, connection: Any, *args: Any, **kwargs: Any) -> tuple[str, Any]:
        parts = [compiler.compile(part) for part in self.get_source_expressions()]
        params: list[Any] = []

        def fill(hole: re.Match[str]) -> str:
            sql, values = parts[int(hole[1])]
            params.extend(values)
            return str(sql)

        template = self.templates.get(connection.vendor) or self.templates[""]
        return re.sub(r"\{(\d+)\}", fill, template), tuple(params)


class Condition(Lookup):
    """A boolean expression made from an SQL template, for use in a WHERE clause.

    It is a Lookup so that Django does not wrap it in `(...) = true`, under which MariaDB uses no index.
    """

    prepare_rhs = False

    def __init__(self, templates: Templates, *parts: Any) -> None:
        super().__init__(Sql(templates, *parts, output_field=models.BooleanField()), True)

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        sql, params = compiler.compile(self.lhs)
        return f"({sql})", params


def never() -> Condition:
    """Return a condition that is false for every row."""
    return Condition("1 = 0")


def always() -> Condition:
    """Return a condition that is true for every row."""
    return Condition("1 = 1")


def joined(word: str, conditions: list[Any]) -> Condition:
    """Return the conditions joined by `word`, which is "and" or "or". An empty list matches no row."""
    template = f" {word.upper()} ".join(f"{{{i}}}" for i in range(len(conditions)))
    return Condition(template, *conditions) if conditions else never()


def negated(condition: Any) -> Condition:
    """Return the negation of a condition. Unlike SQL's NOT, it also matches where the condition is NULL."""
    return Condition("({0}) IS NOT TRUE", condition)


def binary(text: Any) -> Sql:
    """Return the text expression with a collation that compares and sorts by code point."""
    return Sql(
        {"postgresql": '({0}) COLLATE "C"', "mysql": "CAST({0} AS BINARY)", "": "({0}) COLLATE BINARY"}, text
    )


def folded(text: Any) -> Sql:
    """Return an SQL expression for a text in lower case, to compare text that is not stored case-folded."""
    return Sql({"sqlite": "SCIM_FOLD({0})", "": "LOWER({0})"}, text)


def add_sqlite_functions(connection: Any, **kwargs: Any) -> None:
    """Register the SQL function SCIM_FOLD on a new SQLite connection."""
    if connection.vendor == "sqlite":  # SQLite's own LOWER handles only ASCII.
        connection.connection.create_function(
            "SCIM_FOLD", 1, lambda text: None if text is None else fold(str(text)), deterministic=True
        )


def substring(op: str, text: Any, part: str) -> Condition:
    """Return the condition that a text contains (`co`), starts with (`sw`) or ends with (`ew`) `part`.

    No character of `part` is a wildcard. SQLite's LIKE ignores case, so string functions are used there.
    """
    escaped = re.sub(r"[!%_]", r"!\g<0>", part)
    pattern = {"co": f"%{escaped}%", "sw": f"{escaped}%", "ew": f"%{escaped}"}[op]
    in_sqlite = {
        "co": "INSTR({0}, {1}) > 0",
        "sw": "INSTR({0}, {1}) = 1",
        "ew": "SUBSTR({0}, -LENGTH({1})) = {1}",
    }
    templates = {"sqlite": in_sqlite[op if part else "co"], "": "{0} LIKE {2} ESCAPE '!'"}
    return Condition(templates, text, Value(part), Value(pattern))


def _json_path(keys: tuple[str, ...]) -> Value:
    return Value("$" + "".join(f'."{key}"' for key in keys))


def json_text(column: Any, *keys: str) -> Sql:
    """Return an expression for the value at this path of JSON keys in a JSON column, as text."""
    hops = "".join(f" {'->>' if i == len(keys) - 1 else '->'} {{{i + 2}}}::text" for i in range(len(keys)))
    templates = {
        "postgresql": f"({{0}}{hops})",
        "mysql": "JSON_UNQUOTE(JSON_EXTRACT({0}, {1}))",
        "sqlite": "(CASE JSON_TYPE({0}, {1}) WHEN 'true' THEN 'true' WHEN 'false' THEN 'false' "
        "ELSE CAST(JSON_EXTRACT({0}, {1}) AS TEXT) END)",
    }
    return Sql(templates, column, _json_path(keys), *map(Value, keys))


def number(text: Any, *, whole: bool) -> Sql:
    """Return an expression that casts a text to an integer if `whole`, or else to a floating-point number."""
    types = ("BIGINT", "SIGNED") if whole else ("DOUBLE PRECISION", "DOUBLE")
    field: Any = models.BigIntegerField() if whole else models.FloatField()
    return Sql(
        {"": f"CAST({{0}} AS {types[0]})", "mysql": f"CAST({{0}} AS {types[1]})"}, text, output_field=field
    )


def json_entry() -> Sql:
    """Return an SQL expression for the current element of a JSON list, for a `json_any` condition."""
    return Sql("entry.value")


def json_any(column: Any, key: str, condition: Any) -> Condition:
    """Return the condition that some entry of the list at `key` in a JSON column satisfies `condition`."""
    templates = {
        "postgresql": "EXISTS (SELECT 1 FROM JSONB_ARRAY_ELEMENTS({0} -> {2}::text) entry(value) WHERE {3})",
        # Use a count, because the optimiser turns EXISTS over JSON_TABLE into a join that gives wrong rows.
        "mysql": "(SELECT COUNT(*) FROM JSON_TABLE(JSON_EXTRACT({0}, {1}), '$[*]' "
        "COLUMNS (value JSON PATH '$')) entry WHERE {3}) > 0",
        "sqlite": "EXISTS (SELECT 1 FROM JSON_EACH({0}, {1}) entry WHERE {3})",
    }
    return Condition(templates, column, _json_path((key,)), Value(key), condition)


def json_first(column: Any, key: str) -> Sql:
    """Return an expression for the first entry of the list at `key` in a JSON column."""
    templates = {"postgresql": "({0} -> {2}::text -> 0)", "": "JSON_EXTRACT({0}, {1})"}
    return Sql(templates, column, Value(f'$."{key}"[0]'), Value(key))


def has_row(rows: QuerySet[Any], inner: str, outer: str) -> Any:
    """Return the condition that `rows` contains a row whose `inner` column equals the outer row's `outer`."""
    if get_connection().vendor == "sqlite":  # SQLite would run EXISTS once for each outer row.
        return In(F(outer), rows.order_by().values(inner))
    return Exists(rows.filter(**{inner: OuterRef(outer)}))
