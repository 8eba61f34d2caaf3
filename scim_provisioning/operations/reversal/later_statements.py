"""Look up what a provider has stated since a given time, in requests that changed nothing or were refused."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import NamedTuple

from ...models import LastWord
from ...models.last_word import about_group, about_member, about_role, about_user


class LaterStatements(NamedTuple):
    """Looks up what a provider has stated since `since`, in requests that changed nothing or were refused.

    In each method, `is_in` is true for a statement that gives access, and false for a removal.
    """

    provider: int
    since: datetime

    def of_user(self, scim_id: str, *, is_in: bool) -> bool:
        """Return whether the provider has since said that the user is active (`is_in`), or else removed."""
        return bool(self._stated_subjects([about_user(self.provider, scim_id)], is_in))

    def last_of_user(self, scim_id: str) -> bool | None:
        """Return whether the provider's latest statement was that the user is active, or None if none."""
        rows = LastWord.objects.filter(subject=about_user(self.provider, scim_id), said_at__gt=self.since)
        return rows.order_by("-said_at", "is_in").values_list("is_in", flat=True).first()

    def of_roles(self, scim_id: str, roles: Collection[str], *, is_in: bool) -> bool:
        """Return whether the provider has since given (`is_in`) or removed any of a user's listed roles."""
        subjects = [about_role(self.provider, scim_id, role) for role in (*roles, None)]
        return bool(roles and self._stated_subjects(subjects, is_in))

    def deleted_group(self, group: int) -> bool:
        """Return whether the provider has since asked to delete the group."""
        return bool(self._stated_subjects([about_group(group)], False))

    def of_members(self, group: int, scim_ids: Collection[str], *, is_in: bool) -> set[str]:
        """Return the SCIM ids of those members that the provider has since added (`is_in`), or else removed.

        A statement about the group's whole list of members covers all of them.
        """
        ids = {about_member(self.provider, group, each): each for each in scim_ids}
        whole = about_member(self.provider, group, None)
        said = self._stated_subjects([whole, *ids], is_in)
        return set(scim_ids) if whole in said else {ids[subject] for subject in said}

    def _stated_subjects(self, subjects: Iterable[str], is_in: bool) -> set[str]:
        """Return those of the `LastWord` subjects that have a later statement with this `is_in`."""
        return LastWord.objects.stated_after(self.since, subjects, is_in=is_in)
