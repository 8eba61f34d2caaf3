"""Each removal in a refused request waits for staff."""

import pytest
from django.db import OperationalError

from scim_provisioning.models import BlockedRemoval, Event, ProvisionedUser
from scim_provisioning.operations import providers
from tests.portal.support import Browser
from tests.support import (
    STAFF,
    account,
    act,
    admin_url,
    command,
    group_row,
    identity,
    map_role,
    ok,
    op,
    queue,
    refs,
    refused,
)
from tests.tenants.support import tenant

BAD = op("replace", "no[such", 1)


@pytest.fixture
def kim(idp):
    map_role(provider=idp.provider, role="admin", grants_staff=True)
    return idp.user("kim", roles=refs("Admin", "viewer"))


def waiting():
    return sorted(map(str, BlockedRemoval.objects.waiting()))


def pause(idp):
    command("scim_provider", "set", idp.provider.slug, "--disable")


def test_a_paused_providers_removals_wait_once_each(idp, root, kim):
    idp.options(nested_groups=True)
    lee, max_ = idp.user("lee"), idp.user("max")
    inner, empty = idp.group("Inner"), idp.group("Empty")
    team = idp.group("Team", kim, lee, inner)
    membership = identity(lee).memberships.get().scim_id
    pause(idp)

    for _retry in range(2):
        for response in (
            idp.deactivate(lee),
            idp.delete(f"/Users/{lee}"),
            idp.post(
                "/Bulk",
                {"Operations": [{"method": "PATCH", "path": f"/Users/{max_}", "data": {"active": False}}]},
            ),
            idp.put(f"/Users/{kim}", {"userName": "kim@example.com", "roles": ["viewer"]}),
            idp.change(f"/Groups/{team}", op("remove", "members", refs(kim, inner))),
            idp.delete(f"/Memberships/{membership}"),
            idp.request("DELETE", f"/Groups/{empty}", headers={"If-Match": 'W/"0"'}),
        ):
            assert "disabled" in refused(response, 403)

    assert waiting() == [
        "Deactivate max@example.com",
        "Delete lee@example.com",
        "Delete the group Empty",
        "Remove kim@example.com from Team",
        "Remove lee@example.com from Team",
        "Remove the group Inner from Team",
        "Remove the role admin from kim@example.com",
    ]
    assert ProvisionedUser.objects.with_access().count() == 3
    assert Event.objects.filter(outcome="refused").count() == 1
    assert "7 blocked removals wait" in command("scim_provider", "set", "acme", "--enable")
    command("scim_provider", "removals", "acme", "--apply")
    assert (idp.find("/Users", "active eq true"), idp.find("/Groups"), idp.members(team)) == (
        [kim],
        [inner, team],
        [],
    )
    assert (account(kim).is_staff, identity(kim).document["roles"]) == (False, refs("viewer"))


def test_the_console_and_the_portal_say_how_many_wait(root):
    idp = tenant("acme")
    kim, browser = idp.user("kim"), Browser(idp.provider.directory)
    browser.submit("pause", idp.provider.pk)
    refused(idp.deactivate(kim), 403)

    page = root.get(admin_url("identityprovider_change", idp.provider.pk))
    sent = {
        field.name: field.value() for field in page.context["adminform"].form if field.value() is not None
    }
    saved = root.post(
        admin_url("identityprovider_change", idp.provider.pk), {**sent, "enabled": "on"}, follow=True
    )

    assert "1 blocked removal waits" in saved.text
    assert "1 removal of access" in browser.read("provider", idp.provider.pk)


def test_a_paused_provider_is_heard_only_with_a_credential_that_may_write(idp, stranger, kim):
    for each in (idp, stranger):
        pause(each)
    refused(stranger.deactivate(kim), 403)
    refused(idp.get(f"/Users/{kim}"), 403)
    refused(idp.request("PATCH", f"/Users/{kim}", b"{"), 403)
    idp.token = providers.issue_token(STAFF, idp.provider, read_only=True)[1]
    refused(idp.deactivate(kim), 403)

    assert waiting() == []


def test_staff_are_told_that_a_paused_provider_has_changed_its_mind(idp, root, kim):
    pause(idp)
    refused(idp.deactivate(kim), 403)
    refused(idp.patch(f"/Users/{kim}", {"active": True}), 403)

    assert "tried to reverse" in queue(root)["removals"][0].reason
    refused(idp.deactivate(kim), 403)
    assert "tried to reverse" not in queue(root)["removals"][0].reason


@pytest.mark.parametrize(
    "send",
    [
        lambda idp, path: idp.change(path, op("remove", 'roles[value eq "ADMIN"]'), BAD),
        lambda idp, path: idp.change(path, op("remove", "roles", [{"value": {}}, {"value": "admin"}]), BAD),
        lambda idp, path: idp.change(path, BAD, op("replace", "roles", refs("viewer"))),
        lambda idp, path: idp.change(path, op("remove", "roles"), op("add", "roles", refs("viewer")), BAD),
        lambda idp, path: idp.patch(path, {"roles": ["viewer"], "name": 5}),
        lambda idp, path: idp.put(path, {"userName": "", "roles": refs("viewer")}),
        lambda idp, path: idp.put(
            path, {"userName": "kim@example.com", "ROLES": [{"value": {"a": 1}}, "viewer"]}
        ),
    ],
)
def test_the_end_of_a_role_in_a_faulty_request_waits(idp, root, kim, send):
    assert send(idp, f"/Users/{kim}").status_code == 400

    assert waiting() == ["Remove the role admin from kim@example.com"]
    act(root, "blockedremoval", "apply", *queue(root)["removals"])
    assert (account(kim).is_staff, waiting()) == (False, [])


@pytest.mark.parametrize(
    ("then", "waits"),
    [
        (op("add", "roles", refs("admin")), False),
        (op("replace", "roles", refs("admin")), False),
        (op("remove", "roles"), False),
        (op("add", "roles", refs("other")), True),
        (op("replace", "active", True), True),
    ],
)
def test_only_the_providers_word_on_that_role_settles_it(idp, kim, then, waits):
    idp.change(f"/Users/{kim}", op("remove", "roles", refs("admin")), BAD)

    ok(idp.change(f"/Users/{kim}", then))

    assert bool(waiting()) == waits


def test_a_locked_users_role_and_a_reviewed_locks_removal_are_in_the_queue(idp, root, kim):
    act(root, "provisioneduser", "lock", identity(kim), reason="Audit")
    refused(idp.patch(f"/Users/{kim}", {"roles": ["viewer"]}), 409, "mutability")
    act(root, "provisioneduser", "review", identity(kim))
    pause(idp)
    refused(idp.deactivate(kim), 403)

    assert {each.kind for each in queue(root)["removals"]} == {"role", "deactivate"}


@pytest.mark.parametrize(
    "send",
    [
        lambda idp, path, kim, lee: idp.change(
            path, op("remove", "members", [{"value": None}, {"value": kim}])
        ),
        lambda idp, path, kim, lee: idp.change(path, op("remove", "members", refs("a\0", kim))),
        lambda idp, path, kim, lee: idp.change(path, op("replace", "members", [{}, {"value": lee}])),
        lambda idp, path, kim, lee: idp.put(path, {"displayName": "Team", "members": [[], {"value": lee}]}),
    ],
)
def test_a_faulty_entry_hides_no_other_members_removal(idp, kim, send):
    team = idp.group("Team", kim, lee := idp.user("lee"))

    refused(send(idp, f"/Groups/{team}", kim, lee), 400, "invalidValue")
    refused(idp.change(f"/Groups/{team}", op("remove", "members", [{"value": None}])), 400, "invalidValue")

    assert waiting() == ["Remove kim@example.com from Team"]


def test_a_membership_that_was_to_move_elsewhere_waits(idp, kim):
    idp.group("Team", kim)
    path = f"/Memberships/{idp.find('/Memberships')[0]}"

    refused(idp.patch(path, {"start": "never"}), 400, "invalidValue")
    assert waiting() == []
    refused(idp.patch(path, {"group": idp.group("Other"), "start": "never"}), 400, "invalidValue")
    assert waiting() == ["Remove kim@example.com from Team"]


def test_the_operations_that_a_bulk_request_left_untried_wait(idp, kim):
    operations = [
        {"method": "POST", "path": "/Users", "data": {}},
        {"method": "DELETE", "path": f"/Users/{kim}"},
    ]

    assert len(ok(idp.post("/Bulk", {"failOnErrors": 1, "Operations": operations}))["Operations"]) == 1

    assert (waiting(), account(kim).is_active) == (["Delete kim@example.com"], True)


def test_what_is_said_of_a_deleted_user_or_group_waits_once_it_is_restored(idp, root, kim):
    team = idp.group("Team", idp.user("lee"))
    for path in (f"/Users/{kim}", f"/Groups/{team}"):
        ok(idp.delete(path), 204)
    refused(idp.patch(f"/Users/{kim}", {"active": False, "roles": ["viewer"]}), 404)
    refused(idp.change(f"/Groups/{team}", op("remove", "members")), 404)
    assert waiting() == []

    act(root, "provisioneduser", "restore", identity(kim))
    act(root, "provisionedgroup", "restore", group_row(team))

    assert len(waiting()) == 3


def test_a_return_settles_them(idp, kim):
    ok(idp.delete(f"/Users/{kim}"), 204)
    refused(idp.patch(f"/Users/{kim}", {"active": False, "roles": []}), 404)

    idp.user("kim", roles=["admin"])

    assert not BlockedRemoval.objects.exists()


@pytest.mark.parametrize("failing", ["save", "lock"])
def test_a_removal_outlasts_a_failure_of_the_database(idp, kim, monkeypatch, failing):
    def time_out(*args, **kwargs):
        raise OperationalError("canceling statement due to statement timeout")

    def find(rows, *args, for_update=False):
        return time_out() if for_update else original(rows, *args)

    original = type(ProvisionedUser.objects.all()).find
    with monkeypatch.context() as patched:
        if failing == "save":
            patched.setattr(ProvisionedUser, "save", time_out)
        else:
            patched.setattr(type(ProvisionedUser.objects.all()), "find", find)
        refused(idp.deactivate(kim), 503)

    assert waiting() == ["Deactivate kim@example.com"]
    ok(idp.deactivate(kim))
    assert not BlockedRemoval.objects.exists()
