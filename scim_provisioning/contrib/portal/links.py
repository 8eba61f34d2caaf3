"""Creating, opening and revoking set-up links. Only `create_link` and `revoke_link` are public."""

import secrets
from datetime import timedelta
from urllib.parse import urlencode

from django.core.exceptions import ValidationError
from django.urls import reverse

from ...concealment.errors import concealing
from ...concealment.marking import mark_secret
from ...conf import get_settings
from ...db.transactions import atomically
from ...models import Directory, Event
from ...models.base import now
from ...models.credential import digest_of
from ...protocol.redaction import SecretText
from ...provisioning.actor import Actor
from ...provisioning.events import record
from ...provisioning.work import current_work, unit_of_work
from .models import Customer, SetupLink

__all__ = ["create_link", "revoke_link"]

MAX_DAYS = 365


@concealing
def create_link(directory: Directory, *, expires_in: timedelta | None = None) -> tuple[SetupLink, str]:
    """Create a single-use link that lets a customer into the directory's portal.

    Return the `SetupLink` and its URL, which is not stored. Without SITE_URL, the URL is only a path.
    """
    link, path = atomically(lambda: issue(Actor.site(), directory, expires_in))
    return link, get_settings().site_url.rstrip("/") + path


def revoke_link(link: SetupLink) -> None:
    """Revoke a set-up link, so that it can no longer be opened and any session from it ends."""
    atomically(lambda: revoke(Actor.site(), link))


@unit_of_work()
def issue(actor: Actor, directory: Directory, expires_in: timedelta | None = None) -> tuple[SetupLink, str]:
    """Create a single-use link that lets a customer into the directory's portal, and log that.

    Return the `SetupLink` and its URL path, which contains the secret. Raise `ValidationError` unless it
    expires in the future and within `MAX_DAYS`.
    """
    lifetime = timedelta(days=get_settings().portal_link_days) if expires_in is None else expires_in
    if not timedelta() < lifetime <= timedelta(days=MAX_DAYS):
        raise ValidationError(f"A link must expire in the future, and within {MAX_DAYS} days.")
    prefix = f"link_{secrets.token_hex(4)}"
    # The secret is hexadecimal, because email programs leave a final dash out of a link.
    secret = mark_secret(f"{prefix}_{secrets.token_hex(24)}")
    link = SetupLink.objects.create(
        directory=directory, digest=digest_of(secret), prefix=prefix, expires_at=now() + lifetime
    )
    Customer.objects.get_or_create(directory=directory)
    for provider in directory.providers.all():  # Whoever opens the link can issue a token for each.
        current_work().watch(provider)
    _log(actor, Event.Action.CREATE, link)
    # The secret goes in the query string, because Django's log lines contain a request's path.
    return link, SecretText(f"{reverse('scim_portal:open')}?{urlencode({'key': secret})}")


def revoke(actor: Actor, link: SetupLink) -> None:
    """Revoke a set-up link and log that, unless it is already revoked."""
    if SetupLink.objects.filter(pk=link.pk, revoked_at=None).update(revoked_at=now()):
        _log(actor, Event.Action.REVOKE, link)
    link.refresh_from_db()


def find(secret: str) -> SetupLink | None:
    """Return the set-up link with this secret, whatever its state, or None."""
    return SetupLink.objects.select_related("directory").filter(digest=digest_of(secret.strip())).first()


def redeem(link: SetupLink) -> str | None:
    """Mark the set-up link as opened, start its session, and return the session's secret.

    Return None if the link is already used, expired or revoked, so only one of two concurrent calls succeeds.
    """
    secret, hours = mark_secret(secrets.token_urlsafe(32)), get_settings().portal_session_hours
    session = {"session_digest": digest_of(secret), "session_ends_at": now() + timedelta(hours=hours)}
    if not SetupLink.objects.unspent().filter(pk=link.pk).update(opened_at=now(), **session):
        return None
    _log(actor_of(link), Event.Action.OPEN, link)
    return secret


def end_session(link: SetupLink) -> None:
    """End the portal session that the set-up link started, and log that."""
    SetupLink.objects.filter(pk=link.pk).update(session_ends_at=now())
    _log(actor_of(link), Event.Action.CLOSE, link)


def actor_of(link: SetupLink) -> Actor:
    """Return the actor that the activity log names for changes made in the set-up link's session."""
    return Actor(Event.Source.PORTAL, f"portal ({link.prefix})")


def _log(actor: Actor, action: str, link: SetupLink) -> None:
    """Record an event about the set-up link in the activity log."""
    provider = link.directory.providers.order_by("pk").first()
    record(
        actor,
        action,
        provider,
        "SetupLink",
        link,
        label=f"{link} ({link.directory})",
        directory=link.directory,
    )
