"""A service that is fed only access.changed, beside the example site's own tables."""

import json
import os
import random
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException

import pytest

from tests.events.mirror import last_access, roles_believed
from tests.servers import Site
from tests.support import op, refs

from .test_deliveries import until

KEYS = ("north", "south")
NAMES = ("Admins", "Guests", "Team", "Others")
#: Each customer has four people of its own, and both have the same four consultants.
ADDRESSES = {key: [f"{n}@{domain}.example" for n in "abcd" for domain in (key, "advisers")] for key in KEYS}
SET_UP = f"""
from django.contrib.auth.models import User
from example_project.people.models import Member, Organisation
from scim_provisioning import tenants
consultants = [User.objects.create_user(f"{{n}}@advisers.example", f"{{n}}@advisers.example") for n in "abcd"]
for key in {KEYS}:
    organisation = Organisation.objects.create(slug=key, name=key)
    for account in consultants:
        Member.objects.create(organisation=organisation, account=account, role="guest")
    directory = tenants.ensure_directory(key, name=key, allowed_domains=[f"{{key}}.example"])
    tenants.map_group_name(directory, "Admins", "admin")
    print(tenants.issue_token(tenants.create_provider(directory, kind="entra"))[1])
"""
#: What the site does meanwhile.
BEFORE_A_CHORE = "from scim_provisioning import tenants; directory = tenants.find_directory('north'); "
CHORES = (
    "tenants.map_group_name(directory, 'Guests', 'guest')",
    "tenants.map_group_name(directory, 'Team', 'admin')",
    "tenants.map_group_name(directory, 'Admins', None)",
    "tenants.replay_access(directory)",
)
STORED = f"""
import json
from example_project.people.models import Member
from scim_provisioning.models import Delivery, Membership, ProvisionedGroup, ProvisionedUser
users = ProvisionedUser.objects.filter(provider__directory__key__in={KEYS}, live=True).in_bulk()
keys = {{pk: (user.provider.directory.slug, str(user.linked_account_id)) for pk, user in users.items()}}
members = Member.objects.filter(organisation__slug__in={KEYS})
roles = members.values_list("organisation__slug", "account", "role")
groups = dict(ProvisionedGroup.objects.values_list("pk", "display_name"))
places = [[*keys[user], groups[group]] for user, group in Membership.objects.pairs(list(users))]
print(json.dumps([Delivery.objects.filter(type="access.changed").count(), list(roles), places]))
"""


@pytest.fixture
def site(tmp_path):
    """Yield a separate site, since the other tests expect no local accounts and no holds."""
    with Site(tmp_path, "tests.faults.settings") as site:
        yield site


def next_request(chance, key, read):
    """Return a random write of one customer's provider."""
    users, groups = ([each["id"] for each in read(path)] or ["none"] for path in ("/Users", "/Groups"))
    user, group = f"/Users/{chance.choice(users)}", f"/Groups/{chance.choice(groups)}"
    members = refs(*chance.sample(users, min(3, len(users))), *groups[: chance.random() < 0.2])
    return chance.choice(
        [
            *[("POST", "/Users", {"userName": chance.choice(ADDRESSES[key])})] * 3,
            *[("PATCH", user, {"active": chance.random() < 0.6})] * 3,
            ("PATCH", user, {"active": False, "name": 5}),
            ("DELETE", user),
            *[("POST", "/Groups", {"displayName": chance.choice(NAMES), "members": members})] * 2,
            *(
                ("PATCH", group, {"Operations": [op(verb, "members", members)]})
                for verb in ("add", "remove", "replace")
            ),
            ("PATCH", group, {"displayName": chance.choice(NAMES)}),
            ("DELETE", group),
        ]
    )


def test_a_mirror_equals_the_adapters_tables_after_kills_and_failures(site, receiver, start):
    receiver.env["WEBHOOK_EVENTS"] = "access.changed"
    tokens = dict(zip(KEYS, site.manage("shell", "-v0", "-c", SET_UP).split(), strict=True))
    server, chance = site.serve(workers=2, **receiver.env), random.Random(0)
    deliverers = [start(sys.executable, "manage.py", "scim_deliver", "--forever") for _ in range(2)]
    done, failed = threading.Event(), set()

    def answer(event):
        """Fail each event once at most, since a second failure would only make the test wait longer."""
        fails = event["id"] not in failed and chance.random() < 0.06
        failed.update([event["id"]] if fails else [])
        return 500 if fails else 200

    def call(key, *request):
        with suppress(OSError, HTTPException):
            return server.call(tokens[key], *request)[1]

    def sync(seed):
        own = random.Random(seed)
        while not done.is_set():
            key = own.choice(KEYS)
            call(
                key,
                *next_request(
                    own, key, lambda path, key=key: (call(key, "GET", path) or {}).get("Resources", ())
                ),
            )
            time.sleep(0.02)

    receiver.answer = answer
    for key in KEYS:  # So that no row of the site's is left that provisioning has never heard of.
        assert all(call(key, "POST", "/Users", {"userName": name})["active"] for name in ADDRESSES[key])
    with ThreadPoolExecutor(3) as pool:
        syncs = [pool.submit(sync, seed) for seed in range(3)]
        try:
            for number, chore in enumerate(CHORES, 1):
                until(lambda number=number: len(receiver.seen) >= 16 + 20 * number)
                with suppress(ProcessLookupError, IndexError):
                    os.kill(chance.choice(server.workers()), signal.SIGKILL)
                deliverers.pop(0).kill()
                deliverers.append(start(sys.executable, "manage.py", "scim_deliver", "--forever"))
                script = BEFORE_A_CHORE + chore
                assert start(sys.executable, "manage.py", "shell", "-c", script).wait(120) == 0
        finally:
            done.set()
        [each.result() for each in syncs]

    def stored():
        return json.loads(site.manage("shell", "-v0", "-c", STORED))

    until(lambda: stored()[0] == 0, seconds=300)
    _waiting, roles, places = stored()
    assert (len(failed) > 0, len(roles) > 0) == (True, True)
    assert roles_believed(receiver.taken) == {(key, str(account)): role for key, account, role in roles}
    believed = last_access(receiver.taken).items()
    assert sorted(
        [*key, group["display_name"]] for key, each in believed for group in each["groups"]
    ) == sorted(places)
