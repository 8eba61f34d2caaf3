"""Roles that the site gave."""

import pytest

from example_project.people.adapter import OrganisationAdapter
from example_project.people.models import Member
from scim_provisioning import tenants
from scim_provisioning.models import ProvisionedUser
from tests.portal.support import Browser
from tests.support import account, act, command, group_row, identity, ok, op, refs, undone
from tests.tenants.support import join, map_group

from .support import person, places, stored

pytestmark = pytest.mark.usefixtures("no_drift")


@pytest.fixture(params=["kim@acme.example", "kim@mail.example"], ids=["managed", "member"])
def kim(request, db):
    person("olga@acme.example", acme="owner")  # Or no mapping could take the role from Kim.
    return person(request.param, acme="owner", password="hash")


def leave(idp, group, user):
    ok(idp.change(f"/Groups/{group}", op("remove", "members", refs(user))), 204)


def set_active(idp, user, active):
    ok(idp.change(f"/Users/{user}", op("replace", "active", active)))


def test_it_gives_way_to_a_mapping_and_comes_back(acme, kim):
    team = acme.group("Team", user := acme.user(kim.email))
    assert places(kim) == {"acme": "owner"}
    map_group(acme, team, "guest")
    assert places(kim) == {"acme": "guest"}

    leave(acme, team, user)

    assert places(kim) == {"acme": "owner"}


@pytest.mark.parametrize("role", ["admin", "guest", "billing"])
def test_one_given_after_the_link_survives_a_group_and_a_reactivation(acme, kim, role):
    user = acme.user(kim.email)
    join("acme", kim, role)
    assert command("scim_verify") == "No drift.\n"

    acme.group("Team", user)
    assert places(kim) == {"acme": role}
    set_active(acme, user, False)
    assert places(kim) == {}
    set_active(acme, user, True)

    assert places(kim) == {"acme": role}


def test_a_role_from_a_group_goes_with_the_group_whatever_came_between(acme):
    team = acme.group("Team", user := acme.user("lee@acme.example"))
    map_group(acme, team, "admin")
    set_active(acme, user, False)
    set_active(acme, user, True)
    command("scim_verify", "--repair")

    leave(acme, team, user)

    assert places(account(user)) == {"acme": "member"}


@pytest.mark.parametrize("known_before", [True, False])
def test_a_site_that_stores_a_lower_role_than_it_is_told_has_not_given_it(acme, monkeypatch, known_before):
    told = OrganisationAdapter.access_changed

    def without_owners(self, states):
        told(self, states)
        Member.objects.filter(role="owner").update(role="admin")

    monkeypatch.setattr(OrganisationAdapter, "access_changed", without_owners)
    with monkeypatch.context() as earlier:
        if not known_before:
            earlier.delattr(OrganisationAdapter, "get_tenant_roles")
        map_group(acme, team := acme.group("Team", user := acme.user("lee@acme.example")), "owner")

    leave(acme, team, user)

    assert places(account(user)) == {"acme": "member"}


def test_one_given_before_the_adapter_had_the_method_is_kept(acme, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.delattr(OrganisationAdapter, "get_tenant_roles")
        join("acme", account(user := acme.user("lee@acme.example")), "admin")

    acme.group("Team", user)

    assert places(account(user)) == {"acme": "admin"}


def test_one_that_the_site_took_away_stays_away(acme, kim):
    user = acme.user(kim.email)
    kim.memberships.all().delete()

    acme.group("Team", user)

    assert places(kim) == {"acme": "member"}


def test_one_that_the_site_took_away_does_not_come_back_with_a_reactivation(acme, kim):
    user = acme.user(kim.email)
    kim.memberships.all().delete()

    set_active(acme, user, False)
    set_active(acme, user, True)

    assert places(kim) == {"acme": "member"}


def test_a_site_that_hides_disabled_accounts_has_not_taken_it_away(acme, monkeypatch):
    listed = OrganisationAdapter.get_tenant_roles
    monkeypatch.setattr(
        OrganisationAdapter, "get_tenant_roles", lambda *given: listed(*given).filter(account__is_active=True)
    )
    join("acme", account(user := acme.user("lee@acme.example")), "owner")

    set_active(acme, user, False)
    set_active(acme, user, True)

    assert places(account(user)) == {"acme": "owner"}


def test_a_demotion_to_the_mapped_role_counts(acme, kim):
    map_group(acme, team := acme.group("Team", user := acme.user(kim.email)), "admin")
    join("acme", kim, "member")
    command("scim_verify", "--repair")
    join("acme", kim, "owner")
    ok(acme.patch(f"/Users/{user}", {"roles": ["unmapped"]}))
    join("acme", kim, "admin")

    leave(acme, team, user)

    assert places(kim) == {"acme": "admin"}


def test_a_rename_by_deactivation_and_create_keeps_it(acme):
    olga = person("olga@acme.example", acme="owner")
    set_active(acme, acme.user(olga.email, externalId="1"), False)

    acme.user("olga.lind@acme.example", externalId="1")

    assert places(olga) == {"acme": "owner"}


def test_a_locked_user_does_not_regain_it_but_the_site_may_promote_them(acme, kim, root):
    map_group(acme, team := acme.group("Team", user := acme.user(kim.email)), "guest")
    act(root, "provisioneduser", "lock", identity(user), reason="Audit")

    tenants.map_role(acme.provider.directory, group_row(team), None)
    assert places(kim) == {"acme": "guest"}
    join("acme", kim, "admin")
    command("scim_verify", "--repair")

    assert places(kim) == {"acme": "admin"}


def test_undoing_the_link_leaves_account_and_place_as_they_were(acme, kim):
    before, team = stored(kim), acme.group("Team")
    map_group(acme, team, "guest")

    with undone(acme):
        user = acme.user(kim.email.upper(), displayName="Other Name")
        ok(acme.change(f"/Groups/{team}", op("add", "members", refs(user))), 204)
        set_active(acme, user, False)

    assert (stored(kim), places(kim), ProvisionedUser.objects.count()) == (before, {"acme": "owner"}, 0)


@pytest.mark.parametrize(("active", "left"), [(True, {"acme": "owner"}), (False, {})])
def test_making_the_account_local_keeps_it_unless_they_had_left(acme, kim, root, active, left):
    user = acme.user(kim.email, active=active)

    act(root, "provisioneduser", "make_local", identity(user))

    assert (identity(user).linked_account, places(kim)) == (None, left)


def test_why_and_the_preview_of_a_mapping(acme, kim):
    team = acme.group("Team", user := acme.user(kim.email))
    join("acme", kim, "admin")
    portal = Browser(acme.provider.directory)

    assert "Role given on this site" in portal.read("user", identity(user).pk)
    assert "Administrator: role given on this site" in command("scim_verify", "--explain", kim.email)
    preview = portal.read("group_role", group_row(team).pk, role="member")
    assert all(text in preview for text in ("1 user will drop to", "Administrator → Member", kim.email))
