"""Send events to subscribers from your own task queue. See docs/events.md."""

from .concealment.errors import concealing
from .outbox.worker import Totals, Worker

__all__ = ["deliver"]


@concealing
def deliver() -> Totals:
    """Send the queued events that are due to their subscribers.

    Return a named tuple of how many attempts were `delivered` and how many `failed`. A failed delivery stays
    queued for a later call. Several calls may run at once.
    """
    return Worker().run()
