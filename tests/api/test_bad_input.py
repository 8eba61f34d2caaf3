"""Whatever arrives gets a clear 4xx or is understood. It never gives a 500, and never half a write."""

import json
import random
from copy import deepcopy

import pytest

from scim_provisioning.models import ProvisionedUser
from tests.fuzz import mutate, scramble
from tests.support import BADGE, ENTERPRISE, command, identity, ok, op, refs, refused

TEXT = json.dumps({"userName": "zoe@example.com", "displayName": "Zoë Müller"}, ensure_ascii=False)


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        ("utf-8-sig", "application/json"),
        ("utf-16", "application/scim+json"),
        ("utf-16", "application/json; charset=utf-8"),
        ("utf-16-be", "application/json"),
        ("utf-16-le", "application/json; charset=UTF-16LE"),
        ("utf-32", "application/json"),
        ("cp1252", 'application/json; charset="Windows-1252"'),
        ("latin-1", "application/scim+json;charset=iso-8859-1"),
        ("utf-8", "application/x-www-form-urlencoded"),
    ],
)
def test_every_marked_encoding_reads_the_same(idp, encoding, label):
    created = ok(idp.post("/Users", TEXT.encode(encoding), headers={"Content-Type": label}), 201)

    assert identity(created["id"]).display == "Zoë Müller"


@pytest.mark.parametrize(
    ("body", "label", "status", "scim_type", "says"),
    [
        (TEXT.encode("latin-1"), "application/json", 400, "invalidSyntax", "charset"),
        (TEXT.encode(), "application/json; charset=klingon", 415, None, "klingon"),
        (b"<User/>", "application/xml", 415, None, "application/scim+json"),
        (b'{"userName": "a\\u0000b"}', "application/json", 400, "invalidValue", "NUL"),
        (b'{"userName": "\\ud800"}', "application/json", 400, "invalidValue", "surrogate"),
        (b'{"userName": 1e999}', "application/json", 400, "invalidSyntax", "JSON"),
        (b"", "application/json", 400, "invalidSyntax", "JSON"),
        (b"[]", "application/json", 400, "invalidSyntax", "object"),
    ],
)
def test_an_unreadable_body_says_why(idp, body, label, status, scim_type, says):
    assert says in refused(idp.post("/Users", body, headers={"Content-Type": label}), status, scim_type)
    assert not ProvisionedUser.objects.exists()


@pytest.mark.parametrize(
    ("setting", "status", "scim_type", "path", "body"),
    [
        ("MAX_BODY_BYTES", 413, None, "/Groups", {"displayName": "g"}),
        ("MAX_RESOURCE_BYTES", 413, None, "/Users", {"userName": "u"}),
        ("MAX_BULK_BYTES", 413, None, "/Bulk", {"Operations": []}),
        ("MAX_BULK_OPERATIONS", 413, None, "/Bulk", {"Operations": [{}] * 4}),
        ("MAX_JSON_DEPTH", 400, "invalidSyntax", "/Users", {"a": [[[[]]]]}),
        ("MAX_JSON_VALUES", 413, None, "/Users", {"a": [1, 2, 3, 4]}),
        ("MAX_LIST_VALUES", 400, "invalidValue", "/Users", {"userName": "u", "roles": list("abcd")}),
        ("MAX_FILTER_LENGTH", 400, "invalidFilter", "/.search", {"filter": "id pr"}),
        ("MAX_FILTER_DEPTH", 400, "invalidFilter", "/.search", {"filter": "((((id pr))))"}),
        ("MAX_FILTER_TERMS", 400, "invalidFilter", "/.search", {"filter": " or ".join(["id pr"] * 4)}),
    ],
)
def test_each_limit_is_a_setting_that_the_refusal_names(
    idp, configure, setting, status, scim_type, path, body
):
    configure(**{setting: 3})

    assert f"3 ({setting})" in refused(idp.post(path, body), status, scim_type)


def test_patch_operations_are_limited(idp, configure):
    user = idp.user("kim")
    configure(MAX_PATCH_OPERATIONS=3)

    assert "MAX_PATCH_OPERATIONS" in refused(idp.change(f"/Users/{user}", *[op("remove", "title")] * 4), 413)


def test_djangos_own_upload_limit_does_not_apply(idp, settings):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 10

    assert idp.members(idp.group("Team", *map(str, range(50)))) == []


@pytest.mark.parametrize(
    ("term", "holds"),
    [
        ("roles[value eq a and type pr]", False),
        ("emails co x", False),
        ("groups.display eq x", False),
        ("title ne x", True),
    ],
)
def test_the_largest_filters_that_are_allowed_run(idp, term, holds):
    idp.user("kim")
    deep = "not (title pr or " * 9 + term + ")" * 9
    long = [" or ".join([term] * 100), " and ".join([term] * 100)]

    for text, matches in ((deep, not holds), *((each, holds) for each in long)):
        assert ok(idp.post("/Users/.search", {"filter": text}))["totalResults"] == matches


@pytest.mark.parametrize("seed", range(4))
def test_mutated_bodies_never_crash_or_drift(idp, seed):
    chance, user = random.Random(seed), idp.user("kim", externalId="k")
    group = idp.group("Team", user)
    person = {
        "userName": "u@example.com",
        "externalId": "e",
        "active": True,
        "password": "p",
        "nickName": "n",
        "name": {"givenName": "A"},
        "emails": [{"value": "u@example.com", "type": "work", "primary": True}],
        "roles": [{"value": "r"}],
        ENTERPRISE: {"manager": {"value": "m"}},
        BADGE: {"floors": [1], "badgeNumber": "b"},
    }
    membership = {
        "user": {"value": user},
        "group": group,
        "start": "2030-01-01",
        "attributes": {"a": 1},
        "primary": True,
    }
    project = {
        "name": "p",
        "budget": 1.5,
        "due": "2030-01-01",
        "team": refs(user),
        "stage": "live",
        "pin": "1",
    }
    requests = [
        ("POST", "/Users", person),
        ("PUT", f"/Users/{user}", person),
        (
            "PATCH",
            f"/Users/{user}",
            {"Operations": [op("add", 'emails[type eq "work"]', {"value": "v"}), op("add", None, person)]},
        ),
        (
            "PATCH",
            f"/Users/{user}",
            {
                "Operations": [
                    op("remove", "roles", refs("r")),
                    op("replace", f"{BADGE}:floors[value gt 0]", 2),
                ]
            },
        ),
        ("POST", "/Groups", {"displayName": "g", "externalId": "e", "members": refs(user)}),
        (
            "PATCH",
            f"/Groups/{group}",
            {"Operations": [op("remove", "members[display co k]"), op("add", "members", refs(user))]},
        ),
        ("POST", "/Memberships", membership),
        ("PUT", f"/Memberships/{idp.make('/Memberships', user=user, group=idp.group('Other'))}", membership),
        ("POST", "/Projects", project),
        (
            "POST",
            "/.search",
            {"filter": "title pr", "sortBy": "userName", "count": 1, "startIndex": 1, "attributes": ["id"]},
        ),
        (
            "POST",
            "/Bulk",
            {
                "failOnErrors": 1,
                "Operations": [{"method": "POST", "path": "/Users", "bulkId": "b", "data": person}],
            },
        ),
    ]
    seen = set()

    for _ in range(150):
        method, path, body = chance.choice(requests)
        sent = json.dumps(mutate(chance, deepcopy(body)))
        response = idp.request(method, path, sent.encode())
        seen.add(response.status_code // 100)
        assert response.status_code < 500, sent[:2000]
        assert b'"status":"5' not in response.getvalue(), sent[:2000]

    assert seen == {2, 4}
    assert command("scim_verify") == "No drift.\n"


@pytest.mark.parametrize("seed", range(3))
def test_scrambled_filters_sorts_and_paths_never_crash(idp, seed):
    chance = random.Random(seed)
    user = idp.user("kim", emails=[{"value": "k@example.com", "type": "work"}], **{BADGE: {"floors": [1]}})
    group = idp.group("Team", user)
    idp.make("/Projects", name="p", team=refs(user), budget=1)
    seen = set()

    for _ in range(150):
        text = scramble(chance)
        endpoint = chance.choice(["/Users", "/Groups", "/Memberships", "/Projects", ""])
        patched = chance.choice([f"/Users/{user}", f"/Groups/{group}"])
        replies = [
            idp.post(f"{endpoint}/.search", {"filter": text}),
            idp.post(f"{endpoint}/.search", {"sortBy": text.split(" ")[0], "cursor": "", "count": 1}),
            idp.change(
                patched, op(chance.choice(["add", "replace", "remove"]), scramble(chance, path=True), "v")
            ),
        ]
        seen |= {reply.status_code for reply in replies}
        assert seen <= {200, 204, 400, 409}, text

    assert {200, 400} <= seen


@pytest.mark.parametrize(
    ("query", "scim_type"),
    [
        ("count=x", "invalidValue"),
        ("filter=%ff", "invalidValue"),
        ("filter=userName+eq+%00", "invalidFilter"),
        ("sortOrder=up", "invalidValue"),
        ("cursor=%00", "invalidCursor"),
        ("sortBy=%00", "invalidValue"),
    ],
)
def test_a_bad_query_string_is_refused(idp, query, scim_type):
    assert refused(idp.get(f"/Users?{query}"), 400, scim_type)


@pytest.mark.parametrize("depth", range(1, 10))
def test_paths_that_circle_through_references_end_in_an_answer(idp, depth):
    idp.make("/Projects", name="p")
    path = "parent." * depth

    for text in (
        f"{path}name eq x",
        "not (" * 8 + f"{path}team.roles[value pr]" + ")" * 8,
        "parent[" * depth + "name pr" + "]" * depth,
    ):
        assert idp.get("/Projects", filter=text, sortBy=f"{path}name").status_code in (200, 400)


def test_too_many_filter_parameters_get_their_own_error(idp):
    assert "at most 4 filter" in refused(idp.get("/Users?" + "filter=id+pr&" * 5), 400, "invalidFilter")
