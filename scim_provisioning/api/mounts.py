"""Find where the site has mounted the SCIM routes."""

from collections.abc import Iterator
from typing import Any

from django.urls import URLResolver, get_resolver, get_script_prefix
from django.utils.regex_helper import normalize

from .routes import root_name
from .service import STANDARD


def base_paths(slug: str, service: str = STANDARD) -> list[str]:
    """The paths at which a provider reaches a service, in the order of the site's URLconf."""
    paths = []
    for prefix in _prefixes(get_resolver(), "", root_name(service)):
        template, names = normalize(prefix)[0]
        values = {name: slug if name == "provider" else f"<{name}>" for name in names}
        paths.append(get_script_prefix() + template % values)
    return paths


def _prefixes(resolver: Any, prefix: str, name: str) -> Iterator[str]:
    for entry in resolver.url_patterns:
        if isinstance(entry, URLResolver):
            yield from _prefixes(entry, prefix + entry.pattern.regex.pattern.removeprefix("^"), name)
        elif entry.name == name:
            yield prefix
