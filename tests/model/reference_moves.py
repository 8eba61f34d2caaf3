"""What a move of a user to another provider means."""

from .reference import DIRECTORY_OF, MEMBER, Facts, Nesting, Removal, require


class Moves(Facts):
    def move(self, user, provider):
        key, user = user, self.users[user]
        origin, state = user.provider, user.state._replace(external=None)
        require(not user.erased and provider != origin)
        if state.live:
            self.check_unique(user, provider, state)
        stays = DIRECTORY_OF[provider] == DIRECTORY_OF[origin]
        if not stays:
            self.end_memberships(key)
            self.unblock(user, "role")
            state = state._replace(roles=())
        reached = self._copy_nestings_of(key, origin, provider)
        user.provider, user.state, user.moved_from = provider, state, {*user.moved_from, origin}
        user.known_id = user.known_id if "other_id" in state.holds else None
        self.touch(user)
        for removal in self._blocked_deletions(origin):
            if removal.group in reached:
                self._follow_deletion(removal, key, reached)
        if (
            stays
            and state.live
            and not any(u.state.live and u.provider == origin for u in self.users.values())
        ):
            self._hand_over_the_rest(origin, provider)

    def _copy_nestings_of(self, user, origin, target):
        """Copy the nestings above the user's groups to the target provider.

        Return the groups that the user is in after the move, or is once they are restored or enabled.
        """
        reached, waiting = set(), [group for member, group in self.memberships if member == user]
        while waiting:
            if (group := waiting.pop()) not in reached:
                reached.add(group)
                outer = [n for n in self.nestings if (n.provider, n.child) == (origin, group)]
                waiting += [nesting.parent for nesting in outer if self._copy(nesting, target)]
        return reached

    def _copy(self, nesting, target):
        """Copy the nesting unless the target's own users would gain. Return whether the target has it."""
        twin = nesting._replace(provider=target)
        if twin not in self.nestings and not self._users_within(target, nesting.child):
            self.nestings.add(twin)
            self.seen.add("nesting follows a move")
        if twin in self.nestings and nesting.removal in self.blocked and twin.removal not in self.blocked:
            self.block(twin.removal)
            self.stand_ins |= {twin.removal} if nesting.removal in self.stand_ins else set()
        return twin in self.nestings

    def _users_within(self, provider, group):
        """Return the provider's users in the group at any depth, including deleted ones."""
        inside, waiting = set(), [group]
        while waiting:
            if (group := waiting.pop()) not in inside:
                inside.add(group)
                waiting += [nesting.child for nesting in self.nested(provider, group)]
        return [self.users[user] for group in inside for user in self.members(provider, group)]

    def _blocked_deletions(self, provider):
        return [r for r in self.blocked if (r.kind, r.provider) == ("group", provider)]

    def _follow_deletion(self, deletion, user, reached):
        """Turn a group's blocked deletion into blocked removals for the moved user.

        When the group's last user has moved, hand the deletion over to the new provider.
        """
        group, target = deletion.group, self.users[user].provider
        removals = {Nesting(target, group, child).removal for child in reached}
        removals &= {nesting.removal for nesting in self.nestings}
        if self.memberships.get((user, group)) == MEMBER:
            removals.add(Removal("member", user, group))
        self.stand_ins |= removals - self.blocked
        self.blocked |= removals
        if not any(each.state.live for each in self._users_within(deletion.provider, group)):
            self._hand_over(deletion, target)

    def _hand_over(self, deletion, target):
        """Pass a group's blocked deletion to the target, unless it would remove the target's own users."""
        self.blocked.remove(deletion)
        self.block_members(deletion.provider, deletion.group)
        if any(
            deletion.provider not in user.moved_from for user in self._users_within(target, deletion.group)
        ):
            return
        self.blocked -= {
            each
            for each in self.stand_ins
            if each.group == deletion.group and (each.provider or self.users[each.user].provider) == target
        }
        self.block(deletion._replace(provider=target))

    def _hand_over_the_rest(self, origin, target):
        for nesting in [each for each in self.nestings if each.provider == origin]:
            self._copy(nesting, target)
            self.unnest(nesting)
        for deletion in self._blocked_deletions(origin):
            self._hand_over(deletion, target)
