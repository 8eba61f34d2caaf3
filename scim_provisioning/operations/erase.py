"""Erase a deleted user's personal data, while keeping the rows that the site's foreign keys need."""

import re

import orjson
from django.apps import apps
from django.db.models import Model, Q, QuerySet, TextField
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Concat, Lower
from django.utils.translation import gettext as _

from ..access import hooks
from ..access.accounts import load_account, sync_account
from ..access.handover import erase_account
from ..db.database import in_batches
from ..models import (
    BlockedRemoval,
    DeletedAccount,
    Delivery,
    Event,
    Hold,
    IdentityProvider,
    Job,
    Membership,
    PendingChange,
    ProvisionedUser,
    UserEmail,
)
from ..models.accounts import accounts
from ..models.base import now
from ..models.event import ERASED
from ..protocol.errors import Conflict
from ..protocol.schema import Document
from ..protocol.standard import ENTERPRISE
from ..protocol.values import fold
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_user, resource_of
from ..provisioning.events import record
from ..provisioning.switching import OnTrial
from ..provisioning.work import current_work, unit_of_work
from .person import USER_TYPES, Person

#: The resource types whose events undo reads. They keep what undo needs to restore other people.
_UNDOABLE_TYPES = ("User", "Group", "Membership")
#: The paths in a delivery's `changes` that contain no personal data.
_IMPERSONAL_PATHS = ("active", "account", "provider", "directory", "directory_key")


@unit_of_work()
def erase_user(actor: Actor, user_pk: int) -> None:
    """Erase a deleted user's personal data from their row, their accounts, the logs and queued deliveries.

    Deleted users whose account staff had passed on to this user are the same person, and are erased too.
    Raise Conflict if the user is not deleted.
    """
    user = ProvisionedUser.objects.get_for_update(user_pk)
    if user.live:
        raise Conflict(
            _("Only a deleted user can be erased. Delete the user in their identity provider first.")
        )
    person = Person(user)
    current_work().watch_users(each.pk for each in person.users)
    _erase_as_actor(person)
    _erase_as_subject(person)
    _erase_as_manager(actor, person)
    _erase_in_error_texts(person)
    _erase_in_deliveries(person)
    _erase_in_admin_log(person, f"erased-{user.pk}")
    for number, account in enumerate(person.accounts):
        erase_account(account, f"erased-{user.pk}" + (f"-{number}" if number else ""))
    for each in person.users:
        hooks.user_erasing.send(ProvisionedUser, user=each, logins=person.logins)
        _erase_identity(actor, each)
        record(actor, Event.Action.ERASE, each.provider, "User", each)
        announce_user(actor, Event.Action.ERASE, each, each.document)


def _erase_identity(actor: Actor, user: ProvisionedUser) -> None:
    """Clear the personal data in a user's row, and mark the user as erased.

    Their memberships and holds end. Their pending changes, their blocked removals and any copy of them that a
    new provider sent before a switch of identity provider are deleted.
    """
    Membership.objects.end_all_of(user, by=actor.name)
    user.memberships.update(attributes=None, external_id=None)
    Hold.objects.end(user, *Hold.Reason.values)
    PendingChange.objects.filter(user=user).delete()
    for sent in user.trial_users.all():
        Event.objects.filter(
            provider=sent.provider_id, cause=OnTrial.cause, label__iexact=sent.user_name
        ).erase()
        sent.delete()
    BlockedRemoval.objects.filter(user=user).delete()
    user.set_document({"userName": f"erased-{user.pk}"})
    UserEmail.objects.index([user])
    user.login, user.active, user.locked_at, user.lock_reason = user.user_name, False, None, ""
    user.normalised = user.let_in_until = user.former_external_id = user.move_state = None
    user.member_account, user.given_role, user.earlier_identity = None, "", None
    user.erased_at = user.reviewed_at = now()
    user.save()


def _erase_as_actor(person: Person) -> None:
    """Remove an erased person's login name from the events, jobs and memberships that name them as the actor.

    Events store their actor's account. Events written by 0.1.0, and memberships, store only a login, so they
    are matched by login name and time.
    """
    acted = Event.objects.filter(actor_key__in=[str(account.pk) for account in person.accounts])
    person.logins.update(acted.values_list("actor", flat=True).distinct())
    span = (
        min([person.since, *(getattr(a, "date_joined", person.since) for a in person.accounts)]),
        person.until,
    )
    untied = Event.objects.filter(actor_key=None, source__in=[Event.Source.STAFF, Event.Source.UNDO])
    untied.filter(actor__in=person.logins, created_at__range=span).update(actor=ERASED)
    acted.update(actor=ERASED)
    Job.objects.filter(actor_key__in=[str(account.pk) for account in person.accounts]).update(actor=ERASED)
    # An event whose actor's account has been deleted can also be matched only by login and time.
    named = Event.objects.filter(actor__in=person.logins, created_at__range=span).exclude(actor_key=None)
    for account_pk in set(named.values_list("actor_key", flat=True)):
        if account_pk and not accounts().filter(pk=account_pk).exists():
            Event.objects.filter(actor_key=account_pk).update(actor=ERASED)
    for stamp in ("created", "modified"):
        signed = Membership.objects.filter(**{f"{stamp}_by__in": person.logins, f"{stamp}_at__range": span})
        signed.update(**{f"{stamp}_by": ERASED})


def admin_log_of(model: type[Model]) -> QuerySet[Model] | None:
    """Return the Django admin's log entries for a model and its proxies, or None without the admin app."""
    if not apps.is_installed("django.contrib.admin"):
        return None
    kinds = [
        each._meta for each in apps.get_models() if each._meta.concrete_model is model._meta.concrete_model
    ]
    about = (Q(content_type__app_label=each.app_label, content_type__model=each.model_name) for each in kinds)
    entries: QuerySet[Model] = apps.get_model("admin", "LogEntry").objects.filter(Q(*about, _connector=Q.OR))
    return entries


def forget_collision(event: Event) -> None:
    """Remove an erased account's details from the event of a name collision with that account.

    The event also leaves the review queue.
    """
    notes = {name: value for name, value in (event.notes or {}).items() if not name.startswith("local")}
    event.notes, event.review = notes or None, None
    event.save(update_fields=["notes", "review"])


def _erase_in_admin_log(person: Person, name: str) -> None:
    """Replace an erased person's name in the Django admin's log entries about their accounts.

    That includes accounts that have been deleted, whose `DeletedAccount` records are then deleted too.
    """
    deleted = DeletedAccount.objects.filter(user__in=person.users)
    if (entries := admin_log_of(accounts().model)) is not None:
        # Of an account that was deleted before `DeletedAccount` existed, only the login is known.
        named = entries.filter(object_repr__in=person.logins, action_time__gte=person.since)
        named = named.exclude(object_repr__in=person.shared_logins(), action_time__gt=person.until)
        deleted_pks = {
            *deleted.values_list("account_key", flat=True),
            *named.values_list("object_id", flat=True),
        }
        deleted_pks -= {str(pk) for pk in accounts().filter(pk__in=deleted_pks).values_list("pk", flat=True)}
        own = {str(account.pk) for account in person.accounts}
        entries.filter(object_id__in=own | deleted_pks).update(object_repr=name)
    deleted.delete()


def _erase_as_subject(person: Person) -> None:
    """Erase the personal data in events about a person or their memberships, and in events that name them."""
    user_pks = [user.pk for user in person.users]
    memberships = [
        str(pk) for pk in Membership.objects.filter(user__in=user_pks).values_list("pk", flat=True)
    ]
    is_about_person = (
        Q(resource_pk__in=memberships) | Q(before__user__in=user_pks) | Q(after__user__in=user_pks)
    )
    Event.objects.filter(is_about_person, resource_type__in=["Membership", "UserGroup"]).erase()
    person.own_events().erase()
    # Another user's create may have collided with one of the person's accounts.
    own = {str(account.pk) for account in person.accounts}
    for event in Event.objects.filter(resource_type="User", notes__has_key="local").defer("request", "after"):
        if event.notes and event.notes["local"] in own:
            forget_collision(event)
    for batch in in_batches(_candidate_events(person)):
        for event in batch:
            _scrub_event(person, event)


def _candidate_events(person: Person) -> QuerySet[Event]:
    """Return the events that may mention a person being erased, by a rough search for their names and ids.

    The search uses only ASCII letters and digits, which every database escapes and lower-cases in the same
    way.
    """
    columns = ("label", "reason", "request", "before", "after", "notes")
    text = Concat(*(Cast(name, TextField()) for name in columns), output_field=TextField())
    identifiers = (identifier.partition("@")[0] for identifier in person.identifiers_at(person.until))
    words = {max(re.findall(r"[a-z0-9]+", identifier), key=len, default="") for identifier in identifiers}
    events = Event.objects.filter(Q(provider__in=person.providers) | Q(provider=None)).alias(text=Lower(text))
    return events.filter(Q(*(Q(text__contains=word) for word in words), _connector=Q.OR))


def _scrub_event(person: Person, event: Event) -> None:
    """Remove an erased person's data from one event in the activity log, if it contains any.

    An event about another user, a group or a membership keeps the data that an undo needs.
    """
    if event.resource_type in USER_TYPES and event.resource_pk:
        _scrub_other_user(person, event)
    elif event.resource_type in USER_TYPES and event.label:
        if person.is_subject_of(event):
            Event.objects.filter(pk=event.pk).erase()
        else:
            _scrub_other_user(person, event)
    elif not person.is_mentioned_in(event):
        return
    elif event.resource_type in _UNDOABLE_TYPES and (event.resource_pk or event.review):
        event.request, event.reason = "", event.reason if event.status is None else ""
        event.label = ERASED if event.resource_type == "Membership" else event.label
        event.notes = {
            name: value for name, value in (event.notes or {}).items() if name != "skipped"
        } or None
        event.save()
    else:
        Event.objects.filter(pk=event.pk).erase()


def _scrub_other_user(person: Person, event: Event) -> None:
    """Remove mentions of an erased person, for example as the manager, from an event about another user."""
    states = [state for state in (event.before, event.after) if state and "document" in state]
    documents = [_without_manager(person, state["document"]) for state in states]
    if documents != [state["document"] for state in states] or person.is_identified_by_request(event):
        for state, document in zip(states, documents, strict=True):
            state["document"] = document
        event.request = event.reason = ""
        if event.notes and "released" in event.notes:
            event.notes["released"] = dict.fromkeys(event.notes["released"], "")
        event.save()


def _erase_as_manager(actor: Actor, person: Person) -> None:
    """Remove an erased person's details from the `manager` attribute of the users who report to them."""
    users = ProvisionedUser.objects.filter(provider__in=person.providers, erased_at=None)
    reports = users.alias(manager=Lower(KT(f"document__{ENTERPRISE}__manager__value")))
    for user in reports.filter(manager__in=person.identifiers_at(None)).select_for_update():
        before, document = user.document, _without_manager(person, user.document)
        if document != before and user not in person.users:
            current_work().touch(user)
            user.set_document(document)
            if account := load_account(user):
                sync_account(user, account, before=before)
            user.bump_version()
            user.save()
            announce_user(actor, Event.Action.UPDATE, user, user.document)  # The old value is left out.


def _erase_in_error_texts(person: Person) -> None:
    """Clear the error texts of holds and blocked removals that contain an erased person's id or address."""
    for rows, column in (
        (Hold.objects.filter(user__provider__in=person.providers), "detail"),
        (BlockedRemoval.objects.filter(provider__in=person.providers), "reason"),
    ):
        for text in filter(person.is_named_in, set(rows.values_list(column, flat=True))):
            rows.filter(**{column: text}).update(**{column: ""})


def _erase_in_deliveries(person: Person) -> None:
    """Remove an erased person's data from the payloads of queued deliveries to subscribers.

    The deliveries are still sent, with the account's primary key, so that subscribers learn of the removal.
    """
    own = {resource_of(user) for user in person.users} | {str(account.pk) for account in person.accounts}
    providers = IdentityProvider.objects.filter(directory__providers__in=person.providers)
    for batch in in_batches(Delivery.objects.filter(Q(provider__in=providers) | Q(provider=None))):
        for delivery in batch:
            event = orjson.loads(delivery.body)
            _scrub_payload(
                person, event["data"], is_own_delivery=delivery.resource in own or delivery.account in own
            )
            if (body := orjson.dumps(event).decode()) != delivery.body:
                Delivery.objects.update_by_pks([delivery.pk], body=body, last_error="")


def _scrub_payload(person: Person, data: Document, *, is_own_delivery: bool) -> None:
    """Remove an erased person's names, ids and attributes from a delivery's payload `data`, in place."""
    account_pks, names = {str(account.pk) for account in person.accounts}, person.identifiers_at(None)
    entries = [
        each for each in data.get("users", ()) if each["account"] in account_pks or fold(each["id"]) in names
    ]
    changes: Document = data.get("changes", {})
    if is_own_delivery and "user" in data:
        entries, data["user"]["attributes"] = [data["user"]], {}
        data["changes"] = {path: each for path, each in changes.items() if path in _IMPERSONAL_PATHS}
    elif "user" in data:
        data["user"]["attributes"] = _without_manager(person, data["user"]["attributes"])
        manager = f"{ENTERPRISE}:manager."
        if any(fold(value or "") in names for value in changes.get(manager + "value", {}).values()):
            data["changes"] = {path: each for path, each in changes.items() if not path.startswith(manager)}
    for entry in entries:  # A SCIM id that this site generated reveals nothing about the person.
        entry.update(user_name=ERASED, id=entry["id"] if fold(entry["id"]) in person.ids else ERASED)


def _without_manager(person: Person, document: Document) -> Document:
    """Return a user's document without its `manager` details, if that manager is the erased person.

    A SCIM id that this site generated reveals nothing about the person, so it is kept.
    """
    enterprise = document.get(ENTERPRISE, {})
    named = fold(enterprise.get("manager", {}).get("value", ""))
    if named not in person.identifiers_at(None):
        return document
    rest = {name: value for name, value in enterprise.items() if name != "manager"}
    rest |= {"manager": {"value": enterprise["manager"]["value"]}} if named in person.ids else {}
    return {name: value for name, value in {**document, ENTERPRISE: rest}.items() if value != {}}
