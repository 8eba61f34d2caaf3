"""Tell `Adapter.access_changed` the wanted state of each user whose access a write has changed.

Just before the write commits, the state of each user that it touched is compared with the last that was
reported. So the site hears once, and only of what differs.
"""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from django.db import transaction

from ..adapter import UserAccess, get_adapter
from ..db.database import batches, database
from ..db.transactions import lost_race
from ..models import Directory, ProvisionedGroup, ProvisionedUser, ReportedAccess
from ..models.accounts import AccountKey, accounts
from ..models.user_queries import UserRow
from .decide import Access, decide
from .rules import Rules

logger = logging.getLogger("scim_provisioning")


class _State(NamedTuple):
    user: UserRow
    access: Access

    @property
    def digest(self) -> str:
        """It is stored, so its form must not change."""
        user, access = self
        state = (
            str(user.account_id),
            bool(user.live),
            access.may_log_in,
            tuple(access.site_roles),
            access.groups,
        )
        return hashlib.sha256(repr(state).encode()).hexdigest()[:32]


class Report:
    """What one unit of work has to tell, by the key of each directory."""

    def __init__(self) -> None:
        self._users: dict[int, set[int]] = defaultdict(set)
        self._leavers: dict[int, set[int]] = defaultdict(set)
        self._departures: dict[int, set[AccountKey]] = defaultdict(set)

    def add_users(self, directory: Directory, keys: Iterable[int]) -> None:
        """Note locked users. If the adapter fails on one, the write is taken back."""
        if get_adapter().follows_access(directory):
            self._users[directory.pk].update(keys)

    def add_leaver(self, directory: Directory, key: int) -> None:
        """Note a locked user who must stay out although the adapter fails."""
        if get_adapter().follows_access(directory):
            self._leavers[directory.pk].add(key)

    def add_departure(self, directory: Directory, user: int, account: AccountKey) -> None:
        """Note that the account is no longer that of this user of the directory."""
        if get_adapter().follows_access(directory):
            ReportedAccess.objects.forget([user])
            self._departures[directory.pk].add(account)

    def send(self) -> None:
        for key, gone in sorted(self._departures.items()):
            _report_departures(Directory.objects.get(pk=key), gone)
        for key in sorted({*self._users, *self._leavers}):
            directory = Directory.objects.get(pk=key)
            for batch in batches(sorted(self._users[key])):
                _report_changes(directory, batch)
            for batch in batches(sorted(self._leavers[key] - self._users[key])):
                _report_leavers(directory, batch)


def _report_leavers(directory: Directory, keys: list[int]) -> None:
    """Report users, and each alone if the adapter fails. `scim_verify` names those who go unreported."""
    try:
        with transaction.atomic(using=database()):
            _report_changes(directory, keys)
    except Exception as error:
        if lost_race(error):
            raise
        if len(keys) == 1:
            logger.exception("Adapter.access_changed failed for a leaver, who is kept out all the same.")
        for key in keys if len(keys) > 1 else ():
            _report_leavers(directory, [key])


def _report_departures(directory: Directory, keys: set[AccountKey]) -> None:
    for batch in batches(keys):
        # One that went straight to another user of the directory is reported with that user.
        gone = accounts().filter(pk__in=batch).exclude(scim_identity__provider__directory=directory)
        if states := [UserAccess(account, directory) for account in gone]:
            get_adapter().access_changed(states)


def _changed_states(directory: Directory, keys: list[int], reported: dict[int, str]) -> list[_State]:
    users = ProvisionedUser.objects.rows_in(directory.pk, keys)
    wanted = decide(Rules.of(directory), users, within=set(), site_roles=True)
    states = (_State(user, wanted[user.pk]) for user in users)
    return [state for state in states if reported.get(state.user.pk) != state.digest]


def _report_changes(directory: Directory, keys: list[int]) -> None:
    reported = ReportedAccess.objects.digests(keys)
    if not (changed := _changed_states(directory, keys, reported)):
        return
    holders = accounts().in_bulk([user.account_id for user, _access in changed])
    groups = ProvisionedGroup.objects.defer("search").in_bulk(
        {key for _user, access in changed for key in access.groups}
    )
    get_adapter().access_changed(
        [
            UserAccess(
                holders[user.account_id],
                directory,
                is_member=bool(user.live),
                may_log_in=bool(user.live) and access.may_log_in,
                roles=tuple(access.site_roles),
                groups=tuple(groups[key] for key in access.groups),
            )
            for user, access in changed
        ]
    )
    ReportedAccess.objects.forget([user.pk for user, _access in changed if user.pk in reported])
    ReportedAccess.objects.record({state.user.pk: state.digest for state in changed})


def unreported(directory: Directory, keys: list[int]) -> set[int]:
    """Return those of the users whose state is not the last that the site heard."""
    if not get_adapter().follows_access(directory):
        return set()
    return {state.user.pk for state in _changed_states(directory, keys, ReportedAccess.objects.digests(keys))}
