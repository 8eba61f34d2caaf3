"""Run jobs that take many transactions. `scim_maintain` finishes those that a page or a crash left over."""

import time
from collections.abc import Callable, Iterator
from datetime import timedelta

from ..db.routing import on_primary
from ..models import Directory, Job
from ..models.base import now
from ..provisioning.actor import Actor
from .delete_directory import delete_directory
from .replace_provider import replace_provider
from .site_roles import apply_roles
from .steps import Progress, Step

#: How long a page works on a job before it answers.
PAGE_SECONDS = 15
#: How long after its last step a job counts as abandoned, so that another process may take it over.
_LEASE = timedelta(minutes=2)
#: The function that runs each kind of job. Each must be safe to repeat, and to run twice at once.
_STEPS: dict[str, Callable[[Actor, Job], Iterator[Step]]] = {
    Job.Kind.APPLY_ROLES: apply_roles,
    Job.Kind.MOVE_USERS: replace_provider,
    Job.Kind.DELETE_DIRECTORY: delete_directory,
}


@on_primary()
def run_job(job: Job, *, briefly: bool = False) -> Progress:
    """Run a job, delete it once it is finished, and return its progress.

    With `briefly`, stop after `PAGE_SECONDS` and leave the rest for a later run.
    """
    row, progress, started = Job.objects.filter(pk=job.pk), Progress(), time.monotonic()
    row.update(due_at=now() + _LEASE)
    for step in _STEPS[job.kind](Actor(job.source, job.actor, job.actor_key), job):
        progress.add(step)
        job.position = step.position or job.position
        progress.is_finished = not (briefly and time.monotonic() - started >= PAGE_SECONDS)
        row.update(position=job.position, due_at=now() + _LEASE if progress.is_finished else now())
        if not progress.is_finished:
            return progress
    row.delete()
    return progress


def finish_role_changes(directory: Directory, *, briefly: bool = False) -> list[str]:
    """Run any background job that is left to apply a change to the directory's site role mappings.

    A change that affects many users leaves such a job. Return a message for each user who could not be
    changed.
    """
    jobs = Job.objects.filter(directory=directory, kind=Job.Kind.APPLY_ROLES).order_by("-pk")
    if (latest := jobs.first()) is None:
        return []
    jobs.filter(pk__lt=latest.pk).delete()  # The latest job covers all that the earlier ones would do.
    return run_job(latest, briefly=briefly).refusals


def finish_jobs() -> Iterator[Progress]:
    """Run each background job that no other process is running, and yield its final `Progress`.

    A job that failed last time runs last, so that it delays no other job.
    """
    for job in Job.objects.filter(due_at__lte=now()).order_by("due_at"):
        if Job.objects.filter(pk=job.pk, due_at=job.due_at).update(due_at=now() + _LEASE):
            yield run_job(job)
