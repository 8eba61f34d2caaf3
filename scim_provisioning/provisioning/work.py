"""The unit of work: a write changes facts and says whom it touches, and all that follows is done here.

    with unit_of_work() as work:
        work.touch(user)
        ...change the user, and save them...
        record(...)

On leaving, it decides the access of those users and applies it. From what differed it runs the guard,
completes the events and tells the adapter.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext

from django.db import transaction
from django.db.models import Model

from ..access.apply import apply_login, apply_rights
from ..access.changes import Changes
from ..access.control import Watch
from ..access.decide import Access, decide
from ..access.reports import Report
from ..access.rules import Rules
from ..adapter import get_adapter
from ..db import ambient
from ..db.bulk import insert_objects
from ..db.database import get_connection
from ..models import Directory, Event, ProvisionedGroup, ProvisionedUser, RoleMapping
from ..models.user_queries import UserRow
from ..models.user_rules import may_log_in
from . import guard
from .touched import Step, TouchedMembers, TouchedUser


class UnitOfWork:
    def __init__(self) -> None:
        self.report = Report()
        #: Set while staff's authority is to be judged.
        self.watcher: Watch | None = None
        self._users: list[TouchedUser] = []
        self._steps = [Step()]

    def touch(self, user: ProvisionedUser) -> None:
        """Have the access of a new or locked user decided again. Call it before changing them."""
        self.watch(user)
        self._users.append(TouchedUser(user))

    def touch_members(
        self, directory: int, users: list[UserRow], group: ProvisionedGroup | None = None
    ) -> None:
        """Have the rights and site roles of locked users decided again: all, or those that `group` gives."""
        if users:
            self._steps[-1].members.append(TouchedMembers(directory, users, group))

    def note_left_groups(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Note users who have left groups, for the guard."""
        self._steps[-1].left_groups.update(pairs)

    def watch(self, row: Model) -> None:
        """Have staff's authority judge what becomes of a row. Call it before changing the row."""
        if self.watcher:
            self.watcher.add(row)

    def watch_users(self, keys: Iterable[int]) -> None:
        if self.watcher:
            self.watcher.add_users(keys)

    def log(self, event: Event, subject: Model | None) -> None:
        """Take an event, which is saved with the changes of access that led up to it."""
        if isinstance(subject, ProvisionedUser | RoleMapping):
            self.watch(subject)  # So that no action on either goes unjudged.
        self._steps[-1].event, self._steps[-1].subject = event, subject
        self._steps.append(Step())

    def settle(self) -> Changes:
        """Carry out all that follows from the facts so far, and return what that did to rights.

        A write calls this itself only where its next step must see the accounts as they then are.
        """
        users, steps = self._take_users(), self._take_steps()
        about = {
            step.subject.pk: step for step in reversed(steps) if isinstance(step.subject, ProvisionedUser)
        }
        step_of = {key: about.get(key, steps[-1]) for key in users}
        self._settle_logins(users, steps, step_of)
        self._settle_rights(users, steps, step_of)
        guard.check_lost_rights(steps)
        for touched in users.values():
            self._note_for_adapter(touched, step_of[touched.user.pk])
        insert_objects([_completed(step.event, step.changes) for step in steps if step.event])
        changes = Changes()
        for step in steps:
            changes |= step.changes
        if self.watcher:
            self.watcher.changes |= changes
        return changes

    def _take_users(self) -> dict[int, TouchedUser]:
        """Return each user once, with their earliest facts and their latest object."""
        users: dict[int, TouchedUser] = {}
        for touched in self._users:
            users.setdefault(touched.user.pk, touched).user = touched.user
        self._users = []
        return users

    def _take_steps(self) -> list[Step]:
        """Return at least one step. What was touched after the last event belongs to that."""
        (*steps, rest), self._steps = self._steps, [Step()]
        if steps:
            steps[-1].members += rest.members
            steps[-1].left_groups |= rest.left_groups
        return steps or [rest]

    def _settle_logins(
        self, users: dict[int, TouchedUser], steps: list[Step], step_of: dict[int, Step]
    ) -> None:
        wanted: dict[int, Access] = {}
        for directory, own in _by_directory(users.values()).items():
            wanted |= decide(Rules(directory), [each.user.row() for each in own], within=set())
        for key, touched in users.items():
            if (
                touched.had_access
                and not wanted[key].may_log_in
                and touched.account
                and touched.account.is_active
            ):
                step_of[key].leavers += 1
        guard.check_removals(steps)  # First, since no rollback brings back a session in a cache.
        for key, touched in users.items():
            if account := touched.account:
                changed = apply_login(touched.user, account, wanted[key], had_access=touched.had_access)
                if changed or touched.has_same_account:
                    get_adapter().account_saved(account, touched.user, created=False)

    def _settle_rights(
        self, users: dict[int, TouchedUser], steps: list[Step], step_of: dict[int, Step]
    ) -> None:
        changed = _by_directory(each for each in users.values() if each.may_have_other_rights)
        keys = {*changed, *(members.directory for step in steps for members in step.members)}
        # A mapping or nesting that changed before this commits would not see what is granted here.
        directories = {key: Directory.objects.share_mappings(key) for key in sorted(keys)}
        rules = {key: Rules.of(directory) for key, directory in directories.items()}
        for key, own in changed.items():
            ended = (rules[key].granted_by_roles(each.user.provider_id, each.ended_roles) for each in own)
            changes = apply_rights(
                rules[key], [each.user.row() for each in own], at_stake=set().union(*ended)
            )
            for each in own:
                step_of[each.user.pk].changes |= changes.of(each.user.pk)
        for step in steps:
            for key, rows, group in step.members:
                rows = _as_they_are_now(key, rows, users)
                granted = rules[key].granted_by(group, {row.provider_id for row in rows}) if group else set()
                within = granted | rules[key].granted_by_apps() if group else None
                step.changes |= apply_rights(rules[key], rows, within=within, at_stake=granted)
                self.report.add_users(directories[key], (row.pk for row in rows))

    def _note_for_adapter(self, touched: TouchedUser, step: Step) -> None:
        user, before, after = touched.user, touched.before, touched.after
        if (account := touched.departed_account) is not None:
            self.report.add_departure(before.provider.directory, user.pk, account)
        # A provider is told of a failure, and retries. Meanwhile its leaver is on hold.
        is_retried = step.is_providers and before._replace(on_hold=after.on_hold) != after
        if not (may_log_in(after) or is_retried or touched.has_moved):
            self.report.add_leaver(after.provider.directory, user.pk)
        elif before != after:
            self.report.add_users(after.provider.directory, [user.pk])


def _by_directory(users: Iterable[TouchedUser]) -> dict[int, list[TouchedUser]]:
    found = defaultdict(list)
    for touched in users:
        found[touched.after.provider.directory_id].append(touched)
    return found


def _as_they_are_now(directory: int, rows: list[UserRow], users: dict[int, TouchedUser]) -> list[UserRow]:
    """Replace the rows of users who were changed after those were read."""
    return [
        users[row.pk].user.row() if row.pk in users else row
        for row in rows
        if row.pk not in users or users[row.pk].after.provider.directory_id == directory
    ]


def _completed(event: Event, changes: Changes) -> Event:
    event.notes = {**(event.notes or {}), **changes.notes()} or None
    if changes.kept and event.source != Event.Source.UNDO:
        event.review = Event.Review.KEPT
        event.reason = f"{event.reason} Somebody keeps by hand what this would have taken away.".strip()
    return event


@contextmanager
def unit_of_work() -> Iterator[UnitOfWork]:
    """Join the unit of work that is under way, or begin one and settle it on leaving. It also decorates.

    Begin it inside `atomically`, which runs a write again that has lost a race.
    """
    outer = ambient.current()
    if outer.work:
        yield outer.work
        return
    work, connection = UnitOfWork(), get_connection()
    preview = outer.preview.branch() if outer.preview else None
    with (
        nullcontext() if connection.in_atomic_block else transaction.atomic(using=connection.alias),
        ambient.entered(ambient.Ambient(work, preview)),
    ):
        yield work
        work.settle()
        work.report.send()
    if outer.preview and preview:
        outer.preview.merge(preview)


def current_work() -> UnitOfWork:
    if (work := ambient.current().work) is None:
        raise RuntimeError("Change users, groups and mappings inside unit_of_work().")
    return work
