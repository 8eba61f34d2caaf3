"""A customer switches from one identity provider to another."""

import uuid

import pytest

from example_project.people.models import Organisation
from scim_provisioning import tenants
from scim_provisioning.models import Event, IdentityProvider, TrialUser
from scim_provisioning.operations import jobs
from tests.members.support import customer, person, places
from tests.support import (
    Account,
    Idp,
    account,
    act,
    command,
    edit_account,
    group_row,
    identity,
    ok,
    op,
    queue,
    refs,
    refused,
)
from tests.tenants.support import members

from .support import Browser, begin_switch


@pytest.fixture(autouse=True)
def _no_drift(db):
    yield
    assert command("scim_verify").endswith("No drift.\n")


def sent(name, address=None, /, **more):
    address = address or f"{name}@acme.example"
    emails = [{"value": address, "primary": True}]
    return {"userName": f"{name}@acme.example", "emails": emails, "externalId": str(uuid.uuid4()), **more}


@pytest.fixture
def old(db):
    """Return a provider that has an owner and a member, and has deactivated one user and deleted another."""
    idp = customer("acme", removal_limit=50)
    idp.people = {name: idp.make("/Users", **sent(name)) for name in ("kim", "lee", "off", "gone")}
    tenants.map_group_name(idp.provider.directory, "Owners", "owner")
    idp.owners = idp.group("Owners", idp.people["kim"])
    ok(idp.deactivate(idp.people["off"])), ok(idp.delete(f"/Users/{idp.people['gone']}"), 204)
    return idp


@pytest.fixture
def browser(old):
    return Browser(old.provider.directory)


@pytest.fixture
def new(old, browser):
    return begin_switch(browser, old.provider)


def listed(browser, page, provider, show):
    response = browser.get(browser.url(page, provider.pk), {"show": show})
    return [str(row).partition("@")[0] for row in response.context["page"]]


def switch(browser, new):
    assert browser.submit("switch_finish", new.provider.pk).status_code == 302


def test_a_trial_changes_nothing_and_shows_who_matches(old, new, browser, root):
    before = (members("acme"), Account.objects.count())
    for body in (sent("KIM"), sent("kim"), sent("pat"), sent("off"), sent("gone.x", "gone@acme.example")):
        assert "until the switch" in refused(new.post("/Users", body), 409)
    ok(
        new.post(
            "/Bulk", {"Operations": [{"method": "POST", "path": "/Users", "data": sent(n)} for n in "ab"]}
        )
    )
    refused(new.delete(f"/Groups/{old.owners}"), 409)
    refused(new.patch(f"/Groups/{old.owners}", {"displayName": "Other"}), 409)

    assert ((members("acme"), Account.objects.count()), list(queue(root))) == (
        (before[0], before[1]),
        ["users"],
    )
    assert {
        each: listed(browser, "switch_review", new.provider, each)
        for each in ("matched", "new", "unsent", "leavers")
    } == {
        "matched": ["kim"],
        "new": ["a", "b", "pat"],
        "unsent": ["lee"],
        "leavers": ["gone.x", "off"],
    }
    ok(old.deactivate(old.people["kim"]))
    assert listed(browser, "switch_review", new.provider, "matched") == []
    assert new.provider.config.removal_limit == 50


def test_after_the_switch_everybody_has_what_they_had_and_the_new_one_decides(old, new, browser):
    Organisation.objects.update(seats=1)
    kim, before = old.people["kim"], members("acme")
    switch(browser, new)

    assert (members("acme"), old.get("/Users").status_code) == (before, 401)
    assert listed(browser, "switch_result", new.provider, "") == ["kim", "lee"]
    assert new.find("/Users", 'userName eq "kim@acme.example"') == [kim]
    ok(new.put(f"/Users/{kim}", sent("kim", active=True)))
    assert (members("acme"), listed(browser, "switch_result", new.provider, "")) == (before, ["lee"])
    assert "has not provisioned since the switch: 1" in browser.read("connection")

    browser.submit(
        "switch_result", new.provider.pk, chosen=[identity(each).pk for each in old.people.values()]
    )
    assert members("acme") == {"kim": "owner"}
    ok(new.change(f"/Groups/{old.owners}", op("remove", "members", refs(kim))), 204)
    assert (members("acme"), TrialUser.objects.count()) == ({"kim": "member"}, 0)
    assert "Identity providers" not in browser.read("connection")


def test_somebody_who_matches_by_address_gets_the_new_user_name_unless_they_have_left(old, new, browser):
    for name, address in (("kim.lund", "kim"), ("off.x", "off"), ("pat.x", "pat"), ("lee.x", "lee")):
        new.post("/Users", sent(name, f"{address}@acme.example"))
    pat = old.make("/Users", **sent("pat"))
    ok(old.patch(f"/Users/{old.people['lee']}", {"emails": [{"value": "other@acme.example"}]}))
    switch(browser, new)

    users = [*(old.people[each] for each in ("kim", "lee", "off")), pat]
    assert [identity(each).user_name.partition("@")[0] for each in users] == [
        "kim.lund",
        "lee",
        "off",
        "pat.x",
    ]
    assert account(old.people["kim"]).is_active


DOUBTS = {
    "matches the same user": [sent("kim.a", "kim@acme.example"), sent("kim.b", "kim@acme.example")],
    "a different existing user": [sent("kim", "lee@acme.example")],
    "name differs": [sent("intern", "kim@acme.example", name={"givenName": "Ida", "familyName": "Ek"})],
    "outside your": [sent("kim") | {"userName": "kim@other.example"}],
    "Another of your identity providers": [sent("sam")],
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubtful_match_stops_the_switch_until_the_lists_are_cleared(old, new, browser, doubt):
    ok(old.patch(f"/Users/{old.people['kim']}", {"name": {"givenName": "Kim", "familyName": "Lund"}}))
    Idp("second", directory="acme").make("/Users", **sent("sam"))
    for body in DOUBTS[doubt]:
        new.post("/Users", body)

    assert doubt in browser.read("switch_review", new.provider.pk, show="doubtful")
    assert listed(browser, "switch_review", new.provider, "matched") == []
    assert "an uncertain match" in browser.submit("switch_finish", new.provider.pk).text
    browser.submit("switch_clear", new.provider.pk)
    switch(browser, new)
    assert identity(old.people["kim"]).user_name == "kim@acme.example"


def test_members_and_nestings_that_the_new_one_never_sends_are_listed_and_can_be_ended(old, browser):
    kim, lee, pat = old.people["kim"], old.people["lee"], old.make("/Users", **sent("pat"))
    tenants.map_group_name(old.provider.directory, "Admins", "admin")
    admins = old.group("Admins", kim, lee, it := old.group("IT", pat))
    switch(browser, new := begin_switch(browser, old.provider))
    assert listed(browser, "switch_result", new.provider, "groups") == ["Admins", "IT", "Owners"]

    for group, member in ((admins, kim), (old.owners, kim), (it, pat)):
        ok(new.change(f"/Groups/{group}", op("add", "members", refs(member))), 204)
    page = browser.get(url := browser.url("switch_result", new.provider.pk) + "?show=groups")
    assert page.context["groups"] == [(group_row(admins), ["IT", "lee@acme.example"], 0)]

    browser.send(url, {"chosen": [group_row(each).pk for each in (admins, it)]})
    assert (members("acme"), new.members(admins), new.members(it)) == (
        {"kim": "owner", "lee": "member", "pat": "member"},
        [kim],
        [pat],
    )
    assert listed(browser, "switch_result", new.provider, "groups") == []


def test_a_member_keeps_their_place_and_their_other_one(old, new, browser):
    noor = person("noor@advisers.example", acme="admin", globex="owner")
    user = old.user(noor.email, externalId=str(uuid.uuid4()))
    switch(browser, new)
    ok(new.patch(f"/Users/{user}", {"externalId": str(uuid.uuid4()), "active": True}))

    assert places(noor) == {"acme": "admin", "globex": "owner"}


RETURNS = {
    "PATCH": ("off", lambda idp, user: idp.change(f"/Users/{user}", op("Replace", "active", "True"))),
    "PUT": ("off", lambda idp, user: idp.put(f"/Users/{user}", sent("off", active=True))),
    "create": ("gone", lambda idp, user: idp.post("/Users", sent("gone"))),
    "create by address": ("gone", lambda idp, user: idp.post("/Users", sent("g.one", "GONE@acme.example"))),
}


@pytest.mark.parametrize("way", RETURNS)
def test_the_new_one_brings_back_no_leaver_until_the_customer_allows_it(old, new, browser, way):
    name, bring_back = RETURNS[way]
    user, before = old.people[name], members("acme")
    switch(browser, new)

    assert "had removed this person" in refused(bring_back(new, user), 409)
    assert (members("acme"), listed(browser, "switch_result", new.provider, "leavers")) == (before, [name])
    browser.send(
        browser.url("switch_result", new.provider.pk) + "?show=leavers", {"chosen": identity(user).pk}
    )
    assert members("acme") == before
    assert (bring_back(new, user).status_code < 300, len(members("acme"))) == (True, 3)


def test_there_is_no_switch_while_a_removal_waits(old, new, browser):
    browser.submit("pause", old.provider.pk)
    removal = op("remove", "members", refs(old.people["kim"]))
    old.change(f"/Groups/{old.owners}", removal)
    assert "have not been carried out" in browser.submit("switch_finish", new.provider.pk).text

    browser.submit("resume", old.provider.pk)
    ok(old.change(f"/Groups/{old.owners}", removal), 204)
    switch(browser, new)


def test_a_put_without_active_leaves_a_leaver_one(old, new, browser):
    switch(browser, new)
    ok(new.put(f"/Users/{old.people['off']}", sent("off")))

    refused(new.patch(f"/Users/{old.people['off']}", {"active": True}), 409)


def test_a_leaver_whom_the_new_one_knows_to_have_left_can_be_hired_again(old, new, browser):
    switch(browser, new)
    ok(new.patch(f"/Users/{old.people['off']}", {"active": False}))
    ok(new.patch(f"/Users/{old.people['off']}", {"active": True}))

    assert "off" in members("acme")


@pytest.mark.parametrize("ending", ["Continue", "maintenance"])
def test_a_long_switch_goes_on_in_steps_and_loses_no_removal(old, new, browser, monkeypatch, ending):
    monkeypatch.setattr(jobs, "PAGE_SECONDS", 0)
    for _step in range(3):
        switch(browser, new)
    assert "Users moved to the new identity provider: 4" in browser.read("switch_review", new.provider.pk)
    assert "too late" in browser.submit("switch_cancel", new.provider.pk).text
    refused(new.deactivate(old.people["lee"]), 409)
    assert members("acme") == {"kim": "owner"}

    if ending == "maintenance":
        command("scim_maintain")
    while IdentityProvider.objects.exclude(replaces=None).exists():
        assert ending == "Continue"
        switch(browser, new)
    new.user("pat@acme.example")


def test_a_cancelled_switch_leaves_nothing_of_the_trial(old, new, browser):
    new.post("/Users", sent("pat"))
    assert "already in progress" in browser.submit("switch", old.provider.pk, kind="ping").text
    browser.submit("switch_cancel", new.provider.pk)

    assert (new.get("/Users").status_code, len(old.find("/Users"))) == (401, 3)
    assert (TrialUser.objects.count(), Event.objects.filter(label__startswith="pat").count()) == (0, 0)


def test_there_is_no_switch_to_a_provider_that_has_never_called(old, browser):
    browser.submit("switch", old.provider.pk, kind="okta")

    assert (
        "is not connected" in browser.submit("switch_finish", IdentityProvider.objects.latest("pk").pk).text
    )
    assert len(old.find("/Users")) == 3


@pytest.mark.parametrize("when", ["before", "during"])
@pytest.mark.parametrize("reason", ["staff account", "paused"])
def test_a_switch_is_no_way_around_the_site(old, browser, when, reason):
    new = begin_switch(browser, old.provider) if when == "during" else None
    if reason == "paused":
        tenants.update_provider(old.provider, enabled=False)
    else:
        edit_account(old.people["kim"], is_staff=True)

    page = ("switch_finish", new.provider.pk) if new else ("switch", old.provider.pk)
    assert "Contact support" in browser.submit(*page, kind="okta").text
    assert (old.provider.users.count(), IdentityProvider.objects.count()) == (4, 2 if new else 1)


def test_the_customer_cannot_deactivate_a_locked_user(old, new, browser, root):
    act(root, "provisioneduser", "lock", lee := identity(old.people["lee"]), reason="Audit")
    switch(browser, new)

    assert "has locked" in browser.submit("switch_result", new.provider.pk, chosen=lee.pk).text
    assert "lee" in members("acme")


def test_erasing_somebody_takes_them_out_of_a_trial(old, new, root):
    new.post("/Users", sent("gone"))
    act(root, "provisioneduser", "erase", identity(old.people["gone"]))

    assert (TrialUser.objects.count(), Event.objects.filter(label__startswith="gone").count()) == (0, 0)
