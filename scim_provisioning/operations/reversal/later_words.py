"""What a provider has said since the end of an undo's span, although it changed nothing or was refused."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import NamedTuple

from ...models import LastWord
from ...models.last_word import about_group, about_member, about_role, about_user


class LaterWords(NamedTuple):
    provider: int
    since: datetime

    def of_user(self, scim_id: str, *, is_in: bool) -> bool:
        return bool(self._said([about_user(self.provider, scim_id)], is_in))

    def last_of_user(self, scim_id: str) -> bool | None:
        """Return whether the latest such word on a user was "in". None if there was none."""
        words = LastWord.objects.filter(subject=about_user(self.provider, scim_id), said_at__gt=self.since)
        return words.order_by("-said_at", "is_in").values_list("is_in", flat=True).first()

    def of_roles(self, scim_id: str, roles: Collection[str], *, is_in: bool) -> bool:
        """Whether it has spoken of any of these values of a user's `roles`."""
        subjects = [about_role(self.provider, scim_id, role) for role in (*roles, None)]
        return bool(roles and self._said(subjects, is_in))

    def deleted_group(self, group: int) -> bool:
        return bool(self._said([about_group(group)], False))

    def of_members(self, group: int, scim_ids: Collection[str], *, is_in: bool) -> set[str]:
        """Return those of the users and nested groups of whom it has spoken, by name or in a whole list."""
        ids = {about_member(self.provider, group, each): each for each in scim_ids}
        whole = about_member(self.provider, group, None)
        said = self._said([whole, *ids], is_in)
        return set(scim_ids) if whole in said else {ids[subject] for subject in said}

    def _said(self, subjects: Iterable[str], is_in: bool) -> set[str]:
        return LastWord.objects.said_after(self.since, subjects, is_in=is_in)
