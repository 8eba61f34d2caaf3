"""Derive each user's access from their state, memberships, mappings and holds. Nothing here writes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..models import Membership, ProvisionedUser
from ..models.accounts import account_field, groups_field
from ..models.grant import STAFF
from ..models.user_queries import UserRow
from ..models.user_rules import may_log_in
from ..protocol.people import roles_of
from .hooks import role_sources
from .rules import Rules
from .site_roles import RoleFacts, RoleRules, RoleSource


class Source(NamedTuple):
    """One reason why a user has a right: a group membership, a mapped role, or a mapping on a group."""

    group_id: int | None = None
    mapping_id: int | None = None
    #: The nested group through which the user is in `group_id`, if they are not in it directly.
    through_id: int | None = None


@dataclass
class Access:
    """The access that one user should have: whether they may log in, their rights, roles and groups."""

    may_log_in: bool
    #: The sources of each Django group, by its primary key, and of staff status, under STAFF.
    rights: dict[int, list[Source]] = field(default_factory=dict)
    #: The sources of each of the site's own roles, the highest role first.
    site_roles: dict[str, list[RoleSource]] = field(default_factory=dict)
    #: The primary keys of the provisioned groups that the user is in, directly or not.
    groups: list[int] = field(default_factory=list)


def is_grantable(right: int, within: set[int] | None) -> bool:
    """Return whether the user model supports this right, which is a Django group or staff status.

    If `within` is given, the right must also be in it.
    """
    supported = account_field("is_staff") if right == STAFF else groups_field()
    return supported is not None and (within is None or right in within)


def decide(
    rules: Rules, users: list[UserRow], *, within: set[int] | None = None, site_roles: bool = False
) -> dict[int, Access]:
    """Return the access that each of these users of one directory should have, by the user's primary key.

    `within` limits the result to those rights, so an empty set decides only who may log in, with no query.
    `Access.site_roles` and `Access.groups` are filled in only if `site_roles` is true.
    """
    decided = {user.pk: Access(may_log_in(user)) for user in users}
    managed = [user.pk for user in users if user.live and user.account_id is not None]
    if managed and within != set():
        for user, right, source in (
            *_rights_from_groups(rules, managed, within),
            *_rights_from_roles(rules, managed, within),
        ):
            if is_grantable(right, within):
                decided[user].rights.setdefault(right, []).append(source)
    if site_roles and (live := [user for user in users if user.live]):
        _add_site_roles(rules, live, decided)
    return decided


def _add_site_roles(rules: Rules, users: list[UserRow], decided: dict[int, Access]) -> None:
    """Set each user's tenant roles and provisioned groups on their `Access` object in `decided`."""
    is_any_locked = any(user.locked_at for user in users)
    facts = RoleFacts(rules, [user.pk for user in users], all_groups=True, any_locked=is_any_locked)
    role_rules = RoleRules(facts.mappings)
    for user in users:
        decided[user.pk].site_roles = role_rules.roles(facts, user.pk, user.given_role)
        decided[user.pk].groups = sorted({each.group_id for each in facts.memberships.get(user.pk, ())})


def _rights_from_groups(
    rules: Rules, users: list[int], within: set[int] | None
) -> Iterator[tuple[int, int, Source]]:
    """Yield (user, right, reason) for each Django group or staff status that users get by group membership.

    Membership through nested groups counts too.
    """
    mapped = [
        group
        for group, mapping_pks in rules.mappings.by_group.items()
        if rules.rights_of(mapping_pks) & (within or set())
    ]
    auth_groups = None if within is None else sorted(within)
    direct = Membership.objects.granting(users, auth_groups=auth_groups, or_groups=mapped)
    rows = [(row.user_id, row.auth_group_id, Source(row.group_id)) for row in direct]
    for row in Membership.objects.inherited(users) if rules.nested else ():
        rows.append(
            (row.user_id, row.ancestor_auth_group_id, Source(row.ancestor_id, through_id=row.group_id))
        )
    for user, auth_group, source in rows:
        if auth_group:
            yield user, auth_group, source
        for mapping in rules.mappings.by_group.get(source.group_id or 0, ()):
            yield from (
                (user, right, source._replace(mapping_id=mapping)) for right in rules.mappings.rights[mapping]
            )


def _rights_from_roles(
    rules: Rules, users: list[int], within: set[int] | None
) -> Iterator[tuple[int, int, Source]]:
    """Yield (user, right, reason) for each Django group or staff status that users get by a mapped role.

    The role is a value of their SCIM `roles` attribute, or one that an optional app gives them.
    """
    user_mappings: list[tuple[int, int]] = []
    if any(is_grantable(right, within) for right in rules.rights_of(*rules.mappings.by_role.values())):
        for user in ProvisionedUser.objects.filter(pk__in=users).only("provider", "document"):
            mapping_pks = (
                rules.mappings.by_role.get((user.provider_id, role), ()) for role in roles_of(user.document)
            )
            user_mappings += [(user.pk, mapping) for mappings in mapping_pks for mapping in mappings]
    for origin, mappings in rules.mappings.by_origin.items():
        user_mappings += role_sources[origin](list(mappings), users) if origin in role_sources else ()
    for user_pk, mapping in dict.fromkeys(user_mappings):
        yield from ((user_pk, right, Source(mapping_id=mapping)) for right in rules.mappings.rights[mapping])
