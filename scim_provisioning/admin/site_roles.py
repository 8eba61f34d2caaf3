"""The admin pages that map groups, group names and values of `roles` to site roles."""

from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from ..conf import get_settings
from ..db.database import database
from ..models import SiteRoleMapping
from ..operations.authority import as_staff
from ..operations.jobs import finish_role_changes
from ..operations.site_roles import set_site_role
from .base import run_or_refuse, staff_of
from .chooser import Choices, ChooserAdmin, directory_choices, group_choices
from .filters import ByName


def _set_role(request: HttpRequest, mapping: SiteRoleMapping, role: str | None) -> None:
    """Save a rule that gives users a role in the tenant, or delete the rule if `role` is None.

    After the commit, spend a few seconds applying the change to users. `scim_maintain` finishes the rest.
    """
    as_staff(staff_of(request), lambda actor: set_site_role(actor, mapping, role))
    transaction.on_commit(partial(finish_role_changes, mapping.directory, briefly=True), using=database())


class SiteRoleMappingForm(forms.ModelForm):
    role = forms.ChoiceField(
        label=_("Role in the customer's organisation"),
        help_text=_("The role that these users get in the customer's organisation, such as owner."),
        choices=lambda: get_settings().role_labels,
    )


class SiteRoleMappingAdmin(ChooserAdmin):
    form = SiteRoleMappingForm
    list_display = ["source", "directory", "gives"]
    list_filter = [("directory", ByName)]
    list_select_related = ["group", "directory"]
    ordering = ["pk"]
    fields = ["directory", "group", "group_name", "value", "role"]

    def has_module_permission(self, request: HttpRequest) -> bool:
        """Return whether the admin's menu shows mappings to roles in tenants: only if ROLES is set.

        The staff member also needs the usual permission.
        """
        return bool(get_settings().roles) and super().has_module_permission(request)

    @admin.display(description=_("users who get the role"))
    def source(self, mapping: SiteRoleMapping) -> str:
        if mapping.group_name:
            return _("Members of any group named %(name)s") % {"name": mapping}
        if mapping.group and not mapping.group.live:
            return _("Members of the deleted group %(name)s") % {"name": mapping}
        text = (
            _("Members of %(name)s") if mapping.group else _("Users with %(name)s in their roles attribute")
        )
        return text % {"name": mapping}

    @admin.display(description=_("role in the customer's organisation"))
    def gives(self, mapping: SiteRoleMapping) -> str:
        return mapping.role_label

    def choosers(self) -> dict[str, Choices[Any]]:
        return {"directory": directory_choices(), "group": group_choices()}

    def get_readonly_fields(self, request: HttpRequest, obj: SiteRoleMapping | None = None) -> list[str]:
        return ["directory", "group", "group_name", "value"] if obj else []

    def save_model(
        self, request: HttpRequest, obj: SiteRoleMapping, form: forms.ModelForm, change: bool
    ) -> None:
        _set_role(request, obj, obj.role)
        obj.pk = SiteRoleMapping.objects.stored(obj).pk

    def delete_model(self, request: HttpRequest, obj: SiteRoleMapping) -> None:
        _set_role(request, obj, None)

    def changelist_view(self, request: HttpRequest, extra_context: object = None) -> HttpResponse:
        """Show the admin list of mappings, or run its bulk action in one transaction.

        If deleting any of the chosen mappings is forbidden, none is deleted, and the reason is shown.
        """
        return run_or_refuse(request, partial(super().changelist_view, request, extra_context))

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[SiteRoleMapping]) -> None:
        for mapping in queryset:
            self.delete_model(request, mapping)
