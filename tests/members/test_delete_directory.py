"""Deleting a customer."""

import pytest
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Group
from django.core.exceptions import ValidationError
from django.db import models
from django.test import Client

from example_project.people.models import Device
from scim_provisioning import signals, tenants
from scim_provisioning.deliveries import deliver
from scim_provisioning.models import Delivery, Directory, Event, Job, ProvisionedUser
from scim_provisioning.operations import delete_directory, jobs
from scim_provisioning.testing import provision_user
from tests.events.conftest import receiver  # noqa: F401
from tests.events.mirror import roles_believed
from tests.portal.support import Browser, begin_switch
from tests.shop.models import Project
from tests.support import (
    Account,
    account,
    act,
    admin_url,
    command,
    django_group,
    edit_account,
    group_row,
    identity,
    map_role,
    ok,
    refused,
    staff_client,
    tomorrow,
    traces,
)
from tests.tenants.support import Recorder, join, members

from .support import customer, person, places, stored

pytestmark = pytest.mark.usefixtures("no_drift")
NEEDED = (
    "delete_directory",
    "view_directory",
    "delete_identityprovider",
    "erase_provisioneduser",
    "unlink_provisioneduser",
)


@pytest.fixture
def delete(django_capture_on_commit_callbacks):
    def run(idp, users):
        with django_capture_on_commit_callbacks(execute=True):
            tenants.delete_directory(idp.provider.directory, users=users)

    return run


def named(idp, name, **more):
    address = f"{name}@zebra.example"
    return idp.user(
        address, name={"givenName": "Zebra", "familyName": name}, emails=[{"value": address}], **more
    )


def test_after_an_erasure_no_table_holds_anything_of_the_customer(root, globex, delete, configure):
    configure(SUBSCRIBERS={"crm": {"function": lambda event: 1 / 0}}, ALERT_EMAILS=["ops@app.example"])
    directory = tenants.ensure_directory("zebra", name="Zebra", allowed_domains=["zebra.example"])
    browser = Browser(directory)
    (
        browser.submit("alerts", contact="it@zebra.example"),
        browser.submit("name_role", name="Zebra IT", role="admin"),
    )
    zebra = customer("zebra", invite_guests=True)
    kim, lee, pat, sam = (named(zebra, name, nickName="zebra") for name in ("kim", "lee", "pat", "sam"))
    map_role(
        django_group("Clerks"),
        group=group_row(it := zebra.group("Zebra IT", kim, zebra.group("Zebras", lee))),
    )
    zebra.user("zebra-guest@elsewhere.test"), zebra.make("/Devices", serial="zebra-1")
    zebra.deactivate(lee), zebra.delete(f"/Users/{pat}"), zebra.delete(f"/Groups/{zebra.group('Old zebras')}")
    act(root, "provisioneduser", "let_in", identity(lee), **tomorrow())
    act(root, "provisioneduser", "lock", identity(kim), reason="Zebra's audit"), zebra.deactivate(kim)
    act(root, "provisioneduser", "link", identity(sam), account=person("sam2@zebra.example").get_username())
    root.post(
        admin_url("directory_change", directory.pk), {"name": "Zebra Ltd", "allowed_domains": "zebra.example"}
    )
    LogEntry.objects.log_actions(root.account.pk, [account(kim)], 2)
    LogEntry.objects.log_actions(root.account.pk, [group_row(it).auth_group], 2)
    (own := Client()).force_login(account(kim))
    begin_switch(browser, zebra.provider).post("/Users", {"userName": "new@zebra.example"})
    globex.user("kept@globex.example"), command("scim_maintain")
    theirs = (
        list(globex.provider.events.values()),
        members("globex"),
        Delivery.objects.filter(provider=globex.provider).count(),
    )

    delete(zebra, "erase")

    assert traces("zebra") == []
    assert (list(globex.provider.events.values()), members("globex"), Delivery.objects.count()) == theirs
    entry = Event.objects.filter(provider=None, directory=None).get()
    assert (entry.action, entry.resource_type, entry.before) == ("delete", "Directory", {"users": "erase"})
    assert Account.objects.filter(is_active=True).count() == 2
    assert "logged in as" not in own.get("/").text
    assert (zebra.get("/Users").status_code, browser.get(browser.url("users")).status_code) == (401, 403)

    again = customer("zebra")
    again.group("Zebra IT", named(again, "kim"))
    assert (again.provider.slug, again.provider.directory.slug, members("zebra")) == (
        "zebra",
        "zebra",
        {"kim": "member"},
    )


def test_an_erasure_spares_members_shared_accounts_and_people_who_were_never_sent(acme, globex, noor, delete):
    olga = person("olga@acme.example", acme="owner", password="hash")
    shared, left, blocked = (acme.user(f"{name}@acme.example") for name in ("shared", "left", "blocked"))
    acme.group("IT", acme.user(noor.email), shared)
    map_role(group=group_row(acme.group("Admins", shared)), grants_staff=True)
    others = [join("globex", account(each), "guest") for each in (shared, left, blocked)]
    acme.deactivate(left), tenants.update_provider(acme.provider, enabled=False), acme.deactivate(blocked)
    before = [stored(noor), stored(olga)]

    delete(acme, "erase")

    assert ([stored(noor), stored(olga)], members("acme")) == (before, {"olga": "owner"})
    assert places(noor) == {"globex": "owner"}
    now = [Account.objects.get(pk=each.pk) for each in others]
    assert [(each.get_username(), each.is_active, each.is_staff, places(each)) for each in now] == [
        (f"{name}@acme.example", name == "shared", False, {"globex": "guest"})
        for name in ("shared", "left", "blocked")
    ]
    assert not Group.objects.exists()


def test_an_account_that_is_a_member_of_another_directory_is_shared(acme, delete):
    twin = customer("twin", domains=["acme.example"])
    kim = account(acme.user("kim@acme.example"))
    ok(twin.deactivate(twin.user("kim@acme.example")))
    delete(acme, "erase")

    assert Account.objects.get(pk=kim.pk).is_active


def test_an_erased_account_leaves_another_customers_log(acme, delete):
    other = customer("other", domains=[])
    acme.user("kim@acme.example")
    refused(other.post("/Users", {"userName": "kim@acme.example"}), 409, "uniqueness")
    delete(acme, "erase")

    assert (
        other.provider.events.get(outcome="refused").notes,
        Event.objects.exclude(review=None).count(),
    ) == (None, 0)


def test_kept_accounts_are_local_with_their_roles_and_rights_and_leavers_stay_out(acme, noor, root, delete):
    kim, lee, pat, sam = (acme.user(f"{name}@acme.example") for name in ("kim", "lee", "pat", "sam"))
    tenants.map_group_name(acme.provider.directory, "Admins", "admin")
    plain = group_row(acme.group("Plain", kim, acme.user(noor.email))).auth_group
    acme.group("Leavers", lee)
    editors = group_row(acme.group("Admins", kim)).auth_group
    editors.permissions.set(django_group("Model", "change_group").permissions.all())
    acme.deactivate(lee), acme.delete(f"/Users/{pat}"), acme.deactivate(sam)
    act(root, "provisioneduser", "let_in", identity(pat), **tomorrow()), edit_account(sam, is_active=True)
    people, before = [account(each) for each in (kim, lee, pat, sam)], members("acme")

    delete(acme, "keep")

    assert [Account.objects.get(pk=each.pk).is_active for each in people] == [True, False, False, False]
    assert (members("acme"), set(people[0].groups.all())) == (before, {plain, editors})
    assert sorted(Group.objects.values_list("name", flat=True)) == ["Model", "acme: Admins", "acme: Plain"]
    assert (ProvisionedUser.objects.count(), tenants.find_directory("acme")) == (0, None)

    again = customer("acme")
    again.group("Admins", newcomer := again.user("new@acme.example"))
    assert (account(again.user("kim@acme.example")), account(newcomer).has_perm("auth.change_group")) == (
        people[0],
        False,
    )


def test_a_django_group_that_another_customers_mapping_grants_stays(acme, globex, delete):
    granted = group_row(acme.group("IT")).auth_group
    mapping = map_role(granted, group=group_row(globex.group("Support")))
    delete(acme, "erase")

    assert list(mapping.auth_groups.all()) == [granted]


def test_a_django_group_of_the_sites_own_stays(acme, root, delete):
    own = django_group("Editors")
    act(root, "provisionedgroup", "link", group_row(acme.group("Writers")), auth_group=own.pk)
    assert acme.provider.groups.get().auth_group == own
    delete(acme, "erase")

    assert Group.objects.filter(pk=own.pk).exists()


def test_nobody_is_kept_whose_removal_waits(acme, delete):
    kim = acme.user("kim@acme.example")
    tenants.update_provider(acme.provider, enabled=False), acme.deactivate(kim)

    with pytest.raises(ValidationError, match="while there are blocked removals"):
        delete(acme, "keep")
    with pytest.raises(ValidationError, match="must be"):
        delete(acme, "deactivate")
    assert identity(kim).live


def test_rows_that_the_site_protects_are_named_before_anything_goes(acme, delete, monkeypatch):
    monkeypatch.setattr(Device._meta.get_field("directory").remote_field, "on_delete", models.PROTECT)
    acme.user("kim@acme.example"), acme.make("/Devices", serial="1")

    with pytest.raises(ValidationError, match=r"people\.Device"):
        delete(acme, "erase")
    assert (len(acme.find("/Users")), members("acme")) == (1, {"kim": "member"})


def test_a_user_on_whom_the_site_fails_is_kept_out_and_a_second_run_finishes(
    acme, delete, configure, monkeypatch
):
    configure(ADAPTER="tests.tenants.support.Recorder")
    kim, *_others = (acme.user(f"{name}@acme.example") for name in ("kim", "lee", "pat"))
    key = account(kim).pk
    monkeypatch.setattr(Recorder, "refuses", lambda state: state.account.pk == key)

    with pytest.raises(ValidationError, match=r"kim@acme\.example.*The site says no"):
        delete(acme, "erase")
    assert (Account.objects.filter(is_active=True).count(), list(members("acme"))) == (0, ["kim"])

    Recorder.refuses = None
    delete(acme, "erase"), delete(acme, "erase")
    assert traces("acme") == []


def test_the_site_and_those_who_follow_access_hear_of_it(acme, noor, delete, configure):
    events, heard = [], []
    configure(
        SUBSCRIBERS={"mirror": {"function": events.append, "events": ["access.changed", "directory.deleted"]}}
    )
    kim = acme.user("kim@acme.example")
    acme.group("Secret project", kim, acme.user(noor.email))
    kim = account(kim)
    signals.user_erased.connect(
        listen := lambda user, **kwargs: heard.append((user.account_id, user.user_name[:6]))
    )
    delete(acme, "erase")
    signals.user_erased.disconnect(listen)

    assert (heard, traces("kim@", "secret project")) == ([(kim.pk, "erased")], [])
    deliver()
    assert (roles_believed(events), len(events), traces("acme")) == ({}, 7, [])
    [last] = [event["data"] for event in events if event["type"] == "directory.deleted"]
    assert last == {"source": "site", "directory": {"slug": "acme", "key": "acme"}, "users": "erase"}


def test_another_customers_event_no_longer_waits_behind_a_deleted_one(acme, globex, noor, delete, receiver):  # noqa: F811
    receiver.answer = lambda event: 500 if event["data"]["directory"]["slug"] == "acme" else 204
    acme.user(noor.email), globex.user(noor.email), deliver()
    assert receiver.taken == []
    delete(acme, "erase"), deliver()

    assert receiver.types() == ["user.created"]


def test_the_console_shows_what_will_go_and_wants_the_name(acme, noor, root):
    acme.group("IT", acme.user("kim@acme.example"), acme.user(noor.email))
    url = admin_url("directory_delete", acme.provider.directory_id)
    assert url in root.get(admin_url("directory_change", acme.provider.directory_id)).text
    shown = root.get(url).context["inventory"]
    assert (shown.users, shown.groups, shown.exclusive, shown.shared, shown.members) == (2, 1, 1, 0, 1)

    for form in ({"users": "erase", "name": "Globex"}, {"name": "Acme"}, {"post": "yes"}):
        assert (root.post(url, form).status_code, len(acme.find("/Users"))) == (200, 2)
    assert (
        "The directory was deleted" in root.post(url, {"users": "erase", "name": " acme "}, follow=True).text
    )
    entry = Event.objects.latest("pk")
    assert (members("acme"), entry.source, entry.actor) == ({}, "staff", root.account.get_username())
    assert root.get(admin_url("event_change", entry.pk)).status_code == 200


@pytest.mark.parametrize("ending", ["Continue", "maintenance"])
def test_a_long_deletion_goes_on_in_steps(acme, root, monkeypatch, ending):
    monkeypatch.setattr(jobs, "PAGE_SECONDS", 0)
    acme.group("IT", acme.user("kim@acme.example"))
    url = admin_url("directory_delete", acme.provider.directory_id)
    assert "is under way" in root.post(url, {"users": "erase", "name": "Acme"}, follow=True).text

    if ending == "maintenance":
        command("scim_maintain")
    for _click in range(8):
        root.post(url)
    assert (Directory.objects.count(), Job.objects.count(), traces("kim@")) == (0, 0, [])


@pytest.mark.parametrize("case", ["allowed", "one permission short", "a superuser among them", "their own"])
def test_staff_need_the_permissions_and_the_authority(acme, case):
    staff = staff_client("operator", *NEEDED[: -1 if case == "one permission short" else None])
    kim = acme.user("kim@acme.example")
    if case == "a superuser among them":
        edit_account(kim, is_superuser=True)
    elif case == "their own":
        acme.user(join("acme", staff.account, "guest").email)

    staff.post(admin_url("directory_delete", acme.provider.directory_id), {"users": "keep", "name": "Acme"})
    assert acme.get("/Users").status_code == (401 if case == "allowed" else 200)


def test_a_user_whom_a_request_under_way_adds_is_erased_too(acme, delete, monkeypatch):
    original, late = delete_directory._delete_rows, ["late@acme.example"]

    def add_user_first(directory):
        if late:
            provision_user(late.pop(), provider="acme")
        return original(directory)

    monkeypatch.setattr(delete_directory, "_delete_rows", add_user_first)
    delete(acme, "erase")

    assert (list(Account.objects.values_list("is_active", flat=True)), traces("acme")) == ([False], [])


def test_rows_that_protect_each_other_are_named_too(acme, delete):
    Project.objects.create(provider=acme.provider, parent=Project.objects.create(provider=acme.provider))

    with pytest.raises(ValidationError, match=r"shop\.Project"):
        delete(acme, "keep")
