"""Staff's decisions on items in the review queue: dismiss, withdraw rights, regrant, approve or decline."""

from collections import defaultdict

from django.utils.translation import gettext as _

from ..access.changes import users_in
from ..access.grants import UserRight, convert_to_grants
from ..access.handover import apply_pending_change
from ..access.withheld import clear_decisions
from ..db.database import batches
from ..models import Event, Hold, PendingChange, ProvisionedGroup, ProvisionedUser
from ..models.base import now
from ..protocol.errors import Conflict
from ..provisioning.actor import Actor
from ..provisioning.events import record
from ..provisioning.work import current_work, unit_of_work

Action = Event.Action


@unit_of_work()
def mark_reviewed(actor: Actor, row: ProvisionedUser | ProvisionedGroup | Event) -> None:
    """Take a user, group or event out of the review queue, and log that. Nobody's access changes."""
    if isinstance(row, Event):
        Event.objects.filter(pk=row.pk).update(review=None)
        exempted = {pair.user for pair in hand_given_rights_in(row)}
        exempted |= {int(row.resource_pk)} if row.review == Event.Review.LOCKED else set()
        current_work().watch_users(exempted)
        record(
            actor,
            Action.REVIEW,
            row.provider,
            row.resource_type,
            label=row.label,
            resource_pk=row.resource_pk,
        )
        return
    resource_type = "User" if isinstance(row, ProvisionedUser) else "Group"
    type(row).objects.filter(pk=row.pk).update(reviewed_at=now())
    Event.objects.about(resource_type, row).filter(review=Event.Review.LOCKED).update(review=None)
    record(actor, Action.REVIEW, row.provider, resource_type, row)


def hand_given_rights_in(event: Event) -> list[UserRight]:
    """Return the (user, right) pairs that an event lists as having survived a provider's removal.

    The users kept those rights because staff had given them by hand.
    """
    return [UserRight(*pair) for pair in (event.notes or {}).get("kept", ())]


@unit_of_work()
def withdraw_hand_given_rights(actor: Actor, event_pk: int) -> None:
    """Take away the rights that users kept after a provider's removal because staff had given them by hand.

    The event lists those rights, and then leaves the review queue. Raise Conflict if it has left it already.
    """
    event = Event.objects.get_for_update(event_pk)
    if event.review != Event.Review.KEPT:
        raise Conflict(_("This item is no longer in the review queue. Reload the page."))
    work, by_directory = current_work(), defaultdict(list)
    for batch in batches(hand_given_rights_in(event)):
        users = ProvisionedUser.objects.filter(pk__in=[pair.user for pair in batch])
        directories = dict(users.values_list("pk", "provider__directory_id"))
        for pair in batch:
            by_directory[directories.get(pair.user)].append(pair)
    for directory in sorted(filter(None, by_directory)):
        work.touch_members(directory, convert_to_grants(directory, by_directory[directory]))
    Event.objects.filter(pk=event_pk).update(review=None)
    about = {"label": event.label, "resource_pk": event.resource_pk}
    record(actor, Action.WITHDRAW, event.provider, event.resource_type, **about)
    work.watch_users(users_in(work.settle().lost))


@unit_of_work()
def regrant(actor: Actor, user_pk: int) -> None:
    """Clear a user's withheld rights, and grant again those that they should have.

    A withheld right is one that staff took away by hand. Raise Conflict if the user has none.
    """
    user = ProvisionedUser.objects.get_for_update(user_pk)
    current_work().watch(user)
    if not (rights := clear_decisions(user)):
        raise Conflict(_("This user has no withheld rights: staff have taken none away by hand."))
    current_work().note_delegated(rights)
    current_work().touch_members(user.provider.directory_id, [user.row()])
    record(actor, Action.REGRANT, user.provider, "User", user)


@unit_of_work()
def decide_pending_change(actor: Actor, change: PendingChange, *, approved: bool) -> None:
    """Approve or decline a provider's pending change to a superuser's account."""
    user = ProvisionedUser.objects.get_for_update(change.user_id)
    current = PendingChange.objects.waiting().filter(pk=change.pk).first()
    if current is None:
        raise Conflict(
            _(
                "The provider has replaced this change to the superuser with a different one. Reload the "
                "review queue, and review the new change."
            )
        )
    if approved and Hold.objects.replaced_id_hold(user):
        raise Conflict(
            _(
                "This user's external ID was replaced. First confirm whether they are the same person or a "
                "different one."
            )
        )
    summary = current.summary
    if approved:
        current_work().touch(user)
        apply_pending_change(user, current)
    else:
        PendingChange.objects.filter(pk=change.pk).update(declined_at=now(), password="")
    record(actor, Action.APPROVE if approved else Action.DECLINE, user.provider, "User", user, reason=summary)
