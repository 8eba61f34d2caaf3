"""The schemas of users and groups on this site: the RFC's, plus the extensions in its settings."""

from ..conf import cached_from_settings, get_settings
from ..protocol.schema import ResourceSchema
from ..protocol.standard import extension_schema, standard_schema


@cached_from_settings
def user_schema() -> ResourceSchema:
    """Return the User schema, with the enterprise extension and the extensions in the site's settings."""
    extensions = map(extension_schema, get_settings().user_extensions)
    return ResourceSchema(standard_schema("User"), (standard_schema("EnterpriseUser"), *extensions))


@cached_from_settings
def group_schema() -> ResourceSchema:
    """Return the Group schema, with the extensions in the site's settings."""
    extensions = map(extension_schema, get_settings().group_extensions)
    return ResourceSchema(standard_schema("Group"), tuple(extensions))
