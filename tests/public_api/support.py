import inspect
from importlib import import_module
from operator import attrgetter

from django.core import checks

Parameter = inspect.Parameter
KINDS = ["entra", "okta", "ping", "onpremise", "generic", "onelogin", "jumpcloud", "authentik"]


def public(name):
    """Import "module:attribute" from the package."""
    module, _, attribute = name.partition(":")
    return attrgetter(attribute)(import_module(f"scim_provisioning.{module}"))


def plain(value):
    return list(value) if isinstance(value, tuple) else value


def breaks(released, current):
    """Return the ways in which a call that suited `released` could fail or change meaning with `current`."""
    old, new = (inspect.signature(function).parameters for function in (released, current))
    faults = []
    for position, (name, was) in enumerate(old.items()):
        now = new.get(name)
        if now is None:
            faults.append(f"{name} is gone")
        elif (now.kind, now.default) != (was.kind, was.default):
            faults.append(f"{name} has another kind or default")
        elif was.kind <= Parameter.POSITIONAL_OR_KEYWORD and list(new).index(name) != position:
            faults.append(f"{name} has moved")
    for name, now in new.items():
        variadic = now.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        if name not in old and now.default is Parameter.empty and not variadic:
            faults.append(f"{name} is new and required")
    return faults


def check_ids():
    return {message.id for message in checks.run_checks(tags=["scim_provisioning"])}
