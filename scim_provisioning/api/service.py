"""Define services, each a set of resource types under one base URL, and build the standard one."""

import logging
from collections.abc import Iterable

from django.core.exceptions import ImproperlyConfigured
from django.utils.module_loading import import_string

from ..conf import get_settings
from ..resources.base import Resource
from ..resources.groups import GroupResource
from ..resources.memberships import MembershipResource
from ..resources.model import ModelResource
from ..resources.users import UserResource

STANDARD = "scim"
_DECLARED = ("name", "endpoint", "urn", "model", "attributes")


class Service:
    """A set of resource types that is served under one base URL."""

    def __init__(self, name: str, resources: Iterable[type[Resource]], *, absolute_endpoints: bool = False):
        """Instantiate the resource types, and index them by name and by endpoint.

        Unless this is the standard service, a provider may call it only if its `extra_services` option lists
        `name`.
        """
        self.name, self.absolute_endpoints = name, absolute_endpoints
        self.declared = [resource() for resource in resources]
        self.resources = {resource.name: resource for resource in self.declared}
        self.by_endpoint = {
            endpoint.lower(): resource
            for resource in self.resources.values()
            for endpoint in (resource.endpoint, *resource.endpoint_aliases)
        }

    def validate(self) -> None:
        """Check the resource types' declarations, and raise ImproperlyConfigured if one cannot work.

        A declaration that names a missing field or attribute raises that lookup's own error instead.
        """
        for kind in ("name", "endpoint"):
            names = [getattr(resource, kind).lower() for resource in self.declared]
            if len(set(names)) < len(names):
                raise ImproperlyConfigured(f"Two resource types have the same {kind}.")
        for resource in self.declared:
            if isinstance(resource, ModelResource):
                resource.validate(self.resources)

    @property
    def secret_names(self) -> frozenset[str]:
        """Return the names of the secret attributes, such as password, of the service's resource types."""
        return frozenset().union(*(resource.schema.secret_names for resource in self.resources.values()))


def custom_resources() -> tuple[list[type[ModelResource]], list[str]]:
    """Return the usable classes in the RESOURCES setting, and a message for each entry that is faulty."""
    found, faults = [], []
    for path in get_settings().resources:
        try:
            resource = import_string(str(path))
        except ImportError as error:
            faults.append(f"{path!r} cannot be imported: {error}.")
            continue
        if not (isinstance(resource, type) and issubclass(resource, ModelResource)):
            faults.append(f"{path!r} is not a subclass of ModelResource.")
        elif missing := [name for name in _DECLARED if not hasattr(resource, name)]:
            faults.append(f"{path!r} lacks these attributes: {', '.join(missing)}.")
        else:
            found.append(resource)
    return found, faults


def standard_service() -> Service:
    """Return the standard SCIM service: users, groups, memberships and the site's custom resource types.

    A faulty custom type is logged and left out, so that the system check can run and explain the fault.
    """
    custom, faults = custom_resources()
    for fault in faults:
        logging.getLogger("scim_provisioning").error("A custom resource type is not served: %s", fault)
    return Service(STANDARD, [UserResource, GroupResource, MembershipResource, *custom])
