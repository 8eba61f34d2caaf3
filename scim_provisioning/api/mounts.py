"""Find where the site has mounted the SCIM routes."""

from collections.abc import Iterator

from django.urls import URLPattern, URLResolver, get_resolver, get_script_prefix
from django.utils.regex_helper import normalize

from .routes import root_name
from .service import STANDARD


def base_paths(slug: str, service: str = STANDARD) -> list[str]:
    """Return the URL prefixes at which the site serves this SCIM API to a provider, in URLconf order."""
    paths, root = [], root_name(service)
    for prefix in (prefix for prefix, pattern in all_patterns() if pattern.name == root):
        template, names = normalize(prefix)[0]
        values = {name: slug if name == "provider" else f"<{name}>" for name in names}
        paths.append(get_script_prefix() + template % values)
    return paths


def all_patterns(resolver: URLResolver | None = None, prefix: str = "") -> Iterator[tuple[str, URLPattern]]:
    """Yield a (prefix, pattern) pair for each URL pattern of the site.

    The prefix is the regular expression of the path under which the pattern is included.
    """
    for entry in (resolver or get_resolver()).url_patterns:
        if isinstance(entry, URLResolver):
            yield from all_patterns(entry, prefix + regex_of(entry))
        else:
            yield prefix, entry


def regex_of(entry: URLPattern | URLResolver) -> str:
    """Return the regular expression of a URLconf entry's own part of the path, without the leading ^."""
    return entry.pattern.regex.pattern.removeprefix("^")
