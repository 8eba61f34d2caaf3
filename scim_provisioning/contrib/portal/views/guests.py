"""Views for invitations: the page on which a guest accepts, and the customer's list of pending ones."""

from urllib.parse import urlencode

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, resolve_url
from django.urls import NoReverseMatch
from django.utils.encoding import escape_uri_path
from django.utils.translation import gettext as _

from ....conf import get_settings
from ....models import ProvisionedUser
from ....models.user_rules import UserKind, allowed_in
from ....operations.guests import has_address
from ....protocol.errors import ScimError
from ....protocol.redaction import SecretText
from .. import invitation_mail, invitations
from ..models import Invitation
from ..visitors import Visitor, logged_in_account
from .base import (
    READ,
    WRITE,
    directory_page,
    paged,
    public_page,
    redirect_to,
    render_page,
    search_term,
    with_status,
)
from .concealment import SECRET_PARAMETER


@public_page(WRITE)
def invitation(request: HttpRequest) -> HttpResponse:
    """Show an invitation, or accept it on a POST. A GET changes nothing, as email scanners follow links."""
    if (found := invitations.find(request.GET.get(SECRET_PARAMETER, ""))) is None:
        return with_status(
            403, render_page(request, None, "invitation", _("This invitation is no longer valid"))
        )
    account, name, error = logged_in_account(request), found.directory.title, ""
    may_accept = account is not None and has_address(account, found.address)
    if request.method == "POST" and account is not None and may_accept:
        try:
            invitations.accept(found, account)
        except ScimError as refused:
            error = refused.detail
        else:
            title, home = _("You have joined %(name)s") % {"name": name}, get_settings().site_url or "/"
            return render_page(request, None, "invitation", title, is_accepted=True, home=home)
    page = render_page(
        request,
        None,
        "invitation",
        _("Join %(name)s") % {"name": name},
        invitation=found,
        account=account,
        may_accept=may_accept,
        error=error,
        login_url=_login_url(request),
    )
    return with_status(403, page) if request.method == "POST" else page


def _login_url(request: HttpRequest) -> str:
    """Return the URL of the site's login page with this page as `next`, or an empty string if it has none."""
    try:
        url = resolve_url(settings.LOGIN_URL)
    except NoReverseMatch:
        return ""
    here = f"{escape_uri_path(request.path)}?{request.GET.urlencode()}"
    return SecretText(f"{url}{'&' if '?' in url else '?'}{urlencode({'next': here})}")


@directory_page(READ)
def pending_invitations(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """List the directory's pending invitations."""
    return _render_invitations(request, visitor)


def _render_invitations(request: HttpRequest, visitor: Visitor, error: str = "") -> HttpResponse:
    """Render the list of pending invitations, with an optional error message."""
    term = search_term(request)
    users = ProvisionedUser.objects.in_directory(visitor.directory).filter(
        allowed_in(), kind=UserKind.INVITED
    )
    rows = users.matching(term).defer("document", "search").select_related("portal_invitation")
    page = paged(request, rows.order_by("name_key", "pk"))
    return render_page(
        request, visitor, "invitations", _("Users"), page=page, term=term, error=error, shown="invited"
    )


@directory_page(["POST"])
def send_again(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Email an invited user a new invitation link, and return to the list of invitations."""
    user = get_object_or_404(ProvisionedUser.objects.in_directory(visitor.directory), pk=pk)
    found = get_object_or_404(Invitation, user=user)
    try:
        invitation_mail.send_again(visitor.actor, found)
    except ScimError as refused:
        return _render_invitations(request, visitor, refused.detail)
    return redirect_to(visitor, "invitations", done="invited")
