"""`loaddata` of the site's own `dumpdata`. These settings have the core and every optional app."""

from types import SimpleNamespace

import pytest
from django.apps import apps
from django.contrib.auth.models import Permission
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.db import connection
from django.db.transaction import atomic

from example_project.people.models import Member, Organisation
from example_project.people.sample_iam import provision_governance
from scim_provisioning import tenants
from scim_provisioning.contrib.portal.links import create_link
from scim_provisioning.models import Event
from tests.portal.support import Browser
from tests.support import (
    Account,
    Idp,
    account,
    command,
    django_group,
    group_names,
    group_row,
    identity,
    local_account,
    map_role,
    ok,
    staff_client,
)

from .support import PASSWORD, browser_of, by_password, logged_in, member, pair

pytestmark = pytest.mark.django_db
NATURAL_FOREIGN = ["--natural-foreign", "--exclude=contenttypes", "--exclude=auth.permission"]
NATURAL = ["--natural-foreign", "--natural-primary"]


@pytest.fixture
def site():
    """Create a customer with a managed user, two leavers and a member, and local accounts and IAM records."""
    # Gaps among the keys, which a dump with natural primary keys closes.
    local_account("gone").delete()
    django_group("Gone").delete()
    provision_governance(staff_client("root", is_superuser=True))
    directory = tenants.ensure_directory("initech", allowed_domains=["example.com"])
    idp = Idp(tenants.create_provider(directory, options={"sync_passwords": True}).slug)
    atomic(pair)(idp, "work")
    kim, lea, dirk = (idp.user(name, password=PASSWORD) for name in ("kim", "lea", "dirk"))
    crew = group_row(idp.group("Crew", kim, lea))
    atomic(map_role)(django_group("Operations", "view_event"), group=crew, grants_staff=True)
    guest = member("guest")
    for each in (Organisation.objects.get(slug="initech"), Organisation.objects.create(slug="hooli")):
        Member.objects.create(organisation=each, account=guest, role="admin")
    browsers = {"kim": browser_of(account(kim)), "lea": browser_of(account(lea)), "guest": browser_of(guest)}
    ok(idp.deactivate(lea))
    ok(idp.delete(f"/Users/{dirk}"), 204)
    facts = {"link": create_link(directory)[1], "groups": ["Operations", crew.auth_group.name]}
    return SimpleNamespace(idp=idp, kim=kim, guest=idp.user("guest"), browsers=browsers, **facts)


def dump(folder, *arguments, format="json"):
    call_command(
        "dumpdata", *arguments, format=format, output=(file := folder / f"dump.{format}"), verbosity=0
    )
    return file


@pytest.fixture
def load(django_capture_on_commit_callbacks):
    def run(file):
        with django_capture_on_commit_callbacks(execute=True):
            command("loaddata", file)

    yield run
    ContentType.objects.clear_cache()


def empty_tables(*, keep):
    """Delete the rows of all other models. Unlike `flush`, this stays in the test's transaction."""
    tables = set(connection.introspection.django_table_names(only_existing=True))
    with connection.constraint_checks_disabled(), connection.cursor() as cursor:
        for table in tables - {model._meta.db_table for model in keep}:
            cursor.execute(f"DELETE FROM {connection.ops.quote_name(table)}")


def our_rows():
    """Return the rows of our tables. Django's XML drops the white space around a text, so this does too."""
    return {
        model._meta.label: [
            [value.strip() if isinstance(value, str) else value for value in row]
            for row in model._base_manager.order_by("pk").values_list()
        ]
        for model in apps.get_models()
        if model._meta.app_label.startswith("scim_")
    }


def assert_works(site):
    assert site.idp.read(f"/Users/{site.kim}")["active"] is True
    assert (account(site.kim).is_staff, group_names(site.kim)) == (True, site.groups)
    assert identity(site.guest).linked_account.email == "guest@example.com"
    assert by_password("kim@example.com") == account(site.kim)
    assert (by_password("lea@example.com"), by_password("dirk@example.com")) == (None, None)
    assert Browser().open(site.link).status_code == 302
    assert command("scim_verify").endswith("No drift.\n")


@pytest.mark.parametrize(
    ("format", "keys", "emptied"),
    [
        ("json", [], True),
        ("json", NATURAL, False),
        ("xml", NATURAL_FOREIGN, True),
    ],
    ids=["plain", "natural-same-database", "natural-foreign-xml"],
)
def test_a_dump_comes_back_whole(site, load, tmp_path, format, keys, emptied):
    before, file = our_rows(), dump(tmp_path, *keys, format=format)
    if emptied:  # A plain dump has its own content types and permissions.
        empty_tables(keep=(ContentType, Permission) if keys else ())

    load(file)

    assert our_rows() == before
    assert_works(site)
    assert site.browsers["kim"].get("/admin/").status_code == 200
    assert logged_in(site.browsers["lea"]) is None
    ok(site.idp.deactivate(site.kim))
    assert logged_in(site.browsers["kim"]) is None


def test_a_dump_that_renumbers_accounts_and_groups_keeps_everybodys_access(site, load, tmp_path):
    key, file = account(site.kim).pk, dump(tmp_path, *NATURAL)
    empty_tables(keep=(ContentType, Permission))

    load(file)

    assert account(site.kim).pk != key
    command("scim_verify", "--repair")  # The adapter has yet to hear of the new keys.
    assert (
        Member.objects.get(account__email="guest@example.com", organisation__slug="initech").role == "admin"
    )
    assert_works(site)


@pytest.mark.parametrize("password", [PASSWORD, None])
def test_a_fixture_of_accounts_does_not_let_a_leaver_back(load, tmp_path, password):
    idp = Idp("acme", options={"sync_passwords": True})
    kim, lea = idp.user("kim"), idp.user("lea", password=password)
    browser, file = browser_of(account(lea)), dump(tmp_path, Account._meta.label)
    ok(idp.deactivate(lea))

    load(file)

    assert (account(kim).is_active, account(lea).is_active) == (True, False)
    assert Event.objects.latest("pk").action == Event.Action.KEEP_OUT
    ok(idp.patch(f"/Users/{lea}", {"active": True}))
    assert "You are logged in as" not in browser.get("/").text
    assert command("scim_verify").endswith("No drift.\n")
