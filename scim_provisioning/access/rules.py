"""Look up the rights that a directory's groups and role mappings grant."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

from ..models import Directory, GroupAncestor, ProvisionedGroup, RoleMapping
from ..models.grant import STAFF
from ..protocol.values import fold


class Mappings(NamedTuple):
    """A directory's role mappings, indexed by the group, role or optional app that each applies to."""

    #: The rights of each mapping.
    rights: dict[int, set[int]]
    #: The primary keys of the mappings, by what each applies to.
    by_group: dict[int, set[int]]
    by_role: dict[tuple[int, str], set[int]]
    by_origin: dict[str, set[int]]


class Rules:
    """Looks up the rights that one directory's groups and role mappings grant.

    A right is the primary key of a Django group, or STAFF.
    """

    def __init__(self, directory: int, *, nested: bool = True) -> None:
        self.directory = directory
        #: False if the directory is known to have no nested groups.
        self.nested = nested

    @classmethod
    def of(cls, directory: Directory) -> "Rules":
        return cls(directory.pk, nested=directory.has_nesting)

    @cached_property
    def mappings(self) -> Mappings:
        """Return the directory's role mappings, which are loaded on first use."""
        found = Mappings(defaultdict(set), defaultdict(set), defaultdict(set), defaultdict(set))
        for row in RoleMapping.objects.rows_in(self.directory):
            found.rights[row.pk].update([row.auth_groups] if row.auth_groups else [])
            found.rights[row.pk].update([STAFF] if row.grants_staff else [])
            if row.origin:
                found.by_origin[row.origin].add(row.pk)
            elif row.group_id:
                found.by_group[row.group_id].add(row.pk)
            elif row.provider_id:
                found.by_role[row.provider_id, fold(row.role)].add(row.pk)
        return found

    def rights_of(self, *mappings: Iterable[int]) -> set[int]:
        """Return all the rights that the mappings with these primary keys grant."""
        return {right for pks in mappings for pk in pks for right in self.mappings.rights[pk]}

    def granted_by(self, group: ProvisionedGroup, providers: Collection[int] | None = None) -> set[int]:
        """Return the rights that a group's members get, including those from the groups that it is nested in.

        If `providers` is given, only nestings that those providers made are counted.
        """
        groups = {group.pk: group.auth_group_id}
        if self.nested:
            above = GroupAncestor.objects.filter(group=group)
            above = above if providers is None else above.filter(provider__in=providers)
            groups.update(above.values_list("ancestor_id", "ancestor__auth_group_id"))
        mappings = (self.mappings.by_group.get(pk, ()) for pk in groups)
        return {pk for pk in groups.values() if pk} | self.rights_of(*mappings)

    def granted_by_roles(self, provider: int, roles: Iterable[str]) -> set[int]:
        """Return the rights that a provider's mappings grant for these case-folded values of SCIM `roles`."""
        return self.rights_of(*(self.mappings.by_role.get((provider, role), ()) for role in roles))

    def granted_by_apps(self) -> set[int]:
        """Return all the rights that the directory's mappings grant for roles defined by optional apps.

        Joining any group may give a user such a role, and so these rights.
        """
        return self.rights_of(*self.mappings.by_origin.values())
