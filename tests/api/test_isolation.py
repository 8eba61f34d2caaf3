"""A provider neither sees nor changes what is not its own, by any route."""

import pytest

from scim_provisioning.urls import urlpatterns
from tests.routes import METHODS, OPEN, every_path, stored_state
from tests.support import Account, account, group_names, ok, op, refs, refused

SECRET = "secret-person"


@pytest.fixture
def ids(idp):
    user = idp.user(SECRET, externalId="x1", title=SECRET, emails=[{"value": f"{SECRET}@example.com"}])
    group = idp.group("Board", user)
    return {
        "User": user,
        "Group": group,
        "Membership": idp.find("/Memberships")[0],
        "Device": idp.make("/Devices", serial="LT-1", holder=user),
        "Project": idp.make("/Projects", name=SECRET, team=[user]),
    }


def test_every_route_refuses_a_request_without_a_credential(ids, client):
    before = stored_state()

    for path in every_path(urlpatterns, ids):
        for method in METHODS:
            response = client.generic(method, f"/scim/v2{path}", "{}", "application/json")
            if path not in OPEN:
                assert response.status_code == 401, (method, path)
            assert b"access_token" not in response.content

    assert stored_state() == before


@pytest.mark.parametrize("intruder", ["stranger", "neighbour"])
def test_every_route_hides_and_keeps_another_providers_rows(ids, request, intruder):
    client, before = request.getfixturevalue(intruder), stored_state()
    # Within a directory, groups and what is scoped to it are shared on purpose.
    shared = ("/Groups/", "/Devices/") if intruder == "neighbour" else ()
    paths = every_path(urlpatterns, ids) + [f"/Users/{name}" for name in (f"{SECRET}@example.com", "x1")]
    listed = ("/Schemas", "/ResourceTypes", *(("/", "/.search", "/Groups", "/Devices") if shared else ()))
    body = {
        "id": ids["User"],
        "user": ids["User"],
        "group": ids["Group"],
        "Operations": [op("replace", "active", False)],
    }

    for path in paths:
        for method in ("GET",) if path.startswith(shared) else METHODS:
            shown = client.request(method, path, body).getvalue().decode()
            assert SECRET not in shown or SECRET in path, (method, path)
            assert ids["User"] not in shown or '"status":"4' in shown, (method, path)
            assert '"Resources":[{' not in shown or path in listed, (method, path)

    assert stored_state() == before


@pytest.mark.parametrize("intruder", ["stranger", "neighbour"])
def test_no_filter_reaches_outside_the_scope(ids, request, intruder):
    client, user = request.getfixturevalue(intruder), ids["User"]
    filters = {
        "/Users": [
            f'id eq "{user}"',
            "externalId eq x1",
            f'emails co "{SECRET}"',
            "id pr or not (id pr)",
            "not (title eq x)",
        ],
        "/Groups": [f'members eq "{user}"', "members pr", f'members.display co "{SECRET}"'],
        "/Memberships": [f'user eq "{user}"', "not (disabled eq true)"],
        "/Devices": [f'holder.userName sw "{SECRET}"', "holder pr"],
    }

    for path, texts in filters.items():
        for text in texts:
            assert client.find(path, text) == client.find(path, text, cursor="") == [], text
            assert ok(client.post(f"{path}/.search", {"filter": text}))["totalResults"] == 0
    assert ok(client.post("/.search", {"filter": f'userName pr or members eq "{user}"'}))["totalResults"] == 0


@pytest.mark.parametrize("intruder", ["stranger", "neighbour"])
def test_references_and_bulk_cannot_name_anothers_user(ids, request, intruder):
    client, user = request.getfixturevalue(intruder), ids["User"]
    own = client.group("Mine", user)
    operations = [
        {"method": "DELETE", "path": f"/Users/{user}"},
        {"method": "DELETE", "path": f"/Memberships/{ids['Membership']}"},
        {"method": "POST", "path": "/Memberships", "data": {"user": user, "group": own}},
        {"method": "POST", "path": "/Devices", "data": {"serial": "2", "holder": user}},
    ]

    results = ok(client.post("/Bulk", {"Operations": operations}))["Operations"]

    assert [result["status"] for result in results] == ["404", "404", "400", "400"]
    assert (client.members(own), group_names(user), account(user).is_active) == ([], ["Board"], True)


def test_a_cursor_serves_only_its_provider(idp, stranger):
    idp.crowd(2)

    refused(
        stranger.get("/Users", cursor=idp.read("/Users", cursor="", count=1)["nextCursor"]),
        400,
        "invalidCursor",
    )


def test_each_provider_manages_only_its_own_members_of_a_shared_group(ids, idp, neighbour):
    path, theirs = f"/Groups/{ids['Group']}", neighbour.user("theirs")

    ok(neighbour.put(path, {"displayName": "Board", "members": refs(theirs)}))
    assert (neighbour.members(ids["Group"]), idp.members(ids["Group"])) == ([theirs], [ids["User"]])
    for operation in (
        op("remove", "members", refs(ids["User"])),
        op("remove", "members[value pr]"),
        op("remove", "members"),
    ):
        ok(neighbour.change(path, operation), 204)

    assert (group_names(theirs), group_names(ids["User"])) == ([], ["Board"])
    assert "another provider" in refused(neighbour.delete(path), 409)


@pytest.mark.parametrize("intruder", ["stranger", "neighbour"])
def test_a_provider_cannot_rewrite_the_email_of_an_account_that_is_not_its_own(ids, request, intruder):
    client, address = request.getfixturevalue(intruder), f"{SECRET}@example.com"
    client.options(adopt_local=True, on_duplicate="update")
    own = client.user("own", externalId="x1")

    refused(client.post("/Users", {"userName": address, "emails": [{"value": address}]}), 409, "uniqueness")
    refused(client.put(f"/Users/{own}", {"userName": address}), 409, "uniqueness")
    ok(client.put(f"/Users/{own}", {"id": ids["User"], "userName": "evil@example.com"}))

    assert account(ids["User"]).email == address
    assert Account.objects.count() == 2
