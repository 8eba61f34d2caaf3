"""Work out what a request, valid or not, asks to change about a user's `active` flag and roles."""

from contextlib import suppress
from dataclasses import dataclass, field

from .errors import ScimError
from .filters import Compare
from .operations import Operation
from .partial import apply_readable, stated_flag, stated_operations
from .people import role_name, roles_of
from .schema import Document
from .validation import Reader
from .values import fold


@dataclass
class UserStatement:
    """The changes that one request asks for in a user's access: `active`, deletion and `roles`."""

    #: The requested value of `active`: False for a deletion too, and None if the request does not set it.
    active: bool | None = None
    deletes: bool = False
    #: The case-folded names of the roles that the request adds, and of those that it removes.
    added_roles: set[str] = field(default_factory=set)
    removed_roles: set[str] = field(default_factory=set)
    #: Whether the request replaces or clears `roles`, or removes roles without naming their values.
    all_roles: bool = False
    role_operations: list[Operation] = field(default_factory=list)

    def roles_after(self, document: Document, reader: Reader) -> set[str]:
        """Return the case-folded role names that the user's document would have after the request."""
        return roles_of(apply_readable(document, self.role_operations, reader))


def read_statement(method: str, body: Document, reader: Reader, kept: Document) -> UserStatement:
    """Return the changes that a request, valid or not, asks for in a user's `active` flag and roles.

    `kept` has the values that attributes get if a PUT omits them.
    """
    if method == "DELETE":
        return UserStatement(active=False, deletes=True)
    statement = UserStatement(stated_flag(method, body, reader, "active"))
    if statement.active is None and method != "PATCH" and "active" not in map(str.lower, body):
        statement.active = False if kept.get("active") is False else None
    statement.role_operations = stated_operations(method, body, reader, "roles", keep_omitted="roles" in kept)
    for operation in statement.role_operations:
        named = _named_roles(operation, reader)
        statement.all_roles |= operation.op == "replace" or not (named or operation.op == "add")
        if operation.op == "remove":
            statement.added_roles, statement.removed_roles = (
                statement.added_roles - named,
                statement.removed_roles | named,
            )
        else:
            statement.added_roles, statement.removed_roles = (
                statement.added_roles | named,
                statement.removed_roles - named,
            )
    return statement


def _named_roles(operation: Operation, reader: Reader) -> set[str]:
    """Return the case-folded role names that a PATCH operation on `roles` has in its filter or its value."""
    term = operation.filter
    if isinstance(term, Compare) and (term.path.lower(), term.op) == ("value", "eq") and term.value:
        return {fold(role_name(term.value))}
    with suppress(ScimError):
        return roles_of({"roles": reader.value(operation.chain[0], operation.value, "roles") or ()})
    return set()
