import pytest
from django.core import serializers

from example_project.people.models import Device, Profile
from scim_provisioning.models import Event, ProvisionedUser, UserEmail
from tests.support import (
    Account,
    account,
    act,
    admin_url,
    command,
    django_group,
    group_names,
    group_row,
    identity,
    local_account,
    ok,
    op,
    refused,
)


@pytest.fixture
def kim(idp):
    user = idp.user("kim", externalId="1")
    idp.group("Team", user)
    return user


def test_an_action_first_says_what_will_happen(root, idp, kim):
    idp.delete(f"/Users/{kim}")
    chosen = {"action": "restore", "_selected_action": [identity(kim).pk, identity(idp.user("live")).pk]}

    page = root.post(admin_url("provisioneduser_changelist"), chosen)

    assert "These users will get their account and their groups back" in page.text
    assert (page.context["rows"], page.context["left_out"]) == ([identity(kim)], 1)
    assert not identity(kim).live


def test_restore_brings_back_users_and_groups_unless_the_name_is_taken(root, idp, kim):
    lee, [team] = idp.user("lee", externalId="2"), idp.find("/Groups")
    for path in (f"/Users/{kim}", f"/Users/{lee}", f"/Groups/{team}"):
        idp.delete(path)
    idp.user("lee", externalId="3")

    said = act(root, "provisioneduser", "restore", identity(kim), identity(lee))
    act(root, "provisionedgroup", "restore", group_row(team))

    assert "done for 1 item" in said
    assert "lee@example.com: Not restored: another user or group now has the same name" in said
    assert (account(kim).is_active, group_names(kim), identity(lee).live) == (True, ["Team"], None)


def test_lock_and_deactivate_then_unlock(root, idp, kim):
    act(root, "provisioneduser", "lock_deactivate", identity(kim))
    assert identity(kim).locked_at is None  # It needs a reason.
    act(root, "provisioneduser", "lock_deactivate", identity(kim), reason="Stolen laptop")
    reactivate = op("replace", "active", True)

    refused(idp.change(f"/Users/{kim}", reactivate), 409, "mutability")
    assert (account(kim).is_active, idp.read(f"/Users/{kim}")["active"]) == (False, False)
    act(root, "provisioneduser", "unlock", identity(kim))
    ok(idp.change(f"/Users/{kim}", reactivate))

    assert account(kim).is_active
    assert not Event.objects.exclude(review=None).exists()


def test_collisions_are_linked_in_bulk(root, idp):
    local, group = local_account("kim", is_staff=True), django_group("Admins", "change_group")
    idp.post("/Users", {"userName": "kim@example.com", "title": "Chef"})
    idp.post("/Groups", {"displayName": "Admins"})

    assert "2 items" in act(root, "event", "link", *Event.objects.filter(review="collision"))

    [user], [team] = idp.find("/Users", "title eq chef"), idp.find("/Groups")
    assert (account(user), group_row(team).auth_group) == (local, group)


def test_linking_moves_the_grants_and_disables_the_account_left_behind(root, idp, kim):
    old, local, [team] = account(kim), local_account("k.oda"), idp.find("/Groups")

    act(root, "provisioneduser", "link", identity(kim), account="k.oda@example.com")
    act(root, "provisionedgroup", "link", group_row(team), auth_group=django_group("Local").pk)
    ok(idp.change(f"/Groups/{team}", op("replace", "displayName", "Renamed")), 204)

    old.refresh_from_db()
    assert (account(kim), account(kim).get_username(), group_names(kim)) == (
        local,
        "kim@example.com",
        ["Local"],
    )
    assert (old.is_active, old.groups.count(), command("scim_verify")) == (False, 0, "No drift.\n")


def test_move_and_mark_as_reviewed(root, idp, neighbour, kim):
    act(root, "provisioneduser", "move", identity(kim), provider=neighbour.provider.pk)
    ok(neighbour.delete(f"/Users/{kim}"), 204)

    act(root, "provisioneduser", "review", identity(kim))

    assert "Nothing waits for review" in root.get(admin_url("reviewqueue_changelist")).text


def test_erasing_leaves_no_personal_data_and_keeps_the_rows(root, idp):
    details = {
        "displayName": "Zoë Quist",
        "nickName": "Quisty",
        "externalId": "quist-7",
        "emails": "z.quist@example.org",
    }
    user = idp.user("quist", **details)
    idp.make("/Groups", displayName="Team", members=[{"value": user, "display": "Zoë Quist"}])
    idp.make("/Devices", serial="1", holder=user)
    idp.post("/Users", {"userName": "QUIST@example.com"})
    idp.change("/Users/quist-7", op("add", "title", "x"))
    idp.change(f"/Users/{user}", op("replace", "userName", "quist2@example.com"))
    idp.post("/Bulk", {"Operations": [{"method": "DELETE", "path": f"/Users/{user}"}]})
    bystander, kept = idp.user("bystander"), account(user)

    act(root, "provisioneduser", "erase", identity(user), identity(bystander))

    rows = [
        row for model in (ProvisionedUser, UserEmail, Account, Profile, Event) for row in model.objects.all()
    ]
    assert "quist" not in serializers.serialize("json", rows).lower()
    assert (account(user), account(user).is_active, Device.objects.get().holder) == (
        kept,
        False,
        identity(user),
    )
    assert (identity(bystander).user_name, Event.objects.filter(label="bystander@example.com").count()) == (
        "bystander@example.com",
        1,
    )
    assert account(idp.user("quist", **details)) != kept
