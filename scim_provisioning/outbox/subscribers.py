"""Read the SUBSCRIBERS setting, and find the subscribers that want each type of event."""

import base64
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import partial
from urllib.parse import urlsplit

from asgiref.sync import async_to_sync, iscoroutinefunction
from django.core.exceptions import ImproperlyConfigured
from django.dispatch import Signal
from django.utils.module_loading import import_string

from .. import signals
from ..conf import cached_from_settings, get_settings
from ..protocol.schema import Document

#: The type of event that goes with each signal.
TYPES: dict[Signal, str] = {
    signals.user_created: "user.created",
    signals.user_updated: "user.updated",
    signals.user_deactivated: "user.deactivated",
    signals.user_reactivated: "user.reactivated",
    signals.user_deleted: "user.deleted",
    signals.user_restored: "user.restored",
    signals.user_held: "user.held",
    signals.user_released: "user.released",
    signals.user_moved: "user.moved",
    signals.user_linked: "user.linked",
    signals.user_unlinked: "user.unlinked",
    signals.user_erased: "user.erased",
    signals.group_created: "group.created",
    signals.group_updated: "group.updated",
    signals.group_deleted: "group.deleted",
    signals.group_restored: "group.restored",
    signals.members_added: "group.members_added",
    signals.members_removed: "group.members_removed",
    signals.removals_blocked: "provider.removals_blocked",
}
ACCESS_CHANGED, DIRECTORY_DELETED = "access.changed", "directory.deleted"
#: The event types that a subscriber must ask for by name. A pattern that starts with `*` skips them.
NAMED_ONLY = (ACCESS_CHANGED, DIRECTORY_DELETED)
_KEYS = ("function", "url", "secret", "timeout", "events")


@dataclass(frozen=True)
class Subscriber:
    """One entry of the SUBSCRIBERS setting: a function or a webhook, and the event types that it wants."""

    name: str
    types: frozenset[str]
    function: Callable[[Document], object] | None = None
    #: The webhook's URL. It is left out of the repr, because some services put a secret in the URL.
    url: str = field(default="", repr=False)
    #: The webhook's signing keys. There are several while a secret is being rotated.
    keys: tuple[bytes, ...] = field(default=(), repr=False)
    timeout: float = 15


def _matching_types(pattern: str) -> list[str]:
    """Return the event types that match a wildcard pattern, such as `user.*`."""
    names = [*TYPES.values(), *([] if pattern.startswith("*") else NAMED_ONLY)]
    return [name for name in names if fnmatchcase(name, pattern)]


def _read_event_types(entry: Mapping[str, object]) -> frozenset[str]:
    """Return the event types that a subscriber's `events` patterns select, or raise ImproperlyConfigured."""
    patterns = entry.get("events", ["*"])
    if not isinstance(patterns, list | tuple) or not patterns:
        raise ImproperlyConfigured('"events" must be a list of types, such as ["user.deleted", "group.*"].')
    matches = {str(each): _matching_types(str(each)) for each in patterns}
    for pattern in (each for each, names in matches.items() if not names):
        raise ImproperlyConfigured(
            f"There is no event {pattern!r}. Choose from: {', '.join([*TYPES.values(), *NAMED_ONLY])}."
        )
    return frozenset(name for names in matches.values() for name in names)


def _read_signing_key(secret: object) -> bytes:
    """Decode a `whsec_` secret into the webhook's signing key, or raise ImproperlyConfigured."""
    text = secret.strip().removeprefix("whsec_").rstrip("=") if isinstance(secret, str) else ""
    try:
        key = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        key = b""
    if not key:
        raise ImproperlyConfigured('"secret" must be whsec_ followed by base64, or a list of such secrets.')
    return key


def _read_url(url: object) -> str:
    """Return a webhook's URL as a string, or raise ImproperlyConfigured if it cannot be used."""
    try:
        parts = urlsplit(str(url))
        usable = (
            parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.username
        )
    except ValueError:
        usable = False
    if not (usable and re.fullmatch(r"[!-~]+", str(url))):
        raise ImproperlyConfigured('"url" must be an http or https URL, in ASCII and without a user name.')
    return str(url)


def read_subscriber(name: object, entry: object) -> Subscriber:
    """Parse one entry of the SUBSCRIBERS setting, or raise ImproperlyConfigured.

    No error message quotes a URL or a secret.
    """
    if not (isinstance(name, str) and 0 < len(name) <= 100 and isinstance(entry, Mapping)):
        raise ImproperlyConfigured("A subscriber must be a dictionary, with a name of 1 to 100 characters.")
    for key in (each for each in entry if each not in _KEYS):
        raise ImproperlyConfigured(f"There is no key {key!r}. Choose from: {', '.join(_KEYS)}.")
    if ("function" in entry) == ("url" in entry):
        raise ImproperlyConfigured('A subscriber needs either "function", or "url" and "secret".')
    if "url" in entry:
        secrets, timeout = entry.get("secret"), entry.get("timeout", Subscriber.timeout)
        if type(timeout) not in (int, float) or not 0 < timeout <= 600:
            raise ImproperlyConfigured('"timeout" must be a number of seconds, up to 600.')
        keys = tuple(
            map(_read_signing_key, secrets if isinstance(secrets, list | tuple) and secrets else [secrets])
        )
        return Subscriber(
            name, _read_event_types(entry), url=_read_url(entry["url"]), keys=keys, timeout=timeout
        )
    try:
        function = (
            import_string(entry["function"]) if isinstance(entry["function"], str) else entry["function"]
        )
    except ImportError as error:
        raise ImproperlyConfigured(f'"function" cannot be imported: {error}.') from error
    if not callable(function):
        raise ImproperlyConfigured('"function" must be the dotted path of a function.')
    # Unwrapped, a coroutine function would count as delivered without ever being awaited.
    return Subscriber(
        name, _read_event_types(entry), async_to_sync(function) if iscoroutinefunction(function) else function
    )


def get_subscribers() -> list[Subscriber]:
    """Return the subscribers in the SUBSCRIBERS setting.

    A misconfigured entry becomes a subscriber whose deliveries all fail with the configuration error, so it
    does not stop the others.
    """
    found = []
    for name, entry in get_settings().subscribers.items():
        try:
            found.append(read_subscriber(name, entry))
        except ImproperlyConfigured as fault:
            found.append(Subscriber(name, frozenset(), partial(_fail_delivery, str(fault))))
    return found


def _fail_delivery(fault: str, event: Document) -> None:
    """Fail a delivery to a misconfigured subscriber, by raising its configuration error."""
    raise ImproperlyConfigured(fault)


def subscribers_of(signal: Signal) -> list[str]:
    """Return the names of the subscribers that want the type of event which goes with this signal."""
    return subscribers_to(TYPES[signal])


@cached_from_settings
def subscribers_to(type: str) -> list[str]:
    """Return the names of the subscribers that want a type of event.

    A subscriber whose `events` setting is invalid gets every type that it may have meant, so that it misses
    no removal of access while the setting is wrong.
    """

    def wants(entry: Mapping[str, object]) -> bool:
        with suppress(ImproperlyConfigured):
            if isinstance(entry, Mapping):
                return type in _read_event_types(entry)
        return type not in NAMED_ONLY or type.partition(".")[0] + "." in str(entry)

    return [name for name, entry in get_settings().subscribers.items() if wants(entry)]
