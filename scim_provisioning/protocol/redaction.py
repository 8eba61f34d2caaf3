"""Find the secrets in a request, and make a shortened copy without them for the activity log."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from .schema import Document

HIDDEN = "[removed]"
_SECRET = re.compile(r"passw|pwd|secret|token|credential|authorization|api_?key|\bpin\b", re.I)
_MAX_ENTRIES = 100
_MAX_CHARACTERS = 1000
#: The depth limit of the search for secrets, which also covers bodies that were refused as too deep.
_MAX_DEPTH = 100


@lru_cache(maxsize=1024)
def _mentions_secret(text: str, secret_names: frozenset[str]) -> bool:
    """Return whether a name, path or filter mentions a secret attribute, or a word such as "password"."""
    return bool(_SECRET.search(text)) or not secret_names.isdisjoint(re.split(r"\W+", text.lower()))


def _secret_keys(document: Document, names: frozenset[str]) -> set[str]:
    """Return the keys of a JSON object whose values must be hidden, such as "password".

    If the object's `path` or `filter` mentions a secret, as in a PATCH operation, its value is hidden too.
    """
    found, about_secret = set(), False
    for key, item in document.items():
        if _mentions_secret(key[:_MAX_CHARACTERS], names):
            found.add(key)
        elif key.lower() in ("path", "filter"):  # A PATCH operation or a search names its secret there.
            about_secret = about_secret or _mentions_secret(str(item)[:_MAX_CHARACTERS], names)
    for key, item in document.items() if about_secret else ():
        if not (key.lower() == "op" or (key.lower() == "path" and "[" not in str(item))):
            found.add(key)
    return found


def redact(value: Any, names: frozenset[str]) -> Any:
    """Return a copy of a JSON value for the log, with secrets removed and long texts and lists cut short.

    `names` are the lower-case names of the schema's secret attributes.
    """
    if isinstance(value, str):
        return value if len(value) <= _MAX_CHARACTERS else value[:_MAX_CHARACTERS] + "..."
    if isinstance(value, list):
        rest = [f"... and {len(value) - _MAX_ENTRIES} more"] if len(value) > _MAX_ENTRIES else []
        return [redact(item, names) for item in value[:_MAX_ENTRIES]] + rest
    if not isinstance(value, dict):
        return value
    shown: dict[str, Any] = {}
    hidden = _secret_keys(value, names)
    for key, item in value.items():
        if len(shown) == _MAX_ENTRIES:
            break
        shown[key[:_MAX_CHARACTERS]] = HIDDEN if key in hidden else redact(item, names)
    return shown


class SecretText(str):
    """A string whose repr() is a placeholder, so that error reports do not show it among variables."""

    __slots__ = ()

    def __repr__(self) -> str:
        return repr(HIDDEN)

    def __sentry_repr__(self) -> str:
        """Return the placeholder that Sentry shows instead of the text, as in a query's parameters."""
        return HIDDEN


def mark_secrets(document: Document, names: frozenset[str], mark: Callable[[str], str]) -> None:
    """Replace each secret string in a request's body, in place, with the result of `mark(string)`."""

    def visit(value: object, is_secret: bool, depth: int) -> object:
        if isinstance(value, str):
            return mark(value) if is_secret else value
        if isinstance(value, list) and depth:
            for index, item in enumerate(value):
                value[index] = visit(item, is_secret, depth - 1)
        elif isinstance(value, dict) and depth:
            hidden = value if is_secret else _secret_keys(value, names)
            for key, item in value.items():
                if key in hidden or not isinstance(item, str):
                    value[key] = visit(item, key in hidden, depth - 1)
        elif is_secret and type(value) is int:
            mark(str(value))  # The number is converted to a string later, so that string is marked too.
        return value

    visit(document, False, _MAX_DEPTH)
