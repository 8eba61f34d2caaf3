"""Put members on hold when a provider may have reused a user for another person.

Otherwise that person would inherit the members' access to their tenants.
"""

from ..access.tenancy import has_tenant_roles
from ..models import Hold, ProvisionedUser
from ..models.accounts import AccountPk
from ..protocol.identity import Identity
from ..protocol.schema import Document
from . import holds
from .actor import Actor


def hold_members_if_identity_changed(user: ProvisionedUser, before: Document, *, had_left: bool) -> None:
    """Put on hold those who use an account as tenant members, if a user may now be another person.

    If the changed user manages the account, the holds go on the members who share it. If the changed user is
    a member, they are put on hold themselves, but only if they had been removed or on hold before.

    A change of person may take several requests, so each is compared with the user's names from before the
    first. The caller must have a row lock on the user.
    """
    if user.linked_account_id is None or not has_tenant_roles():
        return
    old, new = Identity.of(before), Identity.of(user.document)
    if old == new:
        return
    earlier = Identity(*user.earlier_identity) if user.earlier_identity else old
    earlier = earlier._replace(had_left=earlier.had_left or had_left)
    if not (user.account_id is not None or earlier.had_left) or not (members := _affected_members(user)):
        return
    # A user who is on hold for a replaced externalId cannot log in, and their account is unchanged, so the
    # members need no hold yet.
    is_other = earlier.may_be_other_than(new) and not Hold.objects.replaced_id_hold(user)
    user.earlier_identity = None if is_other else list(earlier)
    user.save(update_fields=["earlier_identity"])
    if is_other:
        _place_holds(members)


def _affected_members(user: ProvisionedUser) -> list[ProvisionedUser]:
    """Return the users to put on hold if this user turns out to be another person.

    Those are the tenant members who share a managed user's account, or just the user if they are a member.
    """
    return [user] if user.account_id is None else _select_members_for_update(user.account_id)


def _select_members_for_update(account: AccountPk) -> list[ProvisionedUser]:
    """Take row locks on the users who use this account as tenant members, and return them.

    Deleted users are included, since they could return.
    """
    return list(ProvisionedUser.objects.filter(member_account=account).select_for_update().order_by("pk"))


def hold_members(account: AccountPk) -> None:
    """Put on hold every user who uses this account as a tenant member, as it may now be somebody else's."""
    _place_holds(_select_members_for_update(account))


def _place_holds(members: list[ProvisionedUser]) -> None:
    """Put each of the members on hold, because their account or user may now be somebody else's."""
    for member in members:
        # Their customer reads this event, so it names neither the other provider nor its request.
        holds.place(Actor.site(), member, Hold.Reason.CHANGED_HANDS.value, "")
