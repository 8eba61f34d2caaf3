"""The portal's authentication: who is visiting, and which directory they may manage."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

from django.conf import settings
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from ...access.tenancy import has_tenant_roles, tenant_roles
from ...adapter import get_adapter
from ...conf import get_settings
from ...helpers import managed_by
from ...models import Directory, Event
from ...models.accounts import Account
from ...models.credential import digest_of
from ...provisioning.actor import Actor
from .links import actor_of
from .models import SetupLink

#: The name of the portal's session cookie. It is separate from the site's session, so that neither session
#: gives the rights of the other.
COOKIE = "scim_portal"


@dataclass(frozen=True)
class Visitor:
    """Somebody who may manage one directory in the portal, through a set-up link or their own account."""

    directory: Directory
    actor: Actor
    #: The set-up link that started the session, or None for somebody logged in to the site.
    link: SetupLink | None = None


def session_link(request: HttpRequest) -> SetupLink | None:
    """Return the set-up link whose valid session the request's cookie names, or None."""
    if not (secret := request.COOKIES.get(COOKIE)):
        return None
    return (
        SetupLink.objects.in_session()
        .filter(session_digest=digest_of(secret))
        .select_related("directory")
        .first()
    )


def logged_in_account(request: HttpRequest) -> Account | None:
    """Return the request's logged-in account if it is enabled, or None.

    Some authentication backends never check `is_active`.
    """
    user = getattr(request, "user", None)
    return cast(Account, user) if user is not None and user.is_authenticated and user.is_active else None


def admit(request: HttpRequest, slug: str | None) -> Visitor | None:
    """Return the `Visitor` if the request may manage the directory with this slug, or None.

    Without a slug, use the set-up link's directory, or else the first of the account's own directories that
    it may manage.
    """
    link = session_link(request)
    if link and slug in (None, link.directory.slug):
        return Visitor(link.directory, actor_of(link), link)
    if (account := logged_in_account(request)) is None:
        return None
    for directory in _directories_of(account) if slug is None else Directory.objects.filter(slug=slug):
        if get_adapter().may_manage_directory(account, directory):
            return Visitor(directory, Actor(Event.Source.PORTAL, account.get_username(), str(account.pk)))
    return None


def _directories_of(account: Account) -> Iterator[Directory]:
    """Yield the directory that manages the account, then the directories of the account's tenants."""
    if provider := managed_by(account):
        yield provider.directory
    if has_tenant_roles():
        tenant_keys = list(tenant_roles([account])[account.pk])
        yield from Directory.objects.filter(
            Q(key__in=tenant_keys) | Q(key=None, slug__in=tenant_keys)
        ).order_by("pk")


def start_session(request: HttpRequest, response: HttpResponse, secret: str) -> None:
    """Set the portal's session cookie on the response."""
    response.set_cookie(
        COOKIE,
        secret,
        max_age=get_settings().portal_session_hours * 3600,
        path=reverse("scim_portal:home"),
        secure=request.is_secure() or settings.SESSION_COOKIE_SECURE,
        httponly=True,
        samesite="Lax",
    )
