"""The review queue: the page that lists everything which needs a decision by staff."""

from collections import defaultdict
from typing import Any, NamedTuple

from django.db.models import Case, Count, Max, Q, QuerySet, When
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from ..access.tenancy import has_tenant_roles
from ..models import BlockedRemoval, Event, PendingChange, ProvisionedGroup, ProvisionedUser
from ..models.removal import LOGIN_KINDS
from ..models.user_rules import allowed_in
from .actions import ActionsAdmin
from .base import SummaryAdmin
from .conditions import DELETED, EXTERNAL_ID_REPLACED, LOCKED, ON_HOLD, UNREVIEWED
from .decisions import BlockedRemovalAdmin, PendingChangeAdmin
from .differences import differences
from .events import kept_rights

SHOWN = 20
_REMOVALS = (Event.Action.DEACTIVATE, Event.Action.DELETE)
#: The title and the columns of each section, in the order of the page. The template has the cells.
_HEADINGS = {
    "removals": (
        _("Blocked removals: these users still have access"),
        [_("Requested removal"), _("Why it was blocked"), _("First requested")],
    ),
    "locked": (
        _("Locked users: their provider cannot change or deactivate them"),
        [_("User"), _("State"), _("Reason for the lock"), _("Refused changes")],
    ),
    "kept": (
        _("Users who lost a group or role, but keep rights given by hand"),
        [_("Provider's change"), _("Users and the rights they keep"), _("When")],
    ),
    "failures": (
        _("Errors in the site's code during a removal: access was still ended"),
        [_("User"), _("Error"), _("When")],
    ),
    "held": (
        _("Users on hold: active at their provider, but unable to log in"),
        [_("User"), _("Reason for the hold")],
    ),
    "doubts": (
        _("Users on hold: their external ID was replaced, so they may be a different person"),
        [_("User"), _("Reason for the hold")],
    ),
    "changes": (
        _("Changes to superusers that need approval"),
        [_("Account"), _("Requested change"), _("When requested")],
    ),
    "namesakes": (
        _("New users who may already have an account"),
        [_("New user"), _("Existing account"), _("Created")],
    ),
    "collisions": (
        _("Collisions: another account or group already has the name"),
        [_("Pushed user or group"), _("Existing account or group"), _("Provider"), _("Last attempt")],
    ),
    "users": (_("Deleted users"), [_("Name"), _("Provider"), _("Deleted")]),
    "groups": (_("Deleted groups"), [_("Name"), _("Provider"), _("Deleted")]),
}


class Section(NamedTuple):
    """One section of the review queue: its rows, its actions, and the filter for its full list."""

    rows: QuerySet[Any]
    #: The names of the actions that the section offers, from the `row_actions` of its model's admin.
    offered: list[str]
    #: The query parameters of the admin list that shows all the section's rows.
    query: dict[str, str]


def queue_sections() -> dict[str, Section]:
    """Return every section of the review queue by name, each with an unevaluated queryset of its rows."""
    users = ProvisionedUser.objects.defer("document", "search").select_related("provider")
    groups = ProvisionedGroup.objects.select_related("provider")
    # A locked user's refused removal is shown with the lock.
    with_lock = Q(kind__in=LOGIN_KINDS, user__locked_at__isnull=False, user__reviewed_at=None)
    removals = BlockedRemoval.objects.waiting().exclude(with_lock)

    def events(review: str, *offered: str) -> Section:
        rows = Event.objects.filter(review=review).select_related("provider").defer("request").order_by("-pk")
        return Section(rows, [*offered, "review"], {"review__exact": review})

    return {
        "removals": Section(
            removals.select_related(*BlockedRemovalAdmin.related).order_by("pk"), ["apply", "discard"], {}
        ),
        "locked": Section(
            users.filter(LOCKED, UNREVIEWED).order_by("-locked_at"),
            ["unlock", "lock_deactivate", "review"],
            {"state": "locked"},
        ),
        "kept": events(Event.Review.KEPT, "withdraw"),
        "failures": events(Event.Review.FAILED),
        "held": Section(
            users.filter(ON_HOLD, ~EXTERNAL_ID_REPLACED).prefetch_related("holds").order_by("-pk"),
            ["release", "lock_deactivate"],
            {"state": "held"},
        ),
        "doubts": Section(
            users.filter(EXTERNAL_ID_REPLACED).prefetch_related("holds").order_by("-pk"),
            ["same_person", "new_account", "same_people"],
            {"state": "held"},
        ),
        "changes": Section(
            PendingChange.objects.waiting().select_related(*PendingChangeAdmin.related).order_by("pk"),
            ["approve", "decline"],
            {},
        ),
        "collisions": events(
            Event.Review.COLLISION, "link", "free", *(["link_known"] if has_tenant_roles() else [])
        ),
        "namesakes": events(Event.Review.NAMESAKE, "link"),
        "users": Section(
            users.filter(DELETED, UNREVIEWED).order_by("-deleted_at"),
            ["restore", "review", "erase"],
            {"state": "review"},
        ),
        "groups": Section(
            groups.filter(DELETED, UNREVIEWED).order_by("-deleted_at"),
            ["restore", "review"],
            {"state": "review"},
        ),
    }


class ReviewQueueAdmin(SummaryAdmin):
    view_permissions = ("view_provisioneduser", "view_provisionedgroup", "view_event")

    def summary(self, request: HttpRequest) -> HttpResponse:
        parts = queue_sections()
        parts["locked"] = parts["locked"]._replace(rows=_order_urgent_first(parts["locked"].rows))
        sections = {name: self._section(request, name, parts[name]) for name in _HEADINGS}
        if sections["locked"]:
            _attach_refusals(sections["locked"]["rows"])
        for event in sections["kept"]["rows"] if sections["kept"] else ():
            event.kept, event.more_kept = kept_rights(event, most=3)
        shown = [each for each in sections.values() if each and each["count"]]
        return self.page(request, "queue", _("Review queue"), sections=shown)

    def _section(self, request: HttpRequest, name: str, part: Section) -> dict[str, Any] | None:
        """Return the template context of one queue section, or None if staff may not view its rows."""
        model_admin, opts = self.admin_site.get_model_admin(part.rows.model), part.rows.model._meta
        if not (isinstance(model_admin, ActionsAdmin) and model_admin.has_view_permission(request)):
            return None
        allowed = {action.name: action for action in model_admin.permitted_actions(request)}
        title, columns = _HEADINGS[name]
        return {
            "name": name,
            "title": title,
            "columns": columns,
            "opts": opts,
            "rows": list(part.rows[:SHOWN]),
            "count": part.rows.count(),
            "url": self.url(f"{opts.model_name}_changelist", **part.query),
            "buttons": [
                (allowed[each], self.url(f"{opts.model_name}_act", each))
                for each in part.offered
                if each in allowed
            ],
        }


def _refusals() -> QuerySet[Event]:
    """Return the unreviewed events of provider requests refused because staff had locked the user."""
    return Event.objects.filter(review=Event.Review.LOCKED)


def _order_urgent_first(locked: QuerySet[ProvisionedUser]) -> QuerySet[ProvisionedUser]:
    """Order staff-locked users so that the urgent ones come first, and annotate them as `urgent`.

    A user is urgent if they can still log in although the provider tried to deactivate or delete them. The
    review queue shows only a section's first rows, and must not omit these.
    """
    pks = _refusals().filter(action__in=_REMOVALS).values_list("resource_pk", flat=True).distinct()[:500]
    blocked = BlockedRemoval.objects.waiting().of_logins().values("user")
    urgent = (Q(pk__in=[0, *map(int, pks)]) | Q(pk__in=blocked)) & allowed_in()
    return locked.annotate(urgent=Case(When(urgent, then=1), default=0)).order_by("-urgent", "-locked_at")


def _attach_refusals(users: list[Any]) -> None:
    """Set `refusals` on each staff-locked user to a summary of the provider's requests that the lock refused.

    It has the latest event and a count for each kind of change, because a provider repeats the same request
    for days. Deactivations and deletions come first.
    """
    refusals = _refusals().filter(resource_pk__in=["", *(str(user.pk) for user in users)])
    kinds = refusals.values("resource_pk", "action").annotate(latest=Max("pk"), times=Count("pk"))
    times = {kind["latest"]: kind["times"] for kind in kinds}
    by_user = defaultdict(list)
    for event in Event.objects.filter(pk__in=[0, *times]).order_by("-pk"):
        paths = [path for path, _old, _new in differences(event)]
        entry = {
            "event": event,
            "times": times[event.pk],
            "paths": paths[:4],
            "removal": event.action in _REMOVALS,
        }
        by_user[event.resource_pk].append(entry)
    for user in users:
        user.refusals = sorted(by_user[str(user.pk)], key=lambda entry: not entry["removal"])
