"""The site's own saves, updates and backends let no leaver back in."""

import re
from html import unescape

import pytest
from django.db import connection
from django.db.models.signals import pre_save
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from rest_framework.authtoken.models import Token

from scim_provisioning.models import Event
from scim_provisioning.signals import user_deactivated
from tests.support import (
    Account,
    account,
    act,
    command,
    django_group,
    edit_account,
    group_names,
    group_row,
    identity,
    local_account,
    map_role,
    ok,
    op,
    refs,
)

PASSWORD = "plum-harbour-52"
REMOVALS = {
    "deactivated": lambda idp, kim: ok(idp.deactivate(kim)),
    "deleted": lambda idp, kim: ok(idp.delete(f"/Users/{kim}"), 204),
    "held": lambda idp, kim: ok(idp.patch(f"/Users/{kim}", {"active": False, "name": 5}), 400),
}


@pytest.fixture(params=REMOVALS)
def remove(request, idp, kim):
    return lambda: REMOVALS[request.param](idp, kim)


@pytest.fixture
def kim(idp):
    return idp.user("kim")


@pytest.fixture
def admins(idp, kim):
    map_role(group=group_row(admins := idp.group("Admins", kim)), grants_staff=True)
    return admins


def demote(idp, admins, kim):
    ok(idp.change(f"/Groups/{admins}", op("remove", "members", refs(kim))), 204)


def refusals():
    return Event.objects.filter(source="site", outcome="refused").count()


@pytest.mark.parametrize("fields", [None, ["is_active"]])
def test_a_save_does_not_enable_a_leaver(kim, remove, fields):
    remove()
    row = account(kim)
    row.is_active = True

    row.save(update_fields=fields)

    assert (row.is_active, account(kim).is_active, refusals()) == (False, False, 1)


def test_nor_does_that_of_the_object_that_a_signal_hands_out(idp, kim, django_capture_on_commit_callbacks):
    def receiver(user, **kwargs):
        user.account.is_active = True
        user.account.save()

    user_deactivated.connect(receiver)
    with django_capture_on_commit_callbacks(execute=True):
        ok(idp.deactivate(kim))

    assert (account(kim).is_active, refusals()) == (False, 1)


def test_an_outdated_object_brings_back_neither_the_login_nor_the_sessions(idp, client, kim):
    client.force_login(account(kim))
    stale = account(kim)
    ok(idp.deactivate(kim))
    ended = account(kim).password

    stale.email = "other@example.com"
    stale.save()

    assert (account(kim).is_active, account(kim).email, account(kim).password) == (False, stale.email, ended)
    ok(idp.patch(f"/Users/{kim}", {"active": True}))
    assert (account(kim).is_active, client.get("/private/").status_code) == (True, 302)


@pytest.mark.parametrize("new_password", [False, True])
def test_nor_staff_status_that_the_provider_has_ended(idp, kim, admins, new_password):
    stale = account(kim)
    demote(idp, admins, kim)
    if new_password:
        stale.set_password(PASSWORD)

    stale.save()

    assert (account(kim).is_staff, account(kim).check_password(PASSWORD)) == (False, new_password)


def test_nor_if_some_of_its_fields_are_deferred(idp, kim, admins):
    stale = Account.objects.defer("password").get(pk=account(kim).pk)
    demote(idp, admins, kim)

    stale.save()

    assert not account(kim).is_staff


def test_nor_does_it_take_away_what_the_provider_has_given_since(idp, kim):
    stale = account(kim)
    map_role(group=group_row(idp.group("Admins", kim)), grants_staff=True)

    stale.save()

    assert account(kim).is_staff


def test_staff_status_can_still_be_given_on_purpose(idp, kim, admins):
    refreshed, explicit = account(kim), account(kim)
    demote(idp, admins, kim)

    refreshed.refresh_from_db()
    for is_staff in (True, False, True, False):
        refreshed.is_staff = is_staff
        refreshed.save()
        assert account(kim).is_staff == is_staff
    explicit.save(update_fields=["is_staff"])
    assert account(kim).is_staff


def test_a_removal_between_the_check_and_the_write_stands(idp, kim):
    def receiver(instance, **kwargs):
        pre_save.disconnect(receiver, Account)
        ok(idp.deactivate(kim))

    row = account(kim)
    pre_save.connect(receiver, Account)

    row.save()

    assert (row.is_active, account(kim).is_active) == (False, False)


def test_others_are_saved_as_ever(kim):
    for row in (local_account("own"), account(kim)):
        for is_active in (False, True):
            row.is_active = is_active
            row.save()
            assert Account.objects.get(pk=row.pk).is_active == is_active
    assert refusals() == 0


class Page:
    """An account's page in the admin, which staff open now and save later."""

    def __init__(self, root, row):
        self.root = root
        self.url = reverse(
            f"admin:{Account._meta.app_label}_{Account._meta.model_name}_change", args=[row.pk]
        )
        page = root.get(self.url)
        self.data = {"date_joined_0": "2020-01-01", "date_joined_1": "00:00"}
        self.data |= {field.name: field.value() for field in page.context["adminform"].form if field.value()}
        for inline in page.context["inline_admin_formsets"]:
            self.data |= {f"{inline.formset.prefix}-{name}_FORMS": 0 for name in ("TOTAL", "INITIAL")}
        [(name, value)] = re.findall(r'<input type="hidden" name="(_scim\w+)" value="([^"]*)"', page.text)
        self.data[name] = unescape(value)

    def save(self, **changes):
        response = self.root.post(self.url, {**self.data, **changes}, follow=True)
        assert response.redirect_chain, response.context["errors"]
        return " ".join(map(str, response.context["messages"]))


@pytest.mark.parametrize("hidden_input", [True, False])
def test_a_page_that_was_open_meanwhile_lets_no_leaver_back(idp, root, kim, admins, hidden_input):
    page = Page(root, account(kim))
    ok(idp.delete(f"/Users/{kim}"), 204)

    shown = page.save(**({} if hidden_input else {"_scim_shown": "{}"}))

    assert "stays disabled" in shown
    assert (account(kim).is_active, account(kim).is_staff, group_names(kim)) == (False, False, [])
    assert "cannot be enabled here" in root.get(page.url).text


def test_it_saves_only_the_access_that_staff_changed_on_it(idp, root, kim, admins):
    page, local = Page(root, account(kim)), django_group("Local")
    demote(idp, admins, kim)
    idp.group("Team", kim)

    page.save(groups=[*page.data["groups"], local.pk])

    assert (account(kim).is_staff, group_names(kim)) == (False, ["Local", "Team"])
    Page(root, account(kim)).save(is_staff=True, groups=[local.pk])
    assert (account(kim).is_staff, group_names(kim)) == (True, ["Local"])


def test_maintenance_catches_an_update(idp, kim, remove):
    remove()
    edit_account(kim, is_active=True)
    Token.objects.create(user=account(kim))

    assert "Disabled 1 accounts" in command("scim_maintain")

    assert (account(kim).is_active, Token.objects.count()) == (False, 0)
    assert Event.objects.filter(action="keep_out").count() == 1
    assert "Disabled 0 accounts" in command("scim_maintain")


def test_maintenance_makes_no_query_for_each_user(idp):
    counts = []
    for prefix in ("few", "first", "more"):
        for user in idp.crowd(20 if prefix == "more" else 2, prefix)[::2]:
            idp.deactivate(user)
        with CaptureQueriesContext(connection) as captured:
            command("scim_maintain")
        counts.append(len(captured))

    assert counts[1] == counts[2]


@pytest.mark.parametrize("enabled", [False, True])
def test_no_backend_logs_a_leaver_in(client, settings, kim, remove, enabled):
    settings.AUTHENTICATION_BACKENDS = ["django.contrib.auth.backends.AllowAllUsersRemoteUserBackend"]
    settings.MIDDLEWARE = [
        *settings.MIDDLEWARE,
        "django.contrib.auth.middleware.PersistentRemoteUserMiddleware",
    ]
    remove()
    edit_account(kim, is_active=enabled)

    for _retry in range(2):
        assert client.get("/private/", REMOTE_USER="kim@example.com").status_code == 403

    assert (client.get("/private/").status_code, account(kim).is_active, refusals()) == (302, False, 1)
    local_account("own", is_active=False)
    assert client.get("/private/", REMOTE_USER="own@example.com").status_code == 200


def test_an_erased_account_stays_disabled_too(idp, root, kim):
    ok(idp.delete(f"/Users/{kim}"), 204)
    act(root, "provisioneduser", "erase", identity(kim))
    row = account(kim)
    row.is_active = True

    row.save()

    assert not account(kim).is_active
    edit_account(kim, is_active=True)
    assert "can log in, but should not" in command("scim_verify", "--repair")
    assert not account(kim).is_active
