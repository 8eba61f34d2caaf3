"""Keep accounts' Django groups and staff status equal to what `decide` grants."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from django.db.models.signals import m2m_changed

from ..db.database import batches
from ..models import Directory, Grant, ProvisionedGroup, ProvisionedUser
from ..models.accounts import AccountKey, GroupLinks, accounts
from ..models.grant import STAFF
from ..models.user_queries import UserRow
from .changes import Changes, UsersByRight
from .decide import Access, decide, is_grantable
from .reports import note_users
from .rules import Rules
from .saving import refusals_of, save, save_regardless

#: Without fresh statistics, each batch may read all of a large group's new rows. So there are few.
_AT_ONCE = 5000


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


def reconcile(
    directory: int,
    keys: Collection[int],
    *,
    group: ProvisionedGroup | None = None,
    ended_roles: Collection[str] = (),
) -> Changes:
    """Lock these users, and update their accounts.

    With `group`, look only at what it can grant. `ended_roles` are values that have just left `roles`.
    """
    users = ProvisionedUser.objects.rows(keys, lock=True)
    return reconcile_locked(directory, users, group=group, ended_roles=ended_roles)


def reconcile_locked(
    directory: Directory | int,
    users: list[UserRow],
    *,
    group: ProvisionedGroup | None = None,
    ended_roles: Collection[str] = (),
) -> Changes:
    """As `reconcile`, for locked rows. Their locks keep two sources of one right from racing.

    A `Directory` is one that `share_mappings` has just returned.
    """
    changes = Changes()
    if not users:
        return changes
    # A mapping or nesting that changed before this commits would not see what is granted here.
    home = directory if isinstance(directory, Directory) else Directory.objects.share_mappings(directory)
    rules = Rules(home.pk, nested=home.has_nesting)
    ended = rules.rights_of(*(rules.by_role.get((users[0].provider_id, role), ()) for role in ended_roles))
    ended |= rules.granted_by(group, {user.provider_id for user in users}) if group else set()
    for batch in batches(users, _AT_ONCE):
        comparison = compare(
            rules, batch, within=ended | rules.granted_by_apps() if group else None, also=ended
        )
        changes |= apply(comparison)
        live = {user.pk for user in batch if user.live}
        unsourced = comparison.given_by_hand - comparison.wanted
        changes |= Changes(
            kept=by_right(each for each in unsourced if each.right in ended and each.user in live)
        )
    note_users(home, [user.pk for user in users])
    return changes


def lock_affected_users(directory: int, find: Callable[[], Collection[int]]) -> set[int]:
    """Before a change to mappings or nestings, lock them, and return the users that it reaches."""
    # A provider's write locks its users before it reads the mappings. The other order would deadlock.
    ProvisionedUser.objects.rows(find(), lock=True)
    Directory.objects.lock_mappings(directory)
    return set(find())  # Only now is the list whole: a sync may have been adding to it.


def restore_grants(user: ProvisionedUser, rights: Collection[int]) -> None:
    """Forget that a locked user was granted these, so that `reconcile` gives them back."""
    users = ProvisionedUser.objects.rows([user.pk], lock=False)
    comparison = compare(Rules(user.provider.directory_id), users)
    rows = comparison.rows
    Grant.objects.delete_keys([rows[pair] for pair in comparison.taken_by_hand if pair.right in rights])


def take_over(directory: int, pairs: Collection[Pair]) -> Changes:
    """Count rights that were given by hand as granted, so that each ends with its last source, or now."""
    changes = Changes()
    for batch in batches(sorted(pairs)):
        users = ProvisionedUser.objects.rows({pair.user for pair in batch}, lock=True)
        comparison = compare(Rules(directory), users, also={pair.right for pair in batch})
        chosen = comparison.given_by_hand & set(batch)
        Grant.objects.delete_keys([key for pair, key in comparison.due_by_hand.items() if pair in chosen])
        Grant.objects.record(sorted(chosen))
        changes |= reconcile_locked(directory, users)
    return changes


def taken_by_hand(user: ProvisionedUser) -> set[Pair]:
    users = ProvisionedUser.objects.rows([user.pk], lock=False)
    return compare(Rules(user.provider.directory_id), users).taken_by_hand


def withhold_grants(user: ProvisionedUser, taken: set[Pair]) -> None:
    """Count these as granted to a locked user's new account, so that `reconcile` does not give them."""
    users = ProvisionedUser.objects.rows([user.pk], lock=False)
    Grant.objects.record(sorted(compare(Rules(user.provider.directory_id), users).missing & taken))


def withdraw_grants(user: ProvisionedUser) -> Changes:
    """Take back all that provisioning gave a user's account, before the two are parted."""
    [row] = ProvisionedUser.objects.rows([user.pk], lock=False)
    return apply(compare(Rules(user.provider.directory_id), [row._replace(live=None)]))


def compare(
    rules: Rules, users: list[UserRow], *, within: set[int] | None = None, also: Collection[int] = ()
) -> Comparison:
    """`held` has staff status only if that is wanted, granted or in `also`."""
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
    if linked and asked and is_grantable(STAFF, within):
        owners = {account: user for user, account in linked.items()}
        staff = accounts().filter(pk__in=owners, is_staff=True).values_list("pk", flat=True)
        held.update((Pair(owners[account], STAFF), None) for account in staff)
    return Comparison(access, linked, wanted, recorded, held, due_by_hand)


def apply(comparison: Comparison) -> Changes:
    give, take = comparison.missing, comparison.surplus & comparison.held.keys()
    Grant.objects.record(sorted(give))
    newly_due = comparison.wanted & comparison.given_by_hand
    Grant.objects.record(sorted(newly_due - comparison.due_by_hand.keys()), by_hand=True)
    Grant.objects.delete_keys([key for pair, key in comparison.rows.items() if pair not in comparison.wanted])
    changes = Changes(gained=by_right(give), lost=by_right(take))
    _write(comparison, changes.gained, give=True)
    _write(comparison, changes.lost, give=False)
    return changes.report()


def by_right(pairs: Iterable[Pair]) -> UsersByRight:
    users: UsersByRight = {}
    for user, right in sorted(pairs):
        users.setdefault(right, []).append(user)
    return users


def _write(comparison: Comparison, users: UsersByRight, *, give: bool) -> None:
    keys = {right: [comparison.accounts[user] for user in each] for right, each in users.items()}
    if staff := keys.pop(STAFF, None):
        for account in accounts().filter(pk__in=staff):
            account.is_staff = give
            (save if give else save_regardless)(account, ["is_staff"])
    if not keys:
        return
    table = GroupLinks()
    if m2m_changed.has_listeners(table.model) or not table.model._meta.auto_created:
        _write_by_account(keys, give=give)
    elif give:
        table.insert([(account, right) for right, each in keys.items() for account in each])
    else:
        links = (comparison.held[Pair(user, right)] for right in keys for user in users[right])
        table.delete([key for key in links if key])


def _write_by_account(holders: dict[int, list[AccountKey]], *, give: bool) -> None:
    """For a site that watches or extends the table. Some receivers can take only `account.groups.add()`."""
    rights = defaultdict(list)
    for right, keys in holders.items():
        for key in keys:
            rights[key].append(right)
    for account in accounts().filter(pk__in=rights):
        with refusals_of(account):
            (account.groups.add if give else account.groups.remove)(*rights[account.pk])
