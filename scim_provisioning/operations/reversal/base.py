"""The base class for reverting one event during an undo."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from datetime import datetime

from django.utils.translation import gettext as _

from ...access.grants import UserRight
from ...access.withheld import withhold_again
from ...models import (
    Event,
    IdentityProvider,
    ProvisionedUser,
)
from ...models.base import now
from ...models.event import EventQuerySet
from ...protocol.errors import Conflict
from ...protocol.schema import Document
from ...provisioning.actor import Actor
from ...provisioning.work import current_work, unit_of_work
from .dropped_removals import restore_blocked_removals
from .later_statements import LaterStatements

Action = Event.Action
#: The actions that do not change the provider's data, and so do not prevent the undo of an earlier event.
_IGNORED_ACTIONS = (
    Action.REVIEW,
    Action.DECLINE,
    Action.WITHDRAW,
    Action.REGRANT,
    Action.CANCEL,
    Action.LET_IN,
    Action.KEEP_OUT,
)


class Reversal(ABC):
    """Base class for reverting one logged change of a provider during an undo.

    The caller must have a row lock on the change's event.
    """

    def __init__(self, actor: Actor, provider: IdentityProvider, event: Event, until: datetime) -> None:
        """Prepare to revert an event, as part of an undo of the changes made up to the time `until`.

        A change that the provider asked for again after that time is not reverted.
        """
        self.actor, self.provider, self.event = actor, provider, event
        self.statements = LaterStatements(provider.pk, until)
        self.notes: Document = event.notes or {}
        #: The snapshot to restore. For a create, it is the created state marked as deleted.
        self.earlier: Document = event.before or {**(event.after or {}), "deleted": True}
        self.reverted = False
        #: Whether a member stays, because the provider has added them again since.
        self.keeps_members = False
        #: A message for each part of the event that was not reverted, saying why.
        self.skipped: list[str] = []

    @unit_of_work()
    def run(self) -> None:
        """Revert the change that an event records, and mark the event as undone.

        Blocked removals that the change had ended are recreated, and rights that staff had withheld before it
        are withheld again. Raise Conflict, or add a message to `skipped`, if the change or a part of it
        cannot be reverted.
        """
        event, current_work().is_undo = self.event, True
        if event.undone_at:  # Another undo got here first.
            return
        if event.after is None and not event.notes:
            raise Conflict(_("The undo skips this change, because the user's personal data has been erased."))
        if event.action != Action.CANCEL:
            self._revert()
        if renewed := [UserRight(*pair) for pair in self.notes.get("renewed", ())]:
            current_work().settle()
            withhold_again(self.provider.directory_id, renewed)
        self.reverted |= restore_blocked_removals(event, self.statements)
        if event.action == Action.CANCEL and not self.reverted:
            raise Conflict(
                _(
                    "The undo skips this change, because the user, group or membership was changed again "
                    "later."
                )
            )
        if self.reverted:
            closed = {"review": None} if event.review in (Event.Review.KEPT, Event.Review.NAMESAKE) else {}
            Event.objects.filter(pk=event.pk).update(undone_at=now(), **closed)

    @abstractmethod
    def _revert(self) -> None: ...

    def _later_changes(self) -> EventQuerySet:
        """Return the changes logged after the event being undone, except those undone themselves.

        Staff decisions that leave the provider's data as it is, such as a review, are left out.
        """
        later = Event.objects.not_undone().filter(pk__gt=self.event.pk)
        return later.exclude(action__in=_IGNORED_ACTIONS)

    def _moved_since(self, users: Iterable[int]) -> set[int]:
        """Return the primary keys of the users who changed provider after the event being undone.

        The undo does not know what the other provider has sent about them.
        """
        moves = self._later_changes().filter(
            action=Action.MOVE, resource_type="User", resource_pk__in=[str(pk) for pk in users]
        )
        return set(map(int, moves.values_list("resource_pk", flat=True)))

    def _check_unchanged(self, current: Document | None, ignoring: str = "") -> None:
        """Raise Conflict if a user, group or membership has changed since the event being undone.

        `current` is its present snapshot, which must equal the event's. Later events about it count as
        changes too, except those with the action `ignoring`.
        """
        event = self.event
        later = self._later_changes().filter(resource_type=event.resource_type, resource_pk=event.resource_pk)
        if current is None or current != event.after or later.exclude(action=ignoring).exists():
            raise Conflict(
                _(
                    "The undo skips this change, because the user, group or membership was changed again "
                    "later."
                )
            )

    def _repeated_members(self, group: int, scim_ids: list[str], *, was_added: bool) -> set[str]:
        """Return the SCIM ids of the group members whose addition or removal must not be undone.

        Those are the ones for whom the provider repeated the request after the period being undone. A
        repeated addition also sets `keeps_members`.
        """
        repeated = self.statements.of_members(group, scim_ids, is_in=was_added)
        self.keeps_members |= was_added and bool(repeated)
        return repeated


def locked_message(user: ProvisionedUser) -> str:
    """Return the message that an undo gave nothing back to a user because staff have locked them."""
    return _("The undo gives no access back to %(user)s, because this user is locked against changes.") % {
        "user": user
    }
