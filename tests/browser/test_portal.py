from playwright.sync_api import expect

ROLES = """
from example_project.people.models import Member
print([member.role for member in Member.objects.filter(organisation__slug="7")])
"""
DIRECTORY = "from scim_provisioning import tenants as t; t.ensure_directory('7', name='Fabrikam')"


def test_a_customer_connects_and_maps_a_role(site, server, customer):
    def roles():
        return site.manage("shell", "--verbosity", "0", "--command", ROLES)

    site.manage("shell", "--command", DIRECTORY)
    customer.goto(site.manage("scim_portal", "link", "fabrikam").splitlines()[-1])
    customer.get_by_role("button", name="Start set-up").click()
    customer.get_by_label("Microsoft Entra ID").focus()
    customer.keyboard.press("ArrowDown")
    customer.keyboard.press("Tab")
    customer.keyboard.press("Enter")
    expect(customer.get_by_role("heading", name="Set up: Okta")).to_be_visible()
    expect(customer.get_by_text("Waiting for the first request")).to_be_visible()
    customer.get_by_role("button", name="Copy Token", exact=True).click()
    token = customer.evaluate("navigator.clipboard.readText()")

    user = server.call(token, "POST", "/Users", {"userName": "pat@fabrikam.example"})[1]["id"]
    group = server.call(token, "POST", "/Groups", {"displayName": "IT", "members": [{"value": user}]})[1][
        "id"
    ]
    expect(customer.get_by_text("The first request has arrived")).to_be_visible()

    customer.get_by_role("link", name="Groups", exact=True).click()
    customer.get_by_role("link", name="Map to a role").click()
    customer.get_by_label("Administrator").check()
    customer.get_by_role("button", name="Preview").click()
    expect(customer.locator("#preview")).to_contain_text("pat@fabrikam.example")
    customer.get_by_role("button", name="Save mapping: Administrator").click()
    expect(customer.get_by_text("The role mapping was saved")).to_be_visible()
    assert roles() == "['admin']"

    removal = {"Operations": [{"op": "remove", "path": f'members[value eq "{user}"]'}]}
    assert server.call(token, "PATCH", f"/Groups/{group}", removal)[0] == 204
    assert roles() == "['member']"

    customer.set_viewport_size({"width": 360, "height": 700})
    for tab in ("Connection", "Users", "Groups", "Roles", "Activity"):
        customer.get_by_role("navigation", name="Portal sections").get_by_role("link", name=tab).click()
        expect(customer.get_by_role("heading", level=1)).to_contain_text(tab)
        assert customer.evaluate("document.documentElement.scrollWidth") <= 360
