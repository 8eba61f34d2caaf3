"""No failure of the site's own code keeps a leaver in."""

from contextlib import suppress

import pytest
from django.db import DatabaseError, OperationalError, connection
from django.db.models.signals import post_save, pre_save
from rest_framework.authtoken.models import Token

from scim_provisioning.adapter import Adapter
from scim_provisioning.errors import Forbidden
from scim_provisioning.models import Directory
from tests.support import (
    Account,
    account,
    act,
    admin_url,
    command,
    group_row,
    identity,
    map_role,
    ok,
    op,
    queue,
    refs,
    refused,
)


def crash():
    Directory.objects.create(slug="half-done")
    raise RuntimeError("The CRM is down.")


def refuse():
    raise Forbidden("The CRM says no.")


def time_out():
    raise OperationalError("canceling statement due to statement timeout")


def break_the_transaction():
    Directory.objects.create(slug=Directory.DEFAULT)


def break_it_quietly():
    with suppress(DatabaseError):
        break_the_transaction()


@pytest.fixture
def failing(request, idp):
    def connect(fault, signal=post_save):
        def receiver(update_fields, **kwargs):
            if update_fields != {"last_login"}:
                fault()

        signal.connect(receiver, Account, weak=False)
        request.addfinalizer(lambda: signal.disconnect(receiver, Account))

    idp.client.raise_request_exception = False
    return connect


@pytest.fixture
def kim(idp, client):
    kim = idp.user("kim")
    client.force_login(account(kim))
    Token.objects.create(user=account(kim))
    return kim


def is_out(kim, client):
    return (account(kim).is_active, client.get("/private/").status_code, Token.objects.count()) == (
        False,
        302,
        0,
    )


REMOVALS = {
    "deactivate": lambda idp, root, kim: ok(idp.deactivate(kim)),
    "with a new name": lambda idp, root, kim: ok(
        idp.put(f"/Users/{kim}", {"userName": "kim2@example.com", "active": False})
    ),
    "delete": lambda idp, root, kim: ok(idp.delete(f"/Users/{kim}"), 204),
    "a faulty request": lambda idp, root, kim: ok(
        idp.patch(f"/Users/{kim}", {"active": False, "name": 5}), 400
    ),
    "lock": lambda idp, root, kim: act(root, "provisioneduser", "lock_deactivate", identity(kim), reason="x"),
    "disconnect": lambda idp, root, kim: command(
        "scim_provider", "disconnect", "acme", "--users", "deactivate"
    ),
}


@pytest.mark.parametrize("removal", REMOVALS)
@pytest.mark.parametrize("fault", [crash, refuse, time_out, break_the_transaction, break_it_quietly])
def test_a_receiver_that_fails_does_not_stop_a_removal(idp, root, client, kim, failing, fault, removal):
    failing(fault)

    REMOVALS[removal](idp, root, kim)

    assert is_out(kim, client)
    assert [event.resource_pk for event in queue(root)["failures"]] == [str(identity(kim).pk)]
    assert not Directory.objects.filter(slug="half-done").exists()


@pytest.mark.skipif(
    connection.vendor != "postgresql", reason="Only there does a failed query end a transaction."
)
def test_nor_does_one_that_hides_a_failed_query(idp, client, kim, failing):
    def fault():
        with suppress(DatabaseError), connection.cursor() as cursor:
            cursor.execute("SELECT 1 / 0")

    failing(fault)

    ok(idp.deactivate(kim))

    assert is_out(kim, client)


def test_staff_are_shown_the_error(root, client, kim, failing):
    failing(crash, pre_save)

    shown = act(root, "provisioneduser", "lock_deactivate", identity(kim), reason="Theft")

    assert "done for 1 item" in shown
    assert "RuntimeError: The CRM is down." in shown
    assert "The CRM is down." in root.get(admin_url("reviewqueue_changelist")).text
    assert identity(kim).locked_at
    assert is_out(kim, client)


class Broken(Adapter):
    method = ""

    def __getattribute__(self, name):
        return (lambda *args, **kwargs: crash()) if name == Broken.method else super().__getattribute__(name)


@pytest.mark.parametrize("removal", ["deactivate", "lock"])
@pytest.mark.parametrize(
    "method", ["check_user", "get_login", "populate_account", "set_active", "account_saved", "revoke_access"]
)
def test_nor_does_an_adapter_that_crashes(idp, root, client, kim, configure, monkeypatch, method, removal):
    configure(ADAPTER=f"{__name__}.Broken")
    monkeypatch.setattr(Broken, "method", method)

    REMOVALS[removal](idp, root, kim)

    assert is_out(kim, client)
    assert len(queue(root)["failures"]) == 1


def test_a_staff_member_whose_deletion_fails_is_held(idp, root, client, kim, failing):
    map_role(group=group_row(idp.group("Admins", kim)), grants_staff=True)
    failing(crash)

    for _retry in range(2):
        refused(idp.delete(f"/Users/{kim}"), 500)

    assert is_out(kim, client)
    assert {name: len(rows) for name, rows in queue(root).items()} == {"held": 1, "failures": 1}


def test_a_right_that_cannot_be_taken_waits_and_its_error_is_shown(idp, root, kim, failing):
    map_role(group=group_row(admins := idp.group("Admins", kim)), grants_staff=True)
    failing(crash)

    refused(idp.change(f"/Groups/{admins}", op("remove", "members", refs(kim))), 500)

    assert "The CRM is down." in act(root, "blockedremoval", "apply", *queue(root)["removals"])
    assert len(queue(root)["removals"]) == 1


def test_a_failure_still_stops_a_reactivation(idp, kim, failing):
    ok(idp.deactivate(kim))
    failing(crash)

    refused(idp.patch(f"/Users/{kim}", {"active": True}), 500)

    assert (identity(kim).active, account(kim).is_active) == (False, False)


def test_a_blocked_deletion_that_fails_when_staff_apply_it_becomes_a_hold(idp, root, client, kim, failing):
    map_role(group=group_row(idp.group("Admins", kim)), grants_staff=True)
    command("scim_provider", "set", "acme", "--disable")
    refused(idp.delete(f"/Users/{kim}"), 403)
    failing(crash)

    assert "The CRM is down." in act(root, "blockedremoval", "apply", *queue(root)["removals"])

    assert is_out(kim, client)
