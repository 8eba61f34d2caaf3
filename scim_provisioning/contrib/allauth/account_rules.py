"""Rules that stop a managed account from bypassing its provider with a password, address or emailed code."""

from typing import TYPE_CHECKING, Any

from allauth.account.models import EmailAddress
from django.contrib.auth import get_user_model
from django.contrib.auth.base_user import AbstractBaseUser
from django.http import HttpRequest, HttpResponse

from ...conf import get_settings
from ...db.database import database
from ...models import ProvisionedUser
from .addresses import main_address, provided_addresses
from .internals import (
    EmailVerificationStage,
    account_being_verified,
    accounts_to_reset,
    clear_login,
    current_request,
)
from .models import ProvidedAddress
from .policy import has_fixed_addresses, identity_of, login_refusal, may_set_password, paired_provider_pk
from .refusals import Reason

if TYPE_CHECKING:
    from allauth.account.adapter import DefaultAccountAdapter as Base
    from allauth.socialaccount.models import SocialLogin
else:
    Base = object

#: The request attribute that stores how the person authenticated.
_METHOD_ATTRIBUTE = "_scim_login_method"
_NO_PASSWORD_MAIL = "scim_allauth/email/no_password"
#: The login stages of allauth that this app replaces, with their replacements.
_REPLACED_STAGES = {"allauth.account.stages.EmailVerificationStage": f"{__name__}.VerificationStage"}


class AccountAdapterMixin(Base):
    """A mixin for allauth's account adapter that limits managed accounts' logins and self-service.

    List it before the site's own adapter among the base classes.
    """

    def pre_login(self, request: HttpRequest, user: AbstractBaseUser, **kwargs: Any) -> HttpResponse | None:
        """Refuse the login of a managed account that has no access, or that used a method it may not use."""
        sociallogin = (kwargs.get("signal_kwargs") or {}).get("sociallogin")
        if identity := identity_of(user):
            _abort_login_if_refused(
                request, login_refusal(identity) or _login_method_refusal(request, identity, sociallogin)
            )
        response: HttpResponse | None = super().pre_login(request, user, **kwargs)
        return response

    def login(self, request: HttpRequest, user: AbstractBaseUser) -> None:
        """Log the user in, unless they lost access while allauth waited for a second factor."""
        if identity := identity_of(user):
            _abort_login_if_refused(request, login_refusal(identity))
        super().login(request, user)

    def get_login_stages(self) -> list[str]:
        return [_REPLACED_STAGES.get(stage) or stage for stage in super().get_login_stages()]

    def clean_password(self, password: str, user: AbstractBaseUser | None = None) -> str:
        if not may_set_password(user):
            raise Reason.PASSWORD.error()
        return str(super().clean_password(password, user=user))

    def set_password(self, user: AbstractBaseUser, password: str) -> None:
        if not may_set_password(user):  # A site's own form may skip `clean_password`.
            raise Reason.PASSWORD.stop(self.request) if self.request else Reason.PASSWORD.error()
        super().set_password(user, password)

    def send_password_reset_mail(self, user: AbstractBaseUser, email: str, context: dict[str, Any]) -> None:
        """Send the password reset email or, if the account may not set a password, an email that says so.

        The page looks the same for every address, so only the email reveals that the account is managed.
        """
        if may_set_password(user):
            super().send_password_reset_mail(user, email, context)
        else:
            self.send_mail(_NO_PASSWORD_MAIL, email, {})

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        """Send an allauth email, but send no reset code to an address whose accounts may not set a password.

        That address gets an email that points to single sign-on instead.
        """
        is_reset_code = template_prefix == "account/email/password_reset_code"
        if is_reset_code and not any(map(may_set_password, accounts_to_reset(email))):
            template_prefix, context = _NO_PASSWORD_MAIL, {}
        super().send_mail(template_prefix, email, context)

    def clean_email(self, email: str) -> str:
        if _is_forbidden_address(getattr(self.request, "user", None), email):
            raise Reason.EMAIL.error()
        return str(super().clean_email(email))

    def validate_unique_email(self, email: str) -> str:
        # Verification by code lets somebody who is not yet logged in name another address.
        if self.request and _is_forbidden_address(account_being_verified(self.request), email):
            # Stop with a response, because allauth's view fails on a validation error in that form.
            raise Reason.EMAIL.stop(self.request)
        return str(super().validate_unique_email(email))

    def confirm_email(self, request: HttpRequest, email_address: EmailAddress) -> bool:
        # The confirmation link may have been sent before the account was managed.
        if _is_forbidden_address(email_address.user, email_address.email):
            raise Reason.EMAIL.stop(request)
        return bool(super().confirm_email(request, email_address))

    def can_delete_email(self, email_address: EmailAddress) -> bool:
        provided = ProvidedAddress.objects.filter(address=email_address.pk)
        if email_address.pk and (has_fixed_addresses(email_address.user) or provided.exists()):
            return False
        return bool(super().can_delete_email(email_address))


class VerificationStage(EmailVerificationStage):
    """allauth's email verification stage, changed so that a provider's single sign-on logins skip it.

    Those logins come through a social app that is paired with the provider. They identify the user by
    externalId, so no address has to be confirmed first.
    """

    def handle(self) -> tuple[HttpResponse | None, bool]:
        sociallogin = (self.login.signal_kwargs or {}).get("sociallogin")
        if sociallogin and paired_provider_pk(sociallogin) is not None:
            return None, True
        outcome: tuple[HttpResponse | None, bool] = super().handle()
        return outcome


def remember_login_method(request: HttpRequest, method: str, **kwargs: object) -> None:
    """Store the authentication method on the request, because allauth does not pass it to `pre_login`."""
    setattr(request, _METHOD_ATTRIBUTE, method)


def refuse_primary_change(instance: EmailAddress, raw: bool, **kwargs: object) -> None:
    """Refuse a managed account's attempt to change its primary email address.

    This is a `pre_save` receiver, because allauth has no adapter method for that change.
    """
    if raw or (request := current_request()) is None:
        return
    account = getattr(request, "user", None)
    if not (instance.pk and isinstance(account, get_user_model()) and account.pk == instance.user_id):
        return
    if (identity := identity_of(account)) and identity.account and has_fixed_addresses(account):
        is_main = instance.email.lower() == main_address(identity.account)
        stored = EmailAddress.objects.using(database()).filter(pk=instance.pk)
        if instance.primary != is_main and stored.filter(primary=is_main).exists():
            raise Reason.EMAIL.stop(request)


def _login_method_refusal(
    request: HttpRequest, user: ProvisionedUser, sociallogin: "SocialLogin | None"
) -> Reason | None:
    """Return the reason to refuse the method by which a managed user is logging in, or None to allow it.

    A social login is checked again here, because the site's own code may have chosen its account.
    """
    if sociallogin and (provider := paired_provider_pk(sociallogin)) is not None:
        allowed = provider == user.provider_id
    else:
        by_password = getattr(request, _METHOD_ATTRIBUTE, None) in (None, "password", "password_reset")
        allowed = (by_password and not sociallogin) or get_settings().allauth_allow_other_logins
    return None if allowed else Reason.OTHER_LOGIN


def _abort_login_if_refused(request: HttpRequest, reason: Reason | None) -> None:
    """Abort the login in progress with a refusal response, if a reason is given."""
    if reason:
        clear_login(request)
        raise reason.stop(request)


def _is_forbidden_address(account: AbstractBaseUser | None, email: str) -> bool:
    """Return whether this email address is forbidden to the account because a provider manages the account.

    A managed account may have only its main address and those that its provider sends, unless
    ALLAUTH_ALLOW_EMAIL_CHANGES is set.
    """
    user = None if get_settings().allauth_allow_email_changes else identity_of(account)
    if user is None or user.account is None:
        return False
    return email.lower() not in (main_address(user.account), *provided_addresses(user, user.account))
