"""Under UNIQUE_EMAIL, no write of a provider gives two accounts one address."""

import pytest

from tests.support import HAS_USERNAME, Account, account, act, command, identity, ok, queue, refused

pytestmark = pytest.mark.skipif(not HAS_USERNAME, reason="The other user model's address is unique already.")
ADDRESS = "kim@example.com"


@pytest.fixture(autouse=True)
def _unique(configure):
    configure(UNIQUE_EMAIL=True)


@pytest.fixture
def local(db):
    """Create a local account without sending a signal, and with a login that says nothing of the person."""
    Account.objects.bulk_create([Account(username="4f1c", email="Kim@Example.com")])
    return Account.objects.get(username="4f1c")


def create(idp, name="kvance", address=ADDRESS):
    return idp.post("/Users", {"userName": name, "emails": address})


def holders():
    return list(Account.objects.filter(email__iexact=ADDRESS))


def test_without_the_setting_a_create_makes_a_second(idp, local, configure):
    configure(UNIQUE_EMAIL=False)
    ok(create(idp), 201)

    assert len(holders()) == 2


@pytest.mark.parametrize("action", ["link", "free"])
def test_a_create_waits_for_staff(idp, root, local, action):
    refused(create(idp, address="KIM@example.com"), 409, "uniqueness")

    act(root, "event", action, *queue(root)["collisions"])

    [user] = idp.find("/Users")
    assert (holders(), account(user) == local) == ([account(user)], action == "link")


def test_a_change_of_address_waits_too(idp, root, local):
    lee = idp.user("lee")
    refused(idp.patch(f"/Users/{lee}", {"emails": ADDRESS}), 409, "uniqueness")

    act(root, "event", "link", *queue(root)["collisions"])

    assert (holders(), account(lee)) == ([local], local)


def test_the_address_alone_finds_an_account_to_adopt(idp, local):
    idp.options(adopt_local=True)

    assert account(ok(create(idp), 201)["id"]) == local


def test_an_address_is_stored_in_lower_case(idp):
    kim = ok(create(idp, address="Kim@Example.com"), 201)["id"]

    assert (account(kim).email, command("scim_verify")) == (ADDRESS, "No drift.\n")


def test_one_bulk_request_cannot_make_two(idp):
    posts = [{"method": "POST", "path": "/Users", "data": {"userName": n, "emails": ADDRESS}} for n in "ab"]

    results = ok(idp.post("/Bulk", {"Operations": posts}))["Operations"]

    assert ([each["status"] for each in results], len(holders())) == (["201", "409"], 1)


def test_accounts_without_an_address_do_not_collide(idp):
    for name in "ab":
        ok(idp.post("/Users", {"userName": name}), 201)

    assert Account.objects.filter(email="").count() == 2


def test_a_deleted_users_address_is_free_in_their_own_directory(idp, stranger, root):
    old = ok(create(idp), 201)["id"]
    ok(idp.delete(f"/Users/{old}"), 204)

    refused(create(stranger, "other"), 409, "uniqueness")
    new = ok(create(idp, "newcomer"), 201)["id"]
    act(root, "provisioneduser", "restore", identity(old))

    assert (holders(), identity(old).live) == ([account(new)], None)


def test_an_account_that_a_link_leaves_behind_gives_its_address_up(idp, root):
    kim, other = ok(create(idp), 201)["id"], Account.objects.create(username="77ab")

    act(root, "provisioneduser", "link", identity(kim), account="77ab")

    assert (holders(), command("scim_verify")) == ([other], "No drift.\n")


def test_a_duplicate_from_before_does_not_stop_a_removal(idp):
    kim = ok(create(idp), 201)["id"]
    Account.objects.create(username="twin", email=ADDRESS)
    Account.objects.filter(pk=account(kim).pk).update(email="drifted@example.com")

    ok(idp.deactivate(kim))

    assert (account(kim).is_active, len(holders())) == (False, 1)
