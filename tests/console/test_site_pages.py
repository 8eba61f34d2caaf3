"""Test the site's own user and group admin pages, with the mixins."""

import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, Permission
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from scim_provisioning.models import ProvisionedGroup
from tests.support import (
    HAS_USERNAME,
    Account,
    account,
    admin_url,
    django_group,
    group_names,
    group_row,
    identity,
    local_account,
    op,
    staff_client,
)

USERS = Account._meta.model_name


def url(model, page, *args):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{page}", args=args)


@pytest.fixture
def clerk(db):
    """Return a client for staff who edit users and groups, with none of the console's permissions."""
    verbs, models = ("add", "change", "delete"), (USERS, "group", "profile")
    return staff_client("clerk", *(f"{verb}_{model}" for verb in verbs for model in models))


def save(client, row, **fields):
    profile = getattr(row, "profile", None)
    data = {
        "date_joined_0": "2020-01-01",
        "date_joined_1": "00:00",
        "profile-TOTAL_FORMS": int(bool(profile)),
        "profile-INITIAL_FORMS": int(bool(profile)),
        "profile-0-id": profile.pk if profile else "",
    }
    response = client.post(url(type(row), "change", row.pk), data | fields)
    assert response.status_code == 302, response.context["errors"]
    return type(row).objects.get(pk=row.pk)


def test_the_banner_names_the_provider_and_links_only_for_those_who_may_follow(root, clerk, idp):
    user = identity(idp.user("kim"))
    page, console = url(Account, "change", user.account_id), admin_url("provisioneduser_change", user.pk)

    assert "Managed by acme" in clerk.get(page).text
    assert (console in root.get(page).text, console in clerk.get(page).text) == (True, False)
    assert "Managed by" not in clerk.get(url(Account, "change", clerk.account.pk)).text
    assert clerk.get(url(Account, "add")).status_code == 200


def test_the_banner_says_when_a_sync_may_enable_the_account_again(clerk, idp):
    idp.deactivate(user := idp.user("kim"))

    assert "may enable it again" in clerk.get(url(Account, "change", account(user).pk)).text


def test_a_post_cannot_change_the_providers_fields_but_disables_and_gives_rights(clerk, idp):
    user = idp.user("o'hara@example.com", nickName="Kim", name={"givenName": "Kim"})
    before, editors = account(user), django_group("Editors")
    forged = {"username": "other", "email": "other@example.com", "first_name": "Other"}
    forged |= {"profile-0-nickname": "Other", "profile-0-DELETE": "on"}

    after = save(clerk, before, **forged, is_staff="on", groups=[editors.pk])
    idp.change(f"/Users/{user}", op("replace", "title", "Chef"))

    assert (after.get_username(), after.email) == (before.get_username(), before.email)
    assert (getattr(after, "first_name", "Kim"), after.profile.nickname) == ("Kim", "Kim")
    assert (account(user).is_active, account(user).is_staff, group_names(user)) == (False, True, ["Editors"])


@pytest.mark.skipif(not HAS_USERNAME, reason="The other user model has no field to map.")
def test_a_mapped_field_of_the_account_is_managed(rf, idp, configure):
    configure(USER_ATTRIBUTES={"title": "date_joined"})

    fields = admin.site.get_model_admin(Account).get_managed_fields(rf.get("/"), account(idp.user("kim")))

    assert fields == ["username", "email", "first_name", "last_name", "date_joined"]


def test_local_and_deleted_users_accounts_stay_editable(clerk, idp):
    idp.delete(f"/Users/{(gone := idp.user('gone'))}")

    for number, row in enumerate([local_account("local"), account(gone)]):
        address = f"new{number}@example.com"
        assert save(clerk, row, username=address, email=address).email == address
    assert "The provider has deleted this" in clerk.get(url(Account, "change", account(gone).pk)).text


def test_an_editable_list_cannot_change_the_providers_fields(clerk, idp, monkeypatch):
    model_admin = admin.site.get_model_admin(Account)
    monkeypatch.setattr(model_admin, "list_display", ["pk", "email"])
    monkeypatch.setattr(model_admin, "list_editable", ["email"])
    rows = [account(idp.user("kim", emails="kim@example.com")), local_account("local")]
    data = {"_save": "", "form-TOTAL_FORMS": 2, "form-INITIAL_FORMS": 2}
    for number, row in enumerate(rows):
        data |= {f"form-{number}-id": row.pk, f"form-{number}-email": f"new{number}@example.com"}

    assert clerk.post(url(Account, "changelist"), data).status_code == 302

    assert [Account.objects.get(pk=row.pk).email for row in rows] == ["kim@example.com", "new1@example.com"]


def test_a_groups_name_is_the_providers_unless_staff_linked_it(clerk, idp):
    group, permission = group_row(idp.group("Crew")).auth_group, Permission.objects.first()

    saved = save(clerk, group, name="Other", permissions=[permission.pk])

    assert (saved.name, list(saved.permissions.all())) == ("Crew", [permission])
    ProvisionedGroup.objects.update(linked_by_staff=True)
    assert save(clerk, group, name="Other").name == "Other"


def test_the_filter_tells_providers_and_local_rows_apart(clerk, idp, stranger):
    kim, lee = account(idp.user("kim")), account(stranger.user("lee"))
    crew, local = group_row(idp.group("Crew")).auth_group, django_group("Local")

    def listed(model, value):
        return set(clerk.get(url(model, "changelist"), {"managed_by": value}).context["cl"].result_list)

    values = (idp.provider.pk, "any", "none", "nonsense")
    assert [listed(Account, value) for value in values] == [{kim}, {kim, lee}, {clerk.account}, set()]
    assert [listed(Group, value) for value in values] == [{crew}, {crew}, {local}, set()]


@pytest.mark.parametrize("model", [Account, Group])
def test_the_column_takes_a_constant_number_of_queries(clerk, idp, model):
    def grow(*names):
        for name in names:
            idp.group(name, idp.user(name))
            django_group(local_account(f"local-{name}").email)
        with CaptureQueriesContext(connection) as captured:
            page = clerk.get(url(model, "changelist"))
        return len(captured), page.text.count('field-managed_by">acme<')

    few, _shown = grow("a")

    assert grow("b", "c", "d") == (few, 4)


@pytest.mark.parametrize("model", [Account, Group])
def test_deletion_warns_singly_and_in_bulk_and_still_works(clerk, idp, model):
    if model is Group:
        rows = [*(group_row(idp.group(name)).auth_group for name in ("<i>", "b")), django_group("local")]
    else:
        rows = [*(account(idp.user(name)) for name in ("<i>", "b")), local_account("local")]
    bulk = {"action": "delete_selected", "_selected_action": [row.pk for row in rows]}

    single, local = (clerk.get(url(model, "delete", row.pk)).text for row in (rows[0], rows[2]))
    several = clerk.post(url(model, "changelist"), bulk).text

    assert ("so it will come back" in single, "come back" in local) == (True, False)
    assert ("Providers manage 2 of these" in several, "<i>" in single + several) == (True, False)
    clerk.post(url(model, "changelist"), bulk | {"post": "yes"})
    assert not model.objects.filter(pk__in=bulk["_selected_action"]).exists()


def test_what_was_deleted_comes_back_as_the_warning_says(idp):
    user, group = idp.user("kim"), idp.group("Crew")
    account(user).delete()
    group_row(group).auth_group.delete()

    idp.change(f"/Users/{user}", op("replace", "title", "Chef"))
    idp.change(f"/Groups/{group}", op("add", "members", [{"value": user}]))

    assert group_names(user) == ["Crew"]


@pytest.mark.skipif(not HAS_USERNAME, reason="This user model has no names.")
def test_a_page_with_prepopulated_fields_opens(idp, root, monkeypatch):
    page = admin.site.get_model_admin(Account)
    monkeypatch.setattr(page, "prepopulated_fields", {"username": ["first_name", "last_name"]})

    for row, prepopulated in ((account(idp.user("kim")), 0), (local_account("lee"), 1)):
        form = root.get(url(Account, "change", row.pk)).context["adminform"]
        assert len(form.prepopulated_fields) == prepopulated
