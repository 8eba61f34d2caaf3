"""A locked user gains no right, by any way, until they are unlocked."""

import pytest

from example_project.people.models import Member
from scim_provisioning import tenants
from tests.support import (
    account,
    act,
    command,
    group_names,
    group_row,
    identity,
    map_role,
    ok,
    op,
    refs,
    staff_client,
    undone,
)
from tests.tenants.support import map_group, tenant


@pytest.fixture
def idp(db):
    return tenant("acme", options={"nested_groups": True})


@pytest.fixture
def admins(idp):
    map_role(group=group_row(admins := idp.group("Admins")), grants_staff=True)
    map_group(idp, admins, "admin")
    return admins


def members(idp, verb, group, *ids):
    ok(idp.change(f"/Groups/{group}", op(verb, "members", refs(*ids))), 204)


def rights(user):
    role = Member.objects.get(account=account(user)).role
    return account(user).is_staff, "acme: Admins" in group_names(user), role


NOTHING, ALL = (False, False, "member"), (True, True, "admin")


def do(root, action, user):
    return act(root, "provisioneduser", action, identity(user), reason="Audit")


@pytest.mark.parametrize("way", ["directly", "by a nesting", "by a membership"])
def test_a_group_gives_nothing_until_the_unlock(idp, root, admins, way):
    kim = idp.user("kim")
    inner = idp.group("Inner", kim)
    do(root, "lock", kim)

    if way == "by a membership":
        idp.make("/Memberships", user=kim, group=admins)
    else:
        members(idp, "add", admins, kim if way == "directly" else inner)

    assert command("scim_verify", "--repair", "--overrule-staff").endswith("No drift.\n")
    assert rights(kim) == NOTHING
    assert "not granted while the user is locked" in command("scim_verify", "--explain", "kim@example.com")
    clerk = staff_client("clerk", "view_provisioneduser", "lock_provisioneduser")
    assert "Only a superuser" in do(clerk, "unlock", kim)
    do(root, "unlock", kim)
    assert rights(kim) == ALL


def test_nor_does_a_new_mapping(idp, root):
    kim = idp.user("kim", roles=["boss"])
    do(root, "lock", kim)

    map_role(provider=idp.provider, role="boss", grants_staff=True)
    tenants.map_role(idp.provider.directory, "boss", "owner")

    assert rights(kim) == NOTHING


def test_they_keep_what_they_had_and_do_not_regain_what_they_lose(idp, root, admins):
    members(idp, "add", admins, kim := idp.user("kim"))
    do(root, "lock", kim)
    idp.group("Other", kim)
    assert rights(kim) == ALL

    for verb in ("remove", "add"):
        members(idp, verb, admins, kim)
        assert rights(kim) == NOTHING


@pytest.mark.parametrize("damage", ["unnest", "delete"])
def test_a_locked_member_does_not_keep_a_nesting_from_being_undone(idp, root, admins, damage):
    kim, lee = idp.user("kim"), idp.user("lee")
    members(idp, "add", admins, inner := idp.group("Inner", kim, lee))

    with undone(idp):
        members(idp, "remove", admins, inner) if damage == "unnest" else idp.delete(f"/Groups/{admins}")
        do(root, "lock", kim)

    assert (idp.members(admins), rights(kim), rights(lee)) == ([inner], NOTHING, ALL)
