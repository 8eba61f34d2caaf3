"""Walk the real URL patterns of a service, so that a new route cannot escape the isolation tests."""

from django.apps import apps
from django.core import serializers

METHODS = ("GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE")
OPEN = ("/AvailabilityCheck", "/oauth/token")
_FIXED = ["/", "/Bulk", "/.search", "/Me", "/ServiceProviderConfig", "/openapi.json", "/Nothing", *OPEN]
_DISCOVERY = ["/ResourceTypes", "/ResourceTypes/User", "/Schemas"]


def every_path(urlpatterns, ids):
    """Return paths that reach each pattern. `ids` gives the id of a row of each resource type."""
    paths = [*_FIXED, *_DISCOVERY]
    for resource in urlpatterns[0].callback.initkwargs["service"].resources.values():
        for endpoint in (resource.endpoint, *resource.endpoint_aliases):
            one = f"/{endpoint}/{ids[resource.name]}"
            paths += [
                f"/{endpoint}",
                f"/{endpoint}/.search",
                one,
                *(f"{one}/{name}" for name in resource.actions),
            ]
    reached = {next(pattern for pattern in urlpatterns if pattern.resolve(path[1:])) for path in paths}
    assert reached == set(urlpatterns)
    return paths


def stored_state():
    """Serialise the database's rows.

    Leave out the log and its last words, credentials (their last use changes), and Django's fixed tables.
    """
    skipped = ("Event", "LastWord", "Credential", "Permission", "ContentType")
    models = [model for model in apps.get_models() if model.__name__ not in skipped and not model._meta.proxy]
    return serializers.serialize(
        "json", [row for model in models for row in model._base_manager.order_by("pk")]
    )
