"""Matching a login through a paired social app to its provisioned account."""

from typing import TYPE_CHECKING

from django.http import HttpRequest

from ...access.accounts import load_account
from ...access.privileges import is_administrator
from ...db.database import database
from ...models import ProvisionedUser
from ...models.accounts import Account
from .lifecycle import sync_with_user
from .models import PendingId
from .policy import login_refusal
from .refusals import Reason

if TYPE_CHECKING:
    from allauth.socialaccount.models import SocialLogin


def attach_provisioned_account(
    request: HttpRequest, sociallogin: "SocialLogin", provider: int, uid: str
) -> Reason | None:
    """Attach the social login to the account of the provider's user whose externalId is `uid`.

    Return None on success, or else the reason to refuse the login. The user is looked up on every login; a
    `SocialAccount` row only records the outcome.
    """
    # Take a row lock, so that the user cannot be removed or erased before the rows below are written.
    user = (
        ProvisionedUser.objects.select_for_update()
        .filter(provider=provider, external_id=uid, live=True)
        .first()
    )
    if user is None or (account := load_account(user)) is None:
        return Reason.UNASSIGNED
    user.account = account
    if reason := login_refusal(user):
        return reason
    if is_administrator(account) and PendingId.objects.filter(user=user).exists():
        return Reason.NEW_ID
    sync_with_user(user)
    _connect(request, sociallogin, account, uid)
    return None


def _connect(request: HttpRequest, sociallogin: "SocialLogin", account: Account, uid: str) -> None:
    """Set the social login's user, and store a `SocialAccount` row that ties `uid` to the account."""
    connection, sociallogin.user = sociallogin.account, account
    known = type(connection).objects.using(database()).filter(provider=connection.provider, uid=uid)
    if known.filter(pk=connection.pk, user=account).exists() and connection.uid == uid:
        return
    # A row that points to another account is older than the pairing. Delete it, with its stored tokens.
    known.delete()
    for row in filter(None, (connection, sociallogin.token)):
        row.pk, row._state.adding = None, True
    connection.uid = uid
    sociallogin.save(request, connect=True)
