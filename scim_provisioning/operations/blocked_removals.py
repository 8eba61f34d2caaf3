"""Apply or discard blocked removals: those that a provider requested and that were not carried out."""

import logging
from collections.abc import Iterator

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from ..access import hooks
from ..db.database import in_batches
from ..db.transactions import atomically, describe_error, is_retryable_conflict
from ..models import BlockedRemoval, Event, Hold, IdentityProvider, ProvisionedGroup, ProvisionedUser
from ..models.membership import MemberLink
from ..protocol.errors import Conflict, ScimError
from ..protocol.members import MemberChange
from ..protocol.people import without_role
from ..provisioning import groups, holds, user_store, users
from ..provisioning.actor import Actor
from ..provisioning.events import record
from ..provisioning.group_members import Plan
from ..provisioning.nesting import NestingPlan, users_within
from ..provisioning.work import current_work, unit_of_work

logger = logging.getLogger("scim_provisioning")
Kind = BlockedRemoval.Kind


def blocked_removals_notice(provider: IdentityProvider) -> str:
    """Return a message that counts the provider's blocked removals, or "" if it has none.

    It is shown to whoever resumes the provider.
    """
    count = BlockedRemoval.objects.waiting().filter(provider=provider).count()
    text = ngettext(
        "%(count)d blocked removal waits in the review queue. The access that it would end remains until "
        "you apply it.",
        "%(count)d blocked removals wait in the review queue. The access that they would end remains until "
        "you apply them.",
        count,
    )
    return text % {"count": count} if count else ""


def removal_batches(removals: QuerySet[BlockedRemoval]) -> Iterator[list[BlockedRemoval]]:
    """Yield the blocked removals in batches, each to be applied or discarded in one transaction.

    A batch contains either a single removal, or the removals of many members from one group.
    """
    for batch in in_batches(removals.select_related("provider", "user", "group", "nesting__child")):
        members: dict[tuple[int, int | None], list[BlockedRemoval]] = {}
        for removal in batch:
            if removal.kind == Kind.MEMBER:
                members.setdefault((removal.provider_id, removal.group_id), []).append(removal)
            else:
                yield [removal]
        yield from members.values()


@unit_of_work()
def apply_removals(actor: Actor, batch: list[BlockedRemoval]) -> None:
    """Carry out one batch of blocked removals, and delete them from the review queue.

    Raise Conflict if none of them is still waiting.
    """
    first, current_work().for_provider = batch[0], True
    group = ProvisionedGroup.objects.get_for_update(first.group_id) if first.group_id else None
    user = ProvisionedUser.objects.get_for_update(first.user_id) if first.user_id and not group else None
    # Read the removals again under the row lock, because the provider may have withdrawn some of them.
    waiting = list(BlockedRemoval.objects.waiting().filter(pk__in=[each.pk for each in batch]))
    if not waiting:
        raise Conflict(_("This item is no longer in the review queue. Reload the page."))
    if first.kind == Kind.APP:
        hooks.removal_applying.send(BlockedRemoval, removal=first)
        record(
            actor,
            Event.Action.WITHDRAW,
            first.provider,
            "User" if user else "",
            user,
            reason=f"Applied: {first}",
        )
    elif user:
        _remove_user(actor, user, first)
    elif group and first.kind == Kind.GROUP:
        _remove_group(actor, first.provider, group)
    elif group and first.kind == Kind.RENAME:
        groups.update_group(actor, first.provider, group, {**group.document, "displayName": waiting[0].role})
    elif group and (nesting := waiting[0].nesting):
        plan = Plan(groups=NestingPlan(leaving=[nesting.child_id]))
        groups.store(actor, first.provider, group, groups.snapshot(group), plan)
    elif group:
        leaving = [
            MemberLink(each.membership_id, each.user_id)
            for each in waiting
            if each.membership_id and each.user_id
        ]
        groups.store(actor, first.provider, group, groups.snapshot(group), Plan(leaving=leaving))
    _delete_removals(batch)


def _remove_user(actor: Actor, user: ProvisionedUser, removal: BlockedRemoval) -> None:
    """Carry out a user's blocked role removal, deactivation or deletion.

    Raise Conflict if staff have locked the user.
    """
    if user.locked_at:
        raise Conflict(
            _("The removal cannot be applied, because the user is locked against changes. Unlock them first.")
        )
    if removal.kind == Kind.ROLE:
        document = without_role(user.document, removal.role)
        user_store.store(actor, user, {**user_store.snapshot(user), "document": document})
    elif removal.kind == Kind.DEACTIVATE:
        is_connected = user.provider.credentials.filter(revoked_at=None).exists()
        user_store.store(actor, user, user_store.deactivated(user), recreate_account=is_connected)
    else:
        _delete_or_hold(actor, user)


def _delete_or_hold(actor: Actor, user: ProvisionedUser) -> None:
    """Delete the user or, if the site's code fails, put them on hold so that their access still ends."""
    current_work().watch(user)
    try:
        atomically(lambda: users.delete_user(actor, ProvisionedUser.objects.get_for_update(user.pk)))
    except Exception as error:
        if is_retryable_conflict(error) or isinstance(error, ScimError):
            raise
        logger.exception("A user could not be deleted, and was put on hold.")
        holds.place(actor, user, Hold.Reason.REFUSED.value, describe_error(error))
        warning = _("The user could not be deleted, and was put on hold instead: %(error)s")
        current_work().warn(warning % {"error": describe_error(error)})


def _remove_group(actor: Actor, provider: IdentityProvider, group: ProvisionedGroup) -> None:
    """Carry out a blocked group deletion, or only remove the provider's members if the group must stay.

    It must stay if it has other providers' members, or the provider's options forbid deleting groups.
    """
    if groups.has_other_providers_members(group, provider) or not provider.config.allow_group_delete:
        groups.store(actor, provider, group, groups.snapshot(group), MemberChange(exclusive=True))
    else:
        groups.store(actor, provider, group, {**groups.snapshot(group), "deleted": True})


@unit_of_work()
def discard_removals(actor: Actor, batch: list[BlockedRemoval]) -> None:
    """Delete one batch of blocked removals without carrying them out, and log that decision."""
    first = batch[0]
    group = first.nesting.child_id if first.nesting else first.group_id
    named = [each.user_id for each in batch if each.user_id]
    current_work().watch_users(named or users_within(first.provider_id, [group] if group else []))
    subject = (first.group if first.user is None or len(batch) > 1 else None) or first.user
    reason = f"Blocked removals were discarded: {len(batch):,}." if len(batch) > 1 else f"Discarded: {first}"
    resource_type = "User" if isinstance(subject, ProvisionedUser) else "Group" if subject else ""
    record(actor, Event.Action.REVIEW, first.provider, resource_type, subject, reason=reason)
    _delete_removals(batch)


def _delete_removals(batch: list[BlockedRemoval]) -> None:
    """Delete these blocked removals and, if their provider has no others, lift its mass-removal block."""
    BlockedRemoval.objects.filter(pk__in=[each.pk for each in batch]).delete()
    if not BlockedRemoval.objects.waiting().filter(provider=batch[0].provider).exists():
        IdentityProvider.objects.filter(pk=batch[0].provider_id).update(removals_blocked_at=None)
