"""Look up the access that a provider has asked to give or remove in requests that changed nothing."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import NamedTuple

from ...models import LastWord
from ...models.last_word import about_group, about_member, about_role, about_user


class LaterStatements(NamedTuple):
    """Tells whether a provider asked to give or remove some access after the time `since`.

    It reads only the records of requests that changed nothing or were refused, because other requests are in
    the activity log as changes. In each method, `is_in` is true to look for a request to give access, and
    false for a request to remove it.
    """

    provider: int
    since: datetime

    def of_user(self, scim_id: str, *, is_in: bool) -> bool:
        """Return whether the provider asked after `since` to activate the user, if `is_in` is true.

        If it is false, return whether the provider asked to deactivate or delete them.
        """
        return bool(self._stated_subjects([about_user(self.provider, scim_id)], is_in))

    def last_of_user(self, scim_id: str) -> bool | None:
        """Return True if the provider's last request was to activate the user, False if to remove them.

        Return None if it has not asked to activate, deactivate or delete them after `since`.
        """
        rows = LastWord.objects.filter(subject=about_user(self.provider, scim_id), said_at__gt=self.since)
        return rows.order_by("-said_at", "is_in").values_list("is_in", flat=True).first()

    def of_roles(self, scim_id: str, roles: Collection[str], *, is_in: bool) -> bool:
        """Return whether the provider asked after `since` to give the user any of these roles.

        If `is_in` is false, return whether it asked to take any of them away.
        """
        subjects = [about_role(self.provider, scim_id, role) for role in (*roles, None)]
        return bool(roles and self._stated_subjects(subjects, is_in))

    def deleted_group(self, group: int) -> bool:
        """Return whether the provider asked after `since` to delete the group."""
        return bool(self._stated_subjects([about_group(group)], False))

    def of_members(self, group: int, scim_ids: Collection[str], *, is_in: bool) -> set[str]:
        """Return those of the SCIM ids that the provider asked after `since` to add to the group.

        If `is_in` is false, return those that it asked to remove. A request that replaces the group's whole
        list of members counts for every id.
        """
        ids = {about_member(self.provider, group, each): each for each in scim_ids}
        whole = about_member(self.provider, group, None)
        said = self._stated_subjects([whole, *ids], is_in)
        return set(scim_ids) if whole in said else {ids[subject] for subject in said}

    def _stated_subjects(self, subjects: Iterable[str], is_in: bool) -> set[str]:
        """Return those digests for which the provider asked after `since` to give or remove access.

        Each digest identifies a user, role, group or group member in a `LastWord` row. `is_in` is true to
        look for requests to give access, and false for requests to remove it.
        """
        return LastWord.objects.stated_after(self.since, subjects, is_in=is_in)
