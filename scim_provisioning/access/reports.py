"""Tell `Adapter.access_changed` the wanted state of each user whose access a write has changed.

Whatever reconciles a user notes them here. Just before the write commits, the state of each is compared with
the last that was reported, so the site hears once, and only of what differs.
"""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Collection

from django.db import OperationalError, transaction

from ..adapter import UserAccess, get_adapter
from ..db.database import batches, database
from ..db.transactions import last_step
from ..models import Directory, ProvisionedGroup, ProvisionedUser, ReportedAccess
from ..models.accounts import AccountKey, accounts
from ..models.user_queries import UserRow
from ..models.user_rules import may_log_in
from .site_roles import RoleFacts, RoleRules

logger = logging.getLogger("scim_provisioning")


class _Wanted:
    """A user's state, before its rows are loaded."""

    def __init__(self, user: UserRow, facts: RoleFacts, rules: RoleRules) -> None:
        self.user = user
        self.roles = tuple(rules.roles(facts, user.pk)) if user.live else ()
        self.groups = sorted({place.group_id for place in facts.places.get(user.pk, ())})
        state = (
            str(user.account_id),
            bool(user.live),
            may_log_in(user),
            self.roles,
            self.groups,
        )
        self.digest = hashlib.sha256(repr(state).encode()).hexdigest()[:32]


def _wanted(directory: Directory, keys: list[int]) -> list[_Wanted]:
    users = ProvisionedUser.objects.rows_in(directory.pk, keys)
    facts = RoleFacts(directory, [user.pk for user in users if user.live], all_groups=True)
    rules = RoleRules(facts.mappings)
    return [_Wanted(user, facts, rules) for user in users]


class _Report:
    """What one write has to tell."""

    def __init__(self) -> None:
        self.users: dict[int, set[int]] = defaultdict(set)
        self.departures: dict[int, set[AccountKey]] = defaultdict(set)
        #: Those of the users who stay out although the hook fails.
        self.leavers: set[int] = set()

    def __call__(self) -> None:
        for key, gone in sorted(self.departures.items()):
            _report_departures(Directory.objects.get(pk=key), gone)
        for key, touched in sorted(self.users.items()):
            directory = Directory.objects.get(pk=key)
            for batch in batches(sorted(touched - self.leavers)):
                _report_changes(directory, batch)
            for batch in batches(sorted(touched & self.leavers)):
                _report_leavers(directory, batch)


def _report_leavers(directory: Directory, keys: list[int]) -> None:
    """If the hook fails, try each alone. `scim_verify` names those whom it has not heard of."""
    try:
        with transaction.atomic(using=database()):
            _report_changes(directory, keys)
    except OperationalError:  # Perhaps a lost race, which the caller runs again.
        raise
    except Exception:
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


def _report_changes(directory: Directory, keys: list[int]) -> None:
    known = ReportedAccess.objects.digests(keys)
    changed = [each for each in _wanted(directory, keys) if known.get(each.user.pk) != each.digest]
    if not changed:
        return
    holders = accounts().in_bulk([each.user.account_id for each in changed])
    groups = ProvisionedGroup.objects.defer("search").in_bulk(
        {key for each in changed for key in each.groups}
    )
    get_adapter().access_changed(
        [
            UserAccess(
                holders[each.user.account_id],
                directory,
                is_member=bool(each.user.live),
                may_log_in=may_log_in(each.user),
                roles=each.roles,
                groups=tuple(groups[key] for key in each.groups),
            )
            for each in changed
        ]
    )
    ReportedAccess.objects.forget([each.user.pk for each in changed if each.user.pk in known])
    ReportedAccess.objects.record({each.user.pk: each.digest for each in changed})


def note_users(directory: Directory, keys: Collection[int], *, regardless: bool = False) -> None:
    """The access of these locked users may have changed. With `regardless`, no failure takes that back."""
    if keys and get_adapter().follows_access(directory):
        with last_step(_Report) as report:
            report.users[directory.pk].update(keys)
            report.leavers.update(keys if regardless else ())


def note_departure(directory: Directory, user: ProvisionedUser, account: AccountKey | None) -> None:
    """The account is no longer that of this user of the directory."""
    if account is not None and get_adapter().follows_access(directory):
        ReportedAccess.objects.forget([user.pk])
        with last_step(_Report) as report:
            report.departures[directory.pk].add(account)
            report.users[directory.pk].discard(user.pk)


def unreported(directory: Directory, keys: list[int]) -> set[int]:
    """Those whose state is not the last that the site heard."""
    if not get_adapter().follows_access(directory):
        return set()
    known = ReportedAccess.objects.digests(keys)
    return {each.user.pk for each in _wanted(directory, keys) if known.get(each.user.pk) != each.digest}


def replay(directory: Directory, keys: list[int]) -> None:
    """Report these users whether or not anything has changed."""
    ProvisionedUser.objects.rows(keys, lock=True)
    ReportedAccess.objects.forget(keys)
    note_users(directory, keys)
