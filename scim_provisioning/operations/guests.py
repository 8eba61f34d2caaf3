"""Accept invitations: turn an invited user into a member who is linked to an existing account."""

from django.utils.translation import gettext as _

from ..access.handover import replace_account
from ..adapter import get_adapter
from ..models import BlockedRemoval, Event, ProvisionedUser
from ..models.accounts import Account, select_accounts_for_update
from ..models.user_rules import UserKind, may_log_in
from ..protocol.errors import Conflict
from ..protocol.people import email_of
from ..protocol.values import fold
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_account
from ..provisioning.events import record
from ..provisioning.placement import invites_guests
from ..provisioning.work import current_work, unit_of_work


def invited_address(user: ProvisionedUser) -> str:
    """Return the email address to send the user's invitation to, or "" if they should not be invited."""
    return email_of(user.document) if user.kind == UserKind.INVITED and may_log_in(user) else ""


def has_address(account: Account, address: str) -> bool:
    """Return whether the email address is one of the account's verified addresses, ignoring case."""
    verified = get_adapter().get_verified_addresses([account])
    return fold(address) in {fold(each.strip()) for _pk, each in verified}


@unit_of_work()
def accept_invitation(actor: Actor, user: ProvisionedUser, account: Account) -> None:
    """Make an invited user a member, linked to the account of the person who accepted the invitation.

    Raise Conflict if the account or the user's state does not allow it. The caller must have a row lock on
    the user.
    """
    provider = user.provider
    if not (select_accounts_for_update([account.pk]) and has_address(account, invited_address(user))):
        raise Conflict(
            _(
                "This account does not have the email address that was invited. Log in with an account that "
                "has verified that address."
            )
        )
    # In each of these states a removal may have been sent, and not carried out.
    is_removal_blocked = BlockedRemoval.objects.of_logins().filter(user=user).exists()
    if user.locked_at or is_removal_blocked or not (provider.enabled and invites_guests(provider)):
        raise Conflict(
            _("The invitation cannot be accepted at present. Contact the organisation's administrator.")
        )
    if ProvisionedUser.objects.occupying(provider.directory_id, [account.pk]).exists():
        raise Conflict(
            _(
                "This account is already linked to another user from the organisation's identity provider. "
                "Contact the organisation's administrator."
            )
        )
    current_work().touch(user)
    replace_account(user, account, UserKind.MEMBER)
    record(actor, Event.Action.LINK, provider, "User", user, reason="They accepted their invitation.")
    announce_account(actor, Event.Action.LINK, user, None)
