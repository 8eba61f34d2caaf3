"""The admin pages on which staff pair providers with social apps, and approve superusers' new ids."""

import json
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from ...admin.base import ConsoleAdmin, staff_of
from ...models.accounts import is_superuser
from ...operations.authority import as_staff
from ...protocol.errors import Conflict, Forbidden
from . import pairings
from .models import Pairing, PendingId
from .pairings import AppIds

__all__ = ["register"]


def _label(app: AppIds, names: dict[AppIds, str]) -> str:
    """Return the label of a social app: its name, id and client id."""
    name = names.get(app) or _("Deleted social app")
    return _("%(name)s (%(id)s, client ID %(client)s)") % {
        "name": name,
        "id": app.app_id,
        "client": app.client_id,
    }


class PairingForm(forms.ModelForm):
    apps = forms.TypedMultipleChoiceField(
        label=_("Social apps for single sign-on"),
        required=False,
        coerce=lambda value: AppIds(*json.loads(value)),
        widget=forms.CheckboxSelectMultiple,
        help_text=_(
            "Somebody who signs in through one of these apps is logged in as this provider's user whose "
            "externalId equals the ID that the app reports. Everybody else is refused, including local "
            "accounts."
        ),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        names, paired = pairings.social_apps(), pairings.paired_apps(self.instance)
        self.initial["apps"] = [json.dumps(app) for app in paired]
        if isinstance(field := self.fields.get("apps"), forms.ChoiceField):
            field.choices = [(json.dumps(app), _label(app, names)) for app in sorted({*names, *paired})]

    def clean_apps(self) -> list[AppIds]:
        apps: list[AppIds] = self.cleaned_data["apps"]
        try:
            pairings.check_apps_not_paired(self.instance, apps)
        except Conflict as error:
            raise forms.ValidationError(error.detail) from None
        return apps


class PairingAdmin(ConsoleAdmin):
    form = PairingForm
    list_display = ["provider", "social_apps", "trust"]
    ordering = ["provider__slug"]
    radio_fields = {"trust": admin.VERTICAL}
    actions = None

    def get_queryset(self, request: HttpRequest) -> QuerySet[Pairing]:
        return super().get_queryset(request).select_related("provider")

    def get_fields(self, request: HttpRequest, obj: Pairing | None = None) -> list[Any]:
        editable = obj is None or self.has_change_permission(request, obj)
        return ["provider", "apps" if editable else "social_apps", "trust"]

    def get_readonly_fields(self, request: HttpRequest, obj: Pairing | None = None) -> list[str]:
        return ["provider", "social_apps"] if obj else []

    @admin.display(description=_("social apps for single sign-on"))
    def social_apps(self, pairing: Pairing) -> str:
        names = pairings.social_apps()
        return ", ".join(_label(app, names) for app in pairings.paired_apps(pairing))

    def save_model(self, request: HttpRequest, obj: Pairing, form: forms.ModelForm, change: bool) -> None:
        as_staff(
            staff_of(request), lambda actor: pairings.save_pairing(actor, obj, form.cleaned_data["apps"])
        )

    def delete_model(self, request: HttpRequest, obj: Pairing) -> None:
        try:
            as_staff(staff_of(request), lambda actor: pairings.delete_pairing(actor, obj))
        except Forbidden as error:
            raise PermissionDenied(error.detail) from None


class PendingIdAdmin(ConsoleAdmin):
    list_display = ["user", "old_id", "new_id", "created_at"]
    list_display_links = None
    list_select_related = ["user"]
    ordering = ["pk"]
    actions = ["approve"]

    def has_view_permission(self, request: HttpRequest, obj: PendingId | None = None) -> bool:
        return is_superuser(staff_of(request))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: PendingId | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: PendingId | None = None) -> bool:
        return False

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        title = _("Superusers who cannot use single sign-on until their new external ID is approved")
        return super().changelist_view(request, {"title": title, **(extra_context or {})})

    @admin.action(description=_("Approve the new external ID of selected users"), permissions=["view"])
    def approve(self, request: HttpRequest, queryset: QuerySet[PendingId]) -> None:
        for pending in queryset:
            try:
                as_staff(staff_of(request), partial(pairings.approve_id, pending=pending))
            except Conflict as error:
                self.message_user(request, error.detail, messages.ERROR)
            else:
                self.message_user(
                    request,
                    _("The new external ID of %(user)s was approved for single sign-on.") % {"user": pending},
                )


def register(site: admin.AdminSite) -> None:
    """Register the admin pages for single sign-on settings and for approving superusers' new externalIds.

    The default admin site has them already.
    """
    site.register(Pairing, PairingAdmin)
    site.register(PendingId, PendingIdAdmin)


register(admin.site)
