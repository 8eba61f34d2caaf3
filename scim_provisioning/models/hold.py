"""Holds, which keep an account from logging in although its provider says that the user is active."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from .base import PrimaryQuerySet, now
from .user import ProvisionedUser


class HoldQuerySet(PrimaryQuerySet["Hold"]):
    """Methods that place, find and end the holds that stop users from logging in.

    They set `user.on_hold` to match, without saving it. The caller must register the user with
    `UnitOfWork.touch`, and save them.
    """

    def place(self, user: ProvisionedUser, reason: str, detail: str = "") -> bool:
        """Put the user on hold for this reason, and return whether the hold is new."""
        user.on_hold = True
        return self.get_or_create(user=user, reason=reason, defaults={"detail": detail})[1]

    def replaced_id_hold(self, user: ProvisionedUser) -> "Hold | None":
        """Return the user's hold for a replaced external id, or None if they have none.

        Such a hold means that the user may not be the person whose account they have.
        """
        return self.filter(user=user, reason=Hold.Reason.OTHER_ID).first() if user.on_hold else None

    def end(self, user: ProvisionedUser, *reasons: str) -> dict[str, str]:
        """Delete the user's holds with these reasons, and return each deleted hold's detail by its reason."""
        holds = list(self.filter(user=user)) if user.on_hold else []
        ended = [hold for hold in holds if hold.reason in reasons]
        for hold in ended:
            hold.delete()
        user.on_hold = len(holds) > len(ended)
        return {hold.reason: hold.detail for hold in ended}


class Hold(models.Model):
    """A reason why an account cannot log in although its provider says `active`. The API never shows it."""

    class Reason(models.TextChoices):
        REFUSED = (
            "refused",
            _("The provider tried to deactivate or delete this user, but its request was refused"),
        )
        RETURNED = (
            "returned",
            _("This user was provisioned again, and their old account has rights given by hand"),
        )
        OTHER_ID = "other_id", _("This user's external ID was replaced, so they may be a different person")
        CHANGED_HANDS = (
            "changed_hands",
            _("This user may no longer be the person who owns the account that they are linked to"),
        )

    user = models.ForeignKey(ProvisionedUser, models.CASCADE, "holds", db_index=False)
    reason = models.CharField(_("reason for the hold"), max_length=20, choices=Reason)
    #: Why the request was refused, or which id replaced which.
    detail = models.TextField(blank=True)
    #: For OTHER_ID: the user's `document` and `active` before the id changed, and whether they `had_left`.
    earlier = models.JSONField(null=True)
    #: For OTHER_ID: the hash of a password that the provider has sent since the id changed.
    password = models.TextField(blank=True, default="")
    created_at = models.DateTimeField(_("access on hold since"), default=now)
    alerted_at = models.DateTimeField(null=True, db_index=True)

    objects = HoldQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["user", "reason"], name="scim_hold_once")]

    def __str__(self) -> str:
        return str(self.get_reason_display())
