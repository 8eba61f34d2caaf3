"""Delete a directory and everything in it, in short transactions."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import orjson
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import ProtectedError, Q, QuerySet, RestrictedError
from django.utils.translation import gettext as _

from ..access import hooks
from ..access.auth_groups import follows_name, is_privileged_group, report_group
from ..access.permissions import foreign_keys_to
from ..db.database import database, in_batches
from ..db.transactions import atomically
from ..models import (
    Credential,
    Delivery,
    Directory,
    Event,
    IdentityProvider,
    Job,
    LeftoverGroup,
    Membership,
    ProvisionedGroup,
    ProvisionedUser,
    RoleMapping,
    SiteRoleMapping,
)
from ..models.accounts import account_field, accounts, groups_field
from ..models.base import now
from ..models.event import ERASED
from ..models.user_rules import has_account
from ..outbox.subscribers import ACCESS_CHANGED, NAMED_ONLY
from ..protocol.schema import Document
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_directory_deleted
from ..provisioning.events import record
from ..provisioning.work import unit_of_work
from .deliveries import restart_queue
from .disconnect import end_temporary_access_of, pause_and_revoke, refuse_if_removals_wait
from .erase import admin_log_of
from .prune import prune
from .site_roles import apply_roles
from .steps import Step, begin_job
from .unlink_users import DirectoryEraser, keep_users, shared_accounts, users_of

#: The models to which a site may have foreign keys, each with its lookup path to the directory.
_DIRECTORY_LOOKUPS: dict[type[models.Model], str] = {
    Directory: "pk",
    IdentityProvider: "directory",
    Credential: "provider__directory",
    ProvisionedUser: "provider__directory",
    ProvisionedGroup: "directory",
    Membership: "group__directory",
    Event: "provider__directory",
}


class _ProtectedDataError(ValidationError):
    """Raised when foreign keys from the site's own models prevent the deletion of a directory's data."""

    def __init__(self, labels: list[str]) -> None:
        message = _(
            "The directory cannot be deleted while records of %(models)s refer to its data. Delete those "
            "records first, then try again."
        )
        super().__init__(message % {"models": ", ".join(sorted(set(labels)))})


class Inventory(NamedTuple):
    """Counts of everything that deleting a directory would remove or affect."""

    providers: int
    credentials: int
    users: int
    groups: int
    mappings: int
    events: int
    deliveries: int
    #: The number of managed accounts that no other tenant shares. `shared` counts the other managed accounts.
    exclusive: int
    shared: int
    members: int


def inventory(directory: Directory) -> Inventory:
    """Count the providers, users, groups and other data that deleting the directory would affect."""
    users, providers = users_of(directory), directory.providers.all()
    managed = accounts().filter(scim_identity__provider__in=providers)
    shared = sum(len(shared_accounts(directory, batch)) for batch in in_batches(managed))
    return Inventory(
        providers=len(providers),
        credentials=Credential.objects.filter(provider__in=providers).count(),
        users=users.count(),
        groups=directory.groups.count(),
        mappings=sum(rows.count() for rows in _mappings(directory)),
        events=_events(directory).count(),
        deliveries=_deliveries(directory).exclude(type__in=NAMED_ONLY).count(),
        exclusive=managed.count() - shared,
        shared=shared,
        members=users.filter(live=True, member_account__isnull=False).count(),
    )


def _mappings(directory: Directory) -> tuple[QuerySet[SiteRoleMapping], QuerySet[RoleMapping]]:
    """Return the directory's site role mappings, and its mappings to Django groups and staff status."""
    of_django = RoleMapping.objects.filter(Q(group__directory=directory) | Q(provider__directory=directory))
    return directory.site_role_mappings.all(), of_django


def _events(directory: Directory) -> QuerySet[Event]:
    providers = list(directory.providers.values_list("pk", flat=True))
    return Event.objects.filter(Q(provider__in=providers) | Q(provider=None, directory=directory))


def _deliveries(directory: Directory) -> QuerySet[Delivery]:
    """Return a directory's deliveries. Those of a deleted provider are found by their payload."""
    orphans = Q(provider=None, body__contains=f'"directory":{{"slug":"{directory.slug}",')
    return Delivery.objects.filter(Q(provider__in=directory.providers.all()) | orphans)


def refuse_if_protected(directory: Directory) -> None:
    """Raise ValidationError if the site's own rows would prevent the deletion of a directory's data.

    Those are rows whose foreign key to that data has `on_delete` PROTECT or RESTRICT.
    """
    names = [
        field.model._meta.label
        for model, path in _DIRECTORY_LOOKUPS.items()
        for field in foreign_keys_to(model)
        if field.remote_field.on_delete in (models.PROTECT, models.RESTRICT)
        and not field.model._meta.app_config.name.startswith("scim_provisioning")
        and field.model._base_manager.using(database())
        .filter(**{f"{field.name}__{path}": directory.pk})
        .exists()
    ]
    if names:
        raise _ProtectedDataError(names)


@unit_of_work()
def begin_deletion(actor: Actor, directory: Directory, users: str) -> Job:
    """Start deleting a directory: pause its providers, revoke their credentials, and return a new job.

    The job does the rest. `users` is "erase" to erase the users' accounts, or "keep" to make them local.
    Raise ValidationError if the site's foreign keys protect the data, or for "keep" if there are blocked
    removals.
    """
    Directory.objects.take_exclusive_row_lock(directory.pk)
    refuse_if_protected(directory)
    providers = list(directory.providers.order_by("pk").values_list("pk", flat=True))
    if users == "keep":
        refuse_if_removals_wait(providers)
    for provider_pk in providers:
        pause_and_revoke(actor, provider_pk)
    directory.jobs.exclude(kind=Job.Kind.APPLY_ROLES).delete()
    return begin_job(actor, directory, Job.Kind.DELETE_DIRECTORY, users=users)


def delete_directory(actor: Actor, job: Job) -> Iterator[Step]:
    """Delete a directory with all its data, and yield a progress `Step` after each transaction.

    First its users' accounts are erased or made local, as the job says. If that fails for any user, the rest
    of the deletion is not done.
    """
    if (directory := Directory.objects.filter(pk=job.directory_id).first()) is None:
        return
    end_temporary_access_of(actor, users_of(directory))
    try:
        while True:  # A request that was under way may still add a user or a group.
            is_refused = False
            for step in _unlink_users(actor, directory, job):
                is_refused |= bool(step.refusal)
                yield step
            if is_refused:
                return
            yield from _delete_rows(directory)
            if atomically(partial(_delete_if_empty, actor, directory, job.arguments["users"])):
                return
    except _ProtectedDataError as error:
        yield Step(refusal=error.messages[0])


def _unlink_users(actor: Actor, directory: Directory, job: Job) -> Iterator[Step]:
    """Erase the accounts of a directory that is being deleted, or make them local, as the job says.

    Yield a progress `Step` after each transaction.
    """
    if job.arguments["users"] == "erase":
        yield from DirectoryEraser(actor, directory).steps()
        return
    # Finish pending role changes first. Otherwise some accounts would keep a role that has ended.
    for unfinished in directory.jobs.filter(kind=Job.Kind.APPLY_ROLES):
        yield from apply_roles(actor, unfinished)
        unfinished.delete()
    yield from keep_users(actor, directory)


def _delete_rows(directory: Directory) -> Iterator[Step]:
    """Delete a directory's data in batches, and yield an empty `Step` after each transaction.

    Other apps' rows for the directory go first. Then come its mappings, its deleted users who have no
    account, its groups, its deliveries and its events.
    """
    of_apps = [rows for each in hooks.directory_rows for rows in each(directory)]
    for rows in (*of_apps, *_mappings(directory), users_of(directory).filter(~has_account(), live=None)):
        for batch in in_batches(rows.only("pk"), 200):
            atomically(partial(_delete_with_admin_log, rows.model, [row.pk for row in batch]))
            yield Step()
    for group_pk in list(directory.groups.values_list("pk", flat=True)):
        atomically(partial(_delete_group, group_pk))
        yield Step()
    for deliveries in in_batches(_deliveries(directory)):
        atomically(partial(_drop_deliveries, deliveries))
        yield Step()
    yield from (Step() for _count in prune(_events(directory)))


def _delete_with_admin_log(model: type[models.Model], pks: list[object]) -> None:
    """Delete a model's rows by primary key, together with their entries in the Django admin's log."""
    try:
        model._base_manager.using(database()).filter(pk__in=pks).delete()
    except (ProtectedError, RestrictedError) as error:
        raise _ProtectedDataError([row._meta.label for row in error.args[1]]) from None
    if (entries := admin_log_of(model)) is not None:
        entries.filter(object_id__in=map(str, pks)).delete()


def _delete_group(group_pk: int) -> None:
    """Delete a provisioned group for good, as part of deleting its directory.

    Its Django group is deleted too, unless that was the site's own or is still in use. One that provisioning
    created and that has to stay is recorded as a `LeftoverGroup`.
    """
    if (group := ProvisionedGroup.objects.select_for_update().filter(pk=group_pk).first()) is None:
        return
    auth_group, is_provisioned = group.auth_group, follows_name(group, group.display_name)
    if group.live:
        group.live, group.deleted_at = None, now()
        report_group(group, created=False)
    _delete_with_admin_log(ProvisionedGroup, [group_pk])
    if auth_group is None or not is_provisioned:
        return
    members = accounts().filter(groups=auth_group) if groups_field() else accounts().none()
    has_members = (members.filter(is_active=True) if account_field("is_active") else members).exists()
    # A Django group without the directory's prefix may be one that a provider took over from the site.
    may_be_local = auth_group.name.casefold() == group.display_name.strip().casefold()
    is_in_use = has_members or auth_group.scim_mappings.exists()  # Any such mapping is another directory's.
    if not (is_in_use or (may_be_local and is_privileged_group(auth_group))):
        with suppress(_ProtectedDataError):
            _delete_with_admin_log(type(auth_group), [auth_group.pk])
            return
    if not may_be_local:
        LeftoverGroup.objects.get_or_create(auth_group=auth_group)


def _drop_deliveries(deliveries: list[Delivery]) -> None:
    """Delete these deliveries of a directory that is being deleted, and make those behind them due.

    `directory.deleted` and `access.changed` deliveries are kept, the latter with their groups emptied, so
    that the subscriber still learns that somebody's access has ended.
    """
    for delivery in (each for each in deliveries if each.type == ACCESS_CHANGED):
        if (event := orjson.loads(delivery.body))["data"]["access"]["groups"]:
            event["data"]["access"]["groups"] = []
            Delivery.objects.update_by_pks([delivery.pk], body=orjson.dumps(event).decode())
    dropped = [each for each in deliveries if each.type not in NAMED_ONLY]
    Delivery.objects.delete_by_pks(each.pk for each in dropped)
    stuck = {each.account for each in dropped if each.account and each.attempts}
    for delivery in Delivery.objects.filter(account__in=stuck).first_in_line().defer("body"):
        restart_queue(delivery)


@unit_of_work()
def _delete_if_empty(actor: Actor, directory: Directory, users: str) -> bool:
    """Delete an emptied directory and its providers, and return whether the directory is now gone.

    Nothing is deleted if a user or group has been added in the meantime. The deletion is announced, and
    logged in an event that names neither the directory nor its people.
    """
    if not Directory.objects.select_for_update().filter(pk=directory.pk).exists():
        return True
    list(directory.providers.select_for_update())
    if users_of(directory).exists() or directory.groups.exists():
        return False
    _events(directory).only("pk").delete()
    directory.providers.update(replaces=None)
    _delete_with_admin_log(IdentityProvider, list(directory.providers.values_list("pk", flat=True)))
    announce_directory_deleted(actor, directory, users)
    _delete_with_admin_log(Directory, [directory.pk])
    account = accounts().filter(pk=actor.account_key).first() if actor.account_key else None
    if account and account.get_username() != actor.name:  # The actor's own account may have been erased.
        actor.name = ERASED
    about: Document = {
        "resource_pk": str(directory.pk),
        "label": f"#{directory.pk}",
        "before": {"users": users},
    }
    record(actor, Event.Action.DELETE, None, "Directory", **about)
    return True
