"""Hook receivers that update allauth's tables when the core writes. Each runs in the write's transaction."""

from collections.abc import Collection, Iterator

from django.utils.translation import gettext as _

from ...access.passwords import end_password
from ...access.privileges import is_administrator, is_privileged
from ...access.sessions import delete_sessions, has_password
from ...models import IdentityProvider, ProvisionedUser
from ...models.accounts import Account
from . import addresses, social_accounts
from .internals import app_settings
from .models import PairedApp, PendingId


def secure_unverified_sign_up(account: Account, **kwargs: object) -> None:
    """Remove the password, sessions and social accounts of an unverified sign-up that a provider takes over.

    Anybody can begin a sign-up with an employee's address, and would get in once the provider verified it.
    This applies only under mandatory email verification, and never to a privileged account.
    """
    if app_settings.EMAIL_VERIFICATION != "mandatory" or is_privileged(account):
        return
    if set(addresses.rows().filter(user=account).values_list("verified", "scim_origin")) != {(False, None)}:
        return
    social_accounts.remove(account)
    if has_password(account):
        delete_sessions(account)
        end_password(account)


def sync_with_user(user: ProvisionedUser, afresh: bool = False, **kwargs: object) -> None:
    """Update the allauth addresses and social accounts of the user's account to match the provisioned user.

    With `afresh`, delete them all first. An administrator's changed externalId is recorded for approval. An
    account that began as an unverified sign-up may also lose its password and sessions.
    """
    if (account := user.account) is None:
        return
    if afresh:
        delete_addresses_and_social_accounts(account)
    if user.pk and is_administrator(account):
        _defer_new_id(user)
    if user.pk and not user.provider.config.sync_passwords and addresses.provided_addresses(user, account):
        secure_unverified_sign_up(
            account
        )  # The provider may have taken the account over before this app was installed.
    addresses.sync(user, account)
    for row in social_accounts.stale([user]):
        row.delete()


def _defer_new_id(user: ProvisionedUser) -> None:
    """Record a change of the user's externalId as a `PendingId`, which a superuser must approve.

    A change back to the approved id deletes the record.
    """
    stored = ProvisionedUser.objects.values_list("external_id", flat=True).get(pk=user.pk)
    if stored == user.external_id:
        return
    pending = PendingId.objects.filter(user=user).first()
    old_id, new_id = pending.old_id if pending else stored or "", user.external_id or ""
    if pending:  # Replace the row, so that nobody approves an id that they have not seen.
        pending.delete()
    if new_id != old_id:
        PendingId.objects.create(user=user, old_id=old_id, new_id=new_id)


def restore_local_account(account: Account, verified: Collection[str] = (), **kwargs: object) -> None:
    """Undo a provider's changes to allauth's rows when it stops managing an account.

    The account's own email addresses are restored, and its social accounts for any provider's single sign-on
    are deleted.
    """
    addresses.restore_local(account, verified)
    social_accounts.remove(account, only_paired=True)


def delete_addresses_and_social_accounts(account: Account, **kwargs: object) -> None:
    """Delete all of the account's allauth email addresses and social accounts."""
    addresses.rows().filter(user=account).delete()
    social_accounts.remove(account)


def delete_pending_id(user: ProvisionedUser, **kwargs: object) -> None:
    """Delete a user's externalId change that awaits approval, when their personal data is erased."""
    PendingId.objects.filter(user=user).delete()


def recheck_address_trust(provider: IdentityProvider, **kwargs: object) -> None:
    """Mark as unverified the email addresses that a provider is no longer trusted to verify.

    This hook receiver runs whenever a provider is saved, since its allowed email domains may have changed.
    """
    addresses.withdraw_trust(provider)


def switch_obstacle(source: IdentityProvider, target: IdentityProvider) -> str:
    """Return a message that blocks a switch of identity provider if users would lose single sign-on.

    They would if the old provider is paired with a social app and the new one is not. Otherwise return an
    empty string.
    """
    paired = set(
        PairedApp.objects.filter(pairing__provider__in=[source, target]).values_list("pairing__provider")
    )
    message = _(
        "You cannot complete the switch yet, because your users sign in through your current identity "
        "provider and would no longer be able to. Ask support to set up single sign-on for the new one "
        "first."
    )
    return message if paired == {(source.pk,)} else ""


def find_faults(users: list[ProvisionedUser]) -> Iterator[tuple[int, str]]:
    """Yield (user's primary key, problem text) for each mismatch between a user and their allauth rows.

    Email addresses and social accounts are checked, so a user can be reported twice.
    """
    for user in addresses.stale(users):
        yield user.pk, "has email addresses in allauth that do not match the provisioned ones"
    connected = {row.user_id for row in social_accounts.stale(users)}
    for user in users:
        if user.account_id in connected:
            yield user.pk, "has a social account for a paired app that does not match the provisioned user"
