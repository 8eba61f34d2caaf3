"""The undocumented parts of allauth that this app needs. `versions.py` lists the releases that have them.

Other modules import only allauth's models, adapters and signals. Beyond those and this module, they rely on
the adapter methods in `UNDOCUMENTED_HOOKS`, and on the attributes of a `SocialLogin`.
"""

from django.contrib.auth.base_user import AbstractBaseUser
from django.core.exceptions import ImproperlyConfigured
from django.http import HttpRequest

from .versions import REQUIREMENT, version_fault

try:
    from allauth.account import app_settings
    from allauth.account.internal.flows.email_verification_by_code import EmailVerificationProcess
    from allauth.account.internal.stagekit import clear_login
    from allauth.account.stages import EmailVerificationStage
    from allauth.account.utils import filter_users_by_email
    from allauth.core import context
    from allauth.core.exceptions import ImmediateHttpResponse
except ImportError as error:
    # Report an untested version here, because the site would fail to start before the system check ran.
    if fault := version_fault():
        raise ImproperlyConfigured(f'{fault} Install "{REQUIREMENT}".') from error
    raise

__all__ = ["EmailVerificationStage", "ImmediateHttpResponse", "app_settings", "clear_login"]

#: The undocumented methods of allauth's account adapter that `AccountAdapterMixin` has to override.
UNDOCUMENTED_HOOKS = ("pre_login", "login", "get_login_stages", "validate_unique_email")


def current_request() -> HttpRequest | None:
    """Return the request that allauth's middleware is serving, if there is one."""
    request: HttpRequest | None = context.request
    return request


def is_headless(request: HttpRequest) -> bool:
    """Return whether the request is to allauth's headless API."""
    return hasattr(getattr(request, "allauth", None), "headless")


def account_being_verified(request: HttpRequest) -> AbstractBaseUser | None:
    """Return the account whose email verification by code is pending in the request's session, or None."""
    process = EmailVerificationProcess.resume(request)
    return process.user if process else None


def accounts_to_reset(email: str) -> list[AbstractBaseUser]:
    """Return the accounts that allauth's password reset finds for an address."""
    return list(filter_users_by_email(email, is_active=True, prefer_verified=True))
