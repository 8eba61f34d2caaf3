"""The unit of work, which collects the users that a write changes and then updates their access.

    with unit_of_work() as work:
        work.touch(user)
        ...change the user, and save them...
        record(...)

When the block ends, the unit runs a `Settlement` for those users, tells the adapter, and checks the seat
limit.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

from django.db import transaction
from django.db.models import Model

from ..access import hooks
from ..access.changes import Changes
from ..access.control import ChangeWatcher
from ..access.reports import Report
from ..db import ambient
from ..db.database import batches, database, get_connection
from ..db.isolation import imposed_level, read_committed
from ..db.transactions import atomically
from ..models import BlockedRemoval, Event, IdentityProvider, ProvisionedGroup, ProvisionedUser, RoleMapping
from ..models.user_queries import UserRow
from ..models.user_rules import UserKind
from .seats import Seats
from .settlement import Settlement
from .touched import PendingEvent, TouchedMembers, TouchedUser

logger = logging.getLogger("scim_provisioning")


class UnitOfWork:
    """A collector of the users, memberships and events that one transaction changes or logs.

    When the work ends, it updates those users' access and saves the events.
    """

    def __init__(self) -> None:
        self.report, self.seats = Report(), Seats()
        #: During a staff action, the record of changes that are then checked against that person's authority.
        self.watcher: ChangeWatcher | None = None
        #: Whether staff or a command are carrying out a change that a provider asked for.
        self.for_provider = False
        #: The errors that the site's code raised during removals, which went ahead regardless.
        self.failures: list[str] = []
        #: Whether this is an undo. An undo drops no blocked removals except groups' deletions, since its next
        #: step may bring the user or member back.
        self.is_undo = False
        #: Warnings to show to the person or command that made the change.
        self.warnings: list[str] = []
        #: The `Actor.origin` of the latest event's actor, which returns the site's scheme and host.
        self.origin: Callable[[], str] = str
        self._users: list[TouchedUser] = []
        #: One item for each logged event, and a last one that collects the changes made since. `log` gives
        #: that one its event. Otherwise, `Settlement` merges its membership changes and dropped removals into
        #: the last logged event.
        self._entries = [PendingEvent()]

    def warn(self, text: str) -> None:
        """Add a warning for the person or command that made the change, unless it is there already."""
        self.warnings += [] if text in self.warnings else [text]

    def touch(self, user: ProvisionedUser) -> TouchedUser:
        """Register a user whose row is about to change, so that their access is decided again afterwards.

        Call this before the change. The caller must have a row lock on the user, unless they are new.
        """
        self.watch(user)
        self._users.append(touched := TouchedUser(user))
        return touched

    def touch_members(
        self, directory: int, users: list[UserRow], group: ProvisionedGroup | None = None
    ) -> None:
        """Register users whose rights and site roles must be decided again, as after a membership change.

        With `group`, only the rights that it grants are considered. The caller must have row locks on the
        users.
        """
        if users:
            self._entries[-1].members.append(TouchedMembers(directory, users, group))

    def note_left_groups(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Record that users have left groups, as (user, group) primary keys, for the removal guard."""
        self._entries[-1].left_groups.update(pairs)

    def drop_removals(self, provider: IdentityProvider, **conditions: object) -> bool:
        """Delete the matching blocked removals, which the provider has now carried out or reversed.

        Return whether there were any. The next event that is logged lists them, so that undoing it can bring
        them back. During an undo, only blocked deletions of groups are deleted.
        """
        if not provider.has_blocked_removals:
            return False
        rows = BlockedRemoval.objects.filter(provider=provider, **conditions)
        rows = rows.filter(kind=BlockedRemoval.Kind.GROUP) if self.is_undo else rows
        dropped = rows.drop()
        self._entries[-1].dropped += dropped
        return bool(dropped)

    @property
    def has_unlogged_dropped_removals(self) -> bool:
        """Return whether this unit of work has deleted any blocked removals since it last logged an event."""
        return bool(self._entries[-1].dropped)

    def watch(self, row: Model) -> None:
        """Register a row whose change must be checked against the acting staff member's authority.

        Call this before changing the row. It does nothing outside a staff action.
        """
        if self.watcher:
            self.watcher.add(row)

    def note_delegated(self, rights: Iterable[int]) -> None:
        """Note that a staff action lets a provider grant these rights.

        The staff member's authority to allow that is checked afterwards. This does nothing outside a staff
        action.
        """
        if self.watcher:
            self.watcher.delegated_rights.update(rights)

    def watch_users(self, user_pks: Iterable[int]) -> None:
        """Register users whose changes must be checked against the acting staff member's authority."""
        if self.watcher:
            self.watcher.add_users(user_pks)

    def log(self, event: Event, subject: Model | None) -> None:
        """Queue an event for the activity log, and attach to it the changes collected since the last event.

        The event is saved once the users' access has been updated.
        """
        if isinstance(subject, RoleMapping) or (isinstance(subject, ProvisionedUser) and subject.live):
            self.watch(subject)  # Every staff action on a mapping or a live user must be checked.
        self._entries[-1].event, self._entries[-1].subject = event, subject
        self._entries.append(PendingEvent())

    def follow_invitation(self, user: ProvisionedUser) -> None:
        """Create or end a user's invitation to their tenant, according to whether they should now have one.

        `settle` does this for the users registered with `touch`. The caller must have a row lock on the user.
        """
        for each in hooks.invitations:
            each.follow(user, self.origin())

    def settle(self) -> Changes:
        """Update the access of all users changed so far, save the events, and return the changes to rights.

        This runs when the unit of work ends. A write calls it earlier only if the code that follows must see
        the updated accounts.
        """
        settlement = Settlement(self._users, self._entries, self.report, for_provider=self.for_provider)
        self._users, self._entries = [], [PendingEvent()]
        self.seats.count_changes(settlement.users.values())
        if not ambient.current().preview and (level := imposed_level()):
            _settle_after_commit(settlement, level)
        changes = settlement.run()
        for touched in settlement.users.values():
            if UserKind.INVITED in (touched.before.kind, touched.after.kind):
                self.follow_invitation(touched.user)
        self.failures += [error for touched in settlement.users.values() for error in touched.failures]
        if self.watcher:
            self.watcher.changes |= changes
        return changes


@contextmanager
def unit_of_work() -> Iterator[UnitOfWork]:
    """Yield the current unit of work, or begin one that updates the changed users' access when it ends.

    Use this as a context manager or a decorator, inside `atomically`, which retries a write that has lost a
    race.
    """
    outer = ambient.current()
    if outer.work:
        yield outer.work
        return
    work, connection = UnitOfWork(), get_connection()
    preview = outer.preview.branch() if outer.preview else None
    attempt = outer.attempt or ambient.Attempt(careful=True)  # Without `atomically`, there is no second run.
    with (
        nullcontext() if connection.in_atomic_block else read_committed(),
        ambient.entered(outer._replace(work=work, preview=preview, attempt=attempt)),
    ):
        yield work
        work.settle()
        work.report.send()
        work.seats.check()
    if outer.preview and preview:
        outer.preview.merge(preview)


def _settle_after_commit(settlement: Settlement, level: str) -> None:
    """Schedule the changed users' rights to be decided again after the site's own transaction commits.

    That transaction is not at READ COMMITTED, so the first decision may have read stale rows. A warning about
    this is logged.
    """
    user_pks: defaultdict[int, set[int]] = defaultdict(set)
    for pk, touched in settlement.users.items():
        user_pks[touched.user.provider.directory_id].add(pk)
    for members in (each for entry in settlement.entries for each in entry.members):
        user_pks[members.directory].update(row.pk for row in members.users)

    def settle() -> None:
        for directory, users in user_pks.items():
            for batch in batches(sorted(users)):
                atomically(partial(_decide_rights, directory, batch))

    if user_pks:
        logger.warning(
            "Access was changed inside the site's own transaction at %s, where the removal guard, the seat "
            "limit and the rule of the last owner can miss a concurrent change.",
            level,
        )
        transaction.on_commit(settle, using=database(), robust=True)


@unit_of_work()
def _decide_rights(directory: int, user_pks: list[int]) -> None:
    """Take row locks on these users of a directory, and decide and apply their rights again."""
    ProvisionedUser.objects.rows(user_pks, for_update=True)
    current_work().touch_members(directory, ProvisionedUser.objects.rows_in(directory, user_pks))


def current_work() -> UnitOfWork:
    """Return the unit of work that is under way, or raise RuntimeError if there is none."""
    if (work := ambient.current().work) is None:
        raise RuntimeError("Change users, groups and mappings inside unit_of_work().")
    return work
