"""The options that a provider's kind fills in."""

import ast

import pytest

from scim_provisioning.models import Event, IdentityProvider
from scim_provisioning.operations import locks
from tests.support import (
    ENTERPRISE,
    STAFF,
    Idp,
    account,
    admin_url,
    command,
    group_names,
    identity,
    last_event,
    ok,
    op,
    refused,
    staff_client,
    undone,
)

FACILITIES = "urn:ietf:params:scim:schemas:extension:Facilities:2.0:User"
COMMON = {"skip_unknown_paths": True, "return_on_create": True}
OKTA_ID = "00u1a2b3c4d5e6f7g8h9"


@pytest.fixture
def okta(db):
    return Idp("okta", kind="okta")


def page(client, idp):
    return client.get(admin_url("identityprovider_connection", idp.provider.pk))


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        (["--kind", "entra"], {**COMMON, "nested_groups": True}),
        (["--kind", "ping"], COMMON),
        (["--kind", "okta", "--option", "return_on_create=false"], {**COMMON, "return_on_create": False}),
        (["--kind", "okta", "--preset", "iam"], {"sync_passwords": True, "extra_services": ["iam"]}),
        ([], {}),
    ],
)
def test_a_kind_fills_in_options_unless_there_is_a_preset(db, arguments, options):
    command("scim_provider", "create", "new", *arguments)

    assert IdentityProvider.objects.get().options == options


def test_the_page_of_a_stored_provider_offers_the_recommended_options(idp, root):
    IdentityProvider.objects.update(kind="entra", options={"skip_unknown_paths": True, "rate_limit": 30})
    url = admin_url("identityprovider_recommended", idp.provider.pk)
    assert [str(each["label"]) for each in page(root, idp).context["recommended"]] == [
        "Reactivate a renamed user instead of creating a new one",
        "Allow nested groups",
    ]
    assert staff_client("viewer", "view_identityprovider").post(url).status_code == 403

    root.post(url)

    assert IdentityProvider.objects.get().options == {**COMMON, "nested_groups": True, "rate_limit": 30}
    assert "recommended options are off" not in page(root, idp).text


def test_an_unknown_path_is_skipped_beside_one_that_is_understood(okta):
    user, desk = okta.user("kim", title="Cook"), op("add", f"{FACILITIES}:desk", "4-17")
    path, group = f"/Users/{user}", okta.group("Team", user)

    ok(okta.change(path, desk, op("add", None, {"floor.x": 1}), op("replace", "active", False)))
    assert (account(user).is_active, last_event().notes["ignored"]) == (False, [desk["path"], "floor.x"])
    version = ok(okta.change(path, desk, op("add", "title", "Cook")))["meta"]["version"]
    assert (last_event().outcome, last_event().notes["ignored"], version[3]) == (
        "unchanged",
        [desk["path"]],
        "2",
    )
    ok(okta.change(f"/Groups/{group}", op("add", "owner", "x"), op("remove", "members")), 204)
    assert group_names(user) == []
    refused(okta.change(path, desk), 400, "invalidPath")
    refused(okta.change(path, desk, op("replace", None, {"id": user})), 400, "invalidPath")


def test_the_declaration_keeps_sub_attributes_and_filtered_lists(okta, root, configure):
    user = okta.user("kim")
    changes = [
        op("add", f"{FACILITIES}:locker.row", 2),
        op("add", f"{FACILITIES.lower()}:LOCKER.column", 3),
        op("add", f'{FACILITIES}:keys[type eq "door"].value', "a"),
    ]
    okta.change(f"/Users/{user}", *changes, op("add", "title", "Cook"))

    declaration = page(root, okta).context["ignored"].declaration()

    configure(USER_ATTRIBUTES={}, **ast.literal_eval("{" + declaration + "}"))
    assert ok(okta.change(f"/Users/{user}", *changes))[FACILITIES] == {
        "locker": {"row": 2, "column": 3},
        "keys": [{"type": "door", "value": "a"}],
    }


def test_the_page_lists_ignored_attributes_with_a_declaration_that_keeps_them(okta, root, configure):
    extra = {"desk": "4-17", "parking": True, "keys": ["a"], "locker": {"row": 2}}
    body = {"schemas": [FACILITIES, "urn:example:unused"], FACILITIES: extra, "name": {"nick": "K"}}
    user = okta.user("kim", **body)
    changes = [
        op("add", f"{FACILITIES}:shift", "late"),
        op("add", "costCode", 7),
        op("add", f"{ENTERPRISE}:site", "x"),
    ]
    okta.change(f"/Users/{user}", *changes, op("add", "title", "Cook"))

    ignored = page(root, okta).context["ignored"]

    unkeepable = {"name.nick", f"{ENTERPRISE}:site"}
    assert ignored.paths == {"costCode", *unkeepable, *(f"{FACILITIES}:{name}" for name in (*extra, "shift"))}
    configure(USER_ATTRIBUTES={}, **ast.literal_eval("{" + ignored.declaration() + "}"))
    ok(okta.put(f"/Users/{user}", {"userName": "kim@example.com", **body}))
    shown = ok(okta.change(f"/Users/{user}", *changes[:2]))
    assert (shown[FACILITIES], shown["urn:example:scim:User"]) == (
        {**extra, "shift": "late"},
        {"costCode": 7},
    )
    assert page(root, okta).context["ignored"].paths == unkeepable


@pytest.mark.parametrize(
    ("ids", "warned"),
    [
        (["jsmith", "j.doe2", "4711"], True),
        (["e1234", "4711"], False),
        ([OKTA_ID, "CN=Kim"], False),
        ([], False),
    ],
)
def test_the_page_warns_of_external_ids_that_look_like_nicknames(idp, root, ids, warned):
    for number, external_id in enumerate(ids):
        idp.user(f"user{number}", externalId=external_id)

    assert ("look like nicknames" in page(root, idp).text) == warned


@pytest.mark.parametrize(
    ("external_id", "parked_as", "new_name"),
    [
        (OKTA_ID, "ruth@example.com", "berg@example.com"),
        ("ruth", "0f" * 16 + "ruth@example.com", "ruth@example.com"),
    ],
)
def test_a_create_of_an_inactive_person_under_another_name_is_a_return(
    okta, external_id, parked_as, new_name
):
    old = okta.user("ruth", externalId=external_id)
    okta.group("Team", old)
    kept = account(old)
    ok(okta.patch(f"/Users/{old}", {"active": False, "userName": parked_as}))

    new = okta.user(new_name, externalId=external_id)

    refused(okta.delete(f"/Users/{old}"), 404)
    assert (account(new), account(new).is_active, account(new).get_username()) == (kept, True, new_name)
    assert (new != old, group_names(new), okta.find("/Users")) == (True, [], [new])


def test_it_is_no_return_of_somebody_active_locked_or_else(okta):
    active, locked = okta.user("active", externalId="1"), okta.user("locked", externalId="2", active=False)
    okta.user("john", externalId="jsmith", active=False)
    resting = okta.user("resting", externalId="3", active=False)
    locks.lock(STAFF, identity(locked).pk, "audit")
    before = Event.objects.filter(outcome="changed").count()

    def create(name, external_id):
        return okta.post("/Users", {"userName": f"{name}@example.com", "externalId": external_id})

    refused(create("new", "1"), 409, "uniqueness")
    refused(create("new", "2"), 409, "mutability")
    assert "objectId" in refused(create("jane", "jsmith"), 409, "uniqueness")
    refused(create("resting", "3"), 409, "uniqueness")
    refused(create("active", "3"), 409, "uniqueness")
    assert (
        Event.objects.filter(outcome="changed").count(),
        identity(resting).live,
        account(active).is_active,
    ) == (before, True, True)


def test_such_a_return_is_undone(okta):
    old = okta.user("ruth", externalId=OKTA_ID)
    okta.group("Team", old)

    with undone(okta):
        okta.deactivate(old)
        okta.user("berg", externalId=OKTA_ID)

    assert (account(old).get_username(), account(old).is_active, group_names(old)) == (
        "ruth@example.com",
        True,
        ["Team"],
    )


def test_the_soft_delete_preset_shows_empty_lists(db):
    idp = Idp("soft", preset="soft-delete")
    user = idp.user("kim")

    assert [idp.read(f"/Users/{user}")[name] for name in ("emails", "phoneNumbers", "groups")] == [[], [], []]
    assert "emails" not in idp.read(f"/Users/{user}", attributes="userName")
    assert ok(idp.patch(f"/Groups/{idp.group('Team')}", {"displayName": "Crew"}))["displayName"] == "Crew"
