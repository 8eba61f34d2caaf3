"""No collision is a dead end: each waits in the queue, with an action that resolves it."""

import pytest
from django.contrib.auth.models import Group

from scim_provisioning.adapter import Adapter
from scim_provisioning.operations import locks, moves
from scim_provisioning.protocol.people import email_of
from tests.support import (
    STAFF,
    Account,
    Idp,
    account,
    act,
    command,
    django_group,
    group_names,
    group_row,
    identity,
    local_account,
    ok,
    queue,
    refs,
    refused,
    staff_client,
)

RENAME = {"userName": "oda@example.com"}


class LoginByEmail(Adapter):
    def get_login(self, user):
        return email_of(user.document)


def resolve(root, action):
    [event] = queue(root)["collisions"]
    said = act(root, "event", action, event)
    if "done for 1" in said:
        assert ("collisions" in queue(root), command("scim_verify").endswith("No drift.\n")) == (False, True)
    return said


@pytest.mark.parametrize("action", ["link", "free"])
def test_a_rename_onto_a_local_account(idp, root, action):
    user, local = idp.user("kim"), local_account("oda")
    own = account(user)
    idp.group("Team", user)
    for _retry in range(2):
        assert "review queue" in refused(idp.patch(f"/Users/{user}", RENAME), 409, "uniqueness")

    resolve(root, action)

    assert (account(user), account(user).get_username()) == (
        local if action == "link" else own,
        "oda@example.com",
    )
    assert (ok(idp.patch(f"/Users/{user}", RENAME))["userName"], group_names(user)) == (
        "oda@example.com",
        ["Team"],
    )


@pytest.mark.parametrize("action", ["link", "free"])
def test_a_rename_onto_a_local_group(idp, root, action):
    user, local = idp.user("kim"), django_group("Admins", "change_group")
    group = idp.group("Team", user)
    refused(idp.patch(f"/Groups/{group}", {"displayName": "Admins"}), 409, "uniqueness")

    resolve(root, action)

    assert (group_row(group).display_name, group_names(user)) == ("Admins", ["Admins"])
    assert (group_row(group).auth_group == local, account(user).has_perm("auth.change_group")) == (
        action == "link",
    ) * 2


def test_freeing_the_name_carries_out_a_create_with_its_members(idp, root):
    local_account("kim")
    idp.post("/Users", {"userName": "kim@example.com"})
    resolve(root, "free")
    [user], local = idp.find("/Users"), django_group("Admins")
    idp.post("/Groups", {"displayName": "Admins", "members": refs(user)})

    resolve(root, "free")

    assert (group_names(user), Group.objects.get(pk=local.pk).user_set.count()) == (["Admins"], 0)


SINCE = {
    "renamed": lambda idp, user: idp.patch(f"/Users/{user}", {"userName": "berg@example.com"}),
    "deleted": lambda idp, user: idp.delete(f"/Users/{user}"),
    "returned": lambda idp, user: (idp.delete(f"/Users/{user}"), idp.user("kim")),
    "moved": lambda idp, user: moves.move_user(STAFF, identity(user).pk, Idp("other").provider),
    "locked": lambda idp, user: locks.lock(STAFF, identity(user).pk, "suspect"),
}


@pytest.mark.parametrize("since", SINCE)
def test_a_rename_that_has_been_overtaken_leaves_the_local_account_alone(idp, root, since):
    user, local = idp.user("kim"), local_account("oda")
    idp.patch(f"/Users/{user}", RENAME)
    SINCE[since](idp, user)

    for action in ("link", "free"):
        assert ("is locked" if since == "locked" else "changed since") in resolve(root, action)

    assert Account.objects.get(pk=local.pk, scim_identity=None).get_username() == "oda@example.com"


def test_a_rename_is_carried_out_beside_a_later_change_of_something_else(idp, root):
    user = idp.user("kim", emails="kim@example.com")
    django_group("Admins")
    group = idp.group("Team")
    idp.patch(f"/Groups/{group}", {"displayName": "Admins"})
    ok(idp.patch(f"/Groups/{group}", {"members": refs(user)}), 204)

    resolve(root, "free")

    assert group_names(user) == ["Admins"]


@pytest.mark.parametrize("delete", [False, True])
def test_an_old_create_brings_no_leaver_back(idp, root, delete):
    idp.options(return_on_create=True)
    local_account("kim")
    refused(idp.post("/Users", {"userName": "kim@example.com", "externalId": "7"}), 409, "uniqueness")
    user = idp.user("berg", externalId="7")
    idp.delete(f"/Users/{user}") if delete else idp.deactivate(user)

    for action in ("link", "free"):
        assert "changed since" in resolve(root, action)

    assert (idp.find("/Users", "active eq true"), account(user).is_active) == ([], False)


def test_an_old_create_brings_no_deleted_group_back(idp, root):
    user = idp.user("kim")
    django_group("Admins", "change_group")
    idp.post("/Groups", {"displayName": "Admins", "externalId": "7", "members": refs(user)})
    idp.delete(f"/Groups/{idp.group('Renamed', user, externalId='7')}")

    assert "changed since" in resolve(root, "link")

    assert group_names(user) == []


def test_a_return_that_collided_waits_for_the_users_lock(idp, root):
    idp.options(return_on_create=True)
    row = identity(idp.user("kim", externalId="7", active=False))
    local_account("oda")
    refused(idp.post("/Users", {**RENAME, "externalId": "7"}), 409, "uniqueness")
    locks.lock(STAFF, row.pk, "suspect")
    assert "is locked" in resolve(root, "free")
    locks.unlock(STAFF, row.pk)
    refused(idp.post("/Users", {**RENAME, "externalId": "7"}), 409, "uniqueness")

    resolve(root, "free")

    assert [account(each).pk for each in idp.find("/Users", "active eq true")] == [row.account_id]


@pytest.fixture
def resting(idp, configure):
    """Create an inactive user who still has the login shared@example.com, and return their id."""
    configure(ADAPTER=f"{__name__}.LoginByEmail")
    return idp.user("old", emails="shared@example.com", active=False)


@pytest.mark.parametrize("rename", [False, True])
def test_an_inactive_users_login_goes_to_the_same_person(idp, root, resting, rename):
    kept = account(resting)
    if rename:
        refused(idp.patch(f"/Users/{idp.user('new')}", {"emails": "shared@example.com"}), 409, "uniqueness")
    else:
        refused(
            idp.post("/Users", {"userName": "new@example.com", "emails": "shared@example.com"}),
            409,
            "uniqueness",
        )

    resolve(root, "link")

    [new] = idp.find("/Users")
    assert (account(new), account(new).is_active, account(new).get_username()) == (
        kept,
        True,
        "shared@example.com",
    )
    refused(idp.delete(f"/Users/{resting}"), 404)


def test_or_is_freed_for_somebody_else_until_they_come_back(idp, root, resting):
    idp.post("/Users", {"userName": "new@example.com", "emails": "shared@example.com"})

    resolve(root, "free")

    [new] = idp.find("/Users", "active eq true")
    assert account(new) != account(resting)
    ok(idp.patch(f"/Users/{resting}", {"title": "Still resting"}))
    refused(idp.patch(f"/Users/{resting}", {"active": True}), 409, "uniqueness")
    assert "belongs to the active user" in resolve(root, "free")
    assert "move that user" in resolve(root, "link")
    ok(idp.patch(f"/Users/{resting}", {"active": True, "emails": "back@example.com"}))
    assert (account(resting).get_username(), account(resting).is_active) == ("back@example.com", True)


def test_only_a_superuser_frees_the_name_of_a_staff_account(idp):
    boss = local_account("boss", is_staff=True)
    clerk = staff_client("clerk", "view_event", "review_event", "link_provisioneduser")
    idp.post("/Users", {"userName": boss.email})

    assert "superuser" in resolve(clerk, "free")

    assert Account.objects.get(pk=boss.pk).get_username() == "boss@example.com"


@pytest.mark.parametrize("in_bulk", [False, True])
def test_a_create_with_a_local_accounts_email_succeeds_and_offers_the_link(idp, root, in_bulk):
    local = local_account("K.Oda")
    local_account("disabled", is_active=False)
    bodies = [
        {"userName": "kim@example.com", "emails": ["kim@example.com", "k.oda@EXAMPLE.com"]},
        {"userName": "lee@example.com", "emails": ["lee@example.com", "disabled@example.com"]},
    ]
    if in_bulk:
        idp.post(
            "/Bulk", {"Operations": [{"method": "POST", "path": "/Users", "data": each} for each in bodies]}
        )
    else:
        assert [idp.post("/Users", each).status_code for each in bodies] == [201, 201]
    [offer], [kim, _lee] = queue(root)["namesakes"], idp.find("/Users")

    act(root, "event", "link", offer)
    idp.deactivate(kim)

    assert (account(kim), account(kim).is_active, queue(root)) == (local, False, {})


def test_the_offer_still_ends_the_local_account_of_somebody_who_has_left(idp, root):
    local = local_account("oda")
    body = {"emails": ["kim@example.com", local.email]}
    idp.delete(f"/Users/{(kim := idp.user('kim', **body))}")

    act(root, "event", "link", *queue(root)["namesakes"])

    assert (account(kim), account(kim).is_active, idp.find("/Users")) == (local, False, [])
    assert command("scim_verify") == "No drift.\n"
    back = account(idp.user("kim", **body))
    assert (back, back.is_active, back.get_username()) == (local, True, "kim@example.com")


def test_a_repair_notices_accounts_that_were_saved_without_a_signal(idp, root):
    Account.objects.bulk_create(
        [Account(**{Account.USERNAME_FIELD: "oda@example.com", "email": "oda@example.com"})]
    )

    command("scim_verify", "--repair")
    idp.user("kim", emails=["kim@example.com", "oda@example.com"])

    assert "namesakes" in queue(root)
