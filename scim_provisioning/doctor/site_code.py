"""Inspect the site's own code: tell it from the framework's, name it, and read its source."""

import ast
import inspect
import sys
import traceback
from collections.abc import Callable
from functools import cache, partial
from types import FunctionType

from django.db.models.base import ModelBase

#: The packages whose code does not count as the site's.
_FRAMEWORK = {"django", "rest_framework", "asgiref", "scim_provisioning", *sys.stdlib_module_names}


def package_of(thing: object) -> str:
    """Return the name of the top-level package that defines a class, function or object."""
    thing = thing.func if isinstance(thing, partial) else thing
    return str(getattr(thing, "__module__", "")).partition(".")[0]


def is_site_code(thing: object) -> bool:
    """Return whether a class or function is the site's or a third party's.

    Django, DRF, asgiref, this app and the standard library do not count.
    """
    return package_of(thing) not in _FRAMEWORK


def dotted_name(thing: object) -> str:
    """Return the module and qualified name of a class or function, or of an object's class."""
    thing = thing.func if isinstance(thing, partial) else thing
    named = thing if hasattr(thing, "__qualname__") else type(thing)
    return f"{named.__module__}.{getattr(named, '__qualname__', '')}"


def view_of(callback: Callable[..., object]) -> object:
    """Return the class or function that a URL pattern leads to."""
    return getattr(callback, "view_class", None) or getattr(callback, "cls", None) or inspect.unwrap(callback)


def origin_of(error: Exception) -> tuple[str, str] | None:
    """Return the dotted name, and the file and line, of the site's function that an exception came from.

    That is the first function of the site's after this app's last frame in the traceback. Return None if
    there is none.
    """
    found = None
    for frame, line in traceback.walk_tb(error.__traceback__):
        module = str(frame.f_globals.get("__name__", ""))
        if module.startswith("scim_provisioning."):
            found = None  # Site code that called into this app only passed the request on.
        elif found is None and module.partition(".")[0] not in {*_FRAMEWORK, "psycopg", "MySQLdb"}:
            found = f"{module}.{frame.f_code.co_qualname}", f"{frame.f_code.co_filename}:{line}"
    return found


@cache
def _definitions(module: str) -> dict[str, ast.stmt]:
    """Return the syntax tree of each top-level class and function in a module, by name."""
    try:
        body = ast.parse(inspect.getsource(sys.modules[module])).body
    except (KeyError, OSError, TypeError, SyntaxError):
        return {}
    return {n.name: n for n in body if isinstance(n, ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef)}


def source_of(thing: object, depth: int = 1) -> str:
    """Return the source of a site's class or function, and of the classes and functions that it uses.

    Models and the framework's code are left out.
    """
    module = str(getattr(thing, "__module__", ""))
    node = _definitions(module).get(getattr(thing, "__name__", "")) if is_site_code(thing) else None
    if node is None:
        return ""
    names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)} if depth else set()
    named = (vars(sys.modules[module]).get(name) for name in sorted(names))
    # type() is used because `isinstance` would evaluate a lazy object.
    code = (each for each in named if issubclass(type(each), type | FunctionType))
    others = [each for each in code if not isinstance(each, ModelBase)]
    return "\n".join([ast.unparse(node), *(source_of(each, depth - 1) for each in others)])


def checks_for_managed_accounts(source: str) -> bool:
    """Return whether source code mentions one of the helpers that tell if a provider manages an account."""
    return any(name in source for name in ("is_managed", "managed_by", "scim_identity"))
