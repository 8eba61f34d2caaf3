"""Creating, ending and accepting guests' invitations."""

from datetime import datetime
from functools import partial

from django.conf import settings
from django.utils.translation import gettext as _

from ...conf import get_settings
from ...db.transactions import atomically
from ...models import Event, ProvisionedUser
from ...models.accounts import Account
from ...models.base import now
from ...models.credential import digest_of
from ...operations.guests import accept_invitation, invited_address
from ...protocol.errors import Conflict, Forbidden
from ...protocol.values import fold
from ...provisioning.actor import Actor
from ...provisioning.events import record_refusal
from ...provisioning.seats import SeatLimitReached
from . import invitation_mail
from .models import Customer, Invitation


class PortalInvitations:
    """The implementation of `hooks.Invitations`, through which the core manages guests' invitations."""

    def follow(self, user: ProvisionedUser, origin: str) -> None:
        """Create, replace or delete the user's invitation, so that it matches their state and email address.

        A user has one only while they are an active guest who has not accepted yet. It is emailed later.
        """
        address, directory = invited_address(user), user.provider.directory_id
        if current := Invitation.objects.filter(user=user).first():
            if (fold(current.address), current.directory_id) == (fold(address), directory):
                return
            current.delete()
        if address:
            Invitation.objects.create(user=user, directory_id=directory, address=address)
            _remember_origin(directory, origin)

    def send(self) -> tuple[int, int]:
        """Email the invitations that are due. Return how many were sent, and how many failed."""
        return invitation_mail.send_due()

    def are_overdue(self, before: datetime) -> bool:
        """Return whether any invitation was due to be emailed before the given time, and still is."""
        return Invitation.objects.filter(due_at__lt=before).exists()


def _remember_origin(directory: int, origin: str) -> None:
    """Store the scheme and host at which the provider reached the site, for emailed links without SITE_URL.

    Nothing is stored if the directory has them already, or if ALLOWED_HOSTS accepts any host, because the
    provider could then choose where the links lead.
    """
    if origin and not get_settings().site_url and "*" not in settings.ALLOWED_HOSTS:
        customer = Customer.objects.get_or_create(directory_id=directory)[0]
        Customer.objects.filter(pk=customer.pk, origin="").update(origin=origin)


def find(secret: str) -> Invitation | None:
    """Return the invitation with this secret, if it can still be accepted."""
    valid = Invitation.objects.filter(digest=digest_of(secret.strip()), expires_at__gt=now())
    return valid.select_related("directory").first()


def accept(invitation: Invitation, account: Account) -> None:
    """Accept the invitation for the account, or raise a `ScimError` whose detail is meant for the guest.

    Of two concurrent attempts, one is refused. A refusal for lack of a seat is logged.
    """
    # The actor does not name the guest, so that no name stays in the log once the user is erased.
    actor = Actor(Event.Source.PORTAL, "invitation")
    try:
        atomically(partial(_accept, actor, invitation, account))
    except SeatLimitReached as error:
        user = invitation.user
        record_refusal(actor, user.provider, error, action=Event.Action.LINK, subject=user)
        message = _(
            "The organisation has no free seat for you. Ask its administrator to free one, then accept the "
            "invitation again."
        )
        raise Forbidden(message) from None


def _accept(actor: Actor, invitation: Invitation, account: Account) -> None:
    """Take a row lock on the invited user, and accept their invitation for the account.

    Raise `Conflict` if the invitation has been replaced or deleted in the meantime.
    """
    user = ProvisionedUser.objects.select_for_update().filter(pk=invitation.user_id).first()
    if user is None or not Invitation.objects.filter(pk=invitation.pk, digest=invitation.digest).exists():
        raise Conflict(_("This invitation is no longer valid. Ask the organisation to send a new one."))
    accept_invitation(actor, user, account)
