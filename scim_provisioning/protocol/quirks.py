"""Convert the non-standard values that connectors send into the RFC's forms, for every kind of provider."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .schema import Attribute


class Quirk(NamedTuple):
    """A rule for one non-standard way in which SCIM clients send a value.

    It has a function that detects the form, and one that converts it to the RFC's.
    """

    applies: Callable[[Attribute, Any], bool]
    normalise: Callable[[Attribute, Any], Any]


def _is_bare(attribute: Attribute, value: Any) -> bool:
    """Return whether a string or integer was sent for an attribute that expects an object with a `value`."""
    return (
        (isinstance(value, str) or type(value) is int)
        and not attribute.free_form
        and not attribute.is_extension
        and attribute.child(attribute.bare) is not None
    )


QUIRKS = (
    # Entra ID wraps a single value, such as the manager, in a list.
    Quirk(
        lambda attribute, value: (
            not attribute.multi and attribute.type != "any" and type(value) is list and len(value) <= 1
        ),
        lambda attribute, value: value[0] if value else None,
    ),
    # Entra ID clears the manager with an empty string.
    Quirk(
        lambda attribute, value: value == "" and attribute.type == "complex",
        lambda attribute, value: None,
    ),
    # OneLogin sends a manager with empty values for somebody who has none.
    Quirk(
        lambda attribute, value: (
            type(value) is dict
            and value.get("managerId") == ""
            and not any(value.values())
            and not attribute.free_form
        ),
        lambda attribute, value: None,
    ),
    # On-premise connectors send `emails` as a bare string, meaning the main address.
    Quirk(
        lambda attribute, value: (
            attribute.multi and _is_bare(attribute, value) and attribute.child("primary") is not None
        ),
        lambda attribute, value: {"value": value, "primary": True},
    ),
    # Many connectors send a single entry without the list around it.
    Quirk(
        lambda attribute, value: attribute.multi and value is not None and type(value) is not list,
        lambda attribute, value: [value],
    ),
    # Entra ID sends the manager as a bare id.
    Quirk(_is_bare, lambda attribute, value: {attribute.bare: value}),
    # Scripts send roles as a list of names.
    Quirk(
        lambda attribute, value: (
            attribute.multi and type(value) is list and any(isinstance(item, str) for item in value)
        ),
        lambda attribute, value: [
            {attribute.bare: item} if _is_bare(attribute, item) else item for item in value
        ],
    ),
)


def apply_quirks(attribute: Attribute, value: Any) -> Any:
    """Return a value that a SCIM client sent, converted from any known non-standard form to the RFC's."""
    for quirk in QUIRKS:
        if quirk.applies(attribute, value):
            value = quirk.normalise(attribute, value)
    return value
