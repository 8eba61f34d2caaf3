"""Enforce a tenant's seat limit, which `Adapter.get_seat_limit` gives.

A write is refused only if it takes more seats than it frees. So a removal or an update is never refused, even
in a tenant that is over its limit.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from django.db.models import Q
from django.db.models.functions import Lower
from django.utils.translation import gettext as _

from ..access.tenancy import enabled_in_batches, roles_in, tenant_key, unsent_accounts
from ..adapter import get_adapter, is_overridden
from ..models import Directory, Event, ProvisionedUser, SeatLock
from ..models.accounts import account_field
from ..models.user_rules import may_log_in, takes_seat
from ..protocol.errors import Forbidden
from .refusals import LoggedRefusal
from .touched import TouchedUser


class SeatLimitReached(LoggedRefusal):
    """The refusal of a write that would take a tenant over its seat limit."""

    cause = "seats"

    def __init__(self, user: ProvisionedUser, limit: int) -> None:
        message = _(
            "The organisation has no free seat on this site: its limit is %(limit)d. Deactivate another "
            "user or ask the site for more seats, then try again."
        )
        about = {"resource_type": "User", "label": user.user_name, "review": Event.Review.SEATS}
        super().__init__(Forbidden(message % {"limit": limit}), **about)


class SeatCount(NamedTuple):
    """The number of seats in use in a tenant, by provisioned users and by its other accounts."""

    #: The number of provisioned users who take a seat.
    sent: int
    #: The number of the tenant's enabled accounts that no provider has sent.
    unsent: int

    @property
    def used(self) -> int:
        return self.sent + self.unsent


def has_seat_limits() -> bool:
    """Return whether the site's adapter overrides `get_seat_limit`."""
    return is_overridden("get_seat_limit")


def count_seats(directory: Directory) -> SeatCount:
    """Return how many seats the directory's users take, and how many the tenant's other accounts take."""
    providers = list(directory.providers.values_list("pk", flat=True))
    sent = ProvisionedUser.objects.filter(takes_seat(), provider__in=providers).count()
    if (people := unsent_accounts(directory)) is None:
        return SeatCount(sent, 0)
    if account_field("is_active"):
        return SeatCount(sent, people.filter(is_active=True).count())
    return SeatCount(sent, sum(map(len, enabled_in_batches(people))))


def _count_seats_for_update(directory: Directory) -> int:
    """Count and return a tenant's seats in use, under a row lock that makes other such counts wait."""
    SeatLock.objects.select_for_update().get_or_create(directory_id=directory.pk)
    return count_seats(directory).used


class Seats:
    """A tally of the seats that one unit of work takes and frees in each directory, for the seat limit."""

    def __init__(self) -> None:
        #: The seats taken minus the seats freed, not counting those that `reserve` gave.
        self._taken: Counter[Directory] = Counter()
        #: The users who have gained a seat.
        self._newly_seated: dict[Directory, list[ProvisionedUser]] = defaultdict(list)
        #: Deleted users who had no seat, and may have been waiting for one.
        self._deleted_without_seat: list[ProvisionedUser] = []
        #: The primary keys of users who were inactive or on hold, and so had no seat even if in the tenant.
        self._seatless_user_pks: set[int] = set()
        self._limits: dict[Directory, int | None] = {}
        #: The number of seats that `reserve` can still give.
        self._free: dict[Directory, int] = {}

    def _limit(self, directory: Directory) -> int | None:
        if directory not in self._limits:
            self._limits[directory] = get_adapter().get_seat_limit(directory)
        return self._limits[directory]

    def reserve(self, touched: TouchedUser) -> None:
        """Reserve a seat for a new active user, or raise `SeatLimitReached` if none is free.

        Call this before the account is created, so that a refusal never saves an account.
        """
        user, directory = touched.user, touched.user.provider.directory
        if not user.active or (limit := self._limit(directory)) is None:
            return
        if directory not in self._free:
            self._free[directory] = max(limit - _count_seats_for_update(directory), -self._taken[directory])
        if self._free[directory] <= 0:
            raise SeatLimitReached(user, limit)
        self._free[directory] -= 1
        touched.is_seat_counted = True

    def count_changes(self, users: Iterable[TouchedUser]) -> None:
        """Update the tally for the seat limit with the seats that these changed users have taken or freed.

        Call this before the adapter has updated the site's own tables.
        """
        for touched in users if has_seat_limits() else ():
            before, after = touched.before, touched.after
            old, new = (each.provider.directory if each.takes_seat else None for each in (before, after))
            if before.live and before.account_id is not None and not old:
                self._seatless_user_pks.add(touched.user.pk)
            if before.live and not (old or after.live):
                self._deleted_without_seat.append(touched.user)
            if old and old != new:
                self._taken[old] -= 1
            if new and old != new:
                self._newly_seated[new].append(touched.user)
                needs_seat = not touched.is_seat_counted and self._limit(new) is not None
                was_seatless = touched.user.pk in self._seatless_user_pks
                self._taken[new] += needs_seat and (was_seatless or not _was_in_tenant(touched))

    def count_returning_member(self, user: ProvisionedUser) -> None:
        """Count a seat as taken for a user who cannot log in yet, and is about to rejoin their tenant.

        A user who can already log in is not counted again.
        """
        if not may_log_in(user):
            self._taken[user.provider.directory] += 1
            self._newly_seated[user.provider.directory].append(user)

    def check(self) -> None:
        """Raise `SeatLimitReached` if the unit of work has taken a tenant over its seat limit.

        Otherwise, for each user who got a seat or was deleted, take any earlier refusal for lack of a seat
        out of the review queue. Call this after the adapter has updated the site's own tables.
        """
        for directory in sorted(self._newly_seated, key=lambda each: each.pk):
            if (limit := self._limit(directory)) is None:
                continue
            users = self._newly_seated[directory]
            if self._taken[directory] > 0 and _count_seats_for_update(directory) > limit:
                raise SeatLimitReached(users[-1], limit)
            _clear_seat_refusals(directory, users)
        for user in self._deleted_without_seat:
            _clear_seat_refusals(user.provider.directory, [user])


def _clear_seat_refusals(directory: Directory, users: list[ProvisionedUser]) -> None:
    """Take the events that refused these users a seat out of the review queue."""
    refusals = Event.objects.filter(review=Event.Review.SEATS, provider__directory=directory)
    names = {name for user in users for name in (user.user_name, user.user_name.lower())}
    refusals.alias(name=Lower("label")).filter(Q(label__in=names) | Q(name__in=names)).update(review=None)


def _was_in_tenant(touched: TouchedUser) -> bool:
    """Return whether an existing user's account already has a seat, being enabled and in the tenant."""
    user, tenant = touched.user, tenant_key(touched.after.provider.directory)
    if tenant is None or touched.is_new or (account := user.linked_account) is None:
        return False
    return bool(account.is_active and roles_in(tenant, [account]))
