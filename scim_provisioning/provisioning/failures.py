"""Report errors that the site's code raised during a removal that was carried out regardless."""

from ..db import ambient
from ..models import Event, ProvisionedUser


def take_failures() -> list[str]:
    """Return and clear the errors that the site's code has raised during removals in the current write.

    These are the errors that `ignoring_site_errors` has caught, as text.
    """
    if (attempt := ambient.current().attempt) is None:
        return []
    failures, attempt.failures = attempt.failures, []
    return failures


def build_failure_event(failures: list[str], user: ProvisionedUser) -> Event:
    """Return an unsaved event that lists the site's errors during a user's removal, for the review queue.

    Any earlier such event about the user is taken out of the queue.
    """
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
