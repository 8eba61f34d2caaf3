"""When a provider last said that somebody is in, or out, in a request that left no change to show for it.

A request that changes something is known by its event. Undo reads both, so that it never reverts what the
provider has said again after the span.
"""

import hashlib
from collections.abc import Iterable
from datetime import datetime

from django.db import models

from ..db.database import batches, get_connection
from .base import KeyField, PrimaryQuerySet, now


def _subject(*parts: object) -> str:
    """A digest, since the parts may be long, or personal."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def about_user(provider: int, scim_id: str) -> str:
    """The subject of a deactivation, a deletion, or `active: true`."""
    return _subject("user", provider, scim_id)


def about_role(provider: int, scim_id: str, role: str | None) -> str:
    """The subject of one value of a user's `roles`, or (None) of the whole list."""
    return _subject("role", provider, scim_id, role)


def about_group(group: int) -> str:
    """The subject of a group's deletion."""
    return _subject("group", group)


def about_member(provider: int, group: int, scim_id: str | None) -> str:
    """The subject of one user or nested group among a group's `members`, or (None) of the whole list."""
    return _subject("member", provider, group, scim_id)


class LastWordQuerySet(PrimaryQuerySet["LastWord"]):
    def note(self, subjects: Iterable[str], *, is_in: bool) -> None:
        """Store that the provider has just said this of the subjects."""
        names_target = get_connection().features.supports_update_conflicts_with_target
        for batch in batches(sorted(set(subjects))):
            self.bulk_create(
                [LastWord(subject=subject, is_in=is_in, said_at=now()) for subject in batch],
                update_conflicts=True,
                update_fields=["said_at"],
                unique_fields=["subject", "is_in"] if names_target else None,
            )

    def said_after(self, moment: datetime, subjects: Iterable[str], *, is_in: bool) -> set[str]:
        """Return those of the subjects of which the provider has said this since the moment."""
        rows = self.filter(is_in=is_in, said_at__gt=moment).values_list("subject", flat=True)
        return {subject for batch in batches(subjects) for subject in rows.filter(subject__in=batch)}


class LastWord(models.Model):
    #: What one of the `about_` functions returns.
    subject = KeyField(max_length=32)
    is_in = models.BooleanField()
    said_at = models.DateTimeField()

    objects = LastWordQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["subject", "is_in"], name="scim_last_word_once")]

    def __str__(self) -> str:
        return self.subject
