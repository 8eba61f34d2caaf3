from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PortalConfig(AppConfig):
    name = "scim_provisioning.contrib.portal"
    label = "scim_portal"
    verbose_name = _("Provisioning: portal")
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from ...access import hooks
        from . import checks, connections, contacts, invitations  # noqa: F401
        from .models import self_service_directories

        hooks.self_service.append(self_service_directories)
        hooks.contacts.append(contacts.PortalContacts())
        hooks.invitations.append(invitations.PortalInvitations())
        hooks.provider_changed.connect(connections.forget_customer_pause)
