"""What each write of a provider means. A method returns the reply's status, or raises `Refused`."""

from .reference import (
    DIRECTORY_OF,
    DISABLED,
    MEMBER,
    NESTS,
    Facts,
    Group,
    GroupState,
    Nesting,
    Refused,
    Removal,
    User,
    UserState,
    is_generated,
    require,
)


def is_same_person(known, new):
    if not new.external:
        return known.name == new.name
    return known.external == new.external and (is_generated(new.external) or known.name == new.name)


class Writes(Facts):
    #: The key and the wire id of what the last create made.
    created = None

    def _known(self, provider, id):
        """Return the model's name for the provider's user with this id, even a deleted one, or None."""
        return next((k for k, u in self.users.items() if (u.provider, u.state.id) == (provider, id)), None)

    def _user(self, provider, id, status=404):
        key = self._known(provider, id)
        require(key and self.users[key].state.live, status)
        return key

    def _own_group(self, provider, key):
        """Return the group, even a deleted one, or refuse with 404 if it is in another directory."""
        require(self.groups[key].directory == DIRECTORY_OF[provider], 404)
        return self.groups[key]

    def _group(self, provider, key, status=404):
        group = self.groups[key]
        require(group.state.live and group.directory == DIRECTORY_OF[provider], status)
        return group

    # Users

    def create_user(self, provider, **sent):
        new = UserState("", **sent)
        earlier = [
            key
            for key, user in self.users.items()
            if user.provider == provider
            and not (user.state.live or user.erased or user.successor)
            and is_same_person(user.state, new)
        ]
        if key := max(earlier, key=lambda key: self.users[key].changed_at, default=None):
            self._return(key, new)
        else:
            self.store_user(user := User(provider, new._replace(live=False)), new)
            self.users[key := self.new_key("u")] = user
        user = self.users[key]
        user.state = user.state._replace(id=self.new_key(f"{key}."))
        self.created = key, user.state.id
        return 201

    def _return(self, key, new):
        user = self.users[key]
        require(not user.locked)
        has_rights = user.account and self.accounts[user.account].rights
        self.store_user(user, new._replace(holds=user.state.holds | ({"returned"} if has_rights else set())))
        self.end_memberships(key)
        self.unblock(user, "deactivate", "delete", "role")
        if user.account:
            self.accounts[user.account].renewable.clear()
        self.seen.add("return on hold" if has_rights else "return")

    def _change_user(self, provider, id, *, faulty=False, **sent):
        require(key := self._known(provider, id), 404)
        user = self.users[key]
        try:
            require(user.state.live, 404)
            require(not faulty, 400)
            require(not user.locked)
            self.store_user(user, user.state._replace(**sent))
        except Refused:
            user.is_confirmed &= sent.get("active") is not False
            if not user.erased:
                self._keep_removals(key, user.state._replace(**sent))
            raise
        user.is_confirmed = sent.get("active", user.is_confirmed)
        if "other_id" in user.state.holds:  # It may be somebody else of whom the provider speaks.
            return 200
        self.unblock_roles(user, sent.get("roles", ()))
        if sent.get("active"):
            user.state = user.state._replace(holds=user.state.holds - {"refused"})
            self.unblock(user, "deactivate", "delete")
        return 200

    def _keep_removals(self, key, asked):
        user = self.users[key]
        for role in set(user.state.roles) - set(asked.roles):
            self.block(Removal("role", key, role=role))
            self.seen.add("blocked role end")
        if asked.active or not user.state.active:
            return
        if user.locked or not user.state.live:
            self.block(Removal("deactivate", key))
            self.seen.add("blocked deactivation")
        else:
            user.state = user.state._replace(holds=user.state.holds | {"refused"})
            self.unblock(user, "deactivate")
            self.seen.add("leaver on hold")

    put_user = rename_user = set_active = set_roles = set_external = _change_user

    def faulty_roles(self, provider, id, roles):
        return self._change_user(provider, id, faulty=True, roles=roles)

    def faulty_deactivation(self, provider, id):
        return self._change_user(provider, id, faulty=True, active=False)

    def delete_user(self, provider, id):
        key = self._user(provider, id)
        user = self.users[key]
        if user.locked:
            self.block(Removal("delete", key))
            self.seen.add("blocked deletion")
            raise Refused
        self.store_user(user, user.state._replace(live=False))
        return 204

    # Groups

    def create_group(self, provider, name, members):
        self.check_group_name(None, DIRECTORY_OF[provider], name)
        key = self.new_key("g")
        self.groups[key] = Group(DIRECTORY_OF[provider], GroupState(name), right=key)
        self._change_group(provider, key, add=members)
        self.created = key, key
        return 201

    def _change_group(self, provider, key, *, name=None, add=(), remove=(), exclusive=False, faulty=False):
        """Change a group's name and members.

        An id is skipped unless it names one of the provider's users, or a group that it may nest.
        """
        group = self._own_group(provider, key)
        named = [u for id in add if (u := self._known(provider, id)) and self.users[u].state.live]
        present = self.members(provider, key)
        leaving = [u for u in present if (u not in named if exclusive else self.users[u].state.id in remove)]
        inner = {Nesting(provider, key, id) for id in add if self._may_nest(provider, id)}
        unnested = {
            n for n in self.nested(provider, key) if (n not in inner if exclusive else n.child in remove)
        }
        try:
            require(group.state.live, 404)
            require(not faulty, 400)
            self.store_group(key, GroupState(name or group.state.name))
        except Refused:
            self.block(*(Removal("member", user, key) for user in leaving))
            self.block(*(nesting.removal for nesting in unnested))
            self.seen |= {"blocked member removal"} if leaving else set()
            self.seen |= {"blocked nested removal"} if unnested else set()
            raise
        if add or not (remove or exclusive):  # Emptying it does not take back its deletion.
            self.blocked.discard(Removal("group", group=key, provider=provider))
        self.unnest(*inner, *unnested)
        self.nestings |= inner
        self.seen |= {"unnest"} if unnested else set()
        for user in (*named, *leaving):
            self.set_membership(user, key, MEMBER if user in named else None)
        return 204

    def _may_nest(self, provider, id):
        group = self.groups.get(id)
        return provider in NESTS and group and group.state.live and group.directory == DIRECTORY_OF[provider]

    def put_group(self, provider, group, name, members):
        self._change_group(provider, group, name=name, add=members, exclusive=True)
        return 200

    def rename_group(self, provider, group, name):
        return self._change_group(provider, group, name=name)

    def add_members(self, provider, group, members):
        return self._change_group(provider, group, add=members)

    nest = add_members

    def remove_members(self, provider, group, members):
        return self._change_group(provider, group, remove=members)

    def replace_members(self, provider, group, members):
        return self._change_group(provider, group, add=members, exclusive=True)

    def faulty_removal(self, provider, group, members):
        return self._change_group(provider, group, remove=members, faulty=True)

    def delete_group(self, provider, group):
        state, removal = self._group(provider, group).state, Removal("group", group=group, provider=provider)
        if self.is_shared(provider, group):
            users = [user for user in self.members(provider, group) if self.users[user].state.live]
            if users or self.nested(provider, group):
                self.block(removal)
            else:
                self.block_members(provider, group)
            raise Refused
        self.store_group(group, state._replace(live=False))
        self.blocked.discard(removal)
        return 204

    # Memberships

    def create_membership(self, provider, id, group, disabled):
        user = self._user(provider, id, 400)
        self._group(provider, group, 400)
        require((user, group) not in self.memberships)
        self.set_membership(user, group, DISABLED if disabled else MEMBER)
        return 201

    def _change_membership(self, provider, user, group, state):
        require(self.users[user].provider == provider, 404)
        if not (self.users[user].state.live and self.groups[group].state.live):
            if self.memberships[user, group] == MEMBER != state:
                self.block(Removal("member", user, group))
            raise Refused(404)
        self.set_membership(user, group, state)

    def set_disabled(self, provider, user, group, disabled):
        self._change_membership(provider, user, group, DISABLED if disabled else MEMBER)
        return 200

    def delete_membership(self, provider, user, group):
        self._change_membership(provider, user, group, None)
        return 204
