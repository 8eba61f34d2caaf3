"""The record of a long operation on a whole directory, by which it can be resumed."""

from django.db import models

from .base import KeyField, PrimaryQuerySet, now
from .directory import Directory


class Job(models.Model):
    """An unfinished operation on a whole directory that takes many transactions.

    The row is deleted when the operation finishes.
    """

    class Kind(models.TextChoices):
        APPLY_ROLES = "apply_roles"
        MOVE_USERS = "move_users"
        DELETE_DIRECTORY = "delete_directory"

    directory = models.ForeignKey(Directory, models.CASCADE, "jobs")
    kind = models.CharField(max_length=20, choices=Kind)
    arguments = models.JSONField(default=dict)
    #: The primary key of the last user that the job has processed.
    position = models.BigIntegerField(default=0)
    #: Who started the job, as in `Event.source` and `Event.actor`.
    source = models.CharField(max_length=10)
    actor = models.TextField()
    #: The primary key of the account that started the job, if one did.
    actor_key = KeyField(max_length=255, null=True)
    #: When `scim_maintain` may take the job over. The process that runs the job keeps this in the future.
    due_at = models.DateTimeField(default=now)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.kind
