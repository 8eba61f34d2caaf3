"""The admin pages for role mappings, which grant Django groups and staff status."""

from collections.abc import Sequence
from copy import copy
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.functional import lazy
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from ..models import RoleMapping
from ..models.accounts import auth_groups
from ..operations import role_mappings
from ..operations.authority import as_staff
from ..pages.guides import ENTRA_ROLES, as_html
from .base import staff_of
from .chooser import Choices, ChooserAdmin, group_choices

GRANTED: Any = (_("Rights to grant"), {"fields": ["auth_groups", "grants_staff"]})
_ROLES_ADVICE = lazy(as_html, SafeString)(ENTRA_ROLES)


def _without_entries_containing(text: str, rows: Sequence[object]) -> list[object]:
    """Return the admin delete page's nested list of objects, without the items whose text contains `text`."""
    kept = (_without_entries_containing(text, row) if isinstance(row, list) else row for row in rows)
    return [row for row in kept if row and (isinstance(row, list) or text not in str(row))]


class RoleMappingForm(forms.ModelForm):
    def clean(self) -> dict[str, Any] | None:
        if not self.cleaned_data.get("auth_groups") and not self.cleaned_data.get("grants_staff"):
            raise forms.ValidationError(_("Choose at least one Django group, or staff status."))
        return super().clean()


class RoleMappingAdmin(ChooserAdmin):
    form = RoleMappingForm
    list_display = ["source", "granted", "grants_staff"]
    list_select_related = ["group__directory", "provider"]
    ordering = ["pk"]
    fieldsets = [
        (_("Grant to the members of a group"), {"fields": ["group"]}),
        (
            _("Or grant to the users who have a role in the identity provider"),
            {"fields": ["provider", "role"], "description": _ROLES_ADVICE},
        ),
        GRANTED,
    ]
    #: The `RoleMapping.origin` of the mappings that this admin lists.
    origin = ""

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).filter(origin=self.origin).prefetch_related("auth_groups")

    @admin.display(description=_("rights granted to"))
    def source(self, mapping: RoleMapping) -> str:
        if mapping.group:
            return _("Members of %(group)s (%(place)s)") % {
                "group": mapping.group,
                "place": mapping.group.directory,
            }
        return _("Users with the role %(role)s (%(place)s)") % {
            "role": mapping.role_name,
            "place": mapping.provider,
        }

    @admin.display(description=_("Django groups"))
    def granted(self, mapping: RoleMapping) -> str:
        return ", ".join(group.name for group in mapping.auth_groups.all())

    def choosers(self) -> dict[str, Choices[Any]]:
        return {
            "group": group_choices(),
            "auth_groups": Choices(auth_groups().order_by("name"), lambda text: Q(name__icontains=text)),
        }

    def save_model(self, request: HttpRequest, obj: RoleMapping, form: forms.ModelForm, change: bool) -> None:
        groups = form.cleaned_data["auth_groups"]
        as_staff(staff_of(request), lambda actor: role_mappings.save_mapping(actor, obj, groups))

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Return the objects for a role mapping's delete page, without its many-to-many `through` rows.

        Django would name those rows after their table, which means nothing to staff.
        """
        rows, counts, lacking, protected = super().get_deleted_objects(objs, request)
        links = RoleMapping.auth_groups.through._meta
        counts = {name: count for name, count in counts.items() if name != links.verbose_name_plural}
        return _without_entries_containing(f"{links.object_name} object", rows), counts, lacking, protected

    def delete_model(self, request: HttpRequest, obj: RoleMapping) -> None:
        as_staff(staff_of(request), lambda actor: role_mappings.delete_mapping(actor, copy(obj)))

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[RoleMapping]) -> None:
        for mapping in queryset:
            self.delete_model(request, mapping)
