"""What one provider, or one directory, has given stays within it."""

import django_otp
import pytest
from django.apps import apps
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from scim_provisioning import tenants
from scim_provisioning.contrib.iam.models import RoleBinding
from scim_provisioning.operations import role_mappings
from tests.iam.conftest import Iam
from tests.iam.test_identities import groups, row
from tests.iam.test_otp import answer, enrol
from tests.portal.support import Browser
from tests.support import STAFF, act, django_group, local_account, ok, op, queue, refused


@pytest.fixture
def nora(iam):
    return iam.person("nora")


@pytest.fixture
def clerk(iam):
    binding = RoleBinding(provider=iam.provider, iam_role_id=iam.role("clerk"), origin="iam")
    role_mappings.save_mapping(STAFF, binding, [django_group("Clerks")])
    return binding.iam_role_id


@pytest.fixture
def second(iam):
    return Iam("second", directory="default")


def test_a_second_provider_gives_the_first_ones_users_no_role(iam, second, nora, clerk):
    held = iam.role("held")
    iam.account("nora")
    iam.assign("nora", "held")
    details = {"system": "erp", "passwordPolicy": "staff", "inheritNewPermissions": False}
    shared = iam.make("/Account", name="shared", type="S", ownerUsers=["nora"], **details)
    second.assign("shared", "clerk")

    refused(
        second.post("/RoleAccount", {"accountName": "nora", "roleName": "clerk", "system": "erp"}),
        400,
        "invalidValue",
    )
    refused(second.patch(f"/Account/{shared}", {"type": "U"}), 409)
    ok(second.patch(f"/Role/{clerk}", {"granteeGroups": [{"ownerGroup": "hq"}]}))
    ok(second.patch(f"/Role/{held}", {"ownedRoles": [{"roleId": clerk}]}))

    assert groups(nora) == ["hq"]
    assert [each["roleName"] for each in iam.read(f"/User/{nora}/effectiveGrants")["Resources"]] == ["held"]
    assert second.read(f"/User/{second.person('omar')}/effectiveGrants")["totalResults"] == 1


def test_nor_does_it_take_one_away(iam, second, nora, clerk):
    personal, assigned = iam.account("nora"), iam.assign("nora", "clerk")
    iam.patch(f"/Role/{clerk}", {"granteeGroups": [{"ownerGroup": "hq"}]})

    for path in (f"/Account/{personal}", f"/RoleAccount/{assigned}"):
        refused(second.delete(path), 404)
    refused(second.delete(f"/Role/{clerk}"), 409)
    ok(second.change(f"/Role/{clerk}", op("remove", "granteeGroups")))

    ok(iam.delete(f"/RoleAccount/{assigned}"), 204)
    assert groups(nora) == ["Clerks", "hq"]


def test_an_account_goes_from_a_deleted_user_to_its_new_owner(iam, root, nora, clerk):
    omar = iam.person("omar")
    personal = iam.account("omar")
    iam.assign("omar", "clerk")
    iam.delete(f"/User/{omar}")
    ok(iam.patch(f"/Account/{personal}", {"description": "Still his, for a restore"}))

    ok(iam.patch(f"/Account/{personal}", {"ownerUsers": ["nora"]}))
    act(root, "provisioneduser", "restore", row(omar))

    assert (groups(nora), groups(omar)) == (["Clerks", "hq"], ["hq"])
    assert iam.read(f"/Account/{personal}")["ownerUsers"] == ["nora"]


def test_a_locked_device_still_demands_a_second_factor_and_accepts_none(iam, nora):
    device, key = enrol(iam, "TOTP")
    iam.patch(f"/OtpDevice/{device}", {"status": "V"})

    assert [answer(iam, device, "wrong")[1] for _ in range(5)][-1]

    [behind] = django_otp.devices_for_user(row(nora).account)
    behind.throttle_reset()
    assert not behind.verify_token(totp(key))
    iam.patch(f"/OtpDevice/{device}", {"status": "V"})
    assert answer(iam, device, f"{totp(key):06}") == (True, False)


def test_staff_can_link_a_create_that_collided(iam, root):
    local = local_account("omar")
    names = {"userName": local.email, "firstName": "Omar", "lastName": "Vance"}
    refused(iam.post("/User", {**names, "userType": "staff", "primaryGroup": "hq"}), 409, "uniqueness")

    assert "done for 1" in act(root, "event", "link", *queue(root)["collisions"])

    assert [row(key).account for key in iam.find("/User")] == [local]


def test_the_second_factor_follows_a_link(iam, root, nora):
    iam.patch(f"/OtpDevice/{enrol(iam, 'TOTP')[0]}", {"status": "V"})

    act(root, "provisioneduser", "link", row(nora), account=local_account("real").email)

    assert django_otp.user_has_device(row(nora).account)


def test_nothing_of_a_directory_follows_a_user_out_of_it(iam, root, nora, clerk):
    personal, elsewhere = iam.account("nora"), Iam("elsewhere")
    iam.assign("nora", "clerk")
    iam.patch(f"/User/{nora}", {"comments": "internal"})
    iam.patch(f"/OtpDevice/{enrol(iam, 'TOTP')[0]}", {"status": "V"})

    act(root, "provisioneduser", "move", row(nora), provider=elsewhere.provider.pk)

    assert elsewhere.read(f"/User/{nora}/effectiveGrants")["Resources"] == elsewhere.find("/OtpDevice") == []
    assert not {"comments", "primaryGroup"} & elsewhere.read(f"/User/{nora}").keys()
    assert (
        iam.read(f"/Account/{personal}")["ownerUsers"],
        django_otp.user_has_device(row(nora).account),
    ) == ([], False)
    act(root, "provisioneduser", "move", row(nora), provider=iam.provider.pk)
    assert groups(nora) == []


@pytest.mark.parametrize(
    ("remove", "status", "scim_type"),
    [
        (
            lambda iam, path: iam.patch(path, {"active": False, "primaryGroup": "nowhere"}),
            400,
            "invalidValue",
        ),
        (lambda iam, path: iam.delete(path), 409, None),
    ],
)
def test_a_refused_removal_puts_the_user_on_hold(iam, nora, remove, status, scim_type):
    iam.make("/Application", name="owned", description="Hers", owner="nora")

    refused(remove(iam, f"/User/{nora}"), status, scim_type)

    assert not row(nora).account.is_active
    ok(iam.patch(f"/User/{nora}", {"active": True}))
    assert row(nora).account.is_active


def test_a_mapping_whose_provider_is_cleared_is_refused_under_its_roles_name(root, clerk):
    binding = RoleBinding.objects.get()
    form = {"iam_role": clerk, "grants_staff": "on"}

    page = root.post(f"/admin/scim_iam/rolebinding/{binding.pk}/change/", form)

    assert "Choose a provider" in page.text
    assert str(page.context["original"]) == str(binding.iam_role)


def test_the_portal_names_a_type_of_record_as_the_console_does(iam, nora):
    customer = Browser(iam.provider.directory)

    page = customer.get(customer.url("activity"), {"show": "changes"}).text

    assert ("Category of IAM users" in page, "UserType" in page) == (True, False)


@pytest.mark.parametrize("users", ["erase", "keep"])
def test_a_deleted_directory_takes_its_records_along_and_no_others(iam, catalogue, users):
    Iam("other").person("elsewhere")
    models = [model for model in apps.get_app_config("scim_iam").get_models() if hasattr(model, "directory")]
    own, directory = {"directory": iam.provider.directory_id}, iam.provider.directory
    others = [model.objects.exclude(**own).count() for model in models]
    assert sum(model.objects.filter(**own).exists() for model in models) > 15
    iam.make("/OtpDevice", type="TOTP", user=iam.provider.users.earliest("pk").user_name)

    tenants.delete_directory(directory, users=users)

    assert [model.objects.count() for model in models] == others
    assert TOTPDevice.objects.count() == (users == "keep")
