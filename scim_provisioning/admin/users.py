"""The admin pages that list provisioned users and show one user."""

from typing import Any

from django.contrib import admin
from django.contrib.auth import get_user_model
from django.db.models import F, Q
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from ..access.explain import Explanation, own_rights, reasons_against_login
from ..access.site_roles import explain_roles
from ..access.tenancy import has_tenant_roles
from ..models import BlockedRemoval, Membership, PendingChange, ProvisionedUser
from ..models.user_rules import has_temporary_access
from ..pages.inputs import search_text
from ..protocol.people import email_of
from .actions import ActionsAdmin
from .base import badge, pretty, provider_cell
from .conditions import DELETED, LOCKED, ON_HOLD, UNREVIEWED
from .export import ExportAdmin
from .filters import ByName, state_filter
from .user_actions import USER_ACTIONS

USER_STATES = {
    "active": (_("Active"), Q(live=True, active=True)),
    "inactive": (_("Deactivated"), Q(live=True, active=False)),
    "locked": (_("Locked against provider changes"), LOCKED),
    "held": (_("On hold"), ON_HOLD),
    "let_in": (_("Temporary access"), Q(let_in_until__isnull=False)),
    "deleted": (_("Deleted"), DELETED),
    "review": (_("Waiting for review"), (DELETED | LOCKED) & UNREVIEWED | ON_HOLD),
}


def user_state(user: ProvisionedUser) -> str:
    """Return the HTML badges for a user's state, and for any hold, temporary access or lock."""
    if not user.live:
        state = badge(_("Erased") if user.erased_at else _("Deleted"), "bad")
    else:
        state = badge(_("Active"), "good") if user.active else badge(_("Deactivated"), "quiet")
    if user.on_hold and user.live:
        state = format_html("{} {}", state, badge(_("On hold"), "bad"))
    if has_temporary_access(user):
        state = format_html("{} {}", state, badge(_("Temporary access"), "warning"))
    return (
        format_html("{} {}", state, badge(_("Locked against provider changes"), "warning"))
        if user.locked_at
        else state
    )


class UserAdmin(ExportAdmin, ActionsAdmin):
    list_display = ["user_name", "display", "state", "kind", "origin", "changed"]
    list_filter = [state_filter(USER_STATES), "kind", ("provider", ByName), ("provider__directory", ByName)]
    list_select_related = ["provider__directory"]
    search_fields = ["name_key"]
    search_help_text = _("Search by part of a name, or by a whole email address or ID.")
    row_actions = USER_ACTIONS
    export_columns = {
        "id": "scim_id",
        "userName": "user_name",
        "name": "display",
        "externalId": "external_id",
        "login": f"account__{get_user_model().USERNAME_FIELD}",
        "origin": "provider__slug",
        "directory": "provider__directory__slug",
        "active": "active",
        "locked": "locked_at",
        "deleted": "deleted_at",
        "created": "created_at",
        "lastModified": "modified_at",
        "kind": "kind",
    }

    def get_list_display(self, request: HttpRequest) -> Any:
        return [name for name in self.list_display if name != "kind" or has_tenant_roles()]

    def get_list_filter(self, request: HttpRequest) -> Any:
        return [each for each in self.list_filter if each != "kind" or has_tenant_roles()]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("document", "search")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        return queryset.matching(search_text(search_term)), False

    @admin.display(description=_("state"))
    def state(self, user: ProvisionedUser) -> str:
        return user_state(user)

    @admin.display(description=_("provider"))
    def origin(self, user: ProvisionedUser) -> str:
        return provider_cell(user.provider)

    def detail(self, request: HttpRequest, row: ProvisionedUser) -> HttpResponse:
        memberships = row.memberships.select_related("group").order_by(
            F("live").desc(nulls_last=True), "-modified_at"
        )
        return self.page(
            request,
            "user",
            row.display,
            row=row,
            state=user_state(row),
            email=email_of(row.document),
            document=pretty(row.document),
            account_url=self.admin_url(row.linked_account),
            rights=Explanation(row.provider.directory_id, [row.pk]).rights(row.pk),
            own_rights=own_rights(row.account),
            roles=explain_roles(row.provider.directory, [row.pk])[row.pk] if row.live else [],
            has_temporary_access=has_temporary_access(row),
            obstacles=reasons_against_login(row),
            removals=BlockedRemoval.objects.waiting().filter(user=row).select_related("user", "group")[:20],
            change=PendingChange.objects.waiting().filter(user=row).first(),
            memberships=memberships[:100],
            inherited=sorted(Membership.objects.inherited([row.pk]))[:100] if row.live else [],
            buttons=self.buttons(request, row),
            timeline=self.timeline(request, "User", row),
        )
