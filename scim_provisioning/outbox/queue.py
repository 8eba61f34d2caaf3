"""Put deliveries into the outbox."""

from .. import signals
from ..db.transactions import send_on_commit
from ..models import Delivery
from ..models.delivery import NewDelivery


def queue_deliveries(rows: list[NewDelivery]) -> None:
    """Store the deliveries, if there are any, and send the signal `deliveries_queued` after the commit."""
    if rows:
        Delivery.objects.queue(rows)
        send_on_commit(signals.deliveries_queued, Delivery)
