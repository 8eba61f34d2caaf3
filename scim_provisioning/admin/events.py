"""The admin pages of the activity log."""

from typing import Any

import orjson
from django.contrib import admin
from django.contrib.admin.views.main import ChangeList
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils.text import Truncator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ..models import Event, ProvisionedGroup, ProvisionedUser
from ..models.accounts import auth_groups
from ..models.grant import STAFF
from ..operations.review import hand_given_rights_in
from ..pages.inputs import search_text
from ..pages.resource_types import type_label
from .actions import ActionsAdmin
from .base import badge, pretty, timestamp_cell, two_line_cell
from .differences import differences, summarise_changes
from .event_actions import EVENT_ACTIONS
from .export import ExportAdmin
from .filters import ByName

_SHOWN_MEMBERS = 100
#: The console page that shows each type of resource.
_PAGES = {
    "User": "provisioneduser_change",
    "Group": "provisionedgroup_change",
    "Membership": "membership_change",
    "Directory": "directory_change",
    "Provider": "identityprovider_connection",
}


def event_outcome(event: Event) -> str:
    """Return the HTML badge for an event's outcome, with the status code of a refusal."""
    if event.undone_at:
        return badge(_("Undone"), "warning")
    tone = {Event.Outcome.CHANGED: "good", Event.Outcome.REFUSED: "bad"}.get(
        Event.Outcome(event.outcome), "quiet"
    )
    return badge(f"{event.get_outcome_display()} {event.status or ''}".strip(), tone)


class EventAdmin(ExportAdmin, ActionsAdmin):
    list_display = ["when", "what", "subject", "change", "result", "who"]
    list_display_links = ["when"]
    list_filter = ["outcome", "created_at", ("provider", ByName), "source", "action", "review"]
    search_fields = ["label"]
    search_help_text = _("Search by the name of the target, or of who initiated the event.")
    row_actions = EVENT_ACTIONS
    export_columns = {
        "when": "created_at",
        "provider": "provider__slug",
        "who": "actor",
        "action": "action",
        "type": "resource_type",
        "subject": "label",
        "outcome": "outcome",
        "status": "status",
        "reason": "reason",
        "undone": "undone_at",
    }

    def get_queryset(self, request: HttpRequest) -> Any:
        return Event.objects.brief()

    def get_changelist_instance(self, request: HttpRequest) -> ChangeList:
        """Return the activity log's `ChangeList`, loading `before` and `after` only for the page's events.

        `notes` is not loaded. It can list many members, and an event's reason already gives their number.
        """
        changelist = super().get_changelist_instance(request)
        events = {event.pk: event for event in changelist.result_list}
        for pk, before, after in Event.objects.filter(pk__in=events).values_list("pk", "before", "after"):
            events[pk].before, events[pk].after = before, after
        return changelist

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        term = search_text(search_term)
        named = Q(label__icontains=term) | Q(actor__icontains=term)
        return queryset.filter(named) if term else queryset, False

    @admin.display(description=_("when"), ordering="pk")
    def when(self, event: Event) -> Any:
        return timestamp_cell(event.created_at)

    @admin.display(description=_("action"))
    def what(self, event: Event) -> str:
        return two_line_cell(event.get_action_display(), type_label(event.resource_type))

    @admin.display(description=_("target"))
    def subject(self, event: Event) -> str:
        return Truncator(event.label).chars(60)

    @admin.display(description=_("what changed"))
    def change(self, event: Event) -> str:
        return two_line_cell(summarise_changes(event), Truncator(event.reason).chars(90))

    @admin.display(description=_("outcome"))
    def result(self, event: Event) -> str:
        return event_outcome(event)

    @admin.display(description=_("initiated by"))
    def who(self, event: Event) -> str:
        name, _space, credential = event.actor.partition(" ")
        return two_line_cell(name, credential.strip("()"))

    def detail(self, request: HttpRequest, row: Event) -> HttpResponse:
        event = Event.objects.select_related("provider").get(pk=row.pk)
        line, _newline, body = event.request.partition("\n")
        notes, page = event.notes or {}, _PAGES.get(event.resource_type)
        return self.page(
            request,
            "event",
            str(event),
            row=event,
            subject_url=self.url(page, event.resource_pk) if page and event.resource_pk else "",
            differences=differences(event),
            request_line=line,
            request_body=body and pretty(orjson.loads(body)),
            members=[
                (label, *_first_members(notes[kind])) for kind, label in _MEMBER_NOTES if notes.get(kind)
            ],
            notes=notes,
            nested=[
                (label, ProvisionedGroup.objects.filter(pk__in=notes[kind][:_SHOWN_MEMBERS]))
                for kind, label in _NESTING_NOTES
                if notes.get(kind)
            ],
            rights=[(label, _right_names(notes[kind])) for kind, label in _RIGHT_NOTES if notes.get(kind)],
            kept=kept_rights(event, most=_SHOWN_MEMBERS),
            buttons=self.buttons(request, event),
        )


#: The entries of an event's notes that its page lists, each with its label.
_MEMBER_NOTES = (("added", _("Members added")), ("removed", _("Members removed")))
_NESTING_NOTES = (("nested", _("Nested groups added")), ("unnested", _("Nested groups removed")))
_RIGHT_NOTES = (("gained", _("Rights granted")), ("lost", _("Rights taken away")))


def _right_names(rights: list[int]) -> dict[int, str]:
    """Return the names of these rights, each a Django group's primary key or `STAFF` for staff status.

    The result maps each of those values to its name.
    """
    names = dict(auth_groups().filter(pk__in=rights).values_list("pk", "name"))
    return names | ({STAFF: gettext("Staff status")} if STAFF in rights else {})


def kept_rights(event: Event, *, most: int) -> tuple[list[tuple[ProvisionedUser, str]], int]:
    """Return the users who kept a manually given Django group or staff status after the event's removal.

    The result is a list of up to `most` pairs of a user and the right's name, and the number of further
    pairs.
    """
    pairs = hand_given_rights_in(event)
    if not pairs:
        return [], 0
    users = ProvisionedUser.objects.only("user_name").in_bulk([pair.user for pair in pairs[:most]])
    names = _right_names([pair.right for pair in pairs[:most]])
    shown = [(users[user], names[right]) for user, right in pairs[:most] if user in users and right in names]
    return shown, len(pairs[most:])


def _first_members(links: list[list[int]]) -> tuple[Any, int]:
    """Return the first 100 users that an event added to or removed from a group, and the number of others."""
    users = ProvisionedUser.objects.filter(pk__in=[user for _pk, user in links[:_SHOWN_MEMBERS]])
    return users.only("user_name").order_by("name_key"), max(0, len(links) - _SHOWN_MEMBERS)
