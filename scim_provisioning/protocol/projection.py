"""Select the attributes of a response, by `attributes`, `excludedAttributes` and the schema's `returned`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from .schema import Attribute, Document, ResourceSchema

# Lower-case names, each with its selected sub-attributes. An empty dict selects the whole attribute.
Tree = dict[str, "Tree"]


@dataclass
class Batches:
    """A list in a response that is produced in batches, because it may be too long to fit in memory."""

    parts: Iterable[list[Any]]


class Projection:
    """The attributes that a client asked to have included in, or excluded from, a response."""

    def __init__(self, schema: ResourceSchema, attributes: Iterable[str] = (), excluded: Iterable[str] = ()):
        self.schema = schema
        attributes = list(attributes)
        self._only = _tree(schema, attributes) if attributes else None
        self._without = _tree(schema, excluded)

    def names(self, name: str) -> bool:
        """Return whether the client listed this top-level attribute, or a part of it, in `attributes`."""
        return self._only is not None and name.lower() in self._only

    def wants(self, name: str) -> bool:
        """Return whether the client's selection includes any part of this top-level attribute."""
        return (self._only is None or self.names(name)) and self._without.get(name.lower()) != {}

    def apply(self, document: Document) -> Document:
        """Return the document with only the selected attributes, and with its `schemas` added."""
        if self._only is not None or self._without or self.schema.has_on_request:
            document = _select(self.schema.root, document, self._only, self._without)
        return {"schemas": self.schema.urns_in(document), **document}


def _tree(schema: ResourceSchema, paths: Iterable[str]) -> Tree:
    """Return attribute paths as a tree of nested dictionaries of lower-case names."""
    tree: Tree = {}
    # The longest paths come first, so that `name` overrides `name.givenName`.
    for names in sorted((schema.split(path.partition("[")[0]) for path in paths), key=len, reverse=True):
        for head in [names] if names else [[attribute.name] for attribute in schema.core.attributes]:
            branch = tree
            for name in head[:-1]:
                branch = branch.setdefault(name.lower(), {})
            branch[head[-1].lower()] = {}
    return tree


def _select(parent: Attribute | None, document: Document, only: Tree | None, without: Tree) -> Document:
    """Return a copy of a JSON object with only the attributes that the client selected for the response.

    `only` is the tree of requested names, or None for the default ones. `without` is the tree of excluded
    names. An attribute that the schema marks `returned: always` is always kept.
    """
    kept = {}
    for name, value in document.items():
        attribute, key = parent.child(name) if parent else None, name.lower()
        returned = attribute.returned if attribute else "default"
        if returned == "always":
            kept[name] = value
        elif (returned != "request" if only is None else key in only) and without.get(key) != {}:
            narrowed = _narrow(attribute, value, (only or {}).get(key) or None, without.get(key, {}))
            if narrowed != {} or value == {}:
                kept[name] = narrowed
    return kept


def _narrow(attribute: Attribute | None, value: Any, only: Tree | None, without: Tree) -> Any:
    """Return an attribute's value with only the selected sub-attributes, in each entry if it is a list."""
    if isinstance(value, dict):
        return _select(attribute, value, only, without)
    if isinstance(value, list):
        return [each for entry in value if (each := _narrow(attribute, entry, only, without)) != {}]
    if isinstance(value, Batches):
        parts: Iterator[list[Any]] = (_narrow(attribute, part, only, without) for part in value.parts)
        return Batches(parts)
    return value
