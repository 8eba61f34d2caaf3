from typing import Self

from django.db import models
from django.utils.translation import gettext_lazy as _

from ...models import Directory, IdentityProvider, ProvisionedUser
from ...models.base import KeyField, PrimaryQuerySet, now


class SetupLinkQuerySet(PrimaryQuerySet["SetupLink"]):
    def unspent(self) -> Self:
        """Return the links that can still be opened: not used, expired or revoked."""
        return self.filter(revoked_at=None, opened_at=None, expires_at__gt=now())

    def in_session(self) -> Self:
        """Return the links whose portal session is still valid."""
        return self.filter(revoked_at=None, session_ends_at__gt=now())


class SetupLink(models.Model):
    """A single-use link that gives one browser a session in one directory's portal.

    The link's secret and the session's secret are stored hashed.
    """

    directory = models.ForeignKey(Directory, models.CASCADE, "setup_links", verbose_name=_("directory"))
    digest = KeyField(max_length=64, unique=True, editable=False)
    prefix = models.CharField(_("link secret starts with"), max_length=20, editable=False)
    created_at = models.DateTimeField(_("created at"), default=now, editable=False)
    expires_at = models.DateTimeField(_("expires"))
    opened_at = models.DateTimeField(_("link opened at"), null=True, editable=False)
    revoked_at = models.DateTimeField(_("link revoked at"), null=True, editable=False)
    session_digest = KeyField(max_length=64, unique=True, null=True, editable=False)
    session_ends_at = models.DateTimeField(null=True, editable=False)

    objects = SetupLinkQuerySet.as_manager()

    class Meta:
        default_permissions = ("add", "delete", "view")
        verbose_name = _("set-up link")
        verbose_name_plural = _("set-up links")

    def __str__(self) -> str:
        return self.prefix

    @property
    def state(self) -> str:
        """Return the link's state: "unspent", "open" (in session), "spent", "expired" or "revoked"."""
        if self.revoked_at:
            return "revoked"
        if self.opened_at:
            return "open" if self.session_ends_at and self.session_ends_at > now() else "spent"
        return "unspent" if self.expires_at > now() else "expired"


class Customer(models.Model):
    """The portal's settings for one customer's directory, such as the email address that gets its alerts."""

    directory = models.OneToOneField(Directory, models.CASCADE, related_name="portal_customer")
    #: The email address that gets the directory's alerts.
    contact = models.EmailField(blank=True)
    #: The scheme and host at which the customer or their provider reached the site. Emailed links use it
    #: if SITE_URL is unset.
    origin = models.TextField(blank=True)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.directory)


class Pause(models.Model):
    """A record that the customer paused a provider, and so may resume it.

    Only staff or the site's code can resume a paused provider that has no such record.
    """

    provider = models.OneToOneField(IdentityProvider, models.CASCADE, related_name="portal_pause")

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.provider)


class Invitation(models.Model):
    """An invited user's pending invitation. Its secret is created when it is emailed, and stored hashed."""

    user = models.OneToOneField(ProvisionedUser, models.CASCADE, related_name="portal_invitation")
    directory = models.ForeignKey(Directory, models.CASCADE, "+")
    address = models.TextField()
    digest = KeyField(max_length=64, unique=True, null=True)
    #: When the next attempt to email the invitation is due. NULL once it has been sent or rejected.
    due_at = models.DateTimeField(null=True, default=now, db_index=True)
    sent_at = models.DateTimeField(null=True)
    expires_at = models.DateTimeField(null=True)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.address

    @property
    def state(self) -> str:
        """Return the invitation's state: "due", "sent", "expired" or "rejected" (by the mail server)."""
        if self.due_at:
            return "due"
        if self.expires_at is None:
            return "rejected"
        return "sent" if self.expires_at > now() else "expired"


class InvitationMail(models.Model):
    """A record of an invitation email sent in the last day, kept to enforce the daily limits.

    It still counts after its invitation has ended.
    """

    directory = models.ForeignKey(Directory, models.CASCADE, "+")
    #: An HMAC of the recipient's normalised address.
    mailbox = KeyField(max_length=64, db_index=True)
    sent_at = models.DateTimeField(default=now)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.sent_at)


def self_service_directories() -> models.Q:
    """Return a `Q` that matches the directories that a customer can reach through the portal.

    These are the directories of tenants, and those that have had a set-up link or been changed in the portal.
    """
    return models.Q(key__isnull=False) | models.Q(portal_customer__isnull=False)
