from scim_provisioning.models import Event, ProvisionedUser
from tests.support import (
    Account,
    account,
    django_group,
    group_names,
    local_account,
    map_role,
    ok,
    op,
    refs,
    refused,
)


def post(path, bulk_id=None, **data):
    return {"method": "POST", "path": path, "data": data, **({"bulkId": bulk_id} if bulk_id else {})}


def run(idp, *operations, **message):
    return ok(idp.post("/Bulk", {"Operations": list(operations), **message}))["Operations"]


def statuses(results):
    return [result["status"] for result in results]


def test_references_work_forwards_and_in_paths(idp):
    results = run(
        idp,
        post("/Groups", "g", displayName="Team", members=refs("bulkId:u")),
        {"method": "PATCH", "path": "/Users/bulkId:u", "data": {"Operations": [op("add", "title", "Chef")]}},
        post("/Users", "u", userName="kim@example.com"),
    )

    user = ProvisionedUser.objects.get()
    assert statuses(results) == ["201", "200", "201"]
    assert (user.document["title"], group_names(user.scim_id)) == ("Chef", ["Team"])
    assert results[1]["version"] == idp.get(f"/Users/{user.scim_id}")["ETag"]


def test_circular_and_unknown_references_fail_alone(idp):
    results = run(
        idp,
        post("/Users", "a", userName="a", manager="bulkId:b"),
        post("/Users", "b", userName="b", manager="bulkId:a"),
        post("/Users", "c", userName="c", manager="bulkId:nobody"),
        post("/Users", "d", userName="d"),
    )

    assert statuses(results) == ["409", "409", "409", "201"]
    assert [user.user_name for user in ProvisionedUser.objects.all()] == ["d"]


def test_fail_on_errors_stops_the_rest(idp):
    names = ["a", "A", "b", "", "c"]

    results = run(idp, *(post("/Users", userName=name) for name in names), failOnErrors=2)

    assert statuses(results) == ["201", "409", "201", "400"]
    assert Account.objects.count() == 2


def test_creates_that_share_queries_end_as_they_would_alone(idp):
    map_role(django_group("Editors"), provider=idp.provider, role="editor")
    local_account("local")
    returning = idp.user("back", externalId="b")
    old_account = account(returning)
    idp.delete(f"/Users/{returning}")
    bodies = [
        {
            "userName": "one@example.com",
            "roles": [{"value": "editor"}],
            "emails": [{"value": "one@example.com"}],
        },
        {"userName": "local@example.com"},
        {"userName": "back@example.com", "externalId": "b"},
        {"userName": "two@example.com", "shoeSize": 4},
        {"userName": "x" * 300},
        {"userName": "three@example.com"},
    ]

    results = run(idp, *(post("/Users", **body) for body in bodies))

    assert statuses(results) == ["201", "409", "201", "201", "400", "201"]
    one, back = (results[index]["location"].rpartition("/")[2] for index in (0, 2))
    assert (group_names(one), idp.find("/Users", 'emails eq "one@example.com"')) == (["Editors"], [one])
    assert account(back) == old_account
    assert Event.objects.get(label="two@example.com").notes == {"ignored": ["shoeSize"]}
    assert Event.objects.get(review="collision").label == "local@example.com"


def test_each_operation_is_checked_like_a_request(idp):
    user = idp.user("kim")

    results = run(
        idp,
        {"method": "PUT", "path": f"/Users/{user}", "version": 'W/"9"', "data": {"userName": "k"}},
        {"method": "GET", "path": "/Users"},
        {"method": "POST", "path": "/Nothing", "data": {}},
        {"method": "DELETE", "path": "/Users"},
        {"method": "delete", "path": f"/Users/{user}"},
    )

    assert statuses(results) == ["412", "400", "404", "405", "204"]
    assert not account(user).is_active


def test_a_repeated_bulk_id_refuses_the_whole_request(idp):
    refused(
        idp.post("/Bulk", {"Operations": [post("/Users", "a", userName=n) for n in "xy"]}),
        400,
        "invalidValue",
    )

    assert not Account.objects.exists()
