"""After an erasure, no table contains the person, and their namesakes have lost nothing."""

from datetime import timedelta

import pytest
import time_machine
from django.apps import apps
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Permission
from django.db import connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from scim_provisioning.models import DeletedAccount, Event, Membership, ProvisionedUser
from tests.iam.conftest import Iam
from tests.support import (
    ENTERPRISE,
    HAS_USERNAME,
    Account,
    account,
    act,
    admin_url,
    command,
    edit_account,
    identity,
    last_event,
    local_account,
    ok,
    op,
    queue,
    refused,
    undone,
)

ZOE = {
    "displayName": "Zoë Quist",
    "nickName": "Quisty",
    "emails": ["quist@example.com", "z.quist@example.org"],
}


def tables_holding(text):
    found = {}
    with connection.cursor() as cursor:
        for table in {model._meta.db_table for model in apps.get_models(include_auto_created=True)}:
            cursor.execute(f"SELECT * FROM {connection.ops.quote_name(table)}")
            if rows := [row for row in cursor.fetchall() if text in str(row).lower()]:
                found[table] = rows
    return found


def erase(root, row):
    assert "done for 1" in act(root, "provisioneduser", "erase", row)


@pytest.mark.parametrize("ids", ["uuid", "external"])
def test_nothing_is_left_of_a_long_history_as_subject(idp, neighbour, root, ids):
    idp.options(ids=ids)
    local_account("quist")
    refused(
        idp.post("/Users", {"userName": "quist@example.com", "externalId": "CN=Quist", "name": 5}),
        400,
        "invalidValue",
    )
    for _retry in range(2):
        refused(
            idp.post("/Users", {"userName": "quist@example.com", "externalId": "CN=Quist", **ZOE}),
            409,
            "uniqueness",
        )
    act(root, "event", "link", *queue(root)["collisions"])
    [user], row = idp.find("/Users"), ProvisionedUser.objects.get()
    group, shown = idp.group("Team"), {"value": user, "display": "Zoë Quist"}
    for verb in ("add", "add", "remove", "add"):
        idp.change(f"/Groups/{group}", op(verb, "members", [shown]))
    idp.change(f"/Groups/{group}", op("remove", f'members[value eq "{user}"]'), op("add", "size", 1))
    idp.patch(f"/Memberships/{idp.find('/Memberships')[0]}", {"attributes": {"desk": "Quist's"}})
    refused(idp.post("/Memberships", {"user": shown, "group": group}), 409, "uniqueness")
    with undone(idp):
        idp.make("/Memberships", user=user, group=idp.group("Undone"))
    idp.make("/Devices", serial="1", holder=user)
    manager = {ENTERPRISE: {"manager": {"value": user, "displayName": "Zoë Quist"}}}
    report = idp.user("report", externalId="r", **manager)
    refused(idp.patch(f"/Users/{report}", {"userName": "quist@example.com"}), 409, "uniqueness")
    refused(idp.post("/Users", {"userName": "QUIST@example.com", "externalId": "other"}), 409, "uniqueness")
    refused(idp.get("/Users", filter='userName eq "quist@example.com" and nothing pr'), 400, "invalidFilter")
    refused(idp.patch("/Users/z.quist@example.org", {"title": "x"}), 404)
    idp.patch(f"/Users/{user}", {"userName": "married.quist@example.com"})
    idp.patch(f"/Users/{user}", {"active": False, "userName": "report@example.com"})
    act(root, "provisioneduser", "lock", row, reason="Quist is audited")
    idp.delete(f"/Users/{user}")
    act(root, "provisioneduser", "unlock", row)
    act(root, "provisioneduser", "link", row, account=local_account("real.quist").email)
    idp.delete(f"/Users/{user}")
    back = idp.user("married.quist", externalId="CN=Quist", **ZOE)
    edit_account(ProvisionedUser.objects.get(pk=row.pk).scim_id, is_superuser=True)
    idp.patch(f"/Users/{back}", {"emails": "pending.quist@example.org"})
    act(root, "provisioneduser", "move", row, provider=neighbour.provider.pk)
    row.refresh_from_db()
    ok(neighbour.delete(f"/Users/{row.scim_id}"), 204)
    assert len(tables_holding("quist")) >= 6

    erase(root, row)

    assert tables_holding("quist") == {}
    assert (len(idp.find("/Users")), command("scim_verify")) == (1, "No drift.\n")


@pytest.mark.parametrize("ended", [False, True])
def test_nothing_is_left_in_somebody_elses_hold(idp, root, ended):
    user, kim = idp.user("quist"), idp.user("kim")
    refused(idp.patch(f"/Users/{kim}", {"active": False, "userName": "quist@example.com"}), 409, "uniqueness")
    if ended:
        idp.deactivate(kim)
    idp.delete(f"/Users/{user}")

    erase(root, identity(user))

    assert (tables_holding("quist"), account(kim).is_active) == ({}, False)


def test_nothing_is_left_of_what_they_did_as_staff(idp, root):
    user, other = idp.user("quist"), idp.user("other")
    edit_account(user, is_staff=True, is_superuser=True)
    account(user).user_permissions.set(Permission.objects.all())
    (own := Client()).force_login(account(user))
    group = idp.group("Team", other)
    with undone(idp, own):
        idp.change(f"/Groups/{group}", op("remove", "members"))
    act(own, "provisioneduser", "lock", identity(other), reason="audit")
    own.post(admin_url("identityprovider_token", idp.provider.pk), {"label": "next"})
    if HAS_USERNAME:
        form = {
            "username": "quist@example.com",
            "is_active": "on",
            "date_joined_0": "2020-01-01",
            "date_joined_1": "00:00",
            "profile-TOTAL_FORMS": 0,
            "profile-INITIAL_FORMS": 0,
        }
        assert root.post(reverse("admin:auth_user_change", args=[account(user).pk]), form).status_code == 302
    assert Membership.objects.get().modified_by == "quist@example.com"
    with time_machine.travel(timezone.now() + timedelta(days=1)):
        idp.delete(f"/Users/{user}")

    erase(root, identity(user))

    assert tables_holding("quist") == {}
    assert Event.objects.filter(action="lock", reason="audit").count() == 1


def test_nor_if_their_account_was_deleted_first(idp, root):
    edit_account(user := idp.user("quist"), is_staff=True, is_superuser=True)
    (client := Client()).force_login(account(user))
    act(client, "provisioneduser", "lock", identity(idp.user("kim")), reason="audit")
    idp.delete(f"/Users/{user}")
    account(user).delete()

    erase(root, identity(user))

    assert tables_holding("quist") == {}


def test_nothing_is_left_of_an_identity_that_staff_said_was_theirs(idp, root):
    idp.delete(f"/Users/{idp.user('quist', externalId='zq')}")
    new = idp.user("married.quist", externalId="zq")
    act(root, "event", "link", *queue(root)["namesakes"])
    idp.delete(f"/Users/{new}")

    erase(root, identity(new))

    assert tables_holding("quist") == {}


@pytest.mark.parametrize("moved", [False, True])
def test_nothing_is_left_in_the_iam_app(root, moved):
    iam = Iam("suite")
    key = iam.person("quist", lastName="Quist", emailAddress="z.quist@example.org", comments="Quist's notes")
    iam.role("clerk")
    iam.account("quist")
    iam.assign("quist", "clerk")
    iam.make("/UserGroup", user="quist", group="hq")
    iam.make("/OtpDevice", type="EMAIL", user="quist", email="private.quist@example.org")
    iam.make(
        "/Issue", type="duplicated-user", status="N", users=["quist"], account="quist", loginName="quist"
    )
    iam.make("/VaultFolder", name="safe", description="Keys", ownerUsers=["quist"])
    row = ProvisionedUser.objects.get(pk=key)
    if moved:
        iam = Iam("elsewhere")
        act(root, "provisioneduser", "move", row, provider=iam.provider.pk)
    ok(iam.delete(f"/User/{key}"), 204)

    erase(root, row)

    assert tables_holding("quist") == {}


def test_erasing_a_manager_brings_back_no_account_that_staff_deleted(idp, root):
    boss, kim = idp.user("quist"), idp.user("kim", **{ENTERPRISE: {"manager": "quist@example.com"}})
    account(kim).delete()
    idp.delete(f"/Users/{boss}")

    erase(root, identity(boss))

    assert (account(kim), tables_holding("quist")) == (None, {})


def test_namesakes_keep_their_requests_and_their_place_in_the_queue(idp, stranger, root):
    john = {"displayName": "John Smith", "name": {"givenName": "John", "familyName": "Smith"}}
    erased = idp.user("john.smith", externalId="1", **john)
    before = last_event().pk
    namesake = idp.user("john.smith2", externalId="2", **john)
    idp.change(
        f"/Groups/{idp.group('Team')}", op("add", "members", [{"value": namesake, "display": "John Smith"}])
    )
    for client, name in ((idp, "jsmith"), (stranger, "smith")):
        refused(client.post("/Users", {"userName": local_account(name).email, **john}), 409, "uniqueness")
    idp.delete(f"/Users/{erased}")
    with time_machine.travel(timezone.now() + timedelta(seconds=5)):
        refused(
            idp.post("/Users", {"userName": "john.smith@example.com", "externalId": "3", "name": 5}),
            400,
            "invalidValue",
        )
        heir = idp.user("john.smith", externalId="3", **john)
        refused(idp.post("/Users", {"userName": "john.smith@example.com"}), 409, "uniqueness")
        idp.patch(f"/Users/{heir}", {"userName": "john.smith@example.com", "title": "New here"})
    theirs = Event.objects.filter(pk__gt=before).exclude(action="delete")
    rows, last = list(theirs.order_by("pk").values()), last_event().pk

    erase(root, identity(erased))

    for row in rows:
        if row["review"] == "namesake":  # The offer of the erased account goes with it.
            row.update(review=None, notes=None)
    for now, before in zip(theirs.filter(pk__lte=last).order_by("pk").values(), rows, strict=True):
        assert now == before
    assert (len(queue(root)["collisions"]), account(heir).get_username()) == (2, "john.smith@example.com")


@pytest.mark.parametrize("noted", [True, False], ids=["by its key", "by its login, as in 0.2.0"])
def test_the_admins_log_of_an_account_that_staff_deleted_is_reached(idp, root, noted):
    kim, other = idp.user("kim"), local_account("other")
    for row in (account(kim), other):
        url = reverse(f"admin:{Account._meta.app_label}_{Account._meta.model_name}_delete", args=[row.pk])
        assert root.post(url, {"post": "yes"}).status_code == 302
    if noted:
        LogEntry.objects.filter(object_repr="kim@example.com").update(object_repr="Kim Park")
    else:
        DeletedAccount.objects.all().delete()
    ok(idp.delete(f"/Users/{kim}"), 204)

    act(root, "provisioneduser", "erase", identity(kim))

    names = LogEntry.objects.order_by("pk").values_list("object_repr", flat=True)
    assert list(names) == [f"erased-{identity(kim).pk}", "other@example.com"]
