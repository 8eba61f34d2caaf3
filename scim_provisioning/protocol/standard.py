"""Load the standard schemas of RFC 7643, and a site's extension schemas, using scim2-models."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from .schema import Attribute, Schema

ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"

# Where this service differs from the RFC's sample schemas. /Schemas must describe what it really does.
_DIFFERENCES: dict[str, dict[str, Any]] = {
    "User.roles.value": {"packed": True},
    "User.groups.$ref": {"reference_types": ("Group",)},
    "EnterpriseUser.manager.value": {"required": False, "old_names": ("managerId",)},
    "EnterpriseUser.manager.$ref": {"required": False},
    "EnterpriseUser.manager.displayName": {"mutability": "readWrite"},
    "Group.displayName": {"uniqueness": "server"},
    "Group.members.display": {"mutability": "readOnly"},
}
_DESCRIPTIONS = {"User": "User Account", "EnterpriseUser": "Enterprise User", "Group": "Group"}
# OneLogin's enterprise template sends the URN of SCIM 1.
_ALIASES = {
    "EnterpriseUser": (
        "urn:scim:schemas:extension:enterprise:1.0",
        "urn:scim:schemas:extension:enterprise:2.0",
    )
}


@cache
def standard_schema(name: str) -> Schema:
    """Return the standard schema named "User", "EnterpriseUser" or "Group", as this service serves it."""
    # scim2_models is imported on first use, since it would add half a second to each management command.
    import scim2_models

    schema = _convert(getattr(scim2_models, name).to_schema())
    attributes = tuple(_adjust(each, name) for each in schema.attributes)
    return replace(
        schema, attributes=attributes, description=_DESCRIPTIONS[name], aliases=_ALIASES.get(name, ())
    )


def extension_schema(document: Mapping[str, Any]) -> Schema:
    """Return the Schema that an RFC 7643 §7 document defines, or raise ValueError if it is unsupported."""
    import scim2_models

    parsed = scim2_models.Schema.model_validate(dict(document))
    if not (parsed.id or "").lower().startswith("urn:") or not parsed.attributes:
        raise ValueError("a schema needs an id that is a URN, and at least one attribute")
    try:
        schema = _convert(parsed)
    except KeyError:
        raise ValueError("each attribute needs a name") from None
    for attribute in Attribute("", type="complex", children=schema.attributes).walk():
        if attribute.uniqueness != "none":
            raise ValueError(f"{attribute.name} asks for uniqueness, which extensions do not enforce")
    return schema


def _convert(parsed: Any) -> Schema:
    """Convert a schema of scim2-models into this package's Schema."""
    document = parsed.model_dump()
    return Schema(
        id=document["id"],
        name=document.get("name") or document["id"].rpartition(":")[2],
        description=document.get("description", ""),
        attributes=tuple(map(Attribute.from_document, document["attributes"])),
    )


def _adjust(attribute: Attribute, parent: str) -> Attribute:
    """Return a standard attribute with this service's differences from the RFC applied to it."""
    path = f"{parent}.{attribute.name}"
    children = tuple(_adjust(child, path) for child in attribute.children)
    return replace(attribute, children=children, **_DIFFERENCES.get(path, {}))
