"""Decide whether a directory may manage an existing account, or only link it as a member.

This implements the table in docs/members.md. Nothing here writes.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from ..adapter import get_adapter
from ..models import Directory, IdentityProvider
from ..models.account_records import folded_email
from ..models.accounts import Account, AccountPk
from ..models.user import ProvisionedUser
from ..models.user_queries import AccountUser
from ..models.user_rules import UserKind, linked_account_id
from ..protocol.domains import Domains, is_address_like
from ..protocol.values import fold
from .privileges import is_privileged
from .tenancy import tenant_key, tenant_roles


class MemberReason(TextChoices):
    """The reasons why a provider controls only an account's membership of a tenant, and not the account.

    The labels are shown to customers.
    """

    SHARED = "shared", _("Member, not managed, because they are in another organisation too")
    OUTSIDE = (
        "outside",
        _("Member, not managed, because their email address is outside the organisation's domains"),
    )
    UNVERIFIED = (
        "unverified",
        _("Member, not managed, because they have not verified their account's main email address"),
    )
    RESERVED = (
        "reserved",
        _(
            "Member, not managed, because their account is controlled by this site or by another identity "
            "provider"
        ),
    )
    OPTION = (
        "option",
        _("Member, not managed, because this connection is set not to manage existing accounts"),
    )


@dataclass
class AccountFacts:
    """The facts about an existing account that decide whether one directory may manage or link it."""

    account: Account
    #: The account's role in this tenant. Empty if it has no role there, and None if it is not in the tenant.
    role: str | None
    is_in_other_tenants: bool
    #: The account's verified email addresses, case-folded.
    verified_addresses: set[str]
    #: The user who manages the account, and the users who are members with it.
    users: list[AccountUser]

    @property
    def manager(self) -> AccountUser | None:
        """Return the account's managed user, in any directory, or None."""
        return next((user for user in self.users if user.account_id is not None), None)

    @property
    def address(self) -> str:
        """Return the account's case-folded email address, or its case-folded login if it has no address."""
        return folded_email(self.account) or fold(str(self.account.get_username()))

    @property
    def names(self) -> set[str]:
        """Return the account's case-folded login name and verified emails, by which a new user can match it.

        A login name that looks like an email address counts only if it is verified.
        """
        login = fold(str(self.account.get_username()))
        return self.verified_addresses | (set() if is_address_like(login) else {login})

    @property
    def has_only_unverified_address(self) -> bool:
        """Return whether the account has an email address, but no verified one."""
        return is_address_like(self.address) and not self.verified_addresses

    @property
    def is_shared(self) -> bool:
        """Return whether the account is in another tenant, or is linked to a non-deleted provisioned user."""
        return self.is_in_other_tenants or any(user.live for user in self.users)

    def contradicts(self, address: str) -> bool:
        """Return whether a provider manages the account and this email address is not verified for it.

        A new user with that address is then not taken for the same person just because the login matches,
        since another directory's provider chose that login name.
        """
        return bool(self.manager and address and fold(address) not in self.verified_addresses)


class Ownership:
    """Decides how much control a tenant's directory gets over an existing account that matches a new user.

    It may manage the whole account, control only its membership of the tenant, or not link it at all.
    """

    def __init__(self, directory: Directory, tenant: str, *, manage_accounts: bool = True) -> None:
        self.directory, self.tenant, self.manage_accounts = directory, tenant, manage_accounts

    @classmethod
    def of(cls, provider: IdentityProvider) -> "Ownership | None":
        """Return the rules that decide which existing accounts a provider may manage or link as members.

        Return None if the provider's directory has no tenant.
        """
        if (tenant := tenant_key(provider.directory)) is None:
            return None
        return cls(provider.directory, tenant, manage_accounts=provider.config.manage_accounts)

    @cached_property
    def domains(self) -> Domains:
        return Domains(self.directory.allowed_domains)

    def load_account_facts(self, accounts: Collection[Account]) -> list[AccountFacts]:
        """Load and return the tenant roles, verified addresses and linked users of each of these accounts."""
        if not accounts:
            return []
        roles, verified = tenant_roles(accounts), defaultdict(set)
        for pk, address in get_adapter().get_verified_addresses(list(accounts)):
            verified[str(pk)].add(fold(address.strip()))
        users: dict[AccountPk | None, list[AccountUser]] = defaultdict(list)
        for user in ProvisionedUser.objects.of_accounts([account.pk for account in accounts]):
            users[linked_account_id(user)].append(user)
        return [
            AccountFacts(
                account,
                roles[account.pk].get(self.tenant),
                bool(roles[account.pk].keys() - {self.tenant}),
                verified[str(account.pk)],
                users[account.pk],
            )
            for account in accounts
        ]

    def may_match(self, standing: AccountFacts) -> bool:
        """Return whether an existing account may be considered as a match for a new user of this directory.

        An account that this directory already manages is excluded. So is one outside the tenant whose
        provisioned user is deleted, since that user's name is free and may now be somebody else's.
        """
        if (manager := standing.manager) is None:
            return True
        return manager.directory_id != self.directory.pk and bool(manager.live or standing.role is not None)

    def own_user(self, standing: AccountFacts) -> AccountUser | None:
        """Return this directory's user who is already linked to the account, or None."""
        return next((user for user in standing.users if user.directory_id == self.directory.pk), None)

    def member_reason(self, standing: AccountFacts) -> MemberReason | None:
        """Return why the provider may control only this account's membership of the tenant, not the account.

        Return None if it may manage the account.
        """
        account = standing.account
        if not self.manage_accounts:
            return MemberReason.OPTION
        if standing.is_in_other_tenants:
            return MemberReason.SHARED
        if not self.domains.covers(standing.address):
            return MemberReason.OUTSIDE
        if standing.address not in standing.verified_addresses:
            return MemberReason.UNVERIFIED
        if standing.manager or not account.is_active or is_privileged(account):
            return MemberReason.RESERVED
        return None

    def kind(self, standing: AccountFacts) -> UserKind | None:
        """Return whether a new user who matches this existing account would manage it or be only a member.

        The result is a `UserKind`, or None if the account may not be linked without staff.
        """
        if standing.role is not None:
            return UserKind.MEMBER if self.member_reason(standing) else UserKind.MANAGED
        manager, address = standing.manager, standing.address
        is_proved = manager and manager.live and Domains(manager.directory_domains).covers(address)
        return UserKind.MEMBER if is_proved and self.domains.covers(address) else None

    def kind_for_staff(self, standing: AccountFacts) -> UserKind:
        """Return the `UserKind` (managed or member) that a user gets when staff link them to this account.

        An account that another tenant or directory also uses does not come under this directory's management.
        """
        if standing.manager and standing.manager.directory_id == self.directory.pk:
            return UserKind.MANAGED
        if kind := self.kind(standing):
            return kind
        return UserKind.MEMBER if standing.is_shared or not self.manage_accounts else UserKind.MANAGED
