"""Record the secrets that the running request, command or call handles, and remove them from texts."""

import json
from collections.abc import Iterator, Mapping

from django.http import HttpRequest

from ..conf import get_settings
from ..db import ambient
from ..protocol.redaction import HIDDEN, SecretText

#: The minimum length of a secret that is hidden. A shorter text would be found in almost any message.
_MIN_SECRET_LENGTH = 4
#: The same minimum for a secret in the settings. A shorter one is a placeholder, such as "token", and hiding
#: it would garble every request's errors.
_MIN_SETTING_SECRET_LENGTH = 12
#: The entries of `request.META` that can contain a credential, or a URL with one.
_SECRET_META = ("HTTP_AUTHORIZATION", "HTTP_COOKIE", "HTTP_REFERER", "RAW_URI", "REQUEST_URI")


def mark_secret(text: str) -> str:
    """Record a text as a secret to remove from error messages, and return a copy whose `repr` hides it."""
    secret = SecretText(text)
    if (known := ambient.current().secrets) is not None:
        known.add(secret)
    return secret


def mark_headers(request: HttpRequest) -> None:
    """Hide a request's credentials from reports that show its `META`, or the server's `environ`."""
    for name in _SECRET_META:
        if name in request.META:
            request.META[name] = SecretText(request.META[name])


def hide_secrets(text: str) -> str:
    """Return the text with each known secret replaced by a placeholder.

    A secret is also found in the forms in which Python or JSON would escape it.
    """
    for secret in sorted(
        {*(ambient.current().secrets or ()), *_secrets_in_settings()}, key=len, reverse=True
    ):
        if len(secret) >= _MIN_SECRET_LENGTH:
            plain = str(secret)
            as_bytes = repr(plain.encode(errors="backslashreplace"))[2:-1]
            for form in (plain, repr(plain)[1:-1], as_bytes, json.dumps(plain)[1:-1]):
                text = text.replace(form, HIDDEN)
    return text


def _secrets_in_settings() -> Iterator[str]:
    """Yield the secrets in the settings: STATIC_TOKEN and the webhooks' signing secrets.

    Malformed settings are skipped, so that they cannot stop an error from being reported.
    """
    settings = get_settings()
    found: list[object] = [settings.static_token]
    for entry in settings.subscribers.values() if isinstance(settings.subscribers, Mapping) else ():
        secret = entry.get("secret") if isinstance(entry, Mapping) else None
        found += secret if isinstance(secret, list | tuple) else [secret]
    texts = (each.strip().removeprefix("whsec_") for each in found if isinstance(each, str))
    yield from (text for text in texts if len(text) >= _MIN_SETTING_SECRET_LENGTH)
