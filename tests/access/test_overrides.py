"""Staff can let a leaver in for a time, or make their account local."""

from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone
from rest_framework.authtoken.models import Token

from scim_provisioning.helpers import is_managed
from scim_provisioning.models import Event
from scim_provisioning.operations.maintain import overdue_work
from tests.support import (
    Account,
    account,
    act,
    admin_url,
    command,
    edit_account,
    group_row,
    identity,
    map_role,
    ok,
    queue,
    refused,
    staff_client,
    tomorrow,
    undone,
)

from .test_kept_out import REMOVALS


@pytest.fixture
def kim(idp):
    return idp.user("kim", externalId="1")


def let_in(client, kim, **changes):
    return act(client, "provisioneduser", "let_in", identity(kim), **{**tomorrow(), **changes})


@pytest.mark.parametrize("removal", REMOVALS)
def test_they_can_log_in_until_the_time_has_passed(idp, root, client, kim, removal):
    REMOVALS[removal](idp, kim)
    wire = idp.get(f"/Users/{kim}").content

    let_in(root, kim)

    client.force_login(account(kim))
    idp.patch(f"/Users/{kim}", {"active": False, **({"name": 5} if removal == "held" else {})})
    account(kim).save()
    assert "Disabled 0" in command("scim_maintain")
    assert command("scim_verify").endswith("No drift.\n")
    assert (client.get("/private/").status_code, idp.get(f"/Users/{kim}").content) == (200, wire)
    assert "temporary access until" in root.get(admin_url("provisioneduser_change", identity(kim).pk)).text
    assert Event.objects.get(action="let_in").reason == "Handover"
    with time_machine.travel(timezone.now() + timedelta(days=1, hours=1)):
        assert client.get("/private/").status_code == 302
        assert "temporary access has expired" in overdue_work().reasons[0]
        assert "Disabled 1" in command("scim_maintain")
    assert (account(kim).is_active, identity(kim).let_in_until) == (False, None)


@pytest.mark.parametrize(
    "end",
    [
        lambda idp, root, kim: act(root, "provisioneduser", "end_let_in", identity(kim)),
        lambda idp, root, kim: idp.delete(f"/Users/{kim}"),
        lambda idp, root, kim: command("scim_provider", "disconnect", "acme", "--users", "deactivate"),
        lambda idp, root, kim: [idp.patch(f"/Users/{kim}", {"active": each}) for each in (True, False)],
    ],
)
def test_staff_or_a_new_removal_end_it_sooner(idp, root, kim, end):
    idp.deactivate(kim)
    let_in(root, kim)

    end(idp, root, kim)

    assert (account(kim).is_active, identity(kim).let_in_until) == (False, None)


def test_it_does_not_stand_in_the_way_of_an_undo(idp, root, kim):
    with undone(idp):
        idp.deactivate(kim)
        let_in(root, kim)

    assert (identity(kim).active, identity(kim).let_in_until, account(kim).is_active) == (True, None, True)


@pytest.mark.parametrize("until", ["", "2001-01-01T00:00", "9999-01-01T00:00"])
def test_the_time_must_be_ahead_and_near(idp, root, kim, until):
    idp.deactivate(kim)

    let_in(root, kim, until=until)

    assert not account(kim).is_active


def test_both_need_their_permission_and_the_authority(idp, root, kim):
    clerk = staff_client("clerk", "view_provisioneduser", "let_in_provisioneduser", "unlink_provisioneduser")
    edit_account(kim, is_staff=True)
    idp.deactivate(kim)

    assert "Only a superuser" in let_in(clerk, kim)
    assert "Only a superuser" in act(clerk, "provisioneduser", "make_local", identity(kim))
    assert not account(kim).is_active
    let_in(root, kim)
    assert "Only a superuser" in let_in(clerk, kim, until=(timezone.now() + timedelta(days=9)).isoformat())
    viewer = staff_client("viewer", "view_provisioneduser")
    for action in ("let_in", "make_local"):
        url = admin_url("provisioneduser_act", action)
        assert viewer.post(url, {"ids": identity(kim).pk, "confirmed": "yes"}).status_code == 403


@pytest.mark.parametrize("removal", REMOVALS)
def test_a_local_account_keeps_nothing_that_provisioning_gave(idp, root, client, kim, removal):
    map_role(group=group_row(idp.group("Admins", kim)), grants_staff=True)
    row = account(kim)
    REMOVALS[removal](idp, kim)

    act(root, "provisioneduser", "make_local", identity(kim))

    refused(idp.deactivate(kim), 404)
    command("scim_maintain")
    command("scim_undo", "acme", "--since", "2020-01-01T00:00")
    assert queue(root).keys() <= {"groups"}
    act(root, "provisioneduser", "erase", identity(kim))
    row.refresh_from_db()
    assert (row.is_active, row.is_staff, list(row.groups.all()), is_managed(row)) == (True, False, [], False)
    client.force_login(row)
    assert (client.get("/private/").status_code, row.email) == (200, "kim@example.com")
    assert command("scim_verify") == "No drift.\n"


def test_the_provider_does_not_get_it_back_by_a_return(idp, root, kim):
    idp.options(adopt_local=True)
    idp.deactivate(kim)
    act(root, "provisioneduser", "make_local", identity(kim))

    refused(idp.post("/Users", {"userName": "kim@example.com", "externalId": "1"}), 409, "uniqueness")

    assert not is_managed(Account.objects.get(email="kim@example.com"))


def test_a_lock_must_be_lifted_first_and_ends_it(idp, root, kim):
    idp.deactivate(kim)
    let_in(root, kim)

    act(root, "provisioneduser", "lock_deactivate", identity(kim), reason="Theft")

    assert "applies to nothing" in let_in(root, kim)
    assert "applies to nothing" in act(root, "provisioneduser", "make_local", identity(kim))
    assert not account(kim).is_active


def test_it_lifts_no_ban(idp, root, kim):
    edit_account(kim, is_active=False)
    idp.deactivate(kim)

    assert "staff disabled their account by hand" in let_in(root, kim)

    act(root, "provisioneduser", "end_let_in", identity(kim))
    idp.patch(f"/Users/{kim}", {"active": True})
    assert not account(kim).is_active


def test_it_does_not_cover_the_providers_first_word_after_staffs_own(idp, root, kim):
    for action in ("lock_deactivate", "unlock"):
        act(root, "provisioneduser", action, identity(kim), reason="Theft")
    let_in(root, kim)

    ok(idp.deactivate(kim))

    assert not account(kim).is_active


def test_a_save_after_the_time_ends_it_in_full(idp, root, kim):
    idp.deactivate(kim)
    let_in(root, kim)
    Token.objects.create(user=account(kim))

    with time_machine.travel(timezone.now() + timedelta(days=2)):
        account(kim).save()
        assert (account(kim).is_active, Token.objects.count()) == (False, 0)
        idp.patch(f"/Users/{kim}", {"active": True})

    assert account(kim).is_active
