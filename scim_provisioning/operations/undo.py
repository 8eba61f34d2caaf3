"""Revert a provider's changes in a span of time, newest first, skipping whatever has changed since."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime

from django.db.models import QuerySet

from ..access.preview import run_as_preview
from ..db.transactions import atomically
from ..models import Event, IdentityProvider
from ..models.accounts import Account
from ..models.base import aware
from ..protocol.errors import ScimError
from ..provisioning.actor import Actor
from ..provisioning.events import record
from .authority import as_staff
from .reversal import REVERSALS
from .reversal.dropped_removals import forget_ended_roles


@dataclass
class UndoResult:
    """The result of trying to undo one logged change: whether it was reverted, and what was skipped."""

    event: Event
    reverted: bool = False
    #: A message for each part of the event that was not reverted, saying why.
    skipped: list[str] = field(default_factory=list)


class Undo:
    """One undo of a provider's changes between `start` and `end`, or a dry run of it."""

    def __init__(
        self,
        actor: Actor,
        provider: IdentityProvider,
        start: datetime,
        end: datetime,
        *,
        dry_run: bool = False,
    ) -> None:
        self.actor = replace(actor, source=Event.Source.UNDO)
        self.provider, self.start, self.end, self.dry_run = provider, start, end, dry_run

    def events(self) -> QuerySet[Event]:
        """Return the provider's logged changes from `start` to `end` that have not been undone yet.

        Only changes that it made through the API to users, groups and memberships count.
        """
        return Event.objects.not_undone().filter(
            provider=self.provider,
            source=Event.Source.API,
            created_at__range=(self.start, self.end),
            resource_type__in=list(REVERSALS),
        )

    def run(self, staff: Account | None = None) -> Iterator[UndoResult]:
        """Return an iterator that undoes the provider's changes, and yields an `UndoResult` for each.

        Nothing is undone until it is consumed, and each change has its own transaction. With `staff`, an
        event whose reversal exceeds that staff member's rights is skipped. A dry run does all the work at
        once and rolls it back. An interrupted undo can simply be run again.
        """
        if self.dry_run:
            return iter(run_as_preview(lambda: list(self._revert_all(staff))))
        return self._revert_all(staff)

    def _revert_all(self, staff: Account | None) -> Iterator[UndoResult]:
        """Revert the provider's changes, newest first, and yield an `UndoResult` for each.

        Then delete the blocked role removals that no longer apply, lift any block by the mass-removal guard,
        and log the undo.
        """
        reverted = skipped = 0
        for event_pk in list(self.events().order_by("-pk").values_list("pk", flat=True)):
            step = self._revert(Event.objects.brief().get(pk=event_pk), staff)
            reverted, skipped = reverted + step.reverted, skipped + bool(step.skipped)
            yield step
        forget_ended_roles(self.provider)
        IdentityProvider.objects.filter(pk=self.provider.pk).update(removals_blocked_at=None)
        span = {"from": aware(self.start).isoformat(), "to": aware(self.end).isoformat()}
        after = {**span, "reverted": reverted, "skipped": skipped}
        record(self.actor, Event.Action.UNDO, self.provider, "Provider", self.provider, after=after)

    def _revert(self, event: Event, staff: Account | None) -> UndoResult:
        """Undo one logged change in a transaction, and return an `UndoResult`.

        If the reversal raises ScimError, the result lists the change as skipped, with that reason.
        """

        def write() -> UndoResult:
            current = Event.objects.get_for_update(event.pk)
            reversal = REVERSALS[event.resource_type](self.actor, self.provider, current, self.end)
            reversal.run()
            return UndoResult(event, reversal.reverted, reversal.skipped)

        try:
            return as_staff(staff, lambda actor: write()) if staff else atomically(write)
        except ScimError as error:
            return UndoResult(event, skipped=[error.detail])
