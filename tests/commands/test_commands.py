from datetime import timedelta

import pytest
import time_machine
from django.core.management import CommandError
from django.utils import timezone

from scim_provisioning.models import Event, IdentityProvider, Membership, ProvisionedUser, UserEmail
from tests.support import (
    HAS_USERNAME,
    Account,
    Idp,
    account,
    command,
    group_names,
    group_row,
    identity,
    local_account,
    ok,
    op,
    refused,
)


def secret(*arguments):
    return command("scim_provider", *arguments).splitlines()[-1]


def status(client, token):
    return client.get("/scim/v2/Users", headers={"Authorization": f"Bearer {token}"}).status_code


def test_create_token_list_and_revoke(db, client):
    first = secret(
        "create", "hr", "--kind", "okta", "--option", "group_patch_body=true", "--option", "ids=external"
    )
    second, jwt = (
        secret("token", "hr", "--label", "next", "--expires-in", "9"),
        secret("token", "hr", "--jwt"),
    )
    assert [status(client, each) for each in (first, second, jwt)] == [200, 200, 200]
    listed = command("scim_provider", "list")
    assert "hr  okta  directory=default  enabled" in listed
    assert (first[:13] in listed, first in listed) == (True, False)

    command("scim_provider", "revoke", "hr", first[:13])
    assert [status(client, each) for each in (first, second)] == [401, 200]
    command("scim_provider", "set", "hr", "--disable")
    assert status(client, second) == 403
    command("scim_provider", "revoke", "hr", "--all")
    assert status(client, jwt) == 401


def test_later_providers_get_their_own_directory_unless_told_to_share(db):
    for arguments in (
        ["a"],
        ["b", "--preset", "shared-directory"],
        ["c", "--directory", "default"],
        ["default"],
    ):
        secret("create", *arguments)

    providers = IdentityProvider.objects.order_by("pk")
    assert [each.directory.slug for each in providers] == ["default", "b", "default", "default-2"]
    assert (providers[1].config.ids, providers[1].config.strip_domain) == ("external", False)


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["create", "acme"], "already exists"),
        (["create", "no spaces"], "slug"),
        (["create", "x", "--option", "adopt=true"], "adopt_local"),
        (["create", "x", "--option", "adopt_local=yes"], "true or false"),
        (["create", "x", "--option", 'required=["shoeSize"]'], "attributes"),
        (["set", "acme", "--option", "rate_limit=-1"], "whole number"),
        (["token", "nobody"], "no provider"),
        (["revoke", "acme"], "--all"),
    ],
)
def test_a_wrong_call_says_what_is_wrong(idp, arguments, says):
    with pytest.raises(CommandError, match=says):
        command("scim_provider", *arguments)
    assert IdentityProvider.objects.get().options == {}


def test_a_switch_of_provider_keeps_accounts_and_shared_groups(idp, neighbour):
    user = idp.user("kim", externalId="okta-1")
    group, before = idp.group("Team", user), account(user)

    assert "Moved 1 of 1" in command("scim_provider", "move", "acme", "subsidiary")

    assert (idp.find("/Users"), neighbour.find("/Users", "userName eq kim@example.com")) == ([], [user])
    assert (account(user), neighbour.members(group), identity(user).external_id) == (before, [user], None)
    refused(idp.deactivate(user), 404)
    ok(neighbour.deactivate(user))


def test_a_move_to_another_directory_ends_the_memberships(idp, stranger):
    user = idp.user("kim")
    idp.group("Team", user)

    command("scim_provider", "move", "acme", "globex")

    assert (group_names(user), stranger.find("/Memberships"), account(user).is_active) == ([], [], True)


def test_undo_has_a_dry_run_and_warns_of_a_repeat(idp):
    user = idp.user("kim")
    with time_machine.travel(timezone.now() + timedelta(days=1)):
        since = (timezone.now() - timedelta(hours=1)).isoformat()
        idp.deactivate(user)

        assert "Would revert 1 of 1" in command("scim_undo", "acme", "--since", since, "--dry-run")
        assert not account(user).is_active
        assert "will repeat" in command("scim_undo", "acme", "--since", since)
    assert account(user).is_active


def test_prune_applies_the_retention_in_batches_and_spares_the_review_queue(idp, configure):
    configure(EVENT_RETENTION_DAYS=30)
    group = idp.group("Team", *idp.crowd(5))
    idp.change(f"/Groups/{group}", op("remove", "members[display sw user0000]"))
    idp.post("/Users", {"userName": local_account("local").email})

    with time_machine.travel(timezone.now() + timedelta(days=31)):
        idp.user("recent")
        assert "Would delete 9 events" in command("scim_prune", "--dry-run")
        command("scim_prune", "--batch-size", 2)

    assert sorted(Event.objects.values_list("label", flat=True)) == [
        "local@example.com",
        "recent@example.com",
    ]
    assert Membership.objects.count() == 4


@pytest.mark.parametrize(
    ("damage", "says"),
    [
        (lambda user, group: ProvisionedUser.objects.update(active=False), "can log in, but should not"),
        (lambda user, group: Account.objects.update(email="x@example.org"), "differs in email"),
        (lambda user, group: account(user).groups.clear(), "lacks the group 'Team'"),
        (lambda user, group: Membership.objects.update(live=None), "should no longer have"),
        (lambda user, group: account(user).delete(), "has no account"),
        (lambda user, group: group_row(group).auth_group.delete(), "has no Django group"),
        (lambda user, group: UserEmail.objects.all().delete(), "stale email index"),
        (lambda user, group: ProvisionedUser.objects.update(search={}), "stale search index"),
    ],
)
def test_verify_finds_and_repairs_drift(idp, damage, says):
    user = idp.user("kim", emails="kim@example.com")
    damage(user, idp.group("Team", user))

    with pytest.raises(CommandError, match="--repair"):
        command("scim_verify")
    assert says in command("scim_verify", "--repair")
    assert command("scim_verify") == "No drift.\n"


@pytest.mark.skipif(not HAS_USERNAME, reason="the example site has Django's own user model")
def test_the_demo_can_be_run_again(db, client, settings):
    settings.ALLOWED_HOSTS = ["localhost", "testserver"]
    command("demo")
    users = ProvisionedUser.objects.count()

    printed = dict(
        line.split(":", 1) for line in command("demo").splitlines() if line[:5] in ("Token", "Passw")
    )

    assert ProvisionedUser.objects.count() == users > 40
    assert status(client, printed["Token"].strip()) == 200
    assert client.login(username="admin", password=printed["Password"].strip())
    assert Idp("entra").read("/Groups")["totalResults"] == 4
