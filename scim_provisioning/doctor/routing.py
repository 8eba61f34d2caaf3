"""Find the URL patterns and middleware that stop a provider's requests from reaching the SCIM views."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from urllib.parse import urlsplit

from django.conf import settings
from django.test import override_settings
from django.urls import get_resolver, get_script_prefix, include, path

from ..api.mounts import base_paths
from ..checks.routes import shadowing_routes
from ..conf import get_settings
from .connector import Connector
from .findings import Finding, Fix, RehearsalStopped
from .sandbox import rolled_back
from .site_code import dotted_name, view_of

_SCIM_MIDDLEWARE = "scim_provisioning.middleware.ScimMiddleware"
#: Probe requests, each with its expected status. The SCIM views answer them without the site's code.
_PROBES = (
    ("GET", "/Users?count=0", 200),
    ("POST", "/Users/.search", 200),
    ("PUT", "/Users/nobody", 404),
    ("PATCH", "/Users/nobody", 404),
    ("DELETE", "/Users/nobody", 404),
)


def find_address(url: str, provider: str) -> tuple[str, str]:
    """Return the host and base path for scim_doctor's SCIM requests, from `url` or else from the settings.

    Raise RehearsalStopped if the path has a URL parameter that is not filled in.
    """
    given = urlsplit(url if "//" in url else f"//{url}")
    named = [each.lstrip(".") for each in settings.ALLOWED_HOSTS if each != "*"]
    host = given.netloc or urlsplit(get_settings().site_url).netloc or next(iter(named), "localhost")
    mounts = sorted(base_paths(provider), key=lambda each: "<" in each)
    base = given.path.rstrip("/") or next(iter(mounts), "/scim/v2")
    if "<" in base:
        message = (
            f"The SCIM routes are under {base}, which takes an argument. Use --url to give a base URL with "
            "that argument filled in."
        )
        raise RehearsalStopped(Finding("route:prefix", message))
    return host, "/" + base.removeprefix(get_script_prefix()).strip("/")


@contextmanager
def reachable_routes(connector: Connector) -> Iterator[None]:
    """Make the SCIM URLs reachable within the block, and add a scim_doctor finding if they were not.

    If they are missing from the URLconf, or another pattern matches their requests, they are temporarily put
    first in it.
    """
    shadowed, prefix = list(shadowing_routes()), connector.base.strip("/") + "/"
    is_mounted = bool(base_paths("provider"))
    if is_mounted and not shadowed:
        yield
        return
    line = f'urlpatterns = [path("{prefix}", include("scim_provisioning.urls")), *urlpatterns]'
    fix = Fix(urls=("from django.urls import include, path", line))
    if not is_mounted:
        connector.findings.append(Finding("route:missing", "The SCIM routes are not in the URLconf.", fix))
    for taken, match in shadowed:
        view = dotted_name(view_of(match.func))
        message = (
            f"The URL pattern {match.route!r}, for the view {view}, matches {taken} first, so those "
            "requests do not reach the SCIM routes. Put the SCIM routes first in urlpatterns."
        )
        connector.findings.append(Finding(f"route:{view}", message, fix))
    urlconf = ModuleType("urlconf")
    vars(urlconf)["urlpatterns"] = [
        path(prefix, include("scim_provisioning.urls")),
        *get_resolver().url_patterns,
    ]
    with override_settings(ROOT_URLCONF=urlconf):
        yield


@contextmanager
def passable_middleware(connector: Connector) -> Iterator[None]:
    """Add a scim_doctor finding for each middleware that breaks SCIM requests, and bypass it in the block.

    The middleware after the first such one is bypassed too. Raise RehearsalStopped if requests fail and no
    middleware is the cause.
    """
    listed = list(settings.MIDDLEWARE or ())
    if not (fault := _first_wrong_reply(connector, listed)):
        yield
        return
    blocking = {} if _first_wrong_reply(connector, []) else _find_blocking_middleware(connector, listed)
    if not blocking:
        message = (
            f"{fault} Check that the site serves the host {connector.host}, or give another host with --url."
        )
        raise RehearsalStopped(Finding("route:unreachable", message))
    first = next(iter(blocking))
    lines = (
        "MIDDLEWARE = list(MIDDLEWARE)",
        f'MIDDLEWARE.insert(MIDDLEWARE.index("{first}"), "{_SCIM_MIDDLEWARE}")',
    )
    for name, what in blocking.items():
        message = (
            f"The middleware {name} stops a provider's requests from working. {what} Exempt "
            f"{connector.base}/ in that middleware's settings, or add ScimMiddleware before it. If it only "
            f"rejects the host {connector.host}, give another host with --url."
        )
        connector.findings.append(Finding(f"middleware:{name}", message, Fix(settings=lines)))
    with override_settings(MIDDLEWARE=[*listed[: listed.index(first)], _SCIM_MIDDLEWARE]):
        yield


def _find_blocking_middleware(connector: Connector, listed: list[str]) -> dict[str, str]:
    """Return {middleware path: description of the failure} for each one that makes a SCIM request fail.

    They are enabled one at a time. Those that fail are tried a second time, in case they only needed another
    middleware.
    """
    faults = dict.fromkeys(listed, "")
    for _round in range(2):
        for name in list(faults):
            tried = [each for each in listed if each == name or each not in faults]
            faults[name] = _first_wrong_reply(connector, tried)
            if not faults[name]:
                del faults[name]
    return faults


def _first_wrong_reply(connector: Connector, middleware: list[str]) -> str:
    """Send test SCIM requests with this MIDDLEWARE list, and return a description of the first wrong reply.

    Return an empty string if all the replies are as expected.
    """
    with override_settings(MIDDLEWARE=middleware):
        for method, tail, status in _PROBES:
            body = (
                None if method in ("GET", "DELETE") else {"count": 0} if method == "POST" else {"title": "-"}
            )
            with rolled_back():
                reply = connector.send(method, tail, body)
            if reply.status != status or not reply.document:
                return f"{method} {connector.base}{tail} got {str(reply).rstrip('.')}."
    return ""
