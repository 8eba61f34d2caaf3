"""Create providers, and issue and revoke their credentials."""

import secrets
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from itertools import count
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q
from django.utils.translation import gettext as _

from ..access import hooks
from ..access.tenancy import has_tenant_roles
from ..concealment.marking import mark_secret
from ..db.transactions import atomically
from ..models import Credential, Directory, Event, IdentityProvider
from ..models.base import now
from ..models.credential import DEFAULT_SCOPE, digest_of, spellings_of
from ..models.options import initial_options
from ..outbox.outgoing import is_safe_url
from ..protocol.values import fold
from ..provisioning.actor import Actor
from ..provisioning.events import record
from ..provisioning.work import current_work, unit_of_work
from .blocked_removals import blocked_removals_notice

STATIC_PROVIDER = "default"


def describe(provider: IdentityProvider) -> dict[str, Any]:
    """Return the provider's kind, directory, state and options, as they are recorded in the activity log."""
    directory = provider.directory.slug
    return {"kind": provider.kind, "directory": directory, "enabled": provider.enabled, **provider.options}


def create_provider(
    actor: Actor,
    slug: str,
    *,
    kind: str = IdentityProvider.Kind.GENERIC,
    directory: str | None = None,
    preset: str | None = None,
    options: dict[str, Any] | None = None,
) -> IdentityProvider:
    """Create and return a provider, or raise ValidationError. By default it gets its own directory."""
    options = initial_options(kind, preset) | (options or {})
    provider = IdentityProvider(slug=slug, kind=kind, options=options)
    provider.full_clean(exclude=["directory"])
    _check_invitations(options)
    wanted = Directory(slug=directory or _own_directory_slug(slug))
    wanted.clean_fields()
    # Take a row lock on the directory, so that a concurrent change to its domains cannot miss this provider.
    provider.directory = Directory.objects.select_for_no_key_update().get_or_create(slug=wanted.slug)[0]
    if domains := provider.directory.allowed_domains:
        provider.options["allowed_domains"] = restrict_domains(options.get("allowed_domains", ()), domains)
    provider.save()
    record(actor, Event.Action.CREATE, provider, "Provider", provider, after=describe(provider))
    return provider


def _check_invitations(new_options: Mapping[str, object]) -> None:
    """Raise ValidationError if the options turn on `invite_guests` on a site that cannot send invitations."""
    if new_options.get("invite_guests") and not (hooks.invitations and has_tenant_roles()):
        raise ValidationError(
            _(
                "The option invite_guests needs the portal app to be installed, and the adapter to define "
                "get_tenant_roles."
            )
        )


def _own_directory_slug(slug: str) -> str:
    """Return the slug for the directory that is created along with a new provider.

    The site's first directory without a tenant is `default`, whose Django groups have no prefix.
    """
    if not Directory.objects.filter(Q(key=None) | Q(slug=Directory.DEFAULT)).exists():
        return Directory.DEFAULT
    return unused_slug(Directory, slug)


def unused_slug(model: type[Directory] | type[IdentityProvider], slug: str) -> str:
    """Return the slug, with a number appended if a directory or provider already has it.

    The result is never `default`: that directory's groups have no prefix, and that provider accepts
    STATIC_TOKEN.
    """
    alike = model.objects.filter(slug__istartswith=slug[:44]).values_list("slug", flat=True)
    taken = {Directory.DEFAULT, *map(str.lower, alike)}
    names = (slug if number == 1 else f"{slug[:44]}-{number}" for number in count(1))
    return next(name for name in names if name.lower() not in taken)


def restrict_domains(own: Sequence[str], allowed: Sequence[str]) -> list[str]:
    """Return those of a provider's email domains that its directory allows or, if none, all that it allows.

    The fallback is needed because an empty list would allow any domain.
    """
    folded = {fold(domain).lstrip("@") for domain in allowed}
    return [domain for domain in own if fold(domain).lstrip("@") in folded] or list(allowed)


@unit_of_work()
def save_provider(actor: Actor, provider: IdentityProvider) -> str:
    """Validate, save and log changes to a provider's kind, options or `enabled`.

    Return a message about its blocked removals if the change resumes a provider that has any, and otherwise
    "". Raise ValidationError if the provider is invalid.
    """
    provider.full_clean()
    stored = IdentityProvider.objects.get(pk=provider.pk)
    before, after = describe(stored), describe(provider)
    _check_invitations({name: value for name, value in after.items() if value != before.get(name)})
    notice = blocked_removals_notice(provider) if after["enabled"] and not before["enabled"] else ""
    if before != after:
        current_work().watch(provider)
        provider.save(update_fields=["kind", "enabled", "options"])
        if (
            stored.options.get("ids", "uuid") != provider.options.get("ids", "uuid")
            and provider.users.exists()
        ):
            provider.has_changed_ids = True
            provider.save(update_fields=["has_changed_ids"])
        record(
            actor,
            Event.Action.UPDATE,
            provider,
            "Provider",
            provider,
            before=before,
            after=after,
            reason=notice,
        )
    hooks.provider_changed.send(IdentityProvider, provider=provider)
    return notice


@unit_of_work()
def _save_credential(actor: Actor, credential: Credential) -> Credential:
    """Save a new credential, log its creation, and return it."""
    current_work().watch(credential.provider)
    credential.save()
    details = {
        name: getattr(credential, name) for name in ("label", "read_only", "issuer", "audience", "subject")
    }
    after = {name: value for name, value in details.items() if value}
    record(actor, Event.Action.CREATE, credential.provider, "Credential", credential, after=after)
    return credential


def issue_token(
    actor: Actor,
    provider: IdentityProvider,
    *,
    label: str = "",
    read_only: bool = False,
    expires_at: datetime | None = None,
) -> tuple[Credential, str]:
    """Create a bearer token for the provider. Return the credential and its secret, which is not stored."""
    secret = mark_secret(f"scim_{secrets.token_hex(4)}_{secrets.token_urlsafe(32)}")
    credential = Credential(
        provider=provider,
        digest=digest_of(secret),
        prefix=secret[:13],
        label=label[:100],
        read_only=read_only,
        expires_at=expires_at,
    )
    return _save_credential(actor, credential), secret


def trust_issuer(
    actor: Actor,
    provider: IdentityProvider,
    *,
    issuer: str,
    audience: str,
    subject: str,
    jwks_url: str,
    **rest: Any,
) -> Credential:
    """Create and return a credential that accepts JWTs with exactly this issuer, audience and subject.

    Raise ValidationError if a value is missing or unsafe, or such a credential already exists.
    """
    audience = audience.removesuffix(DEFAULT_SCOPE)
    if not (issuer and audience and subject):
        raise ValidationError(
            _("To accept JWTs from an outside issuer, enter their issuer, audience and subject.")
        )
    if not is_safe_url(jwks_url):  # Anybody who could swap the signing keys in transit could forge JWTs.
        raise ValidationError(_("The JWKS URL must start with https://."))
    digest = digest_of(issuer, audience, subject)
    alike = [digest_of(issuer, each, subject) for each in spellings_of(audience)]
    if Credential.objects.filter(digest__in=alike).exists():
        raise ValidationError(
            _("A credential with this issuer, audience and subject exists. Revoke it first.")
        )
    claims = {"issuer": issuer, "audience": audience, "subject": subject, "jwks_url": jwks_url}
    prefix = f"jwt_{secrets.token_hex(4)}"
    kind = Credential.Kind.ISSUER
    return _save_credential(
        actor, Credential(provider=provider, kind=kind, digest=digest, prefix=prefix, **claims, **rest)
    )


def revoke(actor: Actor, credential: Credential) -> None:
    if credential.revoked_at is None:
        credential.revoked_at = now()
        if credential.kind == Credential.Kind.ISSUER:
            credential.digest = None  # The same issuer may be trusted again.
        credential.save(update_fields=["revoked_at", "digest"])
        record(actor, Event.Action.REVOKE, credential.provider, "Credential", credential)


def register_static_token(digest: str) -> None:
    """Store the STATIC_TOKEN setting as a credential of the provider `default`, creating that if needed.

    This is called when the token is first used.
    """

    def register() -> None:
        actor = Actor(Event.Source.COMMAND, "STATIC_TOKEN")
        if not Credential.objects.filter(digest=digest).exists():
            provider = IdentityProvider.objects.filter(slug=STATIC_PROVIDER).first()
            provider = provider or create_provider(actor, STATIC_PROVIDER)
            kind = Credential.Kind.STATIC
            _save_credential(
                actor, Credential(provider=provider, kind=kind, digest=digest, prefix="STATIC_TOKEN")
            )

    try:
        atomically(register)
    except ValidationError:  # Another worker made the provider between the two queries.
        atomically(register)


def allow_removals(actor: Actor, provider: IdentityProvider) -> None:
    """Let a provider remove any number of users for the next `removal_window` seconds, and log that.

    This lifts the mass-removal guard, and any block that it has set.
    """
    provider.removals_blocked_at = None
    provider.removals_allowed_until = now() + timedelta(seconds=provider.config.removal_window)
    provider.save(update_fields=["removals_blocked_at", "removals_allowed_until"])
    record(actor, Event.Action.ALLOW, provider, "Provider", provider)
