"""A former id reaches only the sender's own user, although another customer has the same person."""

import pytest

from scim_provisioning import tenants
from tests.support import ok

from .support import customer, person, places

pytestmark = pytest.mark.usefixtures("no_drift")
JUNO = "juno@mail.example"


@pytest.mark.parametrize("ids", [("uuid", "external"), ("external", "uuid")], ids=" to ".join)
@pytest.mark.parametrize(
    "remove",
    [lambda idp, user: ok(idp.deactivate(user)), lambda idp, user: ok(idp.delete(f"/Users/{user}"), 204)],
    ids=["deactivate", "delete"],
)
def test_a_removal_by_a_former_id_ends_only_that_customers_access(db, ids, remove):
    before, after = ids
    acme, globex = customer("acme", ids=before), customer("globex", ids=before)
    juno = person(JUNO, acme="admin", globex="admin")
    former_id = acme.user(JUNO, externalId="juno-1")
    globex.user(JUNO, externalId="juno-1")
    for idp in (acme, globex):
        tenants.update_provider(idp.provider, options={"ids": after})

    remove(acme, former_id)

    juno.refresh_from_db()
    assert (juno.is_active, places(juno)) == (True, {"globex": "admin"})
