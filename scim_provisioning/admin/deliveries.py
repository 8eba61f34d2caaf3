"""The admin pages for deliveries: events that have not yet reached their subscribers."""

import orjson
from django.contrib import admin
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from ..conf import get_settings
from ..models import Delivery
from ..models.delivery import DisabledSubscriber
from ..operations import deliveries
from .actions import Action, ActionsAdmin
from .base import badge, has_permissions, pretty, timestamp_cell, two_line_cell
from .filters import ByName, state_filter

_STATES = {
    "pending": (_("Pending"), Q(gave_up_at=None, attempts=0)),
    "retrying": (_("Retrying"), Q(gave_up_at=None, attempts__gt=0)),
    "failed": (_("Failed"), Q(gave_up_at__isnull=False)),
}
DELIVERY_ACTIONS = (
    Action(
        "retry",
        _("Retry delivery"),
        "retry_delivery",
        _(
            "Each event will be sent again on the delivery worker's next run, in order with the other events "
            "of the same user or group. A disabled subscriber will be enabled again, and will get all the "
            "events that are waiting for it."
        ),
        lambda actor, delivery: deliveries.retry(actor, delivery.pk),
        Q(),
    ),
    Action(
        "discard",
        _("Discard delivery"),
        "delete_delivery",
        _(
            "The subscriber will never receive these events, even one that reports a removal. Later events "
            "that were waiting for them will then be sent."
        ),
        lambda actor, delivery: deliveries.discard(actor, delivery.pk),
        Q(),
        destructive=True,
    ),
)


class DeliveryAdmin(ActionsAdmin):
    list_display = ["when", "what", "subscriber", "state", "attempts", "error"]
    list_filter = [state_filter(_STATES), "subscriber", ("provider", ByName)]
    list_select_related = ["provider"]
    search_fields = ["=message_id", "type"]
    search_help_text = _("Search by event type, or by a whole event ID.")
    ordering = ["pk"]
    row_actions = DELIVERY_ACTIONS

    def has_module_permission(self, request: HttpRequest) -> bool:
        """Return whether the admin's menu shows event deliveries: only if SUBSCRIBERS has an entry.

        The staff member also needs the usual permission.
        """
        return bool(get_settings().subscribers) and super().has_module_permission(request)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Delivery]:
        return self.actionable()

    def actionable(self) -> QuerySet[Delivery]:
        disabled = Exists(DisabledSubscriber.objects.filter(name=OuterRef("subscriber")))
        return Delivery.objects.defer("body").select_related("provider").annotate(is_disabled=disabled)

    @admin.display(description=_("created"), ordering="pk")
    def when(self, delivery: Delivery) -> str:
        return timestamp_cell(delivery.created_at)

    @admin.display(description=_("event"))
    def what(self, delivery: Delivery) -> str:
        return two_line_cell(delivery.type, delivery.provider or "")

    @admin.display(description=_("state"))
    def state(self, delivery: Delivery) -> str:
        if delivery.subscriber not in get_settings().subscribers:
            return badge(_("Subscriber not configured"), "quiet")
        if getattr(delivery, "is_disabled", False):
            return badge(_("Subscriber disabled"), "bad")
        if delivery.gave_up_at:
            return badge(_STATES["failed"][0], "bad")
        if delivery.due_at is None:
            return badge(_("Queued behind a failed delivery"), "warning")
        return (
            badge(_STATES["retrying"][0], "warning")
            if delivery.attempts
            else badge(_STATES["pending"][0], "quiet")
        )

    @admin.display(description=_("last error"))
    def error(self, delivery: Delivery) -> str:
        return Truncator(delivery.last_error).chars(120)

    def detail(self, request: HttpRequest, row: Delivery) -> HttpResponse:
        shows_people = has_permissions(request, "view_provisioneduser")
        return self.page(
            request,
            "delivery",
            str(row),
            row=row,
            state=self.state(row),
            payload=pretty(orjson.loads(row.body)) if shows_people else "",
            buttons=self.buttons(request, row),
        )
