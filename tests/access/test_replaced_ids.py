"""A user whose generated externalId is replaced may be somebody else, and waits for staff."""

import uuid

import pytest
from django.core import serializers

from scim_provisioning.models import BlockedRemoval, Event, Hold, ProvisionedUser
from tests.support import (
    account,
    act,
    command,
    edit_account,
    group_names,
    identity,
    local_account,
    ok,
    op,
    queue,
    refs,
    staff_client,
    undone,
)

OLD_ID, NEW_ID = "00u1abcdefghijklmnop", "00u2abcdefghijklmnop"
OLD, NEW = "plum-harbour-52", "quince-quay-81"
LEAVER = {"userName": "kim@example.com", "externalId": OLD_ID, "title": "Leaver", "password": OLD}
NEWCOMER = {"userName": "kim@example.com", "externalId": NEW_ID, "title": "Newcomer", "password": NEW}
NEWCOMER |= {"active": True, "emails": "kim.new@example.com"}


@pytest.fixture
def kim(idp):
    idp.options(sync_passwords=True)
    return idp.make("/Users", **LEAVER)


@pytest.fixture
def held(idp, kim):
    idp.deactivate(kim)
    ok(idp.put(f"/Users/{kim}", NEWCOMER))
    return kim


def decide(client, action, user):
    return act(client, "provisioneduser", action, identity(user))


def state(row):
    row.refresh_from_db()
    return row.is_active, row.email, row.check_password(OLD), row.check_password(NEW)


WAYS = {
    "PUT": lambda idp, kim: ok(idp.put(f"/Users/{kim}", NEWCOMER)),
    "PATCH": lambda idp, kim: ok(idp.patch(f"/Users/{kim}", NEWCOMER)),
    "Bulk": lambda idp, kim: idp.post(
        "/Bulk", {"Operations": [{"method": "PUT", "path": f"/Users/{kim}", "data": NEWCOMER}]}
    ),
    "POST": lambda idp, kim: [
        idp.options(on_duplicate="update"),
        ok(idp.post("/Users", {**NEWCOMER, "emails": []})),
    ],
    "by way of none": lambda idp, kim: [
        idp.change(f"/Users/{kim}", op("remove", "externalId")),
        ok(idp.put(f"/Users/{kim}", NEWCOMER)),
    ],
    "by way of a nickname": lambda idp, kim: [
        idp.patch(f"/Users/{kim}", {"externalId": "kim"}),
        ok(idp.put(f"/Users/{kim}", NEWCOMER)),
    ],
}


@pytest.mark.parametrize("left", ["deactivated", "held", "not"])
@pytest.mark.parametrize("way", WAYS)
def test_the_newcomer_gets_nothing_of_the_account(idp, root, kim, way, left):
    edit_account(kim, is_superuser=True)
    if left != "not":
        idp.patch(f"/Users/{kim}", {"active": False, **({"name": 5} if left == "held" else {})})

    WAYS[way](idp, kim)
    shown = idp.read(f"/Users/{kim}")
    WAYS["PATCH" if way == "PATCH" else "POST" if way == "POST" else "PUT"](idp, kim)

    assert (idp.read(f"/Users/{kim}"), shown["externalId"], shown["active"]) == (shown, NEW_ID, True)
    assert command("scim_verify", "--repair", "--overrule-staff").endswith("No drift.\n")
    assert state(account(kim)) == (False, "kim@example.com", True, False)
    assert queue(root) == {"doubts": [identity(kim)]}
    assert NEW not in serializers.serialize("json", [*Hold.objects.all(), *Event.objects.all()])


@pytest.mark.parametrize("action", ["same_person", "release"])
def test_the_same_person_keeps_the_account(idp, root, held, action):
    row = account(held)

    decide(root, action, held)

    assert (account(held), state(row)) == (row, (True, "kim.new@example.com", False, True))
    ok(idp.put(f"/Users/{held}", {**NEWCOMER, "title": "Chef"}))
    assert (queue(root), command("scim_verify")) == ({}, "No drift.\n")


def test_somebody_else_gets_a_new_account_and_only_their_own_groups(idp, root, kim):
    old_row, key = account(kim), identity(kim).pk
    edit_account(kim, is_superuser=True)
    _old, again = idp.group("Old", kim), idp.group("Again", kim)
    idp.deactivate(kim)
    ok(idp.put(f"/Users/{kim}", NEWCOMER))
    idp.group("New", kim)
    idp.change(f"/Groups/{again}", op("add", "members", refs(kim)))
    before = idp.read(f"/Users/{kim}", excludedAttributes="groups,meta.version,meta.lastModified")

    decide(root, "new_account", kim)

    assert idp.read(f"/Users/{kim}", excludedAttributes="groups,meta.version,meta.lastModified") == before
    assert (account(kim) != old_row, account(kim).is_superuser, group_names(kim)) == (
        True,
        False,
        ["Again", "New"],
    )
    assert state(account(kim)) == (True, "kim.new@example.com", False, True)
    assert (state(old_row)[0], list(old_row.groups.all())) == (False, [])
    assert (queue(root), command("scim_verify")) == ({}, "No drift.\n")
    earlier = ProvisionedUser.objects.get(pk=key)
    assert (earlier.account, earlier.live, earlier.document["title"]) == (old_row, None, "Leaver")


@pytest.mark.parametrize(("erased", "spared"), [("Leaver", "Newcomer"), ("Newcomer", "Leaver")])
def test_each_of_the_two_can_be_erased_alone(idp, root, held, erased, spared):
    decide(root, "new_account", held)
    ok(idp.delete(f"/Users/{held}"), 204)

    act(root, "provisioneduser", "erase", ProvisionedUser.objects.get(document__title=erased))

    stored = serializers.serialize("json", [*Event.objects.all(), *ProvisionedUser.objects.all()])
    assert (erased in stored, spared in stored) == (False, True)


@pytest.mark.parametrize("sent", [{}, {"roles": ["admin"]}])
def test_somebody_else_gets_only_their_own_roles(idp, root, kim, sent):
    idp.patch(f"/Users/{kim}", {"roles": ["admin"], "active": False})
    idp.patch(f"/Users/{kim}", {"externalId": NEW_ID, "active": True, **sent})

    decide(root, "new_account", kim)

    assert ("roles" in idp.read(f"/Users/{kim}")) == bool(sent)


@pytest.mark.parametrize("then", ["the old id", "same_person", "new_account"])
def test_the_leavers_blocked_removal_waits_until_it_is_known_who_is_meant(idp, root, kim, then):
    command("scim_provider", "set", "acme", "--disable")
    idp.delete(f"/Users/{kim}")
    command("scim_provider", "set", "acme", "--enable")
    ok(idp.put(f"/Users/{kim}", NEWCOMER))

    idp.patch(f"/Users/{kim}", {"externalId": OLD_ID}) if then == "the old id" else decide(root, then, kim)

    assert (account(kim).is_active, "removals" in queue(root)) == (True, then == "the old id")


@pytest.mark.parametrize(("ids", "old", "new"), [("uuid", "1", "kim"), ("external", "E-1", "E-2")])
def test_any_other_id_in_place_of_a_leavers_conclusive_one_is_enough(idp, ids, old, new):
    idp.options(ids=ids)
    idp.patch(f"/Users/{idp.user('kim', externalId=old, active=False)}", {"externalId": new, "active": True})

    assert not ProvisionedUser.objects.get().account.is_active


def test_a_second_replacement_is_judged_by_itself(idp, kim):
    for external_id in ("1", "2"):
        idp.patch(f"/Users/{kim}", {"externalId": external_id})

    assert "0 users keep" in command("scim_provider", "same-people", "acme")


def test_the_leaver_can_still_return_to_their_account(idp, root, held):
    row = account(held)
    decide(root, "new_account", held)

    assert account(idp.user("kim.old", externalId=OLD_ID)) == row


@pytest.mark.parametrize("how", ["paused", "faulty"])
def test_the_newcomers_own_removal_goes_with_them(idp, root, held, how):
    if how == "paused":
        command("scim_provider", "set", "acme", "--disable")
    idp.patch(f"/Users/{held}", {"active": False, "name": 5})

    decide(root, "new_account", held)

    waits = BlockedRemoval.objects.waiting().filter(user=identity(held)).exists()
    assert (account(held).is_active, waits) == (how == "paused", how == "paused")


def test_the_old_id_or_an_undo_ends_the_hold(idp, root, kim):
    with undone(idp):
        idp.put(f"/Users/{kim}", NEWCOMER)
    assert (state(account(kim)), queue(root)) == ((True, "kim@example.com", True, False), {})

    idp.put(f"/Users/{kim}", NEWCOMER)
    with undone(idp):
        idp.patch(f"/Users/{kim}", {"externalId": OLD_ID})
        assert state(account(kim)) == (True, "kim.new@example.com", True, False)
    assert (account(kim).is_active, set(queue(root))) == (False, {"doubts"})
    decide(root, "new_account", kim)
    assert account(kim).is_active


def test_an_undo_that_ends_the_hold_brings_the_account_in_line(idp, kim):
    idp.change(f"/Users/{kim}", op("remove", "externalId"))

    with undone(idp):
        idp.patch(f"/Users/{kim}", {"externalId": NEW_ID})
        idp.patch(f"/Users/{kim}", {"externalId": OLD_ID, "userName": "lee@example.com"})

    assert (account(kim).get_username(), command("scim_verify")) == ("kim@example.com", "No drift.\n")


def test_undoing_a_leavers_first_generated_id_holds_nobody(idp):
    lee = idp.user("lee", externalId="lee", active=False)

    with undone(idp):
        idp.patch(f"/Users/{lee}", {"externalId": "7"})

    assert not identity(lee).on_hold


def test_the_hold_outlasts_a_move_a_deletion_and_a_return(idp, neighbour, root, held):
    act(root, "provisioneduser", "move", identity(held), provider=neighbour.provider.pk)
    ok(neighbour.patch(f"/Users/{held}", {"externalId": "77", "active": True}))
    ok(neighbour.delete(f"/Users/{held}"), 204)

    again = neighbour.user("kim", externalId="77")

    assert (account(again).is_active, set(queue(root))) == (False, {"doubts"})


def test_a_move_an_import_a_first_id_and_another_spelling_are_no_replacement(idp, neighbour, root, kim):
    local_account("imported")
    command("scim_import", "acme", "--no-groups")
    [imported] = idp.find("/Users", 'userName eq "imported@example.com"')
    guid, nicknamed = str(uuid.uuid4()), idp.user("lee", externalId="lee")
    act(root, "provisioneduser", "move", identity(kim), provider=neighbour.provider.pk)

    ok(neighbour.patch(f"/Users/{kim}", {"externalId": NEW_ID}))
    ok(idp.patch(f"/Users/{imported}", {"externalId": "5"}))
    for external_id in ("lee.park", guid, "{" + guid.upper() + "}"):
        ok(idp.patch(f"/Users/{nicknamed}", {"externalId": external_id}))

    assert not Hold.objects.exists()


@pytest.mark.parametrize("where", ["console", "command"])
def test_one_decision_covers_a_provider_but_for_leavers_who_are_back(idp, stranger, root, held, where):
    users = [(each, each.user(f"user{n}", externalId=str(n))) for n, each in enumerate((idp, idp, stranger))]
    for number, (provider, user) in enumerate(users):
        ok(provider.patch(f"/Users/{user}", {"externalId": str(number + 100)}))

    if where == "console":
        decide(root, "same_people", users[0][1])
    else:
        assert "2 users keep their accounts. 1 wait" in command("scim_provider", "same-people", "acme")

    assert [account(user).is_active for _provider, user in users] == [True, True, False]
    assert not account(held).is_active


def test_only_a_superuser_hands_on_a_superusers_account(held):
    edit_account(held, is_superuser=True)
    clerk = staff_client("clerk", "view_provisioneduser", "release_provisioneduser")

    assert "Only a superuser" in decide(clerk, "same_person", held)
    assert not account(held).is_active


@pytest.mark.parametrize(
    ("emails", "inherits"),
    [
        ([{"value": "other@example.com", "primary": True}, {"value": "sales@example.com"}], False),
        ([{"value": "sales@example.com"}, {"value": "other@example.com"}], False),
        ([{"value": "sales@example.com", "primary": True}], False),
        ([{"value": "sales@example.com"}, {"value": "KIM.P@example.com", "primary": True}], True),
    ],
)
def test_with_a_nickname_only_the_primary_address_counts(idp, emails, inherits):
    own = [{"value": "sales@example.com"}, {"value": "kim.p@example.com", "primary": True}]
    first = idp.user("kpark", externalId="kim", emails=own)
    row = account(first)
    ok(idp.delete(f"/Users/{first}"), 204)

    assert (account(idp.user("klee", externalId="kim", emails=emails)) == row) == inherits
