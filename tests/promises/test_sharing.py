"""Random histories of two customers who share people.

Whatever one does, or staff do to its users, the other's people keep their roles, and every account that it
does not manage is unchanged. Whoever it has removed is out, and nobody has a role that nothing gave.
"""

import os
import random
from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from example_project.people.models import Member
from scim_provisioning import tenants
from scim_provisioning.models import ProvisionedUser
from tests.members.support import customer, person, stored
from tests.support import Account, Idp, act, command, group_row, op, refs, staff_client, tomorrow
from tests.tenants.support import join

SEEDS = range(int(os.environ.get("PROMISE_SEEDS", 4)))
STEPS = 60
#: By address: their roles at Acme and at Globex before either has connected.
PEOPLE = {
    "ann@acme.example": ("owner", None),
    "bo@acme.example": ("member", "owner"),
    "cy@globex.example": ("guest", "member"),
    "di@mail.example": ("owner", "guest"),
    "ed@globex.example": (None, None),
}
#: It is given only by a mapping, so whoever has it must be in that group.
MAPPED = "admin"
CONSOLE = ["lock", "lock_deactivate", "unlock", "release", "restore", "erase", "make_local", "let_in"]


class Side:
    """One customer, and the steps that it can take. Each step is given one of its users."""

    def __init__(self, key, root, chance):
        self.key, self.root, self.chance = key, root, chance
        self.idp, self.spare = customer(key), Idp(f"{key}-spare", directory=key)
        self.group, self.since = self.idp.group("Admins"), timezone.now() + timedelta(seconds=1)
        tenants.map_role(self.idp.provider.directory, group_row(self.group), MAPPED)

    def users(self):
        return ProvisionedUser.objects.filter(provider__directory__key=self.key).order_by("pk")

    def places(self):
        return dict(Member.objects.filter(organisation__slug=self.key).values_list("account", "role"))

    def sender(self, user):
        return self.idp if user.provider == self.idp.provider else self.spare

    def create(self, user):
        address = self.chance.choice(list(PEOPLE))
        name = self.chance.choice([address, address.upper()])
        self.idp.post("/Users", {"userName": name, "externalId": str(list(PEOPLE).index(address))})

    def set_active(self, user):
        mistake = self.chance.choice([{}, {}, {"name": 5}])
        self.sender(user).patch(f"/Users/{user.scim_id}", {"active": self.chance.random() < 0.5, **mistake})

    def rename(self, user):
        """Rename the user if they are active and not on hold. They stay the same person."""
        name = f"{self.chance.randrange(10**6)}@{self.key}.example"
        if user.active and not user.on_hold:
            self.sender(user).patch(f"/Users/{user.scim_id}", {"userName": name, "nickName": name[:6]})

    def delete(self, user):
        self.sender(user).delete(f"/Users/{user.scim_id}")

    def change_members(self, user):
        verb = self.chance.choice(["add", "add", "remove"])
        self.sender(user).change(f"/Groups/{self.group}", op(verb, "members", refs(user.scim_id)))

    def use_console(self, user):
        act(self.root, "provisioneduser", self.chance.choice(CONSOLE), user, **tomorrow())

    def move(self, user):
        act(self.root, "provisioneduser", "move", user, provider=self.spare.provider.pk)

    def promote(self, user):
        if user.linked_account_id in self.places():
            join(self.key, user.linked_account, self.chance.choice(["owner", "member", "guest"]))

    def undo(self, user):
        since = timezone.now() - timedelta(seconds=self.chance.randrange(10, 80))
        command("scim_undo", self.key, "--since", max(since, self.since).isoformat())

    def repair(self, user):
        tenants.replay_access(self.idp.provider.directory)

    def check(self):
        places = self.places()
        for user in self.users().filter(live=True):
            role = places.get(user.linked_account_id)
            is_out = (not user.active or user.on_hold) and not user.let_in_until
            assert not (role and is_out), f"{user} is out, and has a place."
            is_in_group = user.memberships.filter(live=True).exists()
            assert role != MAPPED or is_in_group, f"{user} has a role without its group."
            assert role or is_out or user.linked_account_id is None, f"{user} is in, and has no place."


KINDS = [Side.create, Side.set_active, Side.change_members, Side.use_console] * 3 + [
    Side.delete,
    Side.delete,
    Side.rename,
    Side.move,
    Side.promote,
    Side.undo,
    Side.undo,
    Side.repair,
]


@pytest.mark.parametrize("seed", SEEDS)
def test_neither_customer_reaches_the_others_people(db, seed):
    chance, root = random.Random(seed), staff_client("root", is_superuser=True)
    for address, (acme, globex) in PEOPLE.items():
        person(address, acme=acme, globex=globex, password="hash")
    with time_machine.travel(timezone.now()) as clock:
        sides = [Side(key, root, chance) for key in ("acme", "globex")]
        for step in range(STEPS):
            clock.shift(10)
            side, other = chance.sample(sides, 2)
            users = list(side.users())
            kind, user = (
                (chance.choice(KINDS), chance.choice(users)) if step > 7 and users else (Side.create, None)
            )
            accounts, theirs = {each: stored(each) for each in Account.objects.all()}, other.places()
            managed = {each.account for each in users}

            print(side.key, kind.__name__, user)
            kind(side, user)

            managed |= {each.account for each in side.users()}
            assert other.places() == theirs
            assert [each for each in accounts.keys() - managed if stored(each) != accounts[each]] == []
            side.check()

        command("scim_verify")
