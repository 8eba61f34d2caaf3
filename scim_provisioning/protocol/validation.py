"""Validate what a client sent, and convert it to a canonical document: known names, right types, no nulls."""

from dataclasses import dataclass, field
from typing import Any

from .errors import InvalidValue, Mutability
from .limits import Limits
from .quirks import apply_quirks
from .schema import Attribute, Document, ResourceSchema
from .values import read_scalar


@dataclass
class Reader:
    """A validator that converts request bodies to a SCIM schema's attribute names and types.

    It skips the names that the schema does not have, and collects them in `ignored`.
    """

    schema: ResourceSchema
    limits: Limits
    ignored: list[str] = field(default_factory=list)
    #: Whether an unknown PATCH path is ignored, provided that the request has another usable operation.
    skip_unknown_paths: bool = False
    #: Whether read-only sub-attributes are kept. A remove may name its entries by a read-only id.
    keep_read_only: bool = False

    def resource(self, body: Document) -> Document:
        """Validate the body of a POST or PUT, and return it with the schema's attribute names and types.

        Nulls, and unknown and read-only attributes, are left out. An invalid value raises InvalidValue.
        """
        document: Document = {}
        for key, value in body.items():
            if key.lower() == "schemas":
                urns = value if isinstance(value, list) else [value]
                self.ignored += [u for u in urns if isinstance(u, str) and u.lower() not in self.schema.urns]
                continue
            direct = self.schema.root.child(key)
            chain = [direct] if direct else self.schema.resolve(key)
            if chain == [] and isinstance(value, dict):
                document.update(self.resource(value))  # Core attributes nested under their own URN.
            elif not chain or any(attribute.multi for attribute in chain[:-1]):
                self.ignored.append(key)
            elif not any(attribute.mutability == "readOnly" for attribute in chain):
                _set_nested(document, chain, self.value(chain[-1], value, key))
        return document

    def value(self, attribute: Attribute, value: Any, path: str) -> Any:
        """Validate and return the whole value of an attribute, or None if it is null or an empty list."""
        if isinstance(value, str) and attribute.type == "string" and not attribute.multi:
            return value
        value = apply_quirks(attribute, value)
        if value is None or not attribute.multi:
            return self.entry(attribute, value, path)
        self.check_length(value, path)
        entries = [entry for item in value if (entry := self.entry(attribute, item, path)) is not None]
        keep_one_primary(entries, entries)
        return entries or None

    def entry(self, attribute: Attribute, value: Any, path: str) -> Any:
        """Validate and return a single value of an attribute, or one entry of a multi-valued one."""
        if value is None:
            return None
        if attribute.type != "complex":
            return read_scalar(attribute, value, path)
        if not isinstance(value, dict):
            raise InvalidValue(f"{path} must be {'a list of objects' if attribute.multi else 'an object'}.")
        entry = {}
        for key, item in value.items():
            child = attribute.child(key)
            if child is None:
                if key != "schemas":
                    self.ignored.append(f"{path}.{key}")
            elif child.mutability != "readOnly" or self.keep_read_only:
                cleaned = self.value(child, item, f"{path}.{key}")
                if cleaned is not None:
                    entry[child.name] = cleaned
        return entry or None

    def check_length(self, entries: list[Any], path: str) -> None:
        """Raise InvalidValue if a list has more entries than MAX_LIST_VALUES."""
        if len(entries) > self.limits.max_list_values:
            raise InvalidValue(f"{path} has more values than {self.limits.name('max_list_values')}.")


def _set_nested(document: Document, chain: list[Attribute], value: Any) -> None:
    """Set a value in a document at the path `chain`, merging it with any object that is already there."""
    if value is None:
        return
    for attribute in chain[:-1]:
        if not isinstance(document.get(attribute.name), dict):
            document[attribute.name] = {}
        document = document[attribute.name]
    present = document.get(chain[-1].name)
    both_objects = isinstance(present, dict) and isinstance(value, dict)
    document[chain[-1].name] = present | value if both_objects else value


def keep_one_primary(entries: list[Any], preferred: list[Any]) -> None:
    """Leave only one item of a list marked `primary`: the first of `preferred` that is marked so.

    The other items are changed in place. Nothing changes if no item of `preferred` is primary. RFC 7643 §2.4
    allows at most one primary item.
    """
    winner = next((e for e in preferred if isinstance(e, dict) and e.get("primary") is True), None)
    if winner is not None:
        for entry in entries:
            if entry is not winner and entry.get("primary") is True:
                entry["primary"] = False


def check_document(parent: Attribute, document: Document, before: Document | None, path: str = "") -> None:
    """Raise a ScimError if a document lacks a required value or changes an immutable one.

    A value that was already missing in `before` may stay missing, so that a rule added later cannot block a
    deactivation.
    """
    for attribute in parent.children:
        value = document.get(attribute.name)
        old = before.get(attribute.name) if before else None
        if value == old and (before is not None or not attribute.required):
            continue
        name = path + attribute.name
        blank = value is None or (isinstance(value, str) and not value.strip())
        if attribute.required and blank and attribute.mutability != "readOnly":
            raise InvalidValue(f"{name} is required. Send a value for it.")
        if attribute.mutability == "immutable" and old is not None:
            raise Mutability(f"{name} cannot be changed once it is set.")
        if attribute.children and value is not None:
            for entry in value if attribute.multi else [value]:
                check_document(attribute, entry, None if attribute.multi else old, name + ".")


def without_secrets(parent: Attribute, document: Document) -> Document:
    """Return a copy of the document without its secret attributes, so that they are not stored."""
    kept = {}
    for name, value in document.items():
        attribute = parent.child(name)
        if attribute is not None and attribute.secret:
            continue
        if attribute is not None and attribute.contains_secret:
            entries = [without_secrets(attribute, entry) for entry in (value if attribute.multi else [value])]
            if not any(entries):
                continue
            value = entries if attribute.multi else entries[0]
        kept[name] = value
    return kept
