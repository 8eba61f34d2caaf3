"""SCIM routes."""

import pytest

from scim_provisioning.testing import ScimClient

from .support import public

IAM = "/webservice/scim2/v1"

FIXED_ROUTES = {
    ("GET", "/ServiceProviderConfig"): 200,
    ("GET", "/ResourceTypes"): 200,
    ("GET", "/ResourceTypes/User"): 200,
    ("GET", "/Schemas"): 200,
    ("GET", "/openapi.json"): 200,
    ("GET", "/AvailabilityCheck"): 200,
    ("GET", "/Me"): 501,
    ("POST", "/.search"): 200,
    ("POST", "/Bulk"): 400,
    ("POST", "/oauth/token"): 400,
}
ALL = "GET POST PUT PATCH DELETE"
IAM_TYPES = (
    "User Group UserGroup GroupUser UserType GroupType OUType System Application DomainValue Account Role "
    "RoleAccount Host Network MailDomain MailList VaultFolder CustomObject EntityGroup FederationMember "
    "ProcessInstance OtpDevice"
)
ENDPOINTS = {
    "/scim/v2": dict.fromkeys(["Users", "Groups", "Memberships"], ALL),
    IAM: {
        **dict.fromkeys(IAM_TYPES.split(), ALL),
        "ProcessDefinition": "GET",
        "TaskInstance": "GET PUT PATCH DELETE",
        "Issue": "GET POST PUT PATCH",
    },
}


def status_of(client, method, path):
    return client.request(method, path, None if method in ("GET", "DELETE") else {}).status_code


@pytest.mark.parametrize("base", ENDPOINTS)
def test_a_mount_keeps_its_fixed_routes(db, base):
    client = ScimClient(base=base, preset="iam")

    assert {route: status_of(client, *route) for route in FIXED_ROUTES} == FIXED_ROUTES


@pytest.mark.parametrize("base", ENDPOINTS)
def test_a_mount_keeps_its_endpoints_and_their_methods(db, base):
    client = ScimClient(base=base, preset="iam")

    for endpoint, methods in ENDPOINTS[base].items():
        assert status_of(client, "GET", f"/{endpoint}") == 200, endpoint
        assert status_of(client, "POST", f"/{endpoint}/.search") == 200, endpoint
        for method in methods.split():
            # An empty create may be invalid, and no resource has the id 0. A lost method would get 405.
            path, expected = (f"/{endpoint}", (201, 400)) if method == "POST" else (f"/{endpoint}/0", (404,))
            assert status_of(client, method, path) in expected, (method, path)


@pytest.mark.parametrize(
    ("method", "path"),
    [
        ("GET", "/User/0/effectiveGrants"),
        ("GET", "/OtpDevice/0/requestChallenge"),
        ("POST", "/OtpDevice/0/responseChallenge"),
    ],
)
def test_the_iam_mount_keeps_its_actions(db, method, path):
    # Without its route, the path would be taken for an id, which allows DELETE.
    reply = ScimClient(base=IAM, preset="iam").delete(path)

    assert reply.status_code == 405
    assert method in reply.headers["Allow"]


def test_the_core_keeps_its_schemas(db):
    served = {schema["id"] for schema in ScimClient().get("/Schemas").json()["Resources"]}

    assert served >= {
        "urn:ietf:params:scim:schemas:core:2.0:User",
        "urn:ietf:params:scim:schemas:core:2.0:Group",
        "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User",
        "urn:django-scim-provisioning:schemas:2.0:Membership",
    }


def test_the_availability_check_is_a_view_by_itself(db, rf):
    assert public("views:availability_check")(rf.get("/up")).status_code == 200
