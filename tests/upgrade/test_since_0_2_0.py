"""What 0.2.0 was the first to store still works. Use only HTTP, commands, the console and public names."""

import json
from urllib.parse import parse_qs, urlsplit

import pytest

from .upgraded import CONSOLE

NOTHING = (False, [])


@pytest.fixture
def upgraded(from_0_2_0):
    return from_0_2_0


def old_rows(upgraded, model, **columns):
    """Return rows as the release left them."""
    rows = upgraded.before["tables"][f"scim_provisioning_{model}"].values()
    return [row for row in rows if columns.items() <= row.items()]


def old_row(upgraded, model, **columns):
    [row] = old_rows(upgraded, model, **columns)
    return row


def key_of(upgraded, who):
    return upgraded.people[who]["pk"]


def places(upgraded, who):
    """Return the rows that the example site's `access_changed` keeps for the person."""
    return upgraded.rows("people_member", account_id=upgraded.account(who)["id"])


def roles(upgraded, who):
    return [row["role"] for row in places(upgraded, who)]


def test_the_release_left_something_in_every_table_and_of_every_kind(upgraded):
    apps = ("scim_provisioning_", "scim_portal_", "scim_allauth_")
    tables = upgraded.before["tables"]

    assert [name for name in tables if name.startswith(apps) and not tables[name]] == []
    assert {row["reason"] for row in old_rows(upgraded, "hold")} == {"refused", "returned"}
    assert {row["review"] for row in old_rows(upgraded, "event")} >= {
        "collision",
        "locked",
        "namesake",
        "kept",
    }


# Holds and returns


@pytest.mark.parametrize(
    ("who", "groups"),
    [("held_by_refusal", []), ("held_on_return", ["Treasurers"])],
    ids=["refused", "returned"],
)
def test_an_old_hold_lasts_until_staff_release_it(upgraded, who, groups):
    upgraded.change_user(who, title="Chef")
    assert (upgraded.is_active(who), roles(upgraded, who)) == (False, [])
    assert upgraded.people[who]["login"] in upgraded.queue()

    upgraded.act("provisioneduser", "release", key_of(upgraded, who))

    assert (upgraded.is_active(who), roles(upgraded, who)) == (True, ["member"])
    assert upgraded.account(who)["groups"] == groups


def test_the_providers_word_ends_an_old_hold_after_a_refusal(upgraded):
    assert not upgraded.is_active("held_until_told")

    upgraded.change_user("held_until_told", active=True)

    assert upgraded.is_active("held_until_told")


def test_an_old_leaver_returns_to_their_account(upgraded):
    person, account = upgraded.people["returning"], upgraded.account("returning")

    status, user = upgraded.call(
        "initech", "POST", "/Users", {"userName": person["login"], "externalId": person["uid"]}
    )

    assert status == 201
    assert (
        upgraded.row("scim_provisioning_provisioneduser", scim_id=user["id"])["account_id"] == account["id"]
    )
    assert upgraded.row("auth_user", id=account["id"])["is_active"]


# Blocked removals and locks


def test_old_removals_still_count_for_the_guard(upgraded):
    assert upgraded.user("DELETE", "over_the_limit")[0] == 429


@pytest.mark.parametrize(("kind", "status"), [("deactivate", 200), ("delete", 404)])
def test_an_old_blocked_removal_of_a_user_can_be_applied(upgraded, kind, status):
    who = f"blocked_{kind}"
    removal = old_row(upgraded, "blockedremoval", kind=kind, user_id=key_of(upgraded, who))
    assert upgraded.is_active(who)
    assert upgraded.people[who]["login"] in upgraded.queue()

    upgraded.act("blockedremoval", "apply", removal["id"])

    assert (upgraded.is_active(who), roles(upgraded, who), upgraded.user("GET", who)[0]) == (
        False,
        [],
        status,
    )


@pytest.mark.parametrize(("kind", "left"), [("member", []), ("nested", ["umbrella: Interns"]), ("group", [])])
def test_an_old_blocked_removal_of_rights_can_be_applied(upgraded, kind, left):
    who = f"blocked_{kind}"
    assert upgraded.account(who)["is_staff"]

    upgraded.act("blockedremoval", "apply", old_row(upgraded, "blockedremoval", kind=kind)["id"])

    assert (upgraded.rights(who), upgraded.is_active(who)) == ((False, left), True)


def test_an_old_blocked_removal_can_be_discarded(upgraded):
    removal = old_row(upgraded, "blockedremoval", user_id=key_of(upgraded, "spared"))

    upgraded.act("blockedremoval", "discard", removal["id"])

    assert upgraded.is_active("spared")
    assert upgraded.people["spared"]["login"] not in upgraded.queue()


def test_a_removal_behind_an_old_lock_can_be_applied_once_it_is_lifted(upgraded):
    removal = old_row(upgraded, "blockedremoval", user_id=key_of(upgraded, "locked_in"))
    upgraded.act("blockedremoval", "apply", removal["id"])
    assert upgraded.is_active("locked_in")

    upgraded.act("provisioneduser", "unlock", key_of(upgraded, "locked_in"))
    upgraded.act("blockedremoval", "apply", removal["id"])

    assert (upgraded.is_active("locked_in"), upgraded.user("GET", "locked_in")[0]) == (False, 404)


def test_somebody_who_was_locked_gains_no_site_role(upgraded):
    told = old_row(upgraded, "reportedaccess", user_id=key_of(upgraded, "locked_out"))

    upgraded.change_members("outer", "add", upgraded.people["locked_out"])

    assert upgraded.rights("locked_out") == NOTHING
    assert upgraded.row("scim_provisioning_reportedaccess", user_id=told["user_id"]).items() >= told.items()
    upgraded.change_members("outer", "remove", upgraded.people["locked_out"])


def test_an_old_lock_keeps_somebody_out_until_it_is_lifted(upgraded):
    assert upgraded.user("PATCH", "locked_out", {"active": True})[0] == 409
    assert not upgraded.is_active("locked_out")

    upgraded.act("provisioneduser", "unlock", key_of(upgraded, "locked_out"))
    upgraded.change_user("locked_out", active=True)

    assert upgraded.is_active("locked_out")


# Nested groups and site roles


def test_old_nested_groups_give_rights_until_one_is_removed(upgraded):
    inner = ["initech: Night", "initech: Shift"]
    upgraded.change_members("inner", "add", upgraded.people["joiner"])
    for who in ("nested", "joiner"):
        assert upgraded.rights(who) == (True, sorted([*inner, "initech: Plant"]))
        assert roles(upgraded, who) == ["admin"]

    upgraded.change_members("outer", "remove", upgraded.groups["middle"])

    for who in ("nested", "joiner"):
        assert (upgraded.rights(who), roles(upgraded, who)) == ((False, inner), ["member"])


def test_an_old_site_role_mapping_of_a_value_still_takes_and_gives(upgraded):
    assert roles(upgraded, "owner") == ["owner"]

    for values, role in (([], "member"), (["FOUNDER"], "owner")):
        upgraded.change_user("owner", roles=values)

        assert roles(upgraded, "owner") == [role]


def test_the_adapter_is_not_told_again_what_it_was_told(upgraded):
    # The example's adapter replaces the row each time, so its key would change.
    [place] = places(upgraded, "reported")
    assert place["id"] in upgraded.before["tables"]["people_member"]

    upgraded.change_user("reported", roles=["unmapped"])

    assert places(upgraded, "reported") == [place]


def test_an_old_removal_of_a_member_and_a_nested_group_can_be_undone(upgraded):
    provider = old_row(upgraded, "identityprovider", slug="initech")
    assert (upgraded.rights("undo_direct"), upgraded.rights("undo_nested")[0]) == (NOTHING, False)

    upgraded.console().submit(
        f"{CONSOLE}/identityprovider/{provider['id']}/undo/", **upgraded.mistakes["members"]
    )

    assert upgraded.rights("undo_direct") == (True, ["initech: Office"])
    assert upgraded.rights("undo_nested") == (True, ["initech: Desk", "initech: Office"])


# What staff did by hand, and what waits for them


def test_what_staff_took_stays_away_until_its_source_ends_and_comes_anew(upgraded):
    person = upgraded.people["taken_by_hand"]
    upgraded.change_user("taken_by_hand", roles=["any"])
    for verb in ("add", "remove"):
        upgraded.change_members("readers", verb, person)
    upgraded.change_members("editors", "add", person)
    assert upgraded.rights("taken_by_hand") == (False, ["initech: Editors"])

    for verb in ("remove", "add"):
        upgraded.change_members("editors", verb, person)

    assert upgraded.rights("taken_by_hand") == (True, ["Publishers", "initech: Editors"])


def test_a_right_that_was_kept_by_hand_can_be_taken_away_from_the_queue(upgraded):
    assert upgraded.rights("keeps_by_hand") == (False, ["initech: Vault"])
    assert upgraded.people["keeps_by_hand"]["login"] in upgraded.queue()

    upgraded.act("event", "withdraw", upgraded.kept)

    assert upgraded.rights("keeps_by_hand") == NOTHING


def test_an_old_suggestion_can_be_linked_from_the_queue(upgraded):
    upgraded.act("event", "link", upgraded.namesake)

    assert upgraded.account("namesake")["id"] == upgraded.before["accounts"]["n.old"]["id"]


def test_an_old_change_to_a_superuser_waits_until_it_is_approved(upgraded):
    old = upgraded.people["superuser"]["login"], upgraded.password
    new = "chief@example.com", upgraded.new_password
    assert (upgraded.logs_in(*old), upgraded.logs_in(*new)) == (True, False)

    change = old_row(upgraded, "pendingchange", user_id=key_of(upgraded, "superuser"))
    upgraded.act("pendingchange", "approve", change["id"])

    assert (upgraded.logs_in(*old), upgraded.logs_in(*new)) == (False, True)


def test_a_change_that_was_declined_is_neither_made_nor_asked_again(upgraded):
    upgraded.change_user("declined", title="Chief")

    assert upgraded.account("declined")["username"] == upgraded.people["declined"]["login"]
    assert "eve@example.com" not in upgraded.queue()


# The portal


def open_link(browser, url):
    return browser.submit(urlsplit(url).path, **parse_qs(urlsplit(url).query)).status_code


def test_an_old_link_opens_the_portal_once(upgraded):
    browser, url = upgraded.browser(), upgraded.links["unspent"]
    assert browser.get(url).status_code == 200

    assert open_link(browser, url) == 302

    assert upgraded.people["owner"]["login"] in browser.get("/portal/for/initech/users/?q=owen").text
    assert open_link(upgraded.browser(), url) == 403


@pytest.mark.parametrize("state", ["spent", "revoked", "expired"])
def test_an_old_dead_link_stays_dead(upgraded, state):
    assert open_link(upgraded.browser(), upgraded.links[state]) == 403


def test_an_old_portal_session_can_end_the_customers_own_pause(upgraded):
    browser = upgraded.browser(scim_portal=upgraded.portal_session)
    provider = old_row(upgraded, "identityprovider", slug="hooli")
    assert upgraded.call("hooli", "GET", "/Users")[0] == 403

    browser.submit(f"/portal/for/hooli/providers/{provider['id']}/resume/")

    assert upgraded.call("hooli", "GET", "/Users")[0] == 200


# Sign-on


@pytest.fixture
def sign_on(upgraded, issuer):
    def visit(uid):
        """Log in at the issuer, and return the status of the site's callback and who is then logged in."""
        browser = upgraded.browser()
        callback = issuer.visit(browser, browser.submit("/sso/oidc/work/login/").headers, sub=uid)
        return callback.status_code, browser.login()

    return visit


def test_an_old_pairing_signs_on_only_its_providers_users_who_may_log_in(upgraded, sign_on):
    assert sign_on(upgraded.people["signs_on"]["uid"]) == (302, upgraded.people["signs_on"]["login"])
    assert sign_on(upgraded.people["held_at_sign_on"]["uid"]) == (403, None)
    assert sign_on(upgraded.people["ordinary"]["uid"]) == (403, None)


def test_a_superusers_new_id_signs_on_once_it_is_approved(upgraded, sign_on):
    [pending] = upgraded.before["tables"]["scim_allauth_pendingid"]
    assert sign_on("new-id") == (403, None)

    upgraded.console().submit("/admin/scim_allauth/pendingid/", action="approve", _selected_action=pending)

    assert sign_on("new-id") == (302, upgraded.people["new_id"]["login"])


def test_an_old_address_is_verified_only_on_its_providers_word(upgraded):
    def addresses():
        rows = upgraded.rows("account_emailaddress", user_id=upgraded.account("signs_on")["id"])
        return {row["email"]: bool(row["verified"]) for row in rows}

    assert addresses() == {"sol@example.com": True, "sol.second@example.com": True}

    upgraded.change_user("signs_on", emails=["sol@example.com"], active=False)
    assert addresses() == {"sol@example.com": False}

    upgraded.change_user("signs_on", active=True)
    assert addresses() == {"sol@example.com": True}


# Deliveries and alerts


@pytest.fixture(scope="module")
def maintained(from_0_2_0):
    """Retry the delivery that was given up, run `scim_maintain`, and return what it prints, mail included."""
    [given_up] = [row for row in old_rows(from_0_2_0, "delivery") if row["gave_up_at"]]
    from_0_2_0.act("delivery", "retry", given_up["id"])
    return from_0_2_0.site.manage("scim_maintain")


def test_old_deliveries_arrive_signed_whole_and_in_order(upgraded, receiver, maintained):
    waiting = sorted(old_rows(upgraded, "delivery"), key=lambda row: row["id"])
    assert {min(row["attempts"], 2) for row in waiting} == {0, 1, 2}

    for resource in {row["resource"] for row in waiting}:
        line = [json.loads(row["body"]) for row in waiting if row["resource"] == resource]
        assert [event for event in receiver.taken if event in line] == line
    assert upgraded.rows("scim_provisioning_delivery") == []


def test_an_old_alert_is_mailed_once(upgraded, maintained):
    assert old_rows(upgraded, "alert", kind="user_held", contact=upgraded.contact)

    assert maintained.count(f"To: {upgraded.contact}") == len(old_rows(upgraded, "alert"))


def test_an_old_customer_is_deleted_without_a_trace(upgraded):
    script = (
        "from scim_provisioning import tenants; from tests.support import traces; before = traces('hooli'); "
        "tenants.delete_directory(tenants.find_directory('hooli'), users='erase'); "
        "print('scim_provisioning_event' in before, traces('hooli'))"
    )

    assert upgraded.site.manage("shell", "-v0", "-c", script) == "True []"


def test_nothing_has_drifted_after_all_that(upgraded):
    assert upgraded.site.manage("scim_verify").splitlines()[-1] == "No drift."
