"""Compile a filter, or the attribute to sort by, to an ORM expression over filter targets."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from django.db import models
from django.db.models import Value
from django.db.models.functions import Coalesce, Left

from ..models.base import storable_time
from ..protocol.errors import InvalidFilter, InvalidValue, quoted
from ..protocol.filters import SUBSTRINGS, Compare, Filter, Logic, Not, Present, Within, operand, positive
from ..protocol.values import TEXT_TYPES, comparable, fold, parse_time
from . import expressions as sql
from .filter_targets import FilterTarget, Visit

_SYMBOLS = {"eq": "=", "eq_ci": "=", "gt": ">", "ge": ">=", "lt": "<", "le": "<="}
#: How many leading characters of a long text are sorted by. The limit keeps cursors short enough for a URL.
_SORTED_CHARACTERS = 200
#: How many subqueries the planner may turn into joins. MariaDB tries every order of the joins, for hours if
#: there are dozens. Later subqueries are put under IS TRUE, which keeps them out of that search.
_MAX_JOINED = 3
#: The maximum depth of nested subqueries. SQLite's parser runs out of stack if they nest much deeper.
_MAX_NESTED = 4


class _UnknownPath(Exception):
    """Raised when a path names no attribute of this resource type."""


@dataclass
class SortKey:
    """The SQL expression to sort by, and whether it can be NULL."""

    expression: Any
    nullable: bool


@dataclass
class Compiler:
    """Compiles the SCIM filter and the `sortBy` path of one search to SQL, for one resource type."""

    root: FilterTarget
    #: The function that splits a top-level path into attribute names, allowing for schema URNs.
    split: Callable[[str], list[str]]
    #: The paths that named no attribute. They count as having no value, as a search of several types needs.
    unknown: set[str] = field(default_factory=set)
    #: Attributes, in lower case, with the text that replies show when they have no value.
    placeholders: Mapping[str, str] = field(default_factory=dict)
    _subqueries: int = 0
    _depth: int = 0

    def _build_subquery(self, build: Callable[[], Any], *, is_test: bool = True) -> Any:
        """Call `build` to make the subquery for a list or a relation, and return the subquery.

        Raise InvalidFilter if subqueries nest too deeply. After the first few, wrap each test in IS TRUE, so
        that the database can still plan the query.
        """
        self._subqueries, self._depth = self._subqueries + 1, self._depth + 1
        may_join = not is_test or self._subqueries <= _MAX_JOINED
        try:
            if self._depth > _MAX_NESTED:
                raise InvalidFilter(
                    f"An attribute path goes through more than {_MAX_NESTED} lists or references. "
                    "Use a shorter path."
                )
            return build() if may_join else sql.Condition("({0}) IS TRUE", build())
        finally:
            self._depth -= 1

    def condition(self, term: Filter, target: FilterTarget | None = None) -> Any:
        """Return the SQL condition for a filter, whose paths start at `target` or else at the resource.

        A path that names no attribute matches nothing, and is added to `unknown`.
        """
        match term:
            case Logic(op, terms):
                return sql.joined(op, [self.condition(each, target) for each in terms])
            case Not(inner):
                return sql.negated(self.condition(inner, target))
            case Compare() if rewritten := positive(term):
                return self.condition(rewritten, target)
            case Compare(path, "eq", str(text)) if not target and self.placeholders.get(path.lower()) == text:
                return self.condition(Not(Present(path)))
        names = self.split(term.path) if target is None else term.path.split(".")
        try:
            return follow_path(target or self.root, names, self._build_test(term), self._build_subquery)
        except _UnknownPath:
            self.unknown.add(term.path)
            return sql.never()

    def _build_test(self, term: Compare | Present | Within) -> Visit:
        """Return a function that builds one filter term's SQL condition for the attribute it is given."""
        if isinstance(term, Within):
            return lambda target: self.condition(term.term, target)
        return _present if isinstance(term, Present) else lambda target: _compare(target, term)

    def sort_key(self, path: str) -> SortKey | None:
        """Return the sort key for an attribute path. If the path is unknown, record that and return None."""
        reached: list[FilterTarget] = []

        def value(target: FilterTarget) -> Any:
            if target.exact is None and target.folded is None:
                return follow_path(target, [target.default_child], value, sorting=True)
            reached.append(target)
            if target.attribute.type not in TEXT_TYPES and not target.in_json:
                # In ORDER BY, a bare number would mean a column's position.
                return (
                    Coalesce(target.exact, target.exact) if isinstance(target.exact, Value) else target.exact
                )
            text, is_key_field = _text_expression(
                target, not target.attribute.case_exact and target.attribute.type in TEXT_TYPES
            )
            return (
                text
                if is_key_field
                else sql.binary(Left(text, _SORTED_CHARACTERS, output_field=models.TextField()))
            )

        try:
            expression = follow_path(
                self.root, self.split(path), value, partial(self._build_subquery, is_test=False), sorting=True
            )
        except _UnknownPath:
            self.unknown.add(path)
            return None
        return SortKey(expression, reached[0].nullable or not isinstance(expression, models.F))


def follow_path(
    target: FilterTarget, names: list[str], visit: Visit, enter: Any = operator.call, *, sorting: bool = False
) -> Any:
    """Follow a path of attribute names from `target`, and return `visit` of the attribute at its end.

    Each list or relation on the way becomes a subquery, which `enter` builds. The subquery tests whether any
    value matches, or with `sorting` selects the first value.
    """
    descend = target.first if sorting else target.some
    if descend is not None:
        return enter(lambda: descend(lambda item: follow_path(item, names, visit, enter, sorting=sorting)))
    if not names:
        return visit(target)
    child = target.child(names[0])
    if child is None and names == ["value"] and target.attribute.type != "complex":
        return visit(target)  # In a list of plain values, `value` names the entry itself.
    if child is None and names == ["value"] and target.default_child != "value":
        child = target.child(target.default_child)
    if child is None:
        raise _UnknownPath
    return follow_path(child, names[1:], visit, enter, sorting=sorting)


def _text_expression(target: FilterTarget, folded: bool) -> tuple[Any, bool]:
    """Return the SQL for an attribute's exact or case-folded text, and whether it is a `KeyField` column."""
    if folded and target.folded is None:
        return sql.folded(target.exact), False
    return (
        (target.folded, target.folded_is_binary)
        if folded or target.exact is None
        else (target.exact, target.exact_is_binary)
    )


def _present(target: FilterTarget) -> Any:
    """Return the SQL condition for the filter operator `pr`: the attribute has a value that is not empty."""
    if target.present is not None:
        return target.present()
    if target.exact is None and target.folded is None:
        children = filter(None, (target.child(child.name) for child in target.attribute.children))
        return sql.joined("or", [follow_path(child, [], _present) for child in children])
    if target.attribute.type in TEXT_TYPES:
        return sql.Condition("LENGTH({0}) > 0", _text_expression(target, False)[0])
    return sql.Condition("({0}) IS NOT NULL", target.exact)


def _compare(target: FilterTarget, term: Compare) -> Any:
    """Return the SQL condition that compares an attribute with a filter's value, according to its type."""
    if target.exact is None and target.folded is None:
        return follow_path(target, [target.default_child], lambda child: _compare(child, term))
    attribute = target.attribute
    value: Any = operand(attribute, term)
    if attribute.type in TEXT_TYPES:
        return _compare_text(target, term.op, value)
    template = f"({{0}}) {_SYMBOLS[term.op]} {{1}}"
    if target.in_json:
        return sql.Condition(template, sql.binary(target.exact), Value(comparable(attribute, value)))
    if attribute.type == "dateTime":
        value = storable_time(parse_time(value))
    return sql.Condition(template, target.exact, Value(value))


def _compare_text(target: FilterTarget, op: str, value: str) -> Any:
    """Return the SQL condition that compares a text attribute with a value, ignoring case where SCIM does."""
    if op in ("eq", "eq_ci") and target.prepare:
        value = target.prepare(value)
    if op == "eq" and target.equals:
        return target.equals(value)
    folded = (
        op == "eq_ci"
        or not target.attribute.case_exact
        or (op in SUBSTRINGS and target.attribute.loose_parts)
    )
    text, is_key_field = _text_expression(target, folded)
    text, value = text if is_key_field else sql.binary(text), fold(value) if folded else value
    if op in SUBSTRINGS:
        return sql.substring(op, text, value)
    condition = sql.Condition(f"{{0}} {_SYMBOLS[op]} {{1}}", text, Value(value))
    if op == "eq" and not folded and target.folded_is_binary:
        return sql.joined("and", [sql.Condition("{0} = {1}", target.folded, Value(fold(value))), condition])
    return condition


def refuse_unknown(paths: set[str], sort_by: str) -> None:
    """Raise a SCIM error for the first of these unknown filter or `sortBy` paths, if there is any."""
    for path in sorted(paths):
        if path == sort_by:
            raise InvalidValue(
                f"sortBy names {quoted(path)}, which is no attribute to sort by. See /Schemas."
            )
        raise InvalidFilter(
            f"The filter names {quoted(path)}, which is no attribute to filter by. See /Schemas."
        )
