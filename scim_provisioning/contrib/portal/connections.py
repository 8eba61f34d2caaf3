"""A customer's actions on their providers (connect, get credentials, pause), and the limits on them."""

from datetime import datetime
from uuid import UUID

from django.db.models import Q
from django.utils.translation import gettext as _

from ...access.privileges import any_administrator
from ...models import Credential, Directory, IdentityProvider, RoleMapping
from ...models.accounts import account_field, accounts, superuser_flag
from ...models.options import initial_options
from ...operations import providers
from ...operations.health import live_credentials
from ...protocol.errors import Forbidden
from ...provisioning.actor import Actor
from .models import Pause

MAX_CREDENTIALS = 10
_ENTRA = "https://login.microsoftonline.com"


def is_reserved(provider: IdentityProvider) -> bool:
    """Return whether only staff may issue credentials for the provider.

    That is so if its token could reach local accounts, grant staff status or change a staff account.
    """
    options, mappings = provider.config, RoleMapping.objects.open_to(provider)
    flags = [(name, True) for name in ("is_staff", superuser_flag()) if account_field(name)]
    staff_accounts = accounts().filter(Q(*flags, _connector=Q.OR), scim_identity__provider=provider)
    return (
        options.adopt_local
        or options.list_local_users
        or mappings.filter(grants_staff=True).exists()
        or (bool(flags) and staff_accounts.exists())
    )


def is_reserved_for_write(provider: IdentityProvider) -> bool:
    """Return whether only staff may issue the provider's credentials, by the full check made before a write.

    It is true if `is_reserved` is, or if the provider manages an administrator's account. That can mean
    calling the adapter's `is_privileged` for each account, so it is not done merely to show a page.
    """
    return is_reserved(provider) or any_administrator(accounts().filter(scim_identity__provider=provider))


def is_paused_by_site(provider: IdentityProvider) -> bool:
    """Return whether the provider was paused by staff or the site's code, and not by the customer."""
    return not provider.enabled and not Pause.objects.filter(provider=provider).exists()


def may_choose_kind(own: list[IdentityProvider]) -> bool:
    """Return whether a customer with these providers may still choose their kind of identity provider.

    They may if they have no provider, or only one that has no users or groups yet.
    """
    return not own or (len(own) == 1 and not own[0].users.exists() and not own[0].groups.exists())


def _get_for_update(provider: IdentityProvider) -> IdentityProvider:
    """Reload the provider with a row lock and return it.

    Raise `Forbidden` if staff or the site's code have paused it.
    """
    current = IdentityProvider.objects.select_for_no_key_update().get(pk=provider.pk)
    if is_paused_by_site(current):
        raise Forbidden(
            _("This site's support team has paused this connection. Contact support to resume it.")
        )
    return current


def get_for_new_credential(provider: IdentityProvider) -> IdentityProvider:
    """Take a row lock on the provider and return it, if the customer may add a credential to it.

    Raise `Forbidden` if staff or the site's code have paused it, if only staff may issue its credentials, or
    if it has too many already.
    """
    current = _get_for_update(provider)
    if any(is_reserved_for_write(each) for each in (current, current.replaces) if each):
        raise Forbidden(
            _(
                "You cannot create credentials for this connection, because it can affect accounts or rights "
                "outside your control. Contact support to get one."
            )
        )
    if live_credentials().filter(provider=current).count() >= MAX_CREDENTIALS:
        raise Forbidden(_("This connection has too many credentials. Revoke one that you no longer use."))
    return current


def site_options(provider: IdentityProvider) -> dict[str, object]:
    """Return the provider's options that differ from the presets for its kind, such as Entra ID or Okta."""
    usual = initial_options(provider.kind, None).items()
    return {name: value for name, value in provider.options.items() if (name, value) not in usual}


def connect(actor: Actor, directory: Directory, kind: str) -> tuple[Credential, str]:
    """Set up a customer's provider of the chosen kind, such as Okta, and issue a token for it.

    The provider is created, unless the directory has one with no users or groups yet, whose kind is then
    changed. Return the credential and its secret. Raise `Forbidden` if a provider is already in use.
    """
    Directory.objects.take_exclusive_row_lock(directory.pk)
    own = list(directory.providers.all())
    if not may_choose_kind(own):
        raise Forbidden(
            _(
                "An identity provider is already connected. To change it, choose “Switch identity provider” "
                "on the Connection page."
            )
        )
    if own:
        provider = get_for_new_credential(own[0])
        provider.kind, provider.options = kind, initial_options(kind, None) | site_options(provider)
        _save(actor, provider)
    else:
        slug = providers.unused_slug(IdentityProvider, directory.slug)
        provider = providers.create_provider(actor, slug, kind=kind, directory=directory.slug)
    return issue_token(actor, provider, None)


def issue_token(
    actor: Actor, provider: IdentityProvider, expires_at: datetime | None
) -> tuple[Credential, str]:
    """Issue a token for the provider on a customer's behalf. Return the credential and its secret."""
    return providers.issue_token(
        actor, get_for_new_credential(provider), label="portal", expires_at=expires_at
    )


def federate(
    actor: Actor, provider: IdentityProvider, tenant: UUID, subject: str, audience: str
) -> Credential:
    """Create and return a credential that trusts an Entra ID workload identity for the provider.

    The issuer's URLs are built from the tenant's GUID, so no other customer input goes into a URL.
    """
    return providers.trust_issuer(
        actor,
        get_for_new_credential(provider),
        issuer=f"{_ENTRA}/{tenant}/v2.0",
        jwks_url=f"{_ENTRA}/{tenant}/discovery/v2.0/keys",
        subject=subject,
        audience=audience,
        label="portal",
    )


def set_paused(actor: Actor, provider: IdentityProvider, *, paused: bool) -> None:
    """Pause or resume the provider on the customer's behalf.

    Raise `Forbidden` if staff or the site's code have paused it.
    """
    current = _get_for_update(provider)
    current.enabled = not paused
    _save(actor, current)


def _save(actor: Actor, provider: IdentityProvider) -> None:
    """Save the provider and, if it is paused, record that the customer paused it."""
    providers.save_provider(actor, provider)
    if not provider.enabled:
        Pause.objects.get_or_create(provider=provider)


def forget_customer_pause(provider: IdentityProvider, **kwargs: object) -> None:
    """Delete the record that the customer paused the provider, whenever the provider is saved.

    A paused provider that staff have saved can then be resumed only by staff. The portal's own saves create
    the record again.
    """
    Pause.objects.filter(provider=provider).delete()
