"""Find the differences between two SCIM documents."""

from typing import Any

from .schema import Document


def changes_between(before: Document | None, after: Document | None) -> dict[str, tuple[Any, Any]]:
    """Return the old and new value of each attribute that differs between two documents, by its path.

    A list is compared as one value.
    """
    old, new = _flatten(before or {}), _flatten(after or {})
    return {path: (old.get(path), new.get(path)) for path in old | new if old.get(path) != new.get(path)}


def _flatten(document: Document, prefix: str = "") -> Document:
    """Return a document's nested values in one dictionary, by paths such as `name.givenName`."""
    flat = {}
    for name, value in document.items():
        if isinstance(value, dict):
            flat.update(_flatten(value, prefix + name + (":" if name.lower().startswith("urn:") else ".")))
        else:
            flat[prefix + name] = value
    return flat
