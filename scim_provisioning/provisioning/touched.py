"""The records that a unit of work keeps of changed users, changed memberships and unsaved events."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from django.db.models import Model

from ..access.accounts import load_account
from ..access.changes import Changes
from ..models import Event, IdentityProvider, ProvisionedGroup, ProvisionedUser
from ..models.accounts import Account, AccountPk
from ..models.removal import DroppedRemoval
from ..models.user_queries import UserRow
from ..models.user_rules import UserKind, may_log_in
from ..protocol.people import roles_of


class UserFacts(NamedTuple):
    """A snapshot of the values in a user's own row that determine their access."""

    provider: IdentityProvider
    kind: str = UserKind.MANAGED
    #: The primary key of the linked account, whether the user is managed or a member.
    account_id: AccountPk | None = None
    live: bool | None = None
    active: bool = False
    on_hold: bool = False
    let_in_until: datetime | None = None
    roles: frozenset[str] = frozenset()

    @classmethod
    def of(cls, user: ProvisionedUser) -> "UserFacts":
        roles = frozenset(roles_of(user.document))
        state = (user.live, user.active, user.on_hold, user.let_in_until)
        return cls(user.provider, user.kind, user.linked_account_id, *state, roles)

    @property
    def takes_seat(self) -> bool:
        """Return whether the user counts towards a seat limit.

        A managed user whose account was deleted does, since their next update makes a new one.
        """
        reasons = (self.kind == UserKind.MANAGED, self.account_id is not None)
        # A deleted user can log in only while staff let them, and only with an account that they manage.
        return may_log_in(self) and (any(reasons) if self.live else all(reasons))


class TouchedUser:
    """A user whose own row is being changed, with their state before and after the change.

    Read the properties only once the change has been made.
    """

    def __init__(self, user: ProvisionedUser) -> None:
        self.user, self.is_new = user, user.pk is None
        self.before = UserFacts(user.provider) if self.is_new else UserFacts.of(user)
        #: Whether this new user's seat is already counted: it is reserved, or they were in the tenant.
        self.is_seat_counted = False
        #: The account's changed fields that have yet to be saved, together with any change to `is_active`.
        self.unsaved_fields: list[str] = []
        #: The errors that the site's code raised during the user's removal, which went ahead regardless.
        self.failures: list[str] = []

    @cached_property
    def after(self) -> UserFacts:
        return UserFacts.of(self.user)

    @cached_property
    def account(self) -> Account | None:
        return self.user.account if ProvisionedUser.account.is_cached(self.user) else load_account(self.user)

    @property
    def has_same_account(self) -> bool:
        return (self.after.account_id, self.after.kind) == (self.before.account_id, self.before.kind)

    @property
    def had_access(self) -> bool:
        """Return whether the user could log in with their present account before the change."""
        return self.has_same_account and (may_log_in(self.before) or self.before.let_in_until is not None)

    @property
    def has_enabled_account(self) -> bool:
        """Return whether the user has an account that counts as enabled.

        A managed user's account must have `is_active` set. For a tenant member, any linked account counts.
        """
        return self.user.member_account_id is not None or bool(self.account and self.account.is_active)

    @property
    def has_moved(self) -> bool:
        """Return whether the change gave the user another account, another provider or another kind.

        The kinds of user are managed, member and invited.
        """
        return not self.has_same_account or self.after.provider != self.before.provider

    @property
    def may_have_other_rights(self) -> bool:
        """Return whether the change could affect the user's rights.

        For a new user only `roles` can, since they are in no group yet.
        """
        before, after = self.before, self.after
        return before.roles != after.roles or (
            not self.is_new and (self.has_moved or before.live != after.live)
        )

    @property
    def ended_roles(self) -> frozenset[str]:
        """Return the values that the user's provider has taken out of `roles` in this change."""
        return (
            self.before.roles - self.after.roles
            if self.after.provider == self.before.provider
            else frozenset()
        )

    @property
    def departed_account(self) -> AccountPk | None:
        """Return the primary key of the user's old account if their account or directory has changed.

        Otherwise return None.
        """
        old, new = ((each.account_id, each.provider.directory_id) for each in (self.before, self.after))
        return None if old == new else self.before.account_id


class TouchedMembers(NamedTuple):
    """Users of one directory whose memberships, or the rights that those grant, are being changed.

    The transaction has row locks on these users.
    """

    directory: int
    users: list[UserRow]
    #: The group whose rights alone can have changed, or None if any right can have.
    group: ProvisionedGroup | None


@dataclass
class PendingEvent:
    """The changes collected for one event in the activity log, and their effects on access.

    The unit of work's `log()` attaches the `Event`, which is saved once access has been updated.
    """

    #: None until the event is logged. So it is None in a unit of work's last `PendingEvent`, which collects
    #: the changes made since the latest event.
    event: Event | None = None
    subject: Model | None = None
    members: list[TouchedMembers] = field(default_factory=list)
    #: The (user, group) primary keys of each user who has left a group.
    left_groups: set[tuple[int, int]] = field(default_factory=set)
    #: The (user's primary key, value) pair for each value that a provider has taken out of `roles`.
    ended_roles: set[tuple[int, str]] = field(default_factory=set)
    #: The blocked removals that the change has carried out or cancelled.
    dropped: list[DroppedRemoval] = field(default_factory=list)
    #: The number of users who could log in before the event, and no longer can.
    leavers: int = 0
    changes: Changes = field(default_factory=Changes)

    @property
    def is_by_provider(self) -> bool:
        """Return whether the event was caused by a provider's request."""
        return self.event is not None and self.event.source == Event.Source.API
