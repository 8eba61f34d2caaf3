"""Decide whether a tenant's new user is managed, a member or invited, and which account they get."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from django.utils.translation import gettext as _

from ..access import hooks
from ..access.account_lookup import accounts_named
from ..access.collisions import LocalCollision
from ..access.local_emails import index_all
from ..access.ownership import AccountFacts, Ownership
from ..access.tenancy import tenant_key
from ..adapter import get_adapter
from ..models import IdentityProvider, ProvisionedUser
from ..models.accounts import Account, AccountPk, select_accounts_for_update
from ..models.user_rules import UserKind
from ..protocol.errors import Conflict, ScimError, quoted
from ..protocol.people import email_of
from ..protocol.values import fold


class Placement(NamedTuple):
    """A decision on a new user: whether they are managed, a member or invited, and which account they get.

    It may instead hold the error with which to refuse them. The default is a managed user with a new account.
    """

    kind: UserKind = UserKind.MANAGED
    account: Account | None = None
    #: The account's role in the tenant before the link, or None if it was not in the tenant.
    role: str | None = None
    #: The addresses that the account's owner had verified before the link.
    addresses: frozenset[str] = frozenset()
    #: The error to raise instead of creating the user. It does not apply to a user who returns.
    refusal: ScimError | None = None


class Applicant(NamedTuple):
    """A new user for whom it is still to be decided whether to create an account, link one or invite them."""

    user: ProvisionedUser
    #: The error to raise if the userName or address is outside the provider's allowed domains.
    outside_domains: ScimError | None

    @property
    def names(self) -> set[str]:
        """Return the case-folded login, userName and email address by which an existing account may match."""
        user = self.user
        names = (get_adapter().get_login(user), user.user_name, email_of(user.document))
        return {fold(name.strip()) for name in names} - {""}


def invites_guests(provider: IdentityProvider) -> bool:
    """Return whether the provider may email invitations to users whose accounts it cannot create or link.

    That needs its `invite_guests` option, the portal app, and a directory that belongs to a tenant.
    """
    return bool(provider.config.invite_guests and hooks.invitations) and (
        tenant_key(provider.directory) is not None
    )


def choose_placements(
    provider: IdentityProvider, applicants: Sequence[Applicant], login_owners: Collection[AccountPk] = ()
) -> list[Placement]:
    """Decide for each new user whether to create an account, link one, invite them or refuse them.

    Return a `Placement` for each. In a tenant's directory, this takes row locks on the accounts that have the
    users' login names or addresses.
    """
    if (ownership := Ownership.of(provider)) is None:
        return [Placement(refusal=each.outside_domains) for each in applicants]
    if not ProvisionedUser.objects.pks_in_order(provider.pk, span=slice(0, 1)):
        index_all()  # A first sync must also find the accounts that the site wrote in bulk.
    names = [each.names for each in applicants]
    by_name: dict[str, dict[AccountPk, AccountFacts]] = defaultdict(dict)
    for standing in ownership.load_account_facts(
        select_accounts_for_update({*login_owners, *accounts_named(set().union(*names))})
    ):
        for name in standing.names if ownership.may_match(standing) else ():
            by_name[name][standing.account.pk] = standing
    fitting = ({pk: each for name in sorted(own) for pk, each in by_name[name].items()} for own in names)
    return [
        _choose_placement(ownership, each, list(fits.values()))
        for each, fits in zip(applicants, fitting, strict=True)
    ]


def _choose_placement(ownership: Ownership, applicant: Applicant, fitting: list[AccountFacts]) -> Placement:
    """Decide whether one new user gets a new account or an existing one, or is invited or refused.

    Return the decision as a `Placement`. `fitting` are the accounts that match the user's login, userName or
    email address.
    """
    user, outside = applicant
    address, name = email_of(user.document), quoted(user.user_name)
    user_name = fold(user.user_name.strip())
    fitting = [
        each for each in fitting if user_name in each.verified_addresses or not each.contradicts(address)
    ]
    if taken := [each for each in fitting if ownership.own_user(each)]:
        return _collision_placement(
            f"Another user of this directory has the account that matches the userName {name} or its email "
            "address.",
            taken[0],
        )
    if len(fitting) == 1 and (kind := ownership.kind(found := fitting[0])):
        may_write = not outside and user.provider.config.domains.allows(found.address)
        return _linked_placement(kind if may_write else UserKind.MEMBER, found)
    known = [each for each in fitting if each.role is not None]
    if not known and invites_guests(user.provider):
        is_guest = fitting or outside or not ownership.domains.allows(address)
        return Placement(UserKind.INVITED) if is_guest else Placement()
    if known or (len(fitting) > 1 and not outside):
        detail = f"More than one account on this site has the userName {name} or its email address."
        return _collision_placement(detail, (known or fitting)[0])
    return Placement(refusal=outside)


def _linked_placement(kind: UserKind, standing: AccountFacts) -> Placement:
    """Return the decision to link a new user to an existing account, as a managed user or as a member."""
    return Placement(kind, standing.account, standing.role, frozenset(standing.verified_addresses))


def _collision_placement(detail: str, standing: AccountFacts) -> Placement:
    """Return the decision to refuse a new user because their name or address matches an existing account."""
    account, advice = standing.account, "Ask the site's staff to resolve this in their review queue."
    return Placement(refusal=LocalCollision(f"{detail} {advice}", account, account.USERNAME_FIELD))


def may_adopt(provider: IdentityProvider, account: Account) -> bool:
    """Return whether the provider's `adopt_local` option may take over an existing account.

    A tenant's provider may never take over an account that is shared with another tenant or directory.
    """
    ownership = Ownership.of(provider)
    return (
        ownership is None
        or not ownership.load_account_facts(select_accounts_for_update([account.pk]))[0].is_shared
    )


def place_by_staff(
    provider: IdentityProvider, account: Account, *, may_write: bool, user: ProvisionedUser | None = None
) -> Placement:
    """Decide whether a user whom staff link to an account will manage it, or only be a member of the tenant.

    Return the decision as a `Placement`. In a tenant's directory, take a row lock on the account, and raise
    `Conflict` if another user of the directory has it and cannot give it up.

    `may_write` says that the provider may give an account the user's userName and address. `user` is None if
    they have yet to be created.
    """
    if (ownership := Ownership.of(provider)) is None:
        return Placement(account=account)
    [standing] = ownership.load_account_facts(select_accounts_for_update([account.pk]))
    own, kind = ownership.own_user(standing), ownership.kind_for_staff(standing)
    is_already_member = user is not None and user.member_account_id == account.pk and user.live
    if own and not is_already_member and (own.account_id is None or not may_write):
        message = _(
            "That account is already linked to the provisioned user %(user)s of this directory. If they are "
            "the same person, move that user instead."
        )
        raise Conflict(message % {"user": ProvisionedUser.objects.get(pk=own.pk)})
    return _linked_placement(kind if may_write else UserKind.MEMBER, standing)
