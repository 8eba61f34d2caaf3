"""Staff's sign-on actions: pair a provider with social apps, end a pairing, approve a superuser's new id."""

from collections.abc import Collection
from typing import NamedTuple

from django.utils.translation import gettext as _

from ...db.database import database
from ...db.routing import on_primary
from ...models import Event, ProvisionedUser
from ...protocol.errors import Conflict
from ...protocol.schema import Document
from ...provisioning.actor import Actor
from ...provisioning.events import record
from ...provisioning.work import current_work, unit_of_work
from .addresses import withdraw_trust
from .models import PairedApp, Pairing, PendingId
from .social_accounts import has_social_apps


class AppIds(NamedTuple):
    """The app id and the client id that together identify one allauth social app."""

    app_id: str
    client_id: str


def social_apps() -> dict[AppIds, str]:
    """Return a dict from (app id, client id) to name, for every allauth social app.

    It covers the apps in settings and in the database, for every `Site`.
    """
    if not has_social_apps():
        return {}
    from allauth.socialaccount.adapter import get_adapter

    with on_primary():
        listed = get_adapter().list_apps(None)  # type: ignore[arg-type]
    return {
        AppIds(app.provider_id or app.provider, app.client_id): app.name or app.provider for app in listed
    }


def paired_apps(pairing: Pairing) -> list[AppIds]:
    """Return the app id and client id of each social app in a provider's single sign-on settings."""
    rows = PairedApp.objects.filter(pairing=pairing.pk).order_by("app_id", "client_id")
    return [AppIds(row.app_id, row.client_id) for row in rows] if pairing.pk else []


def check_apps_not_paired(pairing: Pairing, apps: Collection[AppIds]) -> None:
    """Raise `Conflict` if another provider already uses a social app with the same app id as one of these.

    Two providers that shared an app id for single sign-on could each claim the other's users.
    """
    rivals = PairedApp.objects.filter(app_id__in=[app.app_id for app in apps]).exclude(pairing=pairing.pk)
    if rival := rivals.select_related("pairing__provider").first():
        message = _(
            "A social app with the ID %(id)s is already paired with %(provider)s. Give each organisation's "
            "social app a provider ID of its own."
        )
        raise Conflict(message % {"id": rival.app_id, "provider": rival.pairing.provider})


@unit_of_work()
def save_pairing(actor: Actor, pairing: Pairing, apps: Collection[AppIds]) -> None:
    """Save a provider's single sign-on settings with exactly these social apps, and log any change.

    Email addresses that the provider is no longer trusted to verify become unverified. Raise `Conflict` if
    another provider uses one of the app ids.
    """
    check_apps_not_paired(pairing, apps)
    old = Pairing.objects.filter(pk=pairing.pk).first()
    before = _describe(old) if old else None
    pairing.save(using=database())
    PairedApp.objects.filter(pairing=pairing).delete()
    PairedApp.objects.bulk_create(PairedApp(pairing=pairing, **app._asdict()) for app in set(apps))
    if (after := _describe(pairing)) != before:
        _record_change(actor, Event.Action.UPDATE if old else Event.Action.CREATE, pairing, before, after)


@unit_of_work()
def delete_pairing(actor: Actor, pairing: Pairing) -> None:
    """Delete a provider's single sign-on settings, and log that.

    Email addresses that the provider is then no longer trusted to verify become unverified.
    """
    before = _describe(pairing)
    Pairing.objects.filter(pk=pairing.pk).delete()
    _record_change(actor, Event.Action.DELETE, pairing, before, None)


@unit_of_work()
def approve_id(actor: Actor, pending: PendingId) -> None:
    """Approve a superuser's new externalId, so that they can use single sign-on again, and log that.

    Raise `Conflict` if the provider has changed the externalId again in the meantime.
    """
    user = ProvisionedUser.objects.get_for_update(pending.user_id)
    if not PendingId.objects.filter(pk=pending.pk, new_id=pending.new_id).delete()[0]:
        raise Conflict(
            _(
                "The identity provider has changed this user's external ID again. Check the latest ID in the "
                "list before you approve it."
            )
        )
    record(actor, Event.Action.APPROVE, user.provider, "User", user, reason="sign-on id")


def _record_change(
    actor: Actor, action: str, pairing: Pairing, before: Document | None, after: Document | None
) -> None:
    """Log a change to a provider's single sign-on settings, and apply their trust in email addresses.

    Addresses that the provider is no longer trusted to verify become unverified. The provider is also
    registered for the check that the acting staff member has authority over it.
    """
    # Whoever chooses the app can sign on as any of the provider's users.
    current_work().watch(pairing.provider)
    withdraw_trust(pairing.provider)
    record(actor, action, pairing.provider, "Pairing", pairing, before=before, after=after)


def _describe(pairing: Pairing) -> Document:
    """Return a provider's social apps and email trust setting as a dict, for the activity log."""
    return {
        "apps": [f"{app.app_id} ({app.client_id})" for app in paired_apps(pairing)],
        "trust": pairing.trust,
    }
