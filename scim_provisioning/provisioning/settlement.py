"""Apply the consequences of a write: decide and apply access, run the guard, and save the events."""

from collections import defaultdict
from collections.abc import Iterable

from ..access.apply import apply_login, apply_rights
from ..access.changes import Changes
from ..access.decide import Access, decide
from ..access.given_roles import site_role_snapshots
from ..access.reports import Report
from ..access.rules import Rules
from ..access.tenancy import tenant_key
from ..adapter import get_adapter
from ..db.bulk import insert_objects
from ..db.transactions import ignoring_site_errors
from ..models import Directory, Event, ProvisionedUser
from ..models.user_queries import UserRow
from ..models.user_rules import UserKind, may_log_in
from ..protocol.errors import raised_by_site
from . import guard
from .failures import build_failure_event, take_failures
from .touched import PendingEvent, TouchedMembers, TouchedUser


class Settlement:
    """The last stage of a write, which updates the changed users' access and saves the events."""

    def __init__(
        self, users: list[TouchedUser], entries: list[PendingEvent], report: Report, *, for_provider: bool
    ) -> None:
        """Collect the users that a write changed, merging repeats of the same user, and its unsaved events.

        The last of `entries` collects the changes made after the last event was logged. Its membership
        changes and dropped blocked removals are merged into that event, if any event was logged.
        """
        *logged, rest = entries
        if logged:
            logged[-1].members += rest.members
            logged[-1].left_groups |= rest.left_groups
            logged[-1].dropped += rest.dropped
        self.entries, self.report = logged or [rest], report
        self.by_provider = for_provider or any(entry.is_by_provider for entry in logged)
        #: The touched users by primary key, each with their earliest state and their latest model instance.
        self.users: dict[int, TouchedUser] = {}
        for touched in users:
            first = self.users.setdefault(touched.user.pk, touched)
            first.user, first.unsaved_fields = touched.user, touched.unsaved_fields
            first.failures = list(dict.fromkeys([*first.failures, *touched.failures]))
        self._first_entry_by_user = {
            entry.subject.pk: entry
            for entry in reversed(logged)
            if isinstance(entry.subject, ProvisionedUser)
        }

    def run(self) -> Changes:
        """Enable or disable the changed users' accounts, update their rights, and save the events.

        Return all the changes to rights. Raise `RemovalsBlocked` if the write takes a provider past its
        limit on removals.
        """
        self._apply_logins()
        self._apply_rights()
        guard.check_lost_rights(self.entries)
        for touched in self.users.values():
            self._add_to_report(touched)
        events = [_complete_event(entry.event, entry) for entry in self.entries if entry.event]
        events += [
            build_failure_event(each.failures, each.user) for each in self.users.values() if each.failures
        ]
        insert_objects(events)
        changes = Changes()
        for entry in self.entries:
            changes |= entry.changes
        return changes

    def _entry_of(self, touched: TouchedUser) -> PendingEvent:
        """Return the unsaved event under which to log the changes to a user's access.

        That is the write's first event about the user or, if there is none, its last event.
        """
        return self._first_entry_by_user.get(touched.user.pk, self.entries[-1])

    def _apply_logins(self) -> None:
        """Enable or disable each changed user's account, according to whether they may now log in.

        First raise `RemovalsBlocked` if those who lose access would take a provider past its limit on
        removals.
        """
        wanted: dict[int, Access] = {}
        for directory, own in _by_directory(self.users.values()).items():
            wanted |= decide(Rules(directory), [each.user.row() for each in own], within=set())
        for pk, touched in self.users.items():
            if touched.had_access and not wanted[pk].may_log_in and touched.has_enabled_account:
                self._entry_of(touched).leavers += 1
        # The guard runs before any session is ended, since a rollback cannot restore a session in a cache.
        guard.check_removals(self.entries)
        for pk, touched in self.users.items():
            if account := touched.account:
                if account.is_active and not wanted[pk].may_log_in and not touched.has_moved:
                    _store_given_role(touched.user)
                changed = apply_login(
                    touched.user,
                    account,
                    wanted[pk],
                    had_access=touched.had_access,
                    unsaved=touched.unsaved_fields,
                )
                if changed or touched.has_same_account:
                    is_leaver = not wanted[pk].may_log_in and (changed or touched.had_access)
                    with ignoring_site_errors() if is_leaver else raised_by_site():
                        get_adapter().account_saved(account, touched.user, created=False)
            touched.failures += take_failures()

    def _apply_rights(self) -> None:
        """Grant and revoke the rights of users whose rows or memberships changed, one directory at a time."""
        users = _by_directory(each for each in self.users.values() if each.may_have_other_rights)
        members = defaultdict(list)
        for entry in self.entries:
            for touched in entry.members:
                members[touched.directory].append((entry, touched))
        for directory_pk in sorted({*users, *members}):
            # Without this row lock, a concurrent change to a mapping or nesting would miss these grants.
            directory = Directory.objects.take_shared_row_lock(directory_pk)
            rules = Rules.of(directory)
            self._apply_rights_of_users(rules, users[directory_pk])
            self._apply_rights_of_members(rules, members[directory_pk])
            self.report.add_users(
                directory, (row.pk for _entry, each in members[directory_pk] for row in each.users)
            )

    def _apply_rights_of_users(self, rules: Rules, users: list[TouchedUser]) -> None:
        """Grant and revoke the rights of users whose own rows changed, and note that in their events."""
        ended = (rules.granted_by_roles(each.user.provider_id, each.ended_roles) for each in users)
        rows = [each.user.row() for each in users]
        changes = apply_rights(rules, rows, at_stake=set().union(*ended), by_provider=self.by_provider)
        for touched in users:
            entry, pk = self._entry_of(touched), touched.user.pk
            entry.changes |= changes.of(pk)
            entry.ended_roles |= {(pk, role) for role in touched.ended_roles if touched.before.live}

    def _apply_rights_of_members(
        self, rules: Rules, members: list[tuple[PendingEvent, TouchedMembers]]
    ) -> None:
        """Grant and revoke the rights of users whose memberships changed, and note that in the events."""
        granted = [
            rules.granted_by(each.group, {row.provider_id for row in each.users}) if each.group else set()
            for _entry, each in members
        ]
        # All the groups' rights are considered together, since one change may alter what another group gives.
        only_groups = members and all(each.group for _entry, each in members)
        within = rules.granted_by_apps().union(*granted) if only_groups else None
        for (entry, touched), at_stake in zip(members, granted, strict=True):
            entry.changes |= apply_rights(
                rules,
                self._current_rows(touched),
                within=within,
                at_stake=at_stake,
                by_provider=self.by_provider,
            )

    def _current_rows(self, members: TouchedMembers) -> list[UserRow]:
        """Return up-to-date `UserRow`s for the users whose memberships changed.

        The rows include any later changes by the same write. Users whom it moved to another directory are
        left out.
        """
        users = self.users
        return [
            users[row.pk].user.row() if row.pk in users else row
            for row in members.users
            if row.pk not in users or users[row.pk].after.provider.directory_id == members.directory
        ]

    def _add_to_report(self, touched: TouchedUser) -> None:
        """Queue a changed user to be reported to `Adapter.access_changed`, if their access may be affected.

        If their account or directory has changed, also queue that the old account has left the old directory.
        """
        user, before, after = touched.user, touched.before, touched.after
        if (account := touched.departed_account) is not None:
            was_managed = before.kind == UserKind.MANAGED
            self.report.add_departure(before.provider, user.pk, account, was_managed=was_managed)
        # If the adapter fails on a provider's own change, the provider gets the error and retries.
        # Meanwhile the leaver is on hold.
        is_retried = (
            self._entry_of(touched).is_by_provider
            and before._replace(on_hold=after.on_hold, let_in_until=after.let_in_until) != after
        )
        if not (may_log_in(after) or is_retried or touched.has_moved):
            self.report.add_leaver(after.provider.directory, user.pk)
        elif before != after:
            self.report.add_users(after.provider.directory, [user.pk])


def _store_given_role(user: ProvisionedUser) -> None:
    """Save on a user the role in the tenant that the site itself gave them, before their account is disabled.

    The site may drop or hide the role of a disabled account, and it is needed if the user comes back.
    """
    if tenant_key(user.provider.directory) is not None:
        with ignoring_site_errors():
            for places in site_role_snapshots(user.provider.directory, [user.pk]):
                [row] = places.store_given_roles()
                user.given_role = row.given_role


def _by_directory(users: Iterable[TouchedUser]) -> dict[int, list[TouchedUser]]:
    """Return the changed users grouped by the primary key of the directory that they are now in."""
    found = defaultdict(list)
    for touched in users:
        found[touched.after.provider.directory_id].append(touched)
    return found


def _complete_event(event: Event, entry: PendingEvent) -> Event:
    """Add to an event's notes the rights that it changed and the blocked removals that it ended.

    Return the event. If a user keeps a right because it was also given by hand, the event goes to the review
    queue, unless it is part of an undo.
    """
    changes, dropped = entry.changes, {"dropped": entry.dropped} if entry.dropped else {}
    event.notes = {**(event.notes or {}), **changes.notes(), **dropped} or None
    if changes.kept and event.source != Event.Source.UNDO:
        event.review = Event.Review.KEPT
        event.reason = (
            f"{event.reason} A user still has a right that this change would have removed, because staff "
            "also gave it by hand."
        ).strip()
    return event
