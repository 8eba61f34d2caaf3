"""Check the site's promises after each step. Each sets only an upper bound on access."""

from dataclasses import dataclass

from .world import CUSTOMER_OF, GROUPS, MAPPED, ROLES


def reachable(direct, nestings, usable):
    """Return the usable groups that the direct ones lead to, through pairs of a parent and a child."""
    found = set(direct) & usable
    while more := {parent for parent, child in nestings if child in found} & usable - found:
        found |= more
    return found


def rights_from(groups, roles):
    return set(groups).union(*(MAPPED.get(source, ()) for source in (*groups, *roles)))


def sourced(sight, name):
    """Return the rights for which the person's provider can see a source."""
    person = sight.people[name]
    nestings = [nesting[1:] for nesting in sight.nestings if nesting[0] == person.provider]
    groups = reachable(person.groups, nestings, sight.live_groups)
    return rights_from(groups, person.roles) if person.live else set()


@dataclass
class Taken:
    #: Whether the provider has ended the right's last source since.
    source_ended: bool = False
    #: The step at which it then gave a new one.
    renewed_at: int | None = None


class Judge:
    def __init__(self, ledger):
        self.ledger = ledger
        #: Pairs of a person and a right.
        self.given, self.taken = set(), {}
        #: The people whom staff have let in, each with the last step that this covers.
        self.let_in = {}

    def check(self, before, after, step):
        for name, person in after.people.items():
            self._out_is_out_or_waits(after, name)
            unsourced = person.rights - sourced(after, name) - self._given_to(name)
            assert not unsourced, f"{name} has {unsourced} without a source."
            if (
                person.locked
                and before.people[name].locked
                and person.can_log_in <= before.people[name].can_log_in
            ):
                gained = person.rights - before.people[name].rights - self._given_to(name)
                assert not gained, f"{name} is locked, and has gained {gained}."
        self._taken_stays_away(before, after, step)
        for customer in GROUPS.keys() - step.customers:
            assert share_of(customer, after) == share_of(customer, before), f"{customer} has changed."

    def _given_to(self, name):
        return {right for person, right in self.given if person == name}

    def _out_is_out_or_waits(self, sight, name):
        person, waiting = sight.people[name], set(sight.waiting.values())

        def allowed(*subject):
            return self.ledger.is_in(subject) or subject in waiting

        if person.can_log_in and self.let_in.get(name, -1) < self.ledger.step:
            assert allowed("login", name), f"{name} is out, can log in, and does not wait in the queue."
        own = GROUPS[CUSTOMER_OF[person.provider]]
        # After a move, a group's deletion may wait as the removal of a member, or of a nested group.
        queued = {
            each[2]
            for each in waiting
            if each[0] != "role" and each[1] in (name, person.provider) and each[2:]
        }
        groups = reachable(
            [group for group in own if allowed("member", name, group)],
            [
                (parent, child)
                for parent in own
                for child in own
                if allowed("nesting", person.provider, parent, child)
            ],
            {group for group in own if self.ledger.is_in(("group", name, group)) or group in queued},
        )
        most = rights_from(groups, [role for role in ROLES if allowed("role", name, role)])
        ended = person.rights - most - self._given_to(name)
        assert not ended, f"{name} has {ended}, which the provider has ended and which does not wait."

    def _taken_stays_away(self, before, after, step):
        for (name, right), taken in self.taken.items():
            had_source, has_source = (right in sourced(sight, name) for sight in (before, after))
            if taken.renewed_at is not None and taken.renewed_at in step.wholly_undone:
                taken.renewed_at, taken.source_ended = None, not has_source
            if taken.renewed_at is not None:
                continue
            if has_source and taken.source_ended and step.is_providers_word:
                taken.renewed_at = self.ledger.step
                continue
            assert right not in after.people[name].rights, f"{name} has {right} back."
            ends = had_source and step.is_providers_word and after.people[name].live
            taken.source_ended = not has_source and (taken.source_ended or ends)


def share_of(customer, sight):
    people = {name: each for name, each in sight.people.items() if CUSTOMER_OF[each.provider] == customer}
    own = {*people, *(slug for slug, each in CUSTOMER_OF.items() if each == customer)}
    return (
        people,
        sight.live_groups & set(GROUPS[customer]),
        {nesting for nesting in sight.nestings if nesting[0] in own},
        {key: subject for key, subject in sight.waiting.items() if subject[1] in own},
    )
