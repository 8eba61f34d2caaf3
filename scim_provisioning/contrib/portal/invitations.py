"""Begin, end and accept guests' invitations, as `hooks.Invitations`."""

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
    def follow(self, user: ProvisionedUser, origin: str) -> None:
        address, directory = invited_address(user), user.provider.directory_id
        if current := Invitation.objects.filter(user=user).first():
            if (fold(current.address), current.directory_id) == (fold(address), directory):
                return
            current.delete()
        if address:
            Invitation.objects.create(user=user, directory_id=directory, address=address)
            _remember_origin(directory, origin)

    def send(self) -> tuple[int, int]:
        return invitation_mail.send_due()

    def are_overdue(self, before: datetime) -> bool:
        return Invitation.objects.filter(due_at__lt=before).exists()


def _remember_origin(directory: int, origin: str) -> None:
    """Keep the host that the provider used for want of SITE_URL, unless it could have named any."""
    if origin and not get_settings().site_url and "*" not in settings.ALLOWED_HOSTS:
        customer = Customer.objects.get_or_create(directory_id=directory)[0]
        Customer.objects.filter(pk=customer.pk, origin="").update(origin=origin)


def find(secret: str) -> Invitation | None:
    """Return the invitation with this secret, if it can still be accepted."""
    valid = Invitation.objects.filter(digest=digest_of(secret.strip()), expires_at__gt=now())
    return valid.select_related("directory").first()


def accept(invitation: Invitation, account: Account) -> None:
    """Spend the invitation. Of two at once, one is refused."""
    actor = Actor(Event.Source.PORTAL, "invitation")  # It has no name, so that erasing the user leaves none.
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
    user = ProvisionedUser.objects.select_for_update().filter(pk=invitation.user_id).first()
    if user is None or not Invitation.objects.filter(pk=invitation.pk, digest=invitation.digest).exists():
        raise Conflict(_("This invitation is no longer valid."))
    accept_invitation(actor, user, account)
