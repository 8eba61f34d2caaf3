from django.test import Client
from organizations.models import Organization

from tests.portal.support import Browser, secret_in
from tests.support import Idp, account, command, group_row, local_account, ok, op

from .guide import block


def test_a_customer_connects_as_the_tutorial_says(db):
    exec(block("myapp/onboarding.py"), onboarding := {})
    acme, browser = Organization.objects.create(name="Acme", slug="acme"), Browser()
    globex = Organization.objects.create(name="Globex", slug="globex")
    olga, noor = local_account("olga", email="olga@acme.example"), local_account("noor")
    for organization, person in ((acme, olga), (acme, noor), (globex, noor)):
        organization.organization_users.create(user=person, is_admin=person == olga)

    url = onboarding["setup_url"](acme, ["acme.example"])
    assert url.startswith("https://app.example/setup/")
    assert browser.open(url).status_code == 302
    browser.slug = "acme"
    assert "1 person will be a managed user" in (page := browser.read("choose"))
    assert "1 person will be a member" in page
    token = secret_in(browser.submit("choose", kind="entra"))
    idp = Idp("acme")
    idp.token = token

    assert account(idp.user("olga@acme.example")) == olga
    consultant = idp.user("noor")
    assert dict(acme.organization_users.values_list("user", "is_admin")) == {olga.pk: True, noor.pk: False}

    admins = idp.group("Admins", kim := idp.user("kim@acme.example"))
    member = acme.organization_users.get(user=account(kim))
    assert (member.user, member.is_admin, member.teams.count()) == (account(kim), False, 1)

    browser.submit("group_role", group_row(admins).pk, role="admin")
    assert acme.organization_users.get(user=account(kim)).is_admin
    (hers := Client()).force_login(account(kim))
    assert hers.get(browser.url("users")).status_code == 200

    ok(idp.change(f"/Users/{kim}", op("replace", "active", False)))
    assert (account(kim).is_active, acme.organization_users.count()) == (False, 2)

    ok(idp.deactivate(consultant))
    noor.refresh_from_db()
    assert (noor.is_active, list(noor.organizations_organization.all())) == (True, [globex])
    command("scim_verify")
