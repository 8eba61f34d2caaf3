"""The reference model: facts, and the access that follows from them. It knows nothing of the product.

Everything has a short name of the model's own: accounts "a1", users "u1", groups "g1", mappings "m1".
A right is the name of a Django group, STAFF or PERMISSION.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

DIRECTORY_OF = {"acme": "north", "subsidiary": "north", "globex": "south"}
#: The providers with the option nested_groups.
NESTS = ("acme", "subsidiary")
STAFF, PERMISSION = "staff status", "a permission"
#: The site's own Django groups, and whether each holds a permission.
LOCAL_GROUPS = {"Editors": True, "Billing": True, "Readers": False, "Choir": False}
LOCAL_LOGINS = ["local1", "local2", "local3", "kim"]
MEMBER, DISABLED = "member", "disabled"


class Refused(Exception):
    def __init__(self, status=409):
        self.status = status


def require(condition, status=409):
    if not condition:
        raise Refused(status)


def is_generated(external):
    """Return whether the externalId is a number, which identifies a person. A nickname does not."""
    return bool(external and external.isdigit())


@dataclass
class Account:
    #: None once it has been given up.
    login: str | None
    rights: set = field(default_factory=set)
    #: What provisioning gave, and will take back. Staff may have taken some of it away.
    granted: set = field(default_factory=set)
    #: What was held by hand when it fell due. It is not given again while it stays due.
    noted: set = field(default_factory=set)
    #: What staff took away or kept by hand, and is not due at present. A new source does not give it.
    withheld: set = field(default_factory=set)
    #: Those of them whose last source the provider ended, so that a new one from the provider does.
    renewable: set = field(default_factory=set)
    disabled_by_hand: bool = False
    #: By a link or an erasure, until staff enable it.
    closed: bool = False

    @property
    def lacking(self):
        """Return the rights that are due, and that staff have taken away."""
        return (self.granted | self.noted) - self.rights

    def end_sources(self, due, *, by_provider):
        """Take back what was granted and has lost its last source. Any other such right is up to staff."""
        ended = (self.granted | self.noted) - due
        taken_back = ended & self.granted & self.rights
        self.withheld |= ended - taken_back
        self.renewable |= ended - taken_back if by_provider else set()
        self.rights -= taken_back
        self.granted &= due
        self.noted &= due

    def begin_sources(self, due, *, by_provider, locked):
        """Grant the rights that have a new source. Return those for which this ends a decision of staff."""
        new = due - self.granted - self.noted
        self.noted |= new & self.rights
        new -= self.rights
        renewed = new & self.renewable if by_provider else set()
        kept_away = new & self.withheld - renewed
        given = set() if locked else new - kept_away
        self.rights |= given
        self.granted |= given | kept_away
        self.withheld -= due
        self.renewable -= due
        return renewed


class UserState(NamedTuple):
    """The part of a user that a provider's writes change, and that undo brings back."""

    #: The id on the wire, which a return replaces.
    id: str
    name: str
    external: str | None = None
    active: bool = True
    roles: tuple = ()
    live: bool = True
    holds: frozenset = frozenset()


@dataclass
class User:
    provider: str
    state: UserState
    account: str | None = None
    locked: bool = False
    erased: bool = False
    #: The user who was given this deleted one's account.
    successor: str | None = None
    changed_at: int = 0
    #: Whether the provider has last said `active: true` during the hold on a replaced id.
    is_confirmed: bool = False
    #: The providers that they have been moved away from.
    moved_from: frozenset = frozenset()
    #: The last generated externalId that was undoubtedly this person's.
    known_id: str | None = None

    @property
    def may_log_in(self):
        return self.state.live and self.state.active and not self.state.holds


class GroupState(NamedTuple):
    name: str
    live: bool = True


@dataclass
class Group:
    directory: str
    state: GroupState
    #: Its Django group: one of its own, under its own key, or a local one that staff linked.
    right: str


class Mapping(NamedTuple):
    rights: tuple
    group: str | None = None
    provider: str | None = None
    role: str | None = None


class Removal(NamedTuple):
    """A blocked removal. That of a user or group member belongs to the user's current provider."""

    kind: str
    user: str | None = None
    group: str | None = None
    provider: str | None = None
    child: str | None = None
    role: str | None = None


class Nesting(NamedTuple):
    provider: str
    parent: str
    child: str

    @property
    def removal(self):
        return Removal("nested", group=self.parent, provider=self.provider, child=self.child)


class Facts:
    def __init__(self):
        self.counts = Counter()
        self.accounts = {self.new_key("a"): Account(login) for login in LOCAL_LOGINS}
        self.users, self.groups, self.mappings = {}, {}, {}
        #: MEMBER or DISABLED, by user and group. They outlast the deletion of either.
        self.memberships = {}
        self.nestings, self.blocked = set(), set()
        #: The blocked removals that stand in for the blocked deletion of a group, for users who have moved.
        self.stand_ins = set()
        #: The names of the Django groups that links left behind, which are local from then on.
        self.local_names = set()
        #: The notable things that the present step has done.
        self.seen = set()

    def new_key(self, prefix):
        self.counts[prefix] += 1
        return f"{prefix}{self.counts[prefix]}"

    # What follows from the facts

    def owner(self, account):
        return next((user for user in self.users.values() if user.account == account), None)

    def is_shut_out(self, account):
        """Return whether provisioning keeps the account disabled."""
        owner = self.owner(account)
        return bool(owner and not owner.may_log_in)

    def can_log_in(self, key):
        account = self.accounts[key]
        return not (self.is_shut_out(key) or account.disabled_by_hand or account.closed)

    def groups_of(self, user):
        """Return the groups whose rights reach the user."""
        joined = (g for (u, g), state in self.memberships.items() if u == user and state == MEMBER)
        direct = set(joined)
        reached = self.above(self.users[user].provider, direct)
        self.seen |= {"indirect member"} if reached - direct else set()
        return reached

    def above(self, provider, groups):
        """Return the live ones of these groups, and all that they are in through the provider's nestings."""
        reached, waiting = set(), list(groups)
        while waiting:
            if (group := waiting.pop()) not in reached and self.groups[group].state.live:
                reached.add(group)
                waiting += [n.parent for n in self.nestings if (n.provider, n.child) == (provider, group)]
        return reached

    def due(self, key):
        """Return the rights for which the user has a source."""
        user, groups = self.users[key], self.groups_of(key)
        rights = {self.groups[group].right for group in groups}
        for mapping in self.mappings.values():
            by_role = mapping.provider == user.provider and mapping.role in user.state.roles
            rights |= set(mapping.rights if by_role or mapping.group in groups else ())
        return rights if user.state.live else set()

    def settle(self, *, by_provider=False):
        """Make rights follow their sources. Return the decisions that this ends, by user and right."""
        owners, renewed = {user.account: key for key, user in self.users.items()}, set()
        for key, account in self.accounts.items():
            if (owner := owners.get(key)) is None:
                account.end_sources(set(), by_provider=False)
                continue
            user, due = self.users[owner], self.due(owner)
            was_withheld = account.withheld & due
            account.end_sources(due, by_provider=by_provider and user.state.live)
            rights = account.begin_sources(due, by_provider=by_provider, locked=user.locked)
            renewed |= {(owner, right) for right in rights}
            self.seen |= {"withheld"} if was_withheld & account.lacking else set()
            self.seen |= {"due while locked"} if due - account.granted - account.noted else set()
        self.seen |= {"renewed"} if renewed else set()
        return renewed

    def repairable(self, key, *, overrule=False):
        """Return the account's missing groups that a repair gives back.

        Without `overrule`, these are the ones that give no rights, so staff can hardly have meant to take
        them.
        """
        owner = self.owner(key)
        missing = set() if owner and owner.locked else self.accounts[key].lacking
        mapped = {right for mapping in self.mappings.values() for right in mapping.rights}
        return {
            right
            for right in missing
            if overrule or not (right in {STAFF, *mapped} or LOCAL_GROUPS.get(right))
        }

    def waiting(self):
        """Return the blocked removals, except those of users and groups that are deleted for now."""

        def waits(removal):
            rows = self.users.get(removal.user), self.groups.get(removal.group)
            return all(row.state.live for row in rows if row)

        return sorted(filter(waits, self.blocked), key=str)

    def view(self):
        """Return all the state that is compared with the site."""
        return {
            **{key: (self.can_log_in(key), sorted(each.rights)) for key, each in self.accounts.items()},
            **{key: (each.provider, each.state.live, each.account) for key, each in self.users.items()},
            **{key: (each.state.live, each.right) for key, each in self.groups.items()},
            "memberships": dict(self.memberships),
            "nestings": set(self.nestings),
            "blocked": self.waiting(),
        }

    # The changes that providers, staff and undo share. Each refuses before it changes anything.

    def store_user(self, user, state):
        old, known_id = user.state, user.known_id
        is_blocked = any(
            r.kind in ("deactivate", "delete") and self.users[r.user] is user for r in self.blocked
        )
        counts = is_generated(state.external) or (state.external and (is_blocked or not user.may_log_in))
        if state.external != old.external and counts:
            is_other = known_id not in (None, state.external)
            state = state._replace(holds=state.holds - {"other_id"} | ({"other_id"} if is_other else set()))
            user.is_confirmed &= "other_id" in old.holds
        if state.live:
            self.check_unique(user, user.provider, state)
            if "other_id" not in state.holds or not user.account:
                self._claim_login(user, state.name)
            user.successor = None
        if is_generated(state.external) and "other_id" not in state.holds:
            user.known_id = state.external
        if (old.live and not state.live) or (old.active and not state.active):
            state = state._replace(holds=state.holds - {"refused"})
            self.unblock(user, "deactivate", *([] if state.live else ["delete"]))
        self.unblock_roles(user, set(old.roles) - set(state.roles))
        if state._replace(holds=old.holds) != old:
            self.touch(user)
        self.seen |= {"other id"} if "other_id" in state.holds - old.holds else set()
        user.state = state

    def touch(self, user):
        self.counts["clock"] += 1
        user.changed_at = self.counts["clock"]

    def check_unique(self, user, provider, state):
        for other in self.users.values():
            if other is not user and other.provider == provider and other.state.live:
                require(other.state.name != state.name)
                require(not state.external or other.state.external != state.external)

    def _claim_login(self, user, login):
        """Give the user's account the login, or refuse.

        Only a deleted user of the same directory gives up a login.
        """
        for key, account in self.accounts.items():
            if account.login == login and key != user.account:
                owner = self.owner(key)
                require(owner and not owner.state.live)
                require(DIRECTORY_OF[owner.provider] == DIRECTORY_OF[user.provider])
                account.login = None
        user.account = user.account or self.new_key("a")
        self.accounts.setdefault(user.account, Account(login)).login = login

    def block(self, *removals):
        """Record blocked removals. A user's deletion replaces their deactivation."""
        self.blocked |= set(removals)
        self.blocked -= {Removal("deactivate", r.user) for r in self.blocked if r.kind == "delete"}
        self.stand_ins -= set(removals)

    def unblock_roles(self, user, roles):
        self.blocked = {r for r in self.blocked if not (r.role in roles and self.users[r.user] is user)}

    def unblock(self, user, *kinds):
        self.blocked = {r for r in self.blocked if not (r.kind in kinds and self.users[r.user] is user)}

    def check_group_name(self, key, directory, name):
        others = (group for other, group in self.groups.items() if other != key)
        require(not any((g.directory, g.state) == (directory, GroupState(name)) for g in others))
        is_linked = key in self.groups and self.groups[key].right != key
        require(is_linked or name not in self.local_names)

    def store_group(self, key, state):
        if state.live:
            self.check_group_name(key, self.groups[key].directory, state.name)
        self.groups[key].state = state

    def set_membership(self, user, group, state):
        """Set a membership's state, or end it if that is None, and drop its blocked removal."""
        self.blocked.discard(Removal("member", user, group))
        self.memberships.pop((user, group), None)
        if state:
            self.memberships[user, group] = state

    def unnest(self, *nestings):
        self.nestings -= set(nestings)
        self.blocked -= {nesting.removal for nesting in nestings}

    def nested(self, provider, group):
        return {each for each in self.nestings if (each.provider, each.parent) == (provider, group)}

    def end_memberships(self, user):
        self.memberships = {pair: state for pair, state in self.memberships.items() if pair[0] != user}
        self.unblock(self.users[user], "member")

    def members(self, provider, group):
        """Return the provider's own members of the group, including deleted ones."""
        joined = (u for (u, g), state in self.memberships.items() if g == group and state == MEMBER)
        return [user for user in joined if self.users[user].provider == provider]

    def block_members(self, provider, group):
        for user in self.members(provider, group):
            self.block(Removal("member", user, group))

    def is_shared(self, provider, group):
        users = (self.users[u] for u, g in self.memberships if g == group)
        groups = (
            each for each in self.nestings if each.parent == group and self.groups[each.child].state.live
        )
        return any(each.provider != provider for each in (*(u for u in users if u.state.live), *groups))
