"""What the portal's pages share."""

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
from .keys import KEY, mark_request

P = ParamSpec("P")
T = TypeVar("T")
M = TypeVar("M", bound=Model)
View = Callable[..., HttpResponse]

READ, WRITE = ["GET", "HEAD"], ["GET", "HEAD", "POST"]
PAGE_SIZE = 25
#: The tab of each template that is not named after its own.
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
#: A redirect names one in `done`. The site's messages are its own, and it may have none.
_DONE = {
    "revoked": _("The credential was revoked."),
    "paused": _("Provisioning is paused."),
    "resumed": with_retry_advice(_("Provisioning has resumed.")),
    "federated": _(
        "Workload identity federation is set up on this site. Now enter the base URL, token endpoint and "
        "client ID below in Entra ID."
    ),
    "contact": _("The alert address was saved."),
    "mapped": _("The role mapping was saved."),
    "cancelled": _("The switch was cancelled."),
    "deactivated": _("The selected users were deactivated."),
    "removed": _("The listed members were removed from the selected groups."),
    "allowed": with_retry_advice(
        _(
            "The selected users can now be provisioned. To give them access, provision them again from your "
            "identity provider."
        )
    ),
    "invited": _("The invitation was sent. Links in earlier invitations to this user no longer work."),
}


def open_page(methods: list[str]) -> Callable[[View], View]:
    """For a view that anybody may ask for."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, **kwargs: object) -> HttpResponse:
            mark_request(request)
            with on_primary():  # A replica would honour a revoked link.
                response = checked(request, **kwargs)
            # A key must not come back in the Referer of the next request.
            response["Referrer-Policy"] = "strict-origin" if KEY in request.GET else "same-origin"
            response["X-Robots-Tag"] = "noindex"
            return response

        checked = csrf_protect(require_http_methods(methods)(view))
        page = login_not_required(never_cache(xframe_options_deny(guarded)))
        return without_request_transaction(concealing(page))

    return decorate


def directory_page(
    methods: list[str],
) -> Callable[[Callable[Concatenate[HttpRequest, Visitor, P], HttpResponse]], View]:
    """For a view of one directory. One that does not exist looks like one that is somebody else's."""

    def decorate(view: Callable[..., HttpResponse]) -> View:
        @wraps(view)
        def admitted(request: HttpRequest, slug: str, **kwargs: object) -> HttpResponse:
            if (visitor := admit(request, slug)) is None:
                return closed(request)
            try:
                return view(request, visitor, **kwargs)
            except Http404:
                return refusal(404, show(request, visitor, "missing", _("Not found")))

        return open_page(methods)(admitted)

    return decorate


def show(
    request: HttpRequest,
    visitor: Visitor | None,
    template: str,
    title: StrOrPromise,
    /,
    **context: object,
) -> HttpResponse:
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
        "done": _DONE.get(request.GET.get("done", "")),
        "retry_advice": RETRY_ADVICE,
        "request": request,
    }
    return render(request, f"scim_portal/{template}.html", shared | context)


def closed(request: HttpRequest) -> HttpResponse:
    """The one page for a bad, spent, expired or revoked link, and for a session that has ended."""
    return refusal(403, show(request, None, "closed", _("This link or session is no longer valid")))


def refusal(status: int, page: HttpResponse) -> HttpResponse:
    page.status_code = status
    return page


def url(visitor: Visitor, name: str, *args: object) -> str:
    return reverse(f"scim_portal:{name}", args=[visitor.directory.slug, *args])


def go(visitor: Visitor, name: str, *args: object, done: str = "") -> HttpResponse:
    return HttpResponseRedirect(url(visitor, name, *args) + (f"?done={done}" if done else ""))


def bound(request: HttpRequest) -> QueryDict | None:
    """A form's data. An empty POST is bound too."""
    return request.POST if request.method == "POST" else None


def submit(visitor: Visitor, form: forms.Form, write: Callable[[Actor], T]) -> list[T]:
    """Run the write behind a valid form. Return its result in a list, or none if the form has errors."""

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
    return search_text(request.GET.get("q", ""))[:200]


def paged(request: HttpRequest, rows: QuerySet[M]) -> "Page[M]":
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))
