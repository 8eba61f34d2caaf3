"""System checks of the SCIM_PROVISIONING setting."""

import difflib
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from django.conf import settings
from django.core.exceptions import FieldDoesNotExist, ImproperlyConfigured
from django.utils.module_loading import import_string

from ..access.attributes import read_mapping
from ..adapter import Adapter
from ..conf import Settings, get_settings
from ..outbox.outgoing import is_safe_url
from ..outbox.subscribers import read_subscriber
from ..protocol.standard import extension_schema
from .base import Messages, problem


def check_setting_keys() -> Messages:
    """Report each unknown key in SCIM_PROVISIONING, and each value of the wrong type."""
    given = getattr(settings, "SCIM_PROVISIONING", {})
    if not isinstance(given, Mapping):
        yield problem(
            "E001", "SCIM_PROVISIONING is not a dictionary.", "Make the setting a dictionary, or remove it."
        )
        return
    defaults = {each.name.upper(): getattr(Settings(), each.name) for each in fields(Settings)}
    for key, value in given.items():
        if key not in defaults:
            close = difflib.get_close_matches(str(key).upper(), defaults, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(defaults)}."
            yield problem("E001", f"SCIM_PROVISIONING contains the unknown key {key!r}.", hint)
        elif value is not None and key != "ROLES" and (expected := _expected_type(defaults[key], value)):
            yield problem(
                "E002", f"SCIM_PROVISIONING[{key!r}] has an invalid value.", f"The value must be {expected}."
            )


def _expected_type(default: Any, value: Any) -> str:
    """Return a description of the type that a setting needs, or "" if the value has that type."""
    if isinstance(default, bool):
        return "" if isinstance(value, bool) else "True or False"
    if isinstance(default, int):
        return "" if type(value) is int and value > 0 else "a whole number above 0"
    if isinstance(default, tuple | None):
        return "" if isinstance(value, list | tuple) else "a list"
    return "" if isinstance(value, type(default)) else "text" if isinstance(default, str) else "a dictionary"


def check_adapter() -> Messages:
    """Report an error if ADAPTER is not the dotted path of an Adapter subclass."""
    path, hint = (
        get_settings().adapter,
        "Set ADAPTER to the dotted path of a subclass of scim_provisioning.adapter.Adapter.",
    )
    try:
        found = import_string(path)
    except ImportError as error:
        yield problem("E003", f"SCIM_PROVISIONING['ADAPTER'] cannot be imported: {error}.", hint)
    else:
        if not (isinstance(found, type) and issubclass(found, Adapter)):
            yield problem(
                "E003", f"SCIM_PROVISIONING['ADAPTER'] is {path!r}, which is not a subclass of Adapter.", hint
            )


def check_extensions() -> Messages:
    """Report each entry of USER_EXTENSIONS and GROUP_EXTENSIONS that is not a usable schema."""
    for key in ("user_extensions", "group_extensions"):
        for index, document in enumerate(getattr(get_settings(), key)):
            try:
                extension_schema(document)
            except (ValueError, TypeError) as error:
                hint = "Write the extension as a SCIM schema document (RFC 7643, section 7)."
                yield problem("E004", f"{key.upper()}[{index}] is not a usable schema: {error}", hint)


def check_roles() -> Messages:
    """Report an error if ROLES is malformed, or does not include DEFAULT_ROLE."""
    roles, default = get_settings().roles, get_settings().default_role
    hint = (
        "Make ROLES a list of role names, highest role first, or a dictionary of each role's name and "
        "label in the same order."
    )
    if not isinstance(roles, Mapping | list | tuple) or not all(
        isinstance(role, str) and 0 < len(role) <= 100 for role in roles
    ):
        yield problem(
            "E009",
            "SCIM_PROVISIONING['ROLES'] must be a list or dictionary of role names, each of 1 to 100 "
            "characters.",
            hint,
        )
    elif default and default not in roles:
        yield problem(
            "E009",
            f"SCIM_PROVISIONING['DEFAULT_ROLE'] is {default!r}, which is not in ROLES.",
            "Add the role to ROLES, or remove DEFAULT_ROLE.",
        )


def check_subscribers() -> Messages:
    """Report each invalid entry of SUBSCRIBERS, and warn of webhooks with plain HTTP or a short secret."""
    for name, entry in get_settings().subscribers.items():
        try:
            subscriber = read_subscriber(name, entry)
        except ImproperlyConfigured as error:
            yield problem(
                "E010",
                f"SUBSCRIBERS[{name!r}]: {error}",
                "Correct this subscriber. The documentation's page on events describes its options.",
            )
            continue
        if subscriber.url and not (is_safe_url(subscriber.url) and min(map(len, subscriber.keys)) >= 24):
            message = (
                f"The webhook SUBSCRIBERS[{name!r}] receives personal data, but uses plain HTTP or has a "
                "short secret."
            )
            yield problem("W012", message, "Use an https:// URL, and a secret of at least 24 random bytes.")


def check_alerts() -> Messages:
    """Report each invalid address in ALERT_EMAILS, and warn if SITE_URL is needed but is not a URL."""
    for address in get_settings().alert_emails:
        if not isinstance(address, str) or "@" not in address or len(address.splitlines()) > 1:
            yield problem(
                "E011",
                f"SCIM_PROVISIONING['ALERT_EMAILS'] contains {address!r}, which is not an email address.",
                "Make each entry one email address, as a string.",
            )
    url, hint = get_settings().site_url, 'Set SITE_URL, as in "https://app.example.com".'
    if (url or get_settings().alert_emails) and not url.startswith(("https://", "http://")):
        yield problem(
            "W013",
            "SCIM_PROVISIONING['SITE_URL'] is missing or does not start with https:// or http://, so "
            "links in alerts and set-up links lack the site's address.",
            hint,
        )


def check_mapping() -> Messages:
    """Report each entry of USER_ATTRIBUTES whose attribute or field cannot be mapped."""
    for path, target in get_settings().user_attributes.items():
        try:
            read_mapping(str(path), str(target))
        except ImproperlyConfigured as error:
            hint = (
                f"Correct or remove the entry {path!r}. To grant staff status or Django groups, add a role "
                "mapping in the admin instead."
            )
            yield problem("E005", f"USER_ATTRIBUTES: {error}", hint)


def check_resources() -> Messages:
    """Report each custom resource in RESOURCES that cannot be imported or is wrongly declared."""
    from ..api.service import custom_resources, standard_service

    hint = "Correct the resource class. The documentation's page on custom resources describes it."
    faults = custom_resources()[1]
    if get_settings().resources and not faults:
        try:
            standard_service().validate()
        except (ImproperlyConfigured, FieldDoesNotExist, AttributeError) as error:
            faults.append(str(error))
    yield from (problem("E006", f"RESOURCES: {fault}", hint) for fault in faults)


def check_static_token() -> Messages:
    """Warn if STATIC_TOKEN is set and is shorter than 20 characters."""
    if 0 < len(get_settings().static_token.strip()) < 20:
        hint = "Use at least 20 random characters, such as the output of secrets.token_urlsafe(32)."
        yield problem("W002", "SCIM_PROVISIONING['STATIC_TOKEN'] is short enough to be guessed.", hint)
