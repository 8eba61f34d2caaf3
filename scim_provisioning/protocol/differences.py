"""Compare two documents."""

from typing import Any

from .schema import Document


def changes_between(before: Document | None, after: Document | None) -> dict[str, tuple[Any, Any]]:
    """Map the path of each value that differs to its old and new value. Lists count as one value."""
    old, new = _flatten(before or {}), _flatten(after or {})
    return {path: (old.get(path), new.get(path)) for path in old | new if old.get(path) != new.get(path)}


def _flatten(document: Document, prefix: str = "") -> Document:
    flat = {}
    for name, value in document.items():
        if isinstance(value, dict):
            flat.update(_flatten(value, prefix + name + (":" if name.lower().startswith("urn:") else ".")))
        else:
            flat[prefix + name] = value
    return flat
