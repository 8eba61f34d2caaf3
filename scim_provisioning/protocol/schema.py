"""SCIM attributes and schemas, and the look-up of an attribute by its path (RFC 7643 §2 and §7)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

Document = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Attribute:
    """The definition of one SCIM attribute or sub-attribute (RFC 7643 §7)."""

    name: str
    type: str = "string"
    multi: bool = False
    required: bool = False
    case_exact: bool = False
    mutability: str = "readWrite"
    returned: str = "default"
    uniqueness: str = "none"
    description: str = ""
    canonical_values: tuple[Any, ...] = ()
    reference_types: tuple[str, ...] = ()
    children: tuple[Attribute, ...] = ()
    aliases: tuple[str, ...] = ()
    #: Other names that are accepted for this attribute, but are not listed in /Schemas.
    old_names: tuple[str, ...] = ()
    is_extension: bool = False
    #: The sub-attribute that is set when a client sends a plain value instead of an object.
    bare: str = "value"
    #: Whether the text may be a JSON object with the real value inside.
    packed: bool = False
    #: Whether co, sw and ew ignore letter case although the attribute is case-exact.
    loose_parts: bool = False

    @cached_property
    def free_form(self) -> bool:
        """Return whether the attribute accepts any sub-attributes, instead of only declared ones."""
        return self.type == "any" or (self.type == "complex" and not self.children)

    @cached_property
    def secret(self) -> bool:
        """Return whether the attribute is write-only or never returned."""
        return self.returned == "never" or self.mutability == "writeOnly"

    @cached_property
    def contains_secret(self) -> bool:
        """Return whether any sub-attribute, at any depth, is secret."""
        return any(child.secret for child in self.walk())

    @cached_property
    def _by_name(self) -> dict[str, Attribute]:
        return {
            name.lower(): child
            for child in self.children
            for name in (child.name, *child.aliases, *child.old_names)
        }

    def child(self, name: str) -> Attribute | None:
        """Return the sub-attribute with this name or alias, in any letter case, or None."""
        return Attribute(name, type="any") if self.free_form else self._by_name.get(name.lower())

    def walk(self) -> Iterator[Attribute]:
        """Yield the attribute's sub-attributes at every depth."""
        for child in self.children:
            yield child
            yield from child.walk()

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Attribute:
        """Return an `Attribute` built from its JSON definition in a SCIM schema (RFC 7643 §7)."""
        return cls(
            name=document["name"],
            type=document.get("type", "string"),
            multi=document.get("multiValued", False),
            required=document.get("required", False),
            case_exact=document.get("caseExact", False),
            mutability=document.get("mutability", "readWrite"),
            returned=document.get("returned", "default"),
            uniqueness=document.get("uniqueness", "none"),
            description=document.get("description", ""),
            canonical_values=tuple(document.get("canonicalValues", ())),
            reference_types=tuple(document.get("referenceTypes", ())),
            children=tuple(map(cls.from_document, document.get("subAttributes", ()))),
        )

    def to_documents(self) -> list[Document]:
        """Return the attribute's definitions for /Schemas: one for its name, and one for each alias."""
        optional = {
            "description": self.description,
            "canonicalValues": list(self.canonical_values),
            "referenceTypes": list(self.reference_types),
            "subAttributes": [entry for child in self.children for entry in child.to_documents()],
        }
        return [
            {
                "name": name,
                "type": self.type,
                "multiValued": self.multi,
                "required": self.required and name == self.name,
                "caseExact": self.case_exact,
                "mutability": self.mutability,
                "returned": self.returned,
                "uniqueness": self.uniqueness,
                **{key: value for key, value in optional.items() if value},
            }
            for name in (self.name, *self.aliases)
        ]


@dataclass(frozen=True, eq=False)
class Schema:
    """A SCIM schema: a URN, a name and a list of attributes."""

    id: str
    name: str
    attributes: tuple[Attribute, ...]
    description: str = ""
    aliases: tuple[str, ...] = ()

    def to_document(self) -> Document:
        return {
            "id": self.id,
            "name": self.name,
            "description": self.description or self.name,
            "attributes": [entry for attribute in self.attributes for entry in attribute.to_documents()],
        }


ID = Attribute("id", case_exact=True, mutability="readOnly", returned="always")
EXTERNAL_ID = Attribute("externalId", case_exact=True)
META = Attribute(
    "meta",
    type="complex",
    mutability="readOnly",
    children=(
        Attribute("resourceType", case_exact=True, mutability="readOnly"),
        Attribute("created", type="dateTime", mutability="readOnly"),
        Attribute("lastModified", type="dateTime", mutability="readOnly"),
        Attribute("location", type="reference", case_exact=True, mutability="readOnly"),
        Attribute("version", case_exact=True, mutability="readOnly"),
    ),
)


class ResourceSchema:
    """All the attributes of one resource type: the common ones, its core schema's and its extensions'."""

    def __init__(
        self,
        core: Schema,
        extensions: tuple[Schema, ...] = (),
        common: tuple[Attribute, ...] = (ID, EXTERNAL_ID, META),
    ) -> None:
        self.core = core
        self.extensions = extensions
        # In a document, an extension looks like a complex attribute that is named by its URN.
        self._extension_attributes = tuple(
            Attribute(extension.id, type="complex", children=extension.attributes, is_extension=True)
            for extension in extensions
        )
        self.root = Attribute(
            core.name, type="complex", children=(*common, *core.attributes, *self._extension_attributes)
        )
        prefixes: list[tuple[str, list[str]]] = [(urn.lower(), []) for urn in (core.id, *core.aliases)]
        prefixes += [(urn.lower(), [each.id]) for each in extensions for urn in (each.id, *each.aliases)]
        self._prefixes = sorted(prefixes, key=lambda prefix: -len(prefix[0]))
        self.urns = frozenset(urn for urn, _ in prefixes)
        self.secret_names = frozenset(each.name.lower() for each in self.root.walk() if each.secret)
        self.has_on_request = any(each.returned == "request" for each in self.root.walk())

    def split(self, path: str) -> list[str]:
        """Split an attribute path into a list of names, starting with the URN if it is in an extension.

        The core schema's URN is dropped, so that URN alone gives an empty list.
        """
        lowered = path.lower()
        for urn, head in self._prefixes:
            if lowered == urn:
                return list(head)
            if lowered.startswith(urn) and path[len(urn)] in ":.":
                return [*head, *path[len(urn) + 1 :].split(".")]
        names = path.split(".")
        if self.root.child(names[0]) is None:
            # Entra ID writes `manager` without its URN.
            candidates = [extension for extension in self._extension_attributes if extension.child(names[0])]
            if len(candidates) == 1:
                return [candidates[0].name, *names]
        return names

    def resolve(self, path: str) -> list[Attribute] | None:
        """Return the `Attribute` for each part of a path such as `name.givenName`, or None if unknown."""
        return descend(self.root, self.split(path))

    def urns_in(self, document: Document) -> list[str]:
        """Return the URNs of the core schema and of each extension that the document uses."""
        return [self.core.id, *(extension.id for extension in self.extensions if extension.id in document)]


def descend(parent: Attribute, names: list[str]) -> list[Attribute] | None:
    """Follow a list of names down from the attribute `parent`, and return the sub-attribute for each name.

    Return None if a name is unknown.
    """
    chain = []
    for name in names:
        child = parent.child(name) if name else None
        if child is None:
            return None
        chain.append(parent := child)
    return chain
