"""The event access.changed."""

import pytest

from scim_provisioning import tenants
from scim_provisioning.deliveries import deliver
from scim_provisioning.models import Delivery
from tests.members.support import customer, person
from tests.support import Idp, account, act, command, identity, ok, op, refs, undone
from tests.tenants.support import Recorder, map_group, tenant

from .mirror import last_access

EVENTS = []


@pytest.fixture(autouse=True)
def _subscribed(db, configure):
    configure(SUBSCRIBERS={"mirror": {"function": EVENTS.append, "events": ["access.changed"]}})
    EVENTS.clear()


def told():
    """Deliver the waiting events, and return a summary of each state delivered since the last call."""
    deliver()
    states = [(event["data"]["directory"]["slug"], event["data"]["access"]) for event in EVENTS]
    EVENTS.clear()
    return [
        (
            slug,
            "in" if state["may_log_in"] else "out" if state["is_member"] else "gone",
            *state["roles"],
            *(group["display_name"] for group in state["groups"]),
        )
        for slug, state in states
    ]


def test_it_carries_the_whole_access():
    acme = tenant("acme")
    kim = acme.user("kim")
    map_group(acme, it := acme.group("IT", kim), "admin")
    deliver()

    assert EVENTS[-1]["data"] == {
        "directory": {"slug": "acme", "key": "acme"},
        "access": {
            "account": str(account(kim).pk),
            "is_member": True,
            "is_managed": True,
            "may_log_in": True,
            "roles": ["admin"],
            "role": "admin",
            "groups": [{"id": it, "display_name": "IT"}],
        },
    }


def test_each_change_of_access_is_sent_in_order_and_no_other():
    acme = tenant("acme")
    kim = acme.user("kim")
    it = acme.group("IT", kim)
    ok(acme.change(f"/Users/{kim}", op("add", "title", "Buyer")))
    ok(acme.change(f"/Groups/{it}", op("replace", "displayName", "Tech")), 204)
    ok(acme.deactivate(kim))
    ok(acme.delete(f"/Users/{kim}"), 204)

    assert told() == [
        ("acme", "in", "member"),
        ("acme", "in", "member", "IT"),
        ("acme", "in", "member", "Tech"),
        ("acme", "out", "member", "Tech"),
        ("acme", "gone"),
    ]


@pytest.mark.parametrize(
    ("entry", "is_sent"),
    [
        ({}, False),
        ({"events": ["*"]}, False),
        ({"events": ["user.nothing"]}, False),
        ({"events": ["access.*"]}, True),
        ({"events": ["*", "access.changed"]}, True),
        ({"events": ["user.nothing", "access.changed"]}, True),
    ],
)
def test_it_goes_only_to_those_who_name_it(configure, entry, is_sent):
    configure(SUBSCRIBERS={"other": {"function": EVENTS.append, **entry}})
    tenant("acme").user("kim")

    assert Delivery.objects.filter(type="access.changed").exists() == is_sent


def test_it_needs_no_adapter(configure):
    configure(ADAPTER="scim_provisioning.adapter.Adapter")
    idp = Idp("own")
    ok(idp.deactivate(idp.user("kim")))

    assert told() == [("default", "in", "member"), ("default", "out", "member")]
    assert command("scim_verify") == "No drift.\n"


def test_a_replay_sends_it_again():
    acme = tenant("acme")
    acme.user("kim"), acme.user("lee", active=False), tenant("globex").user("pat")
    told()
    tenants.replay_access(acme.provider.directory)

    assert told() == [("acme", "in", "member"), ("acme", "out", "member")]


def test_a_leaver_on_whom_the_adapter_fails_is_sent_and_so_is_their_return(configure, monkeypatch):
    configure(ADAPTER="tests.tenants.support.Recorder")
    acme = tenant("acme")
    kim = acme.user("kim")
    told()
    monkeypatch.setattr(Recorder, "refuses", lambda state: not state.may_log_in)

    assert acme.deactivate(kim).status_code == 403
    assert told() == [("acme", "out", "member")]
    ok(acme.change(f"/Users/{kim}", op("replace", "active", True)))
    assert told() == [("acme", "in", "member")]


def test_a_move_and_a_link_say_who_has_gone(root):
    acme, globex = tenant("acme"), tenant("globex")
    kim = acme.user("kim")
    old, new = account(kim), person("kim@mail.example")
    act(root, "provisioneduser", "move", identity(kim), provider=globex.provider.pk)
    act(root, "provisioneduser", "link", identity(kim), account=new.get_username())
    deliver()

    assert {key: state["is_member"] for key, state in last_access(EVENTS).items()} == {
        ("acme", str(old.pk)): False,
        ("globex", str(old.pk)): False,
        ("globex", str(new.pk)): True,
    }


def test_an_account_that_the_site_deletes_has_gone_from_each_directory():
    noor = person("noor@advisers.example", acme="admin", globex="guest")
    for key in ("acme", "globex"):
        customer(key).user(noor.email)
    assert told() == [("acme", "in", "admin"), ("globex", "in", "guest")]
    noor.delete()

    assert told() == [("acme", "gone"), ("globex", "gone")]


def test_an_undo_is_sent_and_an_erasure_keeps_what_waits(root):
    acme = tenant("acme")
    kim, it = acme.user("kim"), acme.group("IT")
    with undone(acme):
        ok(acme.change(f"/Groups/{it}", op("add", "members", refs(kim))), 204)
    ok(acme.delete(f"/Users/{kim}"), 204)
    assert "done" in act(root, "provisioneduser", "erase", identity(kim))
    Delivery.objects.update(due_at=identity(kim).created_at)

    assert [each[1:] for each in told()] == [
        ("in", "member"),
        ("in", "member", "IT"),
        ("in", "member"),
        ("gone",),
    ]
