from typing import Any

from django.core.management.base import CommandError, CommandParser

from ...conf import get_settings
from ...operations.prune import expired, prune, prune_last_words, prune_session_index, retention_cutoff
from .. import base


class Command(base.Command):
    help = "Delete events, ended memberships and failed deliveries older than EVENT_RETENTION_DAYS."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--days", type=int, help="Keep this many days, instead of EVENT_RETENTION_DAYS.")
        parser.add_argument("--batch-size", type=int, default=1000, help="Rows to delete per transaction.")
        parser.add_argument(
            "--dry-run", action="store_true", help="Count what would be deleted, and delete nothing."
        )

    def handle(self, *args: Any, days: int | None, batch_size: int, dry_run: bool, **options: Any) -> None:
        days = get_settings().event_retention_days if days is None else days
        if days < 1 or not 1 <= batch_size <= 10_000:
            raise CommandError("--days must be at least 1, and --batch-size from 1 to 10000.")
        if not dry_run:
            prune_session_index()
        for noun, rows in expired(retention_cutoff(days)).items():
            count = rows.count() if dry_run else sum(prune(rows, batch_size))
            self.stdout.write(
                f"{'Would delete' if dry_run else 'Deleted'} {count} {noun} older than {days} days."
            )
        if not dry_run:
            prune_last_words()
