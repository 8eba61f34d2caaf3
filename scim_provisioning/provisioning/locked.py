"""Refuse a provider's change to a user whom staff have locked."""

from ..models import Event, IdentityProvider, ProvisionedUser
from ..models.schemas import user_schema
from ..protocol.errors import Conflict, quoted
from ..protocol.schema import Document
from ..protocol.validation import without_secrets
from .actor import Actor
from .refusals import LoggedRefusal
from .user_store import snapshot


class UserLocked(LoggedRefusal):
    """The refusal of a provider's change to a user whom staff have locked."""

    cause = "locked"

    def on_recorded(self, provider: IdentityProvider) -> None:
        """Put the locked user back in the review queue, even if staff have reviewed an earlier refusal."""
        ProvisionedUser.objects.filter(pk=self.details["resource_pk"]).update(reviewed_at=None)


def refuse_if_locked(actor: Actor, user: ProvisionedUser, action: str, sent: Document | None) -> None:
    """Raise `UserLocked` if staff have locked the user and the actor is a provider.

    `sent` is the document that the provider asked for, or None for a deletion. It is logged for review.
    """
    if user.locked_at and actor.is_provider:
        error = Conflict(
            f"The user {quoted(user.user_name)} is locked on this site, so the identity provider cannot "
            "change them. Ask the site's staff to unlock the user, then send the change again.",
            scim_type="mutability",
        )
        before = snapshot(user)
        if sent is None:
            after = {**before, "deleted": True}
        else:
            after = {**before, "document": without_secrets(user_schema().root, sent)}
        details = {"resource_pk": str(user.pk), "label": user.user_name, "before": before, "after": after}
        raise UserLocked(error, action=action, review=Event.Review.LOCKED, resource_type="User", **details)
