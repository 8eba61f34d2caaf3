"""`Adapter.access_changed` hears of every change of access, once, and of nothing else."""

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from example_project.people.models import Member
from scim_provisioning import tenants
from scim_provisioning.models import BlockedRemoval, ProvisionedUser, ReportedAccess
from tests.support import Idp, account, act, command, identity, local_account, ok, op, refs, refused, undone

from .support import Recorder, heard, map_group, members


def test_a_life_cycle(acme):
    kim = acme.user("kim")
    assert heard() == [("kim", "acme", "in", "member")]
    it, guests = acme.group("IT", kim), acme.group("Guests", kim)
    assert heard()[-1] == ("kim", "acme", "in", "member", "IT", "Guests")

    map_group(acme, guests, "guest")
    map_group(acme, it, "admin")
    assert heard() == [
        ("kim", "acme", "in", *roles, "IT", "Guests") for roles in (["guest"], ["admin", "guest"])
    ]
    assert members("acme") == {"kim": "admin"}

    ok(acme.deactivate(kim))
    assert (heard(), members("acme")) == ([("kim", "acme", "out", "admin", "guest", "IT", "Guests")], {})
    ok(acme.change(f"/Users/{kim}", op("replace", "active", True)))
    ok(acme.delete(f"/Groups/{it}"), 204)
    assert members("acme") == {"kim": "guest"}
    ok(acme.change(f"/Groups/{guests}", op("remove", "members")), 204)
    assert members("acme") == {"kim": "member"}
    heard()
    ok(acme.delete(f"/Users/{kim}"), 204)
    assert (heard(), members("acme")) == ([("kim", "acme", "gone")], {})
    assert command("scim_verify") == "No drift.\n"


def test_a_change_that_leaves_access_alone_is_not_reported(acme):
    kim = acme.user("kim", roles=refs("reader"))
    group = acme.group("IT", kim)
    heard()

    ok(acme.change(f"/Users/{kim}", op("replace", "title", "Cook"), op("add", "roles", refs("unmapped"))))
    ok(acme.change(f"/Groups/{group}", op("add", "members", refs(kim))), 204)

    assert heard() == []


def test_a_value_of_roles_maps_in_its_own_directory_only(acme, globex):
    kim, _lee = acme.user("kim", roles=refs("Boss")), globex.user("lee", roles=refs("boss"))

    tenants.map_role(acme.provider.directory, "BOSS", "admin")
    acme.user("ann", roles=refs('{"id": "1", "value": "boss"}'))

    assert (members("acme"), members("globex")) == ({"kim": "admin", "ann": "admin"}, {"lee": "member"})
    ok(acme.change(f"/Users/{kim}", op("remove", "roles")))
    assert members("acme") == {"kim": "member", "ann": "admin"}
    tenants.map_role(acme.provider.directory, "boss", None)
    assert members("acme") == {"kim": "member", "ann": "member"}


def test_roles_come_through_nested_groups_and_from_a_second_provider(acme):
    second = Idp("second", directory="acme")
    inner = acme.group("Inner", acme.user("kim"))
    outer = second.group("Outer", second.user("lee"))
    map_group(acme, outer, "admin")

    ok(acme.change(f"/Groups/{outer}", op("add", "members", refs(inner))), 204)
    assert members("acme") == {"kim": "admin", "lee": "admin"}
    assert "as a member of “Outer”, through the nested group “Inner”" in command(
        "scim_verify", "--explain", "kim@example.com"
    )

    ok(acme.change(f"/Groups/{outer}", op("remove", "members", refs(inner))), 204)
    assert members("acme") == {"kim": "member", "lee": "admin"}


@pytest.mark.parametrize("was_reported", [True, False])
def test_a_move_is_heard_in_both_directories(acme, globex, root, was_reported):
    kim = acme.user("kim")
    map_group(acme, acme.group("IT", kim), "admin")
    heard()
    if not was_reported:  # As in a site that has only just got the hook.
        ReportedAccess.objects.all().delete()

    act(root, "provisioneduser", "move", identity(kim), provider=globex.provider.pk)

    assert heard() == [("kim", "acme", "gone"), ("kim", "globex", "in", "member")]
    assert (members("acme"), members("globex")) == ({}, {"kim": "member"})


def test_a_link_takes_the_old_account_out_and_the_new_one_in(acme, root):
    kim, local = acme.user("kim"), local_account("local")
    old = account(kim)
    map_group(acme, acme.group("IT", kim), "admin")

    act(root, "provisioneduser", "link", identity(kim), account=local.get_username())

    assert account(kim) != old
    assert list(Member.objects.values_list("account", "role")) == [(local.pk, "admin")]


def test_restore_return_lock_and_undo_are_heard(acme, root):
    kim = acme.user("kim", externalId="1")
    map_group(acme, it := acme.group("IT", kim), "admin")
    with undone(acme):
        ok(acme.change(f"/Groups/{it}", op("remove", "members")), 204)
        acme.user("lee")
        assert members("acme") == {"kim": "member", "lee": "member"}
    assert members("acme") == {"kim": "admin"}

    ok(acme.delete(f"/Users/{kim}"), 204)
    act(root, "provisioneduser", "restore", identity(kim))
    assert members("acme") == {"kim": "admin"}
    ok(acme.delete(f"/Users/{kim}"), 204)
    kim = acme.user("kim", externalId="1")
    assert members("acme") == {"kim": "member"}
    act(root, "provisioneduser", "lock_deactivate", identity(kim), reason="Audit")
    assert members("acme") == {}
    assert command("scim_verify") == "No drift.\n"


def test_undoing_an_adoption_takes_the_account_out(acme):
    acme.options(adopt_local=True)
    local_account("kim")

    with undone(acme):
        acme.user("kim", emails=refs("kim@example.com"))
        assert members("acme") == {"kim": "member"}

    assert (members("acme"), ProvisionedUser.objects.count()) == ({}, 0)


def test_a_hold_and_its_release_are_heard(acme, root):
    kim = acme.user("kim")

    refused(
        acme.change(f"/Users/{kim}", op("replace", "active", False), op("add", "userName", "k@a.test")),
        400,
        "invalidValue",
    )
    assert members("acme") == {}

    act(root, "provisioneduser", "release", identity(kim))
    assert members("acme") == {"kim": "member"}


def test_a_refusal_by_the_hook_takes_the_whole_write_back(acme):
    Recorder.refuses = lambda state: state.account.get_username().startswith("lee")
    posts = [
        {"method": "POST", "path": "/Users", "data": {"userName": f"{n}@example.com"}} for n in ("kim", "lee")
    ]

    results = ok(acme.post("/Bulk", {"Operations": posts}))["Operations"]

    assert [each["status"] for each in results] == ["201", "403"]
    assert (members("acme"), ProvisionedUser.objects.count()) == ({"kim": "member"}, 1)


def test_a_hook_that_fails_keeps_no_leaver_in(acme):
    kim, lee = acme.user("kim"), acme.user("lee")
    group = acme.group("IT", lee)
    Recorder.refuses = lambda state: True

    refused(acme.deactivate(kim), 403)
    refused(acme.change(f"/Groups/{group}", op("remove", "members")), 403)

    assert (account(kim).is_active, BlockedRemoval.objects.get().user) == (False, identity(lee))
    with pytest.raises(CommandError, match="1 have drifted"):
        command("scim_verify")
    with pytest.raises(CommandError, match="could not be repaired"):
        command("scim_verify", "--repair")
    Recorder.refuses = None
    command("scim_verify", "--repair")
    assert members("acme") == {"lee": "member"}


def test_a_repair_replays_everybody(acme, configure):
    map_group(acme, acme.group("IT", acme.user("kim")), "admin")
    acme.user("lee")
    Member.objects.all().delete()

    assert "access of 2 users" in command("scim_verify", "--repair")
    assert members("acme") == {"kim": "admin", "lee": "member"}

    configure(ROLES=["member", "guest"], DEFAULT_ROLE="guest", PORTAL_ROLES=None)
    with pytest.raises(CommandError, match="2 have drifted"):
        command("scim_verify")
    command("scim_verify", "--repair")
    assert members("acme") == {"kim": "guest", "lee": "guest"}


def test_a_site_replays_one_directory(acme, globex):
    acme.user("kim")
    globex.user("lee")
    Member.objects.all().delete()

    tenants.replay_access(acme.provider.directory)
    assert (members("acme"), members("globex")) == ({"kim": "member"}, {})

    Recorder.refuses = lambda state: True
    with pytest.raises(ValidationError, match="The site says no"):
        tenants.replay_access(globex.provider.directory)
    assert members("globex") == {}


def test_it_is_called_in_batches_at_a_cost_that_follows_the_change(acme):
    crowd = acme.crowd(60)
    assert [len(call) for call in Recorder.calls] == [50, 10]  # As Bulk creates them.
    counts = []
    for name, size in (("small", 2), ("large", 59)):
        map_group(acme, group := acme.group(name, *crowd[:size]), "admin")
        with CaptureQueriesContext(connection) as queries:
            ok(acme.change(f"/Groups/{group}", op("add", "members", refs(crowd[-1]))), 204)
        counts.append(len(queries))
        assert len(Recorder.calls[-1]) == 1
    assert counts[0] == counts[1]


def test_the_guard_counts_members_who_lose_a_site_role(acme):
    crowd = acme.crowd(3)
    plain, it = acme.group("Plain", *crowd), acme.group("IT", *crowd)
    map_group(acme, it, "admin")
    acme.options(removal_limit=2)

    ok(acme.change(f"/Groups/{plain}", op("remove", "members")), 204)
    refused(acme.change(f"/Groups/{it}", op("remove", "members")), 429)

    assert set(members("acme").values()) == {"admin"}


def test_a_hook_that_fails_stops_neither_staff_nor_a_disconnection(acme, root):
    users = [acme.user(name) for name in ("kim", "lee", "ann")]
    Recorder.refuses = lambda state: state.account != account(users[2])

    act(root, "provisioneduser", "lock_deactivate", identity(users[0]), reason="Left")
    assert not account(users[0]).is_active
    tenants.disconnect_provider(acme.provider, users="deactivate")

    assert [account(each).is_active for each in users] == [False] * 3
    assert sorted(members("acme")) == ["kim", "lee"]
    with pytest.raises(CommandError, match="2 have drifted"):
        command("scim_verify")
