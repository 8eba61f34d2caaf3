"""The admin pages that list group memberships and show one membership."""

from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from ..models import Membership, ProvisionedGroup, ProvisionedUser
from ..pages.inputs import search_text
from ..protocol.values import fold
from .base import badge, pretty
from .export import ExportAdmin
from .filters import ByName, state_filter

_STATES = {
    "current": (_("In the group"), Q(live=True, disabled=False, user__live=True, group__live=True)),
    "disabled": (_("Membership disabled"), Q(live=True, disabled=True)),
    "dormant": (_("User or group deleted"), Q(live=True) & (Q(user__live=None) | Q(group__live=None))),
    "ended": (_("Removed from the group"), Q(live=None)),
}


def membership_state(membership: Membership) -> str:
    """Return the HTML badge for a membership's state, such as "Removed from the group"."""
    if not membership.live:
        return badge(_("Removed from the group"), "quiet")
    if not (membership.user.live and membership.group.live):
        return badge(_("User or group deleted"), "quiet")
    return (
        badge(_("Membership disabled"), "warning")
        if membership.disabled
        else badge(_("In the group"), "good")
    )


class MembershipAdmin(ExportAdmin):
    list_display = ["user", "group", "state", "origin", "changed"]
    list_filter = [state_filter(_STATES), ("user__provider", ByName), ("group__directory", ByName)]
    list_select_related = ["user__provider", "group"]
    search_fields = ["user__name_key"]
    search_help_text = _("Search by part of a user name or group name.")
    export_columns = {
        "id": "scim_id",
        "userName": "user__user_name",
        "group": "group__display_name",
        "origin": "user__provider__slug",
        "live": "live",
        "primary": "primary",
        "disabled": "disabled",
        "start": "start",
        "userDeleted": "user__deleted_at",
        "groupDeleted": "group__deleted_at",
        "createdBy": "created_by",
        "created": "created_at",
    }

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("user__document", "user__search")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        named = Q(name_key__contains=fold(search_text(search_term)))
        users, groups = ProvisionedUser.objects.filter(named), ProvisionedGroup.objects.filter(named)
        return queryset.filter(Q(user__in=users) | Q(group__in=groups)) if search_term else queryset, False

    @admin.display(description=_("state"))
    def state(self, membership: Membership) -> str:
        return membership_state(membership)

    @admin.display(description=_("provider"))
    def origin(self, membership: Membership) -> str:
        return membership.user.provider.slug

    def detail(self, request: HttpRequest, row: Membership) -> HttpResponse:
        attributes = row.attributes and pretty(row.attributes)
        timeline = self.timeline(request, "Membership", row)
        return self.page(request, "membership", str(row), row=row, attributes=attributes, timeline=timeline)
