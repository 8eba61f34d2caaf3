"""Events that have yet to reach a subscriber. A row is deleted once its subscriber has accepted it."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple, Self

from django.db import models
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext_lazy as _

from ..conf import get_settings
from ..db import bulk, sql
from .base import KeyField, PrimaryQuerySet, now
from .directory import IdentityProvider


class NewDelivery(NamedTuple):
    """The column values of a delivery that is about to be queued."""

    subscriber: str
    resource: str
    account: str | None
    provider_id: int | None
    type: str
    message_id: str
    body: str


class Claimed(NamedTuple):
    """A delivery that one worker has claimed and is about to send."""

    pk: int
    resource: str
    account: str | None
    message_id: str
    body: str
    attempts: int
    first_tried_at: datetime | None


def _earlier_in_line() -> list[models.QuerySet["Delivery"]]:
    """Return two subqueries for the deliveries queued before the outer one for the same subscriber.

    The first finds those about the same resource, and the second those about the same account.
    """
    earlier = Delivery.objects.filter(subscriber=OuterRef("subscriber"), pk__lt=OuterRef("pk"))
    return [earlier.filter(resource=OuterRef("resource")), earlier.filter(account=OuterRef("account"))]


class DeliveryQuerySet(PrimaryQuerySet["Delivery"]):
    """Queries that queue, claim and find the deliveries of events to subscribers, keeping them in order.

    A subscriber's deliveries about one resource form a *line*: each is sent only once the earlier ones are
    gone. An account can pass from one user to another, so deliveries about the same account wait for each
    other too.
    """

    def queue(self, rows: Sequence[NewDelivery]) -> None:
        """Insert these deliveries, due at once."""
        moment = now()
        bulk.insert(
            self.model, NewDelivery._fields, rows, attempts=0, last_error="", created_at=moment, due_at=moment
        )

    def first_in_line(self) -> Self:
        """Return the deliveries with no earlier one to the same subscriber for their resource or account."""
        return self.filter(*(~Exists(rows) for rows in _earlier_in_line()))

    def claim(
        self,
        subscriber: str,
        worker: str,
        *,
        most: int,
        fresh_by: datetime,
        retries_by: datetime,
        until: datetime,
    ) -> list[Claimed]:
        """Claim up to `most` of the subscriber's due deliveries for a worker, and return them.

        A delivery is left out while an earlier one about the same resource or account is queued. It must be
        due by `fresh_by` and, if it was tried before, also by `retries_by`. No other worker claims it before
        `until`.
        """
        pks = self._claimable_pks(subscriber, fresh_by, retries_by, span=slice(0, most))
        if not pks:
            return []
        # If two workers have read the same deliveries, the second finds that they are no longer due.
        self.filter(pk__in=pks, due_at__lte=fresh_by).update(due_at=until, worker=worker)
        return self._claimed_by(pks, worker, until)

    @sql.prepared
    def _claimable_pks(
        self, subscriber: str, fresh_by: datetime, retries_by: datetime, *, span: slice
    ) -> list[int]:
        """Return the primary keys of the subscriber's deliveries that can be claimed, longest due first."""
        due = self.first_in_line().filter(
            models.Q(attempts=0) | models.Q(due_at__lte=retries_by),
            subscriber=subscriber,
            due_at__lte=fresh_by,
        )
        return sql.typed(sql.first_integer, due.order_by("due_at", "pk").values_list("pk")[span])

    @sql.prepared
    def _claimed_by(self, pks: list[int], worker: str, until: datetime) -> list[Claimed]:
        """Return those of these deliveries that the worker has succeeded in claiming."""
        rows = self.filter(pk__in=pks, worker=worker, due_at=until).order_by("pk")
        return sql.typed(Claimed._make, rows.values_list(*Claimed._fields))

    def line(self, subscriber: str, member: "Delivery | Claimed") -> Self:
        """Return the subscriber's deliveries about the same resource or account as the given delivery."""
        same_account = models.Q(account=member.account) if member.account else models.Q()
        return self.filter(models.Q(resource=member.resource) | same_account, subscriber=subscriber)

    def behind_a_failure(self, subscriber: str) -> Self:
        """Return the subscriber's due deliveries that wait behind an earlier one whose retries have ended.

        The earlier one is about the same resource or account.
        """
        stuck = models.Q(
            *(Exists(rows.filter(due_at=None)) for rows in _earlier_in_line()), _connector=models.Q.OR
        )
        return self.filter(stuck, subscriber=subscriber, due_at__lte=now())

    def unclaimed(self) -> Self:
        """Return the deliveries that no worker has claimed, or whose claim has expired."""
        return self.filter(models.Q(worker=None) | models.Q(due_at__lte=now()))

    def failed(self) -> Self:
        """Return the deliveries that the worker has given up retrying."""
        return self.filter(gave_up_at__isnull=False)

    def to_enabled_subscribers(self) -> Self:
        return self.exclude(subscriber__in=DisabledSubscriber.objects.values("name"))


class Delivery(models.Model):
    """One event's payload, waiting to be sent to one subscriber."""

    subscriber = KeyField(_("event subscriber"), max_length=100)
    #: The resource that the event is about, such as User:12.
    resource = KeyField(max_length=40)
    #: The primary key of the user's account, as text.
    account = KeyField(max_length=255, null=True)
    provider = models.ForeignKey(
        IdentityProvider, models.SET_NULL, "+", null=True, db_index=False, verbose_name=_("provider")
    )
    type = models.CharField(_("event type"), max_length=40)
    message_id = models.CharField(_("event ID"), max_length=40)
    #: The payload, as it is signed and sent.
    body = models.TextField()
    created_at = models.DateTimeField(_("created at"), default=now)
    #: When a worker may next claim the delivery. NULL if the first delivery of its line has been given up.
    due_at = models.DateTimeField(_("next attempt"), null=True)
    #: The id of the worker that is sending the delivery. While it runs, it keeps `due_at` in the future.
    worker = models.CharField(max_length=32, null=True)  # noqa: DJ001
    attempts = models.PositiveIntegerField(_("delivery attempts"), default=0)
    first_tried_at = models.DateTimeField(null=True)
    last_error = models.TextField(_("last error"), blank=True)
    gave_up_at = models.DateTimeField(_("automatic retries ended at"), null=True, db_index=True)
    alerted_at = models.DateTimeField(null=True)

    objects = DeliveryQuerySet.as_manager()

    class Meta:
        default_permissions = ("view", "delete")
        permissions = [("retry_delivery", _("Can retry failed event deliveries"))]
        verbose_name = _("delivery")
        verbose_name_plural = _("deliveries")
        indexes = [
            models.Index(fields=["subscriber", "due_at", "id"], name="scim_delivery_due"),
            models.Index(fields=["resource", "subscriber", "id"], name="scim_delivery_line"),
            models.Index(fields=["account", "subscriber", "id"], name="scim_delivery_account"),
        ]

    def __str__(self) -> str:
        return f"{self.type} \N{RIGHTWARDS ARROW} {self.subscriber}"


class DisabledSubscriberQuerySet(PrimaryQuerySet["DisabledSubscriber"]):
    def disable(self, name: str) -> None:
        """Disable a subscriber. A repeat changes nothing."""
        self.bulk_create([self.model(name=name)], ignore_conflicts=True)

    def configured(self) -> Self:
        """Return the disabled subscribers that are still in the SUBSCRIBERS setting."""
        return self.filter(name__in=list(get_settings().subscribers))


class DisabledSubscriber(models.Model):
    """A webhook that is disabled because it answered 410. Its deliveries wait until staff retry them."""

    name = KeyField(max_length=100, unique=True)
    disabled_at = models.DateTimeField(default=now)
    alerted_at = models.DateTimeField(null=True)

    objects = DisabledSubscriberQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name
