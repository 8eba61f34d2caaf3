"""The page that previews and reverts a provider's changes."""

from datetime import timedelta
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern
from django.utils.translation import gettext_lazy as _

from ..models.base import aware, now
from ..operations.authority import as_staff
from ..operations.providers import save_provider
from ..operations.undo import Undo
from ..pages.connecting import pausing_advice
from ..provisioning.actor import Actor
from .base import ConsoleAdmin, has_permissions, require, staff_of, time_field

#: The most events that the page undoes. More would outlast a web request, and need `scim_undo`.
MAX_EVENTS = 500


class SpanForm(forms.Form):
    """The form for the start and end of the period whose changes are to be undone."""

    since = time_field(_("Start of the period to undo"))
    until = time_field(_("End of the period to undo"))

    def clean(self) -> Any:
        times = self.cleaned_data
        if any(not 2000 <= moment.year < 9000 for moment in times.values()):
            raise forms.ValidationError(_("The year is out of range. Enter a year from 2000 to 8999."))
        if len(times) == 2 and times["since"] > times["until"]:
            raise forms.ValidationError(
                _("The start of the period must come before its end. Correct one of the two times.")
            )
        return times


class UndoAdmin(ConsoleAdmin):
    """An admin that gives each provider the page “Undo a bad sync”, which reverts its changes in a period."""

    def get_urls(self) -> list[URLPattern]:
        return [self.route("<int:key>/undo/", self.undo_view, "undo"), *super().get_urls()]

    def undo_view(self, request: HttpRequest, key: int) -> HttpResponse:
        """Preview the undo of a provider's changes in a period on GET, and carry it out on POST."""
        require(request, "undo_sync")
        provider, applying = self.viewable(request, key), request.method == "POST"
        initial = {"since": now() - timedelta(seconds=provider.config.removal_window), "until": now()}
        form = SpanForm(request.POST if applying else request.GET or None, initial=initial)
        context: dict[str, Any] = {
            "provider": provider,
            "form": form,
            "pausing": pausing_advice(provider.kind),
        }
        if form.is_valid():
            since, until = form.cleaned_data["since"], form.cleaned_data["until"]
            if not applying:
                # The form counts in whole seconds. What arrives after the preview is not part of it.
                until = min(until + timedelta(milliseconds=999), now())
            undo = Undo(Actor.staff(staff_of(request)), provider, since, until, dry_run=not applying)
            span = {"since": aware(since).isoformat(), "until": aware(until).isoformat()}
            context.update(span, total=undo.events().count(), most=MAX_EVENTS, applied=applying)
            if context["total"] <= MAX_EVENTS:
                if (
                    applying
                    and request.POST.get("pause")
                    and has_permissions(request, "change_identityprovider")
                ):
                    provider.enabled = False
                    as_staff(staff_of(request), lambda actor: save_provider(actor, provider))
                steps = list(undo.run(staff_of(request)))
                context["reverted"] = [step for step in steps if step.reverted]
                context["skipped"] = [step for step in steps if step.skipped]
        return self.page(request, "undo", _("Undo a bad sync"), **context)
