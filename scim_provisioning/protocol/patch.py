"""Apply PATCH operations to a document (RFC 7644 §3.5.2)."""

from dataclasses import replace
from typing import Any

import orjson

from .errors import InvalidValue, Mutability, NoTarget
from .matching import comparison_value, entry_from_filter, predicate
from .operations import Operation
from .quirks import apply_quirks
from .schema import Attribute, Document, descend
from .validation import Reader, keep_one_primary
from .values import comparable


def apply_patch(
    document: Document,
    operations: list[Operation],
    reader: Reader,
    *,
    own_id: object = None,
    ignore_read_only: bool = False,
) -> Document:
    """Return a copy of the document with the PATCH operations applied.

    A path that names a read-only attribute raises Mutability, unless `ignore_read_only` is true or the
    operation only sets `id` to `own_id`.
    """
    result: Document = orjson.loads(orjson.dumps(document))
    for operation in operations:
        head = operation.chain[0]
        if any(attribute.mutability == "readOnly" for attribute in operation.chain):
            repeats_id = head.name == "id" and operation.value == own_id
            if operation.explicit and not ignore_read_only and not repeats_id:
                raise Mutability(f"{operation.path} is read-only. Leave it out.")
        elif operation.op == "remove" and head.required and len(operation.chain) == 1 and not head.multi:
            raise Mutability(f"{operation.path} is required, so it cannot be removed. Replace it instead.")
        else:
            _apply(result, operation, 0, reader)
    return result


def _apply(parent: Document, operation: Operation, depth: int, reader: Reader) -> None:
    """Apply a PATCH operation in place to `parent`, a document or an object nested in it.

    `depth` is the index, in the operation's path, of the attribute that `parent` contains.
    """
    attribute = operation.chain[depth]
    present = parent.get(attribute.name)
    last = depth == len(operation.chain) - 1
    value: Any
    if operation.filter and depth == operation.filtered and not attribute.multi:
        if present is None or not predicate(attribute, operation.filter)(present):
            if operation.op == "replace":
                raise NoTarget(f"The value of {attribute.name} does not match the path's filter.")
            if operation.op == "remove":
                return
        elif operation.op == "remove" and operation.chain[-1].name == "value":
            last = True  # The attribute is meaningless without `value`, so all of it is removed.
        if not last and operation.chain[depth + 1].name == "value" and _is_reference(attribute):
            whole = None if operation.value is None else {"value": operation.value}
            operation, last = replace(operation, value=whole), True
    if attribute.multi and (not last or depth == operation.filtered):
        value = _change_entries(present or [], operation, depth, reader) or None
    elif not last:
        value = present if isinstance(present, dict) else {}
        _apply(value, operation, depth + 1, reader)
        value = value or None
    elif attribute.multi:
        value = _change_list(present or [], attribute, operation, reader) or None
    elif operation.op == "remove":
        value = None
    else:
        value = _change_single(present, attribute, operation, reader)
    if value is None:
        parent.pop(attribute.name, None)
    else:
        parent[attribute.name] = value


def _is_reference(attribute: Attribute) -> bool:
    """Return whether the attribute refers to another resource, as `manager` does."""
    return attribute.child("$ref") is not None and not attribute.free_form


def _change_single(present: Any, attribute: Attribute, operation: Operation, reader: Reader) -> Any:
    """Return the new value of a single-valued attribute after an add or replace operation."""
    sent = apply_quirks(attribute, operation.value)
    if attribute.type != "complex" or not isinstance(sent, dict):
        return reader.entry(attribute, sent, operation.path)
    if attribute.free_form and operation.op == "replace":
        return reader.entry(attribute, sent, operation.path)
    merged = dict(present or {})
    if _is_reference(attribute):
        # The old manager's other sub-attributes, such as displayName, must not be kept for a new one.
        target = (reader.entry(attribute, sent, operation.path) or {}).get("value", merged.get("value"))
        if target == "":
            return None
        merged = merged if target == merged.get("value") else {}
    return _merge(merged, attribute, sent, operation, reader) or None


def _merge(
    entry: Document, attribute: Attribute, sent: Document, operation: Operation, reader: Reader
) -> Document:
    """Apply a PATCH's sub-attribute values to the object `entry`, in place, and return that object.

    Sub-attributes that were not sent keep their values. Unknown and read-only ones are skipped.
    """
    for key, value in sent.items():
        chain = descend(attribute, key.split(".") if attribute.is_extension else [key])
        path = f"{operation.path}.{key}"
        if chain is None:
            reader.ignored += [path] if key != "schemas" else []
        elif not any(child.mutability == "readOnly" for child in chain):
            _apply(entry, Operation(operation.op, tuple(chain), value, path), 0, reader)
    return entry


def _change_list(entries: list[Any], attribute: Attribute, operation: Operation, reader: Reader) -> list[Any]:
    """Return a multi-valued attribute's new list after a PATCH add, remove or replace that has no filter."""
    if operation.op == "remove" and operation.value is None:
        return []
    value = operation.value
    if isinstance(value, str) and (operation.op == "remove" or (operation.op == "add" and entries)):
        value = [value]  # A bare string is marked primary only if it becomes the list's only entry.
    sent = (
        replace(reader, keep_read_only=operation.op == "remove").value(attribute, value, operation.path) or []
    )
    if operation.op == "replace":
        return sent
    known = {_entry_identity(attribute, entry): entry for entry in entries}
    if operation.op == "remove":
        if value and not sent:
            raise InvalidValue(f"The value names nothing to remove from {operation.path}.")
        return [
            entry for entry in entries if not any(_entry_matches(attribute, entry, each) for each in sent)
        ]
    touched = []
    for entry in sent:
        existing = known.setdefault(_entry_identity(attribute, entry), entry)
        if existing is entry and (isinstance(entry, dict) or entry not in entries):
            entries.append(entry)
        elif isinstance(existing, dict):
            existing.update(entry)
        touched.append(existing)
    reader.check_length(entries, operation.path)
    keep_one_primary(entries, touched)
    return entries


def _entry_identity(attribute: Attribute, entry: Any) -> Any:
    """Return a hashable key for an item of a multi-valued attribute, the same for duplicate items."""
    if not isinstance(entry, dict):
        return comparable(attribute, entry)
    named = {key: entry[key] for key in ("value", "type") if key in entry} if "value" in entry else entry
    parts = {key: _comparable_part(attribute, key, value) for key, value in named.items() if key != "primary"}
    return orjson.dumps(parts, option=orjson.OPT_SORT_KEYS)


def _comparable_part(attribute: Attribute, name: str, value: Any) -> Any:
    """Return a sub-attribute's value normalised for comparing list items, for example case-folded."""
    child = attribute.child(name)
    return value if child is None or isinstance(value, dict | list) else comparison_value(child, value)


def _entry_matches(attribute: Attribute, entry: Any, pattern: Any) -> bool:
    """Return whether a stored list item matches `pattern`, an item in the value of a PATCH remove."""
    if not isinstance(entry, dict):
        return bool(comparable(attribute, entry) == comparable(attribute, pattern))
    # An entry such as a role is matched by its value, even if its display name has changed.
    if "value" in pattern:
        names = ["value", *({"type"} & pattern.keys() & entry.keys())]
    else:
        names = (
            ["id"] if "id" in pattern else [name for name in pattern if pattern[name] != ""] or list(pattern)
        )
    return all(
        name in entry
        and _comparable_part(attribute, name, entry[name]) == _comparable_part(attribute, name, pattern[name])
        for name in names
    )


def _change_entries(entries: list[Any], operation: Operation, depth: int, reader: Reader) -> list[Any]:
    """Apply a PATCH operation to the list items that its path's filter selects, and return the new list.

    Without a filter, all items are selected. If none matches, an add or replace creates an item from the
    filter's values where it can, and otherwise raises NoTarget.
    """
    attribute, rest = operation.chain[depth], operation.chain[depth + 1 :]
    term = operation.filter if depth == operation.filtered else None
    chosen = list(filter(predicate(attribute, term), entries)) if term else list(entries)
    from_filter = entry_from_filter(attribute, term) if term else {}
    if operation.op == "remove" and not term and operation.value is not None:
        # A remove of `roles.value` that has a value removes only the entries with that value.
        name, sent = rest[0].name, operation.value if isinstance(operation.value, list) else [operation.value]
        patterns = [
            reader.entry(attribute, v if isinstance(v, dict) else {name: v}, operation.path) for v in sent
        ]
        chosen = [
            entry
            for entry in chosen
            if any(_entry_matches(attribute, entry, each) for each in patterns if each)
        ]
    clears = operation.op == "remove" or operation.value is None
    # An entry is meaningless without `value`, so clearing that removes the whole entry.
    if clears and (not rest or rest[0].name == "value"):
        removed = set(map(id, chosen))
        return [entry for entry in entries if id(entry) not in removed]
    if not chosen and not clears:
        # Entra ID fills in a missing address through the filter on its type.
        creatable = from_filter is not None and (
            operation.op == "add" or from_filter.keys() <= {"type", "primary"}
        )
        if not creatable or attribute.type != "complex":
            raise NoTarget(f"No value of {attribute.name} matches the path's filter. Add one instead.")
        untyped = [entry for entry in entries if not entry.get("type")]
        if (
            len(untyped) == 1
            and "value" not in (from_filter or {})
            and str((from_filter or {}).get("type")).lower() == "work"
        ):
            # Entra ID calls the main address "work" even if it created that address without a type.
            chosen = untyped
            chosen[0].update(from_filter or {})
        else:
            chosen = [dict(from_filter or {})]
            entries = [*entries, *chosen]
            reader.check_length(entries, operation.path)
    if attribute.type != "complex":
        value = reader.value(replace(attribute, multi=False), operation.value, operation.path)
        return [each for entry in entries if (each := value if entry in chosen else entry) is not None]
    for entry in chosen:
        if rest:
            _apply(entry, operation, depth + 1, reader)
            continue
        sent = apply_quirks(replace(attribute, multi=False), operation.value)
        if not isinstance(sent, dict):
            raise InvalidValue(f"{operation.path} must be an object.")
        if operation.op == "replace":
            entry.clear()
            entry.update(from_filter or {})
        _merge(entry, attribute, sent, operation, reader)
    keep_one_primary(entries, chosen)
    return [entry for entry in entries if entry]
