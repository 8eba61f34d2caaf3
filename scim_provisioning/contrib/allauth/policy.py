"""What a managed account may do in allauth. Nothing here writes."""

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
    """The provisioned user who has the account, also if they are deleted."""
    if account is None or account.pk is None:
        return None
    return ProvisionedUser.objects.select_related("provider", "account").filter(account=account.pk).first()


def may_set_password(account: AbstractBaseUser | None) -> bool:
    user = None if get_settings().allauth_allow_passwords else identity_of(account)
    return user is None or user.provider.config.sync_passwords


def has_fixed_addresses(account: AbstractBaseUser | AnonymousUser | None) -> bool:
    return not get_settings().allauth_allow_email_changes and identity_of(account) is not None


def obstacle(user: ProvisionedUser) -> Reason | None:
    """What keeps the user out, by whichever way they come."""
    if user.account is not None and may_log_in(user) and user.account.is_active:
        return None
    if not user.live or user.account is None:
        return Reason.UNASSIGNED
    return Reason.ON_HOLD if user.active and user.on_hold else Reason.INACTIVE


def namesakes(sociallogin: "SocialLogin") -> list[PairedApp]:
    """The paired apps that share their `SocialAccount` rows with the login's app."""
    paired = PairedApp.objects.filter(app_id=sociallogin.account.provider)
    return list(paired.select_related("pairing"))


def paired_provider(sociallogin: "SocialLogin") -> int | None:
    """The key of the provider with which the very app behind a login is paired."""
    app = getattr(sociallogin.provider, "app", None)
    same = (each for each in namesakes(sociallogin) if app and each.client_id == app.client_id)
    return next((each.pairing.provider_id for each in same), None)
