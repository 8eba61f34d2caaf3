"""The overview page, which shows each provider's health, user counts and recent activity."""

from collections import Counter
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from django.conf import settings
from django.core.paginator import Paginator
from django.db.models import Case, Count, F, OuterRef, Q, Subquery, When
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ..models import Delivery, Directory, Event, IdentityProvider, ProvisionedUser
from ..models.base import now
from ..models.delivery import DisabledSubscriber
from ..operations.health import CALM, EXPIRES_SOON, with_health
from ..operations.maintain import overdue_work
from ..pages.inputs import search_text
from .base import SummaryAdmin, badge, has_permissions
from .conditions import DELETED, LOCKED
from .directories import open_directories
from .queue import queue_sections
from .users import USER_STATES

DAYS = 30
MAX_COUNTED_EVENTS = 50_000
#: The badge's label and tone for each value of a provider's `health`.
_HEALTH = {
    "paused": (gettext_lazy("Paused"), "quiet"),
    "blocked": (gettext_lazy("Removals blocked"), "bad"),
    "no_credential": (gettext_lazy("No valid credential"), "bad"),
    "failing": (gettext_lazy("Last change refused"), "warning"),
    "waiting": (gettext_lazy("Waiting for the first request"), "quiet"),
    "silent": (gettext_lazy("No recent requests"), "warning"),
    "expiring": (gettext_lazy("Healthy"), "good"),
    "healthy": (gettext_lazy("Healthy"), "good"),
}
_COUNTED_STATES = ("active", "inactive", "locked", "deleted")
_CHART_HEIGHT = 56


class OverviewAdmin(SummaryAdmin):
    view_permissions = ("view_identityprovider",)

    def summary(self, request: HttpRequest) -> HttpResponse:
        term = search_text(request.GET.get("q", ""))
        named = Q(slug__icontains=term) | Q(directory__name__icontains=term) | Q(directory__key=term)
        rows = with_health(IdentityProvider.objects.filter(named)).select_related("directory")
        troubled = rows.exclude(health__in=CALM)  # type: ignore[misc]
        rows = troubled if (only_troubled := bool(request.GET.get("attention"))) else rows
        rows = rows.order_by(F("removals_blocked_at").desc(nulls_last=True), "slug")
        page = Paginator(rows.prefetch_related("credentials"), 10).get_page(request.GET.get("p"))
        providers = list(page)
        counts = _user_counts(providers)
        days = _day_starts()
        activity = _activity(providers, days)
        cards = [self._card(each, counts, days, activity[each.pk]) for each in providers]
        to_review = sum(section.rows.count() for section in queue_sections().values())
        shows_deliveries = has_permissions(request, "view_delivery")
        return self.page(
            request,
            "overview",
            _("Overview"),
            cards=cards,
            page=page,
            term=term,
            to_review=to_review,
            only_troubled=only_troubled,
            overdue=overdue_work(),
            given_up=Delivery.objects.failed().count() if shows_deliveries else 0,
            disabled=DisabledSubscriber.objects.configured().order_by("name") if shows_deliveries else (),
            troubled=troubled.count() if page.has_other_pages() and not only_troubled else 0,
            **open_directories(self, Directory.objects.all()),
        )

    def _card(
        self, provider: Any, counts: Counter[tuple[int, str]], days: list[datetime], activity: "_Activity"
    ) -> dict[str, object]:
        """Return the template context of one provider's card: health, counts, chart and expiry warnings."""
        own, tally = {"provider__id__exact": provider.pk}, activity.tally
        live = [credential for credential in provider.credentials.all() if credential.state == "live"]

        def events(outcome: str) -> dict[str, Any]:
            since = {
                "created_at__gte": str(activity.since),
                "outcome__exact": outcome,
                "source__exact": Event.Source.API,
            }
            count = sum(tally[day, outcome] for day in range(DAYS))
            return {"count": count, "url": self.url("event_changelist", **own, **since)}

        return {
            "provider": provider,
            "health": badge(*_HEALTH[provider.health]),
            "last_contact": provider.last_contact,
            "counts": [
                (
                    USER_STATES[name][0],
                    counts[provider.pk, name],
                    self.url("provisioneduser_changelist", state=name, **own),
                )
                for name in _COUNTED_STATES
            ],
            "changes": events(Event.Outcome.CHANGED),
            "errors": events(Event.Outcome.REFUSED),
            "bars": _bars(days, tally),
            "first_day": days[0],
            "counted_since": activity.since if activity.since > days[0] else None,
            "expiring": [each for each in live if each.expires_at and each.expires_at < now() + EXPIRES_SOON],
        }


def _user_counts(providers: list[IdentityProvider]) -> Counter[tuple[int, str]]:
    """Return each provider's number of active, deactivated, locked and deleted users.

    The result is a `Counter` by (provider's primary key, state). Most users are active, so that number is the
    count of undeleted users less the deactivated ones. The other states each have an index.
    """
    users, counts = ProvisionedUser.objects.filter(provider__in=providers), Counter[tuple[int, str]]()
    states = {"live": Q(live=True), "inactive": Q(live=True, active__in=[False])}
    for name, condition in (states | {"locked": LOCKED, "deleted": DELETED}).items():
        for provider, count in users.filter(condition).values_list("provider").annotate(count=Count("*")):
            counts[provider, name] = count
    for each in providers:
        counts[each.pk, "active"] = counts[each.pk, "live"] - counts[each.pk, "inactive"]
    return counts


def _day_starts() -> list[datetime]:
    """Return the local midnight that starts each of the last `DAYS` days, oldest first."""
    zone = timezone.get_current_timezone() if settings.USE_TZ else None
    today = datetime.now(zone).date()
    return [datetime.combine(today - timedelta(days=ago), time(), zone) for ago in reversed(range(DAYS))]


class _Activity(NamedTuple):
    """The counts of one provider's recent API events."""

    #: The time from which events were counted.
    since: datetime
    #: The number of events for each pair of a day's index and an outcome.
    tally: Counter[tuple[int, str]]


def _activity(providers: list[IdentityProvider], days: list[datetime]) -> dict[int, _Activity]:
    """Return the counts of each provider's API events by day and outcome, for the overview's chart.

    The result is keyed by the provider's primary key. Only a provider's latest `MAX_COUNTED_EVENTS` since the
    first of `days` are counted, so that a large sync cannot slow the page.
    """
    events = Event.objects.filter(source=Event.Source.API, created_at__gte=days[0])
    newest = events.filter(provider=OuterRef("pk")).order_by("-created_at").values("created_at")
    oldest_counted = Subquery(newest[MAX_COUNTED_EVENTS - 1 : MAX_COUNTED_EVENTS])
    pks = [each.pk for each in providers]
    starts = dict(IdentityProvider.objects.filter(pk__in=pks).values_list("pk", oldest_counted))
    activity = {pk: _Activity(starts.get(pk) or days[0], Counter()) for pk in pks}
    counted = Q(pk__in=[])
    for pk, each in activity.items():
        counted |= Q(provider=pk, created_at__gte=each.since)
    # Times are compared with each midnight, because truncating needs time zone tables that MariaDB may lack.
    day = Case(*(When(created_at__gte=start, then=index) for index, start in reversed(list(enumerate(days)))))
    for row in events.filter(counted).values("provider", "outcome", day=day).annotate(count=Count("*")):
        activity[row["provider"]].tally[row["day"], row["outcome"]] = row["count"]
    return activity


def _bars(days: list[datetime], tally: Counter[Any]) -> list[dict[str, Any]]:
    """Return the position and heights of each day's bar in the activity chart.

    Errors are stacked on top of changes. Any count above zero gets a visible height.
    """
    pairs = [(tally[day, Event.Outcome.CHANGED], tally[day, Event.Outcome.REFUSED]) for day in range(DAYS)]
    scale = (_CHART_HEIGHT - 2) / max(1, *map(sum, pairs))
    bars = []
    for index, (changes, errors) in enumerate(pairs):
        low, high = (max(2, int(count * scale)) if count else 0 for count in (changes, errors))
        heights = {
            "low": low,
            "low_y": _CHART_HEIGHT - low,
            "high": high,
            "high_y": _CHART_HEIGHT - low - high,
        }
        bars.append(
            {"x": index * 10 + 1, "day": days[index], "changes": changes, "errors": errors, **heights}
        )
    return bars
