"""The URLs of the SCIM API. Mount them with `path("scim/v2/", include("scim_provisioning.urls"))`."""

from .api.routes import service_urls
from .api.service import standard_service

urlpatterns = service_urls(standard_service())
