"""Let a release write a database, migrate it with today's code, and use the site as its users would."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.servers import ROOT, Site

from .observing import Browser, accounts, connect, endpoints, rows, served, stored

COMMITS = {"0.1.0": "7f04751", "0.2.0": "1bb66d9"}
CONSOLE = "/admin/scim_provisioning"


def extract_release(version, directory):
    """Unpack the release, and add today's copy of this folder, for its histories and settings."""
    archive = subprocess.run(["git", "archive", COMMITS[version]], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.fail(
            f"This test needs the commit {COMMITS[version]} ({version}). In a shallow clone, run "
            f"`git fetch --unshallow`. git said: {archive.stderr.decode().strip()}",
            pytrace=False,
        )
    subprocess.run(["tar", "-x", "-C", directory], input=archive.stdout, check=True)
    shutil.copytree(Path(__file__).parent, directory / "tests/upgrade", dirs_exist_ok=True)
    return directory


def switch(site, root):
    """Run the code in `root` from now on, and not whichever checkout is installed."""
    site.root, site.env["PYTHONPATH"] = root, str(root)
    source = "import example_project as a, scim_provisioning as b; print(a.__file__, b.__file__, sep='\\n')"
    paths = subprocess.check_output([sys.executable, "-c", source], cwd=root, env=site.env, text=True)
    assert {Path(path).resolve().parents[1] for path in paths.splitlines()} == {root.resolve()}


@contextmanager
def upgrade(version, tmp_path_factory, settings="example_project.settings", **env):
    """Yield the `Upgraded` site. `env` is added to the environment of today's code."""
    release = extract_release(version, tmp_path_factory.mktemp("release"))
    with Site(tmp_path_factory.mktemp("site"), settings, release) as site, connect(site) as database:
        site.env["SECRET_KEY"] = "the-same-before-and-after-" * 2
        site.env.pop("PYTHONDONTWRITEBYTECODE", None)  # Each command would compile the package again.
        switch(site, release)
        history = f"import tests.upgrade.histories.v{version.replace('.', '_')}"
        facts = json.loads(site.manage("shell", "--no-imports", "--command", history))
        server = site.serve()
        paths = endpoints(server, facts["providers"]["governance"])
        before = served(server, facts, paths)
        server.process.terminate()
        server.process.wait(60)
        # Requests write to credentials and the log, so none may come between the two readings of the rows.
        before |= stored(database)

        switch(site, ROOT)
        site.env |= env
        site.manage("migrate")
        after = stored(database)
        server = site.serve()
        after |= served(server, facts, paths)
        yield Upgraded(
            version=version, site=site, server=server, database=database, before=before, after=after, **facts
        )


class Upgraded(SimpleNamespace):
    """A database that a release wrote and today's code has migrated.

    site, server: today's code, on that database.
    before, after: its `tables`, `accounts`, `resources` and `tokens` on either side of the migration.
    people, groups: those in the release's history, by what is special about them. Methods take these names.
    tokens: acme's, by kind. `providers` has a live one for each slug.
    The other attributes are the facts that the history prints.
    """

    # As a provider

    def call(self, provider, method, path, body=None):
        return self.server.call(self.providers[provider], method, path, body)[:2]

    def user(self, method, who, body=None):
        return self.call(self.people[who]["provider"], method, self.people[who]["path"], body)

    def group(self, method, which, body=None):
        return self.call(self.groups[which]["provider"], method, self.groups[which]["path"], body)

    def change_user(self, who, **attributes):
        operations = [{"op": "replace", "path": path, "value": value} for path, value in attributes.items()]
        status, reply = self.user("PATCH", who, {"Operations": operations})
        assert status == 200, reply

    def change_members(self, which, verb, member):
        operation = {"op": verb, "path": "members", "value": [{"value": member["id"]}]}
        status, reply = self.group("PATCH", which, {"Operations": [operation]})
        assert status == 204, reply

    # In a browser

    def browser(self, **cookies):
        return self.site.enter_context(Browser(self.server, **cookies))

    def logs_in(self, login, password):
        return self.browser().submit("/accounts/login/", username=login, password=password).status_code == 302

    def console(self):
        return self.browser(sessionid=self.sessions["admin"])

    def queue(self):
        page = self.console().get(f"{CONSOLE}/reviewqueue/")
        assert page.status_code == 200
        return page.text

    def act(self, model, action, key):
        """Confirm one of the console's actions on a row. Only the stored state tells whether it was done."""
        reply = self.console().submit(f"{CONSOLE}/{model}/act/{action}/", ids=key, confirmed="yes")
        assert reply.status_code == 302

    # In the tables, as they are now

    def rows(self, table, **columns):
        return [row for row in rows(self.database, table).values() if columns.items() <= row.items()]

    def row(self, table, **columns):
        [row] = self.rows(table, **columns)
        return row

    def account(self, who):
        key = self.row("scim_provisioning_provisioneduser", id=self.people[who]["pk"])["account_id"]
        [account] = [each for each in accounts(self.database).values() if each["id"] == key]
        return account

    def is_active(self, who):
        return bool(self.account(who)["is_active"])

    def rights(self, who):
        """Return the account's staff status, and the names of its Django groups."""
        account = self.account(who)
        return bool(account["is_staff"]), account["groups"]
