"""Follow docs/uninstalling.md with its own commands, then use the site that is left."""

import os
import re
from unittest import mock

import pytest

from tests.servers import ROOT, Site
from tests.sign_on.support import PASSWORD

from .observing import accounts, connect
from .upgraded import Upgraded

GUIDE = (ROOT / "docs/uninstalling.md").read_text()
LEAVERS = ["inactive", "deleted", "held", "let_in", "enabled", "blocked"]
MODELS = """
from django.db import models

class Desk(models.Model):
    name = models.TextField()
"""
HOLDER = '    holder = models.ForeignKey("scim_provisioning.ProvisionedUser", models.SET_NULL, null=True)\n'


def command(*arguments):
    return f"call_command(*{list(arguments)})"


def step(number):
    """Return the code blocks of a step as Python statements. Those with a SLUG are run for each provider."""
    section = re.search(rf"^## {number}\. (.*?)(?=^## |\Z)", GUIDE, re.M | re.S)[1]
    statements = re.findall(r"```python\n(.*?)```", section, re.S)
    for line in re.findall(r"^python manage.py (.*)", section, re.M):
        for slug in ("acme", "governance") if "SLUG" in line else ("",):
            statements.append(command(*line.replace("SLUG", slug).split()))
    return statements


def run(site, parts, *statements):
    """Run statements in one process, with these parts of the app installed. Any question gets a yes."""
    site.env["PARTS"] = parts
    start = ["from django.core.management import call_command", "import builtins"]
    start += ["builtins.input = lambda question: 'yes'"]
    return site.manage("shell", "--no-imports", "--command", "\n".join([*start, *statements]))


def forget_holder(migrations):
    """Edit the site's migrations, as if its foreign key to a provisioned user had never been there."""
    for file in migrations.glob("0*.py"):
        source = re.sub(r".*\('(scim_provisioning|holder)',.*\n", "", file.read_text())
        file.write_text(re.sub(r"migrations\.RemoveField\(.*?\),", "", source, flags=re.S))


@pytest.fixture(scope="module")
def left(tmp_path_factory, issuer):
    """Follow the guide, and yield the site after the last step. `dropped` is what step 6 printed."""
    folder = tmp_path_factory.mktemp("leaving")
    (migrations := folder / "desks/migrations").mkdir(parents=True)
    (migrations / "__init__.py").touch()
    (models := folder / "desks/models.py").write_text(MODELS + HOLDER)
    env = {
        "PARTS": "core",  # Its migrations are faster before the optional apps' models point at it.
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(folder)]),
        "MAIL_FOLDER": str(folder / "mail"),
        "ISSUER_URL": issuer.url,
    }
    with mock.patch.dict(os.environ, env):
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Each command would compile the package again.
        site = Site(folder, "tests.upgrade.leaving_site.settings")
    with site, connect(site) as database:
        install = [command("makemigrations", "desks"), command("migrate")]
        history = "import tests.upgrade.leaving_site.history"
        run(site, "core iam portal allauth", *install, history, *step(1), *step(2), *step(3))
        models.write_text(MODELS)
        run(site, "core iam portal", *step(4), *step(5))
        forget_holder(migrations)
        dropped = run(site, "core iam portal", *step(6))
        run(site, "", *step(7), command("check"), command("makemigrations", "--check"), command("migrate"))
        yield Upgraded(site=site, server=site.serve(), database=database, dropped=dropped, folder=folder)


def test_only_our_migrations_are_reversed(left):
    planned = set(re.findall(r"^(\w+)\.\d{4}_\w+$", left.dropped, re.M))

    assert planned == {"scim_provisioning", "scim_iam", "scim_portal"}
    assert left.rows("desks_desk") == [{"id": 1, "name": "By the window"}]


def test_no_table_migration_content_type_or_permission_is_left(left):
    tables = left.database.introspection.table_names()
    labels = [row["app"] for row in left.rows("django_migrations")]
    labels += [row["app_label"] for row in left.rows("django_content_type")]

    assert [name for name in (*tables, *labels) if name.startswith("scim_")] == []
    assert left.rows("auth_permission", codename="view_event") == []


def test_a_password_groups_and_staff_status_stay(left):
    stays = accounts(left.database)["stays@example.com"]

    assert left.logs_in("stays@example.com", PASSWORD)
    assert (bool(stays["is_staff"]), stays["groups"]) == (True, ["Operations", "acme: Operators"])
    assert (stays["group_permissions"], stays["own_permissions"]) == (["view_user"], [])


def reset_link(left, name):
    """Ask for a password reset, and return the link that is mailed, if one is."""
    left.browser().submit("/accounts/password_reset/", email=f"{name}@example.com")
    mails = [file.read_text() for file in (left.folder / "mail").glob("*")]
    own = [mail for mail in mails if f"To: {name}@example.com" in mail]
    return re.search(r"/accounts/reset/\S+", own[0])[0] if own else None


def test_somebody_without_a_password_can_reset_it(left):
    browser = left.browser()
    form = browser.get(reset_link(left, "resets")).headers["Location"]

    browser.submit(form, new_password1=PASSWORD, new_password2=PASSWORD)

    assert left.logs_in("resets@example.com", PASSWORD)


def test_a_local_account_without_a_password_still_cannot(left):
    assert reset_link(left, "service") is None


def test_somebody_who_has_signed_on_before_still_can(left, issuer):
    browser = left.browser()

    issuer.visit(browser, browser.submit("/sso/oidc/work/login/").headers, sub="x-signs_on")

    assert browser.login() == "signs_on@example.com"


@pytest.mark.parametrize("name", LEAVERS)
def test_a_leaver_stays_out(left, name):
    [account] = left.rows("auth_user", email=f"{name}@example.com")

    assert not account["is_active"]
    assert not left.logs_in(account["username"], PASSWORD)
    assert reset_link(left, name) is None


def test_accounts_and_groups_can_be_deleted(left):
    """The deletion is rolled back, after the database has checked its constraints."""
    statements = """
from django.contrib.auth.models import Group, User
from django.db import connection, transaction
with transaction.atomic():
    User.objects.all().delete(), Group.objects.all().delete(), connection.check_constraints()
    print(User.objects.count(), Group.objects.count())
    transaction.set_rollback(True)
"""
    assert run(left.site, "", statements) == "0 0"
