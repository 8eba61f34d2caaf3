"""The adapters to name in ACCOUNT_ADAPTER and SOCIALACCOUNT_ADAPTER, and mixins for a site's own."""

from allauth.account.adapter import DefaultAccountAdapter

from .account_rules import AccountAdapterMixin
from .social_accounts import has_social_apps
from .social_rules import SocialAccountAdapterMixin

__all__ = ["AccountAdapter", "AccountAdapterMixin", "SocialAccountAdapter", "SocialAccountAdapterMixin"]


class AccountAdapter(AccountAdapterMixin, DefaultAccountAdapter):
    pass


if has_social_apps():  # allauth's social adapter cannot be imported otherwise.
    from allauth.socialaccount.adapter import DefaultSocialAccountAdapter

    class SocialAccountAdapter(SocialAccountAdapterMixin, DefaultSocialAccountAdapter):
        pass
