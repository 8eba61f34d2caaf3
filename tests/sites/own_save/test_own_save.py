import pytest
from django.core.management import CommandError

from scim_provisioning.models import PendingChange
from tests.sites.life import person
from tests.support import Account, account, command, edit_account, identity, map_role, ok, op, refused


def test_what_save_derives_is_stored(idp):
    kim = person(idp, "kim")
    created = account(kim).saved_at

    ok(idp.change(f"/Users/{kim}", op("replace", "name.familyName", "Day")))

    assert (account(kim).sort_name, account(kim).shouted, account(kim).plan) == ("Day, Kim", "DAY", "free")
    assert account(kim).saved_at > created


def test_a_validation_error_names_the_field_and_stores_nothing(idp):
    kim, bad = person(idp, "kim"), {"name": {"familyName": "R2"}}

    for response in (idp.post("/Users", {"userName": "lee", **bad}), idp.patch(f"/Users/{kim}", bad)):
        assert "last_name: A name has no digits." in refused(response, 400, "invalidValue")
    assert "no such post" in refused(idp.patch(f"/Users/{kim}", {"title": "Emperor"}), 400, "invalidValue")
    assert list(Account.objects.values_list("last_name", "desk")) == [("Vance", None)]


def test_a_leaver_goes_although_the_site_refuses_their_account(idp):
    map_role(provider=idp.provider, role="admin", grants_staff=True)
    kim, lee = (person(idp, name, roles=[{"value": "admin"}]) for name in ("kim", "lee"))
    edit_account(lee, last_name="R2")

    refused(idp.patch(f"/Users/{kim}", {"active": False, "name": {"familyName": "R2"}}), 400, "invalidValue")
    ok(idp.delete(f"/Users/{lee}"), 204)

    assert (identity(kim).on_hold, account(kim).is_active) == (True, False)
    assert (account(lee).is_active, account(lee).is_staff) == (False, False)


def test_a_normalised_value_is_no_drift_and_an_edited_one_is(idp):
    kim = idp.user("Kim@Example.com", title="Buyer")
    ok(idp.patch(f"/Users/{kim}", {"nickName": "K"}))
    assert (account(kim).username, account(kim).desk.title) == ("kim@example.com", "BUYER")
    assert command("scim_verify") == "No drift.\n"

    edit_account(kim, email="other@example.com")
    with pytest.raises(CommandError):
        command("scim_verify")
    command("scim_verify", "--repair")

    assert (account(kim).email, command("scim_verify")) == ("kim@example.com", "No drift.\n")


def test_a_normalised_email_asks_no_superuser_for_approval(idp):
    kim = idp.user("Kim@Example.com")
    edit_account(kim, is_superuser=True)

    ok(idp.patch(f"/Users/{kim}", {"nickName": "K"}))

    assert not PendingChange.objects.exists()
