"""The last person with the highest role."""

import pytest
from django.core import mail
from django.core.exceptions import ValidationError

from example_project.people.models import Member
from scim_provisioning import tenants
from scim_provisioning.models import SiteRoleMapping
from tests.portal.support import Browser
from tests.support import account, act, admin_url, command, edit_account, identity, ok, op, refs
from tests.tenants.support import Recorder, join, map_group, members

from .support import person


@pytest.fixture(autouse=True)
def _alerts(configure):
    configure(ALERT_EMAILS=["ops@app.example"], SITE_URL="https://app.example")


@pytest.fixture
def kim(acme):
    """Create a user who is the only owner, through a group, and return their id."""
    tenants.map_group_name(acme.provider.directory, "Owners", "owner")
    acme.owners = acme.group("Owners", user := acme.user("kim@acme.example"))
    acme.user("lee@acme.example")
    return user


def alerted():
    mail.outbox.clear()
    command("scim_maintain"), command("scim_maintain")
    return [each.to[0] for each in mail.outbox if "Nobody has the role Owner" in each.subject]


LOSSES = {
    "deactivation": lambda idp, user: idp.deactivate(user),
    "deletion": lambda idp, user: idp.delete(f"/Users/{user}"),
    "hold": lambda idp, user: idp.patch(f"/Users/{user}", {"active": False, "name": 5}),
    "leaving": lambda idp, user: idp.change(f"/Groups/{idp.owners}", op("remove", "members", refs(user))),
    "group's deletion": lambda idp, user: idp.delete(f"/Groups/{idp.owners}"),
    "group's rename": lambda idp, user: idp.patch(f"/Groups/{idp.owners}", {"displayName": "Former"}),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_the_last_owner_still_goes_and_both_sides_are_told_once(acme, kim, noor, loss):
    browser = Browser(acme.provider.directory)
    browser.submit("alerts", contact="it@acme.example")
    assert alerted() == []
    LOSSES[loss](acme, kim)

    assert "owner" not in members("acme").values()
    assert alerted() == ["ops@app.example", "it@acme.example"]
    assert "Nobody has the role Owner" in browser.get(mail.outbox[-1].body.split()[-1]).text
    join("acme", noor, "owner")
    assert "Nobody has the role Owner" not in browser.read("roles")


def test_it_needs_no_list_of_the_sites_roles(acme, kim, without_tenants):
    ok(
        acme.change(
            f"/Groups/{acme.owners}", op("add", "members", refs(pat := acme.user("pat@acme.example")))
        ),
        204,
    )
    ok(acme.deactivate(kim))
    assert alerted() == []
    ok(acme.deactivate(pat))
    assert alerted() == ["ops@app.example"]


@pytest.mark.parametrize("other", ["mapped", "promoted by the site", "never sent"])
@pytest.mark.parametrize("is_enabled", [True, False])
def test_another_owner_counts_if_they_can_log_in(acme, kim, other, is_enabled):
    pat = person("pat@acme.example", acme="owner" if other == "never sent" else "guest")
    if other == "mapped":
        ok(acme.change(f"/Groups/{acme.owners}", op("add", "members", refs(acme.user(pat.email)))), 204)
    elif other == "promoted by the site":
        acme.user(pat.email), join("acme", pat, "owner")
    type(pat).objects.filter(pk=pat.pk).update(is_active=is_enabled)
    ok(acme.deactivate(kim))

    assert len(alerted()) == (not is_enabled)


@pytest.mark.parametrize("loss", ["sent as inactive", "deactivated", "mapped lower", "moved"])
def test_an_owner_whom_the_site_made_is_missed_too(acme, globex, root, loss):
    person("olga@acme.example", acme="owner")
    olga = acme.user("olga@acme.example", active=loss != "sent as inactive")
    if loss == "deactivated":
        acme.deactivate(olga)
    elif loss == "mapped lower":
        tenants.map_group_name(acme.provider.directory, "Staff", "member")
        acme.group("Staff", olga)
    elif loss == "moved":
        act(root, "provisioneduser", "move", identity(olga), provider=globex.provider.pk)

    assert alerted() == ["ops@app.example"]


def test_an_owner_on_whose_removal_the_adapter_fails_is_missed(acme, kim, configure, monkeypatch):
    configure(ADAPTER="tests.tenants.support.Recorder")
    monkeypatch.setattr(Recorder, "refuses", lambda state: not state.may_log_in)
    assert acme.deactivate(kim).status_code == 403

    assert alerted() == ["ops@app.example"]


def test_nobody_is_told_where_there_was_no_owner_or_is_one_again(acme, kim, globex):
    ok(globex.deactivate(globex.user("pat@globex.example")))
    ok(acme.delete(f"/Groups/{acme.owners}"), 204)
    acme.group("Owners", kim)

    assert alerted() == []


@pytest.mark.parametrize("role", [None, "admin"])
def test_a_change_of_mapping_that_leaves_no_owner_is_refused(acme, kim, role):
    directory = acme.provider.directory
    with pytest.raises(ValidationError, match="nobody with the role Owner"):
        tenants.map_group_name(directory, "owners", role)
    assert (members("acme")["kim"], SiteRoleMapping.objects.get().role) == ("owner", "owner")

    person("olga@acme.example", acme="owner")
    tenants.map_group_name(directory, "owners", role)
    assert (members("acme")["kim"], alerted()) == (role or "member", [])


def test_a_mapping_may_change_where_the_owner_keeps_the_role_or_there_was_none(acme, kim, globex):
    map_group(acme, acme.owners, "owner")
    tenants.map_group_name(acme.provider.directory, "Owners", None)
    map_group(globex, empty := globex.group("Owners"), "owner")
    map_group(globex, empty, None)
    edit_account(kim, is_active=False)
    map_group(acme, acme.owners, None)

    assert not SiteRoleMapping.objects.exists()


def test_the_portal_refuses_to_map_the_sites_only_owner_lower(acme):
    olga = acme.user(person("olga@acme.example", acme="owner").email)
    acme.group("Staff", olga)
    browser = Browser(acme.provider.directory)

    assert "nobody with the role Owner" in browser.read("name_role", name="Staff", role="member")
    assert "nobody with the role Owner" in browser.submit("name_role", name="Staff", role="member").text
    assert (Member.objects.get(account=account(olga)).role, SiteRoleMapping.objects.count()) == ("owner", 0)


def test_the_console_refuses_too_and_says_why(acme, kim, root):
    key = SiteRoleMapping.objects.get().pk
    chosen = {"action": "delete_selected", "_selected_action": key, "post": "yes"}
    for url, form in (
        (admin_url("siterolemapping_change", key), {"role": "guest"}),
        (admin_url("siterolemapping_delete", key), {"post": "yes"}),
        (admin_url("siterolemapping_changelist"), chosen),
    ):
        assert "nobody with the role Owner" in root.post(url, form, follow=True).text
    assert (members("acme")["kim"], SiteRoleMapping.objects.get().role) == ("owner", "owner")


def test_a_customer_is_told_when_another_disables_the_account_of_its_last_owner(acme, globex):
    join("globex", account(kim := acme.user("kim@acme.example")), "owner")
    Browser(globex.provider.directory).submit("alerts", contact="it@globex.example")
    ok(acme.deactivate(kim))

    assert alerted() == ["ops@app.example", "it@globex.example"]
    assert "acme" not in str(mail.outbox[-1].message()).lower()
