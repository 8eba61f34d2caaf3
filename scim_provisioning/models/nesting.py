"""Groups that are members of other groups. A provider's nesting affects only that provider's users."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple, Self

from django.db import models

from ..conf import get_settings
from ..db.database import BATCH, batches
from .base import PrimaryQuerySet, now
from .directory import IdentityProvider
from .group import ProvisionedGroup


class Ancestry(NamedTuple):
    """The groups that some groups are nested in, as `NestingQuerySet.ancestry` finds them."""

    #: The groups that each group's members are indirectly in.
    ancestors: dict[int, set[int]]
    #: Whether the maximum nesting depth cut off any group's ancestors.
    too_deep: bool


class NestingQuerySet(PrimaryQuerySet["Nesting"]):
    def listed_for(self, provider: IdentityProvider | int) -> Self:
        """Return the provider's records of groups nested in groups, unless the inner group is deleted.

        These are the nested groups that the provider sees in `members`.
        """
        return self.filter(provider=provider, child__live=True)

    def with_descendants(self, provider: int, groups: Collection[int]) -> set[int]:
        """Return the primary keys of these groups and of all that the provider has nested within them.

        Deleted groups are included. The search stops at the maximum nesting depth.
        """
        found, level = set(groups), set(groups)
        for _ in range(get_settings().max_nesting_depth):
            rows = (self.filter(provider=provider, parent__in=batch) for batch in batches(level))
            level = {pk for each in rows for pk in each.values_list("child_id", flat=True)} - found
            found |= level
        return found

    def ancestry(self, provider: int, groups: Collection[int]) -> Ancestry:
        """Return the groups that each of these groups is nested in, up to the maximum nesting depth.

        Only the provider's own nestings count, and no path leads through a deleted group.
        """
        depth, parents, level = get_settings().max_nesting_depth, defaultdict[int, set[int]](set), set(groups)
        seen = set(level)
        for _ in range(depth + 1):
            for batch in batches(level):
                rows = self.filter(provider=provider, child__in=batch, parent__live=True)
                for child, parent in rows.values_list("child_id", "parent_id"):
                    parents[child].add(parent)
            level = {parent for child in level for parent in parents[child]} - seen
            seen |= level
        ancestors, too_deep = {}, False
        for group in groups:
            reached, level = {group}, {group}
            for _ in range(depth):
                level = {parent for child in level for parent in parents[child]} - reached
                reached |= level
            too_deep |= any(parents[child] - reached for child in level)
            ancestors[group] = reached - {group}
        return Ancestry(ancestors, too_deep)


class Nesting(models.Model):
    """A record that one provider has made a group a member of another group.

    The row survives the soft deletion of either group.
    """

    provider = models.ForeignKey(IdentityProvider, models.CASCADE, "nestings")
    parent = models.ForeignKey(ProvisionedGroup, models.CASCADE, "nested", db_index=False)
    child = models.ForeignKey(ProvisionedGroup, models.CASCADE, "nested_in")
    created_at = models.DateTimeField(default=now)
    #: True if the nesting predates a customer's switch of provider, and the new one has not sent it.
    is_unsent = models.BooleanField(null=True, editable=False)

    objects = NestingQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["parent", "provider", "child"], name="scim_nesting_once")
        ]

    def __str__(self) -> str:
        return f"{self.child} \N{RIGHTWARDS ARROW} {self.parent}"


class GroupAncestorQuerySet(PrimaryQuerySet["GroupAncestor"]):
    def stored(self, provider: int, groups: Collection[int]) -> dict[int, set[int]]:
        """Return a dict from each of these groups to the groups that contain it, as stored for this provider.

        Groups are given by their primary keys.
        """
        found: dict[int, set[int]] = {group: set() for group in groups}
        for batch in batches(groups):
            for group, ancestor in self.filter(provider=provider, group__in=batch).values_list(
                "group", "ancestor"
            ):
                found[group].add(ancestor)
        return found

    def store(self, provider: int, ancestors: dict[int, set[int]]) -> None:
        """Store which groups contain each group in `ancestors`, writing only the rows that differ."""
        new = []
        for group, old in self.stored(provider, ancestors).items():
            if stale := old - ancestors[group]:
                self.filter(provider=provider, group=group, ancestor__in=stale).delete()
            new += [
                GroupAncestor(provider_id=provider, group_id=group, ancestor_id=pk)
                for pk in ancestors[group] - old
            ]
        self.bulk_create(new, batch_size=BATCH)


class GroupAncestor(models.Model):
    """A record that a group is nested in another, directly or through further groups.

    The rows are derived from `Nesting`, and stored so that a filter or a grant needs no recursive query.
    """

    provider = models.ForeignKey(IdentityProvider, models.CASCADE, "+")
    group = models.ForeignKey(ProvisionedGroup, models.CASCADE, "ancestors", db_index=False)
    ancestor = models.ForeignKey(ProvisionedGroup, models.CASCADE, "descendants")

    objects = GroupAncestorQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["group", "provider", "ancestor"], name="scim_ancestor_once")
        ]

    def __str__(self) -> str:
        return f"{self.group} \N{RIGHTWARDS ARROW} {self.ancestor}"
