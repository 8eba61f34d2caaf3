"""Track how often each provider sends requests, to tell when it has been silent for unusually long."""

from datetime import datetime, timedelta
from itertools import pairwise

from django.db import models

from .base import PrimaryQuerySet, aware
from .directory import IdentityProvider

#: The allowed silence of a provider that has not yet called often enough to judge by.
UNKNOWN_RHYTHM = timedelta(days=30)
#: The bounds of the allowed silence. The lower one outlasts a weekend.
_MIN_SILENCE, _MAX_SILENCE = timedelta(days=3), timedelta(days=120)
#: A provider's rhythm is known after calls in `_MANY_CALLS` different hours, or in `_FEW_CALLS` hours that
#: span at least `_LONG_SPAN` hours.
_MANY_CALLS, _FEW_CALLS, _LONG_SPAN = 24, 5, 6 * 24
#: How many hours are stored. For a provider that calls every hour, they cover more than a week.
_HOURS_STORED = 200


def hour_of(moment: datetime) -> int:
    """Return the number of whole hours between 1970 and this time."""
    return int(aware(moment).timestamp() // 3600)


def allowed_silence(hours: list[int]) -> timedelta:
    """Return how long a provider may send no request before it counts as silent.

    That is twice the longest gap between `hours`, the sorted hours in which it has called, within fixed
    bounds. The lower bound is higher until there are enough calls to judge by.
    """
    longest = max((later - earlier for earlier, later in pairwise(hours)), default=0)
    is_known = len(hours) >= _MANY_CALLS or (len(hours) >= _FEW_CALLS and hours[-1] - hours[0] >= _LONG_SPAN)
    return min(max(timedelta(hours=2 * longest), _MIN_SILENCE if is_known else UNKNOWN_RHYTHM), _MAX_SILENCE)


class RhythmQuerySet(PrimaryQuerySet["Rhythm"]):
    def record_requests(self, provider: int, *moments: datetime) -> None:
        """Record that the provider sent requests at these times, and recompute its allowed silence.

        This takes no row lock, since two concurrent workers would add the same hour.
        """
        rhythm = self.get_or_create(provider_id=provider)[0]
        rhythm.hours = sorted({*rhythm.hours, *map(hour_of, moments)})[-_HOURS_STORED:]
        self.filter(pk=rhythm.pk).update(hours=rhythm.hours, allowed_silence=allowed_silence(rhythm.hours))


class Rhythm(models.Model):
    """The hours in which a provider has recently sent requests, and how long a silence is normal for it."""

    provider = models.OneToOneField(IdentityProvider, models.CASCADE, related_name="rhythm")
    #: The latest hours in which the provider has called, counted from 1970.
    hours = models.JSONField(default=list)
    allowed_silence = models.DurationField(default=UNKNOWN_RHYTHM)

    objects = RhythmQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.provider)
