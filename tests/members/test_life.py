"""Whatever happens to a member, their account and their roles in other tenants stay as they are."""

from datetime import timedelta

import pytest
import time_machine
from django.core.management import CommandError
from django.test import Client
from django.utils import timezone

from scim_provisioning import tenants
from scim_provisioning.models import ProvisionedUser
from tests.support import (
    Idp,
    account,
    act,
    command,
    group_row,
    identity,
    map_role,
    ok,
    op,
    queue,
    refused,
    tomorrow,
    undone,
)
from tests.tenants.support import join, map_group

from .support import customer, person, places, stored


@pytest.fixture
def user(acme, globex, noor, no_drift):
    """Yield the id of Noor as Acme's member.

    Afterwards, check that her account, her session and her role at Globex are intact.
    """
    globex.user(noor.email)
    (browser := Client()).force_login(noor)
    before = stored(noor)
    yield acme.user(noor.email, externalId="1")
    assert (stored(noor), places(noor)["globex"]) == (before, "owner")
    assert "You are logged in as" in browser.get("/").text
    assert ProvisionedUser.objects.get(provider=globex.provider, live=True, member_account=noor)


def test_the_resource_is_what_was_sent_and_none_of_it_reaches_the_account(acme, user):
    acme.options(sync_passwords=True)
    sent = {"userName": "boss@acme.example", "emails": [{"value": "boss@evil.example"}], "nickName": "Boss"}

    reply = ok(acme.put(f"/Users/{user}", {**sent, "externalId": "1", "password": "correct horse battery"}))

    assert reply.keys() - sent.keys() == {"schemas", "id", "externalId", "active", "meta"}
    assert {name: reply[name] for name in sent} == sent


def test_groups_give_site_roles_and_nothing_else(acme, noor, user):
    team = acme.group("Team", user)
    map_role(group=group_row(team), grants_staff=True)
    map_group(acme, team, "owner")

    assert (places(noor)["acme"], acme.members(team)) == ("owner", [user])


def test_deactivation_deletion_and_return(acme, noor, user):
    ok(acme.deactivate(user))
    assert "acme" not in places(noor)
    ok(acme.change(f"/Users/{user}", op("replace", "active", True)))
    assert places(noor)["acme"] == "admin"
    ok(acme.delete(f"/Users/{user}"), 204)
    assert "acme" not in places(noor)

    again = acme.user(noor.email, externalId="1")

    assert (again != user, identity(again).linked_account, places(noor)["acme"]) == (True, noor, "member")


def test_a_refused_removal_holds_them_and_staff_can_let_them_in(acme, noor, user, root):
    refused(acme.patch(f"/Users/{user}", {"active": False, "name": 5}), 400, "invalidValue")
    assert "acme" not in places(noor)

    act(root, "provisioneduser", "let_in", identity(user), **tomorrow())
    assert places(noor)["acme"] == "admin"

    with time_machine.travel(timezone.now() + timedelta(days=2)):
        command("scim_maintain")
    assert "acme" not in places(noor)


@pytest.mark.parametrize("by", ["the provider", "scim_maintain"])
def test_the_site_cannot_put_an_inactive_member_back(acme, noor, user, by):
    ok(acme.deactivate(user))
    join("acme", noor, "admin")
    with pytest.raises(CommandError, match="drifted"):
        command("scim_verify")

    ok(acme.deactivate(user)) if by == "the provider" else command(by)

    assert "acme" not in places(noor)


def test_a_leaver_is_not_moved_to_where_they_have_a_place(acme, noor, user, root):
    ok(acme.deactivate(user))
    join("initech", noor, "owner")

    act(root, "provisioneduser", "move", identity(user), provider=customer("initech").provider.pk)

    assert places(noor)["initech"] == "owner"


def test_a_deleted_member_does_not_end_a_place_that_was_kept_since(acme, noor, user):
    ok(acme.delete(f"/Users/{user}"), 204)
    acme.user(join("acme", noor, "guest").email, externalId="2")
    tenants.disconnect_provider(acme.provider, users="keep")

    tenants.replay_access(acme.provider.directory)

    assert places(noor)["acme"] == "guest"


def test_a_lock_keeps_the_removal_for_staff(acme, noor, user, root):
    act(root, "provisioneduser", "lock", identity(user), reason="Audit")
    refused(acme.deactivate(user), 409, "mutability")
    act(root, "provisioneduser", "unlock", identity(user))
    assert places(noor)["acme"] == "admin"

    act(root, "blockedremoval", "apply", *queue(root)["removals"])

    assert "acme" not in places(noor)


def test_the_guard_counts_members(acme, noor, user):
    acme.options(removal_limit=1)
    ok(acme.deactivate(acme.user(person("lee@mail.example", acme="member").email)))

    refused(acme.deactivate(user), 429)

    assert places(noor)["acme"] == "admin"


def test_restore_and_erase(acme, noor, user, root):
    ok(acme.delete(f"/Users/{user}"), 204)
    act(root, "provisioneduser", "restore", identity(user))
    assert places(noor)["acme"] == "admin"
    ok(acme.delete(f"/Users/{user}"), 204)

    act(root, "provisioneduser", "erase", identity(user))

    assert (identity(user).linked_account, identity(user).user_name.startswith("erased")) == (None, True)


def test_a_deleted_member_does_not_speak_for_an_account_that_a_later_user_has(acme, noor, user, root):
    ok(acme.delete(f"/Users/{user}"), 204)
    join("acme", noor, "guest")
    second = Idp("second", directory="acme")
    second.user(noor.email)

    command("scim_verify", "--repair")
    assert "has the same account" in act(root, "provisioneduser", "restore", identity(user))

    assert places(noor)["acme"] == "guest"


def test_a_move(acme, noor, user, root):
    def move(idp):
        return act(root, "provisioneduser", "move", identity(user), provider=idp.provider.pk)

    assert "has the same account" in move(Idp("globex-2", directory="globex"))
    assert "can be moved only to a customer" in move(Idp("own", directory="default"))
    move(Idp("second", directory="acme"))
    assert places(noor)["acme"] == "admin"

    move(customer("initech"))

    assert places(noor) == {"globex": "owner", "initech": "member"}


@pytest.mark.parametrize(("users", "role"), [("deactivate", None), ("keep", "admin")])
def test_a_disconnect(acme, noor, user, users, role):
    assert tenants.disconnect_provider(acme.provider, users=users) == 1

    assert places(noor).get("acme") == role


def test_a_provider_that_is_connected_again_finds_those_who_were_kept(acme, noor, user):
    kim = account(acme.user("kim@acme.example"))
    tenants.disconnect_provider(acme.provider, users="keep")
    tenants.update_provider(acme.provider, enabled=True)
    acme = Idp("acme")

    assert [identity(acme.user(each.email)).linked_account for each in (kim, noor)] == [kim, noor]


def test_undoing_a_removal(acme, noor, user):
    with undone(acme):
        ok(acme.delete(f"/Users/{user}"), 204)
        acme.user(noor.email, externalId="1")

    assert places(noor)["acme"] == "admin"


def test_a_replaced_id_does_not_inherit_the_account(acme, noor, user, root):
    ok(acme.patch(f"/Users/{user}", {"externalId": "2"}))
    assert "acme" not in places(noor)

    act(root, "provisioneduser", "new_account", identity(user))

    assert (identity(user).linked_account, "acme" in places(noor)) == (None, False)


def test_no_account_is_made_for_a_member_whose_own_was_deleted(acme, no_drift):
    user = acme.user((lee := person("lee@mail.example", acme="admin")).email)
    lee.delete()

    ok(acme.patch(f"/Users/{user}", {"title": "Buyer"}))
    command("scim_verify", "--repair")

    assert (identity(user).kind, identity(user).linked_account) == ("member", None)
