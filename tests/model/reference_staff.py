"""What each action of staff means, and the whole reference model."""

from functools import partial
from typing import NamedTuple

from .reference import MEMBER, Mapping, Nesting, Refused, Removal, is_generated, require
from .reference_moves import Moves
from .reference_writes import Writes

DONE, REFUSED = "done", "refused"
#: The actions that may come between a run of writes and its undo. Any other one ends the run.
WITHIN_A_RUN = {"grant", "revoke", "disable", "enable", "save_leaver", "lock", "lock_deactivate"}
WITHIN_A_RUN |= {"add_mapping", "change_mapping", "delete_mapping"}
MEMBER_WRITES = {"put_group", "add_members", "remove_members", "replace_members", "nest"}


class Snapshot(NamedTuple):
    users: dict
    memberships: dict
    groups: dict
    nestings: dict
    blocked: set


class Write(NamedTuple):
    kind: str
    before: Snapshot
    after: Snapshot
    #: The decisions of staff that it ended, by user and right.
    renewed: set


class Model(Writes, Moves):
    def __init__(self):
        super().__init__()
        #: The provider who wrote last, and for each of its latest requests the writes.
        self.writer, self.run = None, []

    def request(self, provider, writes, bulk):
        """Apply the writes, and return the status of each and what it created."""
        if provider != self.writer:
            self.writer, self.run = provider, []
        self.run.append([])
        return [self._write(provider, *write, bulk) for write in writes]

    def _write(self, provider, kind, arguments, bulk):
        before, self.created = self._snapshot(), None
        try:
            status = getattr(self, kind)(provider, **arguments)
        except Refused as refusal:
            status = refusal.status
        renewed = self.settle(by_provider=True)
        self.run[-1].append(Write(kind, before, self._snapshot(), renewed))
        if status < 300 and before != self._snapshot():
            self.seen |= {kind, "bulk"} if bulk else {kind}
        if bulk and status == 204 and not kind.startswith("delete"):
            status = 200  # Only a PATCH that comes alone is answered without a body.
        return status, self.created

    def act(self, kind, arguments):
        before = self._snapshot(), self.view()
        try:
            getattr(self, kind)(**arguments)
        except Refused:
            return REFUSED
        self.settle(by_provider=kind == "apply_removal")
        self.run = self.run if kind in WITHIN_A_RUN else []
        unseen = kind in ("lock", "unlock", "erase", "save_leaver", "enable_leaver")
        self.seen |= {kind} if unseen or before != (self._snapshot(), self.view()) else set()
        return DONE

    def _snapshot(self):
        users, groups = ({key: row.state for key, row in rows.items()} for rows in (self.users, self.groups))
        nestings = dict.fromkeys(self.nestings, True)
        return Snapshot(users, dict(self.memberships), groups, nestings, set(self.blocked))

    def before_run(self):
        return self.run[0][0].before if self.run else self._snapshot()

    # By hand

    def grant(self, account, right):
        self.accounts[account].rights.add(right)

    def revoke(self, account, right):
        self.accounts[account].rights.discard(right)

    def disable(self, account):
        self.accounts[account].disabled_by_hand = True

    def enable(self, account):
        self.accounts[account].disabled_by_hand = self.accounts[account].closed = False

    def save_leaver(self, account):
        """Do nothing, since a save cannot enable an account that its provider has shut out."""

    def enable_leaver(self, account):
        """Enable a leaver's account, as an update can, and repair that drift at once."""
        self.enable(account)
        self.repair()

    # Mappings

    def add_mapping(self, **mapping):
        self.mappings[self.new_key("m")] = Mapping(**mapping)

    def change_mapping(self, key, **mapping):
        self.mappings[key] = Mapping(**mapping)

    def delete_mapping(self, key):
        del self.mappings[key]

    # Locks, holds and blocked removals

    def lock(self, user):
        require(not (self.users[user].locked or self.users[user].erased))
        self.users[user].locked = True

    def lock_deactivate(self, user):
        user = self.users[user]
        require(user.state.live and user.state.active)
        self.store_user(user, user.state._replace(active=False))
        user.locked = True

    def unlock(self, user):
        require(self.users[user].locked)
        self.users[user].locked = False

    def release(self, user):
        user = self.users[user]
        require(user.state.live and user.state.holds)
        was_in_doubt = "other_id" in user.state.holds
        self.store_user(user, user.state._replace(holds=frozenset()))
        if was_in_doubt and user.is_confirmed:
            self.unblock(user, "deactivate", "delete")
        if was_in_doubt and not is_generated(user.state.external):
            user.known_id = None

    def apply_removal(self, removal):
        kind, key, group, provider, child, role = removal
        if kind == "member":
            self.set_membership(key, group, None)
        elif kind == "nested":
            self.unnest(Nesting(provider, group, child))
        elif kind == "group" and self.is_shared(provider, group):
            for member in self.members(provider, group):
                self.set_membership(member, group, None)
            self.unnest(*self.nested(provider, group))
        elif kind == "group":
            self.store_group(group, self.groups[group].state._replace(live=False))
        else:
            user = self.users[key]
            require(not user.locked)
            roles = tuple(each for each in user.state.roles if each != role)
            change = {"delete": {"live": False}, "deactivate": {"active": False}, "role": {"roles": roles}}
            self.store_user(user, user.state._replace(**change[kind]))
        self.blocked.discard(removal)

    def discard_removal(self, removal):
        self.blocked.discard(removal)

    # Link, restore, erase, repair

    def link_user(self, user, account):
        key, user, owner = user, self.users[user], self.owner(account)
        require(user.state.live and "other_id" not in user.state.holds)
        if owner:
            require(owner is not user and not (owner.erased or owner.locked))
            require(not (owner.state.live and owner.state.active))
            self.store_user(owner, owner.state._replace(live=False))
            self.settle()
        old, new = self.accounts[user.account], self.accounts[account]
        if owner:
            owner.account, owner.successor = None, key
        old.login, old.closed = None, True
        new.login, new.closed = user.state.name, False
        new.renewable |= old.renewable - old.rights - new.withheld
        new.withheld |= old.lacking | old.withheld - old.rights
        new.disabled_by_hand |= old.disabled_by_hand
        user.account = account
        self.touch(user)

    def link_group(self, group, right):
        key, group = group, self.groups[group]
        require(group.state.live)
        self.local_names |= {group.state.name} if group.right == key else set()
        group.right = right

    def restore_user(self, user):
        user = self.users[user]
        require(not (user.state.live or user.erased))
        self.store_user(user, user.state._replace(live=True))

    def restore_group(self, group):
        require(not self.groups[group].state.live)
        self.store_group(group, self.groups[group].state._replace(live=True))

    def erase(self, user):
        require(not (self.users[user].state.live or self.users[user].erased))
        self._erase(user)

    def _erase(self, key):
        """Erase the user, and those whose account they took over, who are the same person."""
        user = self.users[key]
        user.erased, user.locked = True, False
        self.end_memberships(key)
        if user.account:
            self.accounts[user.account].login, self.accounts[user.account].closed = None, True
        for other, earlier in self.users.items():
            if earlier.successor == key:
                self._erase(other)

    def _give_again(self, key, *, overrule=False):
        account, rights = self.accounts[key], self.repairable(key, overrule=overrule)
        account.rights, account.granted = account.rights | rights, account.granted | rights
        account.noted -= rights

    def repair(self):
        for key in self.accounts:
            self._give_again(key)

    def overrule(self):
        for key, account in self.accounts.items():
            self._give_again(key, overrule=True)
            if (owner := self.owner(key)) and owner.may_log_in:
                account.disabled_by_hand = False

    # Undo

    def undo(self, provider, requests):
        """Revert the last requests of the run, newest write first."""
        skipped, met = set(), set()
        for write in reversed([write for request in self.run[-requests:] for write in request]):
            met |= self.blocked
            self._undo_write(write, skipped)
        self.block(*filter(self._is_still_due, met - self.blocked))

    def _is_still_due(self, removal):
        """Return whether a blocked removal that one step of an undo has met still has something to do."""
        kind, user, group, provider, child, role = removal
        if kind == "member":
            return self.memberships.get((user, group)) == MEMBER
        if kind == "nested":
            return Nesting(provider, group, child) in self.nestings
        state = user and self.users[user].state
        return (
            kind == "delete"
            or (kind == "deactivate" and state.active)
            or (kind == "role" and role in state.roles)
        )

    def _undo_write(self, write, skipped):
        """Revert one write. Once a change to something is skipped, so are the earlier ones."""
        kind, before, after, renewed = write

        def revert(method, old, new):
            changed = [key for key in sorted({*old, *new}) if old.get(key) != new.get(key)]
            for key in changed:
                try:
                    require(key not in skipped and (key in old or ("creation", key) not in skipped))
                    method(key, old.get(key), new.get(key))
                except Refused:
                    skipped.add(key)
            return changed

        for user in revert(self._undo_user, before.users, after.users):
            if user in skipped and kind == "create_user":  # The old memberships stay away.
                skipped |= {(user, group) for group in self.groups}
        pairs = revert(self._undo_membership, before.memberships, after.memberships)
        nestings = revert(self._undo_nesting, before.nestings, after.nestings)
        groups = revert(partial(self._undo_group, after), before.groups, after.groups)
        if kind in MEMBER_WRITES and not groups and skipped.issuperset([*pairs, *nestings]):
            # The whole write stands, so the group must.
            skipped |= {("creation", group) for _, group in pairs}
            skipped |= {("creation", nesting.parent) for nesting in nestings}
        self.settle()
        for user, right in renewed:
            self._withhold_again(user, right)
        for removal in before.blocked - after.blocked:
            if self._waits_again(removal, write, skipped):
                self.block(removal)
                self.seen.add("undo brings back a removal")

    def _withhold_again(self, user, right):
        account = self.accounts[self.users[user].account]
        if right not in self.due(user) | account.withheld:
            account.withheld.add(right)
            account.renewable.add(right)

    def _waits_again(self, removal, write, skipped):
        """Return whether the undo leaves work for a blocked removal that the write had settled."""
        kind, user, group, provider, child, role = removal
        if kind == "member":
            return self.memberships.get((user, group)) == MEMBER
        if kind == "nested":
            return Nesting(provider, group, child) in self.nestings
        if kind == "group":
            return self.groups[group].state.live
        before, after, now = write.before.users[user], write.after.users[user], self.users[user].state
        if now.id != before.id:  # Their return stands.
            return False
        if kind == "role":
            return role in now.roles and (role in after.roles or user not in skipped)
        was_carried_out = not (after.live and after.active) or "refused" in after.holds
        return not (was_carried_out and user in skipped) and (kind == "delete" or now.active)

    def _undo_user(self, key, old, new):
        require(not self.users[key].locked)
        state = old or new._replace(live=False)
        self.store_user(self.users[key], state)
        if "other_id" in self.users[key].state.holds - state.holds:  # To put an id back replaces none.
            self.store_user(self.users[key], state)

    def _undo_membership(self, pair, old, new):
        require(self.memberships.get(pair) == new)
        if old == MEMBER and self.users[pair[0]].locked:
            self.seen.add("undo without a locked member")
            raise Refused
        self.set_membership(*pair, old)

    def _undo_nesting(self, nesting, old, new):
        self.unnest(nesting)
        self.nestings |= {nesting} if old else set()
        self.seen.add("undo a nesting")

    def _undo_group(self, after, key, old, new):
        """Revert a change to a group. A new group stays if it has gained members since."""
        users = [user for user, group in self.memberships if group == key]
        nested = [nesting for nesting in self.nestings if nesting.parent == key]
        require(old or not (nested or any((user, key) not in after.memberships for user in users)))
        self.store_group(key, old or new._replace(live=False))
        if not old:
            self.blocked.discard(Removal("group", group=key, provider=self.writer))
        for user in () if new.live else users:
            if self.users[user].locked and self.memberships[user, key] == MEMBER:
                self.set_membership(user, key, None)
                self.seen.add("undo without a locked member")
