"""What the core's writes mean for allauth's tables. Each runs inside the write's transaction."""

from collections.abc import Collection, Iterator

from django.utils.translation import gettext as _

from ...access.passwords import end_password
from ...access.privileges import is_administrator, is_privileged
from ...access.sessions import delete_sessions, has_password
from ...models import IdentityProvider, ProvisionedUser
from ...models.accounts import Account
from . import addresses, connections
from .internals import app_settings
from .models import PairedApp, PendingId


def claim(account: Account, **kwargs: object) -> None:
    """Anybody can begin a sign-up with an employee's address. The provider's word must not complete it."""
    if app_settings.EMAIL_VERIFICATION != "mandatory" or is_privileged(account):
        return
    if set(addresses.rows().filter(user=account).values_list("verified", "scim_origin")) != {(False, None)}:
        return
    connections.remove(account)
    if has_password(account):
        delete_sessions(account)
        end_password(account)


def follow(user: ProvisionedUser, afresh: bool = False, **kwargs: object) -> None:
    if (account := user.account) is None:
        return
    if afresh:
        vacate(account)
    if user.pk and is_administrator(account):
        _defer_new_id(user)
    if user.pk and not user.provider.config.sync_passwords and addresses.provided_addresses(user, account):
        claim(account)  # The provider may have got it before this app was installed.
    addresses.sync(user, account)
    for row in connections.stale([user]):
        row.delete()


def _defer_new_id(user: ProvisionedUser) -> None:
    stored = ProvisionedUser.objects.values_list("external_id", flat=True).get(pk=user.pk)
    if stored == user.external_id:
        return
    pending = PendingId.objects.filter(user=user).first()
    old_id, new_id = pending.old_id if pending else stored or "", user.external_id or ""
    if pending:  # A new row, so that nobody approves an id that they have not seen.
        pending.delete()
    if new_id != old_id:
        PendingId.objects.create(user=user, old_id=old_id, new_id=new_id)


def give_back(account: Account, verified: Collection[str] = (), **kwargs: object) -> None:
    addresses.give_back(account, verified)
    connections.remove(account, only_paired=True)


def vacate(account: Account, **kwargs: object) -> None:
    addresses.rows().filter(user=account).delete()
    connections.remove(account)


def erase(user: ProvisionedUser, **kwargs: object) -> None:
    PendingId.objects.filter(user=user).delete()


def review_trust(provider: IdentityProvider, **kwargs: object) -> None:
    addresses.withdraw_trust(provider)


def switch_obstacle(source: IdentityProvider, target: IdentityProvider) -> str:
    """Say that people would lose their single sign-on, if only the present provider is paired."""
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
    for user in addresses.stale(users):
        yield user.pk, "has email addresses in allauth that do not match the provisioned ones"
    connected = {row.user_id for row in connections.stale(users)}
    for user in users:
        if user.account_id in connected:
            yield user.pk, "has a social account for a paired app that does not match the provisioned user"
