"""Find out how a write changed who controls an account or a right, by comparing rows before and after.

`as_staff` uses the result to check that the staff member was allowed to make the change. Where the comparison
cannot tell, it reports a change, which errs towards a refusal.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from django.contrib.auth.models import Group
from django.db.models import Model

from ..db.database import batches
from ..models import FormerAccount, IdentityProvider, ProvisionedGroup, ProvisionedUser, RoleMapping
from ..models.accounts import Account, AccountPk, accounts, field_values
from ..models.grant import STAFF
from .changes import Changes, users_in
from .preview import with_previewed_changes
from .rules import Rules


@dataclass
class Control:
    """The accounts, rights and providers that a staff action affected, used to check that it was allowed."""

    #: The accounts that were acted on in any way, including `admitted` and `exempt_from_removal`.
    affected: set[AccountPk] = field(default_factory=set)
    #: Accounts that can log in again, and accounts that came under a provider's control, or back under it.
    admitted: set[AccountPk] = field(default_factory=set)
    #: Accounts that their provider can no longer change, or for which its removal was not carried out.
    exempt_from_removal: set[AccountPk] = field(default_factory=set)
    #: Members' accounts that joined a tenant, or were kept in it despite a removal.
    joined: set[AccountPk] = field(default_factory=set)
    #: Rights that a provider can now grant.
    delegated_rights: set[int] = field(default_factory=set)
    #: Providers that got a credential, other options or another way to sign on.
    reconfigured_providers: list[IdentityProvider] = field(default_factory=list)


class _UserState(NamedTuple):
    """A snapshot of the fields of a provisioned user that decide who controls their account."""

    account_id: AccountPk | None
    member_account_id: AccountPk | None
    provider_id: int
    live: bool | None
    active: bool
    on_hold: bool
    locked_at: datetime | None
    lock_reason: str
    version: int
    let_in_until: datetime | None


class _AccountState(NamedTuple):
    """A snapshot of an account: whether it is enabled, and the values of its fields."""

    is_active: bool
    values: tuple[object, ...]


class ChangeWatcher:
    """Finds which accounts, rights and providers a staff action affects, for its permission check.

    It takes snapshots of rows before the action changes them, and compares them with the rows afterwards.
    """

    def __init__(self) -> None:
        #: What the write has done to rights so far.
        self.changes = Changes()
        self.delegated_rights: set[int] = set()
        self._users: dict[int, _UserState] = {}
        self._accounts: dict[AccountPk, _AccountState] = {}
        self._groups: dict[int, ProvisionedGroup] = {}
        self._providers: dict[int, tuple[bool, object]] = {}
        #: Rows that are checked only in their final state: new rows, mappings, accounts and Django groups.
        self._others: list[Model] = []

    def add(self, row: Model) -> None:
        """Register a row that a staff action is about to change, so that its effect can be checked later.

        An existing user, group or provider has a snapshot taken, and a repeat keeps the earlier snapshot. Any
        other row is checked only in its final state.
        """
        if isinstance(row, ProvisionedUser) and row.pk:
            self.add_users([row.pk])
        elif isinstance(row, ProvisionedGroup) and row.pk:
            self._groups.setdefault(
                row.pk, ProvisionedGroup.objects.only("live", "auth_group").get(pk=row.pk)
            )
        elif isinstance(row, IdentityProvider):
            self._providers.setdefault(row.pk, _provider_state(row.pk))
        else:
            self._others.append(row)

    def add_users(self, pks: Iterable[int]) -> None:
        """Take row locks on users that a staff action will change, and snapshot them for a later comparison.

        Their present and former accounts are included in the snapshot.
        """
        for batch in batches(sorted(set(pks) - self._users.keys())):
            self._users |= (users := _user_states(batch))
            former = FormerAccount.objects.filter(user__in=batch).values_list("account_id", flat=True)
            own = {user.account_id for user in users.values() if user.account_id is not None}
            self._accounts |= _account_states({*own, *former} - self._accounts.keys())

    def compare(self) -> Control:
        """Compare the rows with their snapshots, and return what a staff action affected, as a `Control`."""
        control = Control(delegated_rights=set(self.delegated_rights))
        accounts_now = _account_states(self._accounts)
        for pk, now in accounts_now.items():
            if now != self._accounts[pk]:
                control.affected.add(pk)
            if now.is_active and not self._accounts[pk].is_active:
                control.admitted.add(pk)
        users_now, losers = _user_states(self._users), users_in(self.changes.lost)
        for pk, before in self._users.items():
            after, account = users_now.get(pk), before.account_id
            if after and after.account_id is not None and _provider_gained_control(before, after):
                control.admitted.add(after.account_id)
            if after and (
                _provider_gained_control(before, after)
                or _is_exempted_from_removal(before, after, lost_rights=False)
            ):
                control.joined |= _pk_set(after.member_account_id)
            if account is None or account not in accounts_now:
                continue
            if after is None or after.account_id != account:
                control.affected.add(account)
                if accounts_now[account].is_active:
                    control.exempt_from_removal.add(account)
            elif _is_exempted_from_removal(before, after, lost_rights=pk in losers):
                control.exempt_from_removal.add(account)
            elif after.version == before.version and (after != before or pk in losers):
                control.affected.add(account)  # Staff changed it; the provider's data did not change.
        for group in ProvisionedGroup.objects.filter(pk__in=self._groups):
            control.delegated_rights |= _newly_delegated_rights(self._groups[group.pk], group)
        for provider in IdentityProvider.objects.filter(pk__in=self._providers):
            was_enabled, settings = self._providers[provider.pk]
            is_only_paused = was_enabled and _provider_state(provider.pk) == (False, settings)
            control.reconfigured_providers += [] if is_only_paused else [provider]
        for row in self._others:
            _add_final_state(control, row)
        control.affected |= control.admitted | control.exempt_from_removal
        return control


def _pk_set(account: AccountPk | None) -> set[AccountPk]:
    """Return a set of just this account's primary key, or an empty set for None."""
    return set() if account is None else {account}


def _user_states(pks: Collection[int]) -> dict[int, _UserState]:
    """Take row locks on these users, and return a snapshot of each by primary key."""
    users = ProvisionedUser.objects.select_for_update().order_by("pk").values_list("pk", *_UserState._fields)
    return {row[0]: _UserState._make(row[1:]) for batch in batches(pks) for row in users.filter(pk__in=batch)}


def _account_states(pks: Collection[AccountPk]) -> dict[AccountPk, _AccountState]:
    """Return a snapshot of each account's field values by primary key, including a preview's changes."""
    return {
        account.pk: _AccountState(bool(account.is_active), tuple(field_values(account).values()))
        for batch in batches(pks)
        for account in map(with_previewed_changes, accounts().filter(pk__in=batch))
    }


def _provider_state(pk: int) -> tuple[bool, object]:
    """Return whether a provider is enabled, and a tuple of its kind, options and number of credentials."""
    provider = IdentityProvider.objects.get(pk=pk)
    return provider.enabled, (provider.kind, provider.options, provider.credentials.count())


def _provider_gained_control(before: _UserState, after: _UserState) -> bool:
    """Return whether a staff action gave a provider control of an account, given its user before and after.

    It did if the user got another account or provider, was restored after deletion, or was released from a
    hold. Unlocking an inactive user, and giving a user a new period of temporary access, count too.
    """
    if after.let_in_until and after.let_in_until != before.let_in_until:
        return True
    is_unlocked = bool(before.locked_at) and not after.locked_at and not after.active
    is_released = before.on_hold and not after.on_hold and after.active == before.active
    old, new = ((each.account_id, each.member_account_id, each.provider_id) for each in (before, after))
    is_moved = old != new
    return is_moved or is_unlocked or bool(after.live and (not before.live or is_released))


def _is_exempted_from_removal(before: _UserState, after: _UserState, *, lost_rights: bool) -> bool:
    """Return whether a staff action let a user keep access that their provider has removed, or may remove.

    That is so if staff locked the user against the provider's changes. It is also so if the action concerned
    the user but neither changed them nor took a right, as when staff discard a blocked removal or dismiss an
    item in the review queue.
    """
    is_locked = after.locked_at and (after.locked_at, after.lock_reason) != (
        before.locked_at,
        before.lock_reason,
    )
    return bool(is_locked) or (after == before and not lost_rights)


def _newly_delegated_rights(before: ProvisionedGroup, after: ProvisionedGroup) -> set[int]:
    """Return the rights that a provider can newly grant after staff restored or linked one of its groups."""
    if after.live and not before.live:
        return Rules(after.directory_id).granted_by(after)
    return (
        {after.auth_group_id}
        if after.auth_group_id and after.auth_group_id != before.auth_group_id
        else set()
    )


def _add_final_state(control: Control, row: Model) -> None:
    """Record in `control` the accounts or rights that a staff action's saved row lets a provider control.

    The row is a user, group, role mapping, Django group or account. Raise TypeError for any other.
    """
    if isinstance(row, ProvisionedUser):
        control.admitted |= row.managed_account_pks
        control.joined |= _pk_set(row.member_account_id)
    elif isinstance(row, ProvisionedGroup):
        control.delegated_rights |= {row.auth_group_id} if row.auth_group_id else set()
    elif isinstance(row, RoleMapping):
        control.delegated_rights |= {*row.auth_groups.values_list("pk", flat=True)}
        control.delegated_rights |= {STAFF} if row.grants_staff else set()
    elif isinstance(row, Group):  # It gave up its name, and the site's code may grant rights by name.
        control.delegated_rights.add(row.pk)
    elif isinstance(row, Account):
        control.admitted.add(row.pk)
    else:
        raise TypeError(f"A change to {type(row).__name__} cannot be judged.")
