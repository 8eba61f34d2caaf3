"""Links and imports by staff, and what the console and the portal show."""

import pytest
from django.contrib.auth.models import Group

from example_project.people.adapter import OrganisationAdapter
from scim_provisioning.models import ProvisionedUser
from tests.portal.support import Browser
from tests.support import account, act, admin_url, command, identity, ok, queue, refused, staff_client
from tests.tenants.support import join, map_group

from .support import person, places, stored

pytestmark = pytest.mark.usefixtures("no_drift")


def test_a_link_to_a_shared_account_makes_a_member_and_says_so_first(acme, root):
    theirs = person("kim@acme.example", globex="owner")
    before = stored(theirs)
    refused(acme.post("/Users", {"userName": theirs.email, "displayName": "K L"}), 409, "uniqueness")
    [event] = queue(root)["collisions"]
    assert "makes this user a member" in root.get(admin_url("event_act", "link"), {"ids": event.pk}).text

    act(root, "event", "link", event)

    assert (stored(theirs), places(theirs)) == (before, {"acme": "member", "globex": "owner"})


def test_a_second_account_is_given_up_for_the_members_own(acme, noor, root):
    second, before = account(user := acme.user("n.haddad@acme.example")), stored(noor)

    assert "linked as a member" in act(root, "provisioneduser", "link", identity(user), account=noor.email)

    second.refresh_from_db()
    assert (second.is_active, places(second)) == (False, {})
    assert (stored(noor), places(noor)) == (before, {"acme": "admin", "globex": "owner"})


def test_another_customers_inactive_user_keeps_their_account(acme, globex, root):
    ok(globex.deactivate(theirs := globex.user("kim@globex.example")))
    user = acme.user("kim@acme.example")

    act(root, "provisioneduser", "link", identity(user), account="kim@globex.example")

    assert (identity(user).kind, identity(theirs).live, account(theirs).is_active) == ("member", True, False)


def test_a_member_becomes_managed_once_the_table_allows_it(acme, root):
    kim = person("kim@acme.example", acme="guest", globex="guest")
    map_group(acme, team := acme.group("Team", user := acme.user(kim.email)), "owner")
    kim.memberships.filter(organisation__slug="globex").delete()

    act(root, "provisioneduser", "link", identity(user), account=kim.email)

    assert (account(user), places(kim)) == (kim, {"acme": "owner"})
    ok(acme.delete(f"/Groups/{team}"), 204)
    assert places(kim) == {"acme": "guest"}


def test_staff_cannot_make_themselves_a_member(acme):
    helper = staff_client("helper", "view_provisioneduser", "link_provisioneduser")
    join("globex", helper.account, "guest")
    user = acme.user("kim@acme.example")

    assert "your own membership" in act(
        helper, "provisioneduser", "link", identity(user), account=helper.account.email
    )

    assert places(helper.account) == {"globex": "guest"}


@pytest.mark.parametrize("by_command", [False, True])
def test_the_collisions_from_before_the_method_are_resolved_at_once(acme, root, monkeypatch, by_command):
    people = [
        person("kim@acme.example", acme="owner"),
        person("lee@acme.example", acme="admin", globex="guest"),
        person("stranger@acme.example"),
    ]
    with monkeypatch.context() as earlier:
        earlier.delattr(OrganisationAdapter, "get_tenant_roles")
        for each in people:
            refused(acme.post("/Users", {"userName": each.email}), 409, "uniqueness")

    if by_command:
        assert "Linked 2 users. 1 wait" in command("scim_provider", "link-known", "acme")
    else:
        act(root, "event", "link_known", queue(root)["collisions"][0])

    assert list(ProvisionedUser.objects.order_by("pk").values_list("kind", flat=True)) == [
        "managed",
        "member",
    ]
    assert [places(each).get("acme") for each in people] == ["owner", "admin", None]
    assert [event.label for event in queue(root)["collisions"]] == ["stranger@acme.example"]


def test_an_import_takes_only_the_customers_people_and_groups(acme, noor):
    kim, outsider = person("kim@acme.example", acme="owner"), person("lee@acme.example", globex="member")
    holders = {"Ours": [kim, noor], "Shared": [kim, outsider], "Theirs": [noor], "Empty": []}
    for name, accounts in holders.items():
        group = Group.objects.create(name=name)
        for each in accounts:
            each.groups.add(group)
    before = stored(noor)
    rehearsal = command("scim_import", "acme", "--dry-run")
    assert f"{noor.email!r} would be a member" in rehearsal
    assert all(text in rehearsal for text in ("Passed over 1 accounts", "Groups: 1 to link"))

    command("scim_import", "acme")

    assert {user.linked_account: user.kind for user in ProvisionedUser.objects.all()} == {
        kim: "managed",
        noor: "member",
    }
    [group] = acme.read("/Groups")["Resources"]
    assert (group["displayName"], len(group["members"])) == ("Ours", 2)
    assert (places(kim), places(noor)["acme"]) == ({"acme": "owner"}, "admin")
    ok(acme.delete(f"/Groups/{group['id']}"), 204)
    assert stored(noor) == before


def test_without_the_method_an_import_still_takes_no_group_that_others_hold(acme, without_tenants):
    kim, other = person("kim@acme.example"), person("lee@globex.example")
    kim.groups.add(Group.objects.create(name="Ours"), shared := Group.objects.create(name="Shared"))
    other.groups.add(shared)

    command("scim_import", "acme", "--domain", "acme.example")

    assert [group["displayName"] for group in acme.read("/Groups")["Resources"]] == ["Ours"]


def test_the_portal_says_what_will_happen_and_then_who_was_not_sent(acme, noor):
    kim = person("kim@acme.example", acme="owner")
    person("vik@mail.example", acme="member")
    person("rosa@globex.example", globex="member")
    portal = Browser(acme.provider.directory)

    page = portal.read("connection")
    for text in (
        "1 person will be a managed user",
        "2 people will be members",
        "another organisation too: 1",
        "domains: 1",
    ):
        assert text in page
    for each in (kim, noor):
        acme.user(each.email)

    assert "<strong>1</strong> person not provisioned" in portal.read("connection")
    listed = portal.read("not_sent")
    assert [name for name in ("kim@", "noor@", "vik@", "rosa@") if name in listed] == ["vik@"]


def test_the_lists_filter_by_kind(acme, noor, root):
    acme.user("kim@acme.example")
    acme.user(noor.email)
    portal = Browser(acme.provider.directory)

    for kind, name in (("managed", "kim@"), ("member", "noor@")):
        console = root.get(admin_url("provisioneduser_changelist"), {"kind__exact": kind}).text
        for page in (portal.read("users", kind=kind), console):
            assert [each for each in ("kim@", "noor@") if each in page] == [name]


def test_an_administrator_whom_no_provider_manages_finds_their_portal(acme):
    (browser := Browser()).force_login(person("olga@mail.example", acme="owner"))

    assert browser.get("/portal/").url == "/portal/for/acme/"
