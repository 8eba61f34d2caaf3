"""Read the valid parts of an invalid request, to find out which removals it asked for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from .body import UNSTORABLE, lower_keys
from .errors import ScimError
from .members import member_ids
from .operations import Operation, read_operations
from .patch import apply_patch
from .schema import Document, ResourceSchema
from .validation import Reader


def readable_document(body: Document, reader: Reader) -> Document:
    """Return the valid attributes of a POST or PUT body as a document, skipping the invalid ones."""
    document: Document = {}
    for key, value in _attributes(body, reader.schema):
        with suppress(ScimError):
            document |= reader.resource({key: value})
    return document


def readable_operations(body: Document, reader: Reader) -> list[Operation]:
    """Return the operations of a PATCH body, skipping those that cannot be parsed."""
    operations = []
    for message in islice(_single_operations(body, reader.schema), 10 * reader.limits.max_patch_operations):
        with suppress(ScimError):
            operations += read_operations(message, reader)
    return operations


def stated_flag(method: str, body: Document, reader: Reader, name: str) -> bool | None:
    """Return the last valid value that a request explicitly gives a top-level boolean attribute, or None."""
    if method != "PATCH":
        return readable_document(body, reader).get(name)
    stated = None
    for operation in readable_operations(body, reader):
        if operation.chain[0].name == name and operation.op != "remove":
            with suppress(ScimError):
                value = reader.value(operation.chain[0], operation.value, name)
                stated = stated if value is None else value
    return stated


def stated_operations(
    method: str, body: Document, reader: Reader, name: str, *, keep_omitted: bool = False
) -> list[Operation]:
    """Return the PATCH operations that a request, valid or not, amounts to for one top-level attribute.

    Invalid items are left out of list values. A PUT or POST gives one replace operation. If it omits the
    attribute, that operation clears it, or there is no operation if `keep_omitted` is true.
    """
    if (attribute := reader.schema.root.child(name)) is None:
        return []
    if method == "PATCH":
        operations = [each for each in readable_operations(body, reader) if each.chain[0].name == name]
    else:
        sent = [
            value
            for key, value in _attributes(body, reader.schema)
            if reader.schema.resolve(key) == [attribute]
        ]
        values = sent[-1:] or ([] if keep_omitted else [None])
        operations = [Operation("replace", (attribute,), value, name) for value in values]
    return [readable for each in operations if (readable := _without_faulty_entries(each, reader))]


def _without_faulty_entries(operation: Operation, reader: Reader) -> Operation | None:
    """Return a PATCH operation with the invalid items dropped from its list of values.

    Return None if an add or remove has no valid item, since a remove without items would clear the list.
    """
    attribute, entries = operation.chain[-1], []
    if not (attribute.multi and isinstance(operation.value, list) and operation.value):
        return operation
    for entry in operation.value:
        with suppress(ScimError):
            if attribute.name == "members":
                entries += [each for each in member_ids([entry]) if not UNSTORABLE.search(each)]
            elif replace(reader, keep_read_only=True).value(attribute, [entry], operation.path):
                entries.append(entry)
    return replace(operation, value=entries) if entries or operation.op == "replace" else None


def apply_readable(document: Document, operations: list[Operation], reader: Reader) -> Document:
    """Return the document with the operations applied in turn, skipping any that raises an error."""
    for operation in operations:
        with suppress(ScimError):
            document = apply_patch(document, [operation], reader)
    return document


def _attributes(partial: Document, schema: ResourceSchema, depth: int = 3) -> Iterator[tuple[str, Any]]:
    """Yield the names and values in a body, including those nested under the core schema's URN."""
    for key, value in partial.items():
        if depth and isinstance(value, dict) and schema.split(key) == []:  # Nested under the core's URN.
            yield from _attributes(value, schema, depth - 1)
        else:
            yield key, value


def _single_operations(body: Document, schema: ResourceSchema) -> Iterator[Document]:
    """Yield a separate PATCH body for each operation, or each attribute without a path, in a PATCH body.

    The valid ones can then be parsed even if others are invalid.
    """
    message = lower_keys(body)
    if "operations" not in message:
        yield from (
            {"schemas": message.get("schemas"), key: value} for key, value in _attributes(body, schema)
        )
        return
    entries = message["operations"]
    for sent in entries if isinstance(entries, list) else [entries]:
        entry = lower_keys(sent) if isinstance(sent, dict) else {}
        path, value = entry.get("path"), entry.get("value")
        whole = not path or (isinstance(path, str) and (not path.strip() or schema.split(path) == []))
        if whole and isinstance(value, dict):
            parts = _attributes(value, schema)
            yield from ({"Operations": {**entry, "path": None, "value": {key: item}}} for key, item in parts)
        else:
            yield {"Operations": entry}
