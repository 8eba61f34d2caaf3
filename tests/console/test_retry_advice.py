"""Test that whoever causes or ends a run of refusals is told that Okta does not retry by itself."""

import pytest

from tests.portal.support import Browser
from tests.support import act, admin_url, command, identity, ok, refused
from tests.tenants.support import tenant

ADVICE = "under Dashboard, Tasks"


@pytest.fixture
def okta(db):
    return tenant("acme", kind="okta")


@pytest.mark.parametrize("page", ["change", "undo", "token", "allow"])
def test_the_consoles_pages_of_a_provider(okta, root, page):
    assert ADVICE in root.get(admin_url(f"identityprovider_{page}", okta.provider.pk)).text


@pytest.mark.parametrize("action", ["lock", "lock_deactivate", "unlock"])
def test_the_confirmations_of_a_lock(okta, root, action):
    user = identity(okta.user("kim"))
    if action == "unlock":
        act(root, "provisioneduser", "lock", user, reason="Audit")

    assert ADVICE in root.get(admin_url("provisioneduser_act", action), {"ids": user.pk}).text


def test_the_portal_around_a_pause_and_a_token(okta):
    customer, pk = Browser(okta.provider.directory), okta.provider.pk
    assert ADVICE not in customer.get(customer.url("activity")).text
    for page in ("pause", "resume", "token"):
        assert ADVICE in customer.get(customer.url(page, pk)).text

    customer.submit("pause", pk)
    refused(okta.post("/Users", {"userName": "kim@example.com"}), 403)

    assert ADVICE in customer.get(customer.url("activity")).text
    assert ADVICE in customer.get(customer.submit("resume", pk).url).text
    ok(okta.get("/Users"))


def test_the_command_around_a_pause_and_a_token(okta):
    slug = okta.provider.slug
    assert ADVICE in command("scim_provider", "set", slug, "--disable")
    assert ADVICE in command("scim_provider", "set", slug, "--enable")
    assert ADVICE not in command("scim_provider", "set", slug, "--option", "rate_limit=50")

    printed = command("scim_provider", "token", slug)

    assert ADVICE in printed
    ok(okta.get("/Users", headers={"Authorization": f"Bearer {printed.splitlines()[-1]}"}))
