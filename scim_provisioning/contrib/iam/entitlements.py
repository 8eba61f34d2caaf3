"""Work out users' effective IAM roles: from their personal accounts, their groups, and inheritance."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from django.db.models import F, Q, QuerySet

from ...db.database import batches
from ...models import Directory, Membership, ProvisionedUser, RoleMapping
from ...models.base import now
from ...provisioning.work import current_work
from .models import RoleAccount, RoleBinding, RoleGrant

ORIGIN = "iam"


class EffectiveRole(NamedTuple):
    """One IAM role that a user has, with its scope and where it came from, all as primary keys.

    `domain` is the dialect's word for the scope: the group, application or custom value that the role is
    limited to.
    """

    user: int
    role: int
    domain: int | None
    #: The source: the account or group that the chain began with, and the role it was last inherited from.
    account: int | None = None
    group: int | None = None
    owner_role: int | None = None


def _role_accounts_in_force() -> QuerySet[RoleAccount]:
    """Return the IAM role assignments that are in force now.

    They are enabled, approved, within their start and end dates, and on an enabled IAM account.
    """
    moment = now()
    started, not_ended = Q(start=None) | Q(start__lte=moment), Q(end=None) | Q(end__gt=moment)
    return RoleAccount.objects.filter(
        started, not_ended, enabled=True, approval_pending=False, account__disabled=False
    )


def effective_roles(users: list[int]) -> list[EffectiveRole]:
    """Return every IAM role that these users have, through an IAM account, a group or another role."""
    providers = dict(ProvisionedUser.objects.filter(pk__in=users).values_list("pk", "provider_id"))
    direct = _role_accounts_in_force().filter(
        account__user__in=users, directory=F("account__user__provider__directory")
    )
    level = [
        EffectiveRole(*row)
        for row in direct.values_list("account__user_id", "role_id", "domain_id", "account_id")
    ]
    members = defaultdict(list)
    for user, group in sorted(Membership.objects.pairs(users)):
        members[group].append(user)
    for grant in RoleGrant.objects.filter(enabled=True, owner_group__in=list(members)):
        group_pk = grant.owner_group_id or 0
        level += [
            EffectiveRole(user, grant.role_id, grant.domain_id, group=group_pk)
            for user in members[group_pk]
            if grant.provider_id in (None, providers[user])
        ]
    found: dict[tuple[object, ...], EffectiveRole] = {}
    # Inheritance may be circular, so each level keeps only the roles not yet found.
    while level := [each for each in level if found.setdefault(each[:3], each) is each]:
        level = list(_inherited_roles(level, providers))
    return list(found.values())


def _inherited_roles(level: list[EffectiveRole], providers: dict[int, int]) -> Iterator[EffectiveRole]:
    """Yield the IAM roles that users inherit, in one step, from the roles that they have in `level`.

    An inherited role has the scope that its grant names, or else that of the role it comes from if both take
    the same kind of scope. `providers` maps each user's primary key to their provider's.
    """
    grants = defaultdict(list)
    rows = RoleGrant.objects.filter(enabled=True, owner_role__in={each.role for each in level})
    for grant in rows.select_related("role", "owner_role"):
        grants[grant.owner_role_id].append(grant)
    for effective in level:
        for grant in grants[effective.role]:
            if grant.owner_domain_id in (None, effective.domain) and grant.provider_id in (
                None,
                providers[effective.user],
            ):
                same_domain = (
                    grant.owner_role is not None and grant.role.domain_type == grant.owner_role.domain_type
                )
                domain = grant.domain_id or (effective.domain if same_domain else None)
                yield effective._replace(role=grant.role_id, domain=domain, owner_role=effective.role)


def possible_users_with_roles(roles: Iterable[int]) -> set[int]:
    """Return the primary keys of all users who might have one of these IAM roles, directly or by inheritance.

    Start and end dates, role scopes and enabled flags are ignored. `effective_roles` gives the exact answer.
    """
    sources, level = set[int](), set(roles)
    while level := level - sources:
        sources |= level
        owners = RoleGrant.objects.filter(role__in=level).values_list("owner_role_id", flat=True)
        level = {owner for owner in owners if owner}
    groups = RoleGrant.objects.filter(role__in=sources).values("owner_group_id")
    by_account = RoleAccount.objects.filter(role__in=sources).values_list("account__user_id", flat=True)
    by_group = (membership.user_id for membership in Membership.objects.of_groups(groups))
    return {user for user in (*by_account, *by_group) if user}


def users_by_role(roles: Iterable[int]) -> dict[int, set[int]]:
    """Return a dict from each IAM role's primary key to the primary keys of the users who have that role.

    It is complete for the given roles. Other roles may appear too, with only some of their users.
    """
    found = defaultdict(set)
    for batch in batches(possible_users_with_roles(roles)):
        for effective in effective_roles(batch):
            found[effective.role].add(effective.user)
    return found


def mapped_roles(mappings: list[int], users: list[int]) -> Iterator[tuple[int, int]]:
    """Yield a (user, mapping) pair of primary keys for each user who has a mapping's IAM role.

    A mapping grants Django groups to the users who have that role. The core calls this through
    `hooks.role_sources`.
    """
    bindings = defaultdict(list)
    rows = RoleMapping.objects.filter(pk__in=mappings)
    for mapping_pk, role, provider in rows.values_list("pk", "rolebinding__iam_role_id", "provider_id"):
        bindings[role, provider].append(mapping_pk)
    providers = dict(ProvisionedUser.objects.filter(pk__in=users).values_list("pk", "provider_id"))
    for effective in effective_roles(users):
        yield from (
            (effective.user, mapping_pk) for mapping_pk in bindings[effective.role, providers[effective.user]]
        )


@contextmanager
def touching_role_users(directory: int, *, role: int | None = None) -> Iterator[set[int | None]]:
    """Wrap a change to IAM roles, and afterwards have the affected users' access recomputed.

    The context manager yields a set, to which the block adds those users' primary keys. Users who have `role`
    before or after the block are included too. Nothing is recomputed if the directory has no IAM role
    mapping.
    """
    mappings = RoleBinding.objects.filter(provider__directory_id=directory)
    if role:  # Wait for writes that have read the role's grants, since they may give it to more users.
        Directory.objects.take_exclusive_row_lock(directory)
    was_mapped = bool(role) and mappings.exists()  # Deleting a role deletes its mappings.
    users: set[int | None] = set(possible_users_with_roles([role]) if role and was_mapped else ())
    yield users
    Directory.objects.take_shared_row_lock(directory)
    if was_mapped or mappings.exists():
        users |= possible_users_with_roles([role] if role else [])
        rows = ProvisionedUser.objects.rows([user for user in users if user], for_update=True)
        current_work().touch_members(directory, rows)
