"""Compare the rights that users should have, by `decide`, with those that their accounts have."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from ..db.database import batches
from ..models import Directory, Grant, ProvisionedUser
from ..models.accounts import AccountPk, accounts
from ..models.grant import STAFF, Kind
from ..models.user_queries import UserRow
from .decide import Access, decide, is_grantable
from .preview import previewed_rights
from .rules import Rules


class UserRight(NamedTuple):
    """A pair of a user's primary key and one right, which is a Django group or staff status."""

    user: int
    #: The primary key of a Django group, or STAFF.
    right: int


@dataclass
class Comparison:
    """The rights that some users should have, those their accounts have, and the records of grants."""

    access: dict[int, Access]
    accounts: dict[int, AccountPk]
    wanted: set[UserRight]
    #: The rights that provisioning granted, each with the primary key of its Grant row.
    recorded: dict[UserRight, int]
    #: The rights that accounts have now, each with the primary key of its account-to-group row, if any.
    present: dict[UserRight, int | None]
    #: As `recorded`, for the rights that had already been given by hand when they became due.
    due_by_hand: dict[UserRight, int]
    #: The withheld rights, each with the primary key of its WithheldRight row.
    withheld: dict[UserRight, int]
    #: The withheld rights whose last source the provider has ended, so that a new source grants them again.
    renewable: set[UserRight]
    locked_users: set[int]

    @property
    def missing(self) -> set[UserRight]:
        """Return the (user, right) pairs to grant now: those that users should have and their accounts lack.

        Rights that staff took away by hand are left out, as are users whom staff have locked.
        """
        lacking = self.wanted - self.present.keys() - self.taken_by_hand
        return {pair for pair in lacking if pair.user not in self.locked_users}

    @property
    def surplus(self) -> set[UserRight]:
        """Return the (user, right) pairs that provisioning granted and that users should no longer have."""
        return self.recorded.keys() - self.wanted

    @property
    def given_by_hand(self) -> set[UserRight]:
        """Return the rights that accounts have although provisioning did not grant them."""
        return self.present.keys() - self.recorded.keys()

    @property
    def taken_by_hand(self) -> set[UserRight]:
        """Return the (user, right) pairs that accounts once had, and that staff or site code took away."""
        gone = (self.rows.keys() | self.withheld.keys()) - self.present.keys()
        return {pair for pair in gone if pair.user in self.accounts}

    @property
    def rows(self) -> dict[UserRight, int]:
        """Return the primary key of each right's `Grant` row, including rights that were given by hand."""
        return self.recorded | self.due_by_hand


def select_affected_users_for_update(directory: int, find: Callable[[], Collection[int]]) -> list[UserRow]:
    """Take row locks on the users that a change affects and on their directory, and return those users.

    `find` returns the users' primary keys, and is called twice. The directory's row lock prevents concurrent
    changes to its role mappings and to the nesting of its groups.
    """
    # A provider's write takes row locks on its users before the mappings. The other order would deadlock.
    ProvisionedUser.objects.rows(find(), for_update=True)
    Directory.objects.take_exclusive_row_lock(directory)
    # Find the users again, because a sync may have added some before the mappings' row lock was taken.
    return ProvisionedUser.objects.rows(set(find()), for_update=True)


def convert_to_grants(directory: int, pairs: Collection[UserRight]) -> list[UserRow]:
    """Record rights that staff gave by hand as granted by provisioning, so that provisioning can remove them.

    Each then ends when no group or mapping grants it any more. Take row locks on the users, and return them
    so that the caller can have their access recomputed.
    """
    affected = []
    for batch in batches(sorted(pairs)):
        users = ProvisionedUser.objects.rows({pair.user for pair in batch}, for_update=True)
        comparison = compare(Rules(directory), users, also={pair.right for pair in batch})
        chosen = comparison.given_by_hand & set(batch)
        Grant.objects.forget([pk for pair, pk in comparison.due_by_hand.items() if pair in chosen])
        Grant.objects.record(sorted(chosen))
        affected += users
    return affected


def compare_user_rights(user: ProvisionedUser) -> Comparison:
    """Return a comparison of the rights that one user should have with those that their account has."""
    return compare(Rules(user.provider.directory_id), [user.row()])


def compare(
    rules: Rules, users: list[UserRow], *, within: set[int] | None = None, also: Collection[int] = ()
) -> Comparison:
    """Return a comparison of the rights that these users should have with those that their accounts have.

    `within` limits it to those rights. Accounts' staff status is read only if it is wanted, granted or
    withheld for one of the users, or is in `also`.
    """
    access, among = decide(rules, users, within=within), None if within is None else sorted(within)
    linked = {user.pk: user.account_id for user in users if user.account_id is not None}
    wanted = {UserRight(user, right) for user, decided in access.items() for right in decided.rights}
    found: dict[int, dict[UserRight, int]] = {kind: {} for kind in Kind}
    for row in Grant.objects.right_rows(list(access), list(linked.values()), among=among):
        if is_grantable((pair := UserRight(row.user_id, row.auth_group_id or STAFF)).right, within):
            found[row.kind][pair] = row.pk
    present: dict[UserRight, int | None] = {**found[Kind.HELD]}
    asked = STAFF in also or any(pair.right == STAFF for pair in chain(wanted, *found.values()))
    owners = {account: user for user, account in linked.items()}
    if linked and asked and is_grantable(STAFF, within):
        staff = accounts().filter(pk__in=owners, is_staff=True).values_list("pk", flat=True)
        present.update((UserRight(owners[account], STAFF), None) for account in staff)
    for (account, right), is_present in previewed_rights(owners).items():
        present.pop(UserRight(owners[account], right), None)
        present |= (
            {UserRight(owners[account], right): None} if is_present and is_grantable(right, within) else {}
        )
    renewable = found[Kind.WITHHELD_UNTIL_RENEWED]
    return Comparison(
        access,
        linked,
        wanted,
        recorded=found[Kind.GRANTED],
        present=present,
        due_by_hand=found[Kind.DUE_BY_HAND],
        withheld=found[Kind.WITHHELD] | renewable,
        renewable=set(renewable),
        locked_users={user.pk for user in users if user.locked_at},
    )
