"""The start and end dates of role accounts, as `hooks.Dates`."""

from collections import defaultdict
from datetime import datetime
from functools import partial

from django.db.models import Q, QuerySet

from ...access.changes import users_in
from ...db.database import batches
from ...db.transactions import atomically
from ...models import Event, ProvisionedUser
from ...provisioning.actor import Actor
from ...provisioning.events import record
from ...provisioning.work import current_work, unit_of_work
from .models import RoleAccount


def _role_accounts_with_date_in(since: datetime | None, until: datetime | None) -> QuerySet[RoleAccount]:
    def within(name: str) -> Q:
        bounds = {f"{name}__gt": since, f"{name}__lte": until}
        return Q(**{f"{name}__isnull": False}, **{lookup: value for lookup, value in bounds.items() if value})

    return RoleAccount.objects.filter(within("start") | within("end"), account__user__isnull=False)


class RoleDates:
    def exist(self, since: datetime | None) -> bool:
        return _role_accounts_with_date_in(since, None).exists()

    def apply(self, since: datetime | None, until: datetime) -> int:
        users = sorted(
            set(_role_accounts_with_date_in(since, until).values_list("account__user_id", flat=True))
        )
        return sum(atomically(partial(_apply_dates, batch)) for batch in batches(users))


@unit_of_work()
def _apply_dates(user_pks: list[int]) -> int:
    """Decide these users' rights again. Log those whose rights changed, and return how many they are."""
    rows = ProvisionedUser.objects.rows(
        user_pks, lock=True
    )  # First, so that none moves to another directory.
    users = ProvisionedUser.objects.select_related("provider").defer("document", "search").in_bulk(user_pks)
    work, by_directory = current_work(), defaultdict(list)
    work.for_provider = True
    for row in rows:
        by_directory[users[row.pk].provider.directory_id].append(row)
    for directory, own in by_directory.items():
        work.touch_members(directory, own)
    changes = work.settle()
    changed = sorted(users_in(changes.gained) | users_in(changes.lost))
    for user in map(users.__getitem__, changed):
        details = {"notes": changes.of(user.pk).notes(), "reason": "A role's start or end date has passed."}
        record(Actor.command("scim_maintain"), Event.Action.REPAIR, user.provider, "User", user, **details)
    return len(changed)
