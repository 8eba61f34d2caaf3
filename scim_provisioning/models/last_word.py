"""Record when a provider last asked to give or remove access, in a request that changed nothing.

Such a request is a repeat or was refused. A request that changes something has an event instead. Undo reads
both, so that it never reverts a change that the provider has asked for again after the span being undone.
"""

import hashlib
from collections.abc import Iterable
from datetime import datetime

from django.db import models

from ..db.database import batches, get_connection
from .base import KeyField, PrimaryQuerySet, now


def _digest_subject(*parts: object) -> str:
    """Return a fixed-length digest of the parts, which may be long or contain personal data."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def about_user(provider: int, scim_id: str) -> str:
    """Return the digest under which `LastWord` stores requests to activate, deactivate or delete a user."""
    return _digest_subject("user", provider, scim_id)


def about_role(provider: int, scim_id: str, role: str | None) -> str:
    """Return the digest under which `LastWord` stores requests to add or remove a value of a user's `roles`.

    With None as `role`, return the digest for requests that replace the whole list.
    """
    return _digest_subject("role", provider, scim_id, role)


def about_group(group: int) -> str:
    """Return the digest under which `LastWord` stores the time of a request to delete a group."""
    return _digest_subject("group", group)


def about_member(provider: int, group: int, scim_id: str | None) -> str:
    """Return the digest under which `LastWord` stores requests to add or remove one member of a group.

    The member is a user or a nested group. With None as `scim_id`, return the digest for requests that
    replace the whole list.
    """
    return _digest_subject("member", provider, group, scim_id)


class LastWordQuerySet(PrimaryQuerySet["LastWord"]):
    def record(self, subjects: Iterable[str], *, is_in: bool) -> None:
        """Store now as the time at which a provider last asked to give (`is_in`) or to remove some access.

        Each of `subjects` is a digest that identifies a user, a role, a group or a group's member.
        """
        names_target = get_connection().features.supports_update_conflicts_with_target
        for batch in batches(sorted(set(subjects))):
            self.bulk_create(
                [LastWord(subject=subject, is_in=is_in, said_at=now()) for subject in batch],
                update_conflicts=True,
                update_fields=["said_at"],
                unique_fields=["subject", "is_in"] if names_target else None,
            )

    def stated_after(self, moment: datetime, subjects: Iterable[str], *, is_in: bool) -> set[str]:
        """Return the `subjects` whose access a provider asked to give (`is_in`) or remove after `moment`.

        Each subject is a digest that identifies a user, a role, a group or a group's member.
        """
        rows = self.filter(is_in=is_in, said_at__gt=moment).values_list("subject", flat=True)
        return {subject for batch in batches(subjects) for subject in rows.filter(subject__in=batch)}


class LastWord(models.Model):
    """The time of a provider's latest repeated or refused request to give, or to remove, some access.

    The activity log shows no change for such a request. An undo reads this time, so as not to revert what the
    provider has asked for again.
    """

    #: A digest that identifies the user, role, group or membership. This module's functions compute it.
    subject = KeyField(max_length=32)
    #: True if the provider asked to give the access, and False if it asked to remove it.
    is_in = models.BooleanField()
    said_at = models.DateTimeField()

    objects = LastWordQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["subject", "is_in"], name="scim_last_word_once")]

    def __str__(self) -> str:
        return self.subject
