"""Whole OpenID Connect logins."""

import json

import pytest
from allauth.account.models import EmailAddress
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialAccount, SocialApp, SocialToken
from django.core import mail
from django.urls import reverse

from scim_provisioning.contrib.allauth.adapters import SocialAccountAdapterMixin
from scim_provisioning.contrib.allauth.models import PendingId
from tests.portal.support import Browser, begin_switch
from tests.support import Account, account, act, command, edit_account, identity, ok, op, staff_client, undone

from .support import HEADLESS, browser_of, logged_in, member, pair, reason

KIM = {"email": "kim@example.com", "email_verified": True}


@pytest.fixture
def kim(idp):
    pair(idp, "work")
    return idp.user("kim", externalId="1001")


def test_a_customer_cannot_switch_away_from_their_sign_on_until_the_new_provider_has_one(idp, kim, sign_on):
    browser = Browser(idp.provider.directory)
    new = begin_switch(browser, idp.provider)

    assert "single sign-on for the new one" in browser.submit("switch_finish", new.provider.pk).text
    assert sign_on("1001").account == account(kim)
    pair(new, "other")
    assert browser.submit("switch_finish", new.provider.pk).status_code == 302
    ok(new.patch(f"/Users/{kim}", {"externalId": "2002"}))
    assert sign_on("2002", app="other").account == account(kim)


def connections():
    return [(row.provider, row.uid, row.user) for row in SocialAccount.objects.order_by("pk")]


def test_a_login_lands_by_id_with_no_duplicate_and_no_verification(kim, sign_on):
    for _time in range(2):
        visit = sign_on("1001", email="renamed@example.org")
        assert (visit.account, visit.response.url) == (account(kim), "/")

    assert connections() == [("work", "1001", account(kim))]
    assert (Account.objects.count(), SocialToken.objects.count(), mail.outbox) == (1, 1, [])
    command("scim_verify")


def test_an_app_in_the_database(idp, sign_on, issuer):
    fields = {"provider_id": "row", "client_id": "row-client", "settings": {"server_url": issuer.url}}
    app = SocialApp.objects.create(provider="openid_connect", **fields)
    pair(idp, "row")
    user = idp.user("kim", externalId="1001")
    assert sign_on("1001", "row").account == account(user)

    SocialApp.objects.filter(pk=app.pk).update(client_id="somebody-elses")

    assert reason(sign_on("1001", "row").response) == "unpaired"


@pytest.mark.parametrize("sub", ["1002", "ABC", "theirs"])
def test_the_unassigned_are_refused_whatever_their_address(kim, idp, stranger, sign_on, settings, sub):
    settings.SOCIALACCOUNT_EMAIL_AUTHENTICATION = settings.SOCIALACCOUNT_EMAIL_AUTHENTICATION_AUTO_CONNECT = (
        True
    )
    stranger.user("lee", externalId="theirs")
    lower = idp.user("jo", externalId="abc")
    sign_on("abc")

    visit = sign_on(sub, **KIM)

    assert (reason(visit.response), visit.account) == ("unassigned", None)
    assert "has not given you access" in visit.response.text
    assert (Account.objects.count(), connections()) == (3, [("work", "abc", account(lower))])


def test_a_paired_login_leaves_a_local_account_of_the_same_address_alone(kim, sign_on, settings):
    settings.SOCIALACCOUNT_EMAIL_AUTHENTICATION = settings.SOCIALACCOUNT_EMAIL_AUTHENTICATION_AUTO_CONNECT = (
        True
    )
    lee = member("lee")

    assert sign_on("1001", email=lee.email, email_verified=True).account == account(kim)
    assert connections() == [("work", "1001", account(kim))]


@pytest.mark.parametrize(
    ("removal", "expected"),
    [("deactivate", "inactive"), ("by hand", "inactive"), ("delete", "unassigned"), ("refused", "on_hold")],
)
def test_a_leaver_is_told_why(kim, idp, sign_on, client, removal, expected):
    sign_on("1001", client=client)
    faulty = [op("replace", "active", False), op("replace", "userName", "")]
    {
        "deactivate": lambda: idp.deactivate(kim),
        "by hand": lambda: edit_account(kim, is_active=False),
        "delete": lambda: idp.delete(f"/Users/{kim}"),
        "refused": lambda: idp.change(f"/Users/{kim}", *faulty),
    }[removal]()

    visit = sign_on("1001")

    assert (reason(visit.response), visit.account) == (expected, None)
    assert client.get("/private/").status_code == 302


def test_a_locked_user_stays_as_they_were(kim, idp, root, sign_on):
    act(root, "provisioneduser", "lock", identity(kim), reason="Audit")

    assert idp.change(f"/Users/{kim}", op("replace", "externalId", "2")).status_code == 409
    assert (sign_on("1001").account, sign_on("2").account) == (account(kim), None)


def test_a_return_gets_the_old_account_without_its_other_connections(kim, idp, sign_on):
    old = sign_on("1001").account
    SocialAccount.objects.create(user=old, provider="other", uid="7")
    idp.delete(f"/Users/{kim}")

    idp.user("kim", externalId="1001")

    assert (sign_on("1001").account, connections()) == (old, [("work", "1001", old)])


def test_a_reused_nickname_does_not_open_the_old_account(kim, idp, sign_on):
    first = idp.user("sam.old", externalId="sam")
    sign_on("sam")
    idp.delete(f"/Users/{first}")

    second = idp.user("sam.new", externalId="sam")

    assert sign_on("sam").account == account(second) != account(first)


def test_a_changed_id_and_its_undo(kim, idp, sign_on):
    sign_on("1001")

    with undone(idp):
        ok(idp.change(f"/Users/{kim}", op("replace", "externalId", "2")))
        assert (sign_on("1001").account, reason(sign_on("2").response)) == (None, "on_hold")
    assert (sign_on("1001").account, sign_on("2").account) == (account(kim), None)

    with undone(idp):
        ok(idp.change(f"/Users/{kim}", op("replace", "externalId", "kim")))
        assert connections() == []
        assert (sign_on("1001").account, sign_on("kim").account) == (None, account(kim))
    assert (sign_on("1001").account, sign_on("kim").account) == (account(kim), None)


@pytest.mark.parametrize("decision", ["same_person", "new_account"])
def test_a_replaced_id_signs_on_once_staff_have_decided(kim, idp, root, sign_on, decision):
    old = sign_on("1001").account
    ok(idp.change(f"/Users/{kim}", op("replace", "externalId", "2")))

    act(root, "provisioneduser", decision, identity(kim))

    assert (sign_on("1001").account, sign_on("2").account) == (None, account(kim))
    assert (account(kim) == old) == (decision == "same_person")


def test_a_connection_older_than_the_pairing_decides_nothing(kim, sign_on):
    lee = member("lee")
    for uid in ("1001", "1002"):
        SocialAccount.objects.create(user=lee, provider="work", uid=uid)
    SocialAccount.objects.create(user=account(kim), provider="work", uid="1003")

    assert [sign_on(uid).account for uid in ("1002", "1003")] == [None, None]
    assert "has a social account for a paired app" in command("scim_verify", "--repair")
    assert sign_on("1001").account == account(kim)
    assert connections() == [("work", "1002", lee), ("work", "1001", account(kim))]


def test_after_a_move_only_the_new_providers_app_works(kim, stranger, root, sign_on):
    pair(stranger, "other")
    sign_on("1001")

    act(root, "provisioneduser", "move", identity(kim), provider=stranger.provider.pk)
    assert connections() == []
    ok(stranger.change(f"/Users/{kim}", op("replace", "externalId", "1001")))

    assert (sign_on("1001").account, sign_on("1001", "other").account) == (None, account(kim))


def test_after_a_link_the_login_lands_in_the_linked_account(kim, root, sign_on):
    sign_on("1001")
    local = member("local")

    act(root, "provisioneduser", "link", identity(kim), account=local.get_username())

    assert connections() == []
    assert sign_on("1001").account == local


def test_erasure_leaves_no_row(kim, idp, root, sign_on, configure):
    configure(ALLAUTH_ALLOW_EMAIL_CHANGES=True)
    own = sign_on("1001", **KIM).account
    SocialAccount.objects.create(user=own, provider="other", uid="7", extra_data=KIM)
    own.emailaddress_set.create(email="kim@home.example")
    edit_account(kim, is_superuser=True)
    ok(idp.change(f"/Users/{kim}", op("replace", "externalId", "2")))
    idp.delete(f"/Users/{kim}")

    act(root, "provisioneduser", "erase", identity(kim))

    assert not any(model.objects.exists() for model in (SocialAccount, SocialToken, EmailAddress, PendingId))


def test_a_superusers_new_id_waits_for_a_superuser(kim, idp, root, sign_on):
    edit_account(kim, is_superuser=True)
    assert sign_on("1001").account == account(kim)
    url = reverse("admin:scim_allauth_pendingid_changelist")

    def approve(client, key):
        return client.post(url, {"action": "approve", "_selected_action": key})

    ok(idp.change(f"/Users/{kim}", op("replace", "externalId", "two")))
    seen = PendingId.objects.get().pk
    ok(idp.change(f"/Users/{kim}", op("replace", "externalId", "three")))
    approve(root, seen)
    assert approve(staff_client("clerk", "change_pairing"), PendingId.objects.get().pk).status_code == 403
    assert reason(sign_on("three").response) == "new_id"

    assert "1001" in root.get(url).text
    approve(root, PendingId.objects.get().pk)
    assert sign_on("three").account == account(kim)


def test_other_logins_pass_through(kim, sign_on):
    visit = sign_on("1001", "other", email="lee@example.org", email_verified=True)

    assert visit.account.email == "lee@example.org"
    assert sign_on("8", "other", email="jo@example.org").response.url == "/accounts/confirm-email/"


@pytest.mark.parametrize("allowed", [False, True])
def test_another_login_never_enters_by_email(kim, sign_on, settings, configure, allowed):
    settings.SOCIALACCOUNT_EMAIL_AUTHENTICATION = settings.SOCIALACCOUNT_EMAIL_AUTHENTICATION_AUTO_CONNECT = (
        True
    )
    configure(ALLAUTH_ALLOW_OTHER_LOGINS=allowed)
    lee = member("lee")

    visit = sign_on("7", "other", **KIM)

    assert (reason(visit.response), visit.account, connections()) == ("other_login", None, [])
    assert sign_on("8", "other", email=lee.email, email_verified=True).account == lee


def test_another_login_makes_no_duplicate(kim, sign_on):
    assert (sign_on("7", "other", **KIM).account, Account.objects.count()) == (None, 1)


@pytest.mark.parametrize("allowed", [False, True])
def test_connecting_another_app_and_using_an_older_connection(idp, sign_on, configure, allowed):
    configure(ALLAUTH_ALLOW_OTHER_LOGINS=allowed)
    SocialAccount.objects.create(user=(lee := member("lee")), provider="other", uid="7")
    command("scim_import", "acme")

    sign_on("8", "other", client=browser_of(lee), process="connect")

    assert SocialAccount.objects.filter(uid="8").exists() == allowed
    assert sign_on("7", "other").account == (lee if allowed else None)


def test_a_paired_login_cannot_be_connected_elsewhere_or_disconnected(kim, sign_on):
    lee = member("lee")
    for uid in ("1001", "1002"):
        assert sign_on(uid, client=browser_of(lee), process="connect").account == lee
    SocialAccount.objects.create(user=account(kim), provider="other", uid="7")

    row = SocialAccount.objects.get(provider="work")
    response = browser_of(account(kim)).post("/accounts/3rdparty/", {"account": row.pk})

    assert reason(response) == "disconnect"
    assert connections() == [("work", "1001", account(kim)), ("other", "7", account(kim))]


class ByEmail(DefaultSocialAccountAdapter):
    def pre_social_login(self, request, sociallogin):
        if not sociallogin.is_existing:
            sociallogin.connect(request, Account.objects.get(email=sociallogin.user.email))


class SiteAdapter(SocialAccountAdapterMixin, ByEmail):
    pass


def test_a_sites_own_adapter_cannot_enter_by_email_either(kim, sign_on, settings):
    settings.SOCIALACCOUNT_ADAPTER = f"{__name__}.SiteAdapter"

    assert (sign_on("7", "other", **KIM).account, sign_on("1001", **KIM).account) == (None, account(kim))


@pytest.mark.parametrize(("sub", "target"), [("1001", "/app"), ("2", "/app?error=scim_unassigned")])
def test_headless_by_redirect(kim, social_apps, issuer, client, sub, target):
    sent = {"provider": "work", "callback_url": "/app", "process": "login"}

    response = issuer.visit(client, client.post(f"{HEADLESS}/auth/provider/redirect", sent), sub=sub)

    assert response.url.partition("&")[0] == target
    assert logged_in(client) == (account(kim) if sub == "1001" else None)


@pytest.mark.parametrize(("sub", "status"), [("1001", 200), ("2", 400)])
def test_headless_by_token(kim, social_apps, issuer, client, sub, status):
    token = {"client_id": "work-client", "id_token": issuer.id_token("work-client", {"sub": sub})}
    sent = json.dumps({"provider": "work", "process": "login", "token": token})

    body = ok(client.post("/_allauth/app/v1/auth/provider/token", sent, "application/json"), status)

    assert (
        body["meta"]["is_authenticated"] if status == 200 else body["errors"][0]["code"] == "scim_unassigned"
    )
