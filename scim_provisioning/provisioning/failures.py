"""Tell staff of errors in the site's code that a removal went past."""

from ..db import ambient
from ..models import Event, ProvisionedUser


def take_failures() -> list[str]:
    """Return the errors of the `expendable` steps that have failed since the last call."""
    if (attempt := ambient.current().attempt) is None:
        return []
    failures, attempt.failures = attempt.failures, []
    return failures


def failure_event(failures: list[str], user: ProvisionedUser) -> Event:
    """Return an unsaved event for the review queue. It replaces any earlier one about the user there."""
    Event.objects.about("User", user).filter(review=Event.Review.FAILED).update(review=None)
    return Event(
        provider=user.provider,
        source=Event.Source.SITE,
        actor="site",
        action=Event.Action.FAIL,
        outcome=Event.Outcome.UNCHANGED,
        resource_type="User",
        resource_pk=str(user.pk),
        label=str(user),
        reason="\n".join(dict.fromkeys(failures)),
        review=Event.Review.FAILED,
    )
