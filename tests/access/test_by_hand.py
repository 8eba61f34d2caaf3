"""What staff gave by hand survives, and what they took away stays away."""

from datetime import timedelta

import pytest
import time_machine
from django.contrib.auth.models import Group
from django.core.management import CommandError
from django.utils import timezone

from scim_provisioning.operations import locks
from tests.support import (
    STAFF,
    Account,
    account,
    act,
    admin_url,
    command,
    django_group,
    edit_account,
    group_names,
    group_row,
    identity,
    last_event,
    local_account,
    map_role,
    ok,
    op,
    queue,
    refs,
    refused,
    undone,
)


@pytest.fixture
def kim(idp):
    return idp.user("kim", externalId="1")


def remove(idp, group, user):
    return idp.change(f"/Groups/{group}", op("remove", "members", refs(user)))


def test_an_account_disabled_by_hand_stays_so(idp, neighbour, root, kim):
    edit_account(kim, is_active=False)

    with undone(idp):
        idp.deactivate(kim)
    idp.deactivate(kim)
    idp.patch(f"/Users/{kim}", {"active": True})
    idp.delete(f"/Users/{kim}")
    act(root, "provisioneduser", "restore", identity(kim))
    assert not account(kim).is_active
    idp.delete(f"/Users/{kim}")
    kim = idp.user("kim", externalId="1")
    act(root, "provisioneduser", "move", identity(kim), provider=neighbour.provider.pk)
    act(root, "provisioneduser", "link", identity(kim), account=local_account("real").email)

    assert "disabled on this site" in command("scim_verify", "--repair")
    assert list(Account.objects.filter(is_active=True)) == [root.account]
    assert "cannot log in" in command("scim_verify", "--repair", "--overrule-staff")
    assert account(kim).is_active


def test_neither_a_link_nor_an_adoption_enables_a_local_account(idp, root, kim):
    for name in ("banned", "collided", "adopted"):
        local_account(name, is_active=False)
    idp.post("/Users", {"userName": "collided@example.com"})
    idp.options(adopt_local=True)

    act(root, "provisioneduser", "link", identity(kim), account="banned@example.com")
    act(root, "event", "link", *queue(root)["collisions"])
    idp.patch(f"/Users/{idp.user('adopted', active=False)}", {"active": True})

    assert len(idp.find("/Users", "active eq true")) == 3
    assert list(Account.objects.filter(is_active=True)) == [root.account]


def test_undoing_an_adoption_ends_the_providers_password(idp):
    local = local_account("lee")
    idp.options(adopt_local=True, sync_passwords=True)

    with undone(idp):
        idp.user("lee", password="plum-harbour-52")

    local.refresh_from_db()
    assert (local.is_active, local.has_usable_password()) == (True, False)


def test_undoing_an_adoption_leaves_a_later_ban(idp):
    local = local_account("kim")
    idp.options(adopt_local=True)

    with undone(idp):
        edit_account(idp.user("kim"), is_active=False)

    local.refresh_from_db()
    assert (local.is_active, idp.find("/Users")) == (False, [])


def test_a_mistaken_link_can_be_linked_back(root, kim):
    first = account(kim)
    act(root, "provisioneduser", "link", identity(kim), account=local_account("wrong").email)
    first.refresh_from_db()

    act(root, "provisioneduser", "link", identity(kim), account=first.get_username())

    assert (account(kim), account(kim).is_active) == (first, True)


def test_rights_taken_by_hand_stay_away_until_staff_say_otherwise(idp, kim):
    map_role(django_group("Editors"), group=group_row(idp.group("Team", kim)), grants_staff=True)
    account(kim).groups.clear()
    edit_account(kim, is_staff=False)

    idp.patch(f"/Users/{kim}", {"roles": ["any"]})
    assert (group_names(kim), account(kim).is_staff) == ([], False)
    command("scim_verify", "--repair")
    assert (group_names(kim), account(kim).is_staff) == (["Team"], False)
    assert "lacks staff status (by the role mapping of the group 'Team', taken away by hand)" in command(
        "scim_verify"
    )
    with pytest.raises(CommandError):
        command("scim_verify", "--overrule-staff")
    command("scim_verify", "--repair", "--overrule-staff")
    assert (group_names(kim), account(kim).is_staff) == (["Editors", "Team"], True)


def test_a_link_gives_back_no_right_that_was_taken_by_hand(idp, root, kim):
    map_role(group=group_row(idp.group("Team", kim)), grants_staff=True)
    edit_account(kim, is_staff=False)

    act(root, "provisioneduser", "link", identity(kim), account=(real := local_account("real")).email)

    assert (account(kim), account(kim).is_staff, group_names(kim)) == (real, False, ["Team"])


def test_overruling_staff_on_an_inactive_users_group_leaves_them_disabled(idp, kim):
    idp.group("Team", kim)
    edit_account(kim, is_active=False)
    account(kim).groups.clear()
    idp.deactivate(kim)

    command("scim_verify", "--repair", "--overrule-staff")
    idp.patch(f"/Users/{kim}", {"active": True})

    assert (group_names(kim), account(kim).is_active) == (["Team"], False)


def test_the_real_account_keeps_its_rights_after_the_duplicate_was_deleted(idp, root, kim):
    group = idp.group("Team", kim)
    map_role(group=group_row(group), grants_staff=True)
    real = local_account("real", is_staff=True)
    real.groups.add(group_row(group).auth_group)
    account(kim).delete()

    act(root, "provisioneduser", "link", identity(kim), account=real.email)
    remove(idp, group, kim)

    assert (account(kim), group_names(kim), account(kim).is_staff) == (real, ["Team"], True)


@pytest.mark.parametrize(
    "withdraw",
    [
        remove,
        lambda idp, group, user: idp.delete(f"/Groups/{group}"),
        lambda idp, group, user: idp.delete(f"/Memberships/{idp.find('/Memberships')[0]}"),
    ],
)
def test_a_removal_that_leaves_a_right_by_hand_is_put_before_staff(idp, root, kim, withdraw):
    group = idp.group("Team")
    account(kim).groups.add(group_row(group).auth_group)
    idp.change(f"/Groups/{group}", op("add", "members", refs(kim)))

    withdraw(idp, group, kim)

    [event] = queue(root)["kept"]
    assert (event, "by hand" in event.reason, group_names(kim)) == (last_event(), True, ["Team"])
    assert "kim@example.com</a>: Team" in root.get(admin_url("event_change", event.pk)).text
    act(root, "event", "withdraw", event)
    assert (group_names(kim), "kept" in queue(root)) == ([], False)


def test_so_is_the_end_of_a_role_whose_staff_status_was_given_by_hand(idp, root, kim):
    edit_account(kim, is_staff=True)
    map_role(provider=idp.provider, role="admin", grants_staff=True)
    idp.patch(f"/Users/{kim}", {"roles": ["admin", "other"]})
    idp.patch(f"/Users/{kim}", {"roles": ["admin"]})
    assert queue(root) == {}

    idp.patch(f"/Users/{kim}", {"roles": []})
    act(root, "event", "withdraw", *queue(root)["kept"])

    assert not account(kim).is_staff


def test_a_member_is_removed_after_staff_recreate_the_django_group(idp, root, kim):
    lee = idp.user("lee")
    group = idp.group("Team", kim, lee)
    map_role(group=group_row(group), grants_staff=True)
    group_row(group).auth_group.delete()
    local = django_group("Team")

    for _retry in range(2):
        ok(remove(idp, group, kim), 204)

    assert (account(kim).is_staff, account(lee).is_staff, group_names(lee)) == (False, True, [])
    [collision] = queue(root)["collisions"]
    act(root, "event", "link", collision)
    assert (group_row(group).auth_group, group_names(lee), queue(root)) == (local, ["Team"], {})


@pytest.mark.parametrize("hand_over", [True, False])
def test_linking_a_group_offers_to_hand_its_members_over(idp, stranger, root, kim, hand_over):
    lee, far, local = idp.user("lee"), stranger.user("far"), django_group("Local")
    local.user_set.add(account(kim), account(lee), account(far), local_account("own"))
    group = idp.group("Team", kim)

    act(root, "provisionedgroup", "link", group_row(group), auth_group=local.pk, hand_over=hand_over)
    assert local.user_set.count() == 4
    idp.put(f"/Groups/{group}", {"displayName": "Team"})

    staying = ["far", "own", *([] if hand_over else ["kim", "lee"])]
    page = root.get(admin_url("provisionedgroup_change", group_row(group).pk))
    assert {each.email[:3] for each, _url in page.context["by_hand"]} == set(staying)
    assert "Given by hand to " in command("scim_verify")


def test_linking_a_collided_group_keeps_its_members(idp, root, kim):
    django_group("Admins")
    returned = idp.user("lee", externalId="2")
    refused(
        idp.post("/Groups", {"displayName": "Admins", "members": refs(kim, returned, *idp.crowd(120))}),
        409,
        "uniqueness",
    )
    with time_machine.travel(timezone.now() + timedelta(seconds=5)):
        idp.delete(f"/Users/{returned}")
        returned = idp.user("lee", externalId="2")

    act(root, "event", "link", *queue(root)["collisions"])

    assert (len(idp.members(idp.find("/Groups")[0])), group_names(kim), group_names(returned)) == (
        121,
        ["Admins"],
        [],
    )


def test_no_provider_renames_a_group_that_staff_linked_or_named(idp, root):
    linked, named = idp.group("Admin"), idp.group("Sale")
    act(root, "provisionedgroup", "link", group_row(linked), auth_group=django_group("Administrators").pk)
    Group.objects.filter(name="Sale").update(name="Sales team")

    for group in (linked, named):
        ok(idp.patch(f"/Groups/{group}", {"displayName": group}), 204)
    idp.delete(f"/Groups/{linked}")
    refused(idp.post("/Groups", {"displayName": "Administrators"}), 409, "uniqueness")
    act(root, "event", "link", *queue(root)["collisions"])

    assert [group_row(each).auth_group.name for each in idp.find("/Groups")] == [
        "Sales team",
        "Administrators",
    ]


@pytest.mark.parametrize(
    "damage",
    [
        lambda idp, group: idp.put(f"/Groups/{group}", {"displayName": "Team"}),
        lambda idp, group: idp.delete(f"/Groups/{group}"),
        lambda idp, group: [idp.delete(f"/Memberships/{each}") for each in idp.find("/Memberships")],
        lambda idp, group: [
            idp.patch(f"/Memberships/{each}", {"disabled": True}) for each in idp.find("/Memberships")
        ],
    ],
)
def test_a_locked_user_gains_nothing_from_an_undo(idp, kim, damage):
    lee = idp.user("lee")
    group = idp.group("Team", kim, lee)

    with undone(idp) as report:
        damage(idp, group)
        locks.lock(STAFF, identity(kim).pk, "suspect")

    assert (group_names(kim), group_names(lee), "is locked" in report[0]) == ([], ["Team"], True)


def test_the_page_and_the_command_say_why_somebody_has_access(idp, root):
    kim = idp.user("kim", roles=["editor"])
    editors = django_group("Editors")
    map_role(editors, group=group_row(idp.group("Team", kim)), grants_staff=True)
    map_role(editors, provider=idp.provider, role="Editor")
    account(kim).groups.add(django_group("Local"))

    page = root.get(admin_url("provisioneduser_change", identity(kim).pk))

    by_group = "by the role mapping of the group 'Team'"
    assert {str(right): right.sources for right in page.context["rights"]} == {
        "staff status": [by_group],
        "the group 'Editors'": [by_group, "by the role mapping of the provider's role 'Editor'"],
        "the group 'Team'": ["as a member of 'Team'"],
        "the group 'Local'": ["given by hand"],
    }
    printed = command("scim_verify", "--explain", "KIM@example.com")
    assert all(f"Has {right}: {', '.join(right.sources)}." in printed for right in page.context["rights"])
