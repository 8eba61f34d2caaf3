"""Evaluate the filter of a PATCH path on one entry of a document. Lists are filtered in SQL instead."""

import operator
from collections.abc import Callable
from typing import Any

from .errors import InvalidFilter, InvalidPath, quoted
from .filters import Compare, Filter, Logic, Not, Present, Within, operand, positive
from .people import role_name
from .schema import Attribute
from .values import comparable

Predicate = Callable[[Any], bool]

_TESTS: dict[str, Callable[[Any, Any], bool]] = {
    "eq": operator.eq,
    "eq_ci": operator.eq,
    "gt": operator.gt,
    "ge": operator.ge,
    "lt": operator.lt,
    "le": operator.le,
    "co": operator.contains,
    "sw": str.startswith,
    "ew": str.endswith,
}


def predicate(attribute: Attribute, term: Filter) -> Predicate:
    match term:
        case Logic(op, terms):
            tests, combine = [predicate(attribute, each) for each in terms], all if op == "and" else any
            return lambda entry: combine(test(entry) for test in tests)
        case Not(inner):
            test = predicate(attribute, inner)
            return lambda entry: not test(entry)
        case Present(path):
            child = _child(attribute, path)
            return lambda entry: any(value != "" for value in _values(child, entry))
        case Compare():
            rewritten = positive(term)
            return predicate(attribute, rewritten) if rewritten else _comparison(attribute, term)
        case Within():
            raise InvalidPath("A path cannot contain brackets within brackets.")


def entry_from_filter(attribute: Attribute, term: Filter) -> dict[str, Any] | None:
    """Return the entry that a filter spells out with `eq` and `and`, or None if it says anything else."""
    if isinstance(term, Compare) and term.op == "eq" and term.value is not None:
        child = _child(attribute, term.path)
        return {child.name: _operand(child, term)}
    if isinstance(term, Logic) and term.op == "and":
        parts = [entry_from_filter(attribute, each) for each in term.terms]
        return (
            None if None in parts else {key: value for part in parts for key, value in (part or {}).items()}
        )
    return None


def comparison_value(attribute: Attribute, value: Any, *, folded: bool = False) -> Any:
    """A role is removed by the same name by which it was granted, whether or not it came packed."""
    return comparable(attribute, role_name(value) if attribute.packed else value, folded=folded)


def _comparison(attribute: Attribute, term: Compare) -> Predicate:
    child, folded = _child(attribute, term.path), term.op == "eq_ci"
    wanted = comparison_value(child, _operand(child, term), folded=folded)
    return lambda entry: any(
        _TESTS[term.op](comparison_value(child, value, folded=folded), wanted)
        for value in _values(child, entry)
    )


def _operand(child: Attribute, term: Compare) -> Any:
    try:
        return operand(child, term)
    except InvalidFilter as error:
        raise InvalidPath(error.detail) from None


def _child(attribute: Attribute, name: str) -> Attribute:
    # In a list of plain values, `value` names the entry itself.
    child = attribute if attribute.type != "complex" and name.lower() == "value" else attribute.child(name)
    if child is None or child.type == "complex":
        raise InvalidPath(f"{attribute.name} has no sub-attribute {quoted(name)}. See /Schemas.")
    return child


def _values(child: Attribute, entry: Any) -> list[Any]:
    value = entry.get(child.name) if isinstance(entry, dict) else entry
    return [] if value is None else value if isinstance(value, list) else [value]
