"""Helpers for `scim_maintain`: apply start and end dates, and detect that the command is overdue."""

from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Q
from django.utils.translation import gettext as _

from ..access import hooks
from ..access.tenancy import has_tenant_roles
from ..conf import get_settings
from ..db.transactions import atomically
from ..models import Delivery, Event, Job, Maintenance, ProvisionedUser
from ..models.base import now
from .alerts import providers_with_recipients
from .prune import retention_cutoff

#: How far before the last run dates are checked again. A write in progress then may have stored such a date.
_OVERLAP = timedelta(minutes=10)
#: The time without a run after which `scim_maintain` is overdue: a day, with some slack.
_RUN_LATE = timedelta(hours=26)
_DELIVERY_LATE = timedelta(minutes=15)


def apply_dates() -> int:
    """Apply the start and end dates of roles that have passed since the last run of `scim_maintain`.

    Return how many accounts changed.
    """
    since, until = atomically(Maintenance.objects.get_singleton_for_update).dates_applied_at, now()
    changed = sum(each.apply(since and since - _OVERLAP, until) for each in hooks.dates)
    Maintenance.objects.filter(Q(dates_applied_at=None) | Q(dates_applied_at__lt=until)).update(
        dates_applied_at=until
    )
    return changed


def record_finished_run() -> None:
    """Record that `scim_maintain` has just finished successfully."""
    Maintenance.objects.update(finished_at=now())


class OverdueWork(NamedTuple):
    """The reasons why `scim_maintain` is overdue, and when it last finished."""

    #: One sentence for each kind of overdue work. The list is empty if nothing is overdue.
    reasons: list[str]
    last_run: datetime | None


def overdue_work() -> OverdueWork:
    """Return the work that is overdue because `scim_maintain` has not run, and when it last finished."""
    state, settings, reasons = Maintenance.objects.first() or Maintenance(), get_settings(), []
    overdue = Delivery.objects.to_enabled_subscribers().filter(
        subscriber__in=list(settings.subscribers), due_at__lt=now() - _DELIVERY_LATE
    )
    is_late = state.finished_at is None or now() - state.finished_at > _RUN_LATE
    if overdue.first_in_line().exists():
        reasons.append(_("Events are overdue for delivery to subscribers."))
    if has_tenant_roles() and any(each.are_overdue(now() - _DELIVERY_LATE) for each in hooks.invitations):
        reasons.append(_("Invitation emails are overdue for sending."))
    if Job.objects.filter(due_at__lt=now() - _DELIVERY_LATE).exists():
        reasons.append(
            _("A directory's deletion, a move of its users or an update of their roles is unfinished.")
        )
    if any(
        users.filter(let_in_until__lt=now() - _DELIVERY_LATE).exists()
        for users in ProvisionedUser.objects.without_login()
    ):
        reasons.append(_("A user can still log in although their temporary access has expired."))
    if is_late and providers_with_recipients().exists():
        reasons.append(_("Alerts are not being sent."))
    if is_late and any(each.exist(state.dates_applied_at) for each in hooks.dates):
        reasons.append(_("Start and end dates of roles are not being applied."))
    if is_late and Event.objects.prunable().filter(created_at__lt=retention_cutoff() - _RUN_LATE).exists():
        reasons.append(_("Old events are not being deleted from the activity log."))
    return OverdueWork(reasons, state.finished_at)
