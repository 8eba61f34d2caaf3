"""The start and end dates of role accounts, as `hooks.Dates`."""

from collections import defaultdict
from datetime import datetime
from functools import partial

from django.db.models import Q, QuerySet

from ...access.changes import Changes
from ...access.grants import reconcile
from ...db.database import batches
from ...db.transactions import atomically
from ...models import Event, ProvisionedUser
from ...provisioning.events import Actor, record
from .models import RoleAccount


def _dated(since: datetime | None, until: datetime | None) -> QuerySet[RoleAccount]:
    def within(name: str) -> Q:
        bounds = {f"{name}__gt": since, f"{name}__lte": until}
        return Q(**{f"{name}__isnull": False}, **{key: value for key, value in bounds.items() if value})

    return RoleAccount.objects.filter(within("start") | within("end"), account__user__isnull=False)


class RoleDates:
    def exist(self, since: datetime | None) -> bool:
        return _dated(since, None).exists()

    def apply(self, since: datetime | None, until: datetime) -> int:
        users = sorted(set(_dated(since, until).values_list("account__user_id", flat=True)))
        return sum(atomically(partial(_reconcile, batch)) for batch in batches(users))


def _reconcile(keys: list[int]) -> int:
    ProvisionedUser.objects.rows(keys, lock=True)  # First, so that none moves to another directory.
    users = ProvisionedUser.objects.select_related("provider").defer("document", "search").in_bulk(keys)
    by_directory, changes = defaultdict(list), Changes()
    for user in users.values():
        by_directory[user.provider.directory_id].append(user.pk)
    for directory, own in sorted(by_directory.items()):
        changes |= reconcile(directory, own)
    changed = sorted(
        {key for side in (changes.gained, changes.lost) for each in side.values() for key in each}
    )
    for user in map(users.__getitem__, changed):
        details = {"changes": changes.of(user.pk), "reason": "A role's start or end date has passed."}
        record(Actor.command("scim_maintain"), Event.Action.REPAIR, user.provider, "User", user, **details)
    return len(changed)
