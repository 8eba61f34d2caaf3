"""Helpers with which a site's own code finds provisioned accounts and the providers that manage them."""

from collections.abc import Iterable
from typing import Any

from django.contrib.auth.forms import PasswordResetForm

from .models import IdentityProvider, ProvisionedUser
from .models.user_rules import allowed_in
from .protocol.values import fold

__all__ = ["LocalPasswordResetForm", "find_account", "is_managed", "managed_by"]


def managed_by(account: Any) -> IdentityProvider | None:
    """Return the provider that manages the account, or None if the account is local.

    A provider still manages an account after it has deleted the account's user.
    """
    if getattr(account, "pk", None) is None:
        return None
    return IdentityProvider.objects.filter(users__account=account.pk).first()


def is_managed(account: Any) -> bool:
    """Return whether a provider manages the account, even if it has since deactivated or deleted the user."""
    return managed_by(account) is not None


def find_account(
    provider: str, *, external_id: str | None = None, user_name: str | None = None
) -> Any | None:
    """Return the account that a provider manages for this externalId or userName, if it may log in.

    Otherwise return None. `provider` is a slug. The user is found by `external_id` if that is given, and
    otherwise by `user_name`, in any letter case. They must not be deleted. They must be active and not on
    hold, or have temporary access from staff. Use this to match a single sign-on from the same identity
    provider.
    """
    users = ProvisionedUser.objects.filter(allowed_in(), live=True, provider__slug=provider)
    lookup = {"external_id": external_id} if external_id else {"name_key": fold(user_name or "")}
    user = users.filter(**lookup).select_related("account").first()
    return user.account if user else None


class LocalPasswordResetForm(PasswordResetForm):
    """A version of Django's password reset form that skips accounts which a provider manages."""

    def get_users(self, email: str) -> Iterable[Any]:
        return (account for account in super().get_users(email) if not is_managed(account))
