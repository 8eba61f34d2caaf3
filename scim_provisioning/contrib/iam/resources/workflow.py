"""Resources for the processes that staff define, and for their running instances and tasks."""

from dataclasses import replace
from functools import partial
from typing import Any

from django.db.models import BooleanField, ExpressionWrapper, Q, TextField
from django.db.models.functions import Cast

from ....errors import Conflict, InvalidValue
from ....models.base import now
from ....protocol.schema import Attribute, Document
from ....resources import Computed, Context, Field, Reference, Stored, Through
from .. import models, processes
from ..models.workflow import FIRST_TASK
from .base import IamResource, changed
from .bindings import CommandAttribute, constant, free_form, part, stored, user

_OPEN = ExpressionWrapper(Q(end=None), BooleanField())


class ProcessDefinition(IamResource):
    model = models.ProcessDefinition
    schemas = ("bpm.api.ProcessDefinition",)
    operations = ("list", "get")
    attributes = {
        **{name: Field(read_only=True) for name in ("name", "version", "enabled", "type")},
        "tag": Computed(lambda row: row.version, expression=Cast("version", TextField())),
        "appliesTo": Field("applies_to", read_only=True),
        "deployed": Field("created_at"),
        "author": Field("created_by"),
    }


class Comments(Stored):
    """The `comments` attribute of a workflow run, which takes a plain string as a comment's `message`."""

    def describe(self) -> Attribute:
        return replace(super().describe(), bare="message")


def _task_attribute_setter(context: Context) -> Any:
    """Return a function `(task, attribute, value)` that sets a SCIM attribute on a task."""
    tasks: Any = context.resources["TaskInstance"]
    return partial(tasks.set_attribute, context)


class ProcessInstance(IamResource):
    model = models.ProcessInstance
    schemas = ("bpm.api.ProcessInstance",)
    attributes = {
        "processDefinition": Reference(
            "definition", to="ProcessDefinition", by="id", type="integer", immutable=True
        ),
        "description": Through("processDefinition.name"),
        "start": Field(),
        "end": Field(),
        "currentTask": Field("current_task"),
        "comments": Comments(
            "complex", multi=True, children=[part("actor"), part("time", "dateTime"), part("message")]
        ),
        "dummyProcess": constant(False, "boolean"),
        "transition": CommandAttribute(multi=True),
        **free_form("variables"),
    }

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        document.setdefault("start", (before or {}).get("start"))

    def saved(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        """Open the first task if the workflow run is new, then advance the run by any transitions sent.

        Raise InvalidValue if a new run's workflow definition is disabled.
        """
        if before is None:
            if not row.definition.enabled:
                raise InvalidValue("processDefinition names a definition that is disabled.")
            processes.open_task(row, FIRST_TASK, context.provider.slug, _task_attribute_setter(context))
        for transition in document.get("transition", ()):
            processes.take_transition(row, transition, context.provider.slug, _task_attribute_setter(context))

    def remove(self, context: Context, row: Any) -> None:
        """Cancel the workflow run and its open task, instead of deleting it."""
        processes.end_process(row, context.provider.slug, cancelled=True)


class TaskInstance(IamResource):
    model = models.TaskInstance
    schemas = ("bpm.api.TaskInstance",)
    operations = ("list", "get", "put", "patch", "delete")
    attributes = {
        "processId": Reference("process", to="ProcessInstance", by="id", type="integer", read_only=True),
        "processName": Through("processId.description"),
        "processDefinition": Through("processId.processDefinition", type="integer"),
        **{name: Field() for name in ("name", "start", "end", "cancelled")},
        "create": Field("created_at"),
        "actorId": user("actor"),
        "open": Computed(lambda row: row.end is None, expression=_OPEN, type="boolean"),
        "signalling": Computed(lambda row: row.end is None, expression=_OPEN, type="boolean"),
        "dummyTask": constant(False, "boolean"),
        "blocking": Stored("boolean", default=False),
        "priority": Stored("integer", read_only=True),
        "dueDate": Stored("dateTime", read_only=True),
        "transition": CommandAttribute(multi=True),
        **stored("description swimlane", read_only=True),
        **stored("pooledActors transitions", multi=True, read_only=True),
        **free_form("variables"),
    }

    def take_row_lock(self, context: Context, row: Any) -> None:
        """Take a row lock on the task's workflow run, so that only one client at a time can advance it."""
        list(models.ProcessInstance.objects.select_for_update().filter(pk=row.process_id).values_list("pk"))

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        if row.end:
            raise Conflict("The task is closed, so it cannot be changed.")
        if changed("actorId", document, before):
            row.start = now() if row.actor_id else None
        super().save(context, row, document, before)

    def saved(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        """Advance the task's workflow run by the transition that the request named, if there is one.

        The task's variables are copied to the run first. Raise InvalidValue if several transitions were
        named.
        """
        transitions, process = document.get("transition", ()), row.process
        if len(transitions) > 1:
            raise InvalidValue("transition must name one of the task's transitions.")
        if transitions:
            instances: Any = context.resources["ProcessInstance"]
            variables = process.document.get("variables", {}) | document.get("variables", {})
            instances.set_attribute(context, process, "variables", variables or None)
            processes.take_transition(
                process, transitions[0], context.provider.slug, _task_attribute_setter(context)
            )
            row.refresh_from_db()

    def remove(self, context: Context, row: Any) -> None:
        """Cancel the workflow task, if it is still open, instead of deleting it."""
        if row.end is None:
            row.end, row.cancelled, row.modified_at = now(), True, now()
            row.save()
