"""The portal's system checks. Each id is stable, and listed in docs/settings.md."""

import re

from django.core import checks
from django.urls import NoReverseMatch, reverse

from ...conf import get_settings


@checks.register("scim_provisioning")
def check_portal(**kwargs: object) -> list[checks.CheckMessage]:
    """Check that PORTAL_COLOUR and PORTAL_ROLES are valid, and that the portal is in the URLconf."""
    settings, messages = get_settings(), list[checks.CheckMessage]()
    if not re.fullmatch(r"#[0-9a-fA-F]{6}", str(settings.portal_colour)):
        hint = 'Use a hexadecimal colour with six digits, such as "#2457d6".'
        messages.append(checks.Error("PORTAL_COLOUR is not a colour.", hint=hint, id="scim_portal.E001"))
    listed = all(isinstance(each, list | tuple | dict) for each in (settings.portal_roles, settings.roles))
    if listed and (unknown := [role for role in settings.portal_roles or () if role not in settings.roles]):
        message = f"PORTAL_ROLES names {unknown[0]!r}, which is not among ROLES."
        messages.append(
            checks.Error(
                message, hint="Add the role to ROLES, or remove it from PORTAL_ROLES.", id="scim_portal.E002"
            )
        )
    try:
        reverse("scim_portal:home")
    except (NoReverseMatch, AttributeError):  # A site without a URLconf raises AttributeError.
        hint = 'Add path("portal/", include("scim_provisioning.contrib.portal.urls")) to urlpatterns.'
        messages.append(checks.Warning("The portal is not in the URLconf.", hint=hint, id="scim_portal.W001"))
    return messages
