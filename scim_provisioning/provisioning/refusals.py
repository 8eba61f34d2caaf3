"""SCIM errors that carry extra data for the activity log and the review queue."""

from typing import Any

from django.contrib.auth.models import Group

from ..access.collisions import LocalCollision
from ..models import Event, IdentityProvider
from ..protocol.errors import ScimError
from ..protocol.schema import Document


class LoggedRefusal(ScimError):
    """A SCIM error with extra fields for its event in the activity log. The client does not see `details`."""

    def __init__(self, error: ScimError, **details: Any) -> None:
        super().__init__(
            error.detail, status=error.status, scim_type=error.scim_type, retry_after=error.retry_after
        )
        self.details, self.cause = details, self.cause or error.cause

    def on_recorded(self, provider: IdentityProvider) -> None:
        """Save any data that must outlast the refused request. The default does nothing.

        This is called after the request has been rolled back and its refusal has been logged.
        """


def collision_error(
    collision: LocalCollision, label: str, after: Document, before: Document | None = None, **notes: object
) -> LoggedRefusal:
    """Return an error that refuses a colliding create or rename, and adds it to the review queue.

    `after` and `notes` are stored with the event, since staff need them to carry out the change later.
    """
    notes |= {
        "local": str(collision.local.pk),
        "local_name": collision.local_name,
        "local_field": collision.field,
    }
    # The type is "User" or "Group" whichever API the request came through, since linking depends on it.
    about = {"resource_type": "Group" if isinstance(collision.local, Group) else "User", "label": label}
    return LoggedRefusal(
        collision, review=Event.Review.COLLISION, before=before, after=after, notes=notes, **about
    )
