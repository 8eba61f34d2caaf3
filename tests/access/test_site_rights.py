"""The site's own idea of an administrator, and of rights by hand, counts wherever Django's does."""

import pytest
from django.contrib.auth.models import Group

from example_project.people.adapter import OrganisationAdapter
from scim_provisioning.models import Credential, ProvisionedUser
from tests.members.support import customer, person
from tests.portal.support import Browser
from tests.support import (
    account,
    act,
    admin_url,
    command,
    edit_account,
    identity,
    local_account,
    ok,
    queue,
    refused,
    staff_client,
)

#: Stand in for the site's own tables.
administrators, entitled = set(), set()


class SiteAdapter(OrganisationAdapter):
    def is_privileged(self, account):
        return super().is_privileged(account) or account.pk in administrators

    def has_own_rights(self, account):
        return account.pk in entitled or account.groups.exclude(name="Everybody").exists()


class NobodyIsPrivileged(OrganisationAdapter):
    def is_privileged(self, account):
        return False


@pytest.fixture(autouse=True)
def _adapter(configure):
    configure(ADAPTER=f"{__name__}.SiteAdapter")
    yield
    administrators.clear()
    entitled.clear()


def create(idp, name):
    return idp.post("/Users", {"userName": f"{name}@example.com", "emails": f"{name}@example.com"})


def test_an_administrator_is_not_adopted_and_only_a_superuser_links_them(idp, root):
    idp.options(adopt_local=True)
    boss, clerk = local_account("boss"), local_account("clerk")
    administrators.add(boss.pk)

    assert account(ok(create(idp, "clerk"), 201)["id"]) == clerk
    refused(create(idp, "boss"), 409, "uniqueness")

    [event] = queue(root)["collisions"]
    helper = staff_client(
        "helper", "view_event", "review_event", "view_provisioneduser", "link_provisioneduser"
    )
    assert "Only a superuser" in act(helper, "event", "link", event)
    assert not ProvisionedUser.objects.filter(account=boss).exists()
    act(root, "event", "link", event)
    assert ProvisionedUser.objects.filter(account=boss).exists()


def test_a_superuser_is_privileged_whatever_the_site_says(idp, configure):
    configure(ADAPTER=f"{__name__}.NobodyIsPrivileged")
    idp.options(adopt_local=True)
    local_account("boss", is_superuser=True)

    refused(create(idp, "boss"), 409, "uniqueness")


def test_an_import_leaves_an_administrator_out(idp):
    administrators.add(local_account("boss").pk)
    clerk = local_account("clerk")

    command("scim_import", idp.provider.slug)

    assert [user.account for user in ProvisionedUser.objects.all()] == [clerk]


def test_an_administrator_in_a_customers_organisation_is_only_a_member(db):
    acme = customer("acme")
    administrators.add(person("boss@acme.example", acme="admin").pk)

    assert identity(acme.user("boss@acme.example")).kind == "member"


@pytest.mark.parametrize("is_staff", [False, True])
def test_a_change_to_an_administrators_address_waits(idp, root, is_staff):
    boss = idp.user("boss")
    edit_account(boss, is_staff=is_staff)
    administrators.add(account(boss).pk)

    ok(idp.patch(f"/Users/{boss}", {"emails": "eve@example.com"}))

    assert account(boss).email == "boss@example.com"
    assert "administrator rights" in command("scim_verify", "--explain", "boss@example.com")
    act(root, "pendingchange", "approve", *queue(root)["changes"])
    assert account(boss).email == "eve@example.com"


def test_a_change_to_mere_staff_does_not_wait(idp):
    edit_account(kim := idp.user("kim"), is_staff=True)

    ok(idp.patch(f"/Users/{kim}", {"emails": "new@example.com"}))

    assert account(kim).email == "new@example.com"


@pytest.mark.parametrize("table", [administrators, entitled], ids=["administrator", "rights"])
def test_they_return_on_hold_and_only_a_superuser_releases_them(idp, root, table):
    table.add(account(kim := idp.user("kim")).pk)
    ok(idp.delete(f"/Users/{kim}"), 204)
    kim = idp.user("kim")
    helper = staff_client("helper", "view_provisioneduser", "release_provisioneduser")

    assert "superuser" in act(helper, "provisioneduser", "release", identity(kim))
    assert (identity(kim).on_hold, account(kim).is_active) == (True, False)
    act(root, "provisioneduser", "release", identity(kim))
    assert account(kim).is_active


def test_a_group_that_everybody_has_holds_no_return(idp):
    account(kim := idp.user("kim")).groups.add(Group.objects.create(name="Everybody"))
    ok(idp.delete(f"/Users/{kim}"), 204)

    assert account(idp.user("kim")).is_active


@pytest.mark.parametrize("table", [administrators, entitled], ids=["administrator", "rights"])
def test_staff_get_no_token_that_reaches_them(idp, table):
    helper = staff_client("helper", "view_identityprovider", "change_identityprovider", "add_credential")
    url, key = admin_url("identityprovider_token", idp.provider.pk), account(idp.user("kim")).pk
    helper.post(url, {"days": 30})
    table.add(key)

    helper.post(url, {"days": 30})

    assert Credential.objects.count() == 2


def test_a_customer_gets_no_token_that_reaches_an_administrator(db):
    acme = customer("acme")
    browser, key = Browser(acme.provider.directory), account(acme.user("kim@acme.example")).pk
    browser.submit("token", acme.provider.pk)
    administrators.add(key)

    browser.submit("token", acme.provider.pk)

    assert Credential.objects.count() == 2
