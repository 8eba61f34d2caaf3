"""Undo reverts only what was said within its span."""

from contextlib import contextmanager
from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from scim_provisioning.models import BlockedRemoval, LastWord
from tests.support import (
    account,
    act,
    command,
    group_names,
    identity,
    local_account,
    map_role,
    ok,
    op,
    refs,
    refused,
)

BAD = op("replace", "no[such", 1)


class Span:
    def __init__(self, clock):
        self.clock = clock

    @contextmanager
    def __call__(self):
        self.clock.shift(timedelta(minutes=1))
        self.since = timezone.now().replace(microsecond=0)
        yield
        self.until = timezone.now()
        self.clock.shift(timedelta(minutes=1))

    def undo(self, until=None):
        return command("scim_undo", "acme", "--since", self.since, "--until", until or self.until)


@pytest.fixture
def span():
    with time_machine.travel(timezone.now()) as clock:
        yield Span(clock)


class World:
    """A scenario in which Kim is staff by a role, and in Team and Inner. Inner is in Outer."""

    def __init__(self, idp):
        idp.options(nested_groups=True)
        map_role(provider=idp.provider, role="admin", grants_staff=True)
        self.idp, self.kim, self.lee = idp, idp.user("kim", roles=["admin"], externalId="1"), idp.user("lee")
        self.team, self.inner = idp.group("Team", self.kim, self.lee), idp.group("Inner", self.kim)
        self.outer, self.key = idp.group("Outer", self.inner), identity(self.kim).pk
        self.membership = f"/Memberships/{identity(self.kim).memberships.earliest('pk').scim_id}"
        self.account = account(self.kim)

    def access(self):
        self.account.refresh_from_db()
        flags = {name for name in ("is_active", "is_staff") if getattr(self.account, name)}
        return flags | {group.name for group in self.account.groups.all()}

    def user(self, *operations):
        return self.idp.change(f"/Users/{self.kim}", *operations)

    def group(self, group, *operations):
        return self.idp.change(f"/Groups/{group}", *operations)


@pytest.fixture
def w(idp):
    return World(idp)


#: Each "out", with what it takes away.
OUTS = {
    "deactivate": ("is_active", lambda w, *more: w.user(op("replace", "active", False), *more)),
    "delete": ("is_active", lambda w, *more: w.idp.delete(f"/Users/{w.kim}")),
    "end a role": ("is_staff", lambda w, *more: w.user(op("remove", 'roles[value eq "admin"]'), *more)),
    "replace roles": ("is_staff", lambda w, *more: w.user(op("replace", "roles", []), *more)),
    "remove": ("Team", lambda w, *more: w.group(w.team, op("remove", "members", refs(w.kim)), *more)),
    "replace": ("Team", lambda w, *more: w.group(w.team, op("replace", "members", refs(w.lee)), *more)),
    "end the membership": ("Team", lambda w, *more: w.idp.delete(w.membership)),
    "disable": ("Team", lambda w, *more: w.idp.change(w.membership, op("replace", "disabled", True), *more)),
    "delete the group": ("Team", lambda w, *more: w.idp.delete(f"/Groups/{w.team}")),
    "unnest": ("Outer", lambda w, *more: w.group(w.outer, op("remove", "members", refs(w.inner)), *more)),
}
PAIRS = [(first, again) for first in OUTS for again in OUTS if OUTS[first][0] == OUTS[again][0]]


@pytest.mark.parametrize("how", ["plainly", "paused"])
@pytest.mark.parametrize(("first", "again"), PAIRS)
def test_a_removal_that_was_repeated_since_stands(w, span, first, again, how):
    lost = OUTS[first][0]
    with span():
        assert OUTS[first][1](w).status_code < 300
    if how == "paused":
        command("scim_provider", "set", "acme", "--disable")
    OUTS[again][1](w)

    assert "Skipped" in span.undo() or again == "delete the group"
    assert lost not in w.access()


@pytest.mark.parametrize("name", OUTS)
def test_a_repeat_within_the_span_is_undone_with_it(w, span, name):
    before = w.access()
    with span():
        for more in ((), (), (BAD,)):
            OUTS[name][1](w, *more)

    span.undo()

    assert w.access() == before


def test_nobody_elses_word_counts(w, neighbour, stranger, span):
    before = w.access()
    with span():
        for name in ("deactivate", "remove", "unnest"):
            OUTS[name][1](w)
    for other in (neighbour, stranger):
        other.delete(f"/Users/{w.kim}")
        other.put(f"/Groups/{w.team}", {"displayName": "Team"})
        other.change(f"/Groups/{w.outer}", op("remove", "members", refs(w.inner)))
    w.group(w.team, op("remove", "members", refs(w.idp.user("max"))))

    span.undo()

    assert w.access() == before


@pytest.mark.parametrize("name", ["remove", "end the membership"])
def test_but_that_of_a_provider_who_has_had_the_user_since_does(w, neighbour, root, span, name):
    with span():
        OUTS[name][1](w)
    act(root, "provisioneduser", "move", identity(w.kim), provider=neighbour.provider.pk)
    neighbour.change(f"/Groups/{w.team}", op("remove", "members", refs(w.kim)))
    act(root, "provisioneduser", "move", identity(w.kim), provider=w.idp.provider.pk)

    span.undo()

    assert "Team" not in w.access()


def test_an_addition_that_was_repeated_since_stands_too(idp, span):
    map_role(provider=idp.provider, role="admin", grants_staff=True)
    kim, lee = idp.user("kim", active=False), idp.user("lee")
    with span():
        idp.patch(f"/Users/{kim}", {"active": True})
        idp.patch(f"/Users/{lee}", {"roles": ["admin"]})
        team = idp.group("Team", kim, lee)
    idp.patch(f"/Users/{kim}", {"active": True})
    idp.change(f"/Users/{lee}", op("add", "roles", ["admin"]))
    idp.change(f"/Groups/{team}", op("add", "members", refs(kim)))

    span.undo()

    assert (account(kim).is_active, account(lee).is_staff, idp.members(team)) == (True, True, [kim])


@pytest.mark.parametrize("name", ["delete", "remove", "replace roles"])
@pytest.mark.parametrize("id", ["old", "new"])
def test_undoing_a_return_brings_back_nothing_that_was_ended_since(w, span, name, id):
    with span():
        w.idp.delete(f"/Users/{w.kim}")
        returned = w.idp.user("kim", externalId="1", active=name != "delete" or id == "new")
    command("scim_provider", "set", "acme", "--disable")
    w.kim = returned if id == "new" else w.kim
    refused(OUTS[name][1](w), 403)

    span.undo()

    assert OUTS[name][0] not in w.access() or BlockedRemoval.objects.waiting().filter(user=w.key).exists()


def test_a_member_is_known_after_their_external_id_has_changed(idp, span):
    idp.options(ids="external")
    team = idp.group("Team", idp.user("kim", externalId="kim"))
    with span():
        idp.change(f"/Groups/{team}", op("remove", "members", refs("kim")))
    idp.change(f"/Groups/{team}", op("remove", "members", refs("kim")))
    ok(idp.patch("/Users/kim", {"externalId": "kim2"}))

    span.undo()

    assert idp.members(team) == []


def test_undoing_an_adoption_drops_no_blocked_deletion(idp, root, span):
    local_account("kim")
    idp.options(adopt_local=True)
    with span():
        kim = idp.user("kim")
    command("scim_provider", "set", "acme", "--disable")
    refused(idp.delete(f"/Users/{kim}"), 403)

    for until in (span.until, timezone.now()):
        assert "Skipped" in span.undo(until)

    act(root, "blockedremoval", "apply", BlockedRemoval.objects.waiting().get())
    assert not account(kim).is_active


INS = {
    "deactivate": lambda w: w.user(op("replace", "active", True)),
    "delete": lambda w: w.idp.put(
        f"/Users/{w.kim}", {"userName": "kim@example.com", "active": True, "roles": ["admin"]}
    ),
    "end a role": lambda w: w.user(op("add", "roles", refs("admin"))),
    "remove": lambda w: w.group(w.team, op("add", "members", refs(w.kim))),
    "replace": lambda w: w.group(w.team, op("replace", "members", refs(w.kim, w.lee))),
    "disable": lambda w: w.idp.patch(w.membership, {"disabled": False}),
    "delete the group": lambda w: w.group(w.team, op("replace", "displayName", "Team")),
    "unnest": lambda w: w.group(w.outer, op("add", "members", refs(w.inner))),
}


def block(w, name):
    command("scim_provider", "set", "acme", "--disable")
    refused(OUTS[name][1](w), 403)
    command("scim_provider", "set", "acme", "--enable")
    return str(BlockedRemoval.objects.waiting().get())


@pytest.mark.parametrize("settled_by", ["in", "out"])
@pytest.mark.parametrize("name", INS)
def test_undo_brings_back_the_blocked_removal_that_a_change_had_settled(w, span, name, settled_by):
    blocked = block(w, name)
    with span():
        assert (INS[name] if settled_by == "in" else OUTS[name][1])(w).status_code < 300
    assert not BlockedRemoval.objects.waiting().exists()

    span.undo()

    assert str(BlockedRemoval.objects.waiting().get()) == blocked


@pytest.mark.parametrize("name", sorted(INS.keys() - {"delete the group"}))
def test_but_not_if_the_provider_has_said_in_again_since(w, span, name):
    block(w, name)
    with span():
        INS[name](w)
    INS[name](w)

    span.undo()

    assert not BlockedRemoval.objects.waiting().exists()


def test_words_are_pruned_once_no_event_is_older(w, span):
    OUTS["remove"][1](w)
    OUTS["remove"][1](w)
    command("scim_prune")
    assert LastWord.objects.count() == 1

    span.clock.shift(timedelta(days=400))
    command("scim_maintain")

    assert (LastWord.objects.count(), group_names(w.kim)) == (0, ["Inner", "Outer"])


RETURNS = {**INS, "delete": lambda w: setattr(w, "kim", w.idp.user("kim", externalId="1"))}


@pytest.mark.parametrize("name", sorted(INS.keys() - {"delete the group"}))
def test_undoing_an_out_and_an_in_leaves_a_blocked_removal_waiting(w, span, name):
    with span():
        OUTS[name][1](w)
        RETURNS[name](w)
        blocked = block(w, name)

    for _again in range(2):
        span.undo(timezone.now())

    assert (OUTS[name][0] in w.access(), str(BlockedRemoval.objects.waiting().get())) == (True, blocked)
