"""System checks. Each id is stable, and listed in docs/settings.md."""

import difflib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any

from django.apps import apps
from django.conf import settings
from django.contrib.auth import get_user_model
from django.contrib.auth.models import Group
from django.contrib.sessions.backends import signed_cookies
from django.core import checks
from django.core.exceptions import FieldDoesNotExist, ImproperlyConfigured
from django.db import router
from django.db.models import NOT_PROVIDED, AutoField
from django.urls import Resolver404, get_script_prefix, resolve
from django.utils.module_loading import import_string

from .access.attributes import read_mapping
from .access.sessions import session_model, session_store
from .access.spare_fields import spare_fields
from .adapter import Adapter, get_adapter
from .conf import Settings, get_settings
from .db.database import database
from .models.accounts import account_field, groups_field, is_unique, writable_fields
from .outbox.outgoing import is_safe_url
from .outbox.subscribers import read_subscriber
from .protocol.standard import extension_schema

Messages = Iterator[checks.CheckMessage]


def _problem(code: str, message: str, hint: str) -> checks.CheckMessage:
    level = checks.Error if code.startswith("E") else checks.Warning
    return level(message, hint=hint, id=f"scim_provisioning.{code}")


@checks.register("scim_provisioning")
def check_configuration(app_configs: Any, **kwargs: Any) -> list[checks.CheckMessage]:
    """Each stage relies on those before it."""
    stages = [
        [_setting_keys],
        [_adapter, _extensions, _roles, _subscribers, _alerts],
        [_mapping, _resources, _user_model, _database, _static_token, _sessions, _refresh_tokens],
        [_session_engine, _stateless_tokens, _required_fields, _fixed_login],
        [_mounted, _shadowed],
    ]
    messages: list[checks.CheckMessage] = []
    for stage in stages:
        messages += [message for check in stage for message in check()]
        if any(message.is_serious() for message in messages):
            break
    return messages


def _setting_keys() -> Messages:
    given = getattr(settings, "SCIM_PROVISIONING", {})
    if not isinstance(given, Mapping):
        yield _problem("E001", "SCIM_PROVISIONING is not a dictionary.", "Make it one, or remove it.")
        return
    defaults = {each.name.upper(): getattr(Settings(), each.name) for each in fields(Settings)}
    for key, value in given.items():
        if key not in defaults:
            close = difflib.get_close_matches(str(key).upper(), defaults, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(defaults)}."
            yield _problem("E001", f"SCIM_PROVISIONING has no key {key!r}.", hint)
        elif value is not None and key != "ROLES" and (expected := _expected(defaults[key], value)):
            yield _problem("E002", f"SCIM_PROVISIONING[{key!r}] has a wrong value.", f"Make it {expected}.")


def _expected(default: Any, value: Any) -> str:
    if isinstance(default, bool):
        return "" if isinstance(value, bool) else "True or False"
    if isinstance(default, int):
        return "" if type(value) is int and value > 0 else "a whole number above 0"
    if isinstance(default, tuple | None):
        return "" if isinstance(value, list | tuple) else "a list"
    return "" if isinstance(value, type(default)) else "text" if isinstance(default, str) else "a dictionary"


def _adapter() -> Messages:
    path, hint = get_settings().adapter, "Name a subclass of scim_provisioning.adapter.Adapter."
    try:
        found = import_string(path)
    except ImportError as error:
        yield _problem("E003", f"ADAPTER cannot be imported: {error}.", hint)
    else:
        if not (isinstance(found, type) and issubclass(found, Adapter)):
            yield _problem("E003", f"ADAPTER names {path!r}, which is no adapter class.", hint)


def _extensions() -> Messages:
    for key in ("user_extensions", "group_extensions"):
        for index, document in enumerate(getattr(get_settings(), key)):
            try:
                extension_schema(document)
            except (ValueError, TypeError) as error:
                hint = "Write it as a schema document of RFC 7643, section 7."
                yield _problem("E004", f"{key.upper()}[{index}] is not a usable schema: {error}", hint)


def _roles() -> Messages:
    roles, default = get_settings().roles, get_settings().default_role
    hint = "List their keys, highest first, or make it a dictionary of each key's label."
    if not isinstance(roles, Mapping | list | tuple) or not all(
        isinstance(role, str) and 0 < len(role) <= 100 for role in roles
    ):
        yield _problem("E009", "ROLES must name each role by a text of 1 to 100 characters.", hint)
    elif default and default not in roles:
        yield _problem("E009", f"DEFAULT_ROLE {default!r} is not among ROLES.", "Add it there, or remove it.")


def _subscribers() -> Messages:
    for name, entry in get_settings().subscribers.items():
        try:
            subscriber = read_subscriber(name, entry)
        except ImproperlyConfigured as error:
            yield _problem(
                "E010", f"SUBSCRIBERS[{name!r}]: {error}", "See the page on events in the documentation."
            )
            continue
        if subscriber.url and not (is_safe_url(subscriber.url) and min(map(len, subscriber.keys)) >= 24):
            message = f"SUBSCRIBERS[{name!r}] is sent personal data over plain HTTP, or has a short secret."
            yield _problem("W012", message, "Use https, and a secret of at least 24 random bytes.")


def _alerts() -> Messages:
    for address in get_settings().alert_emails:
        if not isinstance(address, str) or "@" not in address or len(address.splitlines()) > 1:
            yield _problem("E011", f"ALERT_EMAILS holds {address!r}.", "List only addresses, as text.")
    url, hint = get_settings().site_url, 'Set SITE_URL, as in "https://app.example.com".'
    if (url or get_settings().alert_emails) and not url.startswith(("https://", "http://")):
        yield _problem("W013", "The links in alerts, and set-up links, lack the site's address.", hint)


def _mapping() -> Messages:
    for path, target in get_settings().user_attributes.items():
        try:
            read_mapping(str(path), str(target))
        except ImproperlyConfigured as error:
            hint = f"Correct or remove {path!r}. To grant staff status or groups, add a role mapping."
            yield _problem("E005", f"USER_ATTRIBUTES: {error}", hint)


def _resources() -> Messages:
    from .api.service import custom_resources, standard_service

    hint = "See the page on custom resources in the documentation."
    faults = custom_resources()[1]
    if get_settings().resources and not faults:
        try:
            standard_service().validate()
        except (ImproperlyConfigured, FieldDoesNotExist, AttributeError) as error:
            faults.append(str(error))
    yield from (_problem("E006", f"RESOURCES: {fault}", hint) for fault in faults)


def _user_model() -> Messages:
    label = get_user_model()._meta.label
    if account_field("is_active") is None and type(get_adapter()).set_active is Adapter.set_active:
        hint = "Add the field, or override Adapter.set_active()."
        yield _problem("E007", f"{label} has no is_active field, so nobody could be deactivated.", hint)
    if groups_field() is None and get_settings().django_groups:
        hint = (
            "Add PermissionsMixin to the model, or turn DJANGO_GROUPS off and use Adapter.access_changed()."
        )
        yield _problem("W001", f"{label} has no groups field, so memberships grant nothing.", hint)


def _fixed_login() -> Messages:
    model = get_user_model()
    for field in filter(None, map(account_field, {model.USERNAME_FIELD, model.get_email_field_name()})):
        if field.primary_key:
            message = f"{field} is the primary key, so renames, links and erasures are refused."
            yield _problem("W011", message, "Give the model a separate key, and this field unique=True.")


def _required_fields() -> Messages:
    adapter, model = type(get_adapter()), get_user_model()
    if (adapter.populate_account, adapter.create_account) != (
        Adapter.populate_account,
        Adapter.create_account,
    ):
        return
    filled = {
        model.USERNAME_FIELD,
        model.get_email_field_name(),
        "password",
        "is_active",
        "first_name",
        "last_name",
    }
    filled |= {*spare_fields(), *get_settings().user_attributes.values()}
    for field in writable_fields(model):
        # Only one account could have a unique field's constant default.
        optional = (
            callable(field.default) if is_unique(field) and field.has_default() else field.has_default()
        )
        optional |= (
            field.null and field.default in (None, NOT_PROVIDED)
        ) or field.db_default is not NOT_PROVIDED
        optional |= field.empty_strings_allowed and field.blank and not is_unique(field)
        automatic = getattr(field, "auto_now", False) or getattr(field, "auto_now_add", False)
        automatic |= isinstance(field, AutoField) or field in model._meta.parents.values()
        if not (optional or automatic or field.name in filled):
            hint = (
                "Give it a default (a callable, if it is unique), map an attribute to it in "
                "USER_ATTRIBUTES, or set it in Adapter.populate_account(). If the model's save() fills it, "
                "silence this check."
            )
            yield _problem("W009", f"{field} is required, and provisioning has no value for it.", hint)


def _database() -> Messages:
    if {router.db_for_write(get_user_model()), router.db_for_write(Group)} != {database()}:
        message = (
            "Accounts, groups and scim_provisioning are in different databases, so no write would be atomic."
        )
        yield _problem("E008", message, "Route them to one database in DATABASE_ROUTERS.")


def _static_token() -> Messages:
    if 0 < len(get_settings().static_token.strip()) < 20:
        hint = "Use at least 20 random characters, such as the output of secrets.token_urlsafe(32)."
        yield _problem("W002", "STATIC_TOKEN is short enough to be guessed.", hint)


def _sessions() -> Messages:
    for backend in settings.AUTHENTICATION_BACKENDS:
        if "AllowAllUsers" in backend:
            hint = "Use a backend that refuses accounts whose is_active is False."
            yield _problem("W003", f"{backend} lets deactivated users log in.", hint)


def _refresh_tokens() -> Messages:
    classes = getattr(settings, "REST_FRAMEWORK", {}).get("DEFAULT_AUTHENTICATION_CLASSES", ())
    used = any("rest_framework_simplejwt" in str(each) for each in classes)
    if used and not apps.is_installed("rest_framework_simplejwt.token_blacklist"):
        hint = "Add rest_framework_simplejwt.token_blacklist to INSTALLED_APPS."
        yield _problem("W004", "The refresh tokens of deactivated users cannot be revoked.", hint)


def _session_engine() -> Messages:
    if not any("SessionMiddleware" in name for name in settings.MIDDLEWARE or ()) or session_model():
        return
    if isinstance(session_store(), signed_cookies.SessionStore):
        fault = "Sessions in signed cookies cannot be deleted. Those of a removed user who has a password"
    else:
        fault = (
            "Sessions outside the database are known only by their key at login. Those of a removed user "
            "that began before this app was installed, or in which they changed their password,"
        )
    message = f"{fault} revive on a reactivation, and never end under a backend that ignores is_active."
    hint = "Set SESSION_ENGINE to django.contrib.sessions.backends.cached_db or .db, or use no passwords."
    yield _problem("W007", message, hint)


def _stateless_tokens() -> Messages:
    classes = getattr(settings, "REST_FRAMEWORK", {}).get("DEFAULT_AUTHENTICATION_CLASSES", ())
    stateless = any(name in str(each) for each in classes for name in ("JWTStatelessUser", "JWTTokenUser"))
    if stateless or getattr(settings, "SIMPLE_JWT", {}).get("CHECK_USER_IS_ACTIVE") is False:
        message = "A removed user's JWTs go on working until they expire, since nothing looks at the account."
        hint = "Use simplejwt's JWTAuthentication, and leave SIMPLE_JWT['CHECK_USER_IS_ACTIVE'] on."
        yield _problem("W008", message, hint)


def _mounted() -> Messages:
    from .api.mounts import base_paths

    paths = base_paths("provider") if getattr(settings, "ROOT_URLCONF", None) else []
    hint = 'Add path("scim/v2/", include("scim_provisioning.urls")) to urlpatterns.'
    if not paths:
        yield _problem("W005", "The SCIM routes are not in the URLconf.", hint)
    elif any(path == "/" or not path.endswith("/") for path in paths):
        yield _problem("W006", "The SCIM routes need a prefix of their own that ends in a slash.", hint)


def _shadowed() -> Messages:
    from .api.mounts import base_paths

    for base in base_paths("provider") if getattr(settings, "ROOT_URLCONF", None) else []:
        for path in (base + tail for tail in ("Users", "Users/", "Users/1", "")):
            with suppress(Resolver404):
                match = resolve("/" + path.removeprefix(get_script_prefix()))
                if not match.func.__module__.startswith("scim_provisioning."):
                    hint = "Put the SCIM routes before that pattern in urlpatterns."
                    yield _problem("W010", f"The pattern {match.route!r} takes requests for {path}.", hint)
                    break
