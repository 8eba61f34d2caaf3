"""Staff are judged by what an action changes."""

import pytest
from django.contrib.auth.models import Permission
from django.test import Client

from scim_provisioning.models import BlockedRemoval
from scim_provisioning.operations import locks
from tests.support import (
    ENTERPRISE,
    STAFF,
    account,
    act,
    admin_url,
    edit_account,
    group_row,
    identity,
    local_account,
    map_role,
    op,
    queue,
    refused,
    staff_client,
    undone,
)

FAVOURS = [
    lambda user: edit_account(user, is_superuser=True),
    lambda user: edit_account(user, is_staff=True),
    lambda user: account(user).user_permissions.add(Permission.objects.get(codename="change_group")),
]


def with_console_permissions(client):
    client.account.user_permissions.set(
        Permission.objects.filter(content_type__app_label="scim_provisioning")
    )
    return client


@pytest.fixture
def operator(db):
    return with_console_permissions(staff_client("operator"))


@pytest.fixture
def insider(idp):
    """Return a client for an operator of the console whom the provider manages."""
    client = Client()
    client.user = idp.user("insider")
    edit_account(client.user, is_staff=True)
    client.account = account(client.user)
    client.force_login(client.account)
    return with_console_permissions(client)


@pytest.mark.parametrize("favour", FAVOURS)
@pytest.mark.parametrize(
    "remove", [lambda idp, user: idp.deactivate(user), lambda idp, user: idp.delete(f"/Users/{user}")]
)
def test_undo_revives_no_account_with_more_rights(idp, favour, remove):
    boss, plain = idp.crowd(2)
    favour(boss)

    with undone(idp, staff_client("undoer", "undo_sync", "view_identityprovider")) as report:
        for user in (boss, plain):
            remove(idp, user)

    assert (account(boss).is_active, account(plain).is_active, "superuser" in report[0]) == (
        False,
        True,
        True,
    )


@pytest.mark.parametrize("favour", FAVOURS)
def test_nor_does_a_restore_a_release_or_an_unlock(idp, operator, favour):
    deleted, held, banned = users = idp.crowd(3)
    for user in users:
        favour(user)
    idp.delete(f"/Users/{deleted}")
    idp.patch(f"/Users/{held}", {"active": False, "name": 5})
    locks.lock(STAFF, identity(banned).pk, "stolen", deactivate=True)

    for user, action in zip(users, ("restore", "release", "unlock"), strict=True):
        assert "superuser" in act(operator, "provisioneduser", action, identity(user))

    refused(idp.patch(f"/Users/{banned}", {"active": True}), 409, "mutability")
    assert not any(account(user).is_active for user in users)


def test_undo_and_restore_give_no_rights_that_their_author_lacks(idp, operator):
    user = idp.user("kim")
    group = idp.group("Team", user)
    map_role(group=group_row(group), grants_staff=True)

    with undone(idp, operator):
        idp.change(f"/Groups/{group}", op("remove", "members"))
    idp.delete(f"/Groups/{group}")

    assert "staff status" in act(operator, "provisionedgroup", "restore", group_row(group))
    assert (account(user).is_staff, group_row(group).live) == (False, None)


def test_only_a_superuser_takes_away_what_a_superuser_kept(idp, operator):
    edit_account(boss := idp.user("boss"), is_staff=True, is_superuser=True)
    group = idp.group("Team", boss)
    map_role(group=group_row(group), grants_staff=True)
    idp.change(f"/Groups/{group}", op("remove", "members"))

    assert "Only a superuser" in act(operator, "event", "withdraw", *queue(operator)["kept"])

    assert account(boss).is_staff


def test_a_move_makes_nobody_staff(idp, neighbour):
    user, plain = idp.user("kim", roles=["admin"]), idp.user("lee")
    map_role(provider=neighbour.provider, role="admin", grants_staff=True)
    mover = staff_client("mover", "view_provisioneduser", "move_provisioneduser")

    said = act(
        mover, "provisioneduser", "move", identity(user), identity(plain), provider=neighbour.provider.pk
    )

    assert ("Only a superuser" in said, account(user).is_staff, neighbour.find("/Users")) == (
        True,
        False,
        [plain],
    )


def test_one_directorys_roles_mean_nothing_in_another(idp, stranger, root):
    user = idp.user("kim", roles=["admin"], **{ENTERPRISE: {"manager": "1", "department": "Sales"}})
    map_role(provider=stranger.provider, role="admin", grants_staff=True)

    act(root, "provisioneduser", "move", identity(user), provider=stranger.provider.pk)

    shown = stranger.read(f"/Users/{user}")
    assert (account(user).is_staff, "roles" in shown, shown[ENTERPRISE]) == (
        False,
        False,
        {"department": "Sales"},
    )


def test_staff_cannot_put_themselves_out_of_reach_of_a_removal(idp, stranger, insider):
    me = identity(insider.user)
    idp.options(removal_limit=1)
    idp.deactivate(idp.user("first"))
    refused(idp.deactivate(insider.user), 429)

    for model, action, row, data in (
        ("provisioneduser", "lock", me, {"reason": "mine"}),
        ("provisioneduser", "move", me, {"provider": stranger.provider.pk}),
        ("blockedremoval", "discard", BlockedRemoval.objects.get(), {}),
    ):
        assert "your own account" in act(insider, model, action, row, **data)

    me.refresh_from_db()
    assert (me.locked_at, me.provider, BlockedRemoval.objects.count()) == (None, idp.provider, 1)


def test_nor_by_undoing_their_own_adoption(idp):
    idp.options(adopt_local=True)
    client = Client()
    client.account = local_account("insider")
    client.force_login(client.account)

    with undone(idp, with_console_permissions(client)) as report:
        edit_account(user := idp.user("insider"), is_staff=True)

    assert ("your own account" in report[0], idp.find("/Users")) == (True, [user])


def test_a_refused_mapping_shows_its_form_again_and_stores_nothing(idp, operator):
    page = operator.post(
        admin_url("rolemapping_add"), {"provider": idp.provider.pk, "role": "x", "grants_staff": "on"}
    )

    assert (page.status_code, page.context["adminform"].form["role"].value()) == (403, "x")
    assert not idp.provider.mappings.exists()
