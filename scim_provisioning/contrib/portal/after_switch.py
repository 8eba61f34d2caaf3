"""Queries and actions for a customer's review after switching to another identity provider.

The review covers the users and group members that the new provider has never sent, and the previously removed
users that it tried to add or reactivate.
"""

from collections.abc import Collection

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from ...models import (
    Event,
    IdentityProvider,
    Membership,
    Nesting,
    ProvisionedGroup,
    ProvisionedUser,
)
from ...models.membership import MemberLink
from ...operations.replace_provider import leavers
from ...protocol.errors import Forbidden
from ...provisioning import groups, user_store
from ...provisioning.actor import Actor
from ...provisioning.events import record
from ...provisioning.group_members import Plan
from ...provisioning.nesting import NestingPlan
from ...provisioning.work import unit_of_work
from .switches import refuse_if_staff_only

MoveState = ProvisionedUser.MoveState
#: The most memberships that one request ends.
_MAX_REMOVED = 5000


def never_sent(target: IdentityProvider) -> QuerySet[ProvisionedUser]:
    """Return the active users that a switch of provider moved to `target`, and that it has not sent since."""
    return ProvisionedUser.objects.visible_to(target).filter(move_state=MoveState.UNSENT, active=True)


def refused_leavers(target: IdentityProvider) -> QuerySet[ProvisionedUser]:
    """Return the users who lost access before a switch of provider, and whom the new one tried to bring back.

    Its request to add or reactivate them was refused.
    """
    return leavers(target).filter(move_state=MoveState.REFUSED)


def _unsent_members(target: IdentityProvider) -> QuerySet[Membership]:
    """Return active users' group memberships that the new provider has not sent since a switch of provider.

    These memberships were made by the old provider.
    """
    return Membership.objects.members_for(target).filter(is_unsent=True, user__active=True)


def _unsent_nestings(target: IdentityProvider) -> QuerySet[Nesting]:
    """Return the group-in-group memberships that the new provider has not sent since a switch of provider.

    These memberships were made by the old provider.
    """
    return target.nestings.filter(is_unsent=True, child__live=True)


def unsent_groups(target: IdentityProvider) -> QuerySet[ProvisionedGroup]:
    """Return the groups with members whom the old provider added, and the new one has not sent.

    Active users and nested groups count as members.
    """
    members = _unsent_members(target).filter(group=OuterRef("pk"))
    nested = _unsent_nestings(target).filter(parent=OuterRef("pk"))
    return ProvisionedGroup.objects.visible_in(target.directory_id).filter(Exists(members) | Exists(nested))


def pending_review(
    target: IdentityProvider,
) -> dict[str, QuerySet[ProvisionedUser] | QuerySet[ProvisionedGroup]]:
    """Return the querysets that the customer must review after a switch of provider, by their tab's name.

    "users" has the users that the new provider has never sent, "groups" the groups with members that it has
    never sent, and "leavers" the previously removed users that it tried to add or reactivate.
    """
    return {"users": never_sent(target), "groups": unsent_groups(target), "leavers": refused_leavers(target)}


def unsent_names(target: IdentityProvider, group: ProvisionedGroup, limit: int) -> tuple[list[str], int]:
    """Return the names of a group's members that the new provider has not sent since a switch of provider.

    The result is a list of up to `limit` names, with nested groups first, and the number of further members.
    """
    nested = _unsent_nestings(target).filter(parent=group)
    members = _unsent_members(target).filter(group=group).order_by("pk")
    names = [
        *nested.values_list("child__display_name", flat=True)[:limit],
        *members.values_list("user__user_name", flat=True)[:limit],
    ]
    return names[:limit], nested.count() + members.count() - len(names[:limit])


@unit_of_work()
def remove_unsent_members(actor: Actor, target: IdentityProvider, pks: Collection[int]) -> None:
    """Remove from these groups the members that the new provider has not sent since a switch of provider.

    Nested groups count as members. One call ends at most `_MAX_REMOVED` users' memberships, divided evenly
    among the groups. Raise `Forbidden` if only staff may change this provider's users.
    """
    refuse_if_staff_only(target)
    for pk in sorted(unsent_groups(target).filter(pk__in=pks).values_list("pk", flat=True)):
        group = ProvisionedGroup.objects.get_for_update(pk)
        # End inactive and deleted users' memberships too, which would otherwise return with those users.
        members = Membership.objects.of(target, avoid_index=True).filter(
            group=group, live=True, is_unsent=True
        )
        leaving = list(
            map(MemberLink._make, members.values_list("pk", "user_id")[: _MAX_REMOVED // len(pks)])
        )
        nested = target.nestings.filter(parent=group, is_unsent=True).values_list("child_id", flat=True)
        plan = Plan(leaving=leaving, groups=NestingPlan(leaving=list(nested)))
        groups.store(actor, target, group, groups.snapshot(group), plan)


def _select_users_for_update(
    target: IdentityProvider, among: QuerySet[ProvisionedUser], pks: Collection[int]
) -> list[ProvisionedUser]:
    """Take row locks on the users of `among` that have the given primary keys, and return those users.

    Raise `Forbidden` if staff have locked one of them, or if only staff may change this provider's users.
    """
    refuse_if_staff_only(target)
    ProvisionedUser.objects.rows(list(among.filter(pk__in=pks).values_list("pk", flat=True)), for_update=True)
    users = list(among.filter(pk__in=pks).order_by("pk"))
    for user in (each for each in users if each.locked_at):
        raise Forbidden(
            _(
                "This site's support team has locked %(user)s against changes. Contact support to unlock "
                "this user."
            )
            % {"user": user}
        )
    return users


@unit_of_work()
def deactivate(actor: Actor, target: IdentityProvider, pks: Collection[int]) -> None:
    """Deactivate those of the given users that the new provider has not sent since a switch of provider.

    Raise `Forbidden` if staff have locked one of them, or if only staff may change this provider's users.
    """
    for user in _select_users_for_update(target, never_sent(target), pks):
        user_store.store(actor, user, user_store.deactivated(user), recreate_account=False)


@unit_of_work()
def allow_return(actor: Actor, target: IdentityProvider, pks: Collection[int]) -> None:
    """Allow the new provider to add or reactivate users that were removed before a switch of provider.

    Each approval is logged. The users get no access until the new provider next sends them.
    """
    for user in _select_users_for_update(target, refused_leavers(target), pks):
        ProvisionedUser.objects.update_by_pks([user.pk], move_state=None)
        record(
            actor,
            Event.Action.APPROVE,
            target,
            "User",
            user,
            reason="The new provider may provision this previously removed user.",
        )
