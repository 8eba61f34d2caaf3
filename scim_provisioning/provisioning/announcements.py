"""Tell the site about changes, through Django signals and through deliveries to subscribers.

Signals are sent after the commit. Deliveries are queued in the same transaction as the change.
"""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from typing import NamedTuple

from django.db.models import Model
from django.dispatch import Signal

from .. import signals
from ..db.database import batches
from ..db.transactions import send_on_commit
from ..models import Directory, Event, IdentityProvider, ProvisionedGroup, ProvisionedUser
from ..models.accounts import AccountPk
from ..models.delivery import NewDelivery
from ..outbox import payloads
from ..outbox.queue import queue_deliveries
from ..outbox.subscribers import DIRECTORY_DELETED, TYPES, subscribers_of, subscribers_to
from ..protocol.differences import changes_between
from ..protocol.schema import Document
from .actor import Actor

Action = Event.Action
Differences = Mapping[str, tuple[object, object]]

_USER_SIGNALS: dict[str, tuple[Signal, ...]] = {
    Action.CREATE: (signals.user_created,),
    Action.UPDATE: (signals.user_updated,),
    Action.DEACTIVATE: (signals.user_deactivated, signals.user_updated),
    Action.REACTIVATE: (signals.user_reactivated, signals.user_updated),
    Action.DELETE: (signals.user_deleted,),
    Action.RESTORE: (signals.user_restored,),
    Action.HOLD: (signals.user_held,),
    Action.RELEASE: (signals.user_released,),
    Action.MOVE: (signals.user_moved,),
    Action.LINK: (signals.user_linked,),
    Action.UNLINK: (signals.user_unlinked,),
    Action.ERASE: (signals.user_erased,),
}
_GROUP_SIGNALS: dict[str, Signal] = {
    Action.CREATE: signals.group_created,
    Action.UPDATE: signals.group_updated,
    Action.DELETE: signals.group_deleted,
    Action.RESTORE: signals.group_restored,
}


class _Message(NamedTuple):
    """One change to deliver to the subscribers of a signal, with the data for its payload."""

    signal: Signal
    subject: Model
    provider: IdentityProvider
    source: str
    data: Document


def has_receivers_or_subscribers(signal: Signal, sender: type[Model]) -> bool:
    """Return whether the signal has a subscriber, or a receiver for this sender."""
    return bool(subscribers_of(signal)) or signal.has_listeners(sender)


def resource_of(subject: Model) -> str:
    """Return the string that identifies a row in `Delivery.resource`, such as "ProvisionedUser:7"."""
    return f"{type(subject).__name__}:{subject.pk}"


def _queue_messages(messages: Iterable[_Message]) -> None:
    """Queue a delivery of each message to each subscriber of its signal.

    The caller has row locks on the users concerned, so each user's deliveries are in the order of the
    commits.
    """
    rows = []
    for signal, subject, provider, source, data in messages:
        if names := subscribers_of(signal):
            event_id, body = payloads.envelope(
                TYPES[signal], {"source": source, **payloads.origin(provider), **data}
            )
            # An unlinked user has no account, so its primary key is taken from the list of changes.
            former = data.get("changes", {}).get("account", {}).get("old")
            account = data.get("user", {}).get("account") or former
            about = (resource_of(subject), account, provider.pk, TYPES[signal])
            rows += [NewDelivery(name, *about, event_id, body) for name in names]
    queue_deliveries(rows)


def _signal_user_action(
    actor: Actor, action: str, user: ProvisionedUser, before: Document | None, more: Differences
) -> Iterator[_Message]:
    """Schedule the signals for an action on a user, and yield a message about each for its subscribers.

    The signals are sent after the commit. The caller queues the messages for delivery.
    """
    for signal in _USER_SIGNALS[action]:
        if has_receivers_or_subscribers(signal, ProvisionedUser):
            changes, provider = {**changes_between(before, user.document), **more}, user.provider
            send_on_commit(
                signal, ProvisionedUser, user=user, provider=provider, source=actor.source, changes=changes
            )
            described = payloads.of_user(user)
            # A new user's changes are left out, since they would only repeat the attributes.
            listed = payloads.of_changes(changes) if before else {}
            yield _Message(signal, user, provider, actor.source, {"user": described, "changes": listed})


def announce_user(
    actor: Actor, action: str, user: ProvisionedUser, before: Document | None, **more: tuple[object, object]
) -> None:
    """Schedule the signals and queue the deliveries for an action on a user.

    `before` is the user's old document. `more` lists changes outside the document, each as a pair of the old
    and the new value.
    """
    _queue_messages(_signal_user_action(actor, action, user, before, more))


def announce_account(actor: Actor, action: str, user: ProvisionedUser, old: AccountPk | None) -> None:
    """Send signals and notify subscribers, after the commit, that a user was linked or unlinked.

    The change lists the user's old account and their new one. Either may be None.
    """
    old_and_new = payloads.account(old), payloads.account(user.linked_account_id)
    announce_user(actor, action, user, user.document, account=old_and_new)


def announce_new_users(created: Iterable[tuple[Actor, ProvisionedUser]]) -> None:
    """Schedule `user_created` for each of a batch of new users, and queue their deliveries together."""
    _queue_messages(
        message
        for actor, user in created
        for message in _signal_user_action(actor, Action.CREATE, user, None, {})
    )


def announce_group(
    actor: Actor, action: str, provider: IdentityProvider, group: ProvisionedGroup, before: Document | None
) -> None:
    """Schedule the signal and queue the deliveries for an action on a group."""
    signal, changes = _GROUP_SIGNALS[action], changes_between(before, group.document)
    send_on_commit(
        signal, ProvisionedGroup, group=group, provider=provider, source=actor.source, changes=changes
    )
    data = {"group": payloads.of_group(group), "changes": payloads.of_changes(changes) if before else {}}
    _queue_messages([_Message(signal, group, provider, actor.source, data)])


def announce_members(
    actor: Actor, signal: Signal, provider: IdentityProvider, group: ProvisionedGroup, users: Iterable[int]
) -> None:
    """Schedule `members_added` or `members_removed` for a group, and queue its deliveries, in batches."""
    for batch in batches(sorted(users)) if has_receivers_or_subscribers(signal, ProvisionedGroup) else ():
        if signal.has_listeners(ProvisionedGroup):
            rows = ProvisionedUser.objects.filter(pk__in=batch)
            send_on_commit(
                signal, ProvisionedGroup, group=group, users=rows, provider=provider, source=actor.source
            )
        if subscribers_of(signal):
            data = {"group": payloads.of_group(group), "users": payloads.of_members(provider, batch)}
            _queue_messages([_Message(signal, group, provider, actor.source, data)])


def announce_removals_blocked(provider: IdentityProvider) -> None:
    """Tell the site, after the commit, that a provider has been stopped by its limit on removals.

    This schedules the `removals_blocked` signal and queues a delivery for each of its subscribers.
    """
    send_on_commit(signals.removals_blocked, IdentityProvider, provider=provider)
    _queue_messages([_Message(signals.removals_blocked, provider, provider, Event.Source.API, {})])


def announce_directory_deleted(actor: Actor, directory: Directory, users: str) -> None:
    """Schedule `directory_deleted` and queue its deliveries.

    Call this before the directory's row is deleted. `users` is "erase" or "keep".
    """
    send_on_commit(
        signals.directory_deleted, Directory, directory=copy(directory), users=users, source=actor.source
    )
    if names := subscribers_to(DIRECTORY_DELETED):
        data = {"source": actor.source, "directory": payloads.of_directory(directory), "users": users}
        message = (DIRECTORY_DELETED, *payloads.envelope(DIRECTORY_DELETED, data))
        queue_deliveries([NewDelivery(name, resource_of(directory), None, None, *message) for name in names])
