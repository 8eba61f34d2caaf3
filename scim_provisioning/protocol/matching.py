"""Evaluate the filter of a PATCH path against the entries of a document.

The filters of list requests are evaluated in SQL instead.
"""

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
    """Return a function that tests whether one value of an attribute matches a PATCH path's filter."""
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
    """Return the sub-attribute values that a filter of only `eq` and `and` requires, or else None.

    For example, `type eq "work"` gives `{"type": "work"}`.
    """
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
    """Return a value normalised for comparison in a PATCH, for example case-folded if it is text.

    A role that was sent as a JSON string is first reduced to its name. It can then be removed by that name,
    in whichever form it was added.
    """
    return comparable(attribute, role_name(value) if attribute.packed else value, folded=folded)


def _comparison(attribute: Attribute, term: Compare) -> Predicate:
    """Return a function that tests one value of an attribute against a term such as `type eq "work"`."""
    child, folded = _child(attribute, term.path), term.op == "eq_ci"
    wanted = comparison_value(child, _operand(child, term), folded=folded)
    return lambda entry: any(
        _TESTS[term.op](comparison_value(child, value, folded=folded), wanted)
        for value in _values(child, entry)
    )


def _operand(child: Attribute, term: Compare) -> Any:
    """Return a comparison's value in the sub-attribute's type, or raise InvalidPath."""
    try:
        return operand(child, term)
    except InvalidFilter as error:
        raise InvalidPath(error.detail) from None


def _child(attribute: Attribute, name: str) -> Attribute:
    """Return the simple sub-attribute that a path's filter names, or raise InvalidPath."""
    # In a list of plain values, `value` names the entry itself.
    child = attribute if attribute.type != "complex" and name.lower() == "value" else attribute.child(name)
    if child is None or child.type == "complex":
        raise InvalidPath(f"{attribute.name} has no sub-attribute {quoted(name)}. See /Schemas.")
    return child


def _values(child: Attribute, entry: Any) -> list[Any]:
    """Return a sub-attribute's values in one item of a SCIM attribute, always as a list."""
    value = entry.get(child.name) if isinstance(entry, dict) else entry
    return [] if value is None else value if isinstance(value, list) else [value]
