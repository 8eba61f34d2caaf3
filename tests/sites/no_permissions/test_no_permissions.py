from django.core import checks

from tests.support import Account, account, ok, refused

from .models import Workspace


def test_the_adapter_makes_the_account_and_provisioning_finishes_it(idp):
    idp.options(sync_passwords=True)

    kim = idp.user("kim", active=False, password="plum-harbour-52")

    assert (account(kim).workspace, account(kim).is_active) == (Workspace.objects.get(), False)
    assert account(kim).check_password("plum-harbour-52")
    ok(idp.patch(f"/Users/{kim}", {"active": True}))
    assert account(kim).is_active


def test_it_is_not_asked_for_a_login_that_is_taken(idp):
    Account.objects.create_user("kim@example.com")

    assert "review queue" in refused(idp.post("/Users", {"userName": "kim@example.com"}), 409, "uniqueness")
    assert Workspace.objects.count() == 1


def test_without_it_the_check_and_the_reply_name_the_field(idp, settings):
    settings.SCIM_PROVISIONING = {}

    [found] = [each for each in checks.run_checks() if each.id == "scim_provisioning.W009"]
    assert "User.workspace" in found.msg
    assert "workspace" in refused(idp.post("/Users", {"userName": "kim@example.com"}), 400, "invalidValue")
