"""What must work in every site."""

from django.contrib.auth.models import Group

from tests.support import Account, account, command, ok, op, refs


def person(idp, name, **more):
    given = {"givenName": name.title(), "familyName": "Vance"}
    return idp.user(name, name=given, emails=[{"value": f"{name}@example.com", "type": "work"}], **more)


def live_through(idp):
    """Run a create, a group, a rename, a deactivation and a delete, and check the accounts after each."""
    kim, lee = person(idp, "kim"), person(idp, "lee")
    assert [account(user).is_active for user in (kim, lee)] == [True, True]

    group = idp.group("Buyers", kim)
    ok(idp.change(f"/Groups/{group}", op("add", "members", refs(lee))), 204)
    ok(idp.change(f"/Groups/{group}", op("remove", "members", refs(kim))), 204)
    if hasattr(Account, "groups"):
        assert list(Group.objects.get(name="Buyers").user_set.all()) == [account(lee)]

    address = "kim.new@example.com"
    renaming = op("replace", "userName", address), op("replace", 'emails[type eq "work"].value', address)
    ok(idp.change(f"/Users/{kim}", *renaming))
    assert (account(kim).get_username(), account(kim).email) == (address, address)

    ok(idp.deactivate(kim))
    ok(idp.delete(f"/Users/{lee}"), 204)
    assert [account(user).is_active for user in (kim, lee)] == [False, False]
    assert not hasattr(Account, "groups") or not account(lee).groups.exists()
    assert command("scim_verify") == "No drift.\n"
