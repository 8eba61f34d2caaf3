"""The reasons for which a login or an account change is refused, and their error responses."""

from django.core.exceptions import ValidationError
from django.db import models
from django.http import HttpRequest, JsonResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from .internals import ImmediateHttpResponse, is_headless


class Reason(models.TextChoices):
    """A reason to refuse a login or an account change, with its error code and its message."""

    UNASSIGNED = (
        "scim_unassigned",
        _(
            "Your organisation has not given you access to this site. Ask your IT administrator to assign "
            "this application to you. If they have just done so, try again later: the change can take a "
            "while to arrive."
        ),
    )
    INACTIVE = (
        "scim_inactive",
        _("Your access to this site has been turned off. If you need access, contact your IT administrator."),
    )
    ON_HOLD = (
        "scim_on_hold",
        _("Your account is on hold, so you cannot sign in. Ask this site's support team to review it."),
    )
    NEW_ID = (
        "scim_new_id",
        _(
            "Your organisation has changed the ID that you sign in with. Because you are an administrator of "
            "this site, a superuser must approve the new ID first. Contact this site's support team."
        ),
    )
    UNPAIRED = (
        "scim_unpaired",
        _("This sign-in method has not been fully set up. Contact this site's support team."),
    )
    OTHER_LOGIN = (
        "scim_other_login",
        _("Your organisation manages this account. Sign in with your organisation's single sign-on instead."),
    )
    PASSWORD = (
        "scim_password",
        _(
            "Your organisation manages this account, so you cannot set a password here. Sign in with your "
            "organisation's single sign-on."
        ),
    )
    EMAIL = (
        "scim_email",
        _(
            "Your organisation manages this account's email addresses. To change them, contact your IT "
            "administrator."
        ),
    )
    DISCONNECT = (
        "scim_disconnect",
        _("Your organisation manages this sign-in method, so you cannot disconnect it."),
    )

    def error(self) -> ValidationError:
        """Return this reason as a `ValidationError`, for allauth's forms."""
        return ValidationError(self.label, code=self.value)

    def stop(self, request: HttpRequest) -> ImmediateHttpResponse:
        """Return an exception that makes allauth's middleware answer 403 with this reason, as a page or JSON.

        Raise it where allauth has no form in which to show an error.
        """
        if is_headless(request):
            errors = [{"code": self.value, "message": str(self.label)}]
            return ImmediateHttpResponse(JsonResponse({"status": 403, "errors": errors}, status=403))
        context = {"reason": self.value, "message": self.label}
        return ImmediateHttpResponse(render(request, "scim_allauth/refused.html", context, status=403))
