"""Today's code on a database that a release wrote. Use only HTTP, commands, the console and public names."""

from urllib.parse import quote

import pytest

from .observing import CORE, IAM, tables
from .upgraded import CONSOLE


@pytest.fixture(params=["from_0_1_0", "from_0_2_0"])
def upgraded(request):
    return request.getfixturevalue(request.param)


def test_the_release_left_something_at_every_endpoint(upgraded):
    resources = upgraded.before["resources"]
    filled = {path for (_, path), found in resources.items() if isinstance(found, list) and found}

    assert filled == {path for _, path in resources}
    assert {f"{CORE}/Users", f"{CORE}/Devices", f"{IAM}/Role"} <= filled


def test_every_column_of_every_old_row_is_unchanged(upgraded):
    changes = []
    for table, rows in upgraded.before["tables"].items():
        for key, row in rows.items():
            now = upgraded.after["tables"].get(table, {}).get(key, {})
            changes += [
                f"{table} {key}: {column} was {value!r}, and is {now.get(column, 'gone')!r}"
                for column, value in row.items()
                if column not in now or now[column] != value
            ]

    assert upgraded.before["tables"]["scim_provisioning_event"]
    assert changes == []


def without_blanks(value):
    """Return the value without an unset server or empty keytabs, which the IAM app left out in 0.1.0."""
    if isinstance(value, dict):
        return {
            name: each for name, each in value.items() if each != "null" and (name, each) != ("keytabs", [])
        }
    return list(map(without_blanks, value)) if isinstance(value, list) else value


def test_every_resource_is_served_as_before(upgraded):
    for where, resources in upgraded.before["resources"].items():
        now = upgraded.after["resources"][where]
        assert (without_blanks(now) if upgraded.version == "0.1.0" else now) == resources, where


def test_every_account_has_the_same_fields_groups_and_permissions(upgraded):
    assert upgraded.after["accounts"] == upgraded.before["accounts"]


def test_every_token_can_do_what_it_could(upgraded):
    expected = {
        "live": (200, 400),
        "oauth": (200, 400),
        "read_only": (200, 403),
        "revoked": (401, 401),
        "expired": (401, 401),
    }

    assert upgraded.after["tokens"] == upgraded.before["tokens"] == expected


def test_nothing_has_drifted(upgraded):
    assert upgraded.site.manage("scim_verify").splitlines()[-1] == "No drift."


def test_the_example_site_has_organisations_for_its_old_directories(upgraded):
    organisation = upgraded.row("people_organisation", slug="northwind")

    assert upgraded.rows("people_member", organisation_id=organisation["id"])


def test_an_old_session_is_still_logged_in(upgraded):
    browser = upgraded.browser(sessionid=upgraded.sessions["logged_in"])

    assert browser.login() == upgraded.people["logged_in"]["login"]


def test_an_old_password_still_logs_in(upgraded):
    assert upgraded.logs_in(upgraded.people["logged_in"]["login"], upgraded.password)


@pytest.mark.parametrize(
    "term", ['userName eq "OLGA@example.com"', 'emails.value eq "olga@example.com"', 'displayName co "ÓLGA"']
)
def test_filters_find_an_old_user(upgraded, term):
    found = upgraded.call("acme", "GET", f"/Users?filter={quote(term)}")[1]["Resources"]

    assert [user["id"] for user in found] == [upgraded.people["ordinary"]["id"]]


def test_an_old_lock_still_holds(upgraded):
    status, error = upgraded.user("DELETE", "locked")

    assert (status, error["scimType"]) == (409, "mutability")


def test_what_an_old_mapping_gave_is_taken_back(upgraded):
    assert upgraded.rights("staff_by_group") == (True, ["Operations", "Operators"])

    upgraded.change_members("grants_staff", "remove", upgraded.people["staff_by_group"])

    assert upgraded.rights("staff_by_group") == (False, [])


def test_an_old_mapping_of_a_role_still_takes_and_gives(upgraded):
    for roles in ([], ["Supervisor"]):
        upgraded.change_user("staff_by_role", roles=roles)

        assert upgraded.rights("staff_by_role") == (bool(roles), [])


def test_what_staff_gave_by_hand_is_not_taken_back(upgraded):
    for verb in ("add", "remove"):
        upgraded.change_members("ordinary", verb, upgraded.people["granted_by_hand"])

    assert upgraded.rights("granted_by_hand") == (True, ["Auditors", "Crew"])


def test_an_old_collision_can_be_linked_from_the_queue(upgraded):
    login = upgraded.people["collided"]["login"]
    assert login in upgraded.queue()

    upgraded.act("event", "link", upgraded.collision)

    assert upgraded.call("acme", "GET", f"/Users/{login}")[0] == 200


def test_an_old_change_can_be_undone(upgraded):
    span = upgraded.mistakes["user"]
    assert upgraded.user("GET", "to_undo")[1]["title"] == "Nobody"

    report = upgraded.site.manage("scim_undo", "acme", "--since", span["since"], "--until", span["until"])

    assert "Reverted 1 of 1 changes" in report
    user = upgraded.user("GET", "to_undo")[1]
    assert (user["title"], user["active"]) == ("Buyer", True)
    assert upgraded.is_active("to_undo")


def test_an_old_deletion_can_be_restored_with_its_groups(upgraded):
    upgraded.act("provisioneduser", "restore", upgraded.people["deleted"]["pk"])

    assert upgraded.user("GET", "deleted")[0] == 200
    assert (upgraded.is_active("deleted"), upgraded.rights("deleted")) == (True, (False, ["Crew"]))


def test_an_old_deactivation_can_be_taken_back_but_not_a_ban_by_hand(upgraded):
    for who in ("deactivated", "disabled_by_hand"):
        for active in (False, True):
            upgraded.change_user(who, active=active)

    assert (upgraded.is_active("deactivated"), upgraded.is_active("disabled_by_hand")) == (True, False)


def test_a_group_that_staff_linked_is_not_renamed(upgraded):
    assert upgraded.group("PATCH", "linked", {"displayName": "X"})[0] == 204

    assert upgraded.account("administrator")["groups"] == ["Administrators"]


def test_a_user_is_deactivated_by_the_id_that_they_had_before_the_option_changed(upgraded):
    upgraded.change_user("with_former_id", active=False)

    assert not upgraded.is_active("with_former_id")
    flagged = upgraded.rows("scim_provisioning_identityprovider", has_changed_ids=True)
    assert [row["slug"] for row in flagged] == ["switched"]


def test_an_old_session_ends_for_good(upgraded):
    for active in (False, True):
        upgraded.change_user("logged_in", active=active)

    assert upgraded.browser(sessionid=upgraded.sessions["logged_in"]).login() is None


def test_erasing_reaches_the_account_that_an_old_link_left_behind(upgraded):
    assert upgraded.user("DELETE", "linked")[0] == 204

    upgraded.act("provisioneduser", "erase", upgraded.people["linked"]["pk"])

    assert upgraded.people["linked"]["login"] not in str(tables(upgraded.database))


def test_the_console_shows_every_kind_of_old_event(upgraded):
    events = upgraded.before["tables"]["scim_provisioning_event"].values()
    kinds = {
        (row["resource_type"], row["action"], row["outcome"], row["review"]): row["id"] for row in events
    }
    console = upgraded.console()

    statuses = {
        kind: console.get(f"{CONSOLE}/event/{key}/change/").status_code for kind, key in kinds.items()
    }

    assert statuses == dict.fromkeys(kinds, 200)
