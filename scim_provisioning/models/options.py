"""Provider options: their types, defaults, labels and presets. The console builds its form from them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ..protocol.domains import Domains
from .schemas import user_schema

if TYPE_CHECKING:  # StrOrPromise is text that may be translated lazily.
    from django_stubs_ext import StrOrPromise
else:
    StrOrPromise = str


def _option(default: Any, label: StrOrPromise, help_text: StrOrPromise, **rules: Any) -> Any:
    """Return a dataclass field for an option, with its label, help text and validation rules."""
    return field(default=default, metadata={"label": label, "help_text": help_text, **rules})


@dataclass(frozen=True)
class Options:
    """The options of one provider, each with its default."""

    ids: str = _option(
        "uuid",
        _("ID that identifies a user in requests"),
        _(
            "The identity provider uses this ID in a user's URL and in a group's list of members. If you "
            "change this after users have been pushed, restart provisioning so that it learns their new IDs. "
            "Their earlier IDs go on working in URLs and members."
        ),
        choices={
            "uuid": _("An ID that this site generates"),
            "external": _("The externalId that the identity provider sends"),
        },
    )
    on_duplicate: str = _option(
        "conflict",
        _("When a pushed user or group already exists"),
        _(
            "A new user matches an existing one by externalId, or by userName and email address. A new group "
            "matches by name."
        ),
        choices={"conflict": _("Refuse it as a duplicate"), "update": _("Update the existing user or group")},
    )
    adopt_local: bool = _option(
        False,
        _("Link existing accounts and groups"),
        _(
            "Let the provider take over a local account with the same login name and email address, or a "
            "local group with the same name. Staff accounts and groups that give rights are never taken over."
        ),
    )
    manage_accounts: bool = _option(
        True,
        _("Let the provider take over the customer's existing accounts"),
        _(
            "Let the provider take over an existing account if its email address is in the customer's "
            "domains and no other customer shares it. When this is off, the user becomes a member: the "
            "provider controls their access to this organisation, but not their account."
        ),
    )
    invite_guests: bool = _option(
        False,
        _("Invite guests by email"),
        _(
            "Email an invitation to an assigned user whose account the provider may neither create nor link, "
            "such as somebody outside its domains. The portal must be installed."
        ),
    )
    strip_domain: bool = _option(
        False,
        _("Remove the domain from user names"),
        _("The domain is cut from each userName, so kim@example.com is stored as kim."),
    )
    required: Sequence[str] = _option(
        (),
        _("Attributes that every user must have"),
        _(
            "A user who is pushed without one of these is refused. Separate names with commas, such as "
            "externalId, emails. userName is always required."
        ),
        attributes=True,
    )
    active_default: bool = _option(
        True,
        _("Treat users as active if no status is sent"),
        _(
            "This applies when the identity provider leaves out the attribute active. When this is off, such "
            "users are inactive and cannot log in."
        ),
    )
    put_keeps: Sequence[str] = _option(
        ("active",),
        _("Attributes to keep when a full update leaves them out"),
        _(
            "A full update of a user (a PUT request) clears every attribute that it leaves out, except "
            "these. Separate names with commas."
        ),
        attributes=True,
    )
    list_local_users: bool = _option(
        False,
        _("Allow the provider to list local accounts"),
        _(
            "The provider can then read the names and email addresses of local accounts, and of the other "
            "users in its directory, by adding allUsers=true to a request for users."
        ),
    )
    members_in_lists: bool = _option(
        True,
        _("Include members when the provider lists groups"),
        _("If lists of groups leave out members, the provider must request each group to see its members."),
    )
    group_patch_body: bool = _option(
        False,
        _("Send the whole group back after an update"),
        _(
            "Reply to a group's PATCH request with status 200 and the group, instead of an empty 204. Turn "
            "this on only if the connector needs it."
        ),
    )
    allow_group_delete: bool = _option(
        True,
        _("Allow the provider to delete groups"),
        _("When this is off, a request to delete a group is refused with status 501."),
    )
    allowed_domains: Sequence[str] = _option(
        (),
        _("Allowed email domains"),
        _(
            "The provider can give accounts login names and email addresses only in these domains. Separate "
            "domains with commas, or leave this empty to allow any."
        ),
    )
    sync_passwords: bool = _option(
        False,
        _("Allow the provider to set passwords"),
        _(
            "A password that the identity provider sends becomes the account's password, if it passes this "
            "site's password rules. When this is off, such passwords are ignored."
        ),
    )
    skip_unknown_paths: bool = _option(
        False,
        _("Ignore unknown attributes in updates"),
        _(
            "If an update (a PATCH request) names an attribute that this site does not have, skip and log "
            "that attribute and apply the rest, instead of refusing the whole update."
        ),
    )
    return_on_create: bool = _option(
        False,
        _("Reactivate a renamed user instead of creating a new one"),
        _(
            "If the identity provider creates a user who is the same person as a deactivated user with "
            "another userName, they get their old account back. Okta renames users in this way."
        ),
    )
    nested_groups: bool = _option(
        False,
        _("Allow nested groups"),
        _(
            "A group can be a member of another group. The members of the inner group then also get the "
            "rights of the outer one."
        ),
    )
    show_empty: Sequence[str] = _option(
        (),
        _("Attributes to include in replies even when empty"),
        _(
            "Replies normally leave out a user's empty lists. These are sent as [] instead. Separate names "
            "with commas, such as emails, groups."
        ),
        attributes=True,
    )
    rate_limit: int = _option(
        0,
        _("Maximum requests per second"),
        _(
            "Requests over this limit are refused with status 429. Enter 0 for no limit. An application in "
            "the Entra ID gallery must allow at least 25."
        ),
    )
    removal_limit: int = _option(
        0,
        _("Mass-removal limit"),
        _(
            "The most deactivations and deletions that the provider may make within the mass-removal window. "
            "The same limit applies separately to removing users from groups and roles that grant rights. "
            "Further removals are refused with status 429 and wait in the review queue. Enter 0 for no limit."
        ),
    )
    removal_window: int = _option(
        3600,
        _("Mass-removal window, in seconds"),
        _("The period over which removals count towards the mass-removal limit. 3600 is one hour."),
        least=1,
    )
    extra_services: Sequence[str] = _option(
        (),
        _("Other APIs that the provider may call"),
        _(
            "The names of this site's APIs that the provider may call besides SCIM, such as iam. Separate "
            "names with commas."
        ),
    )

    @cached_property
    def domains(self) -> Domains:
        """Return `allowed_domains` as a `Domains` object, against which addresses are checked."""
        return Domains(self.allowed_domains)


OPTION_FIELDS: dict[str, Field[Any]] = {each.name: each for each in fields(Options)}

_PRESETS: dict[str, dict[str, Any]] = {
    "shared-directory": {
        "ids": "external",
        "on_duplicate": "update",
        "adopt_local": True,
        "strip_domain": True,
        "required": ["externalId", "emails"],
        "active_default": False,
        "put_keeps": ["name"],
        "list_local_users": True,
        "members_in_lists": False,
        "allow_group_delete": False,
    },
    "soft-delete": {"group_patch_body": True, "show_empty": ["emails", "phoneNumbers", "groups"]},
    "iam": {"sync_passwords": True, "extra_services": ["iam"]},
}
#: The options that override a preset's for one kind of provider.
_PRESETS_BY_KIND = {("shared-directory", "generic"): {"strip_domain": False}}
_OPTIONS_FOR_ANY_VENDOR = {"skip_unknown_paths": True, "return_on_create": True}
#: The options that a new provider of each kind starts with, unless it has a preset.
_OPTIONS_BY_KIND: dict[str, dict[str, Any]] = {
    "entra": {**_OPTIONS_FOR_ANY_VENDOR, "nested_groups": True},
    **dict.fromkeys(("okta", "ping", "onelogin", "jumpcloud", "authentik"), _OPTIONS_FOR_ANY_VENDOR),
}
PRESETS = tuple(_PRESETS)
#: The largest value of a numeric option.
MAX_NUMBER = 10**8


def initial_options(kind: str, preset: str | None) -> dict[str, Any]:
    """Return a new provider's options: the preset's if one is given, or else those for its vendor, `kind`."""
    if preset:
        return _PRESETS[preset] | _PRESETS_BY_KIND.get((preset, kind), {})
    return dict(_OPTIONS_BY_KIND.get(kind, {}))


def recommended_options(kind: str, current: Options) -> dict[str, Any]:
    """Return the options recommended for this kind of provider that `current` does not have yet."""
    return {
        name: value
        for name, value in _OPTIONS_BY_KIND.get(kind, _OPTIONS_FOR_ANY_VENDOR).items()
        if getattr(current, name) != value
    }


def validate_options(options: Mapping[str, Any]) -> None:
    """Raise `ValidationError` unless every entry is a known provider option with a valid value."""
    if not isinstance(options, Mapping):
        raise ValidationError(gettext("Options must be an object of names and values."))
    for name, value in options.items():
        if name not in OPTION_FIELDS:
            message = gettext("There is no option %(name)s. Choose from: %(names)s.")
            raise ValidationError(message % {"name": name, "names": ", ".join(OPTION_FIELDS)})
        if expected := _describe_valid_values(OPTION_FIELDS[name], value):
            message = gettext("The option %(name)s must be %(expected)s.")
            raise ValidationError(message % {"name": name, "expected": expected})


def _describe_valid_values(option: Field[Any], value: Any) -> str:
    """Return a description of the values that the option accepts, or "" if the given value is valid."""
    rules = option.metadata
    if option.type is bool:
        return "" if isinstance(value, bool) else gettext("true or false")
    if option.type is int:
        least = rules.get("least", 0)
        fits = type(value) is int and least <= value <= MAX_NUMBER
        return (
            ""
            if fits
            else gettext("a whole number from %(least)d to %(most)d") % {"least": least, "most": MAX_NUMBER}
        )
    if option.type is str:
        return "" if value in list(rules["choices"]) else " / ".join(map(json.dumps, rules["choices"]))
    if not isinstance(value, list | tuple) or not all(isinstance(each, str) and each for each in value):
        return gettext("a list of names")
    if rules.get("attributes") and not all(user_schema().root.child(each) for each in value):
        return gettext("a list of top-level attributes of a user, such as emails")
    return ""
