"""Refusals that say more to the log than to the client."""

from typing import Any

from django.contrib.auth.models import Group

from ..access.collisions import LocalCollision
from ..models import Event, IdentityProvider
from ..protocol.errors import ScimError
from ..protocol.schema import Document


class LoggedRefusal(ScimError):
    """A refusal that says more to the log than to the client. `details` are fields of its event."""

    def __init__(self, error: ScimError, **details: Any) -> None:
        super().__init__(
            error.detail, status=error.status, scim_type=error.scim_type, retry_after=error.retry_after
        )
        self.details, self.cause = details, self.cause or error.cause

    def on_recorded(self, provider: IdentityProvider) -> None:
        """Write what must outlast the rollback."""


def queued(
    collision: LocalCollision, label: str, after: Document, before: Document | None = None, **notes: object
) -> LoggedRefusal:
    """A refused create or rename that waits for staff, who need `after` and `notes` to carry it out."""
    notes |= {
        "local": str(collision.local.pk),
        "local_name": collision.local_name,
        "local_field": collision.field,
    }
    # The core's type, whichever service the request came through: the link goes by it.
    about = {"resource_type": "Group" if isinstance(collision.local, Group) else "User", "label": label}
    return LoggedRefusal(
        collision, review=Event.Review.COLLISION, before=before, after=after, notes=notes, **about
    )
