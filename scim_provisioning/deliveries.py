"""Send events to subscribers from your own task queue. See docs/events.md."""

from .concealment.errors import concealing
from .outbox.worker import Totals, Worker

__all__ = ["deliver"]


@concealing
def deliver() -> Totals:
    """Send each queued event whose delivery is due to its subscriber, such as a webhook.

    Return a named tuple of how many attempts were `delivered` and how many `failed`. A failed delivery stays
    queued for a later call. Several calls may run at once.
    """
    return Worker().run()
