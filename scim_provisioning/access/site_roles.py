"""Derive the site's own roles from memberships, `roles` and a directory's mappings. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ..conf import get_settings
from ..models import Directory, LockedAccess, Membership, ProvisionedGroup, ProvisionedUser, SiteRoleMapping
from ..models.membership import EffectiveMembership
from ..models.site_roles import SiteRoleRow, role_label
from ..protocol.people import roles_of
from .given_roles import given_roles
from .rules import Rules


class RoleSource(NamedTuple):
    """One reason why a user has a role in the tenant.

    It is a group membership, a value of their SCIM `roles`, an assignment by the site itself, or the default.
    """

    membership: EffectiveMembership | None = None
    value: str = ""
    by_site: bool = False

    @property
    def is_mapped(self) -> bool:
        """Return whether the role comes from a mapping of a group or of a value of `roles`."""
        return bool(self.membership or self.value)


class RoleFacts:
    """The data that decides some users' roles in the tenant, loaded in a constant number of queries.

    It has the role mappings, the users' group memberships and SCIM `roles`, and the upper limits for users
    whom staff have locked.
    """

    def __init__(
        self,
        rules: Rules,
        users: list[int] | QuerySet[ProvisionedUser],
        *,
        proposed: SiteRoleRow | None = None,
        all_groups: bool = False,
        any_locked: bool = True,
    ) -> None:
        self.locked_access: dict[int, LockedAccess] = {}
        if any_locked:
            locked_access = LockedAccess.objects.filter(user__in=users, user__locked_at__isnull=False)
            self.locked_access = {each.user_id: each for each in locked_access}
        self.mappings = SiteRoleMapping.objects.rows_in(rules.directory) if get_settings().roles else []
        considered = [*self.mappings, *([proposed] if proposed else [])]
        self.memberships: dict[int, list[EffectiveMembership]] = defaultdict(list)
        if (mapped := {each.group_id for each in considered} - {None}) or all_groups:
            for membership in Membership.objects.of_users(users, nested=rules.nested):
                cap = self.locked_access.get(membership.user_id)
                if (all_groups or membership.group_id in mapped) and (
                    not cap or membership.group_id in cap.groups
                ):
                    self.memberships[membership.user_id].append(membership)
        self.values: dict[int, set[str]] = {}
        if any(each.value_key for each in considered):
            rows = (
                ProvisionedUser.objects.filter(pk__in=users).with_roles().values_list("pk", "document__roles")
            )
            self.values = {pk: roles_of({"roles": roles}) for pk, roles in rows}


class RoleRules:
    """A directory's mappings to roles in the tenant, indexed by group and by value of SCIM `roles`."""

    def __init__(self, mappings: Iterable[SiteRoleRow]) -> None:
        """Index role mappings by the group or `roles` value that they apply to. A later duplicate wins."""
        self.by_value: dict[str, SiteRoleRow] = {}
        #: The roles of each group. There can be two, since a group may be mapped both directly and by name.
        self.by_group: dict[int, set[str]] = defaultdict(set)
        for mapping in {each.source: each for each in mappings}.values():
            if mapping.value_key:
                self.by_value[mapping.value_key] = mapping
            elif mapping.group_id:
                self.by_group[mapping.group_id].add(mapping.role)

    def roles(self, facts: RoleFacts, user: int, given: str) -> dict[str, list[RoleSource]]:
        """Return a user's roles in the tenant, highest first, each with the reasons why they have it.

        A user with no mapped role gets `given`, the role that the site itself gave, or else the default role.
        A user whom staff have locked gets no higher role than they had at that time.
        """
        settings, found = get_settings(), defaultdict(list)
        for membership in facts.memberships.get(user, ()):
            for role in self.by_group.get(membership.group_id, ()):
                found[role].append(RoleSource(membership))
        for value in sorted(facts.values.get(user, ())):
            if mapping := self.by_value.get(value):
                found[mapping.role].append(RoleSource(value=mapping.value))
        allowed, cap = list(settings.role_labels), facts.locked_access.get(user)
        if cap and cap.role is not None:
            allowed = allowed[allowed.index(cap.role) :] if cap.role in allowed else []
            given = given if given in (cap.role, *allowed) else given and cap.role
        if roles := {role: found[role] for role in allowed if role in found}:
            return roles
        if given:
            return {given: [RoleSource(by_site=True)]}
        return {settings.default_role: [RoleSource()]} if settings.default_role else {}


class ExplainedRole(NamedTuple):
    """The label of a role in the tenant, with the reasons in words why a user has the role."""

    label: str
    reasons: list[str]


def explain_roles(directory: Directory, users: list[int]) -> dict[int, list[ExplainedRole]]:
    """Return each of these users' roles in the tenant, highest first, with the reasons for them in words."""
    facts = RoleFacts(Rules.of(directory), users)
    group_pks = {pk for memberships in facts.memberships.values() for each in memberships for pk in each[1:]}
    names = dict(ProvisionedGroup.objects.filter(pk__in=group_pks - {None}).values_list("pk", "display_name"))
    rules, given = RoleRules(facts.mappings), given_roles(directory, users)
    return {
        user: [
            ExplainedRole(role_label(role), [_describe(source, names) for source in sources])
            for role, sources in rules.roles(facts, user, given.get(user, "")).items()
        ]
        for user in users
    }


def _describe(source: RoleSource, names: dict[int, str]) -> str:
    """Return a phrase that says why a user has a role in the tenant. `names` has groups' display names."""
    if source.value:
        return _("the identity provider sends the role “%(name)s”") % {"name": source.value}
    if source.by_site:
        return _("role given on this site, and kept because no mapping gives the user a role")
    if source.membership is None:
        return _("the default role, because no mapping gives them a role")
    named = {"name": names[source.membership.group_id], "inner": names.get(source.membership.through_id or 0)}
    if source.membership.through_id:
        return _("as a member of “%(name)s”, through the nested group “%(inner)s”") % named
    return _("as a member of “%(name)s”") % named
