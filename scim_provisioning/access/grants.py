"""Compare the rights that `decide` grants with those that accounts hold, and keep the record of grants."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

from ..db.database import batches
from ..models import Directory, Grant, ProvisionedUser
from ..models.accounts import AccountKey, accounts
from ..models.grant import STAFF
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

    @property
    def missing(self) -> set[Pair]:
        return self.wanted - self.held.keys() - self.taken_by_hand

    @property
    def surplus(self) -> set[Pair]:
        return self.recorded.keys() - self.wanted

    @property
    def given_by_hand(self) -> set[Pair]:
        return self.held.keys() - self.recorded.keys()

    @property
    def taken_by_hand(self) -> set[Pair]:
        """Due and once held, and gone all the same. They stay away for as long as their sources last."""
        return (self.wanted & self.rows.keys()) - self.held.keys()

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


def restore_grants(user: ProvisionedUser, rights: Collection[int]) -> None:
    """Forget that a locked user was granted these rights, so that they are given again."""
    comparison = _compare_one(user)
    rows = comparison.rows
    Grant.objects.forget([rows[pair] for pair in comparison.taken_by_hand if pair.right in rights])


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


def taken_by_hand(user: ProvisionedUser) -> set[Pair]:
    return _compare_one(user).taken_by_hand


def withhold_grants(user: ProvisionedUser, taken: set[Pair]) -> None:
    """Count these rights as granted to a locked user's new account, so that they are not given."""
    Grant.objects.record(sorted(_compare_one(user).missing & taken))


def _compare_one(user: ProvisionedUser) -> Comparison:
    return compare(Rules(user.provider.directory_id), [user.row()])


def compare(
    rules: Rules, users: list[UserRow], *, within: set[int] | None = None, also: Collection[int] = ()
) -> Comparison:
    """Decide the users' rights, and read what they hold.

    `held` has staff status only if that is wanted, granted or in `also`.
    """
    access, among = decide(rules, users, within=within), None if within is None else sorted(within)
    linked = {user.pk: user.account_id for user in users if user.account_id is not None}
    wanted = {Pair(user, right) for user, decided in access.items() for right in decided.rights}
    recorded: dict[Pair, int] = {}
    due_by_hand: dict[Pair, int] = {}
    held: dict[Pair, int | None] = {}
    for row in Grant.objects.holdings(list(access), list(linked.values()), among=among):
        if is_grantable((pair := Pair(row.user_id, row.auth_group_id or STAFF)).right, within):
            (held if row.by_hand is None else due_by_hand if row.by_hand else recorded)[pair] = row.pk
    asked = STAFF in also or any(pair.right == STAFF for pair in (*wanted, *recorded))
    owners = {account: user for user, account in linked.items()}
    if linked and asked and is_grantable(STAFF, within):
        staff = accounts().filter(pk__in=owners, is_staff=True).values_list("pk", flat=True)
        held.update((Pair(owners[account], STAFF), None) for account in staff)
    for (account, right), is_held in previewed_rights(owners).items():
        held.pop(Pair(owners[account], right), None)
        held |= {Pair(owners[account], right): None} if is_held and is_grantable(right, within) else {}
    return Comparison(access, linked, wanted, recorded, held, due_by_hand)
