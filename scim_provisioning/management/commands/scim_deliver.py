import signal
from functools import partial

from django.core.management.base import CommandParser

from ...db.database import in_batches
from ...db.transactions import atomically
from ...models import Delivery
from ...operations.deliveries import restart_line
from ...outbox.worker import Worker
from .. import base


class Command(base.Command):
    help = "Send the events that are due to their subscribers. Several can run at once."
    requires_system_checks = []  # A fault in one subscriber must not stop the rest.

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--forever", action="store_true", help="go on until SIGTERM or Ctrl-C")
        parser.add_argument(
            "--retry", action="store_true", help="first make all that have failed due now, given up or not"
        )

    def handle(self, *args: object, forever: bool, retry: bool, **options: object) -> None:
        for batch in in_batches(Delivery.objects.filter(attempts__gt=0).defer("body")) if retry else ():
            for delivery in batch:
                atomically(partial(restart_line, delivery))
        worker = Worker(forever=forever)
        for number in (signal.SIGTERM, signal.SIGINT) if forever else ():
            signal.signal(number, lambda *_: worker.stop())
        delivered, failed = worker.run()
        if options["verbosity"]:
            self.stdout.write(f"Delivered {delivered}. {failed} failed.")
