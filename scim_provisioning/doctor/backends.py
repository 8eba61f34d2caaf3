"""Test each authentication backend with the made-up user, before and after their deactivation."""

import inspect
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from django.conf import settings
from django.contrib.auth import get_user_model, load_backend
from django.contrib.auth.backends import BaseBackend

from ..models.accounts import Account, account_field
from .connector import Connector
from .findings import Finding, Fix
from .person import Person, bare_request, made_up_address
from .sandbox import attempt, rolled_back
from .site_code import dotted_name, is_site_code, package_of, source_of

_BY_ADDRESS = r"\.(get|filter|get_or_create)\([^)]*\b{}(__i?exact)?="


@dataclass
class Backend:
    """An authentication backend, and the calls to it that authenticated scim_doctor's test user."""

    path: str
    instance: object
    #: The calls that returned the made-up user's account, by the name of the backend's method.
    working_calls: dict[str, list[Callable[[], object]]]
    finds_by_address: bool


def try_backends(host: str, person: Person) -> list[Backend]:
    """Try each authentication backend with scim_doctor's active test user, and return which calls worked."""
    account, found = person.account(), []
    login = str(account.get_username())
    for path in settings.AUTHENTICATION_BACKENDS:
        instance = load_backend(path)
        calls = {name: _authenticate_calls(instance, host, name, person) for name in {login, person.address}}
        working = {
            name: [each for each in own if _authenticates(each, account)] for name, own in calls.items()
        }
        get_user = [partial(instance.get_user, account.pk)] if hasattr(instance, "get_user") else []
        working_calls: dict[str, list[Callable[[], object]]] = {
            "authenticate": [call for own in working.values() for call in own],
            "get_user": [call for call in get_user if _authenticates(call, account)],
        }
        in_source = re.search(
            _BY_ADDRESS.format(account.get_email_field_name()), source_of(type(instance), depth=0)
        )
        by_address = bool(in_source or (login != person.address and working[person.address]))
        found.append(Backend(path, instance, working_calls, by_address))
    return found


def _authenticate_calls(backend: object, host: str, name: str, person: Person) -> list[Callable[[], object]]:
    """Return callables that each try a backend's `authenticate()` with `name` under a different keyword.

    There is one for each parameter that could take a username or email address. Each also passes the password
    of scim_doctor's test user, if the method takes one.
    """
    if (authenticate := getattr(backend, "authenticate", None)) is None:
        return []
    parameters = inspect.signature(authenticate).parameters.values()
    names = {each.name for each in parameters}
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        names |= {"username", "email", "password"}
    secret = {each: person.password for each in names if each in ("password", "passwd")}
    logins = [each for each in sorted(names) if re.search("user|login|email|identifier", each)]
    return [partial(authenticate, bare_request(host), **{each: name}, **secret) for each in logins]


def _authenticates(call: Callable[[], object], account: Account) -> bool:
    """Call an authentication backend, roll back its writes, and return whether it returned this account."""
    with rolled_back():  # Some backends create the account that they do not find.
        result = attempt(call)
        return isinstance(result, Account) and result.pk == account.pk


def check_backends(backends: list[Backend], deactivated_account: Account) -> Iterator[Finding]:
    """Yield a scim_doctor fault for each authentication backend method that accepts a deactivated account.

    Also yield a finding for each of the site's backends whose `authenticate()` could not be tested.
    """
    paths_by_function: dict[object, list[str]] = {}
    for backend in backends:
        for method, calls in backend.working_calls.items():
            if any(_authenticates(call, deactivated_account) for call in calls):
                paths_by_function.setdefault(_deciding_method(backend, method), []).append(backend.path)
        owns_login = is_site_code(getattr(backend.instance, "authenticate", BaseBackend))
        is_untried = backend.working_calls["get_user"] and not backend.working_calls["authenticate"]
        if owns_login and is_untried and package_of(backend.instance) != "allauth":
            message = (
                f"authenticate() of the backend {backend.path} was not tested, because scim_doctor cannot "
                "create its credentials. login() refuses a deactivated user, but some code calls only "
                "authenticate(). Check that the method returns None for an account whose is_active is "
                "False."
            )
            yield Finding(f"backend:{backend.path}", message, is_fault=False)
    for function, paths in paths_by_function.items():
        yield _inactive_login_finding(function, list(dict.fromkeys(paths)))


def _deciding_method(backend: Backend, method: str) -> object:
    """Return the authentication backend's method to blame for accepting an inactive account.

    That is the method that was called if the site wrote it, and otherwise `user_can_authenticate`.
    """
    kind = type(backend.instance)
    function = getattr(kind, method)
    return function if is_site_code(function) else getattr(kind, "user_can_authenticate", function)


def _inactive_login_finding(function: object, paths: list[str]) -> Finding:
    """Return scim_doctor's fault and fix for an authentication backend that accepts inactive accounts."""
    name = dotted_name(function)
    message = (
        f"A deactivated user can still authenticate through {', '.join(paths)}, because {name}() does not "
        "check is_active."
    )
    edit: dict[str, tuple[str, ...]]
    if not is_site_code(function):
        instead = "RemoteUserBackend" if "RemoteUser" in name else "ModelBackend"
        edit = {
            f"AUTHENTICATION_BACKENDS, in place of {paths[0]}": (
                f'"django.contrib.auth.backends.{instead}",',
            )
        }
    elif name.endswith(".user_can_authenticate"):
        edit = {f"{name}(), as its first lines": ("if not user.is_active:", "    return False")}
    else:
        edit = {
            f"{name}(), where it returns the account": ("return user if user and user.is_active else None",)
        }
        message += " If the method belongs to a third-party package, override it in a subclass."
    return Finding(f"backend:{name}", message, Fix(edits=edit))


def check_shared_address(connector: Connector, backends: list[Backend], person: Person) -> Iterator[Finding]:
    """Yield a scim_doctor fault if users log in by email address, but two accounts can get the same one.

    If an authentication backend looks accounts up by email, this provisions a second user with the test
    user's address, and rolls that back.
    """
    # allauth copes with an address that several accounts have.
    paths = [
        each.path for each in backends if each.finds_by_address and package_of(each.instance) != "allauth"
    ]
    field = account_field(get_user_model().get_email_field_name())
    if not (paths and field):
        return
    duplicate = Person(made_up_address(person.address.rpartition("@")[2]), person.address)
    with rolled_back():
        connector.send("POST", "/Users", duplicate.document)
        count = type(person.account())._base_manager.filter(**{field.name: person.address}).count()
    if count > 1:
        message = (
            f"The backend {paths[0]} looks accounts up by {field}, which is not unique. A provider was able "
            "to create a second account with an address that was already in use, which breaks login for "
            "both accounts."
        )
        yield Finding(f"field:{field}", message, Fix(scim_settings={"UNIQUE_EMAIL": True}))
