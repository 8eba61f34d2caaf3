"""Look up the access that a provider has asked to give or remove in requests that changed nothing."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import NamedTuple

from ...models import LastWord
from ...models.last_word import about_group, about_member, about_role, about_user


class LaterStatements(NamedTuple):
    """Looks up the access that a provider has asked to give or remove after the time `since`.

    It covers only requests that changed nothing or were refused, because the others are logged as changes. In
    each method, `is_in` is true for a request to give access, and false for a request to remove it.
    """

    provider: int
    since: datetime

    def of_user(self, scim_id: str, *, is_in: bool) -> bool:
        """Return whether the provider asked after `since` to activate (`is_in`) or remove the user."""
        return bool(self._stated_subjects([about_user(self.provider, scim_id)], is_in))

    def last_of_user(self, scim_id: str) -> bool | None:
        """Return whether the provider last asked to activate the user, and not to deactivate or delete them.

        Return None if it has asked for none of these after `since`.
        """
        rows = LastWord.objects.filter(subject=about_user(self.provider, scim_id), said_at__gt=self.since)
        return rows.order_by("-said_at", "is_in").values_list("is_in", flat=True).first()

    def of_roles(self, scim_id: str, roles: Collection[str], *, is_in: bool) -> bool:
        """Return whether the provider asked after `since` to give (`is_in`) or remove any of these roles."""
        subjects = [about_role(self.provider, scim_id, role) for role in (*roles, None)]
        return bool(roles and self._stated_subjects(subjects, is_in))

    def deleted_group(self, group: int) -> bool:
        """Return whether the provider asked after `since` to delete the group."""
        return bool(self._stated_subjects([about_group(group)], False))

    def of_members(self, group: int, scim_ids: Collection[str], *, is_in: bool) -> set[str]:
        """Return those SCIM ids that the provider asked after `since` to add to a group (`is_in`) or remove.

        A request that replaces the group's whole list of members counts for every id.
        """
        ids = {about_member(self.provider, group, each): each for each in scim_ids}
        whole = about_member(self.provider, group, None)
        said = self._stated_subjects([whole, *ids], is_in)
        return set(scim_ids) if whole in said else {ids[subject] for subject in said}

    def _stated_subjects(self, subjects: Iterable[str], is_in: bool) -> set[str]:
        """Return the subjects whose access the provider asked after `since` to give (`is_in`) or remove.

        A subject is the digest by which a `LastWord` row identifies a user, role, group or group member.
        """
        return LastWord.objects.stated_after(self.since, subjects, is_in=is_in)
