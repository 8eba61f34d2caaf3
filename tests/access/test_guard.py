"""Removals that the guard blocks wait for staff."""

import pytest

from scim_provisioning import tenants
from scim_provisioning.models import BlockedRemoval, IdentityProvider
from tests.support import (
    account,
    act,
    command,
    edit_account,
    group_names,
    group_row,
    identity,
    map_role,
    ok,
    op,
    queue,
    refs,
    refused,
)


@pytest.fixture
def crowd(idp):
    idp.options(removal_limit=2)
    return idp.crowd(5)


@pytest.fixture
def admins(idp, crowd):
    group = idp.group("Admins", *crowd)
    map_role(group=group_row(group), grants_staff=True)
    return group


def remove(idp, group, *users):
    return idp.change(f"/Groups/{group}", op("remove", "members", refs(*users)))


def staff_among(users):
    return [account(user).is_staff for user in users].count(True)


def test_refused_removals_are_kept_once_and_applied_or_discarded(idp, root, crowd):
    for _retry in range(2):
        statuses = [idp.deactivate(user).status_code for user in crowd[:4]]
        refused(idp.delete(f"/Users/{crowd[4]}"), 429)
    assert statuses == [200, 200, 429, 429]
    applied, discarded, deleted = queue(root)["removals"]

    act(root, "blockedremoval", "apply", applied, deleted)
    act(root, "blockedremoval", "discard", discarded)

    assert [account(user).is_active for user in crowd] == [False, False, False, True, False]
    assert (identity(crowd[4]).live, BlockedRemoval.objects.count()) == (None, 0)
    assert IdentityProvider.objects.get().removals_blocked_at is None


def test_a_removal_that_the_provider_takes_back_or_gets_through_leaves_the_queue(idp, root, crowd):
    for user in crowd:
        idp.deactivate(user)

    ok(idp.patch(f"/Users/{crowd[2]}", {"active": True}))
    ok(idp.patch(f"/Users/{crowd[3]}", {"title": "says nothing of active"}))
    idp.options(removal_limit=0)
    idp.deactivate(crowd[4])
    idp.patch(f"/Users/{crowd[4]}", {"active": True})

    assert [each.user for each in queue(root)["removals"]] == [identity(crowd[3])]


def test_a_later_lock_does_not_hide_a_blocked_removal(idp, root, crowd):
    for user in crowd[:3]:
        idp.deactivate(user)

    act(root, "provisioneduser", "lock", identity(crowd[2]), reason="audit")

    assert [row.urgent for row in queue(root)["locked"]] == [1]


def test_only_users_who_had_access_count(idp, crowd):
    resting = [idp.user(f"resting{n}", active=False) for n in range(3)]
    edit_account(crowd[4], is_active=False)

    for user in (*resting[:2], crowd[4]):
        ok(idp.delete(f"/Users/{user}"), 204)
    for user in crowd[:2]:
        ok(idp.deactivate(user))
        ok(idp.delete(f"/Users/{user}"), 204)

    ok(idp.delete(f"/Users/{resting[2]}"), 204)
    refused(idp.deactivate(crowd[2]), 429)


def test_holds_count_so_that_faulty_requests_are_no_way_round(idp, root, crowd):
    for user in crowd:
        refused(idp.patch(f"/Users/{user}", {"active": False, "name": 5}), 400, "invalidValue")

    assert [account(user).is_active for user in crowd] == [False, False, True, True, True]
    assert len(queue(root)["removals"]) == 3
    assert IdentityProvider.objects.get().removals_blocked_at
    ok(idp.deactivate(crowd[0]))


@pytest.mark.parametrize(
    "empty",
    [
        lambda idp, group: idp.put(f"/Groups/{group}", {"displayName": "Admins"}),
        lambda idp, group: idp.change(f"/Groups/{group}", op("remove", "members")),
        lambda idp, group: idp.change(f"/Groups/{group}", op("remove", 'members[display sw "user"]')),
        lambda idp, group: idp.delete(f"/Groups/{group}"),
    ],
)
def test_emptying_a_group_that_grants_rights_is_noticed(idp, crowd, admins, empty):
    for _retry in range(2):
        assert "grant rights" in refused(empty(idp, admins), 429)
    assert staff_among(crowd) == 5
    assert "Waiting" in command("scim_provider", "removals", "acme")

    assert "0 blocked removals wait" in command("scim_provider", "removals", "acme", "--apply")

    assert (staff_among(crowd), command("scim_verify")) == (0, "No drift.\n")


def test_members_have_a_tally_of_their_own(idp, root, crowd, admins):
    plain = idp.group("Plain", *crowd)
    ok(idp.deactivate(crowd[0]))
    ok(remove(idp, plain, *crowd), 204)
    ok(remove(idp, admins, *crowd[:3]), 204)  # The first has no access.
    ok(idp.deactivate(crowd[1]))

    refused(remove(idp, admins, crowd[3]), 429)
    refused(idp.delete(f"/Memberships/{idp.find('/Memberships', f'user eq {crowd[4]}')[0]}"), 429)
    ok(idp.change(f"/Groups/{admins}", op("add", "members", refs(crowd[3]))), 204)

    assert [each.user for each in queue(root)["removals"]] == [identity(crowd[4])]


def test_a_removal_in_a_faulty_group_request_waits_for_staff(idp, root):
    kim, lee, max_ = idp.crowd(3)
    group = idp.group("Team", kim, lee, max_)
    idp.group("Taken")

    refused(
        idp.put(f"/Groups/{group}", {"displayName": "Taken", "members": refs(lee, max_)}), 409, "uniqueness"
    )
    refused(
        idp.change(f"/Groups/{group}", op("add", "size", 1), op("remove", "members", refs(lee))),
        400,
        "invalidPath",
    )
    act(root, "blockedremoval", "apply", *queue(root)["removals"])

    assert idp.members(group) == [max_]


def test_a_blocked_deletion_of_a_group_outlasts_the_removal_of_a_member(idp, root):
    idp.options(allow_group_delete=False)
    kim, lee = idp.crowd(2)
    group = idp.group("Team", kim, lee)
    refused(idp.delete(f"/Groups/{group}"), 501)

    remove(idp, group, kim)
    assert [each.group for each in queue(root)["removals"]] == [group_row(group)]
    idp.change(f"/Groups/{group}", op("add", "members", refs(kim)))
    assert queue(root) == {}


def test_a_shared_group_that_cannot_be_deleted_loses_the_providers_members(idp, neighbour, root):
    ours, theirs = idp.user("ours"), neighbour.user("theirs")
    group = idp.group("Team", ours)
    neighbour.change(f"/Groups/{group}", op("add", "members", refs(theirs)))

    refused(idp.delete(f"/Groups/{group}"), 409)
    act(root, "blockedremoval", "apply", *queue(root)["removals"])

    assert (group_names(ours), group_names(theirs)) == ([], ["Team"])


@pytest.mark.parametrize("gives", ["staff status", "a site role"])
def test_the_end_of_a_role_that_gives_something_counts(idp, gives):
    if gives == "staff status":
        map_role(provider=idp.provider, role="admin", grants_staff=True)
    else:
        tenants.map_role(idp.provider.directory, "Admin", "admin")
    users = [idp.user(name, roles=["admin", "idle"]) for name in ("kim", "lee", "max")]
    idp.options(removal_limit=2)

    assert [idp.patch(f"/Users/{user}", {"roles": ["admin"]}).status_code for user in users] == [200] * 3
    assert [idp.patch(f"/Users/{user}", {"roles": []}).status_code for user in users] == [200, 200, 429]

    assert str(BlockedRemoval.objects.waiting().get()) == "Remove the role admin from max@example.com"
