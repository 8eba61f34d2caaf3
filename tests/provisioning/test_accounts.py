import pytest
from rest_framework.authtoken.models import Token
from rest_framework_simplejwt.exceptions import TokenError
from rest_framework_simplejwt.tokens import RefreshToken

from tests.support import HAS_USERNAME, Account, account, command, group_names, identity, ok, op, refused


@pytest.mark.skipif(not HAS_USERNAME, reason="this user model has no names")
@pytest.mark.parametrize(
    ("attributes", "names"),
    [
        ({"name": {"givenName": "Kim", "familyName": "O" * 200}, "displayName": "X"}, ("Kim", "O" * 150)),
        ({"displayName": "Kim van Oda"}, ("Kim", "van Oda")),
        ({"name": {"formatted": "Kim"}}, ("Kim", "")),
    ],
)
def test_names_fall_back_on_the_display_name_and_are_cut_to_fit(idp, attributes, names):
    user = idp.user("kim", **attributes)

    assert (account(user).first_name, account(user).last_name) == names
    assert attributes.items() <= identity(user).document.items()


@pytest.mark.parametrize(
    ("emails", "expected"),
    [
        ([{"value": "a@example.org"}, {"value": "b@corp.local", "primary": True}], "b@corp.local"),
        ([{"value": "nope", "primary": True}, {"value": "a@example.org"}], "a@example.org"),
        ([{"value": "nope"}], "kim@example.com"),
    ],
)
def test_the_accounts_email_is_the_best_valid_address(idp, emails, expected):
    assert account(idp.user("kim", emails=emails)).email == expected


def test_a_rename_keeps_the_account(idp):
    user = idp.user("kim")
    before = account(user)

    ok(idp.change(f"/Users/{user}", op("replace", "userName", "oda@example.com")))

    assert (account(user), account(user).get_username()) == (before, "oda@example.com")
    assert (before.has_usable_password(), before.is_staff, before.is_superuser) == (False, False, False)


@pytest.mark.skipif(not HAS_USERNAME, reason="an address cannot take a suffix")
def test_names_that_differ_only_in_accents_are_two_people(idp):
    accented, plain = idp.user("émile"), idp.user("emile")

    assert account(accented) != account(plain)
    assert command("scim_verify") == "No drift.\n"


@pytest.mark.parametrize(
    "remove", [lambda idp, user: idp.deactivate(user), lambda idp, user: idp.delete(f"/Users/{user}")]
)
def test_removal_ends_sessions_and_tokens_at_once(idp, client, remove):
    user = idp.user("kim")
    client.force_login(account(user))
    Token.objects.create(user=account(user))
    refresh = str(RefreshToken.for_user(account(user)))
    assert client.get("/private/").status_code == 200

    remove(idp, user)

    assert client.get("/private/").status_code == 302
    assert not Token.objects.exists()
    with pytest.raises(TokenError, match="blacklisted"):
        RefreshToken(refresh)


def test_a_reactivation_does_not_revive_an_old_session(idp, client):
    user = idp.user("kim")
    client.force_login(account(user))

    idp.deactivate(user)
    idp.change(f"/Users/{user}", op("replace", "active", True))

    assert (account(user).is_active, client.get("/private/").status_code) == (True, 302)


def test_access_is_always_taken_but_only_given_anew(idp):
    banned, leaver = idp.user("banned"), idp.user("leaver", active=False)
    Account.objects.filter(pk=account(banned).pk).update(is_active=False)
    Account.objects.filter(pk=account(leaver).pk).update(is_active=True)

    ok(idp.put(f"/Users/{banned}", {"userName": "banned@example.com", "active": True, "title": "x"}))
    ok(idp.deactivate(leaver))

    assert not Account.objects.filter(is_active=True).exists()


def test_passwords_are_ignored_unless_synced_and_then_validated(idp):
    user = idp.user("kim", password="plum-harbour-52")
    assert not account(user).has_usable_password()
    idp.options(sync_passwords=True)
    path = f"/Users/{user}"

    changed = ok(idp.change(path, op("replace", "password", "plum-harbour-52")))

    assert account(user).check_password("plum-harbour-52")
    assert ok(idp.change(path, op("replace", "password", "plum-harbour-52"))) == changed
    assert "too short" in refused(idp.change(path, op("replace", "password", "x")), 400, "invalidValue")
    assert ok(idp.change(path, op("replace", None, {"password": "x", "active": False})))["active"] is False


def test_an_account_that_was_deleted_by_hand_comes_back_with_the_next_change(idp):
    user = idp.user("kim")
    idp.group("Team", user)
    account(user).delete()

    ok(idp.change(f"/Users/{user}", op("add", "title", "Chef")))

    assert group_names(user) == ["Team"]
