from argparse import ArgumentTypeError
from datetime import datetime
from typing import Any

from django.core.management.base import CommandError, CommandParser

from ...models.base import aware, now, storable_time
from ...operations.advice import RETRY_ADVICE
from ...operations.undo import Undo
from .. import base


def _time(text: str) -> datetime:
    """Parse an ISO 8601 argument as a time, in the site's time zone unless it names one."""
    try:
        return storable_time(aware(datetime.fromisoformat(text)))
    except ValueError:
        raise ArgumentTypeError(
            "use the format 2030-01-31T12:00. Without a UTC offset, the site's time zone applies"
        ) from None


class Command(base.Command):
    help = "Revert a provider's changes to users, groups and memberships in a span of time."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("slug", help="The slug of the provider whose changes to revert.")
        parser.add_argument(
            "--since", type=_time, required=True, help="The start of the span, such as 2030-01-31T12:00."
        )
        parser.add_argument("--until", type=_time, help="The end of the span. The default is now.")
        parser.add_argument(
            "--dry-run", action="store_true", help="Show what would be reverted, and change nothing."
        )

    def handle(
        self, *args: Any, slug: str, since: datetime, until: Any, dry_run: bool, **options: Any
    ) -> None:
        provider, until = self.provider(slug), until or now()
        if since > until:
            raise CommandError("--since must be in the past, and before any --until.")
        undo = Undo(self.actor, provider, since, until, dry_run=dry_run)
        total, reverted, skipped = undo.events().count(), 0, 0
        for done, step in enumerate(undo.run(), 1):
            subject = f"{step.event.get_action_display()} {step.event.resource_type} {step.event.label!r}"
            reverted, skipped = reverted + step.reverted, skipped + len(step.skipped)
            if step.reverted and (dry_run or options["verbosity"] > 1):
                self.stdout.write(f"{'Would revert' if dry_run else 'Reverted'}: {subject}")
            for reason in step.skipped:
                self.stdout.write(f"Skipped: {subject}: {reason}")
            if done % 500 == 0:
                self.stdout.write(f"{done} of {total} changes done")
        self.stdout.write(
            f"{'Would revert' if dry_run else 'Reverted'} {reverted} of {total} changes; {skipped} skipped."
        )
        if reverted and provider.enabled:
            self.stdout.write(
                "A provider that syncs again will repeat these changes unless it is corrected, or "
                f"paused with `scim_provider set {slug} --disable`."
            )
            self.stdout.write(str(RETRY_ADVICE))
