"""What becomes of the removals in a request that was refused. None of them is dropped."""

import logging

from ..db.database import batches
from ..db.transactions import atomically, lost_race
from ..models import BlockedRemoval, Event, IdentityProvider, Membership, ProvisionedGroup, ProvisionedUser
from ..models.membership import MemberLink
from ..protocol.errors import ScimError
from ..protocol.members import MemberChange
from .actor import Actor
from .events import record_refusal
from .group_members import plan_change
from .guard import RemovalsBlocked
from .holds import hold_leaver
from .refusals import LoggedRefusal
from .work import current_work

logger = logging.getLogger("scim_provisioning")
Kind = BlockedRemoval.Kind


def keep_leaver_out(actor: Actor, user: ProvisionedUser, error: ScimError, *, delete: bool) -> None:
    """Put a locked user on hold. If something stands against even that, leave the removal to staff."""
    if not user.active:
        current_work().touch(user)  # Somebody may have enabled their account by hand.
        if not delete:
            return
    try:
        atomically(
            lambda: hold_leaver(actor, ProvisionedUser.objects.lock(user.pk), delete=delete, why=error.detail)
        )
        return
    except ScimError as obstacle:
        if isinstance(obstacle, LoggedRefusal) and type(obstacle) is not type(error):
            about = {"resource_type": "User", "resource_pk": str(user.pk), "label": user.user_name}
            obstacle.details["action"] = Event.Action.DELETE if delete else Event.Action.DEACTIVATE
            record_refusal(actor, user.provider, obstacle, **about)
        error = obstacle
    except Exception as failure:
        if lost_race(failure):
            raise
        logger.exception("A leaver could not be put on hold.")
    BlockedRemoval.objects.keep(user.provider, Kind.DELETE if delete else Kind.DEACTIVATE, user, error.detail)


def keep_member_removals(
    provider: IdentityProvider, group: ProvisionedGroup, change: MemberChange, error: ScimError
) -> None:
    plan = plan_change(provider, group, change)
    BlockedRemoval.objects.keep_members(provider, group.pk, plan.leaving, error.detail)
    for batch in batches(plan.groups.leaving):
        BlockedRemoval.objects.keep_nested(
            provider, group.nested.filter(provider=provider, child__in=batch), error.detail
        )


def keep_membership_removal(provider: IdentityProvider, membership: Membership, error: ScimError) -> None:
    if not membership.disabled:
        links = [MemberLink(membership.pk, membership.user_id)]
        BlockedRemoval.objects.keep_members(provider, membership.group_id, links, error.detail)


def keep_group_deletion(provider: IdentityProvider, group: ProvisionedGroup, error: ScimError) -> None:
    if (
        isinstance(error, RemovalsBlocked)
        or Membership.objects.members_for(provider).filter(group=group).exists()
        or group.nested.filter(provider=provider).exists()
    ):
        BlockedRemoval.objects.keep(provider, Kind.GROUP, group, error.detail)
