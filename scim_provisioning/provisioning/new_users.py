"""Save new users, each with a new account, an existing one, or an invitation."""

from dataclasses import dataclass, field

from ..access.accounts import adoptable_account, link_without_changes, sync_account
from ..access.collisions import LocalCollision
from ..access.handover import claim_accounts
from ..access.name_fields import extra_name_fields
from ..access.privileges import is_privileged
from ..adapter import get_adapter
from ..db.bulk import insert_objects
from ..models import Event, LocalEmail, ProvisionedUser, UserEmail
from ..models.accounts import Account, field_values
from ..models.user_rules import UserKind
from ..protocol.errors import ScimError, raised_by_site
from ..protocol.people import trusted_addresses
from ..protocol.schema import Document
from ..protocol.values import fold
from .actor import Actor
from .announcements import announce_new_users
from .events import record
from .placement import Placement, invites_guests, may_adopt
from .refusals import collision_error
from .touched import TouchedUser
from .user_store import snapshot
from .work import current_work

Action = Event.Action


@dataclass
class UnsavedUser:
    """An unsaved user from a create request, with the data that is needed to give them an account."""

    actor: Actor
    user: ProvisionedUser
    #: The document as the provider sent it.
    sent: Document = field(repr=False)
    password: str | None = field(default=None, repr=False)
    #: The error to raise if the userName or address is outside the provider's allowed domains.
    outside_domains: ScimError | None = None
    #: The kind of user to create, and the existing account to link, if any. Staff may have chosen these.
    placement: Placement = field(default_factory=Placement)
    is_placed_by_staff: bool = False
    #: Whether the document was made from the existing account, which is therefore left unchanged.
    imported: bool = False
    #: An existing account that may belong to the same person. The review queue offers staff a link to it.
    suggested_account: Account | None = None


def insert_users(batch: list[UnsavedUser], *, logins_are_free: bool) -> None:
    """Save a batch of one provider's new users, give each an account or an invitation, and log the creates.

    The caller has checked that no live user has the same userName or externalId. `logins_are_free` says that
    no other account has any of their login names.
    """
    users, notes = [new.user for new in batch], []
    chosen = [new.placement.account for new in batch if new.placement.kind == UserKind.MANAGED]
    suspended = claim_accounts([account for account in chosen if account is not None])
    unknown = (new.user for new in batch if new.placement == Placement())
    local = LocalEmail.objects.accounts_with({each for user in unknown for each in _folded_addresses(user)})
    for new in batch:
        new.user.suspended = new.placement.account in suspended
        for address in sorted(_folded_addresses(new.user) & local.keys()) if local else ():
            new.suggested_account = new.suggested_account or local[address]
        touched = current_work().touch(new.user)
        # Somebody who is in the tenant already has a seat.
        touched.is_seat_counted = new.placement.role is not None and not new.user.suspended
        notes.append(_assign_account(new, touched, login_is_free=logins_are_free))
    insert_objects(users)
    UserEmail.objects.index(users, replace=False)
    for new, event_notes in zip(batch, notes, strict=True):
        user, review = new.user, Event.Review.NAMESAKE if "local" in event_notes else None
        record(
            new.actor,
            Action.CREATE,
            user.provider,
            "User",
            user,
            after=snapshot(user),
            notes=event_notes,
            review=review,
        )
    if linked := [new.user.user_name for new in batch if new.placement.account and new.actor.is_provider]:
        earlier = {"provider": users[0].provider, "resource_type": "User", "resource_pk": ""}
        Event.objects.filter(review=Event.Review.COLLISION, label__in=linked, **earlier).update(review=None)
    announce_new_users((new.actor, new.user) for new in batch)


def _folded_addresses(user: ProvisionedUser) -> set[str]:
    """Return the user's main email address, and any others in the provider's allowed domains, case-folded."""
    return set(map(fold, trusted_addresses(user.document, user.provider.config.domains)))


def _assign_account(new: UnsavedUser, touched: TouchedUser, *, login_is_free: bool) -> Document:
    """Create or link a new user's account, or mark them to be invited, and return notes for the event.

    Raise a SCIM error if the user is refused, as when their name collides with another account's.
    """
    user, suggested_account, placement = new.user, new.suggested_account, new.placement
    if placement.refusal:
        raise _refusal_for_create(user, placement.refusal)
    user.kind, user.given_role = placement.kind, placement.role or ""
    user.member_account = None if user.is_managed else placement.account
    with raised_by_site():
        get_adapter().check_user(user, None)
    notes: Document = {"place": placement.role is not None and {"role": placement.role}}
    if not user.is_managed:
        return notes | {"invited": user.kind == UserKind.INVITED}
    account = placement.account
    if account is None and (local := adoptable_account(user)) and may_adopt(user.provider, local):
        account, user.suspended = local, bool(claim_accounts([local]))
    notes |= {"adopted": account and _adoption_note(account), "verified": sorted(placement.addresses)}
    if account is not None and new.imported:
        link_without_changes(user, account)
        return notes
    if account is None and login_is_free:
        current_work().seats.reserve(touched)
    try:
        sync_account(user, account, password=new.password, login_is_free=login_is_free, approved=True)
    except LocalCollision as collision:
        if account is None and new.actor.is_provider and _should_invite_instead(user, collision):
            user.kind, user.login, user.suspended = UserKind.INVITED, "", False
            return {"invited": True}
        raise _refusal_for_create(user, collision) from None
    if suggested_account is not None and account is None:
        notes |= {"local": str(suggested_account.pk), "local_name": suggested_account.get_username()}
        notes |= {"local_privileged": is_privileged(suggested_account)}
    return notes


def _should_invite_instead(user: ProvisionedUser, collision: LocalCollision) -> bool:
    """Return whether a new user whose account collides with an existing one should be invited instead.

    A refusal would reveal to the customer that somebody else's account exists.
    """
    own = ProvisionedUser.objects.occupying(user.provider.directory_id, [collision.local.pk])
    return invites_guests(user.provider) and not own.exists()


def _refusal_for_create(user: ProvisionedUser, refusal: ScimError) -> ScimError:
    """Return the error to raise for a refused create, marked for the review queue if it is a collision."""
    if isinstance(refusal, LocalCollision):
        return collision_error(refusal, user.user_name, {"document": user.document, "active": user.active})
    return refusal


def _adoption_note(account: Account) -> Document:
    """Return the field values of a local account that is being linked, so that undo can restore them."""
    names = (account.USERNAME_FIELD, account.get_email_field_name(), "first_name", "last_name", "is_active")
    return {
        name: value for name, value in field_values(account).items() if name in (*names, *extra_name_fields())
    }
