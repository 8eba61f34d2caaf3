"""System checks that requests reach the SCIM routes."""

from collections.abc import Iterator
from contextlib import suppress

from django.conf import settings
from django.urls import Resolver404, ResolverMatch, get_script_prefix, resolve

from .base import Messages, problem


def check_mounted() -> Messages:
    """Warn if the SCIM routes are not in the URLconf, or are not under a prefix that ends in a slash."""
    from ..api.mounts import base_paths

    paths = base_paths("provider") if getattr(settings, "ROOT_URLCONF", None) else []
    hint = 'Add path("scim/v2/", include("scim_provisioning.urls")) to urlpatterns.'
    if not paths:
        yield problem("W005", "The SCIM routes are not in the URLconf.", hint)
    elif any(path == "/" or not path.endswith("/") for path in paths):
        yield problem(
            "W006",
            "The SCIM routes are included at the site's root, or under a prefix that does not end in a "
            "slash.",
            hint,
        )


def shadowing_routes() -> Iterator[tuple[str, ResolverMatch]]:
    """Yield (path, ResolverMatch) where one of the site's URL patterns captures a SCIM path such as /Users.

    At most one is yielded for each prefix under which the SCIM routes are included.
    """
    from ..api.mounts import base_paths

    for base in base_paths("provider") if getattr(settings, "ROOT_URLCONF", None) else []:
        for path in (base + tail for tail in ("Users", "Users/", "Users/1", "Groups", "Groups/1", "")):
            with suppress(Resolver404):
                match = resolve("/" + path.removeprefix(get_script_prefix()))
                if not match.func.__module__.startswith("scim_provisioning."):
                    yield path, match
                    break


def check_shadowed() -> Messages:
    """Warn of each URL pattern of the site that matches requests meant for the SCIM routes."""
    for path, match in shadowing_routes():
        hint = "Move the include() of the SCIM routes above that pattern in urlpatterns."
        yield problem(
            "W010",
            f"The URL pattern {match.route!r} matches {path} first, so those requests do not reach the "
            "SCIM routes.",
            hint,
        )
