"""Admin pages to browse the IAM records, define processes, and map IAM roles to Django groups."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from ...admin.base import ConsoleAdmin, ReadOnlyAdmin, pretty, staff_of
from ...admin.chooser import Choices
from ...admin.filters import ByName
from ...admin.mappings import GRANTED, RoleMappingAdmin, RoleMappingForm
from ...models import Event
from ...models.base import now
from ...provisioning.actor import Actor
from ...provisioning.events import record
from . import models
from .entitlements import ORIGIN
from .models.workflow import FIRST_TASK

__all__ = ["register"]

_NOT_SHOWN = {
    "id",
    "document",
    "search",
    "secrets",
    "pin",
    "code",
    "totp",
    "hotp",
    "former_user",
    "former_users",
}
_SHOWN_ENTRIES = 50
#: For each record model: the relations that its __str__() needs, and the fields to search.
_RECORDS: dict[Any, tuple[list[str], list[str]]] = {
    models.Account: (["system"], ["name"]),
    models.Role: (["system"], ["name"]),
    models.RoleAccount: (["role__system", "account__system"], ["role__name", "account__name"]),
    models.MailList: (["domain"], ["name"]),
    models.DomainValue: ([], ["value", "domain_name"]),
    models.ProcessInstance: (["definition"], ["definition__name"]),
    models.Issue: ([], ["number"]),
    models.OtpDevice: ([], ["name", "user__user_name"]),
    **dict.fromkeys(
        (
            models.Application,
            models.CustomObject,
            models.EntityGroup,
            models.FederationMember,
            models.GroupType,
            models.Host,
            models.MailDomain,
            models.Network,
            models.System,
            models.TaskInstance,
            models.UserType,
            models.VaultFolder,
        ),
        ([], ["name"]),
    ),
}


class RecordAdmin(ReadOnlyAdmin):
    """The read-only list and detail pages for each type of IAM record."""

    list_display = ["__str__", "summary", "directory", "changed"]
    list_filter = [("directory", ByName)]

    def get_list_select_related(self, request: HttpRequest) -> list[str]:
        return ["directory", *_RECORDS[self.model][0]]

    def get_search_fields(self, request: HttpRequest) -> list[str]:
        return _RECORDS[self.model][1]

    @admin.display(description=_("description"))
    def summary(self, row: Any) -> str:
        return str(row.document.get("description", ""))[:80]

    def detail(self, request: HttpRequest, row: Any) -> HttpResponse:
        """Render a record's page, with its fields, its other SCIM attributes and its history."""

        def link(value: Any) -> tuple[Any, str]:
            if isinstance(value, bool):
                return _("Yes") if value else _("No"), ""
            return value, self.admin_url(value) if hasattr(value, "_meta") else ""

        fields = []
        for field in (*self.opts.concrete_fields, *self.opts.many_to_many):
            if field.name not in _NOT_SHOWN and not field.name.endswith("_key"):
                value = getattr(row, field.name)
                value = dict(field.flatchoices).get(value, value) if field.choices else value
                values = list(value.all()[:_SHOWN_ENTRIES]) if field.many_to_many else [value]
                if values := [link(each) for each in values if each not in (None, "")]:
                    fields.append((capfirst(field.verbose_name), values))
        timeline = self.timeline(request, self.model.__name__, row)
        return self.page(
            request, "record", str(row), fields=fields, document=pretty(row.document), timeline=timeline
        )


class _DefinitionInline(admin.TabularInline):
    """A base admin inline for a workflow's tasks and transitions, which uses the workflow's permissions."""

    extra = 2

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return True  # The process definition's page has already checked the permission.

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm(f"scim_iam.{'change' if obj else 'add'}_processdefinition")

    has_add_permission = has_delete_permission = has_change_permission


def _entries(formset: Any) -> list[dict[str, Any]]:
    """Return the cleaned data of the formset's forms that are filled in and not marked for deletion."""
    return [
        form.cleaned_data
        for form in formset.forms
        if form.cleaned_data and not form.cleaned_data.get("DELETE")
    ]


class StepFormSet(forms.BaseInlineFormSet):
    """The formset for a workflow's tasks, which checks that their names are unique and that one is Start."""

    def clean(self) -> None:
        names = self.instance.task_names = [entry.get("name") for entry in _entries(self)]
        if FIRST_TASK not in names or len(set(names)) < len(names):
            raise forms.ValidationError(
                _("One workflow task must be named Start, and no two may have the same name.")
            )


class TransitionFormSet(forms.BaseInlineFormSet):
    """The formset for a workflow's transitions, which checks them against the workflow's tasks.

    Each transition must name existing tasks. Each task needs at least one outgoing transition, and no two
    with the same name.
    """

    def clean(self) -> None:
        tasks, entries = set(getattr(self.instance, "task_names", ())), _entries(self)
        if {entry.get(side) for entry in entries for side in ("source", "target")} - tasks - {"", None}:
            raise forms.ValidationError(
                _("A route leads from or to a workflow task that is not listed above. Check the spelling.")
            )
        if tasks - {entry.get("source") for entry in entries}:
            raise forms.ValidationError(
                _("Each workflow task needs a transition that starts from it. Add the missing transitions.")
            )
        if len({(entry.get("source"), entry.get("name")) for entry in entries}) < len(entries):
            raise forms.ValidationError(
                _("Two transitions from the same workflow task have the same name. Rename one of them.")
            )


class StepInline(_DefinitionInline):
    model = models.Step
    formset = StepFormSet


class TransitionInline(_DefinitionInline):
    model = models.Transition
    formset = TransitionFormSet


class ProcessDefinitionAdmin(ConsoleAdmin):
    """The admin for process definitions, which records each change in the activity log."""

    list_display = ["name", "version", "enabled", "directory"]
    list_select_related = ["directory"]
    fields = ["directory", "name", "version", "enabled", "applies_to", "type"]
    search_fields = ["name"]
    inlines = [StepInline, TransitionInline]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["directory"] if obj else []

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        actor = Actor.staff(staff_of(request))
        obj.created_by, obj.modified_by, obj.modified_at = obj.created_by or actor.name, actor.name, now()
        obj.save()
        action = Event.Action.UPDATE if change else Event.Action.CREATE
        record(actor, action, None, "ProcessDefinition", obj, directory=obj.directory)

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        for definition in queryset:
            record(
                Actor.staff(staff_of(request)),
                Event.Action.DELETE,
                None,
                "ProcessDefinition",
                definition,
                directory=definition.directory,
            )
        return super().log_deletions(request, queryset)


class RoleBindingForm(RoleMappingForm):
    """The form for an IAM role mapping, whose provider must be in the role's directory."""

    def clean(self) -> Any:
        self.instance.origin = ORIGIN
        provider, role = self.cleaned_data.get("provider"), self.cleaned_data.get("iam_role")
        if role and (provider is None or provider.directory_id != role.directory_id):
            raise forms.ValidationError(_("Choose a provider in the same directory as the IAM role."))
        return super().clean()


class RoleBindingAdmin(RoleMappingAdmin):
    """The admin for mappings from IAM roles to Django groups."""

    form = RoleBindingForm
    origin = ORIGIN
    list_select_related = ["iam_role__system", "provider"]
    fieldsets = [
        (_("Applies to users with this IAM role"), {"fields": ["provider", "iam_role"]}),
        GRANTED,
    ]

    def choosers(self) -> dict[str, Choices[Any]]:
        roles = Choices(
            models.Role.objects.select_related("system", "directory").order_by("name", "pk"),
            lambda text: Q(name__icontains=text),
            lambda role: f"{role} ({role.directory})",
        )
        return {**super().choosers(), "iam_role": roles}


def register(site: admin.AdminSite) -> None:
    """Register the IAM app's pages with an admin site. The default site has them already."""
    site.register(list(_RECORDS), RecordAdmin)
    site.register(models.ProcessDefinition, ProcessDefinitionAdmin)
    site.register(models.RoleBinding, RoleBindingAdmin)


register(admin.site)
