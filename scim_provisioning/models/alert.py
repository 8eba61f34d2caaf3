"""The state that `scim_maintain` stores between runs: alerts, lost owners and the time of its last run."""

from django.db import models

from .base import PrimaryQuerySet, now
from .directory import IdentityProvider


class Alert(models.Model):
    """An email alert about a provisioning problem, stored until it has been mailed and the problem is over.

    It contains no user's name.
    """

    class Kind(models.TextChoices):
        EXPIRING = "credential_expiring"
        SILENT = "provider_silent"
        FAILING = "provider_failing"
        BLOCKED = "removals_blocked"
        REFUSED = "removal_refused"
        HELD = "user_held"
        COLLISIONS = "collisions"
        LAST_OWNER = "last_owner"
        GAVE_UP = "delivery_failed"

    class Variant(models.TextChoices):
        """Special cases of an alert's kind, each of which has its own wording in the mail."""

        ONE_USER = "one_user"
        ONE_GROUP = "one_group"
        LEAVERS = "leavers"
        DISABLED = "disabled"

    kind = models.CharField(max_length=30, choices=Kind)
    variant = models.CharField(max_length=10, choices=Variant, blank=True, default="")
    provider = models.ForeignKey(IdentityProvider, models.CASCADE, "+", null=True)
    #: A credential's prefix, or a subscriber's name.
    name = models.CharField(max_length=100, blank=True)
    count = models.PositiveIntegerField(default=1)
    #: When the credential expires, or the provider's state began.
    moment = models.DateTimeField(null=True)
    created_at = models.DateTimeField(default=now)
    #: Whether the provider is still in this state. If so, the same alert is not raised again.
    ongoing = models.BooleanField(default=False)
    #: The staff email addresses that have yet to get the alert.
    staff = models.JSONField(default=list)
    #: The customer's contact address, if it has yet to get the alert.
    contact = models.EmailField(blank=True)
    #: When `scim_maintain` may next try to mail the alert. NULL once every recipient has it.
    due_at = models.DateTimeField(null=True)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.kind


class OwnerLoss(models.Model):
    """A record that a write took the highest role in a tenant, such as owner, from a user.

    `scim_maintain` later checks whether anybody in the tenant still has that role. The write itself cannot
    check: that may mean reading the whole tenant, and two concurrent writes would not see each other's
    changes.
    """

    provider = models.ForeignKey(IdentityProvider, models.CASCADE, "+")
    #: When the check found no owner left. The portal shows a warning until the tenant has one again.
    alerted_at = models.DateTimeField(null=True)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.provider)


class MaintenanceQuerySet(PrimaryQuerySet["Maintenance"]):
    def get_singleton_for_update(self) -> "Maintenance":
        """Take a row lock on the single `Maintenance` row, creating it if necessary, and return it.

        The row lock makes concurrent runs of `scim_maintain` take turns.
        """
        return self.select_for_update().get_or_create(pk=1)[0]


class Maintenance(models.Model):
    """A single row that records when `scim_maintain` last finished.

    It also stores the time up to which the start and end dates of roles have been applied.
    """

    finished_at = models.DateTimeField(null=True)
    #: The time up to which the start and end dates of roles have been applied.
    dates_applied_at = models.DateTimeField(null=True)

    objects = MaintenanceQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.finished_at)
