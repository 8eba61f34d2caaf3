"""Link provisioned users and groups to the site's own accounts and groups."""

from django.contrib.auth.models import Group
from django.utils.translation import gettext as _

from ..access.grants import UserRight, convert_to_grants, select_affected_users_for_update
from ..access.handover import replace_account, vacate_account
from ..models import Event, Hold, IdentityProvider, ProvisionedGroup, ProvisionedUser
from ..models.accounts import Account, accounts, groups_field
from ..models.base import now
from ..models.user_rules import UserKind
from ..protocol.errors import Conflict
from ..provisioning import groups, users
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_account
from ..provisioning.events import record
from ..provisioning.group_members import Plan
from ..provisioning.placement import Placement, place_by_staff
from ..provisioning.shared_accounts import hold_members
from ..provisioning.validation import outside_domains
from ..provisioning.work import current_work, unit_of_work

Action = Event.Action


@unit_of_work()
def link_user(actor: Actor, user_pk: int, account: Account) -> None:
    """Link a user to a different account: a local one, or one taken from a deleted or inactive user.

    If the account is shared with another tenant, the user becomes a member. A deleted user can be linked only
    to a local account, which is then disabled.
    """
    user = ProvisionedUser.objects.get_for_update(user_pk)
    is_local = not ProvisionedUser.objects.filter(account=account).exists()
    if not user.live and (user.erased_at or user.successor_id or not is_local):
        raise Conflict(
            _("The user has been deleted, and cannot be linked to this account. Mark the item as reviewed.")
        )
    if Hold.objects.replaced_id_hold(user):
        raise Conflict(
            _(
                "This user's external ID was replaced. First confirm whether they are the same person or a "
                "different one."
            )
        )
    old = user.linked_account
    names = {"before": {"account": old and old.get_username()}, "after": {"account": account.get_username()}}
    may_write = user.is_managed or not outside_domains(user.provider, user.document)
    placement, predecessor = claim_account(actor, user.provider, account, may_write=may_write, new_user=user)
    assert placement.account is not None
    current_work().touch(user)
    replace_account(user, placement.account, placement.kind)
    record_successor(predecessor, user)
    Event.objects.about("User", user).filter(review=Event.Review.NAMESAKE).update(review=None)
    record(actor, Action.LINK, user.provider, "User", user, **names)
    announce_account(actor, Action.LINK, user, old.pk if old else None)


def claim_account(
    actor: Actor,
    provider: IdentityProvider,
    account: Account,
    *,
    may_write: bool,
    new_user: ProvisionedUser | None = None,
) -> tuple[Placement, ProvisionedUser | None]:
    """Prepare an existing account for staff to link a user to it.

    If a deleted or inactive user manages the account, it is taken from them. Return a `Placement`, which
    gives the account and the kind of user to link to it, and the previous user or None.
    """
    placement = place_by_staff(provider, account, may_write=may_write, user=new_user)
    if placement.kind == UserKind.MEMBER:
        current_work().warn(
            _(
                "The user is linked as a member: the provider controls their access to its organisation, but "
                "cannot change or disable their account."
            )
        )
        return placement, None
    predecessor = _take_account_from_user(actor, account, new_user)
    role = None if predecessor else placement.role  # The account's role was the predecessor's.
    return placement._replace(account=accounts().get(pk=account.pk), role=role), predecessor


def _take_account_from_user(
    actor: Actor, account: Account, new_user: ProvisionedUser | None
) -> ProvisionedUser | None:
    """Unlink an account from the deleted or inactive user who has it, and return that user.

    Return None if the account is local. An inactive user is deleted first. Raise Conflict if the user is
    active, erased or locked.
    """
    owner = ProvisionedUser.objects.select_for_update().filter(account=account).first()
    if owner is None:
        return None
    if (owner.live and owner.active) or owner.erased_at or owner == new_user:
        message = _(
            "That account is already linked to the provisioned user %(user)s of %(provider)s. If they are "
            "the same person, move that user instead. Otherwise, rename one of the two in their identity "
            "provider."
        )
        raise Conflict(message % {"user": owner, "provider": owner.provider})
    if owner.locked_at:
        raise Conflict(
            _(
                "That account cannot be linked, because it belongs to a user who is locked against changes. "
                "Unlock them first."
            )
        )
    users.delete_user(actor, owner)
    work = current_work()
    work.settle()  # Revoke the deleted user's rights while the account is still linked to them.
    work.touch(owner)
    vacate_account(owner)
    hold_members(account.pk)
    return owner


def record_successor(predecessor: ProvisionedUser | None, user: ProvisionedUser) -> None:
    """Record `user` as the successor of the user who had their account before, if there was one."""
    if predecessor:
        ProvisionedUser.objects.filter(pk=predecessor.pk).update(successor=user, reviewed_at=now())


@unit_of_work()
def link_group(actor: Actor, group_pk: int, auth_group: Group, *, hand_over: bool = False) -> None:
    """Link a provisioned group to a local Django group, which keeps its name and gains the members."""
    group = ProvisionedGroup.objects.get_for_update(group_pk)
    current_work().watch(group)
    claim_group(auth_group)
    before = {"group": group.auth_group and group.auth_group.name}
    members = select_affected_users_for_update(group.directory_id, group.member_pks)
    group.auth_group, group.linked_by_staff = auth_group, True
    group.save(update_fields=["auth_group", "linked_by_staff"])
    current_work().touch_members(group.directory_id, members)
    Event.objects.about("Group", group).filter(review=Event.Review.COLLISION).update(review=None)
    details = {"before": before, "after": {"group": auth_group.name}}
    record(actor, Action.LINK, group.provider, "Group", group, **details)
    if hand_over:
        hand_members_over(actor, group.pk)


def claim_group(auth_group: Group) -> None:
    """Raise Conflict if a Django group that is about to be linked belongs to a provisioned group already.

    A deleted provisioned group that staff had linked to it does not count, and is unlinked.
    """
    owners = ProvisionedGroup.objects.filter(auth_group=auth_group)
    owners.filter(live=None, linked_by_staff=True).update(auth_group=None, linked_by_staff=False)
    if owners.exists():
        raise Conflict(_("That Django group is linked to a provisioned group already. Choose another group."))


@unit_of_work()
def hand_members_over(actor: Actor, group_pk: int) -> None:
    """Turn hand-added members of a provisioned group's Django group into members of the provisioned group.

    This applies only to the directory's own users. Their providers can then remove them from the group.
    """
    group = ProvisionedGroup.objects.get_for_update(group_pk)
    if group.auth_group_id is None or groups_field() is None:
        return
    select_affected_users_for_update(group.directory_id, group.member_pks)
    for provider in group.directory.providers.order_by("pk"):
        in_auth_group = ProvisionedUser.objects.visible_to(provider).filter(
            account__groups=group.auth_group_id
        )
        present = {
            *group.member_pks(),
            *group.memberships.filter(live=True).values_list("user_id", flat=True),
        }
        joining = [pk for pk in in_auth_group.values_list("pk", flat=True) if pk not in present]
        groups.store(actor, provider, group, groups.snapshot(group), Plan(joining=joining))
    pairs = [UserRight(user, group.auth_group_id) for user in group.member_pks()]
    current_work().touch_members(group.directory_id, convert_to_grants(group.directory_id, pairs))
