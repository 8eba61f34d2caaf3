"""Sending of invitation emails, within the daily limits of each directory and each address."""

import logging
import secrets
from datetime import timedelta
from functools import partial
from smtplib import SMTPRecipientsRefused
from urllib.parse import urlencode, urlsplit

from django.core.exceptions import ImproperlyConfigured
from django.core.mail import EmailMessage
from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.crypto import salted_hmac
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from ...concealment.marking import mark_secret
from ...conf import get_settings
from ...db.transactions import atomically
from ...models import Event, Maintenance
from ...models.base import now
from ...models.credential import digest_of
from ...protocol.errors import ScimError
from ...protocol.values import fold
from ...provisioning.actor import Actor
from ...provisioning.events import record
from ...provisioning.placement import invites_guests
from .models import Customer, Invitation, InvitationMail

logger = logging.getLogger("scim_provisioning")

#: The most emails in a day to one address: from one directory, and from all directories together.
MAX_FROM_ONE_DIRECTORY, MAX_FROM_ALL_DIRECTORIES = 3, 10
_DAY = timedelta(days=1)
#: How long an invitation that may not be sent yet is deferred.
_RETRY_DELAY = timedelta(minutes=30)
#: How long a run has to send an invitation that it has claimed, before another run may try.
_LEASE = timedelta(minutes=10)


class NotMailed(ScimError):
    """Raised when an invitation's email cannot be sent at present."""


class DirectoryAtLimit(NotMailed):
    """Raised when a directory has sent its daily limit of invitation emails."""


def send_due() -> tuple[int, int]:
    """Email the invitations that are due. Return how many were sent, and how many failed.

    A later run retries the failures, and the invitations that a limit or a pause has deferred.
    """
    InvitationMail.objects.filter(sent_at__lt=now() - _DAY).delete()
    due, results = Invitation.objects.filter(due_at__lte=now()), []
    for directory in sorted(set(due.values_list("directory_id", flat=True))):
        own = due.filter(directory=directory)
        for pk in list(own.order_by("pk").values_list("pk", flat=True)):
            try:
                results.append(_send(own.filter(pk=pk)))
            except DirectoryAtLimit:
                own.update(due_at=now() + _RETRY_DELAY)
                break
            except NotMailed:
                own.filter(pk=pk).update(due_at=now() + _RETRY_DELAY)
    return results.count(True), results.count(False)


def send_again(actor: Actor, invitation: Invitation) -> None:
    """Email the invitation now with a new link, which replaces the old one, and log that.

    Raise `NotMailed` if it could not be sent.
    """
    if not _send(Invitation.objects.filter(pk=invitation.pk)):
        raise NotMailed(_("The invitation could not be sent. Check the email address, or try again later."))
    user, reason = invitation.user, "The user's invitation was sent again."
    atomically(partial(record, actor, Event.Action.RETRY, user.provider, "User", user, reason=reason))


def _send(rows: QuerySet[Invitation]) -> bool | None:
    """Email the invitation that `rows` selects with a new link. Only a sent link replaces the last one.

    Return True if it was sent, False if sending failed and can be retried, and None if the invitation no
    longer exists or the mail server rejected the address for good.
    """
    if (claimed := atomically(partial(_claim_for_sending, rows))) is None:
        return None
    invitation, counted = claimed
    own, secret = Invitation.objects.filter(pk=invitation.pk), mark_secret(f"invite_{secrets.token_hex(24)}")
    try:
        is_sent = bool(_build_message(invitation, secret).send())
    except Exception as error:  # Each email backend raises its own exceptions.
        if _is_permanent_rejection(error):
            own.update(due_at=None)
            return None
        logger.exception("An invitation could not be mailed.")
        is_sent = False
    if is_sent:
        expires_at = now() + timedelta(days=get_settings().portal_invitation_days)
        own.update(digest=digest_of(secret), expires_at=expires_at, due_at=None, sent_at=now())
    else:
        own.update(due_at=invitation.due_at)
        counted.delete()
    return is_sent


def _is_permanent_rejection(error: Exception) -> bool:
    """Return whether a mail server refused the address for good, unlike greylisting with its 4xx reply."""
    return isinstance(error, SMTPRecipientsRefused) and all(
        code >= 500 for code, _message in error.recipients.values()
    )


def _claim_for_sending(rows: QuerySet[Invitation]) -> tuple[Invitation, InvitationMail] | None:
    """Reserve the invitation that `rows` selects for sending, so that other runs skip it for a while.

    Return the invitation as it was before, and a new `InvitationMail` row that counts the email against the
    daily limits. Return None if the invitation no longer exists. Raise `NotMailed` if a limit is reached, or
    if the provider is paused or no longer invites guests.
    """
    # The row lock stops two runs from both sending the last email that a daily limit allows.
    Maintenance.objects.get_singleton_for_update()
    if (invitation := rows.select_for_update().first()) is None:
        return None
    provider, options = invitation.user.provider, get_settings()
    if not (provider.enabled and invites_guests(provider)):
        raise NotMailed(
            _("Invitations cannot be sent while provisioning is paused or guests are not enabled.")
        )
    recent, mailbox = (
        InvitationMail.objects.filter(sent_at__gte=now() - _DAY),
        _mailbox_digest(invitation.address),
    )
    if recent.filter(directory=invitation.directory_id).count() >= options.portal_invitations_per_day:
        raise DirectoryAtLimit(
            _("Your organisation has reached its daily limit of invitations. Try again tomorrow.")
        )
    senders = list(recent.filter(mailbox=mailbox).values_list("directory_id", flat=True))
    if (
        senders.count(invitation.directory_id) >= MAX_FROM_ONE_DIRECTORY
        or len(senders) >= MAX_FROM_ALL_DIRECTORIES
    ):
        raise NotMailed(
            _("This email address has reached its daily limit of invitations. Try again tomorrow.")
        )
    rows.update(due_at=now() + _LEASE)
    return invitation, InvitationMail.objects.create(directory=invitation.directory, mailbox=mailbox)


def _mailbox_digest(address: str) -> str:
    """Return a digest of the email address, for counting the invitations sent to one person.

    Letter case, dots in the local part and a `+suffix` are ignored, as they are by many mail hosts.
    """
    name, _at, domain = fold(address).rpartition("@")
    plain = f"{name.partition('+')[0].replace('.', '')}@{domain}"
    return salted_hmac(__name__, plain, algorithm="sha256").hexdigest()


def _build_message(invitation: Invitation, secret: str) -> EmailMessage:
    """Build the invitation's email, with a link that contains the secret."""
    options = get_settings()
    origin = Customer.objects.filter(directory=invitation.directory_id).values_list("origin", flat=True)
    if not (site := options.site_url.rstrip("/") or origin.first()):
        raise ImproperlyConfigured(
            "Set SITE_URL in SCIM_PROVISIONING. It is needed to build the link in an invitation."
        )
    context = {
        "organisation": _sanitise_name(invitation.directory.title),
        "site_name": options.portal_name or urlsplit(site).hostname,
        # The secret goes in the query string, because Django's log lines contain a request's path.
        "url": f"{site}{reverse('scim_portal:invitation')}?{urlencode({'key': secret})}",
        "days": options.portal_invitation_days,
    }
    subject, body = (
        render_to_string(f"scim_portal/email/invitation_{part}.txt", context)
        for part in ("subject", "message")
    )
    return EmailMessage(" ".join(subject.split()), body.strip() + "\n", to=[invitation.address])


def _sanitise_name(name: str) -> str:
    """Return the organisation's name as one printable line of at most 80 characters, without any `://`."""
    printable = "".join(each if each.isprintable() else " " for each in name)
    return Truncator(" ".join(printable.replace("://", " ").split())).chars(80)
