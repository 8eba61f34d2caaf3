"""Resolve the hold on a user whose externalId was replaced: they are the same person, or somebody else."""

from collections.abc import Collection
from datetime import timedelta

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ..access.accounts import load_account, sync_account
from ..models import (
    BlockedRemoval,
    Event,
    Hold,
    ProvisionedGroup,
    ProvisionedUser,
    UserEmail,
)
from ..models.base import new_id, now
from ..models.removal import USER_KINDS
from ..models.user_rules import UserKind
from ..protocol.errors import Conflict
from ..protocol.people import roles_of, without_role
from ..protocol.schema import Document
from ..provisioning import groups, holds, users
from ..provisioning.actor import Actor
from ..provisioning.group_members import Plan
from ..provisioning.placement import Placement, invites_guests
from ..provisioning.work import current_work, unit_of_work
from .reversal.later_statements import LaterStatements

Reason = Hold.Reason


def _get_held_user_for_update(user_pk: int) -> tuple[ProvisionedUser, Hold]:
    """Take a row lock on a user, and return them with their hold for a replaced externalId.

    Raise Conflict if the user is deleted or has no such hold.
    """
    user = ProvisionedUser.objects.get_for_update(user_pk)
    if not user.live or (hold := Hold.objects.replaced_id_hold(user)) is None:
        raise Conflict(_("This item is no longer in the review queue. Reload the page."))
    return user, hold


def remapped_users(providers: Collection[int]) -> QuerySet[ProvisionedUser]:
    """Return these providers' users who are on hold for a replaced externalId and may be released in bulk.

    A user who had been removed, and then became active under the new externalId, is left out. That could
    equally be a new person who was given the same userName.
    """
    doubts = Hold.objects.filter(reason=Reason.OTHER_ID).exclude(earlier__had_left=True, user__active=True)
    return ProvisionedUser.objects.filter(provider__in=providers, live=True, pk__in=doubts.values("user"))


@unit_of_work()
def confirm_same_person(actor: Actor, user_pk: int) -> None:
    """Confirm that a user whose externalId was replaced is the same person, and release their hold.

    The account gets the changes that the provider sent during the hold.
    """
    user, hold = _get_held_user_for_update(user_pk)
    is_confirmed = _statements_since(hold).last_of_user(user.scim_id)
    if is_confirmed:  # The provider last said that the user is active, and it meant this same person.
        BlockedRemoval.objects.of_logins().filter(user=user).delete()
    holds.release(actor, user, Reason.OTHER_ID, *([Reason.REFUSED] if is_confirmed else []))
    user.former_external_id = user.earlier_identity = None
    _sync_and_save(user, hold.password)
    current_work().settle()


def _sync_and_save(user: ProvisionedUser, password_hash: str) -> None:
    """Copy the user's attributes and any password hash to their account, and save the user."""
    sync_account(user, load_account(user), password_hash=password_hash)
    user.save()


@unit_of_work()
def give_new_account(actor: Actor, user_pk: int) -> None:
    """Treat a user whose externalId was replaced as a different person, and give them a new account.

    The previous person, who had the old externalId, keeps the row and the old account, as a deleted user. The
    new person is created under the SCIM id that the provider knows, with what the provider has sent since the
    hold began.
    """
    user, hold = _get_held_user_for_update(user_pk)
    if user.locked_at:
        raise Conflict(
            _(
                "A new account cannot be created, because the user is locked against changes. Unlock them "
                "first."
            )
        )
    provider, document = user.provider, _new_persons_document(user, hold)
    on_the_wire = {"created_at": user.created_at, "version": user.version + 1}
    scim_id, joined, events = user.scim_id, _groups_since(user, hold), _events_since(user)
    removals = list(BlockedRemoval.objects.filter(user=user, kind__in=USER_KINDS))
    refusal = user.holds.filter(reason=Reason.REFUSED).first()
    # Unless the provider last asked to remove the user, any blocked removal is the previous person's.
    if _statements_since(hold).last_of_user(scim_id) is not False:
        removals, refusal = [each for each in removals if each.role], None

    _delete_earlier_person(actor, user, hold)
    placement = None
    if not user.is_managed:  # Matching by name would link the new person to the previous person's account.
        placement = Placement(UserKind.INVITED if invites_guests(provider) else UserKind.MEMBER)
    new_user = users.create_user(actor, provider, document, placement=placement, scim_id=scim_id)[0]
    vars(new_user).update(on_the_wire)
    _sync_and_save(new_user, hold.password)
    if refusal:
        holds.place(actor, new_user, refusal.reason, refusal.detail)
    for removal in (each for each in removals if each.role in ("", *roles_of(document))):
        BlockedRemoval.objects.store(provider, removal.kind, removal.reason, user=new_user, role=removal.role)
    for group in ProvisionedGroup.objects.filter(pk__in=joined, live=True).select_for_update().order_by("pk"):
        groups.store(actor, provider, group, groups.snapshot(group), Plan(joining=[new_user.pk]))
    current_work().settle()
    Event.objects.about("User", new_user).filter(review=Event.Review.NAMESAKE).update(review=None)
    # Split the events, so that erasing either person erases their own events and not the other's.
    Event.objects.filter(pk__in=events, notes__held=Reason.OTHER_ID.value).update(before=None)
    Event.objects.update_by_pks(events, resource_pk=str(new_user.pk))


def _statements_since(hold: Hold) -> LaterStatements:
    """Return a `LaterStatements` for what the provider has asked since it replaced a user's externalId.

    That object tells whether the provider asked to give or remove access, in requests that changed nothing or
    were refused. The request that replaced the externalId, and so began the hold, is included.
    """
    return LaterStatements(hold.user.provider_id, hold.created_at - timedelta(milliseconds=1))


def _new_persons_document(user: ProvisionedUser, hold: Hold) -> Document:
    """Return the SCIM document for a new user, once staff decide that a new externalId means a new person.

    It is the held user's current document, without the roles that they had under the old externalId, unless
    the provider has sent those again since.
    """
    assert hold.earlier is not None
    document = {**user.document, "active": user.active}
    for role in roles_of(hold.earlier["document"]):
        if not _statements_since(hold).of_roles(user.scim_id, [role], is_in=True):
            document = without_role(document, role)
    return document


def _delete_earlier_person(actor: Actor, user: ProvisionedUser, hold: Hold) -> None:
    """Revert a user to their data from before their externalId was replaced, and then delete them.

    This is done when staff decide that the new externalId is somebody else. The deleted user also gets a new
    SCIM id, which frees the one that the provider knows for the new person.
    """
    assert hold.earlier is not None
    current_work().touch(user)
    Hold.objects.end(user, Reason.OTHER_ID, Reason.REFUSED)
    user.set_document(hold.earlier["document"])
    user.active, user.former_external_id, user.earlier_identity = hold.earlier["active"], None, None
    users.delete_user(actor, user)
    BlockedRemoval.objects.filter(user=user, kind__in=USER_KINDS).delete()
    for membership in user.memberships.filter(live=True, created_at__gt=hold.created_at):
        membership.delete()
    user.scim_id, user.reviewed_at = new_id(), now()
    user.save()
    UserEmail.objects.index([user])
    current_work().settle()


def _groups_since(user: ProvisionedUser, hold: Hold) -> list[int]:
    """Return the primary keys of the groups that a user was added to after their externalId was replaced.

    A request to add the user to a group that they were already in counts too.
    """
    blocked = BlockedRemoval.objects.filter(user=user, membership__isnull=False).values("membership")
    rows = user.memberships.filter(live=True, disabled=False).exclude(pk__in=blocked)
    statements = _statements_since(hold)
    return [
        row.group_id
        for row in rows
        if row.created_at > hold.created_at or statements.of_members(row.group_id, [user.scim_id], is_in=True)
    ]


def _events_since(user: ProvisionedUser) -> list[int]:
    """Return the primary keys of the event that replaced the user's externalId, and of their later events."""
    own = Event.objects.about("User", user).order_by("pk").values_list("pk", flat=True)
    return list(own.filter(pk__gte=own.filter(notes__held=Reason.OTHER_ID.value).last() or 0))
