"""Views for entering and leaving the portal, and the style sheet with the site's colour."""

import re

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from ....conf import Settings, get_settings
from ....db.transactions import atomically
from .. import links
from ..visitors import COOKIE, Visitor, admit, session_link, start_session
from .base import READ, WRITE, directory_page, public_page, redirect_to, render_no_access, render_page
from .concealment import SECRET_PARAMETER


@public_page(READ)
def home(request: HttpRequest) -> HttpResponse:
    """Redirect somebody who may manage a directory to its Connection page, and give anybody else a 403."""
    return (
        redirect_to(visitor, "connection") if (visitor := admit(request, None)) else render_no_access(request)
    )


@public_page(WRITE)
def open_link(request: HttpRequest) -> HttpResponse:
    """Show a set-up link's welcome page. On a POST, use up the link and start its session.

    A GET changes nothing, because email scanners follow links.
    """
    link_secret = request.POST.get(SECRET_PARAMETER) or request.GET.get(SECRET_PARAMETER, "")
    link = links.find(link_secret)
    if link is None:
        return render_no_access(request)
    visitor = Visitor(link.directory, links.actor_of(link), link)
    if link == session_link(request):
        return redirect_to(visitor, "connection")
    if request.method != "POST" and link.state == "unspent":
        title, hours = _("Set up user provisioning"), get_settings().portal_session_hours
        return render_page(
            request, None, "open", title, link_secret=link_secret, name=link.directory.title, hours=hours
        )
    if request.method != "POST" or not (secret := atomically(lambda: links.redeem(link))):
        return render_no_access(request)
    start_session(request, response := redirect_to(visitor, "connection"), secret)
    return response


@directory_page(["POST"])
def leave(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """End the set-up link's session, and delete the portal's cookie."""
    if link := visitor.link:
        atomically(lambda: links.end_session(link))
    response = render_page(request, None, "left", _("Your session has ended"))
    response.delete_cookie(COOKIE, path=reverse("scim_portal:home"))
    return response


@login_not_required
@require_safe
@cache_control(max_age=300)
def theme(request: HttpRequest) -> HttpResponse:
    """Return a style sheet that sets the site's colour and a text colour that contrasts with it.

    It is a separate file because a strict Content-Security-Policy forbids inline styles.
    """
    colour = get_settings().portal_colour
    colour = colour if re.fullmatch(r"#[0-9a-fA-F]{6}", colour) else Settings.portal_colour
    red, green, blue = ((channel / 255) ** 2.2 for channel in bytes.fromhex(colour[1:]))
    luminance = 0.2126 * red + 0.7152 * green + 0.0722 * blue
    text = "#000" if luminance > 0.179 else "#fff"  # Use black or white, whichever has more contrast.
    return HttpResponse(f":root {{ --brand: {colour}; --on-brand: {text}; }}\n", content_type="text/css")
