"""Finding and deleting allauth's `SocialAccount` rows. allauth may be installed without that model."""

from typing import TYPE_CHECKING

from django.apps import apps

from ...db.database import database
from ...models import ProvisionedUser
from ...models.accounts import Account, AccountPk
from .models import PairedApp

if TYPE_CHECKING:
    from allauth.socialaccount.models import SocialAccount


def has_social_apps() -> bool:
    return apps.is_installed("allauth.socialaccount")


def stale(users: list[ProvisionedUser]) -> list["SocialAccount"]:
    """Return these users' `SocialAccount` rows for a provider's single sign-on that are out of date.

    A row is out of date if its user is deleted, or now has another provider or externalId.
    """
    by_account = {user.account_id: user for user in users if user.account_id is not None}
    rows = _social_accounts_of(list(by_account))
    providers = PairedApp.objects.providers({row.provider for row in rows})

    def is_current(row: "SocialAccount") -> bool:
        user = by_account[row.user_id]
        return bool(user.live) and (providers[row.provider], row.uid) == (user.provider_id, user.external_id)

    return [row for row in rows if row.provider in providers and not is_current(row)]


def remove(account: Account, *, only_paired: bool = False) -> None:
    """Delete the account's `SocialAccount` rows and their stored tokens.

    With `only_paired`, delete only those of social apps that are paired with a provider for single sign-on.
    """
    rows = _social_accounts_of([account.pk])
    paired = PairedApp.objects.providers({row.provider for row in rows})
    for row in rows:
        if row.provider in paired or not only_paired:
            row.delete()


def _social_accounts_of(accounts: list[AccountPk]) -> list["SocialAccount"]:
    """Return the given accounts' `SocialAccount` rows, or an empty list if that app is not installed."""
    if not has_social_apps():
        return []
    model = apps.get_model("socialaccount", "SocialAccount")
    return list(model._default_manager.using(database()).filter(user__in=accounts))
