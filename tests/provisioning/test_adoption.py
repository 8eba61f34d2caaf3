import pytest

from scim_provisioning.models import Event, ProvisionedGroup, ProvisionedUser
from tests.support import (
    HAS_USERNAME,
    account,
    django_group,
    group_names,
    group_row,
    local_account,
    map_role,
    op,
    refused,
)


def test_a_local_account_is_not_taken_over_by_default_and_waits_once_for_review(idp):
    local_account("kim")

    for _retry in range(3):
        assert "adopt_local" in refused(
            idp.post("/Users", {"userName": "Kim@example.com"}), 409, "uniqueness"
        )

    assert Event.objects.filter(review="collision").count() == 1


def test_adoption_keeps_the_account_and_its_local_grants(idp):
    local = local_account("Kim.Oda")
    local.groups.add(django_group("Local"))
    idp.options(adopt_local=True)

    user = idp.user("kim.oda")

    assert (account(user), group_names(user)) == (local, ["Local"])


@pytest.mark.parametrize(
    "fields",
    [
        {"is_superuser": True},
        {"is_staff": True},
        {"is_active": False},
        pytest.param(
            {"email": "else@example.com"},
            marks=pytest.mark.skipif(not HAS_USERNAME, reason="email is the login"),
        ),
    ],
)
def test_a_privileged_disabled_or_different_account_is_never_adopted(idp, fields):
    local = local_account("kim", **fields)
    idp.options(adopt_local=True, sync_passwords=True, on_duplicate="update")

    refused(
        idp.post("/Users", {"userName": "kim@example.com", "password": "plum-harbour-52"}), 409, "uniqueness"
    )

    local.refresh_from_db()
    assert (ProvisionedUser.objects.count(), local.password) == (0, "")


def test_only_a_group_without_rights_is_adopted(idp):
    plain, mapped = django_group("Plain"), django_group("Mapped")
    django_group("Admins", "change_group")
    map_role(mapped, provider=idp.provider, role="x")
    refused(idp.post("/Groups", {"displayName": "Plain"}), 409, "uniqueness")
    idp.options(adopt_local=True)

    group = idp.group("PLAIN")

    assert group_row(group).auth_group == plain
    for name in ("Admins", "admins ", "Mapped"):
        refused(idp.post("/Groups", {"displayName": name}), 409, "uniqueness")
        refused(idp.change(f"/Groups/{group}", op("replace", "displayName", name)), 409, "uniqueness")
    assert ProvisionedGroup.objects.count() == 1
