"""Update users' rights when the start or end date of an IAM role assignment (`RoleAccount`) passes."""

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
    """Return users' IAM role assignments that start or end after `since` and no later than `until`.

    Either bound may be None, for no limit.
    """

    def within(name: str) -> Q:
        bounds = {f"{name}__gt": since, f"{name}__lte": until}
        return Q(**{f"{name}__isnull": False}, **{lookup: value for lookup, value in bounds.items() if value})

    return RoleAccount.objects.filter(within("start") | within("end"), account__user__isnull=False)


class RoleDates:
    """The `hooks.Dates` implementation that updates users' rights as IAM role assignments start and end."""

    def exist(self, since: datetime | None) -> bool:
        """Return whether any user's IAM role assignment has a start or end date after `since`."""
        return _role_accounts_with_date_in(since, None).exists()

    def apply(self, since: datetime | None, until: datetime) -> int:
        """Update the rights of users whose IAM role assignment starts or ends between `since` and `until`.

        Return the number of users whose rights changed.
        """
        users = sorted(
            set(_role_accounts_with_date_in(since, until).values_list("account__user_id", flat=True))
        )
        return sum(atomically(partial(_apply_dates, batch)) for batch in batches(users))


@unit_of_work()
def _apply_dates(user_pks: list[int]) -> int:
    """Recompute these users' rights after the start or end date of an IAM role assignment has passed.

    Log an event for each user whose rights changed, and return how many such users there are.
    """
    rows = ProvisionedUser.objects.rows(
        user_pks, for_update=True
    )  # The row locks are taken first, so that no user moves to another directory meanwhile.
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
