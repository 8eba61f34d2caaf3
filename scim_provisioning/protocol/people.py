"""Read a person's names, email addresses and roles from a User document."""

import re

import orjson

from .domains import Domains
from .schema import Document
from .values import fold

# This is looser than the usual validators, because Active Directory sites use addresses like kim@corp.local.
_ADDRESS = re.compile(r'[^@\s<>(),;:"\\\[\]\x00-\x1f]{1,254}@[\w-]{1,63}(?:\.[\w-]{1,63})+')
# A UUID, a number, or one of Okta's ids.
_GENERATED = re.compile(r"\{?[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}\}?|[0-9]+|00u[0-9a-z]{17}", re.I)


def is_address(text: str) -> bool:
    """Return whether the text has the form of an email address."""
    return len(text) <= 254 and _ADDRESS.fullmatch(text) is not None


def addresses(user: Document) -> list[str]:
    """Return the valid addresses in `emails`, the primary one first."""
    entries = sorted(user.get("emails", ()), key=lambda entry: not entry.get("primary"))
    return [value for entry in entries if is_address(value := entry.get("value", "").strip())]


def email_of(user: Document) -> str:
    """Return the user's main email address, or "" if they have none.

    It is the primary address in `emails` if that is valid, else the first valid one, else the userName if
    that has the form of an address.
    """
    name = user.get("userName", "").strip()
    return next(iter(addresses(user)), name if is_address(name) else "")


def same_email(one: Document, other: Document) -> bool:
    """Return whether two User documents have the same main email address, ignoring letter case."""
    return fold(email_of(one)) == fold(email_of(other)) != ""


def trusted_addresses(user: Document, domains: Domains) -> list[str]:
    """Return the user's main email address, followed by their addresses that the provider's domains allow."""
    return [each for each in (email_of(user), *filter(domains.allows, addresses(user))) if each]


def own_names(user: Document) -> set[str]:
    """Return the set of the user's userName and primary email address, both case-folded.

    Other addresses are left out, because they may be aliases that several people share.
    """
    valid = [entry for entry in user.get("emails", ()) if is_address(entry.get("value", "").strip())]
    primary = [entry for entry in valid if entry.get("primary", len(valid) == 1)]
    return {fold(user.get("userName", "").strip()), *(fold(entry["value"].strip()) for entry in primary)} - {
        ""
    }


def without_recycle_bin_prefix(user_name: str) -> str:
    """Return a userName without the prefix that Entra ID adds while the user is in its recycle bin.

    The prefix is the object's id, without hyphens.
    """
    return re.sub(r"^[0-9a-f]{32}(?=.)", "", user_name)


def is_generated(external_id: str) -> bool:
    """Return whether an externalId looks machine-generated: a UUID, a number or an Okta id.

    Unlike a nickname, such an id is never passed on to another person.
    """
    return _GENERATED.fullmatch(external_id.strip()) is not None


def is_same_id(one: str, other: str) -> bool:
    """Return whether two generated ids are equal, ignoring letter case, spaces, hyphens and braces."""
    return re.sub(r"[\s{}-]", "", one.lower()) == re.sub(r"[\s{}-]", "", other.lower())


def display_of(user: Document) -> str:
    """Return the user's name for display: displayName, else their full name, else userName."""
    name = user.get("name", {})
    both = f"{name.get('givenName', '')} {name.get('familyName', '')}"
    choices = (user.get("displayName", ""), name.get("formatted", ""), both, user.get("userName", ""))
    return next((choice.strip() for choice in choices if choice.strip()), "")


def names_of(user: Document) -> tuple[str, str]:
    """Return the user's first and last name, splitting the display name if neither was sent."""
    name = user.get("name", {})
    if name.get("givenName") or name.get("familyName"):
        return name.get("givenName", ""), name.get("familyName", "")
    first, _, last = display_of(user).partition(" ")
    return first, last.strip()


def without_domain(user_name: str) -> str:
    return user_name.rpartition("@")[0] or user_name


def roles_of(user: Document) -> set[str]:
    """Return the set of case-folded role names in the user's `roles` attribute."""
    return {fold(role_name(entry["value"])) for entry in user.get("roles", ()) if "value" in entry}


def without_role(user: Document, role: str) -> Document:
    """Return a copy of a User document without the role that has this case-folded name in its `roles`."""
    rest = [entry for entry in user.get("roles", ()) if role not in roles_of({"roles": [entry]})]
    return {name: value for name, value in {**user, "roles": rest}.items() if value != []}


def role_name(value: str) -> str:
    """Return the role name in a value of `roles`, unpacking it if the value is a JSON object."""
    # When a user has several app roles, Entra ID packs each as JSON inside `value`.
    try:
        name = orjson.loads(value)["value"] if value.startswith("{") else value
    except (orjson.JSONDecodeError, KeyError):
        return value
    return name if isinstance(name, str) else value
