"""The base admin classes of the console, and its helpers for permissions and table cells."""

from collections.abc import Callable
from datetime import datetime
from functools import partial, wraps
from typing import Any, cast
from urllib.parse import urlencode

import orjson
from django import forms
from django.contrib import admin, messages
from django.contrib.admin.utils import quote, unquote
from django.contrib.admin.widgets import RelatedFieldWidgetWrapper
from django.core.exceptions import PermissionDenied
from django.db.models import Field
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.formats import date_format, time_format
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.timezone import template_localtime  # type: ignore[attr-defined]
from django.utils.translation import gettext_lazy as _

from ..concealment.errors import concealing
from ..db import ambient
from ..db.transactions import atomically, without_request_transaction
from ..models import Event, IdentityProvider
from ..models.accounts import Account
from ..models.options import StrOrPromise
from ..protocol.errors import Forbidden
from .filters import SLUG_SEARCH


def has_permissions(request: HttpRequest, *codenames: str) -> bool:
    """Return whether the request's user has all of this app's permissions with these codenames."""
    return all(request.user.has_perm(f"scim_provisioning.{codename}") for codename in codenames)


def require(request: HttpRequest, *codenames: str) -> None:
    """Raise `PermissionDenied` unless the request's user has all of this app's named permissions."""
    if not has_permissions(request, *codenames):
        raise PermissionDenied


def staff_of(request: HttpRequest) -> Account:
    """Return the logged-in staff member's account. The admin site has already refused anonymous users."""
    return cast(Account, request.user)


def badge(label: StrOrPromise, tone: str) -> str:
    """Return the HTML of a coloured status badge. `tone` is good, warning, bad or quiet."""
    return format_html('<span class="scim-badge scim-{}">{}</span>', tone, label)


def two_line_cell(first: Any, second: Any) -> str:
    """Return the HTML of a table cell with two lines, the second in smaller text.

    This keeps a list narrow enough to sit beside the admin's menu.
    """
    return format_html('{}<div class="scim-quiet-text">{}</div>', first, second)


def provider_cell(provider: IdentityProvider) -> str:
    """Return the HTML of a table cell with the provider's slug, and its directory's slug if different."""
    return two_line_cell(
        provider.slug, "" if provider.directory.slug == provider.slug else provider.directory.slug
    )


def timestamp_cell(value: datetime) -> str:
    """Return the HTML of a table cell with a date above its time, in the current time zone."""
    local = template_localtime(value)
    return format_html(
        '<div class="nowrap">{}</div>', two_line_cell(date_format(local), time_format(local, "H:i:s"))
    )


def time_field(label: StrOrPromise) -> forms.DateTimeField:
    """Return a form field for a date and time, which uses the browser's own picker."""
    widget = forms.DateTimeInput({"type": "datetime-local", "step": 1}, format="%Y-%m-%dT%H:%M:%S")
    return forms.DateTimeField(label=label, widget=widget)


def pretty(value: Any) -> str:
    """Return the value as indented JSON, with its objects' keys sorted."""
    return orjson.dumps(value, option=orjson.OPT_INDENT_2 | orjson.OPT_SORT_KEYS).decode()


def run_or_refuse(request: HttpRequest, view: Callable[[], HttpResponse]) -> HttpResponse:
    """Run a view, in one transaction if the request is a POST, and return its response.

    If the view raises `Forbidden`, show the reason as an error message and redirect to the same page.
    """
    try:
        return atomically(view) if request.method == "POST" else view()
    except Forbidden as error:
        messages.error(request, error.detail)
    return HttpResponseRedirect(request.get_full_path())


def _conceal_secrets(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """Wrap a view so that secrets, such as a new token, stay out of error reports if it raises an exception.

    A page that shows a secret is rendered inside the wrapper, so that errors in its template are covered too.
    """

    @wraps(view)
    def rendering(request: HttpRequest, *args: object, **kwargs: object) -> HttpResponse:
        response = view(request, *args, **kwargs)
        if ambient.current().secrets and isinstance(response, TemplateResponse):
            response.render()
        return response

    return concealing(rendering)


class ConsoleAdmin(admin.ModelAdmin):
    """The base `ModelAdmin` of this app's admin pages, with templates that work under any admin theme."""

    list_per_page = 50
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    # The console has its own templates, because a theme's need the theme's ModelAdmin, widgets and scripts.
    change_list_template = "admin/scim_provisioning/list.html"
    change_form_template = "admin/scim_provisioning/edit.html"

    @property
    def urls(self) -> list[URLPattern]:
        """Return the admin's URL patterns, with each view exempt from ATOMIC_REQUESTS.

        Each view is also wrapped to keep secrets, such as tokens, out of error reports.
        """
        patterns = self.get_urls()
        for pattern in patterns:
            pattern.callback = without_request_transaction(_conceal_secrets(pattern.callback))
        return patterns

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        title = capfirst(self.opts.verbose_name_plural)
        return super().changelist_view(request, {"title": title, **(extra_context or {})})

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        """Return whether the admin list may be filtered by this query string lookup.

        Besides what Django allows, accept a search by slug on any relation that the list can be filtered by.
        """
        return super().lookup_allowed(lookup.replace(SLUG_SEARCH, "__id__exact"), value, request)

    def formfield_for_dbfield(
        self, db_field: "Field[Any, Any]", request: HttpRequest, **kwargs: Any
    ) -> forms.Field | None:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field and isinstance(field.widget, RelatedFieldWidgetWrapper):
            field.widget = field.widget.widget  # Drop the links that open related rows in pop-ups.
        return field

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """Show or save the add or change form.

        If saving raises `Forbidden`, as when the change exceeds the staff member's own rights, roll it back
        and show the form again with the reason and status 403.
        """
        view = partial(super().changeform_view, request, *args, **kwargs)
        try:
            # This is the outermost transaction, so a save that loses a race with a sync can be retried.
            return atomically(view) if request.method == "POST" else view()
        except Forbidden as error:
            request.scim_refusal = error.detail  # type: ignore[attr-defined]
        response = view()
        response.status_code = 403
        return response

    def delete_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return run_or_refuse(request, partial(super().delete_view, request, *args, **kwargs))

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        """Return the admin form class, extended to show why a save was forbidden as a non-field error.

        `changeform_view` leaves that reason on the request.
        """

        class Form(super().get_form(request, obj, change, **kwargs)):  # type: ignore[misc]
            def clean(self) -> Any:
                if refusal := getattr(request, "scim_refusal", None):
                    self.add_error(None, refusal)
                return super().clean()

        return Form

    def url(self, name: str, *args: Any, **query: Any) -> str:
        """Return the URL of one of this app's admin pages, with the keyword arguments as its query string.

        `name` joins a model's name and a page's name, as in "event_changelist".
        """
        url = reverse(f"admin:scim_provisioning_{name}", args=args, current_app=self.admin_site.name)
        return f"{url}?{urlencode(query)}" if query else url

    def admin_url(self, row: Any) -> str:
        """Return the URL of any row's change page, or "" if this admin site has no page for the row."""
        if row is None or not self.admin_site.is_registered(type(row)):
            return ""
        name = f"admin:{row._meta.app_label}_{row._meta.model_name}_change"
        return reverse(name, args=[quote(row.pk)], current_app=self.admin_site.name)

    def route(self, pattern: str, view: Any, name: str) -> URLPattern:
        """Return a URL pattern for a staff-only view, named after this admin's app and model."""
        name = f"{self.opts.app_label}_{self.opts.model_name}_{name}"
        return path(pattern, self.admin_site.admin_view(view), name=name)

    def page(
        self, request: HttpRequest, template: str, title: StrOrPromise, **context: Any
    ) -> TemplateResponse:
        """Return a response that renders one of this app's admin templates, with the admin site's context."""
        request.current_app = self.admin_site.name
        shared = {**self.admin_site.each_context(request), "opts": self.opts}
        return TemplateResponse(
            request, f"admin/scim_provisioning/{template}.html", {**shared, "title": title, **context}
        )

    def viewable(self, request: HttpRequest, object_id: Any) -> Any:
        """Return the row with this primary key. Raise 403 without view permission, or 404 if missing."""
        if not self.has_view_permission(request):
            raise PermissionDenied
        row = self.get_object(request, unquote(str(object_id)))
        if row is None:
            raise Http404
        return row

    def timeline(self, request: HttpRequest, resource_type: str, row: Any) -> dict[str, Any] | None:
        """Return the template context for a row's history: its 20 latest log events, and the URL of them all.

        `parts/timeline.html` shows it. Return None if the staff member may not view events.
        """
        if not has_permissions(request, "view_event"):
            return None
        about = {"resource_type": resource_type, "resource_pk": str(row.pk)}
        return {
            "events": Event.objects.about(resource_type, row).brief()[:20],
            "url": self.url("event_changelist", **about),
        }


class ReadOnlyAdmin(ConsoleAdmin):
    """A base admin without Django's add, change and delete forms.

    A subclass shows one row by implementing `detail()`.
    """

    ordering = ["-pk"]

    @admin.display(description=_("last changed"))
    def changed(self, row: Any) -> str:
        return timestamp_cell(row.modified_at)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> Any:
        if request.method == "POST":
            raise PermissionDenied
        return self.detail(request, self.viewable(request, object_id))

    def detail(self, request: HttpRequest, row: Any) -> HttpResponse:
        """Return the page that shows one row. Subclasses must implement this."""
        raise NotImplementedError


class SummaryAdmin(ReadOnlyAdmin):
    """An admin that adds one summary page to the menu, instead of a list of its model's rows."""

    #: The codenames of the permissions that open the page. Any one of them is enough.
    view_permissions: tuple[str, ...] = ()

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return any(has_permissions(request, codename) for codename in self.view_permissions)

    def get_urls(self) -> list[URLPattern]:
        return [self.route("", self.changelist_view, "changelist")]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        return self.summary(request)

    def summary(self, request: HttpRequest) -> HttpResponse:
        """Return the summary page. Subclasses must implement this."""
        raise NotImplementedError
