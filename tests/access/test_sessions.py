from datetime import timedelta

import pytest
import time_machine
from django.contrib.auth.backends import BaseBackend
from django.core import checks
from django.test import Client
from django.utils import timezone

from scim_provisioning.models import AccountSession
from tests.support import Account, account, command, edit_account, last_event, ok, op, refused

PASSWORD = "plum-harbour-52"


class TrustingBackend(BaseBackend):
    """A backend that never looks at is_active, like mozilla-django-oidc's."""

    def get_user(self, user_id):
        return Account.objects.filter(pk=user_id).first()


@pytest.fixture
def kim(idp):
    idp.options(sync_passwords=True)
    return idp.user("kim", externalId="1", password=PASSWORD)


def logged_in(user):
    (browser := Client()).force_login(account(user))
    assert is_in(browser)
    return browser


def is_in(browser):
    return browser.get("/private/").status_code == 200


def reactivate(idp, user):
    ok(idp.change(f"/Users/{user}", op("replace", "active", True)))


@pytest.mark.parametrize("engine", ["db", "cached_db", "cache", "file"])
@pytest.mark.parametrize("password", [None, "", "!"])
def test_sessions_end_under_any_backend_and_do_not_revive(idp, kim, settings, tmp_path, engine, password):
    settings.AUTHENTICATION_BACKENDS = [f"{__name__}.TrustingBackend"]
    settings.SESSION_ENGINE, settings.SESSION_FILE_PATH = (
        f"django.contrib.sessions.backends.{engine}",
        tmp_path,
    )
    if password is not None:
        edit_account(kim, password=password)
    busy, idle, bystander = logged_in(kim), logged_in(kim), logged_in(idp.user("lee"))

    ok(idp.deactivate(kim))
    assert not is_in(busy)
    reactivate(idp, kim)

    assert (is_in(idle), is_in(bystander)) == (False, True)
    assert account(kim).check_password(PASSWORD) == (password is None)


def test_a_session_is_followed_through_a_change_of_password_and_of_user(idp, kim):
    changed, shared = logged_in(kim), logged_in(idp.user("lee"))
    form = {"old_password": PASSWORD, "new_password1": "quince-quay-81", "new_password2": "quince-quay-81"}
    assert changed.post("/accounts/password_change/", form).status_code == 302
    shared.post("/accounts/login/", {"username": "kim@example.com", "password": "quince-quay-81"})
    assert (is_in(changed), is_in(shared)) == (True, True)

    idp.deactivate(kim)
    reactivate(idp, kim)

    assert (is_in(changed), is_in(shared)) == (False, False)


def test_signed_cookies_end_without_a_password(idp, settings):
    settings.SESSION_ENGINE = "django.contrib.sessions.backends.signed_cookies"
    browser = logged_in(user := idp.user("kim"))

    idp.deactivate(user)
    reactivate(idp, user)

    assert (is_in(browser), AccountSession.objects.count()) == (False, 0)


def test_the_sessions_of_an_account_disabled_by_hand_end_with_its_deactivation(idp, kim):
    browser = logged_in(kim)
    edit_account(kim, is_active=False)

    idp.deactivate(kim)
    reactivate(idp, kim)
    edit_account(kim, is_active=True)

    assert not is_in(browser)


def test_the_index_forgets_sessions_that_are_gone(kim):
    logged_in(kim).post("/accounts/logout/")
    logged_in(kim).session.delete()
    kept = logged_in(kim).session.session_key

    with time_machine.travel(timezone.now() + timedelta(days=15)):
        command("scim_prune")

    assert [row.session_key for row in AccountSession.objects.all()] == [kept]


@pytest.mark.parametrize(
    ("name", "value", "code", "remedy"),
    [
        ("SESSION_ENGINE", "django.contrib.sessions.backends.signed_cookies", "W007", "cached_db"),
        ("SESSION_ENGINE", "django.contrib.sessions.backends.cache", "W007", "cached_db"),
        ("SIMPLE_JWT", {"CHECK_USER_IS_ACTIVE": False}, "W008", "JWTAuthentication"),
        (
            "REST_FRAMEWORK",
            {
                "DEFAULT_AUTHENTICATION_CLASSES": [
                    "rest_framework_simplejwt.authentication.JWTStatelessUserAuthentication"
                ]
            },
            "W008",
            "JWTAuthentication",
        ),
    ],
)
def test_a_check_says_where_access_cannot_be_ended(settings, name, value, code, remedy):
    setattr(settings, name, value)

    [message] = checks.run_checks(tags=["scim_provisioning"])

    assert (message.id, remedy in message.hint) == (f"scim_provisioning.{code}", True)


def test_a_weak_password_is_refused_for_an_inactive_user_too(idp, kim):
    idp.deactivate(kim)

    assert "too short" in refused(
        idp.change(f"/Users/{kim}", op("replace", "password", "x")), 400, "invalidValue"
    )
    refused(
        idp.post("/Users", {"userName": "lee@example.com", "active": False, "password": "x"}),
        400,
        "invalidValue",
    )


def test_a_weak_password_beside_a_deactivation_ends_the_old_one(idp, kim):
    ok(idp.patch(f"/Users/{kim}", {"active": False, "password": "x", "userName": "oda@example.com"}))
    assert "too short" in last_event().reason
    reactivate(idp, kim)

    assert (account(kim).has_usable_password(), account(kim).get_username()) == (False, "oda@example.com")
