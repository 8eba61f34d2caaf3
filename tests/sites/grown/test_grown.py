"""In each stand-in for a grown product, the doctor names the faults, and its own lines mend them."""

import re
from textwrap import dedent

import pytest

from tests.support import command

FAULTS = {
    "login_wall": ["middleware:product.middleware.LoginWall"],
    "catch_all": ["route:product.views.front_end", "view:product.views.ProfileView"],
    "email_login": [
        "field:auth.User.email",
        "backend:product.backends.AddressBackend.authenticate",
        "backend:product.backends.AddressBackend.get_user",
    ],
    "own_tokens": [
        "field:product.User.is_administrator",
        "credential:product.ApiToken",
        "credential:product.CalendarToken",
    ],
    "default_group": ["reactivation:product.models.User.reactivate", "return:hold"],
}
#: With the doctor's lines in place, a provider and the site's staff both work on groups.
GROUP_LIFE = """
from django.contrib.auth.models import Group as DjangoGroup
from django.test import override_settings
from product.models import Group
from tests.support import Idp, account, identity, ok, op, refs, refused
override_settings(ALLOWED_HOSTS=["testserver"]).enable()
idp, own = Idp("acme"), Group.objects.create(name="Admins")
kim = idp.user("kim")
def show():
    print(sorted(each.name for each in account(kim).groups.all()))
admins, _audit, _sales = idp.group("Admins", kim), idp.group("Audit"), idp.group("Sales", kim)
show()
Group.objects.filter(name="Admins (SCIM 1)").update(name="Operators")
account(kim).groups.add(Group.objects.get(name="Audit (SCIM 2)"))
account(kim).groups.remove(Group.objects.get(name="Sales (SCIM 3)"))
ok(idp.change(f"/Groups/{admins}", op("remove", "members", refs(kim))), 204)
show()
ok(idp.delete(f"/Users/{kim}"), 204)
print(identity(idp.user("kim")).on_hold, DjangoGroup.objects.count())
print(refused(idp.post("/Users", {"userName": "kim vance"}), 400, "invalidValue"))
"""


def test_the_stock_site_is_clean(db):
    assert command("scim_doctor").endswith(
        "deactivate the user, delete and re-create the user. Nothing was kept.\n\nNo fault found.\n"
    )


@pytest.mark.parametrize("name", FAULTS)
def test_the_doctors_lines_mend_what_it_names(product, name):
    site = product(name)

    assert site.faults() == FAULTS[name]
    site.follow_advice()

    assert site.is_clean()


def test_a_site_with_groups_and_permissions_of_its_own(product):
    site = product("own_groups")
    assert "product.User.groups leads to product.Group" in site.manage("check")

    assert site.faults() == [
        "rights:product.Group",
        "rights:product.ObjectPermission",
        "groups:product.Group",
    ]
    site.follow_advice()

    assert site.is_clean()
    printed = site.manage("shell", "-v0", "-c", GROUP_LIFE).splitlines()
    assert printed[:3] == ["['Admins (SCIM 1)', 'Sales (SCIM 3)']", "['Audit (SCIM 2)']", "True 0"]
    assert "A login has no spaces." in printed[3]


def test_what_cannot_be_judged_is_listed(product):
    site = product("proxy_user")
    others = [
        "rights:product.ProjectRole",
        "credential:product.LicenceKey",
        "credential:product.User.api_key",
        "credential:product.User.access_key",
        "reactivation:product.urls.come_back",
    ]

    report = site.manage("scim_doctor")

    assert re.findall("CANNOT JUDGE (.*)", report) == ["receiver:product.models.make_inbox", *others]
    site.append("models", dedent(report.partition("at the end:\n")[2].partition("\n\n")[0]))
    site.append("settings", f"SCIM_PROVISIONING = {{'DOCTOR_UNDERSTOOD': {others}}}")
    assert site.manage("scim_doctor").endswith("No fault found.\n")


def test_a_site_without_djangos_auth_app(product):
    site = product("no_auth")

    error = site.manage("scim_doctor", status=1).rpartition("ImproperlyConfigured: ")[2]

    assert error.startswith("scim_provisioning needs django.contrib.auth")
    site.append("settings", 'INSTALLED_APPS = [*INSTALLED_APPS, "django.contrib.auth"]')
    assert "No fault found." in site.manage("scim_doctor")
