"""Who is at the portal, and for which directory. Every page starts here."""

from dataclasses import dataclass
from typing import cast

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.views.decorators.debug import sensitive_variables

from ...adapter import get_adapter
from ...conf import get_settings
from ...helpers import managed_by
from ...models import Directory, Event
from ...models.accounts import Account
from ...models.credential import digest_of
from ...provisioning.actor import Actor
from .links import actor_of
from .models import SetupLink

#: A cookie of its own, so that the site's session neither gives a link's rights nor gains any.
COOKIE = "scim_portal"


@dataclass(frozen=True)
class Visitor:
    directory: Directory
    actor: Actor
    #: None for one of the site's own users.
    link: SetupLink | None = None


@sensitive_variables()
def session_link(request: HttpRequest) -> SetupLink | None:
    if not (secret := request.COOKIES.get(COOKIE)):
        return None
    return (
        SetupLink.objects.in_session()
        .filter(session_digest=digest_of(secret))
        .select_related("directory")
        .first()
    )


def _account(request: HttpRequest) -> Account | None:
    """Some authentication backends never look at is_active."""
    user = getattr(request, "user", None)
    return cast(Account, user) if user is not None and user.is_authenticated and user.is_active else None


def admit(request: HttpRequest, slug: str | None) -> Visitor | None:
    """Without a slug, try the link's directory, or that of the account's own provider."""
    link = session_link(request)
    if link and slug in (None, link.directory.slug):
        return Visitor(link.directory, actor_of(link), link)
    if (account := _account(request)) is None:
        return None
    if slug is None:
        directory = provider.directory if (provider := managed_by(account)) else None
    else:
        directory = Directory.objects.filter(slug=slug).first()
    if directory is None or not get_adapter().may_manage_directory(account, directory):
        return None
    return Visitor(directory, Actor(Event.Source.PORTAL, account.get_username(), str(account.pk)))


@sensitive_variables()
def start_session(request: HttpRequest, response: HttpResponse, secret: str) -> None:
    response.set_cookie(
        COOKIE,
        secret,
        max_age=get_settings().portal_session_hours * 3600,
        path=reverse("scim_portal:home"),
        secure=request.is_secure() or settings.SESSION_COOKIE_SECURE,
        httponly=True,
        samesite="Lax",
    )
