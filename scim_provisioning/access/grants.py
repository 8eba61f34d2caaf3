"""Compare the rights that `decide` grants with those that accounts hold, and keep the record of grants."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from ..db.database import batches
from ..models import Directory, Grant, ProvisionedUser
from ..models.accounts import AccountKey, accounts
from ..models.grant import STAFF, Kind
from ..models.user_queries import UserRow
from .decide import Access, decide, is_grantable
from .preview import previewed_rights
from .rules import Rules


class Pair(NamedTuple):
    user: int
    #: The key of a Django group, or STAFF.
    right: int


@dataclass
class Comparison:
    """What some users' accounts should hold, beside what they do."""

    access: dict[int, Access]
    accounts: dict[int, AccountKey]
    wanted: set[Pair]
    #: The key of each Grant row, and of each row that links an account to a Django group.
    recorded: dict[Pair, int]
    held: dict[Pair, int | None]
    #: As `recorded`, for the rights that were held by hand when they fell due.
    due_by_hand: dict[Pair, int]
    #: The key of each WithheldRight row, and those among them whose last source the provider has ended.
    withheld: dict[Pair, int]
    renewable: set[Pair]
    locked_users: set[int]

    @property
    def missing(self) -> set[Pair]:
        """Due, and to be given now. A locked user gains nothing until they are unlocked."""
        lacking = self.wanted - self.held.keys() - self.taken_by_hand
        return {pair for pair in lacking if pair.user not in self.locked_users}

    @property
    def surplus(self) -> set[Pair]:
        return self.recorded.keys() - self.wanted

    @property
    def given_by_hand(self) -> set[Pair]:
        return self.held.keys() - self.recorded.keys()

    @property
    def taken_by_hand(self) -> set[Pair]:
        """Once due and held, and gone although provisioning did not take them."""
        gone = (self.rows.keys() | self.withheld.keys()) - self.held.keys()
        return {pair for pair in gone if pair.user in self.accounts}

    @property
    def rows(self) -> dict[Pair, int]:
        return self.recorded | self.due_by_hand


def lock_affected_users(directory: int, find: Callable[[], Collection[int]]) -> list[UserRow]:
    """Lock a directory's mappings and nestings for a change. Lock and return the users that it affects."""
    # A provider's write locks its users before it reads the mappings. The other order would deadlock.
    ProvisionedUser.objects.rows(find(), lock=True)
    Directory.objects.lock_mappings(directory)
    # Only now is the list whole: a sync may have been adding to it.
    return ProvisionedUser.objects.rows(set(find()), lock=True)


def take_over(directory: int, pairs: Collection[Pair]) -> list[UserRow]:
    """Count rights that were given by hand as granted, so that each ends with its last source.

    Lock and return their users, for the caller to touch.
    """
    locked = []
    for batch in batches(sorted(pairs)):
        users = ProvisionedUser.objects.rows({pair.user for pair in batch}, lock=True)
        comparison = compare(Rules(directory), users, also={pair.right for pair in batch})
        chosen = comparison.given_by_hand & set(batch)
        Grant.objects.forget([key for pair, key in comparison.due_by_hand.items() if pair in chosen])
        Grant.objects.record(sorted(chosen))
        locked += users
    return locked


def compare_one(user: ProvisionedUser) -> Comparison:
    return compare(Rules(user.provider.directory_id), [user.row()])


def compare(
    rules: Rules, users: list[UserRow], *, within: set[int] | None = None, also: Collection[int] = ()
) -> Comparison:
    """Decide the users' rights, and read what they hold.

    `held` has staff status only if that is wanted, granted, withheld or in `also`.
    """
    access, among = decide(rules, users, within=within), None if within is None else sorted(within)
    linked = {user.pk: user.account_id for user in users if user.account_id is not None}
    wanted = {Pair(user, right) for user, decided in access.items() for right in decided.rights}
    found: dict[int, dict[Pair, int]] = {kind: {} for kind in Kind}
    for row in Grant.objects.holdings(list(access), list(linked.values()), among=among):
        if is_grantable((pair := Pair(row.user_id, row.auth_group_id or STAFF)).right, within):
            found[row.kind][pair] = row.pk
    held: dict[Pair, int | None] = {**found[Kind.HELD]}
    asked = STAFF in also or any(pair.right == STAFF for pair in chain(wanted, *found.values()))
    owners = {account: user for user, account in linked.items()}
    if linked and asked and is_grantable(STAFF, within):
        staff = accounts().filter(pk__in=owners, is_staff=True).values_list("pk", flat=True)
        held.update((Pair(owners[account], STAFF), None) for account in staff)
    for (account, right), is_held in previewed_rights(owners).items():
        held.pop(Pair(owners[account], right), None)
        held |= {Pair(owners[account], right): None} if is_held and is_grantable(right, within) else {}
    renewable = found[Kind.WITHHELD_UNTIL_RENEWED]
    return Comparison(
        access,
        linked,
        wanted,
        recorded=found[Kind.GRANTED],
        held=held,
        due_by_hand=found[Kind.DUE_BY_HAND],
        withheld=found[Kind.WITHHELD] | renewable,
        renewable=set(renewable),
        locked_users={user.pk for user in users if user.locked_at},
    )
