"""Races end as they do at READ COMMITTED, whatever the site's isolation level and wherever it is set."""

import itertools
import uuid
from collections import Counter

import pytest

from tests.servers import VENDOR
from tests.support import op, refs

from .test_races import make, patch, together

pytestmark = pytest.mark.skipif(VENDOR == "sqlite", reason="It has no isolation levels.")

LEVELS = {
    "repeatable read by OPTIONS": {"ISOLATION_OPTION": "repeatable read"},
    "serializable by default": {"ISOLATION_DEFAULT": "serializable"},
}
SET_UP = """
import uuid
from scim_provisioning import tenants, testing
from scim_provisioning.models import RoleMapping
from scim_provisioning.operations.role_mappings import save_mapping
from scim_provisioning.provisioning.actor import Actor

def connect(**options):
    return tenants.create_provider(tenants.ensure_directory(uuid.uuid4().hex), options=options)

for _level in range({}):
    mapped, guarded = connect(), connect(removal_limit=2)
    for _ in range(2):
        group = testing.provision_group(uuid.uuid4().hex, provider=mapped.slug).scim_group
        save_mapping(Actor.command("test"), RoleMapping(group=group, grants_staff=True), [])
    print(*(tenants.issue_token(each)[1] for each in (mapped, guarded, *[mapped] * 5)))
"""
STAFF = """
from django.contrib.auth.models import User
print(User.objects.filter(username__startswith="{}", is_staff=True).count())
"""


@pytest.fixture(scope="module", params=LEVELS)
def server(request, site):
    server = site.serve(GUNICORN_CMD_ARGS="--threads 8", **LEVELS[request.param])
    yield server
    server.process.terminate()


@pytest.fixture(scope="module")
def unused_tokens(site):
    return [line.split() for line in shell(site, SET_UP.format(len(LEVELS))).splitlines()]


@pytest.fixture(scope="module")
def tokens(server, unused_tokens):
    """Return the tokens of an unused set of providers.

    One has two groups that grant staff status, one has a guard, and five are spare.
    """
    return unused_tokens.pop()


def shell(site, code):
    return site.manage("shell", "--verbosity", "0", "--command", code)


def caller(server, token):
    return lambda *request: server.call(token, *request)[:2]


def test_racing_removals_from_two_groups_end_staff_status(site, server, tokens):
    call, prefix = caller(server, tokens[0]), uuid.uuid4().hex
    groups = [f"/Groups/{each['id']}" for each in call("GET", "/Groups")[1]["Resources"]]
    users = [make(call, "/Users", userName=f"{prefix}{n}") for n in range(11)]
    for group in groups:
        assert call(*patch(group, op("add", "members", refs(*users))))[0] == 204

    replies = [
        together(call, [patch(group, op("remove", "members", refs(user))) for group in groups])
        for user in users[1:]
    ]

    statuses = Counter(status for status, _ in itertools.chain(*replies))
    assert (statuses, shell(site, STAFF.format(prefix))) == ({204: 20}, "1")


def test_racing_removals_do_not_slip_past_the_guard(server, tokens):
    call = caller(server, tokens[1])
    users = [make(call, "/Users", userName=uuid.uuid4().hex) for _ in range(8)]

    replies = together(call, [("DELETE", f"/Users/{each}") for each in users])

    assert Counter(status for status, _ in replies) == {204: 2, 429: 6}
    assert call("GET", "/Users?count=0")[1]["totalResults"] == 6


def test_racing_first_uses_of_a_token_are_all_served(server, tokens):
    """Each request records the use in the same row, before its own transaction."""
    replies = [together(caller(server, token), [("GET", "/Users?count=0")] * 8) for token in tokens[2:]]

    assert Counter(status for status, _ in itertools.chain(*replies)) == {200: 40}
