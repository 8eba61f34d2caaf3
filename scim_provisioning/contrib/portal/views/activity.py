"""The portal's Activity page, which lists a customer's changes and refused requests."""

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ....models import Event
from ....pages.inputs import is_integer_pk
from ....pages.resource_types import type_label
from ..explanations import explain
from ..visitors import Visitor
from .base import PAGE_SIZE, READ, directory_page, render_page, search_term

#: The labels of the resource types that the portal names differently from the console.
_TYPE_LABELS = {
    "Provider": gettext_lazy("Connection"),
    "Contact": gettext_lazy("Email address for alerts"),
    "SetupLink": gettext_lazy("Portal session"),
    "SiteRoleMapping": gettext_lazy("Role mapping"),
}


@directory_page(READ)
def activity(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """Show the customer's activity log: refused requests or, with `show=changes`, successful changes.

    It has the events from their providers and from the portal. Staff's events are left out, because they
    contain staff's names and notes.
    """
    own = list(visitor.directory.providers.values_list("pk", flat=True))
    shows_changes, term = request.GET.get("show") == "changes", search_term(request)
    events = Event.objects.filter(
        provider__in=own,
        source__in=[Event.Source.API, Event.Source.PORTAL],
        outcome=Event.Outcome.CHANGED if shows_changes else Event.Outcome.REFUSED,
        label__icontains=term,
    )
    # Page by primary key, because counting would read the customer's whole log.
    before = request.GET.get("before", "")
    events = events.filter(pk__lt=before) if is_integer_pk(before) else events
    found = list(events.brief()[: PAGE_SIZE + 1])
    return render_page(
        request,
        visitor,
        "activity",
        _("Activity"),
        shows_changes=shows_changes,
        term=term,
        rows=[
            (
                event,
                _TYPE_LABELS.get(event.resource_type) or type_label(event.resource_type),
                None if shows_changes else explain(event),
            )
            for event in found[:PAGE_SIZE]
        ],
        older=found[PAGE_SIZE - 1].pk if len(found) > PAGE_SIZE else None,
    )
