"""Run actions on one row or many: check the permission, ask for confirmation, then act and report."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import Model, Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import URLPattern
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from ..db.transactions import describe_error
from ..models.options import StrOrPromise
from ..operations.authority import as_staff
from ..pages.inputs import is_integer_pk
from ..protocol.errors import Forbidden, ScimError
from ..provisioning.actor import Actor
from ..provisioning.work import UnitOfWork, current_work
from .base import ReadOnlyAdmin, has_permissions, staff_of

logger = logging.getLogger("scim_provisioning")

MAX_ROWS_PER_ACTION = 500


@dataclass(frozen=True)
class Action:
    """An action that staff can take on rows of a list, with its permission and its confirmation page."""

    name: str
    label: StrOrPromise
    permission: str
    #: The text on the confirmation page that explains what will happen.
    explanation: StrOrPromise
    #: The function that does the work. It gets the `Actor`, the row, and the form's cleaned data as keywords.
    run: Callable[..., None]
    #: The condition that a row must meet for the action to apply to it.
    applies: Q
    form: type[forms.Form] = forms.Form
    #: Whether the action takes only one row at a time, and so is left out of the list's menu.
    single: bool = False
    destructive: bool = False
    #: A function that returns the codename of a further permission, which depends on the row.
    row_permission: Callable[[Any], str] | None = None
    #: A function that expands the chosen rows to all the rows that the decision covers.
    widen: Callable[[list[Any]], QuerySet[Any]] | None = None
    #: A function that returns the note to show beside a row on the confirmation page.
    remark: Callable[[Any], StrOrPromise] | None = None


class ActionsAdmin(ReadOnlyAdmin):
    """A read-only admin that offers its `row_actions` in the list's menu and on each row's page."""

    row_actions: Sequence[Action] = ()

    def get_urls(self) -> list[URLPattern]:
        return [self.route("act/<slug:name>/", self.act_view, "act"), *super().get_urls()]

    def actionable(self) -> QuerySet[Any]:
        """Return the queryset from which an action's rows are loaded."""
        rows: QuerySet[Any] = self.model.objects.all()
        return rows

    def permitted_actions(self, request: HttpRequest) -> list[Action]:
        """Return the actions that the logged-in staff member has permission to take."""
        return [action for action in self.row_actions if has_permissions(request, action.permission)]

    def get_actions(self, request: HttpRequest, action_location: Any = None) -> dict[str, Any]:
        where = [action_location] if action_location else []  # Django passes it from 6.1 on.
        names = {action.name for action in self.permitted_actions(request)}
        return {name: entry for name, entry in super().get_actions(request, *where).items() if name in names}

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.actions = [_menu_entry(action) for action in self.row_actions if not action.single]

    def buttons(self, request: HttpRequest, row: Any) -> list[dict[str, Any]]:
        """Return each permitted action that applies to the row now, with its confirmation page's URL."""
        rows = self.model.objects.filter(pk=row.pk)
        return [
            {
                "action": action,
                "url": self.url(f"{self.opts.model_name}_act", action.name, ids=row.pk, next=request.path),
            }
            for action in self.permitted_actions(request)
            if rows.filter(action.applies).exists()
        ]

    def act_view(self, request: HttpRequest, name: str) -> HttpResponse:
        """Show the named action's confirmation page, or run the action if the request confirms it.

        The request parameter `ids` has the primary keys of the rows to act on.
        """
        action = next((action for action in self.row_actions if action.name == name), None)
        if action is None:
            raise Http404
        sent = request.POST if request.method == "POST" else request.GET
        ids = [part for value in sent.getlist("ids") for part in value.split(",")]
        pks = [int(each) for each in ids if is_integer_pk(each)][: MAX_ROWS_PER_ACTION + 1]
        return self.confirm(request, action, self.model.objects.filter(pk__in=pks), sent.get("next", ""))

    def confirm(self, request: HttpRequest, action: Action, chosen: Any, back: str) -> HttpResponse:
        """Show the action's confirmation page for the chosen rows, or run the action once it is confirmed.

        Rows that the action does not apply to are skipped. After the run, or if there are too many rows or
        none, redirect to `back`.
        """
        if not (self.has_view_permission(request) and has_permissions(request, action.permission)):
            raise PermissionDenied
        if not url_has_allowed_host_and_scheme(back, None):
            back = self.url(f"{self.opts.model_name}_changelist")
        most = 1 if action.single else MAX_ROWS_PER_ACTION
        pks = list(chosen.values_list("pk", flat=True)[: most + 1])
        rows = list(self.actionable().filter(action.applies, pk__in=pks).order_by("pk"))
        if action.widen and rows and len(pks) <= most:
            rows = list(action.widen(rows).order_by("pk")[:most])
            pks = [row.pk for row in rows]
        if len(pks) > most or not rows:
            too_many = _("Too many items are selected. Choose at most %(most)d at a time.") % {"most": most}
            nothing = _(
                "“%(action)s” applies to nothing that you selected. Select other items, or another action."
            ) % {"action": action.label}
            messages.warning(request, too_many if len(pks) > most else nothing)
            return HttpResponseRedirect(back)
        form = action.form(request.POST if request.POST.get("confirmed") else None)
        if form.is_valid():
            self._run(request, action, rows, form.cleaned_data)
            return HttpResponseRedirect(back)
        target = self.url(f"{self.opts.model_name}_act", action.name)
        for row in rows:
            row.remark = action.remark(row) if action.remark else ""
        context = {"action": action, "rows": rows, "left_out": len(pks) - len(rows), "form": form}
        return self.page(request, "confirm", action.label, target=target, back=back, **context)

    def _run(self, request: HttpRequest, action: Action, rows: list[Any], data: dict[str, Any]) -> None:
        """Run the action on each row in its own transaction, and report the outcomes as admin messages."""
        failures, warnings = [], []
        for row in rows:
            try:
                warnings += [f"{row}: {each}" for each in self._run_one(request, action, row, data)]
            except ScimError as error:
                failures.append(f"{row}: {error.detail}")
            except Exception as error:  # The other rows are still tried.
                logger.exception("The action %s failed.", action.name)
                message = _("Nothing was changed, because of an error on this site: %(error)s")
                failures.append(f"{row}: {message % {'error': describe_error(error)}}")
        if done := len(rows) - len(failures):
            message = ngettext(
                "%(action)s: done for %(count)d item.", "%(action)s: done for %(count)d items.", done
            )
            messages.success(request, message % {"action": action.label, "count": done})
        for warning in warnings[:10]:
            messages.warning(request, warning)
        for failure in failures[:10]:
            messages.error(request, failure)
        if len(failures) > 10:
            more = len(failures) - 10
            message = ngettext(
                "The action also failed for %(count)d more item.",
                "The action also failed for %(count)d more items.",
                more,
            )
            messages.error(request, message % {"count": more})

    def _run_one(self, request: HttpRequest, action: Action, row: Model, data: dict[str, Any]) -> list[str]:
        """Run the action on one row, and return the warnings to show to staff."""
        if action.row_permission and not has_permissions(request, action.row_permission(row)):
            raise Forbidden(_("You do not have permission to take this action on this item."))

        def write(actor: Actor) -> UnitOfWork:
            action.run(actor, row, **data)
            return current_work()

        warning = _(
            "The user's access has ended, but the site's own code failed. Pass this error to its developers: "
            "%(error)s"
        )
        work = as_staff(staff_of(request), write)
        return [*(warning % {"error": each} for each in work.failures), *work.warnings]


def _menu_entry(action: Action) -> Any:
    """Return a Django admin action that opens the confirmation page of the given `Action`."""

    def entry(model_admin: ActionsAdmin, request: HttpRequest, queryset: Any) -> HttpResponse:
        return model_admin.confirm(request, action, queryset, request.get_full_path())

    entry.__name__ = action.name
    return admin.action(description=action.label)(entry)
