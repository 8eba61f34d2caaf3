"""Parse the body of a PATCH request into operations that each target one attribute."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from .body import lower_keys
from .errors import InvalidPath, InvalidSyntax, InvalidValue, NoTarget, TooLarge, quoted
from .filters import Filter, parse_path
from .schema import Attribute, Document, descend
from .validation import Reader


@dataclass(frozen=True)
class Operation:
    """One add, remove or replace operation of a PATCH, with its path resolved against the schema."""

    op: str
    #: The attributes from the resource down to the target.
    chain: tuple[Attribute, ...]
    value: Any
    path: str
    #: The path's filter. It selects values of the attribute `chain[filtered]`, which may be single-valued.
    filter: Filter | None = None
    filtered: int = -1
    #: Whether the client named the target in `path`, rather than as a key of a partial resource.
    explicit: bool = True


class _UnknownPath(InvalidPath):
    """The error for PATCH paths that name no attribute of the schema."""

    def __init__(self, paths: list[str]) -> None:
        super().__init__(f"The path {quoted(paths[0])} names no attribute. See /Schemas.")
        self.paths = paths


def read_operations(body: Document, reader: Reader) -> list[Operation]:
    """Parse the body of a PATCH into a list of operations, or raise a ScimError.

    A body without `Operations` is read as a partial resource.
    """
    message = lower_keys(body)
    if "operations" not in message:
        # In SCIM 1.1, a list in a partial resource adds to the stored one.
        op = "add" if "urn:scim:schemas:core:1.0" in str(message.get("schemas")) else "replace"
        return [part for each in _from_partial_resource(op, body, reader) for part in _split_deletions(each)]
    entries = message["operations"]
    entries = [entries] if isinstance(entries, dict) else entries
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InvalidSyntax("Operations must be a list of objects, each with an op.")
    operations: list[Operation] = []
    skipped: list[_UnknownPath] = []
    for entry in entries:
        try:
            read = list(_read(lower_keys(entry), reader))
        except _UnknownPath as error:
            if not reader.skip_unknown_paths:
                raise
            skipped, read = [*skipped[:1], error], []
            reader.ignored += error.paths
        for operation in read:
            operations += _split_deletions(operation)
            if len(operations) > reader.limits.max_patch_operations:
                limit = reader.limits.name("max_patch_operations")
                raise TooLarge(f"There are more Operations than {limit}. Send them in parts.")
    if skipped and all(operation.chain[0].mutability == "readOnly" for operation in operations):
        raise skipped[0]  # Reporting success when nothing was understood would hide a fault.
    return operations


def _read(entry: Document, reader: Reader) -> Iterator[Operation]:
    """Validate one entry of `Operations`, and yield an operation for each attribute that it targets."""
    op, path = str(entry.get("op")).strip().lower(), entry.get("path")
    if op not in ("add", "remove", "replace"):
        raise InvalidSyntax("op must be add, remove or replace.")
    if path is not None and not isinstance(path, str):
        raise InvalidPath("path must be text, such as name.givenName.")
    if op != "remove" and "value" not in entry:
        raise InvalidValue(f"The operation {op} needs a value.")
    value = entry.get("value")
    if not path or not path.strip() or reader.schema.split(path) == []:
        if op == "remove":
            raise NoTarget("A remove operation needs a path.")
        yield from _from_partial_resource(op, value, reader)
    elif path.lower() != "schemas":
        operation = _resolve(op, path, value, reader, explicit=True)
        if operation is None:
            raise _UnknownPath([path])
        yield operation


def _split_deletions(operation: Operation) -> list[Operation]:
    """Return a PATCH operation as a remove and an add if it marks list items for deletion, or else unchanged.

    The result is a list. SCIM 1.1 marks the items to remove with `"operation": "delete"`. They must never be
    added.
    """

    def is_marked_deleted(entry: Any) -> bool:
        return (
            isinstance(entry, dict)
            and str(entry.get("operation") or entry.get("Operation")).lower() == "delete"
        )

    entries = operation.value if isinstance(operation.value, list) else [operation.value]
    deleted = (
        list(filter(is_marked_deleted, entries))
        if operation.chain[-1].multi and operation.op != "remove"
        else []
    )
    if not deleted:
        return [operation]
    rest = [entry for entry in entries if not is_marked_deleted(entry)]
    return [replace(operation, op="remove", value=deleted), replace(operation, op="add", value=rest)]


def _from_partial_resource(op: str, value: Any, reader: Reader) -> Iterator[Operation]:
    """Yield a PATCH operation for each known attribute in an object that was sent without a path.

    Unknown attributes are noted as ignored. They raise InvalidPath if the object has no writable attribute.
    """
    if not isinstance(value, dict):
        raise InvalidValue("Without a path, value must be an object of attributes.")
    unknown, understood = [], False
    for key in value:
        if reader.schema.split(key) == []:
            understood = True
            yield from _from_partial_resource(op, value[key], reader)
        elif operation := _resolve(op, key, value[key], reader, explicit=False):
            understood |= operation.chain[0].mutability != "readOnly"
            yield operation
        elif key.lower() != "schemas":
            unknown.append(key)
    # An unknown attribute beside `active: false` must not stop the deactivation. But reporting success when
    # nothing was understood would hide a fault.
    if unknown and not understood:
        raise _UnknownPath(unknown)
    reader.ignored += unknown


def _resolve(op: str, text: str, value: Any, reader: Reader, *, explicit: bool) -> Operation | None:
    """Return the `Operation` for a PATCH's op, path and value, or None if the schema has no such path."""
    chain = reader.schema.resolve(text.partition("[")[0].strip())
    if not chain:
        return None
    if "[" not in text:
        return Operation(op, tuple(chain), value, text, explicit=explicit)
    path = parse_path(text, reader.limits)
    rest = descend(chain[-1], path.sub_attribute.split(".") if path.sub_attribute else [])
    if rest is None:
        return None
    name = ".".join(attribute.name for attribute in (*chain, *rest))
    return Operation(op, (*chain, *rest), value, name, path.filter, len(chain) - 1, explicit)
