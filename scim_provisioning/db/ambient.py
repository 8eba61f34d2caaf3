"""The context variable that stores this app's state for the running thread or task."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ..access.preview import Preview
    from ..provisioning.work import UnitOfWork


@dataclass
class Attempt:
    """The state of one attempt at a transaction, about the blocks of site code whose errors are ignored.

    It says whether those `ignoring_site_errors` blocks get savepoints, whether any has started, and which
    errors they raised.
    """

    #: Whether each `ignoring_site_errors` step gets a savepoint, so that the write survives its failure.
    careful: bool = False
    #: Whether any `ignoring_site_errors` step has started.
    began_step: bool = False
    #: The errors of the steps that failed, as text.
    failures: list[str] = field(default_factory=list)


class Ambient(NamedTuple):
    """This app's state while it handles a request, a command or a write.

    While such a state is set, database reads avoid replicas.
    """

    work: "UnitOfWork | None" = None
    #: The preview that is running, if writes are only being previewed.
    preview: "Preview | None" = None
    attempt: Attempt | None = None
    #: The secrets that `mark_secret` has marked so far. See `concealment`.
    secrets: set[str] | None = None


_current: ContextVar[Ambient | None] = ContextVar("scim_provisioning", default=None)


def is_entered() -> bool:
    """Return whether this app is handling a request, a command or a write in the running thread or task."""
    return _current.get() is not None


def current() -> Ambient:
    """Return this app's state for the running thread or task, or an empty state if none is set."""
    return _current.get() or Ambient()


@contextmanager
def entered(ambient: Ambient) -> Iterator[None]:
    """Make `ambient` this app's current state for the duration of the block."""
    token = _current.set(ambient)
    try:
        yield
    finally:
        _current.reset(token)
