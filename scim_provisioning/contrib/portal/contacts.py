"""The email address at which a customer gets the alerts about their own directory."""

from django.db.models import Q
from django.urls import reverse

from ...conf import get_settings
from ...models import Alert, Directory, Event
from ...provisioning.actor import Actor
from ...provisioning.events import record
from .models import Customer


class PortalContacts:
    """The `hooks.Contacts` implementation, which supplies the email addresses where customers get alerts."""

    def directories(self) -> Q:
        """Return a `Q` that matches the directories that have an email address for alerts."""
        return Q(portal_customer__contact__gt="")

    def address(self, directory: Directory) -> str:
        """Return the email address that gets the directory's alerts, or an empty string."""
        return Customer.objects.filter(directory=directory).values_list("contact", flat=True).first() or ""

    def page(self, alert: Alert) -> str:
        """Return the URL of the portal page on which the customer can act on the alert."""
        assert alert.provider is not None
        directory = alert.provider.directory
        site = get_settings().site_url.rstrip("/") or directory.portal_customer.origin
        if alert.kind in (Alert.Kind.EXPIRING, Alert.Kind.SILENT):
            return site + reverse("scim_portal:provider", args=[directory.slug, alert.provider_id])
        name = "roles" if alert.kind == Alert.Kind.LAST_OWNER else "activity"
        return site + reverse(f"scim_portal:{name}", args=[directory.slug])


def set_contact(actor: Actor, directory: Directory, address: str, origin: str) -> None:
    """Set or clear the email address that gets the directory's alerts, and log the change.

    The event does not contain the address, so clearing the address leaves no copy of it.
    """
    if PortalContacts().address(directory) != address:
        Customer.objects.update_or_create(
            directory=directory, defaults={"contact": address, "origin": origin}
        )
        action = Event.Action.UPDATE if address else Event.Action.DELETE
        provider = directory.providers.order_by("pk").first()
        record(actor, action, provider, "Contact", directory, directory=directory)
