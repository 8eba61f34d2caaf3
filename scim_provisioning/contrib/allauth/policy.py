"""Read-only rules about what a managed account may do in allauth."""

from typing import TYPE_CHECKING

from django.contrib.auth.base_user import AbstractBaseUser
from django.contrib.auth.models import AnonymousUser

from ...conf import get_settings
from ...models import ProvisionedUser
from ...models.user_rules import may_log_in
from .models import PairedApp
from .refusals import Reason

if TYPE_CHECKING:
    from allauth.socialaccount.models import SocialLogin


def identity_of(account: AbstractBaseUser | AnonymousUser | None) -> ProvisionedUser | None:
    """Return the `ProvisionedUser` that is tied to the account, even a deleted one, or None."""
    if account is None or account.pk is None:
        return None
    return ProvisionedUser.objects.select_related("provider", "account").filter(account=account.pk).first()


def may_set_password(account: AbstractBaseUser | None) -> bool:
    """Return whether the account may set a password. A managed account may only if an option allows it."""
    user = None if get_settings().allauth_allow_passwords else identity_of(account)
    return user is None or user.provider.config.sync_passwords


def has_fixed_addresses(account: AbstractBaseUser | AnonymousUser | None) -> bool:
    """Return whether the account is managed and may not change its own email addresses."""
    return not get_settings().allauth_allow_email_changes and identity_of(account) is not None


def login_refusal(user: ProvisionedUser) -> Reason | None:
    """Return the reason why the user may not log in by any method, or None if they may."""
    if user.account is not None and may_log_in(user) and user.account.is_active:
        return None
    if not user.live or user.account is None:
        return Reason.UNASSIGNED
    return Reason.ON_HOLD if user.active and user.on_hold else Reason.INACTIVE


def paired_apps_with_same_id(sociallogin: "SocialLogin") -> list[PairedApp]:
    """Return the `PairedApp` rows, of any provider, that have the app id of this social login.

    The client id is ignored, because allauth does not tell apart the `SocialAccount` rows of apps with the
    same app id.
    """
    paired = PairedApp.objects.filter(app_id=sociallogin.account.provider)
    return list(paired.select_related("pairing"))


def paired_provider_pk(sociallogin: "SocialLogin") -> int | None:
    """Return the primary key of the provider that the login's social app is paired with, or None.

    Both the app id and the client id must match.
    """
    app = getattr(sociallogin.provider, "app", None)
    same = (each for each in paired_apps_with_same_id(sociallogin) if app and each.client_id == app.client_id)
    return next((each.pairing.provider_id for each in same), None)
