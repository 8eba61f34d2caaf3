"""Find the secrets in a request. Make it fit for the event log: without them, and bounded in size."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from .schema import Document

HIDDEN = "[removed]"
_SECRET = re.compile(r"passw|pwd|secret|token|credential|authorization|api_?key|\bpin\b", re.I)
_MAX_ENTRIES = 100
_MAX_CHARACTERS = 1000
#: Even a body that is refused for its depth is searched, so the search needs a limit of its own.
_MAX_DEPTH = 100


@lru_cache(maxsize=1024)
def _mentions_secret(text: str, secret_names: frozenset[str]) -> bool:
    """Whether a key, path or filter mentions something secret, even something that no schema knows."""
    return bool(_SECRET.search(text)) or not secret_names.isdisjoint(re.split(r"\W+", text.lower()))


def _secret_keys(document: Document, names: frozenset[str]) -> set[str]:
    """Return the keys of an object whose values are secret."""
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
    """A text that is used like any other, but is hidden where a report shows variables."""

    __slots__ = ()

    def __repr__(self) -> str:
        return repr(HIDDEN)

    def __sentry_repr__(self) -> str:
        """Sentry's hook, for the places where it shows a text as it is, such as a statement's parameters."""
        return HIDDEN


def mark_secrets(document: Document, names: frozenset[str], mark: Callable[[str], str]) -> None:
    """Replace each text in a request that `redact` would hide by what `mark` returns for it."""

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
            mark(str(value))  # It is read as a text later.
        return value

    visit(document, False, _MAX_DEPTH)
