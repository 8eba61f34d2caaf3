"""Find the site's views in which a provisioned user can set a local password."""

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

from django.apps import apps
from django.conf import settings
from django.utils.http import urlencode
from django.utils.regex_helper import normalize

from ..access.sessions import has_password
from ..api.mounts import all_patterns, regex_of
from ..conf import get_settings
from .connector import Connector
from .findings import Finding, Fix
from .person import Person
from .sandbox import attempt, logged_errors, rolled_back
from .sessions import log_in, uses_sessions
from .site_code import checks_for_managed_accounts, dotted_name, package_of, source_of, view_of

_FIELDS = (
    *("password", "password1", "password2", "password_confirm", "confirm_password"),
    *("new_password", "new_password1", "new_password2"),
)
_SETS_PASSWORD = re.compile(r"\.set_password\(|password ?= ?make_password\(")
_FIX = Fix(scim_settings={"ALLOW_LOCAL_PASSWORDS": False})


def check_password_views(connector: Connector, person: Person) -> Iterator[Finding]:
    """Yield a fault for each view that lets scim_doctor's logged-in test user set a local password.

    Views whose code sets a password, but did not for the test requests, are listed in one more finding. Yield
    nothing if ALLOW_LOCAL_PASSWORDS is off. The user must not have a password yet.
    """
    if not get_settings().allow_local_passwords:
        return
    untried = []
    for name, (paths, is_guarded) in _password_views().items():
        path = next((each for each in paths if _sets_password(connector, person, each)), None)
        if path:
            message = (
                f"The view {name}, at {path}, lets a provisioned user set a password. They can then log in "
                "without the identity provider and its second factor."
            )
            yield Finding(f"view:{name}", message, _FIX)
        elif not is_guarded:
            untried.append(name)
    if untried:
        message = (
            "These views contain code that sets a password, but did not set one for scim_doctor's "
            f"requests: {', '.join(untried)}. If a provisioned user can set a password there, they can log "
            "in without the identity provider."
        )
        yield Finding("view:passwords", message, _FIX, is_fault=False)


def _password_views() -> dict[str, tuple[list[str], bool]]:
    """Return the views whose source sets a password, by dotted name.

    Each has its URL paths that take no arguments, and whether its source checks for managed accounts.
    """
    found: dict[str, tuple[list[str], bool]] = {}
    guarded = {"allauth"} if apps.is_installed("scim_provisioning.contrib.allauth") else set()
    for prefix, pattern in all_patterns():
        view = view_of(pattern.callback)
        source = "" if package_of(view) in guarded else source_of(view)
        if _SETS_PASSWORD.search(source):
            paths, _ = found.setdefault(dotted_name(view), ([], checks_for_managed_accounts(source)))
            regex = prefix + regex_of(pattern)
            template, arguments = (attempt(partial(normalize, regex)) or [("", ["unknown"])])[0]
            paths += [] if arguments else [f"/{template}"]
    return found


def _sets_password(connector: Connector, person: Person, path: str) -> bool:
    """Log in as scim_doctor's test user, submit a password to the URL path, and return whether it was set.

    All changes are rolled back. Nothing is tried if the user has a password, or the site has no log-in.
    """
    if not (uses_sessions() and settings.AUTHENTICATION_BACKENDS) or has_password(person.account()):
        return False
    values = dict.fromkeys(_FIELDS, person.password)
    requests = [
        ("POST", urlencode(values), "application/x-www-form-urlencoded"),
        *((method, json.dumps(values), "application/json") for method in ("PATCH", "PUT", "POST")),
    ]
    for backend in settings.AUTHENTICATION_BACKENDS:
        with rolled_back(), ExitStack() as cleanup, logged_errors():
            browser = connector.browser()
            session_key = log_in(connector.host, person, backend, cleanup)
            browser.cookies[settings.SESSION_COOKIE_NAME] = session_key or ""
            for method, body, content_type in requests:
                attempt(partial(browser.generic, method, path, body, content_type, secure=True))
            cleanup.callback(attempt, browser.logout)  # Setting a password may have changed the session key.
            if has_password(person.account()):
                return True
    return False
