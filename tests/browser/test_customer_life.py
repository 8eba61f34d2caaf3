"""Test a customer's whole life cycle in the example site, from connecting to deletion."""

import re

from playwright.sync_api import expect

from tests.support import op, refs

SIGN_UP = """
from example_project.people.models import Organisation
from scim_provisioning import tenants
Organisation.objects.create(slug="quokka", name="Quokka Ltd", seats=3)
directory = tenants.ensure_directory("quokka", name="Quokka Ltd", allowed_domains=["quokka.example"])
tenants.map_group_name(directory, "Quokka owners", "owner")
"""
ROLES = """
from example_project.people.models import Member
rows = Member.objects.filter(organisation__slug="quokka").order_by("account__username")
print(*(f"{row.account.username.partition('@')[0]}:{row.role}" for row in rows))
"""
TRACES = "from tests.support import traces; print(traces('quokka'))"


def person(name, **more):
    address = f"{name}@quokka.example"
    return {"userName": address, "emails": [{"value": address}], "name": {"familyName": "Quokka"}, **more}


def test_connect_map_sync_fill_the_seats_lose_an_owner_switch_and_leave(site, server, customer, page):
    def shell(code):
        return site.manage("shell", "--verbosity", "0", "--command", code)

    def click(name, role="link"):
        customer.get_by_role(role, name=name).first.click()

    def tab(name):
        customer.get_by_role("navigation", name="Portal sections").get_by_role("link", name=name).click()

    def connect(kind, button="Continue"):
        customer.get_by_label(kind).check()
        click(button, "button")
        token = customer.locator("#scim-secret").input_value()
        return lambda *request: server.call(token, *request)[:2]

    # Connect, and map a group that has yet to be pushed.
    shell(SIGN_UP)
    customer.goto(site.manage("scim_portal", "link", "quokka-ltd").splitlines()[-1])
    click("Start set-up", "button")
    okta = connect("Okta")
    click("Add alert email address")
    customer.get_by_label("Email address").fill("it@quokka.example")
    click("Save email address", "button")
    tab("Roles")
    click("Map a group name to a role")
    customer.get_by_label("Group name").fill("quokka admins")
    customer.get_by_label("Administrator").check()
    click("Preview", "button")
    click("Save mapping: Administrator", "button")
    expect(customer.get_by_role("row", name="quokka admins")).to_contain_text("No group has this name")

    # Sync, and reach the seat limit.
    ann, bo, _cy = (okta("POST", "/Users", person(name))[1]["id"] for name in ("ann", "bo", "cy"))
    for name, member in (("Quokka Owners", ann), ("Quokka Admins", bo)):
        assert okta("POST", "/Groups", {"displayName": name, "members": refs(member)})[0] == 201
    assert okta("POST", "/Users", person("di"))[0] == 403
    assert shell(ROLES) == "ann:owner bo:admin cy:member"
    tab("Connection")
    click("View seats and refused users")
    expect(customer.get_by_text("Seats in use: 3 of 3")).to_be_visible()
    expect(customer.get_by_role("cell", name="di@quokka.example")).to_be_visible()

    # Lose the owner, which frees a seat.
    assert okta("PATCH", f"/Users/{ann}", {"Operations": [op("replace", "active", False)]})[0] == 200
    assert okta("POST", "/Users", person("di"))[0] == 201
    mailed = site.manage("scim_maintain")
    assert re.search(r"Subject: .*Nobody has the role Owner.*\n.*\nTo: it@quokka.example", mailed)
    tab("Roles")
    expect(customer.get_by_text("Nobody has the role Owner")).to_be_visible()

    # Switch. The new provider lacks Cy, and still has Ann.
    tab("Connection")
    click("Switch identity provider")
    entra = connect("Microsoft Entra ID", "Create the new connection")
    assert [entra("POST", "/Users", person(name))[0] for name in ("ann", "bo", "di")] == [409] * 3
    click("Review user matches")
    for shown in (
        "Matched users (2)",
        "Existing users not sent by new provider (1)",
        "Previously removed users (1)",
    ):
        expect(customer.get_by_role("link", name=shown)).to_be_visible()
    click("Complete the provider switch")
    click("Complete the provider switch", "button")
    expect(customer.get_by_role("link", name="Users not provisioned since the switch (3)")).to_be_visible()
    assert (shell(ROLES), okta("GET", "/Users")[0]) == ("bo:admin cy:member di:member", 401)
    for name, status in (("ann", 409), ("bo", 200), ("di", 200)):
        [found] = entra("GET", f"/Users?filter=userName+eq+%22{name}@quokka.example%22")[1]["Resources"]
        assert entra("PATCH", f"/Users/{found['id']}", {"externalId": name, "active": True})[0] == status
    customer.reload()
    expect(customer.get_by_role("link", name="Previously removed users (1)")).to_be_visible()
    customer.get_by_label("cy@quokka.example").check()
    click("Deactivate selected users", "button")
    expect(
        customer.get_by_text("Your new identity provider has provisioned all active users")
    ).to_be_visible()
    assert shell(ROLES) == "bo:admin di:member"

    customer.set_viewport_size({"width": 360, "height": 700})
    for name in ("Roles", "Connection"):
        tab(name)
        customer.wait_for_load_state()
        assert customer.evaluate("document.documentElement.scrollWidth") <= 360

    # Leave.
    assert len(shell(TRACES).split()) > 8
    page.goto("/admin/scim_provisioning/directory/")
    page.get_by_role("link", name="quokka-ltd").click()
    page.get_by_role("link", name="Delete", exact=True).click()
    expect(page.locator("dt:text('Accounts that belong only to this customer') + dd")).to_have_text("4")
    page.get_by_label("Erase the accounts").check()
    page.get_by_label("type the directory's name").fill("Quokka Ltd")
    page.get_by_role("button", name="Delete the directory").click()
    expect(page.get_by_text("The directory was deleted")).to_be_visible()
    assert (shell(TRACES), entra("GET", "/Users")[0]) == ("[]", 401)
