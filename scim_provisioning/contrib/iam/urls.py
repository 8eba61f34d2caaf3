"""The IAM app's SCIM routes.

Mount them with `path("webservice/scim2/v1/", include("scim_provisioning.contrib.iam.urls"))`.
"""

from ...api.routes import service_urls
from ...api.service import Service
from .resources import RESOURCES

service = Service("iam", RESOURCES, absolute_endpoints=True)
urlpatterns = service_urls(service)
