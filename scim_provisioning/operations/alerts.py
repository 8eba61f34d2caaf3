"""Detect the problems that staff or a customer should be alerted to, and raise one alert for each."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Case, F, Q, QuerySet, Subquery, TextField, Value, When
from django.db.models.functions import Left
from django.db.models.lookups import Exact

from .. import signals
from ..access import hooks
from ..access.collisions import LocalCollision
from ..access.owners import has_owner
from ..conf import get_settings
from ..db.transactions import send_on_commit
from ..models import (
    Alert,
    BlockedRemoval,
    Delivery,
    Directory,
    Event,
    Hold,
    IdentityProvider,
    Job,
    Maintenance,
    OwnerLoss,
)
from ..models.base import now
from ..models.delivery import DisabledSubscriber
from ..protocol.values import fold
from .alert_mail import compose_alert
from .health import expiring_credentials, is_silent, latest_requests, with_health

Kind, Variant = Alert.Kind, Alert.Variant
Providers = QuerySet[IdentityProvider]

#: How many refusals in a row, with no change between them, make a provider count as failing.
FAILING_AFTER = 5
_ONE_RECORD = {"User": Variant.ONE_USER, "IAM User": Variant.ONE_USER, "Group": Variant.ONE_GROUP}


def _site_receives_alerts() -> bool:
    """Return whether the site receives alerts, through ALERT_EMAILS or a receiver of `alert_raised`."""
    return bool(get_settings().alert_emails) or signals.alert_raised.has_listeners(Alert)


def providers_with_recipients() -> Providers:
    """Return the providers whose alerts have a recipient: the site's staff or the customer's contact."""
    if _site_receives_alerts():
        return IdentityProvider.objects.all()
    with_contact = Q(Q(pk__in=[]), *(each.directories() for each in hooks.contacts), _connector=Q.OR)
    return IdentityProvider.objects.filter(directory__in=Directory.objects.filter(with_contact))


def raise_alerts() -> int:
    """Find new provisioning problems, store an alert for each, and return how many there were.

    Each also sends the signal `alert_raised` after the commit. `mail_alerts` mails the stored alerts
    afterwards.
    """
    Maintenance.objects.get_singleton_for_update()
    providers = providers_with_recipients()
    finders = (
        _credential_alerts,
        _ongoing_problem_alerts,
        _hold_alerts,
        _blocked_removal_alerts,
        _collision_alerts,
        _last_owner_alerts,
    )
    new = [*(alert for find in finders for alert in find(providers)), *_delivery_alerts()]
    for alert in new:
        directory = alert.provider.directory if alert.provider else None
        alert.staff = list(get_settings().alert_emails)
        alert.contact = next(
            filter(None, (each.address(directory) for each in hooks.contacts if directory)), ""
        )
        alert.due_at = now() if alert.staff or alert.contact else None
        alert.save()
        text = compose_alert(alert)._asdict()
        send_on_commit(signals.alert_raised, Alert, kind=str(alert.kind), provider=alert.provider, **text)
    Alert.objects.filter(ongoing=False, due_at=None).delete()
    return len(new)


def _credential_alerts(providers: Providers) -> Iterator[Alert]:
    """Yield an alert for each credential that expires soon, and mark the credential as alerted.

    Credentials with a lifetime of a day or less, such as access tokens, are meant to expire and are skipped.
    """
    credentials = expiring_credentials().filter(
        alerted_at=None,
        provider__in=providers,
        provider__enabled=True,
        expires_at__gt=F("created_at") + timedelta(1),
    )
    for credential in credentials.select_related("provider__directory"):
        credential.alerted_at = now()
        credential.save(update_fields=["alerted_at"])
        details = {"name": credential.prefix, "moment": credential.expires_at}
        yield Alert(kind=Kind.EXPIRING, provider=credential.provider, **details)


class _OngoingProblem(NamedTuple):
    """An ongoing problem of a provider. It gets one alert when it begins, and no other until it has ended."""

    provider: int
    kind: str
    #: When the problem began. A later time shows that it ended and began again between two runs.
    since: datetime | None = None
    variant: str = ""


def _ongoing_problem_alerts(providers: Providers) -> Iterator[Alert]:
    """Yield an alert for each provider that has newly gone silent, begun failing or had removals blocked.

    Failing means that its latest requests were all refused. Blocked means that it has reached the limit of
    the mass-removal guard. Earlier alerts whose problem has ended are marked as no longer ongoing.
    """
    enabled = with_health(providers.filter(enabled=True))
    silent = enabled.filter(is_silent()).values_list("pk", "last_contact")  # type: ignore[misc]
    blocked = enabled.exclude(removals_blocked_at=None).values_list("pk", "removals_blocked_at")
    current = [
        *(_OngoingProblem(pk, Kind.SILENT, since) for pk, since in silent),
        *_find_failing_providers(providers.filter(enabled=True, removals_blocked_at=None)),
        *(_OngoingProblem(pk, Kind.BLOCKED, since) for pk, since in blocked),
    ]
    ongoing = Alert.objects.filter(ongoing=True).values_list("pk", "provider", "kind", "moment", "variant")
    known = {_OngoingProblem._make(state): pk for pk, *state in ongoing}
    Alert.objects.update_by_pks([known[state] for state in known.keys() - set(current)], ongoing=False)
    new = [state for state in current if state not in known]
    providers_by_pk = _load_providers(state.provider for state in new)
    for pk, kind, since, variant in new:
        yield Alert(kind=kind, provider=providers_by_pk[pk], moment=since, variant=variant, ongoing=True)


def _find_failing_providers(providers: Providers) -> Iterator[_OngoingProblem]:
    """Yield an `_OngoingProblem` for each provider whose last `FAILING_AFTER` requests were all refused.

    Its `variant` says whether they were all about the same user or group. Repeats of one name collision are
    left out, since a collision has its own alert.
    """

    # A request for an unknown id has no label, so its retries are recognised by the request's text.
    unknown = Case(When(status=404, then=Left("request", 600)), default=Value(""), output_field=TextField())
    requests = latest_requests().annotate(subject=Case(When(label="", then=unknown), default="label"))

    def latest(column: str) -> list[Subquery]:
        return [Subquery(requests.values(column)[n : n + 1]) for n in range(FAILING_AFTER)]

    failing = providers.filter(
        *(Exact(outcome, Event.Outcome.REFUSED.value) for outcome in latest("outcome"))
    )
    columns = (latest("resource_type")[0], latest("cause")[0], *latest("subject"))
    for provider_pk, resource_type, cause, *subjects in failing.order_by("pk").values_list("pk", *columns):
        is_one = len(set(map(fold, subjects))) == 1 and subjects[0]
        variant = _ONE_RECORD.get(resource_type, "") if is_one else ""
        if not (variant and cause == LocalCollision.cause):  # A collision has its own alert.
            yield _OngoingProblem(provider_pk, Kind.FAILING, variant=variant)


def _load_providers(pks: Iterable[int]) -> dict[int, IdentityProvider]:
    """Return the providers that have these primary keys, with their directories, by primary key."""
    return IdentityProvider.objects.select_related("directory").in_bulk(set(pks))


def _count_and_mark_alerted(rows: QuerySet[Any], by: str) -> Counter[Any]:
    """Set `alerted_at` on the rows that lack it, and return a Counter of those rows' values of `by`."""
    found = list(rows.filter(alerted_at=None).values_list("pk", by))
    rows.model.objects.update_by_pks([pk for pk, _group in found], alerted_at=now())
    return Counter(group for _pk, group in found)


def _hold_alerts(providers: Providers) -> Iterator[Alert]:
    """Yield an alert for each provider whose users have newly been put on hold, and mark those holds.

    Users who are on hold because a request to deactivate or delete them was refused get a separate alert.
    """
    holds, of_leavers = (
        Hold.objects.filter(user__provider__in=providers, user__live=True),
        Q(reason=Hold.Reason.REFUSED),
    )
    for variant, condition in ((Variant.LEAVERS, of_leavers), ("", ~of_leavers)):
        counts = _count_and_mark_alerted(holds.filter(condition), "user__provider")
        for provider_pk, provider in _load_providers(counts).items():
            yield Alert(kind=Kind.HELD, variant=variant, provider=provider, count=counts[provider_pk])


def _blocked_removal_alerts(providers: Providers) -> Iterator[Alert]:
    """Yield an alert for each provider with new blocked removals, and mark those removals as alerted.

    No alert is yielded for a provider that the mass-removal guard has stopped, since that has its own alert.
    """
    counts = _count_and_mark_alerted(
        BlockedRemoval.objects.waiting().filter(provider__in=providers), "provider"
    )
    for provider_pk, provider in _load_providers(counts).items():
        if provider.removals_blocked_at is None:  # Otherwise the guard's alert covers these removals.
            yield Alert(kind=Kind.REFUSED, provider=provider, count=counts[provider_pk])


def _collision_alerts(providers: Providers) -> Iterator[Alert]:
    """Yield an alert for each provider with new name collisions to review, and mark those as alerted."""
    waiting = Event.objects.filter(review=Event.Review.COLLISION, outcome=Event.Outcome.REFUSED)
    counts = _count_and_mark_alerted(waiting.filter(provider__in=providers), "provider")
    for provider_pk, provider in _load_providers(counts).items():
        yield Alert(kind=Kind.COLLISIONS, provider=provider, count=counts[provider_pk])


def _last_owner_alerts(providers: Providers) -> Iterator[Alert]:
    """Yield an alert for each directory whose last holder of the tenant's highest role has lost it.

    Only directories with a new `OwnerLoss` row, which records that somebody lost that role, are checked.
    Their rows are deleted and, if nobody has the role now, replaced by one that is marked as alerted.
    """
    deleting = Job.objects.filter(kind=Job.Kind.DELETE_DIRECTORY).values("directory")
    losses = OwnerLoss.objects.filter(alerted_at=None).exclude(provider__directory__in=deleting)
    new = list(losses.select_related("provider__directory").order_by("pk"))
    for directory, latest in {loss.provider.directory: loss for loss in new}.items():
        own = OwnerLoss.objects.filter(provider__in=directory.providers.all())
        own.exclude(alerted_at=None).delete()
        OwnerLoss.objects.delete_by_pks(each.pk for each in new if each.provider.directory == directory)
        if not has_owner(directory):
            OwnerLoss.objects.create(provider=latest.provider, alerted_at=now())
            if providers.filter(pk=latest.provider_id).exists():
                yield Alert(kind=Kind.LAST_OWNER, provider=latest.provider)


def _delivery_alerts() -> Iterator[Alert]:
    """Yield an alert for each event subscriber that is newly disabled, or has newly failed deliveries.

    A delivery counts as failed once it is no longer retried. Each subscriber and delivery is marked as
    alerted.
    """
    if not _site_receives_alerts():
        return
    for name in _count_and_mark_alerted(DisabledSubscriber.objects.configured(), "name"):
        yield Alert(kind=Kind.GAVE_UP, variant=Variant.DISABLED, name=name)
    for name, count in _count_and_mark_alerted(Delivery.objects.failed(), "subscriber").items():
        yield Alert(kind=Kind.GAVE_UP, name=name, count=count)
