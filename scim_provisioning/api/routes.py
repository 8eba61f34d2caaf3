"""Build the URL patterns of a service. They can be mounted under any prefix, and under several at once."""

import re
from typing import Any

from django.urls import URLPattern, re_path

from ..resources.base import Resource
from .bulk import BulkViewSet
from .discovery import DiscoveryViewSet
from .oauth import TokenViewSet
from .service import Service
from .views import AvailabilityViewSet, ResourceViewSet, SearchViewSet, UnsupportedRouteViewSet

_ID = r"/(?P<id>[\s\S]+?)"
_METHODS = ("get", "post", "put", "patch", "delete")


def _route(pattern: str, view: Any, name: str = "") -> URLPattern:
    """Return a URL pattern that matches with or without a leading or trailing slash."""
    # `tail` is all that follows the mount, which is how a view learns its base URL.
    return re_path(rf"^(?=(?P<tail>[\s\S]*))/?{pattern}/?\Z", view, name=name)


def _any_case(endpoint: str) -> str:
    """Return a regular expression that matches an endpoint's name in any letter case.

    Django cannot index a pattern that sets the (?i) flag, so each letter is spelled both ways.
    """
    return "".join(f"[{c.upper()}{c.lower()}]" if c.isalpha() else re.escape(c) for c in endpoint)


def root_name(service_name: str) -> str:
    """Return the URL name of an API's root route, used to find where the site has included the API."""
    return f"scim-provisioning-root-{service_name}"


def service_urls(service: Service) -> list[URLPattern]:
    """Return all the URL patterns of a service: its resource types, Bulk, search, discovery and OAuth."""

    def view(viewset: Any, actions: dict[str, str]) -> Any:
        return viewset.as_view(actions, service=service)

    def discovery(action: str) -> Any:
        return view(DiscoveryViewSet, {"get": action})

    return [
        *(route for resource in service.resources.values() for route in _resource_urls(service, resource)),
        _route(_any_case("Bulk"), view(BulkViewSet, {"post": "run"})),
        _route(r"\.search", view(SearchViewSet, {"post": "search"})),
        _route(_any_case("ServiceProviderConfig") + "s?", discovery("config")),
        _route(_any_case("ResourceTypes") + f"(?:{_ID})??", discovery("resource_types")),
        _route(_any_case("Schemas") + f"(?:{_ID})??", discovery("schemas")),
        _route(_any_case("AvailabilityCheck"), view(AvailabilityViewSet, {"get": "check"})),
        _route(r"openapi\.json", discovery("openapi")),
        _route("oauth/token", view(TokenViewSet, {"post": "token"})),
        _route(_any_case("Me"), view(UnsupportedRouteViewSet, dict.fromkeys(_METHODS, "me"))),
        _route("", view(SearchViewSet, {"get": "index"}), root_name(service.name)),
        _route(r"[\s\S]+", view(UnsupportedRouteViewSet, dict.fromkeys(_METHODS, "unknown"))),
    ]


def _resource_urls(service: Service, resource: Resource) -> list[URLPattern]:
    """Return the URL patterns of one resource type, allowing only the methods that it supports."""

    def view(offered: dict[str, tuple[str, str]], **extra: Any) -> Any:
        actions = {
            m: action for m, (needs, action) in offered.items() if not needs or needs in resource.operations
        }
        # DRF wants at least one action. With none, every method is refused.
        return ResourceViewSet.as_view(
            actions or {"options": "options"}, service=service, resource=resource, **extra
        )

    one = {"get": ("get", "retrieve"), "put": ("put", "write"), "patch": ("patch", "write")}
    routes = []
    for endpoint in map(_any_case, (resource.endpoint, *resource.endpoint_aliases)):
        routes.append(_route(endpoint, view({"get": ("list", "index"), "post": ("create", "write")})))
        routes.append(_route(endpoint + r"/\.search", view({"post": ("list", "search")})))
        for name, function in resource.actions.items():
            acts = view({function.scim_action[0].lower(): ("", "act")}, action_name=name)
            routes.append(_route(f"{endpoint}{_ID}/{name}", acts))
        routes.append(_route(endpoint + _ID, view({**one, "delete": ("delete", "write")})))
    return routes
