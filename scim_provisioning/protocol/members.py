"""Reduce a request's changes to a group's members to one net change, without loading the members."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

from .errors import InvalidValue, Mutability, NoTarget
from .filters import Compare, Filter, Logic
from .operations import Operation


@dataclass
class MemberChange:
    """The ids that a request adds to a group's members, and those that it removes."""

    #: Whether every current member that is not in `add` is removed.
    exclusive: bool = False
    #: The ids to add and to remove, in the order sent. The dictionaries are used as ordered sets.
    add: dict[str, None] = field(default_factory=dict)
    remove: dict[str, None] = field(default_factory=dict)
    #: Translates the ids that the request sends to those that the members have now.
    current_ids: Callable[[Iterable[str]], list[str]] = list

    @classmethod
    def of(
        cls,
        members: Any,
        *,
        exclusive: bool = False,
        current_ids: Callable[[Iterable[str]], list[str]] = list,
    ) -> "MemberChange":
        """Return the change that adds these members and, if `exclusive`, removes all others."""
        return cls(exclusive, dict.fromkeys(current_ids(member_ids(members))))

    def include(self, ids: Iterable[str]) -> None:
        """Mark these ids to be added to the group, cancelling any earlier removal of them."""
        for member in self.current_ids(ids):
            self.remove.pop(member, None)
            self.add[member] = None

    def exclude(self, ids: Iterable[str]) -> None:
        """Mark these ids to be removed from the group, cancelling any earlier addition of them."""
        for member in self.current_ids(ids):
            self.add.pop(member, None)
            self.remove[member] = None

    def clear(self) -> None:
        """Mark all of the group's members to be removed, and forget earlier additions and removals."""
        self.exclusive, self.add, self.remove = True, {}, {}

    def apply(self, operation: Operation, select: Callable[[Filter, list[str]], list[str]]) -> None:
        """Merge one PATCH operation on `members` into this change.

        `select(filter, added_ids)` must return the ids that match the filter, among the group's current
        members and those added so far. It must recognise a member's former id in the filter.
        """
        value, term = operation.value, operation.filter
        if len(operation.chain) > 1 and operation.chain[1].name != "value":
            raise Mutability(f"{operation.path} cannot be changed. Add or remove the member instead.")
        joining = [] if operation.op == "remove" else list(member_ids(value))
        if term is not None:
            if operation.op == "replace":
                found = select(term, list(self.add))
                chosen = [
                    each for each in found if each in self.add or not (self.exclusive or each in self.remove)
                ]
                if not chosen:  # RFC 7644 §3.5.2.3
                    raise NoTarget("No value of members matches the path's filter. Add the member instead.")
                self.exclude(chosen)
            elif operation.op == "remove":
                chosen = _named_ids(term) or select(term, list(self.add))
                narrows = value and not _named_ids(term)
                self.exclude(set(chosen) & set(self.current_ids(member_ids(value))) if narrows else chosen)
        elif operation.op == "replace" or (operation.op == "remove" and value is None):
            self.clear()
        elif operation.op == "remove":
            self.exclude(member_ids(value))
        self.include(joining)


def member_ids(members: Any) -> Iterable[str]:
    """Yield the id of each member in a request's `members` value, or raise InvalidValue if one has no id."""
    for member in members if isinstance(members, list) else [] if members is None else [members]:
        value = member.get("value") or _fallback_member_id(member) if isinstance(member, dict) else member
        if not (isinstance(value, str) or type(value) is int) or value == "":
            raise InvalidValue('Each of members needs a value, as in {"value": "<the user\'s id>"}.')
        yield str(value)


def _fallback_member_id(member: dict[str, Any]) -> Any:
    """Return the id in a group member's JSON object: its `value`, or else the end of its `$ref` URL.

    The keys may be in any letter case.
    """
    entry = {key.lower(): value for key, value in member.items()}
    reference = entry.get("$ref")
    from_reference = unquote(reference.rstrip("/").rpartition("/")[2]) if isinstance(reference, str) else ""
    return entry.get("value") or from_reference.replace("\0", "")


def _named_ids(term: Filter) -> list[str]:
    """Return the ids in a filter of the form `value eq "a" or value eq "b"`, or [] for any other filter."""
    terms = term.terms if isinstance(term, Logic) and term.op == "or" else (term,)
    ids = [
        each.value
        for each in terms
        if isinstance(each, Compare) and (each.path.lower(), each.op) == ("value", "eq") and each.value
    ]
    return ids if len(ids) == len(terms) else []
