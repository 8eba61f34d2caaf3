"""Which roles users really hold: by their personal accounts, by their groups, and by inheritance."""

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
    user: int
    role: int
    domain: int | None
    #: How it came: on this account, or through this group, and last from this role.
    account: int | None = None
    group: int | None = None
    owner_role: int | None = None


def _role_accounts_in_force() -> QuerySet[RoleAccount]:
    moment = now()
    started, not_ended = Q(start=None) | Q(start__lte=moment), Q(end=None) | Q(end__gt=moment)
    return RoleAccount.objects.filter(
        started, not_ended, enabled=True, approval_pending=False, account__disabled=False
    )


def effective_roles(users: list[int]) -> list[EffectiveRole]:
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
    # Roles may inherit in a circle, so each level keeps only what is new.
    while level := [each for each in level if found.setdefault(each[:3], each) is each]:
        level = list(_inherited_roles(level, providers))
    return list(found.values())


def _inherited_roles(level: list[EffectiveRole], providers: dict[int, int]) -> Iterator[EffectiveRole]:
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
    """Every user who might hold one of these roles. `holdings` says who does."""
    sources, level = set[int](), set(roles)
    while level := level - sources:
        sources |= level
        owners = RoleGrant.objects.filter(role__in=level).values_list("owner_role_id", flat=True)
        level = {owner for owner in owners if owner}
    groups = RoleGrant.objects.filter(role__in=sources).values("owner_group_id")
    by_account = RoleAccount.objects.filter(role__in=sources).values_list("account__user_id", flat=True)
    by_group = (membership.user_id for membership in Membership.objects.places_in(groups))
    return {user for user in (*by_account, *by_group) if user}


def users_by_role(roles: Iterable[int]) -> dict[int, set[int]]:
    """Map roles to the users who hold them."""
    found = defaultdict(set)
    for batch in batches(possible_users_with_roles(roles)):
        for effective in effective_roles(batch):
            found[effective.role].add(effective.user)
    return found


def mapped_roles(mappings: list[int], users: list[int]) -> Iterator[tuple[int, int]]:
    """The core's role source: the users to whom each mapping applies."""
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
    """Touch the users that are put in the set, and all who held or hold `role`, if any role is mapped."""
    mappings = RoleBinding.objects.filter(provider__directory_id=directory)
    if role:  # Wait for the writes that have read the role's grants: they may be adding holders.
        Directory.objects.lock_mappings(directory)
    was_mapped = bool(role) and mappings.exists()  # Deleting a role deletes its mappings.
    users: set[int | None] = set(possible_users_with_roles([role]) if role and was_mapped else ())
    yield users
    Directory.objects.share_mappings(directory)
    if was_mapped or mappings.exists():
        users |= possible_users_with_roles([role] if role else [])
        rows = ProvisionedUser.objects.rows([user for user in users if user], lock=True)
        current_work().touch_members(directory, rows)
