"""A removal that times out on somebody else's row lock is not lost."""

import uuid

import pytest

from tests.servers import VENDOR

pytestmark = pytest.mark.skipif(VENDOR != "postgresql", reason="It sets PostgreSQL's statement_timeout.")

LOCKS = {
    "the account": "SELECT 1 FROM auth_user WHERE username = %s FOR UPDATE",
    "the user": "SELECT 1 FROM scim_provisioning_provisioneduser WHERE user_name = %s FOR UPDATE",
}


@pytest.fixture(scope="module")
def impatient(site):
    return site.serve(PGOPTIONS="-c statement_timeout=700")


@pytest.mark.parametrize("locked", LOCKS)
def test_it_waits_for_staff(site, impatient, locked):
    import psycopg

    token = site.provider(name := uuid.uuid4().hex[:8])
    path = "/Users/" + impatient.call(token, "POST", "/Users", {"userName": name})[1]["id"]

    with psycopg.connect(site.url) as other:
        other.execute(LOCKS[locked], [name])
        assert impatient.call(token, "PATCH", path, {"active": False})[0] == 503

    assert f"Applied: 'Deactivate {name}'" in site.manage("scim_provider", "removals", name, "--apply")
    assert "cannot log in" in site.manage("scim_verify", "--explain", name)
