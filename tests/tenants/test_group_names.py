"""Roles that are mapped to a group's name."""

import pytest
from django.core.exceptions import ValidationError

from scim_provisioning import tenants
from scim_provisioning.models import Job, SiteRoleMapping
from scim_provisioning.operations import jobs, site_roles
from tests.portal.support import Browser
from tests.support import (
    act,
    admin_url,
    command,
    group_row,
    identity,
    last_event,
    ok,
    op,
    queue,
    refused,
    undone,
)

from .support import Recorder, map_group, members


@pytest.fixture(autouse=True)
def _no_drift(db):
    yield
    assert command("scim_verify").endswith("No drift.\n")


def map_name(idp, name, role):
    tenants.map_group_name(idp.provider.directory, name, role)


def rename(idp, group, name):
    ok(idp.change(f"/Groups/{group}", op("replace", "displayName", name)), 204)


def test_it_holds_before_the_group_is_pushed_and_after_it_is_pushed_again(acme, globex):
    map_name(acme, " équipe ", "admin")
    assert (last_event().label, last_event().after) == ("équipe", {"role": "admin"})
    kim = acme.user("kim")
    globex.group("Équipe", globex.user("pat"))

    first = acme.group("ÉQUIPE", kim)
    assert (members("acme"), members("globex")) == ({"kim": "admin"}, {"pat": "member"})
    ok(acme.delete(f"/Groups/{first}"), 204)
    assert members("acme") == {"kim": "member"}
    acme.group("Équipe", kim)
    assert members("acme") == {"kim": "admin"}
    map_name(acme, "ÉQUIPE", None)
    assert (members("acme"), SiteRoleMapping.objects.count()) == ({"kim": "member"}, 0)


def test_it_follows_a_rename_and_its_undo_also_through_a_nested_group(acme):
    outer = acme.group("Admins", acme.group("IT", acme.user("kim")))
    map_name(acme, "admins", "admin")
    map_name(acme, "visitors", "guest")
    assert members("acme") == {"kim": "admin"}

    with undone(acme):
        rename(acme, outer, "Other")
        assert members("acme") == {"kim": "member"}
        rename(acme, outer, "Visitors")
        assert members("acme") == {"kim": "guest"}
    assert members("acme") == {"kim": "admin"}


def test_a_mapping_to_one_group_stays_beside_it(acme):
    kim = acme.user("kim")
    map_group(acme, it := acme.group("IT", kim), "admin")
    map_name(acme, "IT", "guest")
    assert members("acme") == {"kim": "admin"}

    ok(acme.delete(f"/Groups/{it}"), 204)
    acme.group("IT", kim)
    assert members("acme") == {"kim": "guest"}


def test_a_name_is_not_a_value_of_roles(acme):
    acme.user("kim", roles=[{"value": "IT"}])
    acme.group("IT", acme.user("lee"))
    map_name(acme, "IT", "admin")
    tenants.map_role(acme.provider.directory, "IT", "guest")

    assert members("acme") == {"kim": "guest", "lee": "admin"}


def test_a_locked_user_gains_nothing_by_a_rename(acme, root):
    it = acme.group("IT", kim := acme.user("kim"))
    map_name(acme, "Admins", "admin")
    act(root, "provisioneduser", "lock", identity(kim), reason="Audit")
    rename(acme, it, "Admins")
    assert members("acme") == {"kim": "member"}

    act(root, "provisioneduser", "unlock", identity(kim))
    assert members("acme") == {"kim": "admin"}


def test_the_guard_counts_those_who_lose_it_with_their_group(acme):
    map_name(acme, "Admins", "admin")
    admins = acme.group("Admins", *acme.crowd(3))
    acme.options(removal_limit=2)

    refused(acme.delete(f"/Groups/{admins}"), 429)
    assert set(members("acme").values()) == {"admin"}


@pytest.mark.parametrize(
    ("name", "role"),
    [(" ", "admin"), (None, "admin"), ("a\0", "admin"), ("x" * 600, "admin"), ("IT", "king")],
)
def test_a_bad_name_or_role_is_refused(acme, name, role):
    with pytest.raises(ValidationError):
        map_name(acme, name, role)
    assert not SiteRoleMapping.objects.exists()


def test_staff_map_a_name_in_the_console(acme, root):
    acme.group("IT", acme.user("kim"))
    form = {"directory": acme.provider.directory_id, "group_name": "it", "role": "admin"}

    assert root.post(admin_url("siterolemapping_add"), form).status_code == 302
    assert members("acme") == {"kim": "admin"}
    assert (
        "has a mapping already"
        in root.post(admin_url("siterolemapping_add"), form | {"group_name": "IT"}).text
    )


def test_the_portal_shows_a_mapping_whose_group_has_gone_and_maps_its_name(acme):
    browser, kim = Browser(acme.provider.directory), acme.user("kim")
    map_group(acme, it := acme.group("IT", kim), "admin")
    ok(acme.delete(f"/Groups/{it}"), 204)
    acme.group("IT", kim)
    assert "Group deleted" in browser.read("roles")

    assert "kim@example.com" in browser.read("name_role", name="IT", role="admin")
    assert browser.submit("name_role", name="IT", role="admin").status_code == 302
    assert browser.submit("group_role", group_row(it).pk, role="").status_code == 302
    assert (members("acme"), "Group deleted" in browser.read("roles")) == ({"kim": "admin"}, False)
    assert "Administrator" in browser.read("groups")


def test_a_customer_cannot_change_a_name_that_the_site_has_mapped(acme):
    map_name(acme, "Owners", "owner")
    browser = Browser(acme.provider.directory)

    assert "manages this role mapping" in browser.submit("name_role", name="OWNERS", role="guest").text
    assert browser.submit("name_role", name="Others", role="owner").status_code == 200
    assert list(SiteRoleMapping.objects.values_list("group_name", "role")) == [("Owners", "owner")]


@pytest.fixture
def large_group(acme, monkeypatch):
    monkeypatch.setattr(site_roles, "_IN_ONE_TRANSACTION", 3)
    monkeypatch.setattr(site_roles, "BATCH", 2)
    acme.group("All", *acme.crowd(5))


def test_a_large_change_is_applied_in_steps_which_maintenance_finishes(acme, large_group, monkeypatch):
    monkeypatch.setattr(jobs, "PAGE_SECONDS", 0)
    browser = Browser(acme.provider.directory)
    browser.submit("name_role", name="All", role="admin")
    assert sorted(members("acme").values()) == ["admin"] * 2 + ["member"] * 3
    assert "still being applied" in browser.read("roles")

    command("scim_maintain")
    assert (set(members("acme").values()), Job.objects.count()) == ({"admin"}, 0)


def test_one_user_whom_the_site_refuses_stops_no_other_of_a_large_change(acme, large_group):
    Recorder.refuses = lambda state: state.account.get_username().startswith("user0002")
    with pytest.raises(ValidationError, match=r"user0002.*The site says no"):
        map_name(acme, "All", "admin")
    assert [name for name, role in members("acme").items() if role != "admin"] == ["user0002"]

    Recorder.refuses = None
    tenants.replay_access(acme.provider.directory)


@pytest.mark.parametrize("then", ["applied", "sent again", "taken back", "sent again and undone"])
def test_a_refused_rename_that_ends_a_role_waits_for_staff(acme, root, then):
    map_name(acme, "Admins", "admin")
    admins, other = acme.group("Admins", acme.user("kim")), acme.group("Other")
    tenants.update_provider(acme.provider, enabled=False)
    refused(acme.put(f"/Groups/{other}", {"displayName": "Another"}), 403)
    for name in ("Old", "Former"):
        refused(acme.change(f"/Groups/{admins}", op("replace", None, {"displayName": name})), 403)
    tenants.update_provider(acme.provider, enabled=True)
    [waiting] = queue(root)["removals"]
    assert (str(waiting)[:33], members("acme")) == ("Rename the group Admins to Former", {"kim": "admin"})

    if then == "applied":
        act(root, "blockedremoval", "apply", waiting)
    elif then == "sent again and undone":
        with undone(acme):
            rename(acme, admins, "Former")
    else:
        rename(acme, admins, "Former" if then == "sent again" else "Admins")
    role = "member" if then in ("applied", "sent again") else "admin"
    assert (members("acme"), "removals" in queue(root)) == ({"kim": role}, then == "sent again and undone")
