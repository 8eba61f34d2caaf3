"""Find and revoke the API tokens that well-known Django packages issue to accounts."""

from collections.abc import Collection, Iterator

from django.apps import apps
from django.conf import settings
from django.db import router
from django.db.models import Model, QuerySet

from ..conf import cached_from_settings
from ..models.accounts import AccountPk

#: Each token model, with the setting that swaps it. Deleting a row revokes the token.
_MODELS = {
    "authtoken.Token": "",
    "allauth_idp_oidc.Token": "",
    "wagtailcore.APIToken": "",
    "knox.AuthToken": "KNOX_TOKEN_MODEL",
    "oauth2_provider.RefreshToken": "OAUTH2_PROVIDER_REFRESH_TOKEN_MODEL",
    "oauth2_provider.AccessToken": "OAUTH2_PROVIDER_ACCESS_TOKEN_MODEL",
    "oauth2_provider.IDToken": "OAUTH2_PROVIDER_ID_TOKEN_MODEL",
    "oauth2_provider.Grant": "OAUTH2_PROVIDER_GRANT_MODEL",
    "oauth2_provider.DeviceGrant": "OAUTH2_PROVIDER_DEVICE_GRANT_MODEL",
}


def _get_installed_model(label: str) -> type[Model] | None:
    """Return the model with this label, or None if it is not installed."""
    app_label, _, name = label.partition(".")
    return (
        apps.get_model(label)
        if app_label in apps.app_configs and name.lower() in apps.all_models[app_label]
        else None
    )


@cached_from_settings
def _token_models() -> list[type[Model]]:
    """Return the token models that the site has installed."""
    labels = (getattr(settings, setting, label) for label, setting in _MODELS.items())
    return [model for label in labels if (model := _get_installed_model(label))]


def _stored_tokens(accounts: Collection[AccountPk]) -> Iterator[QuerySet[Model]]:
    """Yield a queryset of these accounts' tokens for each installed token model."""
    for model in _token_models():
        yield model._base_manager.filter(user__in=accounts).using(router.db_for_write(model))


def _refresh_jwts(accounts: Collection[AccountPk]) -> Iterator[QuerySet[Model]]:
    """Yield one queryset of these accounts' Simple JWT tokens that are not blacklisted yet.

    Yield nothing if Simple JWT's blacklist app is not installed.
    """
    if model := _get_installed_model("token_blacklist.OutstandingToken"):
        yield model._base_manager.filter(user__in=accounts, blacklistedtoken=None).using(
            router.db_for_write(model)
        )


def revoke_tokens(account: AccountPk) -> None:
    """Delete an account's stored tokens in all known packages, and blacklist its Simple JWT tokens."""
    for tokens in _stored_tokens([account]):
        tokens.delete()
    for tokens in _refresh_jwts([account]):
        entry = apps.get_model("token_blacklist", "BlacklistedToken")
        entry._base_manager.bulk_create([entry(token=token) for token in tokens], ignore_conflicts=True)


def accounts_with_tokens(accounts: Collection[AccountPk]) -> set[AccountPk]:
    """Return the primary keys of those accounts that still have a token in one of the known packages."""
    found = (*_stored_tokens(accounts), *_refresh_jwts(accounts))
    return {pk for tokens in found for pk in tokens.values_list("user", flat=True)}
