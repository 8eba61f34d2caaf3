"""A provider's change to a superuser's login, email or password waits for a superuser."""

import pytest
from django.core import serializers

from scim_provisioning.models import Event, PendingChange
from tests.support import account, act, command, edit_account, identity, ok, queue, staff_client, undone

OLD, NEW = "plum-harbour-52", "quince-quay-81"
TAKEOVER = {"userName": "eve@example.com", "emails": "eve@example.com", "password": NEW}


@pytest.fixture
def boss(idp):
    idp.options(sync_passwords=True)
    user = idp.user("boss", externalId="1", password=OLD)
    edit_account(user, is_superuser=True)
    return user


def credentials(user):
    found = account(user)
    return found.get_username(), found.email, found.check_password(OLD), found.check_password(NEW)


#: The old password has ended, and all else waits.
WAITING = ("boss@example.com", "boss@example.com", False, False)


def test_the_change_is_stored_and_waits(idp, root, boss):
    replies = [ok(idp.patch(f"/Users/{boss}", TAKEOVER)) for _retry in range(2)]
    ok(idp.patch(f"/Users/{boss}", {"title": "Chief"}))
    assert "must approve" in command("scim_verify", "--repair", "--overrule-staff") + command("scim_verify")

    assert (replies[0], replies[0]["userName"], credentials(boss)) == (replies[1], "eve@example.com", WAITING)
    assert NEW not in serializers.serialize("json", [*PendingChange.objects.all(), *Event.objects.all()])
    act(root, "pendingchange", "approve", *queue(root)["changes"])
    assert credentials(boss) == ("eve@example.com", "eve@example.com", False, True)
    assert (queue(root), command("scim_verify")) == ({}, "No drift.\n")


def test_deactivation_never_waits(idp, boss):
    ok(idp.patch(f"/Users/{boss}", {**TAKEOVER, "active": False}))

    assert (account(boss).is_active, credentials(boss)) == (False, WAITING)


def test_only_a_superuser_approves_and_only_what_they_saw(idp, root, boss):
    idp.patch(f"/Users/{boss}", {"emails": "new@example.com"})
    [seen] = queue(root)["changes"]
    clerk = staff_client("clerk", "view_provisioneduser", "review_event")

    for action in ("approve", "decline"):
        assert "Only a superuser" in act(clerk, "pendingchange", action, seen)
    idp.patch(f"/Users/{boss}", TAKEOVER)
    assert "applies to nothing" in act(root, "pendingchange", "approve", seen)

    assert credentials(boss) == WAITING


def test_a_declined_change_is_not_asked_again_and_one_taken_back_is_gone(idp, root, boss):
    idp.patch(f"/Users/{boss}", TAKEOVER)
    act(root, "pendingchange", "decline", *queue(root)["changes"])
    idp.patch(f"/Users/{boss}", {"title": "Chief"})
    assert (queue(root), credentials(boss), command("scim_verify")) == ({}, WAITING, "No drift.\n")

    with undone(idp):
        idp.patch(f"/Users/{boss}", {"emails": "other@example.com"})
        assert "changes" in queue(root)
    idp.put(f"/Users/{boss}", {"userName": "boss@example.com"})
    assert not PendingChange.objects.exists()


def test_neither_a_restore_nor_a_return_applies_it(idp, root, boss):
    idp.patch(f"/Users/{boss}", TAKEOVER)
    idp.delete(f"/Users/{boss}")
    act(root, "provisioneduser", "restore", identity(boss))
    assert credentials(boss) == WAITING
    idp.delete(f"/Users/{boss}")

    new = idp.make("/Users", externalId="1", **TAKEOVER)

    assert credentials(new) == WAITING
    assert set(queue(root)) == {"held", "changes"}


def test_a_new_password_ends_the_old_one_and_its_sessions_at_once(idp, client, boss):
    client.force_login(account(boss))
    ok(idp.patch(f"/Users/{boss}", {"emails": "new@example.com", "password": OLD}))
    assert (account(boss).check_password(OLD), client.get("/private/").status_code) == (True, 200)

    ok(idp.patch(f"/Users/{boss}", {"password": NEW}))

    assert (credentials(boss), client.get("/private/").status_code) == (WAITING, 302)
