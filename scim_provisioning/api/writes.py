"""Carry out writes to one resource type, in batches. A request outside Bulk is a batch of one."""

from functools import partial
from typing import Any, NamedTuple, cast

from django.db.models import Model

from ..concealment.errors import after_concealing
from ..db.isolation import require_read_committed
from ..db.transactions import atomically
from ..models import Event, ProvisionedUser
from ..protocol.body import UNSTORABLE
from ..protocol.errors import ScimError
from ..provisioning.events import record
from ..provisioning.removals import Refusal
from ..provisioning.switching import OnTrial
from ..provisioning.work import unit_of_work
from ..resources.base import Context, Resource, Write
from ..resources.leavers import UserRemovals
from .failures import logger

OPERATIONS = {"POST": "create", "PUT": "put", "PATCH": "patch", "DELETE": "delete"}
_ACTIONS = {"POST": Event.Action.CREATE, "DELETE": Event.Action.DELETE}


def etag_matches(header: str, version: str) -> bool:
    """Return whether an If-Match or If-None-Match header matches a resource's version.

    Entity tags are compared weakly, as in RFC 7644 §3.14, and their quotes may be missing.
    """
    tags = {tag.strip().removeprefix("W/").strip('"') for tag in header.split(",")}
    return "*" in tags or version.removeprefix("W/").strip('"') in tags


def _unmet_precondition(context: Context, resource: Resource, row: Model, write: Write) -> ScimError | None:
    """Return a 412 error if the row's version fails the write's If-Match or If-None-Match, or else None."""
    if not (write.if_match or write.if_none_match):
        return None
    version = resource.version(context, row)
    if (write.if_match and not etag_matches(write.if_match, version)) or etag_matches(
        write.if_none_match or "", version
    ):
        return ScimError(
            f"The {resource.name} is at version {version}, which does not meet the request's If-Match or "
            "If-None-Match condition. Read it again, then resend the change.",
            status=412,
        )
    return None


class RequestedWrite(NamedTuple):
    """One write that a provider asks for, with the context of its request."""

    context: Context
    write: Write
    #: The fields that identify the write's subject in the event if it is refused. `perform` fills them in.
    about: dict[str, Any]


def perform(resource: Resource, batch: list[RequestedWrite]) -> list[tuple[Model, int]]:
    """Carry out a batch's first write, and any creates that can go with it, in one transaction.

    Return the row and the HTTP status of each write that was carried out.
    """
    first = batch[0]
    method, body = first.write.method, first.write.body
    names = (body[key] for key in ("userName", "displayName", "name") if isinstance(body.get(key), str))
    action = _ACTIONS.get(method, Event.Action.UPDATE)
    first.about.update(resource_type=resource.event_type, action=action, label=next(names, "")[:255])

    # A provider on trial may not write. Its create of a user is refused later, once it has been parsed.
    if first.context.provider.replaces_id and not (method == "POST" and isinstance(resource, UserRemovals)):
        raise OnTrial
    if method == "POST":  # Other writes may be removals, which the isolation level must not stop.
        require_read_committed()

    @unit_of_work()
    def run() -> list[tuple[Model, int]]:
        for requested in batch:
            requested.context.actor.ignored.clear()
            requested.context.actor.logged = False
        return _create(resource, batch) if method == "POST" else [_change(resource, first)]

    return atomically(run)


def _create(resource: Resource, batch: list[RequestedWrite]) -> list[tuple[Model, int]]:
    """Create as many of the batch's resources as can go together, and return each row with its status."""
    results = resource.create_batch([(requested.context, requested.write.body) for requested in batch])
    for requested, (row, created) in zip(batch, results, strict=False):
        if not created:
            resource.on_write_accepted(requested.context, row, requested.write)
    return [(row, 201 if created else 200) for row, created in results]


def _change(resource: Resource, requested: RequestedWrite) -> tuple[Model, int]:
    """Take a row lock on a resource, apply a PUT, PATCH or DELETE, and return the row and the status."""
    context, write, about = requested
    row = resource.get(context, write.public_id, for_update=True)
    about.update(resource_pk=str(row.pk), label=str(row))
    if error := _unmet_precondition(context, resource, row, write):
        raise error
    if write.method == "DELETE":
        resource.delete(context, row)
        return row, 204
    if isinstance(resource, UserRemovals):
        resource.refuse_reactivation_after_switch(context, cast(ProvisionedUser, row), write)
    (resource.replace if write.method == "PUT" else resource.patch)(context, row, write.body)
    resource.on_write_accepted(context, row, write)
    if write.method == "PATCH" and context.actor.ignored and not context.actor.logged:
        unchanged = Event.Outcome.UNCHANGED
        record(
            context.actor, Event.Action.UPDATE, context.provider, resource.event_type, row, outcome=unchanged
        )
    return row, 200


@after_concealing
def keep_removals(context: Context, resource: Resource, write: Write, refusal: Refusal) -> None:
    """Keep the removals of access in a write that was refused and rolled back, so that none is lost.

    The users concerned are put on hold, or the removals are stored for staff to apply. This runs in a new
    transaction. Its own errors are logged, never raised.
    """
    if OPERATIONS[write.method] not in resource.operations or UNSTORABLE.search(write.public_id):
        return
    # The write may have timed out on a row lock, and so may the first try here. The second takes no row lock.
    for for_update in (True, False):
        try:
            asked = refusal if for_update else refusal._replace(may_hold=False)
            atomically(
                partial(_keep_removals, context, resource, write, asked, for_update=for_update), careful=True
            )
            return
        except Exception:  # The provider must get the first error, whatever this one is.
            logger.exception("The removals in a refused request could not be kept.")


@unit_of_work()
def _keep_removals(
    context: Context, resource: Resource, write: Write, refusal: Refusal, *, for_update: bool
) -> None:
    """Find the rows that a refused write was about, and keep its removals as holds or blocked removals.

    The resource type does the storing. Nothing is kept if the write also fails its If-Match or If-None-Match
    condition, unless it was refused with 403 or 503.
    """
    if write.method == "POST":
        rows = list(filter(None, [resource.get_create_match_for_update(context, write.body)]))
    else:
        rows = resource.with_ids(context, [write.public_id], for_update=for_update)
    # A write with a stale version is not preserved, since the provider will read the resource and decide
    # again. After a 403 or 503 it cannot do that.
    if (
        rows
        and refusal.error.status not in (403, 503)
        and _unmet_precondition(context, resource, rows[0], write)
    ):
        return
    if not rows and write.public_id and not (rows := [*resource.deleted_with_id(context, write.public_id)]):
        resource.on_unknown_id_refused(context, write)
    for row in rows:
        resource.on_write_refused(context, row, write, refusal)
