"""After the option `ids` changes, a removal that names a user by their former id is not lost."""

from datetime import timedelta
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest
import time_machine
from django.utils import timezone

from scim_provisioning import tenants
from scim_provisioning.models import BlockedRemoval, ProvisionedUser
from scim_provisioning.operations import erase, locks, moves
from tests.support import STAFF, act, command, group_row, ok, op, refs, refused


@pytest.fixture(params=[("uuid", "external"), ("external", "uuid")], ids=" to ".join)
def site(request, idp):
    """Return Kim's first id, her group, and functions that change the option and read her access."""
    before, after = request.param
    tenants.update_provider(idp.provider, options={"ids": before})
    old = idp.user("kim", externalId="kim-1")
    team = idp.group("Team", old)
    kim = ProvisionedUser.objects.get()
    return SimpleNamespace(
        old=old,
        new=kim.scim_id if after == "uuid" else "kim-1",
        kim=kim,
        team=f"/Groups/{team}",
        change_ids=lambda: command("scim_provider", "set", idp.provider.slug, "--option", f'ids="{after}"'),
        is_enabled=lambda: ProvisionedUser.objects.get(pk=kim.pk).account.is_active,
        is_in_team=lambda: group_row(team).auth_group.user_set.filter(pk=kim.account_id).exists(),
    )


def test_a_deactivation_is_carried_out(idp, stranger, site):
    stranger.user("other", externalId="other-1")
    tenants.update_provider(stranger.provider, options={"ids": "external"})
    site.change_ids()

    refused(stranger.delete(f"/Users/{site.old}"), 404)
    assert site.is_enabled()
    assert ok(idp.deactivate(site.old))["id"] == site.new
    assert not site.is_enabled()


def test_the_other_id_names_nobody_until_the_option_changes(idp, site):
    refused(idp.delete(f"/Users/{site.new}"), 404)
    ok(idp.change(site.team, op("remove", "members", refs(site.new))), 204)

    assert (site.is_enabled(), site.is_in_team(), BlockedRemoval.objects.count()) == (True, True, 0)


REMOVALS = {
    "by value": lambda s: [op("remove", "members", refs(s.old))],
    "by both ids": lambda s: [op("remove", "members", refs(s.old, s.new))],
    "by filter": lambda s: [op("remove", f'members[value eq "{s.old}" and type eq "User"]')],
    "by negated filter": lambda s: [op("remove", f'members[not (value ne "{s.old}")]')],
    "by replacing": lambda s: [op("replace", f'members[value eq "{s.old}"]', [])],
    "after an add": lambda s: [op("add", "members", refs(s.new)), op("remove", "members", refs(s.old))],
}


@pytest.mark.parametrize("how", REMOVALS)
@pytest.mark.parametrize("paused", [False, True])
def test_a_members_removal_is_carried_out_or_waits(idp, site, how, paused):
    site.change_ids()
    if paused:
        command("scim_provider", "set", idp.provider.slug, "--disable")

    response = idp.change(site.team, *REMOVALS[how](site))

    outcome = (response.status_code, site.is_in_team(), BlockedRemoval.objects.waiting().count())
    assert outcome == ((403, True, 1) if paused else (204, False, 0))


def test_a_member_who_is_listed_or_added_again_stays(idp, site):
    site.change_ids()

    ok(idp.put(site.team, {"displayName": "Team", "members": refs(site.old)}))
    assert site.is_in_team()
    ok(
        idp.change(site.team, op("remove", "members", refs(site.old)), op("add", "members", refs(site.new))),
        204,
    )
    assert site.is_in_team()


def test_a_deleted_users_deactivation_waits_for_their_restore(idp, root, site):
    ok(idp.delete(f"/Users/{site.old}"), 204)
    site.change_ids()

    refused(idp.deactivate(site.old), 404)
    act(root, "provisioneduser", "restore", site.kim)

    assert [each.kind for each in BlockedRemoval.objects.waiting()] == [BlockedRemoval.Kind.DEACTIVATE]


def test_an_undo_respects_a_repeated_removal(idp, site):
    def remove():
        idp.change(site.team, op("remove", "members", refs(site.old)))
        idp.delete(f"/Users/{site.old}")

    start = timezone.now() + timedelta(hours=1)
    with time_machine.travel(start + timedelta(seconds=1)):
        remove()
    site.change_ids()
    with time_machine.travel(start + timedelta(hours=1)):
        remove()
        span = ("--since", start.isoformat(), "--until", (start + timedelta(minutes=1)).isoformat())
        command("scim_undo", idp.provider.slug, *span)

    assert (site.is_enabled(), site.is_in_team()) == (False, False)


def test_a_locked_users_deactivation_waits(idp, site):
    site.change_ids()
    locks.lock(STAFF, site.kim.pk, "audit")

    refused(idp.deactivate(site.old), 409, "mutability")

    assert [each.kind for each in BlockedRemoval.objects.waiting()] == [BlockedRemoval.Kind.DEACTIVATE]


def test_a_returned_user_is_removed_by_their_new_id(idp, site):
    site.change_ids()
    ok(idp.delete(f"/Users/{site.old}"), 204)
    returned = idp.user("kim", externalId="kim-1")
    assert (site.is_enabled(), site.is_in_team()) == (True, False)

    ok(idp.deactivate(returned))

    assert not site.is_enabled()


def test_a_former_id_does_not_reach_a_user_who_has_moved(idp, stranger, site):
    site.change_ids()
    moves.move_user(STAFF, site.kim.pk, stranger.provider)

    refused(idp.deactivate(site.old), 404)

    assert (site.is_enabled(), BlockedRemoval.objects.count()) == (True, 0)


def test_a_former_id_does_not_reach_an_erased_user(idp, site):
    site.change_ids()
    ok(idp.delete(f"/Users/{site.old}"), 204)
    erase.erase_user(STAFF, site.kim.pk)

    refused(idp.change(f"/Users/{site.old}", op("replace", "active", True)), 404)

    assert not ProvisionedUser.objects.with_access().exists()


def test_filters_find_a_member_by_their_former_id(idp, stranger, site):
    def count(endpoint, text, by=idp):
        return ok(by.get(f"{endpoint}?{urlencode({'filter': text})}"))["totalResults"]

    site.change_ids()

    assert count("/Users", f'id eq "{site.old}"') == 1
    assert count("/Users", f'id ne "{site.old}"') == 0
    assert count("/Users", f'id eq "{site.old}"', by=stranger) == 0
    for text in ('members eq "{}"', 'members.value eq "{}"', 'members[value eq "{}"]'):
        assert count("/Groups", text.format(site.old)) == 1
    assert count("/Memberships", f'user.value eq "{site.old}"') == 1


def test_a_membership_that_names_its_user_by_their_former_id_is_disabled(idp, site):
    [membership] = ok(idp.get("/Memberships"))["Resources"]
    site.change_ids()

    ok(idp.put(f"/Memberships/{membership['id']}", {**membership, "disabled": True}))

    assert not site.is_in_team()


CHANGES_OF_EXTERNAL_ID = {
    "omitted": lambda idp, path, active: idp.put(path, {"userName": "kim@example.com", "active": active}),
    "replaced": lambda idp, path, active: idp.patch(path, {"externalId": "kim-2", "active": active}),
}


@pytest.mark.parametrize("site", [("external", "uuid")], indirect=True)
@pytest.mark.parametrize("change", CHANGES_OF_EXTERNAL_ID.values(), ids=CHANGES_OF_EXTERNAL_ID)
class TestAnExternalIdThatIsAFormerId:
    def test_it_cannot_be_changed_by_a_provider_that_still_relies_on_it(self, idp, site, change):
        site.change_ids()

        assert site.new in ok(change(idp, f"/Users/{site.old}", True), 400)["detail"]

        ok(idp.delete(f"/Users/{site.old}"), 204)
        assert not site.is_enabled()

    def test_a_deactivation_in_the_refused_request_ends_access(self, idp, site, change):
        site.change_ids()

        refused(change(idp, f"/Users/{site.old}", False), 400, "mutability")

        assert not site.is_enabled()

    def test_it_can_be_changed_under_the_current_id(self, idp, site, change):
        site.change_ids()

        assert ok(change(idp, f"/Users/{site.new}", True)).get("externalId") != site.old
