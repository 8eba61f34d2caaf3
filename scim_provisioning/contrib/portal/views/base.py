"""Decorators and helpers that the portal's views share."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from django import forms
from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import ValidationError
from django.core.paginator import Page, Paginator
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect, QueryDict
from django.shortcuts import render
from django.templatetags.static import static
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.clickjacking import xframe_options_deny
from django.views.decorators.csrf import csrf_protect
from django.views.decorators.http import require_http_methods

from ....access.tenancy import tenant_key
from ....concealment.errors import concealing
from ....conf import get_settings
from ....db.routing import on_primary
from ....db.transactions import atomically, without_request_transaction
from ....models.options import StrOrPromise
from ....operations.advice import RETRY_ADVICE, with_retry_advice
from ....pages.inputs import search_text
from ....protocol.errors import ScimError
from ....provisioning.actor import Actor
from ..models import Customer
from ..visitors import Visitor, admit
from .concealment import SECRET_PARAMETER, mark_request_secrets

P = ParamSpec("P")
T = TypeVar("T")
M = TypeVar("M", bound=Model)
View = Callable[..., HttpResponse]

READ, WRITE = ["GET", "HEAD"], ["GET", "HEAD", "POST"]
PAGE_SIZE = 25
#: The menu tab to highlight for each template whose name is not that of its tab.
_SECTIONS = {
    "choose": "connection",
    "form": "connection",
    "switch": "connection",
    "switch_review": "connection",
    "switch_moving": "connection",
    "switch_result": "connection",
    "user": "users",
    "invitations": "users",
    "not_sent": "users",
    "seats": "users",
    "group": "groups",
    "map": "roles",
}
#: Success messages, by the name that a redirect passes in `done`. The portal does not use Django's messages
#: framework, which belongs to the site and may not be installed.
_SUCCESS_MESSAGES = {
    "revoked": _("The credential was revoked."),
    "paused": _("Provisioning is paused."),
    "resumed": with_retry_advice(_("Provisioning has resumed.")),
    "federated": _(
        "Workload identity federation is set up on this site. Now enter the base URL, token endpoint and "
        "client ID below in Entra ID."
    ),
    "contact": _("The email address for alerts was saved."),
    "mapped": _("The role mapping was saved."),
    "cancelled": _("The switch of identity provider was cancelled."),
    "deactivated": _("The selected users were deactivated."),
    "removed": _("Members that the new provider has not pushed were removed from the selected groups."),
    "allowed": with_retry_advice(
        _(
            "The selected users can now be provisioned. To give them access, provision them again from your "
            "identity provider."
        )
    ),
    "invited": _("The invitation was sent. Links in earlier invitations to this user no longer work."),
}


def public_page(methods: list[str]) -> Callable[[View], View]:
    """Return a decorator for a portal view that needs no login or portal session.

    The view accepts only `methods`, is protected against CSRF, framing and caching, reads from the primary
    database, and keeps secrets out of error reports.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, **kwargs: object) -> HttpResponse:
            mark_request_secrets(request)
            with on_primary():  # A lagging replica could still accept a revoked link.
                response = checked(request, **kwargs)
            # A secret in the URL must not appear in the Referer header of the next request.
            response["Referrer-Policy"] = (
                "strict-origin" if SECRET_PARAMETER in request.GET else "same-origin"
            )
            response["X-Robots-Tag"] = "noindex"
            return response

        checked = csrf_protect(require_http_methods(methods)(view))
        page = login_not_required(never_cache(xframe_options_deny(guarded)))
        return without_request_transaction(concealing(page))

    return decorate


def directory_page(
    methods: list[str],
) -> Callable[[Callable[Concatenate[HttpRequest, Visitor, P], HttpResponse]], View]:
    """Return a decorator that limits a portal view to people who may manage the directory in the URL.

    The view is passed the `Visitor`. Anybody else gets a 403 page, which is the same for a directory that
    does not exist as for another customer's.
    """

    def decorate(view: Callable[..., HttpResponse]) -> View:
        @wraps(view)
        def admitted(request: HttpRequest, slug: str, **kwargs: object) -> HttpResponse:
            if (visitor := admit(request, slug)) is None:
                return render_no_access(request)
            try:
                return view(request, visitor, **kwargs)
            except Http404:
                return with_status(404, render_page(request, visitor, "missing", _("Not found")))

        return public_page(methods)(admitted)

    return decorate


def render_page(
    request: HttpRequest,
    visitor: Visitor | None,
    template: str,
    title: StrOrPromise,
    /,
    **context: object,
) -> HttpResponse:
    """Render a portal template with the context that every page needs, and return the response."""
    options = get_settings()
    logo = options.portal_logo
    shared = {
        "title": title,
        "section": _SECTIONS.get(template, template),
        "portal_name": options.portal_name,
        "portal_logo": logo if not logo or logo.startswith("/") or "://" in logo else static(logo),
        "directory": visitor and visitor.directory,
        "session_ends_at": visitor and visitor.link and visitor.link.session_ends_at,
        "has_members": visitor and tenant_key(visitor.directory) is not None,
        "has_roles": bool(options.roles),
        "done": _SUCCESS_MESSAGES.get(request.GET.get("done", "")),
        "retry_advice": RETRY_ADVICE,
        "request": request,
    }
    return render(request, f"scim_portal/{template}.html", shared | context)


def render_no_access(request: HttpRequest) -> HttpResponse:
    """Return the 403 page for an invalid, used, expired or revoked link, or a session that has ended.

    The page is the same in every case.
    """
    return with_status(
        403, render_page(request, None, "closed", _("This link or session is no longer valid"))
    )


def with_status(status: int, page: HttpResponse) -> HttpResponse:
    """Set the response's status code, and return the response."""
    page.status_code = status
    return page


def url(visitor: Visitor, name: str, *args: object) -> str:
    """Return the URL of a named portal page in the visitor's directory."""
    return reverse(f"scim_portal:{name}", args=[visitor.directory.slug, *args])


def redirect_to(visitor: Visitor, name: str, *args: object, done: str = "") -> HttpResponse:
    """Redirect to a named portal page in the visitor's directory. `done` names a success message to show."""
    return HttpResponseRedirect(url(visitor, name, *args) + (f"?done={done}" if done else ""))


def posted_data(request: HttpRequest) -> QueryDict | None:
    """Return the data to bind a form to: the body of a POST, even an empty one, or else None."""
    return request.POST if request.method == "POST" else None


def submit(visitor: Visitor, form: forms.Form, write: Callable[[Actor], T]) -> list[T]:
    """Run `write` in a transaction if the form is valid, and add any refusal to the form's errors.

    Return a list that contains the result of `write`, or an empty list if nothing was written.
    """

    def run() -> T:
        result = write(visitor.actor)
        Customer.objects.get_or_create(directory=visitor.directory)
        return result

    try:
        return [atomically(run)] if form.is_valid() else []
    except ScimError as error:
        form.add_error(None, error.detail)
    except ValidationError as error:
        form.add_error(None, error.messages)
    return []


def search_term(request: HttpRequest) -> str:
    """Return the search text in the request's `q` parameter, cleaned and cut to 200 characters."""
    return search_text(request.GET.get("q", ""))[:200]


def paged(request: HttpRequest, rows: QuerySet[M]) -> "Page[M]":
    """Return the page of `rows` that the request's `page` parameter asks for."""
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))
