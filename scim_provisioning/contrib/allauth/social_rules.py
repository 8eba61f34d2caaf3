"""Rules about which social logins may reach a managed account."""

from functools import partial
from typing import TYPE_CHECKING

from django.db.models import QuerySet
from django.http import HttpRequest

from ...conf import get_settings
from ...db.transactions import atomically
from ...models.accounts import Account
from .internals import is_headless
from .models import PairedApp
from .policy import identity_of, paired_apps_with_same_id, paired_provider_pk
from .refusals import Reason
from .sign_on import attach_provisioned_account

if TYPE_CHECKING:
    from allauth.socialaccount.adapter import DefaultSocialAccountAdapter as Base
    from allauth.socialaccount.models import SocialAccount, SocialLogin
else:
    Base = object

#: The attribute of a `SocialLogin` that stores the uid exactly as the identity provider sent it.
_SENT_UID_ATTRIBUTE = "_scim_uid"


class SocialAccountAdapterMixin(Base):
    """A mixin for allauth's social adapter that logs single sign-on users in to their provisioned accounts.

    That applies to social apps that are paired with a provider. It also keeps other social apps out of
    managed accounts. List it before the site's own adapter among the base classes.
    """

    def new_user(self, request: HttpRequest, sociallogin: "SocialLogin") -> Account:
        # Keep the uid as it was sent. allauth later swaps in a stored row, which MySQL finds whatever the
        # uid's letter case.
        setattr(sociallogin, _SENT_UID_ATTRIBUTE, sociallogin.account.uid)
        account: Account = super().new_user(request, sociallogin)
        return account

    def can_authenticate_by_email(self, login: "SocialLogin", email: str) -> bool:
        return not paired_apps_with_same_id(login) and bool(super().can_authenticate_by_email(login, email))

    def pre_social_login(self, request: HttpRequest, sociallogin: "SocialLogin") -> None:
        if (provider := paired_provider_pk(sociallogin)) is not None:
            uid = getattr(sociallogin, _SENT_UID_ATTRIBUTE, sociallogin.account.uid)
            reason = atomically(partial(attach_provisioned_account, request, sociallogin, provider, uid))
        else:
            reason = _unpaired_login_refusal(request, sociallogin)
        if reason:
            raise reason.error() if sociallogin.is_headless or is_headless(request) else reason.stop(request)
        super().pre_social_login(request, sociallogin)

    def validate_disconnect(self, account: "SocialAccount", accounts: "QuerySet[SocialAccount]") -> None:
        if PairedApp.objects.providers([account.provider]) and identity_of(account.user):
            raise Reason.DISCONNECT.stop(self.request)  # allauth's page shows no errors of its form.
        super().validate_disconnect(account, accounts)


def _unpaired_login_refusal(request: HttpRequest, sociallogin: "SocialLogin") -> Reason | None:
    """Return the reason to refuse a login through a social app that is not paired with a provider, or None.

    Such an app may not reach a managed account unless ALLAUTH_ALLOW_OTHER_LOGINS is set, and never by a
    matching email address alone. It is always refused if it has the same app id as a paired app.
    """
    if paired_apps_with_same_id(sociallogin):  # This app's uids would be mistaken for the paired app's.
        return Reason.UNPAIRED
    allowed = get_settings().allauth_allow_other_logins
    if sociallogin.state.get("process") == "connect":
        return Reason.OTHER_LOGIN if not allowed and identity_of(request.user) else None
    by_email = sociallogin.account.pk is None
    return Reason.OTHER_LOGIN if (by_email or not allowed) and identity_of(sociallogin.user) else None
