"""The mass-removal guard, which refuses a provider's removals beyond its limit in a window of time."""

import math
from datetime import timedelta

from ..access.permissions import privileged_groups
from ..conf import get_settings
from ..db.database import batches
from ..models import Event, IdentityProvider, ProvisionedGroup, ProvisionedUser, SiteRoleMapping
from ..models.base import now
from ..models.grant import STAFF
from ..protocol.errors import ScimError
from .actor import Actor
from .refusals import LoggedRefusal
from .touched import PendingEvent


class RemovalsBlocked(LoggedRefusal):
    """The refusal of a request that would take a provider past its removal limit."""

    cause = "guard"


def is_guarded(actor: Actor, provider: IdentityProvider) -> bool:
    """Return whether the removal guard applies: the actor is a provider, and it has a removal limit."""
    return bool(provider.config.removal_limit and actor.is_provider)


def _guarded_provider(entry: PendingEvent) -> IdentityProvider | None:
    """Return the provider whose request caused an unsaved event, if it has a removal limit, or else None."""
    provider = entry.event.provider if entry.event and entry.is_by_provider else None
    return provider if provider and provider.config.removal_limit else None


def check_removals(entries: list[PendingEvent]) -> None:
    """Refuse the write if it takes a provider past its limit on deactivations and deletions.

    Also store on each event how many users and groups it removes.
    """
    total = 0
    for entry in entries:
        if (event := entry.event) is None or event.outcome != Event.Outcome.CHANGED:
            continue
        deletes_group = (event.resource_type, event.action) == ("Group", Event.Action.DELETE)
        event.removals = (entry.leavers + deletes_group) or None
        if event.removals and (provider := _guarded_provider(entry)):
            total += event.removals
            _enforce_limit(provider, event.action, "removals", total, "deactivations and deletions")


def check_lost_rights(entries: list[PendingEvent]) -> None:
    """Refuse the write if it takes a provider past its limit on users who lose rights.

    Also store on each of a guarded provider's events how many users lost rights through it.
    """
    total = 0
    for entry in entries:
        if (event := entry.event) and (provider := _guarded_provider(entry)):
            event.member_removals = _count_users_losing_rights(entry, provider) or None
            if event.member_removals:
                total += event.member_removals
                is_of_members = event.resource_type in ("Group", "Membership")
                action = Event.Action.MEMBERS if is_of_members else event.action
                _enforce_limit(
                    provider,
                    action,
                    "member_removals",
                    total,
                    "removals of groups and roles that grant rights",
                )


def _count_users_losing_rights(entry: PendingEvent, provider: IdentityProvider) -> int:
    """Return how many users with access have lost a right through one event.

    A right here is staff status, a privileged Django group, or a group or value of `roles` that is mapped to
    a site role.
    """
    user_pks: set[int] = set()
    if lost := entry.changes.lost:
        rights = {STAFF, *privileged_groups().filter(pk__in=lost).values_list("pk", flat=True)}
        user_pks |= {user for right in rights for user in lost.get(right, ())}
    if (ended := [*entry.left_groups, *entry.ended_roles]) and get_settings().roles:
        mappings = SiteRoleMapping.objects.rows_in(provider.directory_id)
        mapped = {each.group_id or each.value_key for each in mappings}
        if names := [each.group_name_key for each in mappings if each.group_name_key]:
            # Groups are matched by name here, since a mapping no longer finds one that was just deleted.
            left = ProvisionedGroup.objects.filter(pk__in={group for _user, group in entry.left_groups})
            mapped.update(left.filter(name_key__in=names).values_list("pk", flat=True))
        user_pks |= {user for user, source in ended if source in mapped}
    return sum(
        ProvisionedUser.objects.with_access().filter(pk__in=batch).count() for batch in batches(user_pks)
    )


def _enforce_limit(provider: IdentityProvider, action: str, count_field: str, count: int, noun: str) -> None:
    """Raise `RemovalsBlocked` if `count` more removals would exceed the provider's limit in its window.

    `count_field` names the field of `Event` that counts earlier removals, and `noun` describes them in the
    error. Nothing is refused while staff have allowed removals.
    """
    limit, window = provider.config.removal_limit, provider.config.removal_window
    # The row lock on the provider makes concurrent removals count each other.
    allowed_until = (
        IdentityProvider.objects.select_for_no_key_update().get(pk=provider.pk).removals_allowed_until
    )
    if allowed_until and allowed_until > now():
        return
    since = now() - timedelta(seconds=window)
    recent = provider.events.filter(
        created_at__gt=max(since, allowed_until or since), **{f"{count_field}__gt": 0}
    )
    earlier = (
        recent.filter(source=Event.Source.API).order_by("-created_at").values_list("created_at", count_field)
    )
    total = 0
    for moment, removed in [(now(), count), *earlier[:limit]]:
        if (total := total + removed) > limit:
            error = ScimError(
                f"This provider has reached its limit of {limit} {noun} in {window} seconds, which guards "
                "against accidental mass removals. This request removed nothing. Retry later, or ask the "
                "site's staff to apply the removals or lift the limit.",
                status=429,
                retry_after=min(window, max(1, math.ceil((moment - since).total_seconds()))),
            )
            raise RemovalsBlocked(error, action=action)
