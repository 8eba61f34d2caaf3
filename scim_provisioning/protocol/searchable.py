"""Build the search form of a document, which SQL filters and sorts: flat, with its text case-folded.

Its keys are lower-case paths. A multi-valued attribute is a list of flat objects, with the primary entry
first. A case-exact value is also stored case-folded, under its path followed by a tilde.
"""

from typing import Any

from .schema import Attribute, Document
from .values import comparable, fold


def searchable(parent: Attribute, document: Document, prefix: str = "") -> Document:
    """Return a flat copy of a document, with case-folded text and no secrets, for SQL to filter and sort."""
    flat: Document = {}
    for name, value in document.items():
        attribute = parent.child(name)
        if attribute is None or attribute.secret or value is None:
            continue
        key = prefix + name.lower()
        if attribute.multi:
            entries = sorted(value, key=lambda entry: not (isinstance(entry, dict) and entry.get("primary")))
            flat[key] = [_entry(attribute, entry) for entry in entries]
        elif isinstance(value, dict):
            flat.update(searchable(attribute, value, key + "."))
        elif not isinstance(value, list):
            flat.update(_scalar(attribute, key, value))
    return flat


def _entry(attribute: Attribute, entry: Any) -> Document:
    """Return one item of a multi-valued attribute as a flat dictionary, for SQL filters to search."""
    return searchable(attribute, entry) if isinstance(entry, dict) else _scalar(attribute, "value", entry)


def _scalar(attribute: Attribute, key: str, value: Any) -> Document:
    """Return a dictionary that stores one simple value under `key`, normalised for SQL filters and sorting.

    Case-exact text also gets a case-folded copy, under `key` followed by a tilde.
    """
    flat = {key: comparable(attribute, value)}
    if attribute.case_exact and isinstance(value, str):
        flat[key + "~"] = fold(value)
    return flat
