"""The HTTP client for this app's outgoing requests, which fetch issuers' signing keys and post webhooks."""

import socket
import ssl
from functools import cache
from ipaddress import IPv4Address, IPv6Address
from urllib.parse import urlsplit
from urllib.request import (
    HTTPRedirectHandler,
    HTTPSHandler,
    OpenerDirector,
    ProxyHandler,
    Request,
    build_opener,
)


class _NoRedirects(HTTPRedirectHandler):
    """A urllib handler that refuses redirects, which could lead to plain HTTP or the site's own network."""

    def redirect_request(self, *args: object, **kwargs: object) -> None:
        return None


class _ProxyUnlessLoopback(ProxyHandler):
    """A urllib handler that uses the environment's proxy, except for requests to this machine.

    Plain HTTP is allowed on loopback only because it never leaves the machine. A proxy could read or change
    it.
    """

    def proxy_open(self, req: Request, proxy: str, type: str) -> object:
        if is_loopback(urlsplit(req.full_url).hostname or ""):
            return None
        return super().proxy_open(req, proxy, type)


def is_loopback(host: str) -> bool:
    """Return whether a URL's host means this machine, without asking DNS."""
    name = host.removesuffix(".")
    if name.rpartition(".")[2] == "localhost":  # Its subdomains count too (RFC 6761 §6.3).
        return True
    try:
        # inet_aton also reads the short forms that a connection would, such as 127.1.
        address = IPv6Address(name) if ":" in name else IPv4Address(socket.inet_aton(name))
    except (OSError, ValueError):
        return False
    if isinstance(address, IPv6Address):
        address = address.ipv4_mapped or address
    return address.is_loopback or address.is_unspecified


@cache  # Loading the trusted certificates takes longer than a request.
def opener() -> OpenerDirector:
    """Return the shared URL opener, which verifies certificates and follows no redirects."""
    built = build_opener(
        _NoRedirects, _ProxyUnlessLoopback, HTTPSHandler(context=ssl.create_default_context())
    )
    built.addheaders = [("User-Agent", "django-scim-provisioning")]
    return built


def is_safe_url(url: str) -> bool:
    """Return whether a URL uses HTTPS, or plain HTTP on loopback, which is allowed for development."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    loopback = parts.scheme == "http" and parts.hostname in ("127.0.0.1", "localhost", "::1")
    return loopback or (parts.scheme == "https" and bool(parts.hostname))
