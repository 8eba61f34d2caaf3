"""The admin pages on which staff create, list and revoke set-up links."""

from datetime import timedelta
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from ...admin.base import badge, require, staff_of
from ...admin.chooser import Choices, ChooserAdmin, directory_choices
from ...admin.directories import open_directories
from ...admin.filters import ByName
from ...conf import get_settings
from ...models import Directory
from ...operations.authority import as_staff
from ...protocol.errors import Forbidden
from . import links
from .models import SetupLink

__all__ = ["register"]

_STATES = {
    "unspent": (_("Link not yet opened"), "good"),
    "open": (_("Portal session active"), "good"),
    "spent": (_("Opened, session ended"), "quiet"),
    "expired": (_("Expired"), "quiet"),
    "revoked": (_("Revoked"), "quiet"),
}


class LinkForm(forms.Form):
    directory = forms.ModelChoiceField(Directory.objects.all(), label=_("Directory"))
    days = forms.IntegerField(
        label=_("Days until the link expires"),
        min_value=1,
        max_value=links.MAX_DAYS,
        initial=lambda: get_settings().portal_link_days,
    )


class SetupLinkAdmin(ChooserAdmin):
    list_display = ["prefix", "directory", "state", "created_at", "expires_at", "opened_at"]
    list_display_links = None
    list_filter = [("directory", ByName)]
    list_select_related = ["directory"]
    search_fields = ["prefix", "directory__slug", "directory__name"]
    ordering = ["-pk"]
    actions = ["revoke"]

    @admin.display(description=_("link status"))
    def state(self, link: SetupLink) -> str:
        return badge(*_STATES[link.state])

    def choosers(self) -> dict[str, Choices[Any]]:
        return {"directory": directory_choices()}

    def has_change_permission(self, request: HttpRequest, obj: SetupLink | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: SetupLink | None = None) -> bool:
        return False

    def has_revoke_permission(self, request: HttpRequest) -> bool:
        return super().has_delete_permission(request)

    @admin.action(description=_("Revoke selected links and end their sessions"), permissions=["revoke"])
    def revoke(self, request: HttpRequest, queryset: QuerySet[SetupLink]) -> None:
        for link in queryset:
            as_staff(staff_of(request), partial(links.revoke, link=link))
        self.message_user(request, _("The selected links were revoked."))

    def add_view(
        self, request: HttpRequest, form_url: str = "", extra_context: object = None
    ) -> HttpResponse:
        """Show the form for a new set-up link, or create the link and show its URL once."""
        # Whoever opens a link can do all that these permissions allow, so its creator needs them too.
        needed = ("add_identityprovider", "add_credential", "delete_credential", "view_provisioneduser")
        require(
            request,
            *needed,
            *(["add_siterolemapping", "delete_siterolemapping"] if get_settings().roles else []),
        )
        if not self.has_add_permission(request):
            raise PermissionDenied
        form = LinkForm(request.POST or None)
        form.fields["directory"].widget = self.chooser("directory")
        if form.is_valid():
            directory, lifetime = form.cleaned_data["directory"], timedelta(days=form.cleaned_data["days"])
            try:
                link, path = as_staff(
                    staff_of(request), lambda actor: links.issue(actor, directory, lifetime)
                )
            except Forbidden as error:
                form.add_error(None, error.detail)
            else:
                site = get_settings().site_url.rstrip("/")
                return self.page(
                    request,
                    "setup_link",
                    _("Set-up link for %(name)s") % {"name": directory.title},
                    link=link,
                    link_url=site + path if site else request.build_absolute_uri(path),
                    **open_directories(self, Directory.objects.filter(pk=directory.pk)),
                )
        intro = _(
            "A set-up link lets a customer's administrator into the portal. Whoever opens it can manage "
            "the directory's provisioning: connect, pause or switch identity providers, create and revoke "
            "tokens, see users and groups, and map groups to roles in the customer's organisation. These "
            "actions can give or remove users' access."
        )
        return self.page(
            request, "form", _("Create a set-up link"), form=form, intro=intro, submit=_("Create link")
        )


def register(site: admin.AdminSite) -> None:
    """Register the set-up link pages on an admin site. The default site has them already."""
    site.register(SetupLink, SetupLinkAdmin)


register(admin.site)
