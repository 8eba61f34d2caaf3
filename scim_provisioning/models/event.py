"""The activity log: one event for each change or refusal."""

from typing import Self

from django.db import models
from django.utils.translation import gettext_lazy as _

from .base import KeyField, PrimaryQuerySet, now
from .directory import Directory, IdentityProvider

ERASED = "[erased]"


class EventQuerySet(PrimaryQuerySet["Event"]):
    def about(self, resource_type: str, row: models.Model) -> Self:
        """Return the events about one resource, given its type and its row."""
        return self.filter(resource_type=resource_type, resource_pk=str(row.pk))

    def not_undone(self) -> Self:
        """Return the events for changes that have not been undone and were not made by an undo."""
        return self.filter(outcome=Event.Outcome.CHANGED, undone_at=None).exclude(source=Event.Source.UNDO)

    def prunable(self) -> Self:
        """Return the events that may be pruned: all but those that wait in the review queue.

        A refusal by the seat limit may be pruned too, since it does not wait for staff.
        """
        return self.filter(models.Q(review=None) | models.Q(review=Event.Review.SEATS))

    def erase(self) -> None:
        """Clear the personal data from these events, and take them out of the review queue."""
        self.update(label=ERASED, reason="", request="", before=None, after=None, notes=None, review=None)

    def brief(self) -> Self:
        """Return the events newest first, with their large columns deferred."""
        return self.defer("before", "after", "notes", "request").order_by("-pk")


class Event(models.Model):
    """An entry in the activity log: a change, saved in the same transaction as the change, or a refusal."""

    class Source(models.TextChoices):
        API = "api", _("Identity provider")
        STAFF = "staff", _("Staff")
        COMMAND = "command", _("Management command")
        UNDO = "undo", _("Undo")
        SITE = "site", _("The site's code")
        PORTAL = "portal", _("Customer (portal)")

    class Outcome(models.TextChoices):
        CHANGED = "changed", _("Changed")
        UNCHANGED = "unchanged", _("Nothing to change")
        REFUSED = "refused", _("Refused")

    class Action(models.TextChoices):
        CREATE = "create", _("Create")
        UPDATE = "update", _("Update")
        DEACTIVATE = "deactivate", _("Deactivate")
        REACTIVATE = "reactivate", _("Reactivate")
        DELETE = "delete", _("Delete")
        RESTORE = "restore", _("Restore")
        MEMBERS = "members", _("Change group members")
        LOCK = "lock", _("Lock against provider changes")
        UNLOCK = "unlock", _("Unlock for provider changes")
        LINK = "link", _("Link to an account or group")
        UNLINK = "unlink", _("Unlink from the account")
        MOVE = "move", _("Move to another provider")
        REVIEW = "review", _("Mark as reviewed")
        ERASE = "erase", _("Erase personal data")
        REPAIR = "repair", _("Repair out-of-sync data")
        UNDO = "undo", _("Undo")
        REVOKE = "revoke", _("Revoke a credential or set-up link")
        ALLOW = "allow", _("Lift the mass-removal limit temporarily")
        HOLD = "hold", _("Put on hold (suspend access)")
        RELEASE = "release", _("Release the hold (end the suspension)")
        LET_IN = "let_in", _("Give access despite a removal or hold")
        KEEP_OUT = "keep_out", _("End a removed or on-hold user's access")
        APPROVE = "approve", _("Approve a provider's change")
        DECLINE = "decline", _("Decline a change to a superuser")
        WITHDRAW = "withdraw", _("Take away groups, roles or staff status")
        REGRANT = "regrant", _("Give back rights that staff took away")
        RETRY = "retry", _("Resend an event or invitation")
        OPEN = "open", _("Start a portal session")
        CLOSE = "close", _("End a portal session")
        CANCEL = "cancel", _("Withdraw a blocked removal request")
        FAIL = "fail", _("Error in the site's code")
        REQUEST = "request", _("API request")

    class Review(models.TextChoices):
        COLLISION = "collision", _("An existing account or group has the same name")
        LOCKED = "locked", _("Refused because the user is locked against provider changes")
        NAMESAKE = "namesake", _("New user may already have an account")
        KEPT = "kept", _("User lost a group or role, but keeps a right given by hand")
        FAILED = "failed", _("The site's code failed during a removal")
        SEATS = "seats", _("Refused because the seat limit was reached")

    created_at = models.DateTimeField(_("when"), default=now)
    provider = models.ForeignKey(
        IdentityProvider, models.SET_NULL, "events", null=True, verbose_name=_("provider"), db_index=False
    )
    #: The directory of an event that has no provider, so that deleting the directory deletes the event too.
    directory = models.ForeignKey(
        Directory, models.DO_NOTHING, "+", null=True, editable=False, db_index=False, db_constraint=False
    )
    source = models.CharField(_("source of the change"), max_length=10, choices=Source)
    actor = models.TextField(_("initiated by"))
    #: The primary key of the account that acted, if one did.
    actor_key = KeyField(max_length=255, null=True)
    action = models.CharField(_("action"), max_length=12, choices=Action)
    outcome = models.CharField(_("outcome"), max_length=10, choices=Outcome, default=Outcome.CHANGED)
    resource_type = KeyField(_("target type"), max_length=64, blank=True)
    resource_pk = KeyField(max_length=255, blank=True)
    label = models.TextField(_("target"), blank=True)
    reason = models.TextField(_("reason"), blank=True)
    #: The HTTP status of a refusal.
    status = models.PositiveSmallIntegerField(_("HTTP status"), null=True)
    #: The kind of a refusal: its scimType, or a more specific code.
    cause = models.CharField(max_length=30, null=True)  # noqa: DJ001 - older events have none
    #: The method and path, then the body as JSON, without secrets.
    request = models.TextField(_("request"), blank=True)
    before = models.JSONField(null=True)
    after = models.JSONField(null=True)
    #: Further details. `added` and `removed` list the primary keys of [membership, user] pairs. `skipped` and
    #: `ignored` list what had no effect. `dropped` lists the blocked removals that the change ended.
    notes = models.JSONField(null=True)
    #: How many removals of users and groups the mass-removal guard counts for this event.
    removals = models.PositiveIntegerField(null=True)
    #: How many group members lost rights by this event. The guard counts them separately.
    member_removals = models.PositiveIntegerField(null=True)
    #: Why the event waits in the review queue. NULL if it does not.
    review = KeyField(_("reason for review"), max_length=10, choices=Review, null=True)
    #: When an alert counted this collision, or an earlier attempt at the same create.
    alerted_at = models.DateTimeField(null=True, editable=False)
    undone_at = models.DateTimeField(_("undone at"), null=True)

    objects = EventQuerySet.as_manager()

    class Meta:
        verbose_name = _("event")
        verbose_name_plural = _("activity")
        indexes = [
            # The last two columns let the overview count events from the index alone.
            models.Index(fields=["provider", "created_at", "source", "outcome"], name="scim_event_activity"),
            models.Index(fields=["resource_pk", "resource_type", "id"], name="scim_event_resource"),
            models.Index(fields=["created_at"], name="scim_event_age"),
            models.Index(fields=["review"], name="scim_event_review"),
        ]
        permissions = [("review_event", _("Can mark items in the review queue as reviewed"))]

    def __str__(self) -> str:
        return f"{self.get_action_display()} {self.label}".strip()
