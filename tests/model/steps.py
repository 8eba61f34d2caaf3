"""Draw random steps. They depend only on the seed and the model, so a seed is the same on every database.

A new kind of step needs a weight and a method here, its meaning in the model, and a method in `driver.py`.
"""

import random
from typing import NamedTuple

from .reference import DIRECTORY_OF, LOCAL_GROUPS, MEMBER, PERMISSION, STAFF

NAMES = ["ann", "bo", "cy", "di", "ed", "flo", "gus", "hal", "ida", "jo", "kim"]
EXTERNAL_IDS = [None, None, None, "1", "2", "3", "4", "jsmith", "boss"]
ROLES = ["editor", "admin"]
WRITES = {
    **{"create_user": 12, "put_user": 3, "rename_user": 2, "set_active": 7, "set_roles": 4},
    **{"set_external": 4, "faulty_deactivation": 3, "faulty_roles": 2, "delete_user": 7},
    **{"create_group": 4, "put_group": 2, "rename_group": 1, "delete_group": 3},
    **{"add_members": 6, "remove_members": 5, "replace_members": 2, "faulty_removal": 3, "nest": 7},
    **{"create_membership": 3, "set_disabled": 3, "delete_membership": 2},
}
ACTIONS = {
    **{"grant": 5, "revoke": 6, "disable": 4, "enable": 2, "save_leaver": 1, "enable_leaver": 1},
    **{"add_mapping": 4, "change_mapping": 2, "delete_mapping": 3},
    **{"lock": 4, "lock_deactivate": 2, "unlock": 4, "release": 3, "apply_removal": 5, "discard_removal": 2},
    **{"link_user": 4, "link_group": 2, "move": 3, "restore_user": 3, "restore_group": 2, "erase": 2},
    **{"undo": 10, "repair": 4, "overrule": 2},
}


class Request(NamedTuple):
    provider: str
    #: Each is a kind and its arguments.
    writes: list
    bulk: bool = False


class Action(NamedTuple):
    kind: str
    arguments: dict


class Impossible(Exception):
    """Raised when there is nothing to do this kind of step to."""


class Steps:
    def __init__(self, seed, model):
        self.chance, self.model = random.Random(seed), model

    def draw(self):
        if self.sometimes(0.45):
            return Action(*self._draw(ACTIONS))
        # A provider writes in runs, so that there is something to undo.
        stays = self.model.run and self.sometimes(0.85)
        provider = self.model.writer if stays else self.one(["acme", *DIRECTORY_OF])
        writes = [self._draw(WRITES, provider)]
        if bulk := self.sometimes(0.2):
            # A membership is addressed by an id, which an earlier operation could have made stale.
            later = {
                kind: n for kind, n in WRITES.items() if kind not in ("set_disabled", "delete_membership")
            }
            writes += [self._draw(later, provider) for _ in range(self.chance.randrange(4))]
        return Request(provider, writes, bulk)

    def _draw(self, weights, *provider):
        while True:
            [kind] = self.chance.choices(list(weights), list(weights.values()))
            try:
                return kind, getattr(self, kind)(*provider)
            except Impossible:
                continue

    def sometimes(self, share=0.5):
        return self.chance.random() < share

    def one(self, choices):
        if not (choices := list(choices)):
            raise Impossible
        return self.chance.choice(choices)

    def some(self, choices, least, most):
        return tuple(sorted({self.one(choices) for _ in range(self.chance.randint(least, most))}))

    def mostly(self, rows, suits):
        """Pick the name of a row that suits the step, and now and then of any row."""
        careless = self.sometimes(0.08)
        return self.one(key for key, row in rows.items() if careless or suits(row))

    def user(self, suits=lambda user: user.state.live):
        return self.mostly(self.model.users, suits)

    def id(self, provider):
        key = self.user(lambda user: user.state.live and user.provider == provider)
        return f"{key}.1" if self.sometimes(0.05) else self.model.users[key].state.id

    def ids(self, provider):
        return tuple(sorted({self.id(provider) for _ in range(self.chance.randint(1, 3))}))

    def group(self, provider):
        directory = DIRECTORY_OF[provider]
        return self.mostly(self.model.groups, lambda group: group.state.live and group.directory == directory)

    def group_name(self, provider):
        return f"{DIRECTORY_OF[provider]} {self.one('PQRST')}"

    def rights(self):
        return [STAFF, STAFF, *LOCAL_GROUPS, *self.model.groups]

    # A provider's writes

    def _person(self, like=None):
        person = {"name": self.one(NAMES), "external": self.one(EXTERNAL_IDS)}
        person |= {name: getattr(like, name) for name in person if like and self.sometimes(0.8)}
        active = {"active": self.sometimes(0.6)} if self.sometimes(0.4) else {}
        return {**person, **active, "roles": self.some(ROLES, 0, 2)}

    def create_user(self, provider):
        gone = [u.state for u in self.model.users.values() if u.provider == provider and not u.state.live]
        return self._person(self.one(gone) if gone and self.sometimes(0.7) else None)

    def put_user(self, provider):
        id = self.id(provider)
        return {"id": id, **self._person(self.model.users[id.partition(".")[0]].state)}

    def rename_user(self, provider):
        return {"id": self.id(provider), "name": self.one(NAMES)}

    def set_active(self, provider):
        return {"id": self.id(provider), "active": self.sometimes()}

    def set_roles(self, provider):
        return {"id": self.id(provider), "roles": self.some(ROLES, 0, 2)}

    faulty_roles = set_roles

    def set_external(self, provider):
        return {"id": self.id(provider), "external": self.one(EXTERNAL_IDS[2:])}

    def delete_user(self, provider):
        return {"id": self.id(provider)}

    faulty_deactivation = delete_user

    def create_group(self, provider):
        return {"name": self.group_name(provider), "members": self.ids(provider)}

    def put_group(self, provider):
        return {"group": self.group(provider), **self.create_group(provider)}

    def rename_group(self, provider):
        return {"group": self.group(provider), "name": self.group_name(provider)}

    def delete_group(self, provider):
        return {"group": self.group(provider)}

    def add_members(self, provider):
        return {"group": self.group(provider), "members": self.ids(provider)}

    def nest(self, provider):
        return {"group": self.group(provider), "members": (self.group(provider),)}

    def replace_members(self, provider):
        inner = (self.group(provider),) if self.sometimes(0.3) else ()
        return {"group": self.group(provider), "members": self.ids(provider) + inner}

    def remove_members(self, provider):
        group = self.group(provider)
        present = [self.model.users[user].state.id for user in self.model.members(provider, group)]
        present += sorted(nesting.child for nesting in self.model.nested(provider, group))
        return {"group": group, "members": self.some([*present, self.id(provider)], 1, 3)}

    faulty_removal = remove_members

    def create_membership(self, provider):
        return {"id": self.id(provider), "group": self.group(provider), "disabled": self.sometimes(0.3)}

    def delete_membership(self, provider):
        pairs = {pair: self.model.users[pair[0]] for pair in self.model.memberships}
        user, group = self.mostly(pairs, lambda user: user.state.live and user.provider == provider)
        return {"user": user, "group": group}

    def set_disabled(self, provider):
        return {**self.delete_membership(provider), "disabled": self.sometimes(0.6)}

    # What staff do

    def _account(self, suits=lambda key: True):
        """Pick an account that suits the step, mostly a provisioned one."""
        local = self.sometimes(0.25)
        return self.one(key for key in self.model.accounts if suits(key) and (local or self.model.owner(key)))

    def grant(self):
        return {"account": self._account(), "right": self.one([PERMISSION, *self.rights()])}

    def revoke(self):
        key = self._account(lambda key: self.model.accounts[key].rights)
        return {"account": key, "right": self.one(sorted(self.model.accounts[key].rights))}

    def disable(self):
        return {"account": self._account(self.model.can_log_in)}

    def enable(self):
        model = self.model
        return {"account": self._account(lambda key: not (model.can_log_in(key) or model.is_shut_out(key)))}

    def save_leaver(self):
        return {"account": self._account(self.model.is_shut_out)}

    def enable_leaver(self):
        return {"account": self._account(self.model.is_shut_out)}

    def add_mapping(self):
        by_role = {"provider": self.one(DIRECTORY_OF), "role": self.one(ROLES)}
        source = by_role if self.sometimes() else {"group": self.one(self.model.groups)}
        return {**source, "rights": self.some(self.rights(), 1, 3)}

    def change_mapping(self):
        return {**self.delete_mapping(), **self.add_mapping()}

    def delete_mapping(self):
        """Pick a mapping to delete: if possible, one with a right that has been granted to somebody."""
        granted = {right for account in self.model.accounts.values() for right in account.granted}
        in_use = [key for key, mapping in self.model.mappings.items() if granted & set(mapping.rights)]
        return {"key": self.one(in_use or self.model.mappings)}

    def lock(self):
        """Pick a user to lock: if possible, one to whom an undo would give a group back."""
        before = self.model.before_run()
        groups_of = self.model.groups_of
        was_in = (pair for pair, state in before.memberships.items() if state == MEMBER)
        if left := [u for u, g in was_in if before.groups[g].live and g not in groups_of(u)]:
            return {"user": self.one(left)}
        return {"user": self.user(lambda user: not user.locked)}

    def lock_deactivate(self):
        return {"user": self.user()}

    def unlock(self):
        return {"user": self.user(lambda user: user.locked)}

    def release(self):
        return {"user": self.user(lambda user: user.state.holds)}

    def apply_removal(self):
        return {"removal": self.one(self.model.waiting())}

    discard_removal = apply_removal

    def link_user(self):
        owners = {key: self.model.owner(key) for key in self.model.accounts}
        return {"user": self.user(), "account": self.mostly(owners, lambda u: not (u and u.state.live))}

    def link_group(self):
        taken = {group.right for group in self.model.groups.values()}
        group = self.mostly(self.model.groups, lambda group: group.state.live)
        return {"group": group, "right": self.one(name for name in LOCAL_GROUPS if name not in taken)}

    def move(self):
        return {"user": self.user(lambda user: not user.erased), "provider": self.one(DIRECTORY_OF)}

    def restore_user(self):
        return {"user": self.user(lambda user: not (user.state.live or user.erased))}

    erase = restore_user

    def restore_group(self):
        return {"group": self.mostly(self.model.groups, lambda group: not group.state.live)}

    def undo(self):
        most = len(self.model.run)
        return {"provider": self.model.writer, "requests": self.one([*range(1, most + 1), *[most] * most])}

    def repair(self):
        return {}

    overrule = repair
