"""Questions that a site's own code asks about its accounts."""

from collections.abc import Iterable
from typing import Any

from django.contrib.auth.forms import PasswordResetForm

from .models import IdentityProvider, ProvisionedUser
from .models.user_rules import allowed_in
from .protocol.values import fold

__all__ = ["LocalPasswordResetForm", "find_account", "is_managed", "managed_by"]


def managed_by(account: Any) -> IdentityProvider | None:
    """Return the provider that owns an account, also after it has deleted the user."""
    if getattr(account, "pk", None) is None:
        return None
    return IdentityProvider.objects.filter(users__account=account.pk).first()


def is_managed(account: Any) -> bool:
    return managed_by(account) is not None


def find_account(
    provider: str, *, external_id: str | None = None, user_name: str | None = None
) -> Any | None:
    """Return the account of a provider's user who is active and not on hold, or whom staff let in.

    `provider` is a slug, and the user is found by externalId or else by userName. Use this to match a
    single sign-on from the same identity provider.
    """
    users = ProvisionedUser.objects.filter(allowed_in(), live=True, provider__slug=provider)
    key = {"external_id": external_id} if external_id else {"name_key": fold(user_name or "")}
    user = users.filter(**key).select_related("account").first()
    return user.account if user else None


class LocalPasswordResetForm(PasswordResetForm):
    """Django's password reset, for accounts that no provider manages."""

    def get_users(self, email: str) -> Iterable[Any]:
        return (account for account in super().get_users(email) if not is_managed(account))
