"""Preserve the removals in a refused request, as holds or as blocked removals, so that none is lost.

The user or group may be a deleted one. Its blocked removals then appear for review once it is restored.
"""

import logging
from typing import NamedTuple

from django.db.models import TextField, Value
from django.db.models.functions import Concat

from ..db.database import batches
from ..db.transactions import atomically, is_retryable_conflict
from ..models import (
    BlockedRemoval,
    Event,
    IdentityProvider,
    LastWord,
    Membership,
    ProvisionedGroup,
    ProvisionedUser,
    SiteRoleMapping,
)
from ..models.base import MAX_INDEXED_LENGTH
from ..models.last_word import about_group
from ..models.membership import MemberLink
from ..models.removal import BlockedRemovalQuerySet
from ..protocol.errors import ScimError
from ..protocol.members import MemberChange
from ..protocol.values import fold
from .actor import Actor
from .events import record_refusal
from .group_members import plan_change
from .holds import hold_after_refused_removal
from .last_words import record_member_statements
from .refusals import LoggedRefusal
from .work import current_work

logger = logging.getLogger("scim_provisioning")
Kind = BlockedRemoval.Kind

#: A prefix for a blocked removal's reason. Stored reasons are compared with it, so it must not change.
_TAKEN_BACK = "The provider later tried to reverse this removal, and was refused again. "


class Refusal(NamedTuple):
    """The error that refused a request, and whether a user whom the request removes may be put on hold."""

    error: ScimError
    #: False if the request must not change anybody's access. A user's removal is then only stored as blocked.
    may_hold: bool = True


def hold_user_or_block_removal(
    actor: Actor, user: ProvisionedUser, refusal: Refusal, *, delete: bool
) -> None:
    """Put a user on hold after their deactivation or deletion was refused, or else store a blocked removal.

    The blocked removal is stored if the refusal allows no hold, or if placing the hold fails too. The caller
    must have a row lock on the user if a hold is allowed.
    """
    error, may_hold = refusal.error, refusal.may_hold and user.live
    if may_hold and not user.active:
        current_work().touch(user)  # Somebody may have enabled their account by hand.
    if not (user.live if delete else user.active):
        return
    try:
        if may_hold:
            why = error.detail
            atomically(
                lambda: hold_after_refused_removal(
                    actor, ProvisionedUser.objects.get_for_update(user.pk), delete=delete, why=why
                )
            )
            return
    except ScimError as obstacle:
        if isinstance(obstacle, LoggedRefusal) and type(obstacle) is not type(error):
            about = {"resource_type": "User", "resource_pk": str(user.pk), "label": user.user_name}
            obstacle.details["action"] = Event.Action.DELETE if delete else Event.Action.DEACTIVATE
            record_refusal(actor, user.provider, obstacle, **about)
        error = obstacle
    except Exception as failure:
        if is_retryable_conflict(failure):
            raise
        logger.exception("A leaver could not be put on hold.")
    BlockedRemoval.objects.store_for_user(user, error.detail, delete=delete)


def store_blocked_role_removals(user: ProvisionedUser, roles: set[str], error: ScimError) -> None:
    """Store a blocked removal for each of these role values, which a refused request would have ended."""
    # An empty or overlong value cannot have a mapping, so its removal does not matter.
    for role in sorted(role for role in roles if 0 < len(role) <= MAX_INDEXED_LENGTH):
        BlockedRemoval.objects.store(user.provider, Kind.ROLE, error.detail, user=user, role=role)


def store_blocked_member_removals(
    provider: IdentityProvider, group: ProvisionedGroup, change: MemberChange, error: ScimError
) -> None:
    """Store a blocked removal for each user or nested group that a refused request would have removed.

    If the request adds back a member whose removal is blocked, say so in that removal's reason.
    """
    record_member_statements(provider, group.pk, None if change.exclusive else change.remove, is_in=False)
    plan = plan_change(provider, group, change, for_update=False)
    BlockedRemoval.objects.store_for_members(provider, group.pk, plan.leaving, error.detail)
    for batch in batches(plan.groups.leaving):
        BlockedRemoval.objects.store_for_nestings(
            provider, group.nested.filter(provider=provider, child__in=batch), error.detail
        )
    for batch in batches(plan.named) if provider.has_blocked_removals else ():
        note_refused_reversal(BlockedRemoval.objects.filter(provider=provider, group=group, user__in=batch))


def note_refused_reversal(removals: BlockedRemovalQuerySet) -> None:
    """Add to these blocked removals' reasons that the provider has since tried to reverse them.

    That later request was refused too, so the removals still wait for staff.
    """
    removals.exclude(reason__startswith=_TAKEN_BACK).update(
        reason=Concat(Value(_TAKEN_BACK), "reason", output_field=TextField())
    )


def store_blocked_membership_removal(
    provider: IdentityProvider, membership: Membership, error: ScimError
) -> None:
    """Store a blocked removal for a membership that a refused request would have ended."""
    record_member_statements(provider, membership.group_id, [membership.user.public_id], is_in=False)
    if membership.live and not membership.disabled:
        links = [MemberLink(membership.pk, membership.user_id)]
        BlockedRemoval.objects.store_for_members(provider, membership.group_id, links, error.detail)


def store_blocked_group_deletion(
    provider: IdentityProvider, group: ProvisionedGroup, error: ScimError
) -> None:
    """Store a group's refused deletion as a blocked removal, for staff to apply or discard.

    If the deletion was refused for good (400, 409 or 501), and the provider has no live users or nested
    groups in the group, store only the removal of its deleted users from the group.
    """
    LastWord.objects.record([about_group(group.pk)], is_in=False)
    record_member_statements(provider, group.pk, None, is_in=False)
    if group.live and (
        error.status not in (400, 409, 501)
        or Membership.objects.members_for(provider).filter(group=group).exists()
        or group.nested.filter(provider=provider).exists()
    ):
        BlockedRemoval.objects.store(provider, Kind.GROUP, error.detail, group=group)
    elif group.live:  # Otherwise its deleted users would be members again once they are restored.
        links = Membership.objects.links_in(provider.pk, group.pk)
        BlockedRemoval.objects.store_for_members(provider, group.pk, links, error.detail)


def store_blocked_rename(
    provider: IdentityProvider, group: ProvisionedGroup, name: str, error: ScimError
) -> None:
    """Store a group's refused rename as a blocked removal, if a site role is mapped to its present name."""
    # A rename by a provider that is still on trial is ignored.
    is_other = (
        0 < len(name) <= MAX_INDEXED_LENGTH and fold(name) != group.name_key and not provider.replaces_id
    )
    if (
        is_other
        and SiteRoleMapping.objects.filter(
            directory=group.directory_id, group_name_key=group.name_key
        ).exists()
    ):
        BlockedRemoval.objects.store(provider, Kind.RENAME, error.detail, group=group)
        BlockedRemoval.objects.filter(provider=provider, kind=Kind.RENAME, group=group).update(role=name)
