"""Change any number of users in short transactions, so that one user's refusal does not stop the rest."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db import InterfaceError, OperationalError
from django.db.models import QuerySet

from ..db.transactions import atomically
from ..models import Directory, Event, Job, ProvisionedUser
from ..protocol.errors import ScimError
from ..provisioning.actor import Actor
from ..provisioning.events import record_refusal
from ..provisioning.work import unit_of_work

logger = logging.getLogger("scim_provisioning")


class Step(NamedTuple):
    """A progress report for one transaction of a long operation: how many users changed, or a refusal."""

    #: The number of users that the transaction changed.
    done: int = 0
    #: A message that names the user who could not be changed, and says why.
    refusal: str = ""
    #: The primary key of the last user handled, if a later run can resume from there.
    position: int | None = None


@dataclass
class Progress:
    """The progress of a long operation so far: users changed, any refusals, and whether it has finished."""

    is_finished: bool = True
    done: int = 0
    refusals: list[str] = field(default_factory=list)

    def add(self, step: Step) -> None:
        self.done += step.done
        self.refusals += [step.refusal] if step.refusal else []


@dataclass
class BatchRunner:
    """Applies one change to every user in a queryset, in batches, logging and skipping refused users."""

    actor: Actor
    #: The action under which a refusal is recorded in the activity log.
    action: Event.Action
    users: QuerySet[ProvisionedUser]
    #: The function that changes a batch of users. It runs in a unit of work, with row locks on the users.
    write: Callable[[list[ProvisionedUser]], None]
    batch_size: int = 200
    #: A function that is called with each refused user, under a row lock, and the reason.
    on_refusal: Callable[[ProvisionedUser, str], None] | None = None
    _refused: set[int] = field(default_factory=set, init=False)

    def steps(self, after: int = 0) -> Iterator[Step]:
        """Change, in batches, the users whose primary key is above `after`.

        Yield a progress `Step` after each transaction.
        """
        pks = self.users.order_by("pk").values_list("pk", flat=True)
        while batch := list(pks.filter(pk__gt=after)[: self.batch_size]):
            if untried := [pk for pk in batch if pk not in self._refused]:
                yield from self._attempt(untried)
            after = batch[-1]

    def until_none_is_left(self, after: int = 0) -> Iterator[Step]:
        """Change the queryset's users in repeated passes, until it contains only those that failed.

        Yield a progress `Step` after each transaction. The change must take each user out of `users`. Passes
        repeat because a concurrent request may add a user.
        """
        yield from self.steps(after)
        while any(pk not in self._refused for pk in self.users.values_list("pk", flat=True)):
            yield from self.steps()

    def _attempt(self, pks: list[int]) -> Iterator[Step]:
        """Change these users in one transaction, and yield a `Step` that says how many changed.

        On failure, retry each half in the same way. A single user who fails is logged, and yields a `Step`
        with the reason.
        """
        try:
            step = Step(atomically(lambda: self._write_batch(pks)), position=pks[-1])
        except (OperationalError, InterfaceError):
            raise
        except Exception as error:
            if middle := len(pks) // 2:
                yield from self._attempt(pks[:middle])
                yield from self._attempt(pks[middle:])
                return
            refusal = _as_refusal(error)
            self._refused.add(pks[0])
            step = Step(refusal=atomically(lambda: self._record_refusal(pks[0], refusal)), position=pks[0])
        yield step

    @unit_of_work()
    def _write_batch(self, pks: list[int]) -> int:
        """Take row locks on these users, change those still in the queryset, and return their number."""
        ProvisionedUser.objects.rows(pks, for_update=True)
        # Filter only after taking the row locks, since another run may have handled some of the users.
        users = list(self.users.filter(pk__in=pks).order_by("pk").prefetch_related("provider__directory"))
        if users:
            self.write(users)
        return len(users)

    @unit_of_work()
    def _record_refusal(self, user_pk: int, error: ScimError) -> str:
        """Log that a user's change was refused, call `on_refusal`, and return a message naming the user."""
        user = ProvisionedUser.objects.get_for_update(user_pk)
        if self.on_refusal:
            self.on_refusal(user, error.detail)
        record_refusal(
            self.actor, user.provider, error, action=self.action, resource_type="User", subject=user
        )
        return f"{user.user_name!r}: {error.detail}"


def _as_refusal(error: Exception) -> ScimError:
    """Return the exception if it is a ScimError. Otherwise log it, and return a generic ScimError."""
    if isinstance(error, ScimError):
        return error
    logger.error("A user could not be changed. The others are still tried.", exc_info=error)
    return ScimError(
        "The site failed to make the change, and has logged why.",
        status=500,
    )


def begin_job(actor: Actor, directory: Directory, kind: Job.Kind, **arguments: object) -> Job:
    """Create and return a `Job`, the record of a long operation on a directory.

    The caller runs it with `jobs.run_job` once this transaction has ended.
    """
    who = {"source": actor.source, "actor": actor.name, "actor_key": actor.account_key}
    return Job.objects.create(directory=directory, kind=kind, arguments=arguments, **who)
