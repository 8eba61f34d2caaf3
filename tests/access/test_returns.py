"""Nobody inherits an account, and a returning person does not walk back into its rights."""

import pytest
from django.contrib.auth.models import Permission

from tests.support import (
    Account,
    account,
    act,
    admin_url,
    command,
    django_group,
    edit_account,
    identity,
    local_account,
    map_role,
    ok,
    queue,
    refused,
    undone,
)

PASSWORD = "plum-harbour-52"
UUID = "6f1c1d0e-52a7-4c0b-9d53-0c8a1f7e4b21"


def leaver(idp, external_id="jsmith", **fields):
    idp.options(sync_passwords=True)
    user = idp.user("john.smith", externalId=external_id, emails="js@example.org", password=PASSWORD)
    edit_account(user, **fields)
    old = account(user)
    ok(idp.delete(f"/Users/{user}"), 204)
    return old


@pytest.mark.parametrize(
    ("external_id", "sent", "same_person"),
    [
        ("jsmith", {}, False),
        ("jsmith", {"userName": "John.Smith@example.com"}, True),
        ("jsmith", {"emails": "JS@example.org"}, True),
        ("e123", {}, False),
        (UUID, {}, True),
        ("4711", {}, True),
        ("00u1a2b3c4d5e6f7g8h9", {}, True),
    ],
)
def test_an_external_id_is_enough_only_if_it_is_plainly_generated(idp, root, external_id, sent, same_person):
    old = leaver(idp, external_id)

    new = idp.make("/Users", **{"userName": "jane.smith@example.com", "externalId": external_id, **sent})

    assert (account(new) == old, "namesakes" in queue(root)) == (same_person, not same_person)
    assert (account(new).is_active, account(new).has_usable_password()) == (True, False)


def test_under_external_ids_the_id_is_the_person(idp):
    idp.options(ids="external", sync_passwords=True)
    idp.user("john", externalId="jsmith")
    old = Account.objects.get()
    idp.delete("/Users/jsmith")

    idp.user("johnny", externalId="jsmith", password=PASSWORD)

    assert Account.objects.get() == old
    assert Account.objects.get().check_password(PASSWORD)


def test_a_create_does_not_update_an_inactive_user_by_their_nickname(idp):
    idp.options(on_duplicate="update")
    john = idp.user("john", externalId="jsmith", active=False)

    refused(
        idp.post("/Users", {"userName": "jane@example.com", "externalId": "jsmith", "active": True}),
        409,
        "uniqueness",
    )

    assert not account(john).is_active


@pytest.mark.parametrize("waits_as", ["held", "removals"])
def test_nor_one_whose_removal_was_refused(idp, root, waits_as):
    idp.options(on_duplicate="update", removal_limit=1 if waits_as == "removals" else 0)
    john = idp.user("john", externalId="jsmith")
    idp.deactivate(idp.user("first"))
    refused(idp.patch(f"/Users/{john}", {"active": False, "name": 5}), 400, "invalidValue")

    refused(
        idp.post("/Users", {"userName": "jane@example.com", "externalId": "jsmith", "active": True}),
        409,
        "uniqueness",
    )

    assert (account(john).get_username(), set(queue(root))) == ("john@example.com", {waits_as})


def test_staff_can_link_a_doubtful_return_to_the_old_account(idp, root):
    old = leaver(idp, is_staff=True)
    new = idp.user("j.married", externalId="jsmith")
    spare = account(new)
    assert "Privileged account" in root.get(admin_url("reviewqueue_changelist")).text

    act(root, "event", "link", *queue(root)["namesakes"])

    spare.refresh_from_db()
    assert (account(new), account(new).is_active, account(new).has_usable_password()) == (old, True, False)
    assert (spare.is_active, "namesakes" in queue(root), command("scim_verify")) == (
        False,
        False,
        "No drift.\n",
    )
    idp.delete(f"/Users/{new}")
    assert account(idp.user("j.married", externalId="jsmith")) == old


@pytest.mark.parametrize(
    "favour",
    [
        lambda old: Account.objects.filter(pk=old.pk).update(is_superuser=True),
        lambda old: Account.objects.filter(pk=old.pk).update(is_staff=True),
        lambda old: old.groups.add(django_group("Local")),
        lambda old: old.user_permissions.add(Permission.objects.first()),
    ],
)
def test_an_account_with_rights_given_by_hand_returns_on_hold(idp, root, favour):
    favour(old := leaver(idp))

    new = idp.user("john.smith", externalId="jsmith", emails="js@example.org")
    for active in (True, False, True):
        ok(idp.patch(f"/Users/{new}", {"active": active}))
    with undone(idp):
        idp.delete(f"/Users/{new}")

    assert (account(new), account(new).is_active, idp.read(f"/Users/{new}")["active"]) == (old, False, True)
    act(root, "provisioneduser", "release", *queue(root)["held"])
    assert (account(new).is_active, account(new).has_usable_password()) == (True, False)


def test_a_return_that_collides_with_a_local_account_waits_for_staff(idp, root):
    leaver(idp, UUID)
    local = local_account("john")
    refused(idp.post("/Users", {"userName": "john@example.com", "externalId": UUID}), 409, "uniqueness")

    act(root, "event", "link", *queue(root)["collisions"])

    assert [account(user) for user in idp.find("/Users")] == [local]


def test_rights_that_were_granted_put_nobody_on_hold(idp):
    map_role(django_group("Editors"), provider=idp.provider, role="editor", grants_staff=True)
    idp.delete(f"/Users/{idp.user('kim', externalId='1', roles=['editor'])}")

    new = idp.user("kim", externalId="1", roles=["editor"])

    assert (account(new).is_active, account(new).is_staff) == (True, True)


def test_undoing_a_return_ends_the_password_that_it_brought(idp):
    idp.options(sync_passwords=True)
    user = idp.user("john", externalId="1")
    edit_account(user, is_staff=True)

    with undone(idp):
        idp.delete(f"/Users/{user}")
        idp.user("jane", externalId="1", password=PASSWORD)

    assert (account(user).is_active, account(user).has_usable_password()) == (True, False)


def test_undoing_a_deletion_and_a_return_leaves_no_hold(idp):
    user = idp.user("kim", externalId="1")
    edit_account(user, is_staff=True)

    with undone(idp):
        idp.delete(f"/Users/{user}")
        idp.user("kim", externalId="1")

    assert (account(user).is_active, identity(user).on_hold) == (True, False)
