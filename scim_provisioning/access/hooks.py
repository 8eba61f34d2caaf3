"""The signals and registries through which optional apps extend the core, which never imports them.

Unlike the public signals, a `Hook` is sent inside the write's transaction.
"""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Protocol

from django.db.models import Model, Q, QuerySet
from django.dispatch import Signal

from ..models import Alert, Directory, IdentityProvider, ProvisionedUser
from ..models.accounts import Account, AccountPk
from .preview import current_preview


class Hook(Signal):
    """A Django signal for optional apps, whose `send()` does nothing in a preview (dry run).

    Its receivers write other packages' tables, which a preview must leave alone.
    """

    def send(self, sender: object, **named: object) -> list[tuple[Callable[..., object], str | None]]:
        return [] if current_preview() else super().send(sender, **named)


#: Functions by `RoleMapping.origin`. Each takes the primary keys of mappings and of users, and yields a
#: (user, mapping) pair for each mapping that applies to a user.
role_sources: dict[str, Callable[[list[int], list[int]], Iterable[tuple[int, int]]]] = {}
#: Functions that take users of one provider, and yield (user's primary key, description) for each fault that
#: sending `account_synced` would repair.
fault_finders: list[Callable[[list[ProvisionedUser]], Iterable[tuple[int, str]]]] = []

#: Staff apply a blocked removal of the kind APP. Sent with `removal`.
removal_applying = Hook()

# Each is sent with `user`.
#: A deleted user returns, and must start afresh.
user_returning = Hook()
#: Staff move the user to another directory.
user_leaving_directory = Hook()
#: Staff have linked the user to another account.
account_replaced = Hook()
#: The user is being erased. Also sent with `logins`, the names under which they may have acted as staff.
user_erasing = Hook()
#: The user's account has been synced, and the user is not saved yet. Also sent with `afresh`, which is true
#: if the account's earlier ways of logging in must end.
account_synced = Hook()

# Each is sent with `account`.
#: A provider is about to take over an existing account.
account_claimed = Hook()
#: An adopted account is local again. May be sent with `verified`, the addresses verified before adoption.
account_given_back = Hook()
#: The account was unlinked from its user, or erased. Receivers delete whatever names or logs in that person.
account_vacated = Hook()

#: A provider has been saved, changed or not. Sent with `provider`.
provider_changed = Hook()

#: A provider is about to get all the users of another in its directory. Sent with `source` and `target`.
provider_replacing = Hook()
#: Functions that take the present provider and the new one, and return why a customer cannot switch without
#: staff, or an empty string.
switch_obstacles: list[Callable[[IdentityProvider, IdentityProvider], str]] = []

#: Functions that take a directory being deleted, and yield querysets of their app's rows in deletion order.
#: By then no user has an account, and those whose accounts were erased have `erased_at`.
directory_rows: list[Callable[[Directory], Iterable[QuerySet[Model]]]] = []

#: Functions that return a Q for the directories where a customer can connect a provider without staff.
self_service: list[Callable[[], Q]] = []


class Contacts(Protocol):
    """The interface of an app that stores customers' contact addresses for alerts."""

    def directories(self) -> Q:
        """Return a Q object that matches the directories which have a contact address for alerts."""

    def address(self, directory: Directory) -> str: ...

    def page(self, alert: Alert) -> str:
        """Return the URL of the page where the customer can act on the alert."""


class Dates(Protocol):
    """The interface of an app whose roles have start and end dates.

    `scim_maintain` calls it to update access as those dates pass.
    """

    def apply(self, since: datetime | None, until: datetime) -> int:
        """Update the access of users with a role that starts or ends between these times.

        Return how many accounts changed.
        """

    def exist(self, since: datetime | None) -> bool:
        """Return whether any role has a start or end date after `since`."""


class AddressBook(Protocol):
    """The interface of an app that knows which email addresses are verified for each account."""

    def verified(self, accounts: list[Account]) -> Iterable[tuple[AccountPk, str]]: ...

    def accounts_with_verified(self, addresses: list[str]) -> Iterable[AccountPk]:
        """Return the primary keys of the accounts that have verified one of these case-folded emails."""


class Invitations(Protocol):
    """The interface of an app that mails invitations to invited users."""

    def follow(self, user: ProvisionedUser, origin: str) -> None:
        """Create or end the invitation of a user who is or was invited, to match their present state.

        `origin` is the site's URL as the current request gave it, if there is a request. The caller has a row
        lock on the user.
        """

    def send(self) -> tuple[int, int]:
        """Mail the invitations that are due. Return how many were sent, and how many failed."""

    def are_overdue(self, before: datetime) -> bool:
        """Return whether any invitation has been waiting to be mailed since before this time."""


address_books: list[AddressBook] = []
invitations: list[Invitations] = []
contacts: list[Contacts] = []
dates: list[Dates] = []
