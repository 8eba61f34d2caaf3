"""Views that a site can add to its own URLconf, apart from the SCIM API's URLs."""

from .api.views import AvailabilityViewSet

__all__ = ["availability_check"]

availability_check = AvailabilityViewSet.as_view({"get": "check"})
