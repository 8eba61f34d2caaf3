"""The admin lists of blocked removals and of changes to superusers, which the review queue links to."""

from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.translation import gettext_lazy as _

from ..models import BlockedRemoval, PendingChange
from ..operations import blocked_removals, review
from .actions import Action, ActionsAdmin
from .base import has_permissions
from .filters import ByName

REMOVAL_ACTIONS = (
    Action(
        "apply",
        _("Apply the blocked removals"),
        "allow_removals",
        _(
            "Each blocked removal will be carried out now, as its provider asked. “Undo a bad sync” cannot "
            "revert removals that staff apply."
        ),
        lambda actor, removal: blocked_removals.apply_removals(actor, [removal]),
        Q(),
        destructive=True,
    ),
    Action(
        "discard",
        _("Discard the blocked removals"),
        "allow_removals",
        _(
            "These removals will not be carried out, so the users keep their access. A removal returns to "
            "the review queue if its provider sends it again and it is blocked again."
        ),
        lambda actor, removal: blocked_removals.discard_removals(actor, [removal]),
        Q(),
    ),
)

CHANGE_ACTIONS = (
    Action(
        "approve",
        _("Approve the change"),
        "review_event",
        _(
            "The provider's change will be applied to the superuser's account. Whoever controls the new "
            "login name, email address or password will then control that account, so ask its owner first. "
            "Only a superuser can approve."
        ),
        lambda actor, change: review.decide_pending_change(actor, change, approved=True),
        Q(),
        destructive=True,
    ),
    Action(
        "decline",
        _("Decline the change"),
        "review_event",
        _(
            "The account will not be changed, although the provider will still see the values that it sent. "
            "If the change was a new password, the old password has already stopped working: set a new one "
            "on the account's page."
        ),
        lambda actor, change: review.decide_pending_change(actor, change, approved=False),
        Q(),
    ),
)


class DecisionAdmin(ActionsAdmin):
    """A base admin for lists of rows that staff must decide on, such as blocked removals.

    It is hidden from the admin's menu, and is reached from the review queue.
    """

    #: The relations to load with each row.
    related: tuple[str, ...] = ()

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return has_permissions(request, "view_provisioneduser")

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}

    def actionable(self) -> QuerySet[Any]:
        rows: QuerySet[Any] = self.model.objects.waiting()
        return rows.select_related(*self.related)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return self.actionable()

    def detail(self, request: HttpRequest, row: BlockedRemoval | PendingChange) -> HttpResponse:
        """Redirect to the page of the user, group or provider that the row is about."""
        if isinstance(row, BlockedRemoval) and row.user_id is None and row.group_id is None:
            return HttpResponseRedirect(self.url("identityprovider_connection", row.provider_id))
        if isinstance(row, BlockedRemoval) and row.user_id is None:
            return HttpResponseRedirect(self.url("provisionedgroup_change", row.group_id))
        return HttpResponseRedirect(self.url("provisioneduser_change", row.user_id))


class BlockedRemovalAdmin(DecisionAdmin):
    list_display = ["__str__", "provider", "reason", "created_at"]
    list_filter = [("provider", ByName), "kind"]
    related = ("provider", "user", "group", "nesting__child")
    row_actions = REMOVAL_ACTIONS


class PendingChangeAdmin(DecisionAdmin):
    list_display = ["__str__", "created_at"]
    related = ("user__account", "user__provider")
    row_actions = CHANGE_ACTIONS
