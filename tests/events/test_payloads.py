"""Which events each path stores, and what they contain."""

import json
import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from scim_provisioning import tenants
from scim_provisioning.deliveries import deliver
from scim_provisioning.models import Delivery
from scim_provisioning.outbox.subscribers import TYPES
from tests.members.support import customer, person
from tests.servers import ROOT
from tests.support import (
    ENTERPRISE,
    account,
    act,
    command,
    identity,
    local_account,
    ok,
    op,
    refs,
    refused,
    undone,
)
from tests.tenants.support import tenant

from .mirror import believed, stored
from .receiver import SECRET


def queued():
    return [json.loads(body) for body in Delivery.objects.order_by("pk").values_list("body", flat=True)]


def shape(value):
    return {key: shape(item) for key, item in value.items()} if isinstance(value, dict) else type(value)


def test_a_deactivation_is_as_the_manual_shows(db, receiver):
    acme = tenant("acme")
    acme.options(sync_passwords=True)
    kim = acme.user("kim", password="a-long-secret-phrase")
    ok(acme.deactivate(kim))

    assert command("scim_deliver") == "Delivered 3. 0 failed.\n"

    assert receiver.types() == ["user.created", "user.deactivated", "user.updated"]
    assert receiver.taken[1]["data"] == {
        "source": "api",
        "directory": {"slug": "acme", "key": "acme"},
        "provider": {"slug": "acme"},
        "user": {
            "id": kim,
            "account": str(account(kim).pk),
            "user_name": "kim@example.com",
            "may_log_in": False,
            "attributes": {"userName": "kim@example.com", "active": False},
        },
        "changes": {"active": {"old": True, "new": False}},
    }
    shown = re.search(r"```json\n(.*?)```", (ROOT / "docs/events.md").read_text(), re.S)[1]
    assert shape(json.loads(shown)) == shape(receiver.taken[1])
    assert "secret-phrase" not in str(receiver.taken)
    assert not Delivery.objects.exists()


def test_every_type_is_stored_on_some_path_and_tells_the_whole_story(idp, stranger, root, receiver):
    kim, lee, ann = idp.crowd(3)
    group = idp.group("Team", kim, lee)
    ok(idp.change(f"/Groups/{group}", op("replace", "displayName", "Crew")), 204)
    idp.make("/Memberships", user=ann, group=group)
    refused(
        idp.change(f"/Users/{kim}", op("replace", "active", False), op("add", "unknown", 1)),
        400,
        "invalidPath",
    )
    act(root, "provisioneduser", "release", identity(kim))
    with undone(idp):
        ok(idp.deactivate(kim))
        ok(idp.delete(f"/Users/{lee}"), 204)
        ok(idp.delete(f"/Groups/{group}"), 204)
    act(root, "provisioneduser", "link", identity(kim), account=local_account("local").get_username())
    act(root, "provisioneduser", "move", identity(lee), provider=stranger.provider.pk)
    tenants.disconnect_provider(stranger.provider, users="keep")
    idp.options(removal_limit=1)
    refused(idp.delete(f"/Users/{ann}"), 429)
    command("scim_provider", "removals", "acme", "--apply")
    assert believed(queued()) == stored()

    act(root, "provisioneduser", "erase", identity(ann))

    assert {event["type"] for event in queued()} == set(TYPES.values())
    assert {event["data"]["source"] for event in queued()} == {"api", "staff", "undo", "site", "command"}
    [moved] = [event["data"] for event in queued() if event["type"] == "user.moved"]
    assert (moved["directory"]["slug"], moved["changes"]["directory"]) == (
        "globex",
        {"old": "default", "new": "globex"},
    )
    manual = (ROOT / "docs/events.md").read_text()
    assert [name for name in TYPES.values() if f"`{name}`" not in manual] == []


def test_nothing_is_stored_of_a_refusal_or_a_repeat(idp, receiver):
    kim = idp.user("kim")
    group = idp.group("Team", kim)
    django_name = idp.group("Other")
    deliver()

    refused(
        idp.change(
            f"/Groups/{django_name}", op("add", "members", refs(kim)), op("replace", "displayName", "Team")
        ),
        409,
        "uniqueness",
    )
    refused(idp.post("/Users", {"userName": "kim@example.com"}), 409, "uniqueness")
    ok(idp.change(f"/Groups/{group}", op("add", "members", refs(kim))), 204)

    assert queued() == []


def test_a_subscriber_chooses_its_types_and_all_share_an_events_id(idp, receiver, configure):
    webhook = {"url": receiver.url, "secret": SECRET}
    configure(SUBSCRIBERS={"a": webhook | {"events": ["user.deleted", "group.members_*"]}, "b": webhook})
    idp.delete(f"/Users/{idp.user('kim')}")
    idp.group("Team", idp.user("lee"))

    rows = Delivery.objects.order_by("pk")
    assert [row.type for row in rows.filter(subscriber="a")] == ["user.deleted", "group.members_added"]
    assert (rows.count(), len({row.message_id for row in rows})) == (7, 5)


def test_a_new_account_for_one_that_was_deleted_is_a_link(idp, receiver):
    account(kim := idp.user("kim")).delete()

    ok(idp.change(f"/Users/{kim}", op("add", "title", "Cook")))

    assert queued()[-1]["data"]["changes"] == {"account": {"old": None, "new": str(account(kim).pk)}}


def test_an_erasure_reaches_the_events_of_an_adoption_that_was_undone(idp, root, receiver):
    local_account("kim")
    idp.options(adopt_local=True)
    with undone(idp):
        idp.user("kim", emails=refs("kim@example.com"))
    ok(idp.delete(f"/Users/{(kim := idp.user('kim', emails=refs('kim@example.com')))}"), 204)

    act(root, "provisioneduser", "erase", identity(kim))

    assert (len(queued()), "kim@" in str(queued())) == (5, False)


@pytest.mark.parametrize("size", [3, 40])
def test_a_subscriber_costs_a_fixed_number_of_queries(idp, configure, size):
    def counts(prefix):
        found, users = [], idp.crowd(size, prefix)
        group = f"/Groups/{idp.group(prefix)}"
        for write in (
            lambda: idp.user(f"{prefix}-one"),
            lambda: idp.deactivate(users[0]),
            lambda: idp.change(group, op("add", "members", refs(*users))),
        ):
            with CaptureQueriesContext(connection) as queries:
                write()
            found.append(len(queries))
        return found

    without = counts("a")
    configure(SUBSCRIBERS={"crm": {"function": print}})

    added = [1, 1, 3]
    assert [more - fewer for more, fewer in zip(counts("b"), without, strict=True)] == added


@pytest.mark.parametrize("ids", ["uuid", "external"])
def test_an_erasure_reaches_what_has_not_been_delivered(idp, root, receiver, ids):
    idp.options(ids=ids)
    kim = idp.user(
        "kimberly", externalId="kimberly-1", displayName="Kimberly Vance", emails=refs("kimberly@a.test")
    )
    lee = idp.user("lee", externalId="2")
    ok(
        idp.change(
            f"/Users/{lee}", op("add", f"{ENTERPRISE}:manager", {"value": kim, "displayName": "Kimberly"})
        )
    )
    idp.group("Team", kim, lee)
    ok(idp.change(f"/Users/{kim}", op("replace", "displayName", "Kimberly Moss")))
    ok(idp.delete(f"/Users/{kim}"), 204)
    Delivery.objects.update(last_error="KeyError: kimberly")
    user = idp.provider.users.get(live=None)

    act(root, "provisioneduser", "erase", user)
    assert not Delivery.objects.filter(resource=f"ProvisionedUser:{user.pk}", last_error__gt="").exists()
    deliver()

    assert "kimberly" not in str(receiver.taken).lower()
    assert "lee@example.com" in str(receiver.taken)
    theirs = [
        each["type"]
        for each in receiver.taken
        if each["data"].get("user", {}).get("account") == str(user.account_id)
    ]
    assert theirs == ["user.created", "user.updated", "user.deleted", "user.erased"]


def test_a_member_and_a_guest_are_marked_as_such(db, receiver):
    acme, noor = customer("acme", invite_guests=True), person("noor@mail.example", acme="admin")

    acme.group("Team", acme.user(noor.email), acme.user("juno@mail.example"))

    member, guest = (each["data"]["user"] for each in queued() if each["type"] == "user.created")
    assert (member["kind"], member["account"], member["may_log_in"]) == ("member", str(noor.pk), True)
    assert (guest["kind"], guest["account"], guest["may_log_in"]) == ("invited", None, False)
    assert [each["account"] for each in queued()[-1]["data"]["users"]] == [str(noor.pk), None]
