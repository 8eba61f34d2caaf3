import random
from contextlib import contextmanager
from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from scim_provisioning.models import Event, Membership, ProvisionedGroup, ProvisionedUser
from scim_provisioning.operations import locks
from scim_provisioning.operations.undo import Undo
from tests.support import (
    HAS_USERNAME,
    STAFF,
    Account,
    account,
    command,
    django_group,
    group_names,
    group_row,
    identity,
    local_account,
    map_role,
    op,
    queue,
    refs,
)

NAMES = [f"{letter}@example.com" for letter in "abcdefgh"]


@contextmanager
def bad_sync():
    """Run the block a day from now, and yield a span that covers it."""
    span = [timezone.now() + timedelta(hours=hours) for hours in (23, 25)]
    with time_machine.travel(timezone.now() + timedelta(days=1)):
        yield span


def since():
    return time_machine.travel(timezone.now() + timedelta(days=2))


def undo(idp, span, **options):
    steps = list(Undo(STAFF, idp.provider, *span, **options).run())
    return sum(step.reverted for step in steps), [reason for step in steps for reason in step.skipped]


def world():
    """Return a snapshot of everything that decides who can do what."""
    users = ProvisionedUser.objects.filter(live=True).order_by("pk")
    fields = [f.name for f in Account._meta.concrete_fields if f.name != "password"]
    details = ("scim_id", "user_id", "group_id", "primary", "disabled", "start", "attributes")
    return {
        "users": [
            (u.scim_id, u.document, u.created_at, [getattr(u.account, f) for f in fields]) for u in users
        ],
        "held": [sorted(user.account.groups.values_list("pk", "name")) for user in users],
        "may log in": set(Account.objects.filter(is_active=True).values_list("pk", flat=True)),
        "groups": list(
            ProvisionedGroup.objects.filter(live=True)
            .order_by("pk")
            .values_list("scim_id", "document", "auth_group__name")
        ),
        "memberships": list(Membership.objects.current().order_by("pk").values_list(*details)),
    }


def random_write(chance, idp):
    def any_of(path):
        return chance.choice(idp.find(path) or ["none"])

    def person():
        extra = {
            "externalId": str(chance.randrange(8)),
            "roles": refs("editor"),
            "displayName": "Kim O",
            "active": False,
        }
        return {"userName": chance.choice(NAMES), **{k: v for k, v in extra.items() if chance.random() < 0.4}}

    def team():
        return {"displayName": chance.choice("PQRS"), "members": refs(any_of("/Users"), any_of("/Users"))}

    flag = chance.random() < 0.5
    writes = [
        lambda: idp.post("/Users", person()),
        lambda: idp.post("/Users", person()),
        lambda: idp.put(f"/Users/{any_of('/Users')}", person()),
        lambda: idp.change(f"/Users/{any_of('/Users')}", op("replace", "active", flag)),
        lambda: idp.delete(f"/Users/{any_of('/Users')}"),
        lambda: idp.post("/Groups", team()),
        lambda: idp.put(f"/Groups/{any_of('/Groups')}", team()),
        lambda: idp.change(
            f"/Groups/{any_of('/Groups')}", op("add" if flag else "remove", "members", team()["members"])
        ),
        lambda: idp.delete(
            f"/Groups/{any_of('/Groups')}" if flag else f"/Memberships/{any_of('/Memberships')}"
        ),
        lambda: idp.post(
            "/Memberships", {"user": any_of("/Users"), "group": any_of("/Groups"), "primary": flag}
        ),
        lambda: idp.patch(
            f"/Memberships/{any_of('/Memberships')}",
            chance.choice(
                [
                    {"disabled": flag},
                    {"primary": flag},
                    {"group": any_of("/Groups")},
                    {"attributes": {"a": 1}},
                ]
            ),
        ),
    ]
    assert chance.choice(writes)().status_code < 500


@pytest.mark.parametrize("seed", range(10))
def test_any_run_of_writes_is_undone(idp, seed):
    chance = random.Random(seed)
    editors = django_group("Editors")
    map_role(editors, provider=idp.provider, role="editor", grants_staff=True)
    map_role(editors, group=group_row(idp.group("P", *(idp.user(name) for name in NAMES[:3]))))
    for _ in range(15):
        random_write(chance, idp)
    before = world()

    with bad_sync() as span:
        for _ in range(40):
            random_write(chance, idp)
    damaged = world()
    with since():
        preview = undo(idp, span, dry_run=True)
        assert world() == damaged != before
        assert undo(idp, span) == preview == (preview[0], [])

    assert world() == before
    assert command("scim_verify") == "No drift.\n"
    assert undo(idp, span) == (0, [])


@pytest.mark.parametrize("dry_run", [True, False])
def test_what_changed_since_is_skipped_and_listed(idp, dry_run):
    plain, edited, locked, rejoined = crowd = idp.crowd(4)
    group = f"/Groups/{idp.group('Team', *crowd)}"
    with bad_sync() as span:
        for user in crowd[:3]:
            idp.deactivate(user)
        idp.change(group, op("remove", "members"))

    with since():
        idp.change(f"/Users/{edited}", op("add", "title", "Leaver"))
        locks.lock(STAFF, identity(locked).pk, "audit")
        for verb in ("add", "remove"):
            idp.change(group, op(verb, "members", refs(rejoined)))
        reverted, skipped = undo(idp, span, dry_run=dry_run)

    assert (reverted, len(skipped)) == (2, 4)
    assert [account(user).is_active for user in (plain, edited, locked)] == [not dry_run, False, False]
    assert group_names(plain) == ([] if dry_run else ["Team"])
    assert group_names(rejoined) == group_names(locked) == []
    assert Event.objects.filter(action="undo").count() == (not dry_run)


def test_a_name_that_is_now_taken_is_reported(idp):
    old = idp.user("kim", externalId="1")
    with bad_sync() as span:
        idp.delete(f"/Users/{old}")

    with since():
        new = idp.user("kim", externalId="2")
        assert "Another user has the userName" in undo(idp, span)[1][0]

    assert idp.find("/Users") == [new]


@pytest.mark.parametrize("dry_run", [True, False])
def test_somebody_who_has_returned_since_gets_no_old_membership(idp, dry_run):
    idp.group("Team", old := idp.user("kim"))
    with bad_sync() as span:
        idp.delete(f"/Memberships/{idp.find('/Memberships')[0]}")

    with since():
        idp.delete(f"/Users/{old}")
        new = idp.user("kim")
        reason = "The undo skips this change, because the membership or its user was created again later."
        assert undo(idp, span, dry_run=dry_run) == (0, [reason])

    assert group_names(new) == []


def test_adopted_accounts_and_groups_become_local_again(idp):
    local, group = local_account("Kim"), django_group("Team")
    idp.options(adopt_local=True)
    with bad_sync() as span:
        idp.group("Team", idp.user("kim", active=False))

    with since():
        assert undo(idp, span) == (2, [])

    local.refresh_from_db()
    assert (local.is_active, local.get_username(), local.groups.count()) == (True, "Kim@example.com", 0)
    assert not ProvisionedUser.objects.exists()
    assert not ProvisionedGroup.objects.filter(auth_group=group).exists()


@pytest.mark.skipif(not HAS_USERNAME, reason="Two accounts cannot share an address that is their login.")
def test_an_account_that_is_local_again_is_offered_as_a_namesake(idp, root):
    local = local_account("kim")
    idp.options(adopt_local=True)
    with bad_sync() as span:
        idp.user("kim")
    with since():
        undo(idp, span)

    idp.post("/Users", {"userName": "koda", "emails": [{"value": local.email}]})

    assert [event.notes["local"] for event in queue(root)["namesakes"]] == [str(local.pk)]


def test_another_providers_changes_are_left_alone(idp, neighbour):
    with bad_sync() as span:
        group, theirs = idp.group("Team", idp.user("ours")), neighbour.user("theirs")
        neighbour.change(f"/Groups/{group}", op("add", "members", refs(theirs)))

    with since():
        undo(idp, span)

    assert (idp.find("/Users"), group_names(theirs)) == ([], ["Team"])
