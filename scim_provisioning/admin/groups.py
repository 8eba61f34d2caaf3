"""The admin pages that list provisioned groups and show one group."""

from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from ..access.explain import accounts_added_by_hand
from ..models import Membership, ProvisionedGroup
from ..pages.inputs import search_text
from ..protocol.values import fold
from .actions import ActionsAdmin
from .base import badge, has_permissions, pretty, provider_cell
from .conditions import DELETED, UNREVIEWED
from .export import ExportAdmin
from .filters import ByName, state_filter
from .group_actions import GROUP_ACTIONS

#: The most members that a group's page shows. The rest are not counted, so a large group costs no more.
SHOWN_MEMBERS = 25
_STATES = {
    "live": (_("Active"), Q(live=True)),
    "deleted": (_("Deleted"), DELETED),
    "review": (_("Deleted, not yet reviewed"), DELETED & UNREVIEWED),
}


class GroupAdmin(ExportAdmin, ActionsAdmin):
    list_display = ["display_name", "state", "auth_group", "origin", "changed"]
    list_filter = [state_filter(_STATES), ("provider", ByName), ("directory", ByName)]
    list_select_related = ["provider__directory", "auth_group"]
    search_fields = ["name_key"]
    search_help_text = _("Search by part of a name, or by a whole ID.")
    row_actions = GROUP_ACTIONS
    export_columns = {
        "id": "scim_id",
        "displayName": "display_name",
        "externalId": "external_id",
        "djangoGroup": "auth_group__name",
        "origin": "provider__slug",
        "directory": "directory__slug",
        "deleted": "deleted_at",
        "created": "created_at",
        "lastModified": "modified_at",
    }

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        term = search_text(search_term)
        named = Q(name_key__contains=fold(term)) | Q(scim_id=term) | Q(external_id=term)
        return queryset.filter(named), False

    @admin.display(description=_("state"))
    def state(self, group: ProvisionedGroup) -> str:
        return badge(_("Active"), "good") if group.live else badge(_("Deleted"), "bad")

    @admin.display(description=_("provider"))
    def origin(self, group: ProvisionedGroup) -> str:
        return provider_cell(group.provider)

    def detail(self, request: HttpRequest, row: ProvisionedGroup) -> HttpResponse:
        members = None
        if has_permissions(request, "view_membership"):
            rows = Membership.objects.filter(group=row, live=True, user__live=True).order_by("-pk")
            members = list(rows.select_related("user__provider")[: SHOWN_MEMBERS + 1])
        by_hand = (
            list(accounts_added_by_hand(row)[: SHOWN_MEMBERS + 1])
            if has_permissions(request, "view_membership")
            else []
        )
        return self.page(
            request,
            "group",
            row.display_name,
            row=row,
            state=self.state(row),
            document=pretty(row.document),
            auth_group_url=self.admin_url(row.auth_group),
            mappings=row.mappings.prefetch_related("auth_groups"),
            members=members and members[:SHOWN_MEMBERS],
            more_members=len(members or ()) > SHOWN_MEMBERS,
            members_url=self.url("membership_changelist", group__id__exact=row.pk, state="current"),
            by_hand=[(account, self.admin_url(account)) for account in by_hand[:SHOWN_MEMBERS]],
            more_by_hand=len(by_hand) > SHOWN_MEMBERS,
            nested=row.nested.filter(child__live=True)
            .select_related("child", "provider")
            .order_by("pk")[:100],
            nested_in=row.nested_in.filter(parent__live=True)
            .select_related("parent", "provider")
            .order_by("pk")[:100],
            buttons=self.buttons(request, row),
            timeline=self.timeline(request, "Group", row),
        )
