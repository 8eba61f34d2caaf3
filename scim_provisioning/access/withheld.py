"""Keep the record of withheld rights, which are rights that staff have taken away by hand.

A right stays withheld until staff clear the decision or give the right back, or the provider ends its last
source and later gives a new one. A source that goes or comes in any other way changes nothing: by a deletion,
a return, an undo, a restore, a move or a mapping.
"""

from collections.abc import Collection, Iterable

from django.db.models import Exists, OuterRef, Q

from ..models import DeletedAccount, Grant, ProvisionedUser, WithheldRight
from ..models.accounts import Account, GroupLinks, account_field, auth_groups, groups_field
from ..models.grant import STAFF
from .grants import Comparison, UserRight, compare, compare_user_rights
from .rules import Rules


def update_withheld_rights(
    comparison: Comparison, live_users: set[int], *, by_provider: bool
) -> set[UserRight]:
    """Create, update and delete the `WithheldRight` rows that record which rights staff took away by hand.

    Rights that are no longer withheld are also removed from `comparison.withheld`. Return the (user, right)
    pairs that stop being withheld because the provider ended the last membership or role that granted the
    right, and has now given a new one.
    """
    wanted, present, withheld, rows = (
        comparison.wanted,
        comparison.present,
        comparison.withheld,
        comparison.rows,
    )
    revoked = comparison.recorded.keys() & present.keys()
    unsourced = {pair for pair in rows.keys() - wanted - revoked if pair.user in comparison.accounts}
    ended = {pair for pair in unsourced if by_provider and pair.user in live_users}
    new = (comparison.taken_by_hand | unsourced) - withheld.keys()
    sourced_again = (wanted & comparison.renewable) - present.keys()
    renewed = sourced_again if by_provider else set()
    given_back = withheld.keys() & present.keys() & (wanted | (revoked - comparison.renewable))

    decisions = WithheldRight.objects
    decisions.record(_to_account_pairs(comparison, new - ended))
    decisions.record(_to_account_pairs(comparison, new & ended), source_ended=True)
    decisions.update_by_pks([withheld[pair] for pair in ended - new], source_ended=True)
    decisions.update_by_pks([withheld[pair] for pair in sourced_again - renewed], source_ended=False)
    decisions.delete_by_pks([withheld.pop(pair) for pair in renewed | given_back])
    return renewed


def _to_account_pairs(comparison: Comparison, pairs: Iterable[UserRight]) -> list[tuple[int, int]]:
    """Convert (user, right) pairs to a sorted list of (account's primary key, right)."""
    return [(comparison.accounts[user], right) for user, right in sorted(pairs)]


def withhold_again(directory: int, pairs: Collection[UserRight]) -> None:
    """Mark rights as taken away by staff again, when undoing the provider's change that had restored them.

    A right is skipped if a group or mapping still grants it, or if it no longer exists.
    """
    users = ProvisionedUser.objects.rows({pair.user for pair in pairs}, for_update=True)
    comparison = compare(Rules(directory), users)
    known = comparison.wanted | comparison.withheld.keys()
    again = {pair for pair in pairs if pair not in known and pair.user in comparison.accounts}
    existing = _existing_rights({pair.right for pair in again})
    again = {pair for pair in again if pair.right in existing}
    WithheldRight.objects.record(_to_account_pairs(comparison, again), source_ended=True)


def clear_decisions(user: ProvisionedUser, rights: Collection[int] | None = None) -> set[int]:
    """Forget that staff took these rights, or any rights, away from a user, so they can be granted again.

    Return the rights that had been taken away. The caller has a row lock on the user, and has their access
    recomputed afterwards.
    """
    comparison = compare_user_rights(user)
    pairs = {pair for pair in comparison.taken_by_hand if rights is None or pair.right in rights}
    Grant.objects.forget([pk for pair, pk in comparison.rows.items() if pair in pairs])
    WithheldRight.objects.delete_by_pks([pk for pair, pk in comparison.withheld.items() if pair in pairs])
    return {pair.right for pair in pairs}


def copy_withheld_rights(user: ProvisionedUser, account: Account) -> None:
    """Copy the record of rights that staff took from a user's account to the account that will replace it.

    Provisioning then does not grant those rights to the new account either.
    """
    comparison = compare_user_rights(user)
    known = WithheldRight.objects.filter(account=account).values_list("auth_group_id", flat=True)
    pairs = comparison.taken_by_hand - {UserRight(user.pk, pk or STAFF) for pk in known}
    for ended, part in ((False, pairs - comparison.renewable), (True, pairs & comparison.renewable)):
        WithheldRight.objects.record([(account.pk, pair.right) for pair in sorted(part)], source_ended=ended)


def inherit_withheld_rights(user: ProvisionedUser, account: Account) -> None:
    """Keep a user's new account from getting the rights that staff took from their old, deleted account."""
    deleted = DeletedAccount.objects.filter(user=user)
    if rights := {right for each in deleted.values_list("withheld", flat=True) for right in each}:
        known = WithheldRight.objects.filter(account=account).values_list("auth_group_id", flat=True)
        rights = _existing_rights(rights) - {pk or STAFF for pk in known}
        WithheldRight.objects.record((account.pk, right) for right in sorted(rights))
        deleted.update(withheld=[])


def _existing_rights(rights: set[int]) -> set[int]:
    """Return those of the rights that still exist: STAFF, and Django groups that are not deleted."""
    return (rights & {STAFF}) | set(auth_groups().filter(pk__in=rights).values_list("pk", flat=True))


def has_decisions() -> Q:
    """Return a condition that matches the users from whom staff have taken a right away by hand."""
    condition = Q(pk__in=[])
    for rows, account in (
        (Grant.objects.filter(user=OuterRef("pk"), user__account__isnull=False), "user__account"),
        (WithheldRight.objects.filter(account=OuterRef("account")), "account"),
    ):
        if account_field("is_staff"):
            condition |= Q(Exists(rows.filter(auth_group=None, **{f"{account}__is_staff": False})))
        if groups_field():
            table = GroupLinks()
            link = {table.account: OuterRef(account), table.group: OuterRef("auth_group")}
            is_present = Exists(table.model._base_manager.filter(**link))
            condition |= Q(Exists(rows.filter(~is_present, auth_group__isnull=False)))
    return condition
