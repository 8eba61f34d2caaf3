"""Retry or discard deliveries of events to subscribers."""

from django.utils.translation import gettext as _

from .. import signals
from ..db.transactions import send_on_commit
from ..models import Delivery, Event
from ..models.base import now
from ..models.delivery import DisabledSubscriber
from ..protocol.errors import Conflict
from ..provisioning.actor import Actor
from ..provisioning.events import record

_UNTRIED = {"attempts": 0, "first_tried_at": None, "gave_up_at": None, "alerted_at": None}


def _get_for_update(delivery_pk: int) -> Delivery:
    """Take a row lock on a delivery and return it. Raise Conflict if it is gone or is being sent."""
    delivery = Delivery.objects.unclaimed().select_for_update().filter(pk=delivery_pk).first()
    if delivery is None:
        raise Conflict(
            _(
                "This delivery cannot be retried or discarded, because its event has already been delivered, "
                "or is being sent now."
            )
        )
    return delivery


def restart_queue(delivery: Delivery) -> None:
    """Make a delivery due now, and all others to that subscriber about the same resource or account.

    Those whose retries had run out are retried for another three days.
    """
    line = Delivery.objects.line(delivery.subscriber, delivery).unclaimed()
    line.failed().update(**_UNTRIED)
    line.update(due_at=now(), worker=None)
    send_on_commit(signals.deliveries_queued, Delivery)


def enable_subscriber(name: str) -> None:
    """Enable a disabled subscriber, and make its deliveries due, with another three days of retries."""
    if DisabledSubscriber.objects.filter(name=name).delete()[0]:
        waiting = Delivery.objects.filter(subscriber=name).unclaimed()
        waiting.filter(attempts__gt=0).update(**_UNTRIED)
        waiting.exclude(due_at__lte=now()).update(due_at=now(), worker=None)
        send_on_commit(signals.deliveries_queued, Delivery)


def retry(actor: Actor, delivery_pk: int) -> None:
    """Make a delivery due now, enable its subscriber if that is disabled, and log the retry."""
    restart_queue(delivery := _get_for_update(delivery_pk))
    enable_subscriber(delivery.subscriber)
    record(actor, Event.Action.RETRY, delivery.provider, "Delivery", delivery, reason=delivery.message_id)


def delete_delivery(delivery: Delivery) -> None:
    """Delete a delivery and, if it was first in its queue, make the deliveries behind it due."""
    line = Delivery.objects.line(delivery.subscriber, delivery)
    Delivery.objects.delete_by_pks([delivery.pk])
    if not line.filter(pk__lt=delivery.pk).exists():
        restart_queue(delivery)


def discard(actor: Actor, delivery_pk: int) -> None:
    """Delete a delivery without sending it, and log who discarded it."""
    delete_delivery(delivery := _get_for_update(delivery_pk))
    record(actor, Event.Action.DELETE, delivery.provider, "Delivery", delivery, reason=delivery.message_id)
