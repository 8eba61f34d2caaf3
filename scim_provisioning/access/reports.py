"""Report changed access to `Adapter.access_changed` and to the subscribers of `access.changed`.

Just before a write commits, the access of each user that it touched is compared with what was last reported.
So the site is told once, and only about users whose access differs.
"""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from ..adapter import UserAccess, get_adapter
from ..db.database import batches, database
from ..db.transactions import is_retryable_conflict
from ..models import Directory, IdentityProvider, OwnerLoss, ProvisionedGroup, ProvisionedUser, ReportedAccess
from ..models.accounts import Account, AccountPk, accounts
from ..models.site_roles import LastReport, highest_role
from ..models.user_queries import UserRow
from ..models.user_rules import linked_account_id
from ..protocol.errors import raised_by_site
from .access_events import has_access_subscribers, queue_access_events
from .decide import Access, decide
from .given_roles import SiteRoleSnapshot, load_linked_accounts
from .owner_losses import record_owner_losses
from .rules import Rules
from .tenancy import roles_in, tenant_key

logger = logging.getLogger("scim_provisioning")


class _State(NamedTuple):
    """A user, paired with the access that they should have now."""

    user: UserRow
    access: Access

    @property
    def digest(self) -> str:
        """Return a hash of the user's account id and access, to detect changes since the site was told.

        The hash is stored, so its form must not change.
        """
        user, access = self
        state = (
            str(user.account_id) if user.member_account_id is None else f"member {user.member_account_id}",
            bool(user.live),
            access.may_log_in,
            tuple(access.site_roles),
            access.groups,
        )
        return hashlib.sha256(repr(state).encode()).hexdigest()[:32]

    @property
    def may_log_in(self) -> bool:
        return bool(self.user.live) and self.access.may_log_in

    def as_reported(self, site_role: str | None) -> LastReport:
        """Return the record to save once `Adapter.access_changed` has been told of this user's access.

        `site_role` is the role that the site's tables give the user after that call.
        """
        mapped = (role for role, sources in self.access.site_roles.items() if sources[0].is_mapped)
        return LastReport(self.user.pk, self.digest, self.may_log_in, next(mapped, ""), site_role)


class _Departure(NamedTuple):
    """What to tell the adapter and subscribers about an account that was unlinked from its user."""

    provider_id: int
    was_managed: bool
    #: The roles with which the account stays in the tenant, or None if it leaves the tenant too.
    kept_roles: tuple[str, ...] | None = None


def has_access_listeners(directory: Directory) -> bool:
    """Return whether the adapter or a subscriber is told of changes to access in the directory."""
    return has_access_subscribers() or get_adapter().follows_access(directory)


class Report:
    """Collects changes of access during a write, then sends them to `Adapter.access_changed` and subscribers.

    It covers users whose access may have changed, and accounts that were unlinked from their provisioned
    users.
    """

    def __init__(self) -> None:
        self._users: dict[int, set[int]] = defaultdict(set)
        self._leavers: dict[int, set[int]] = defaultdict(set)
        self._departures: dict[int, dict[AccountPk, _Departure]] = defaultdict(dict)

    def add_users(self, directory: Directory, user_pks: Iterable[int]) -> None:
        """Queue users to be reported to `Adapter.access_changed` and subscribers if their access has changed.

        If the adapter then raises an error, the whole write is rolled back. The caller has row locks on the
        users.
        """
        if has_access_listeners(directory):
            self._users[directory.pk].update(user_pks)

    def add_leaver(self, directory: Directory, pk: int) -> None:
        """Queue a deactivated or deleted user to be reported to `Adapter.access_changed` and subscribers.

        Their removal stands even if the adapter then raises an error. The caller has a row lock on the user.
        """
        if has_access_listeners(directory):
            self._leavers[directory.pk].add(pk)

    def repeat(self, directory: Directory, user_pks: Collection[int]) -> None:
        """Queue users to be reported to `Adapter.access_changed` and subscribers, even with unchanged access.

        The caller has row locks on the users.
        """
        ReportedAccess.objects.mark_unreported(user_pks)
        self.add_users(directory, user_pks)

    def add_departure(
        self, provider: IdentityProvider, user: int, account: AccountPk, *, was_managed: bool
    ) -> None:
        """Queue a notice to the adapter and subscribers that an account has left the directory.

        This is for an account that has been unlinked from this provisioned user. The record of the user's
        last reported access is deleted, and an `OwnerLoss` is created if they had the tenant's highest role.
        """
        if has_access_listeners(provider.directory):
            last = ReportedAccess.objects.by_user([user]).get(user) if highest_role() else None
            if last and last.role == highest_role():
                OwnerLoss.objects.create(provider=provider)
            ReportedAccess.objects.forget([user])
            self._departures[provider.directory_id].setdefault(account, _Departure(provider.pk, was_managed))

    def add_remaining_member(self, provider: IdentityProvider, account: AccountPk, role: str) -> None:
        """Queue a notice to the adapter and subscribers that an account stays in the tenant, with this role.

        This is for an account that has been unlinked from its provisioned user.
        """
        if has_access_listeners(provider.directory):
            roles = (role,) if role else ()
            self._departures[provider.directory_id][account] = _Departure(provider.pk, False, roles)

    def send(self) -> None:
        """Report the collected changes of access to the adapter and subscribers, one directory at a time."""
        for pk in sorted({*self._users, *self._leavers, *self._departures}):
            directory, departures = Directory.objects.get(pk=pk), self._departures[pk]
            _report_departures(directory, departures)
            for batch in batches(sorted(self._users[pk])):
                _report_changes(directory, batch, departures)
            for batch in batches(sorted(self._leavers[pk] - self._users[pk])):
                _report_leavers(directory, batch)


def _report_leavers(directory: Directory, user_pks: list[int]) -> None:
    """Report deactivated or deleted users to `Adapter.access_changed` and subscribers, logging any error.

    An error in the adapter does not undo the removal. If it fails on the batch, each user is retried alone.
    `scim_verify` names the users who stay unreported.
    """
    try:
        with transaction.atomic(using=database()):
            _report_changes(directory, user_pks)
    except Exception as error:
        if is_retryable_conflict(error):
            raise
        if len(user_pks) == 1:
            logger.exception("Adapter.access_changed failed for a removed user. The removal still stands.")
            _report_without_adapter(directory, user_pks)
        for pk in user_pks if len(user_pks) > 1 else ():
            _report_leavers(directory, [pk])


def _report_without_adapter(directory: Directory, user_pks: list[int]) -> None:
    """Queue `access.changed` events for these users after `Adapter.access_changed` has raised an error.

    Any loss of the tenant's highest role is still recorded. If there are subscribers, the users are marked to
    be reported again whatever their next state is.
    """
    users, reports = _reportable_users(directory, user_pks), ReportedAccess.objects.by_user(user_pks)
    changed = _changed_states(directory, users, reports)
    record_owner_losses(changed, reports, None)
    if has_access_subscribers():
        queue_access_events(_to_user_access(directory, changed, load_linked_accounts(users)))
        ReportedAccess.objects.mark_unreported(user_pks)


def _report_departures(directory: Directory, departures: Mapping[AccountPk, _Departure]) -> None:
    """Tell the adapter and subscribers about accounts that were unlinked from their provisioned users.

    An account is skipped if another user of the same directory is now linked to it.
    """
    for batch in batches(departures):
        # An account that went straight to another user of the directory is reported with that user.
        users, states = ProvisionedUser.objects.occupying(directory.pk, batch), []
        is_taken = Exists(users.filter(Q(account=OuterRef("pk")) | Q(member_account=OuterRef("pk"))))
        for account in accounts().filter(~is_taken, pk__in=batch):
            provider, was_managed, roles = departures[account.pk]
            stays = roles is not None
            access = UserAccess(account, directory, stays, stays, roles or (), is_managed=was_managed)
            states.append((provider, access))
        _send_states(directory, states)


def _reportable_users(directory: Directory, user_pks: list[int]) -> list[UserRow]:
    """Load those of these users whose access can be reported to the adapter and subscribers.

    That leaves out users with no account, and deleted members whose account is now linked to another user.
    """
    users = ProvisionedUser.objects.rows_in(directory.pk, user_pks)
    former = [
        user.member_account_id for user in users if not user.live and user.member_account_id is not None
    ]
    later = (
        ProvisionedUser.objects.occupying(directory.pk, former).only("account", "member_account")
        if former
        else ()
    )
    taken = {user.linked_account_id for user in later}
    return [user for user in users if user.live or user.member_account_id not in taken]


def _changed_states(
    directory: Directory, users: list[UserRow], reports: Mapping[int, LastReport]
) -> list[_State]:
    """Compute these users' access, and return it for each whose access changed since the site was told."""
    wanted = decide(Rules.of(directory), users, within=set(), site_roles=True)
    states = (_State(user, wanted[user.pk]) for user in users)
    return [
        state
        for state in states
        if state.user.pk not in reports or reports[state.user.pk].digest != state.digest
    ]


def _report_changes(directory: Directory, user_pks: list[int], departed: Collection[AccountPk] = ()) -> None:
    """Tell the adapter and subscribers about those users whose access has changed, and record what was sent.

    Tenant roles that the site itself has assigned are saved first. The site's role for an account in
    `departed` is ignored, because it belonged to the account's previous user.
    """
    reports, users = ReportedAccess.objects.by_user(user_pks), _reportable_users(directory, user_pks)
    tenant, snapshot = tenant_key(directory), None
    if tenant is not None:
        snapshot = SiteRoleSnapshot(tenant, users, reports, ignoring=departed)
        users = snapshot.store_given_roles()
        reports = reports | {pk: reports[pk]._replace(digest="") for pk in snapshot.readmitted()}
    if not (changed := _changed_states(directory, users, reports)):
        return
    record_owner_losses(changed, reports, snapshot)
    linked_accounts = (
        snapshot.accounts if snapshot else load_linked_accounts([state.user for state in changed])
    )
    own = {state.user.pk: linked_accounts[linked_account_id(state.user)] for state in changed}
    _send_states(directory, _to_user_access(directory, changed, linked_accounts))
    stored = {} if tenant is None else roles_in(tenant, own.values())
    ReportedAccess.objects.forget([pk for pk in own if pk in reports])
    ReportedAccess.objects.record(
        [
            state.as_reported(None if tenant is None else stored.get(own[state.user.pk].pk, ""))
            for state in changed
        ]
    )


def _to_user_access(
    directory: Directory, states: list[_State], linked_accounts: Mapping[AccountPk | None, Account]
) -> list[tuple[int, UserAccess]]:
    """Convert users' computed access to (provider's primary key, `UserAccess`) pairs, for reporting."""
    groups = ProvisionedGroup.objects.defer("search").in_bulk(
        {pk for state in states for pk in state.access.groups}
    )
    return [
        (
            state.user.provider_id,
            UserAccess(
                linked_accounts[linked_account_id(state.user)],
                directory,
                is_member=bool(state.user.live),
                may_log_in=state.may_log_in,
                roles=tuple(state.access.site_roles),
                groups=tuple(groups[pk] for pk in state.access.groups),
                is_managed=state.user.account_id is not None,
            ),
        )
        for state in states
    ]


def _send_states(directory: Directory, states: list[tuple[int, UserAccess]]) -> None:
    """Pass access states to `Adapter.access_changed`, and queue them as events for subscribers."""
    if states and get_adapter().follows_access(directory):
        with raised_by_site():
            get_adapter().access_changed([state for _provider, state in states])
    queue_access_events(states)


def unreported(directory: Directory, user_pks: list[int]) -> set[int]:
    """Return the primary keys of those users whose access has changed since the site was last told of it."""
    if not has_access_listeners(directory):
        return set()
    users, reports = _reportable_users(directory, user_pks), ReportedAccess.objects.by_user(user_pks)
    return {state.user.pk for state in _changed_states(directory, users, reports)}
