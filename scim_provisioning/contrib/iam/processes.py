"""Move a process instance from task to task. The caller must have a row lock on the instance."""

from typing import Any

from ...errors import Conflict, InvalidValue
from ...models.base import now
from ...protocol.errors import quoted
from .models import ProcessInstance, TaskInstance


def open_task(process: ProcessInstance, name: str, actor: str, set_attribute: Any) -> None:
    """Create the named task in a running workflow, and make it the workflow's current task.

    `set_attribute(task, attribute, value)` must store a SCIM attribute on a task. Raise Conflict if the
    workflow's definition has no such task.
    """
    step = next((step for step in process.definition.steps.all() if step.name == name), None)
    if step is None:
        raise Conflict(f"The process definition has no task named {quoted(name)}. Ask the site's staff.")
    task = TaskInstance(directory_id=process.directory_id, process=process, name=name)
    task.created_by = task.modified_by = actor
    values = {
        "description": step.description,
        "swimlane": step.swimlane,
        "pooledActors": [each.strip() for each in step.pooled_actors.split(",") if each.strip()],
        "transitions": list(_transitions(process, name)),
        "variables": process.document.get("variables"),
    }
    for attribute, value in values.items():
        set_attribute(task, attribute, value or None)
    set_attribute(task, "priority", 3)
    set_attribute(task, "blocking", False)
    task.save()
    process.current_task, process.steps_taken = name, process.steps_taken + 1
    process.modified_at, process.modified_by = now(), actor
    process.save()


def _transitions(process: ProcessInstance, source: str) -> dict[str, str]:
    """Return a dict from transition name to next task, for the transitions out of a workflow's task `source`.

    The next task is an empty string if the transition ends the workflow.
    """
    rows = process.definition.transitions.order_by("pk")
    return {row.name: row.target for row in rows if row.source == source}


def take_transition(process: ProcessInstance, transition: str, actor: str, set_attribute: Any) -> None:
    """Advance a running workflow: close its open task, then open the task that the transition leads to.

    A transition that leads to no task ends the workflow. Raise Conflict if it has already ended, and
    InvalidValue if the current task has no such transition.
    """
    if process.end:
        raise Conflict("The process has ended, so no transition is possible.")
    offered = _transitions(process, process.current_task)
    if transition not in offered:
        raise InvalidValue(f"transition must be one of: {', '.join(offered)}.")
    if offered[transition]:
        process.tasks.filter(end=None).update(end=now(), modified_at=now(), modified_by=actor)
        open_task(process, offered[transition], actor, set_attribute)
    else:
        end_process(process, actor, cancelled=False)


def end_process(process: ProcessInstance, actor: str, *, cancelled: bool) -> None:
    """End a running workflow and close its open task. Do nothing if it has already ended."""
    if process.end is None:
        process.tasks.filter(end=None).update(
            end=now(), cancelled=cancelled, modified_at=now(), modified_by=actor
        )
        process.end, process.current_task = now(), ""
        process.modified_at, process.modified_by = now(), actor
        process.save()
