import signal
from functools import partial

from django.core.management.base import CommandParser

from ...db.database import in_batches
from ...db.transactions import atomically
from ...models import Delivery
from ...models.delivery import DisabledSubscriber
from ...operations.deliveries import enable_subscriber, restart_queue
from ...outbox.worker import Worker
from .. import base


class Command(base.Command):
    help = (
        "Send the events that are due to their subscribers. Several copies of this command can run at once."
    )
    requires_system_checks = []  # A fault in one subscriber must not stop the rest.

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--forever", action="store_true", help="Keep running until SIGTERM or Ctrl-C.")
        parser.add_argument(
            "--retry",
            action="store_true",
            help="First enable disabled subscribers, and retry all failed deliveries now, including those "
            "given up.",
        )

    def handle(self, *args: object, forever: bool, retry: bool, **options: object) -> None:
        if retry:
            self._retry_all()
        worker = Worker(forever=forever)
        for number in (signal.SIGTERM, signal.SIGINT) if forever else ():
            signal.signal(number, lambda *_: worker.stop())
        delivered, failed = worker.run()
        if options["verbosity"]:
            self.stdout.write(f"Delivered {delivered}. {failed} failed.")
            for each in DisabledSubscriber.objects.configured().order_by("name"):
                self.stdout.write(f"{each} answered 410, and is disabled. Fix it, then use --retry.")

    def _retry_all(self) -> None:
        """Enable every disabled subscriber, and make every delivery that has failed due now."""
        for name in DisabledSubscriber.objects.values_list("name", flat=True):
            atomically(partial(enable_subscriber, name))
        for batch in in_batches(Delivery.objects.filter(attempts__gt=0).defer("body")):
            for delivery in batch:
                atomically(partial(restart_queue, delivery))
