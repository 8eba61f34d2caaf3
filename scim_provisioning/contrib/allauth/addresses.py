"""Keeping allauth's `EmailAddress` rows in step with the addresses that the provider sends."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

from allauth.account.models import EmailAddress
from django.db.models import QuerySet

from ...access.privileges import is_administrator
from ...conf import get_settings
from ...db.database import database, in_batches
from ...models import IdentityProvider, ProvisionedUser
from ...models.accounts import Account, AccountPk
from ...protocol.domains import Domains
from ...protocol.people import trusted_addresses
from .internals import app_settings
from .models import Pairing, ProvidedAddress


class AddressFlags(NamedTuple):
    """The state of one email address: whether it is primary, verified, and sent or verified by a provider.

    allauth stores the first two flags, and `ProvidedAddress` the other two.
    """

    primary: bool = False
    verified: bool = False
    #: Whether the provider sent the address.
    provided: bool = False
    #: Whether the address is verified only because the provider is trusted, and not by its owner.
    vouched: bool = False

    @classmethod
    def of(cls, row: EmailAddress) -> Self:
        """Return whether an `EmailAddress` is primary, verified, and sent or verified by a provider."""
        origin: ProvidedAddress | None = getattr(row, "scim_origin", None)
        return cls(row.primary, row.verified, origin is not None, origin is not None and origin.vouched)


@dataclass(frozen=True)
class Trust:
    """The set of email addresses that count as verified when a provider sends them."""

    everywhere: bool
    domains: Domains

    @classmethod
    def of(cls, provider: IdentityProvider) -> Self:
        """Return the rule for which email addresses count as verified when this provider sends them.

        Its single sign-on settings choose all addresses, none, or (by default) those in its allowed email
        domains.
        """
        chosen = Pairing.objects.filter(provider=provider).values_list("trust", flat=True).first()
        # Read `options`, because `provider.config` may have been cached before staff changed them.
        domains = () if chosen == Pairing.Trust.NONE else provider.options.get("allowed_domains", ())
        return cls(chosen == Pairing.Trust.ALL, Domains(domains))

    def covers(self, address: str) -> bool:
        """Return whether the provider is trusted to verify this address."""
        return self.everywhere or self.domains.covers(address)


def rows() -> QuerySet[EmailAddress]:
    """Return all of allauth's `EmailAddress` rows, each loaded with its `ProvidedAddress`."""
    found: QuerySet[EmailAddress] = EmailAddress.objects.using(database()).select_related("scim_origin")
    return found


class VerifiedAddresses:
    """The implementation of `hooks.AddressBook` that reads allauth's verified addresses."""

    def verified(self, accounts: list[Account]) -> Iterable[tuple[AccountPk, str]]:
        return list(rows().filter(user__in=accounts, verified=True).values_list("user_id", "email"))

    def accounts_with_verified(self, addresses: list[str]) -> Iterable[AccountPk]:
        return list(rows().filter(email__in=addresses, verified=True).values_list("user_id", flat=True))


def main_address(account: Account) -> str:
    """Return the value of the account's email field in lower case, or an empty string."""
    field = app_settings.USER_MODEL_EMAIL_FIELD or account.get_email_field_name()
    return str(getattr(account, field, None) or "").lower()


def provided_addresses(user: ProvisionedUser, account: Account) -> list[str]:
    """Return the email addresses from the provider that the user's account may have, in lower case.

    allauth's limits on the length and number of addresses apply. An administrator's account gets only the
    address that is already in its email field.
    """
    sent = dict.fromkeys(map(str.lower, trusted_addresses(user.document, user.provider.config.domains)))
    fitting = [each for each in sent if len(each) <= app_settings.EMAIL_MAX_LENGTH]
    # Any address can reset a password, and a superuser approves only an administrator's main address.
    if is_administrator(account):
        return [each for each in fitting if each == main_address(account)]
    return fitting[: 1 if app_settings.CHANGE_EMAIL else app_settings.MAX_EMAIL_ADDRESSES]


def sync(user: ProvisionedUser, account: Account) -> None:
    """Create, update and delete the account's `EmailAddress` rows to match the provisioned user."""
    existing = list(rows().filter(user=account))
    _write(account, existing, _wanted_addresses(user, account, existing, Trust.of(user.provider)))


def stale(users: list[ProvisionedUser]) -> Iterator[ProvisionedUser]:
    """Yield the users whose `EmailAddress` rows are out of date. All must belong to one provider."""
    trust, existing = Trust.of(users[0].provider), defaultdict(list)
    for row in rows().filter(user__in=[user.account_id for user in users if user.account_id]):
        existing[row.user_id].append(row)
    for user in users:
        if user.account and not user.login_freed:
            own = existing[user.account.pk]
            if {row.email: AddressFlags.of(row) for row in own} != _wanted_addresses(
                user, user.account, own, trust
            ):
                yield user


def withdraw_trust(provider: IdentityProvider) -> None:
    """Mark as unverified the email addresses that the provider verified but is no longer trusted to verify.

    An address that the person confirmed themselves stays verified.
    """
    trust = Trust.of(provider)
    vouched = rows().filter(scim_origin__vouched=True, user__scim_identity__provider=provider)
    for batch in in_batches(vouched):
        for row in batch:
            if not trust.covers(row.email):
                _save(row, AddressFlags.of(row)._replace(verified=False, vouched=False))


def restore_local(account: Account, verified: Collection[str]) -> None:
    """Undo the provider's changes to the `EmailAddress` rows of an account that it no longer manages.

    The account keeps its main address and those that it added itself. The addresses in `verified`, which it
    had confirmed before it was managed, are restored unless another account has verified them since.
    """
    existing, main = list(rows().filter(user=account)), main_address(account)
    wanted = {main: AddressFlags(primary=True)} if main else {}
    for row in existing:
        if row.email == main or not AddressFlags.of(row).provided:
            wanted[row.email] = AddressFlags(
                row.email == main, row.verified and not AddressFlags.of(row).vouched
            )
    wanted |= {each: AddressFlags(each == main, True) for each in verified if _may_verify(each, account)}
    _write(account, existing, wanted)


def _wanted_addresses(
    user: ProvisionedUser, account: Account, existing: list[EmailAddress], trust: Trust
) -> dict[str, AddressFlags]:
    """Return the email addresses that the user's account should have, each with its flags."""
    old = {row.email.lower(): AddressFlags.of(row) for row in sorted(existing, key=lambda row: row.verified)}
    present = user.live and not user.login_freed
    main, provided = (main_address(account), provided_addresses(user, account)) if present else ("", [])
    own = [address for address, state in old.items() if not state.provided]
    wanted = {}
    for address in filter(
        None, [main, *provided, *(own if get_settings().allauth_allow_email_changes else ())]
    ):
        was = old.get(address, AddressFlags())
        confirmed = was.verified and not was.vouched
        # A superuser's old address still counts as provided while the new one waits for approval.
        is_provided = address in provided or was.provided
        # Some providers never delete, so an inactive user must not keep an address from its next owner.
        vouched = is_provided and not confirmed and user.active and trust.covers(address)
        vouched = vouched and (was.verified or _may_verify(address, account))
        wanted[address] = AddressFlags(address == main, confirmed or vouched, is_provided, vouched)
    return wanted


def _may_verify(address: str, account: Account) -> bool:
    """Return whether the address may be marked as verified for this account.

    Under ACCOUNT_UNIQUE_EMAIL, another account that has the address verified keeps it, whatever a provider
    sends.
    """
    other_owners = rows().filter(email=address, verified=True).exclude(user=account)
    return not (app_settings.UNIQUE_EMAIL and other_owners.exists())


def _write(account: Account, existing: list[EmailAddress], wanted: dict[str, AddressFlags]) -> None:
    """Create, update and delete the account's `EmailAddress` rows so that they equal `wanted`."""
    kept = {row.email: row for row in existing if row.email in wanted}
    for row in existing:
        if row.email not in kept:
            row.delete()
    # Save the primary address last, because an account can have only one at a time.
    for address, state in sorted(wanted.items(), key=lambda item: item[1].primary):
        if address not in kept:
            _save(EmailAddress(user=account, email=address), state)
        elif AddressFlags.of(kept[address]) != state:
            _save(kept[address], state)


def _save(row: EmailAddress, state: AddressFlags) -> None:
    """Save an `EmailAddress` with the given flags, and save or delete its `ProvidedAddress` to match."""
    origin = (getattr(row, "scim_origin", None) if row.pk else None) or ProvidedAddress()
    row.primary, row.verified = state.primary, state.verified
    row.save(using=database())
    if state.provided:
        origin.address, origin.vouched = row, state.vouched
        origin.save(using=database())
    elif origin.pk:
        origin.delete()
