"""The requests that this app itself sends: for an issuer's keys, and to webhooks."""

import ssl
from functools import cache
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, HTTPSHandler, OpenerDirector, build_opener


class _NoRedirects(HTTPRedirectHandler):
    """The URL is pinned. A redirect could lead to plain HTTP, or into the site's own network."""

    def redirect_request(self, *args: object, **kwargs: object) -> None:
        return None


@cache  # Loading the trusted certificates takes longer than a request.
def opener() -> OpenerDirector:
    built = build_opener(_NoRedirects, HTTPSHandler(context=ssl.create_default_context()))
    built.addheaders = [("User-Agent", "django-scim-provisioning")]
    return built


def is_safe_url(url: str) -> bool:
    """Whether nobody on the way can read or change what is sent. Loopback is allowed for development."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    loopback = parts.scheme == "http" and parts.hostname in ("127.0.0.1", "localhost", "::1")
    return loopback or (parts.scheme == "https" and bool(parts.hostname))
