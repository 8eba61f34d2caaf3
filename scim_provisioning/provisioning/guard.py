"""The mass-removal guard: hold back a provider that suddenly removes everyone."""

import math
from collections.abc import Callable
from datetime import timedelta

from django.db.models import Q

from ..access.changes import Changes
from ..access.permissions import privileged_groups
from ..conf import get_settings
from ..db.database import batches
from ..db.transactions import atomically
from ..models import Event, IdentityProvider, ProvisionedUser, SiteRoleMapping
from ..models.base import now
from ..models.grant import STAFF
from ..protocol.errors import ScimError
from .announcements import announce_blocked
from .events import Actor, LoggedRefusal, record

#: The keys of users who have just left a group, each with that group's.
Leavers = set[tuple[int, int]]


class RemovalsBlocked(LoggedRefusal):
    cause = "guard"

    def on_recorded(self, provider: IdentityProvider) -> None:
        def block() -> None:
            unblocked = IdentityProvider.objects.filter(pk=provider.pk, removals_blocked_at=None)
            if unblocked.update(removals_blocked_at=now()):
                announce_blocked(provider)

        atomically(block)


def check_removal(actor: Actor, provider: IdentityProvider, action: str) -> None:
    """Refuse to remove a further user or group if the provider has reached its limit."""
    if provider.config.removal_limit and actor.is_provider:
        _check(provider, action, "removals", 1, "deactivations and deletions")


def count_member_removals(
    actor: Actor, provider: IdentityProvider, changes: Changes, leavers: Callable[[], Leavers]
) -> int | None:
    """Return how many members have just lost rights, or refuse if they are too many. None if unguarded."""
    if not (provider.config.removal_limit and actor.is_provider):
        return None
    losers = _losing_site_roles(provider, leavers()) if get_settings().roles else set()
    if not (changes.lost or losers):
        return None
    rights = {STAFF, *privileged_groups().filter(pk__in=changes.lost).values_list("pk", flat=True)}
    losers |= {user for right in rights for user in changes.lost.get(right, ())}
    count = sum(
        ProvisionedUser.objects.with_access().filter(pk__in=batch).count() for batch in batches(losers)
    )
    if count:
        _check(
            provider, Event.Action.MEMBERS, "member_removals", count, "removals from groups that grant rights"
        )
    return count


def _losing_site_roles(provider: IdentityProvider, leavers: Leavers) -> set[int]:
    """Those who have left a group that gave them a role of the site, itself or by being nested."""
    giving = {
        group
        for group in {group for _user, group in leavers}
        if SiteRoleMapping.objects.filter(
            Q(group=group) | Q(group__descendants__group=group, group__descendants__provider=provider)
        ).exists()
    }
    return {user for user, group in leavers if group in giving}


def _check(provider: IdentityProvider, action: str, tally: str, count: int, noun: str) -> None:
    limit, window = provider.config.removal_limit, provider.config.removal_window
    # The lock makes racing removals count each other.
    allowed_until = IdentityProvider.objects.locking_without_key().get(pk=provider.pk).removals_allowed_until
    if allowed_until and allowed_until > now():
        return
    since = now() - timedelta(seconds=window)
    recent = provider.events.filter(created_at__gt=max(since, allowed_until or since), **{f"{tally}__gt": 0})
    earlier = recent.filter(source=Event.Source.API).order_by("-created_at").values_list("created_at", tally)
    total = 0
    for moment, removed in [(now(), count), *earlier[:limit]]:
        if (total := total + removed) > limit:
            error = ScimError(
                f"This provider has reached its limit of {limit} {noun} in {window} seconds. Nothing was "
                "removed. Retry later, or ask the site's staff to apply or allow the removals.",
                status=429,
                retry_after=min(window, max(1, math.ceil((moment - since).total_seconds()))),
            )
            raise RemovalsBlocked(error, action=action)


def allow_removals(actor: Actor, provider: IdentityProvider) -> None:
    """Lift the guard for one window."""
    provider.removals_blocked_at = None
    provider.removals_allowed_until = now() + timedelta(seconds=provider.config.removal_window)
    provider.save(update_fields=["removals_blocked_at", "removals_allowed_until"])
    record(actor, Event.Action.ALLOW, provider, "Provider", provider)
