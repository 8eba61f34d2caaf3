"""The guard counts what a provider removed, and not what it was refused."""

from scim_provisioning.models import BlockedRemoval, Event
from tests.support import account, group_row, ok, refused


def test_a_group_deletion_over_the_limit_waits_for_staff(idp):
    first, second = idp.group("First"), idp.group("Second")
    idp.options(removal_limit=1)
    ok(idp.delete(f"/Groups/{first}"), 204)

    refused(idp.delete(f"/Groups/{second}"), 429)

    assert (group_row(second).live, BlockedRemoval.objects.get().group) == (True, group_row(second))


def test_a_refused_group_deletion_uses_up_none_of_the_limit(idp):
    kim, team = idp.user("kim"), idp.group("Team")
    idp.options(removal_limit=1, allow_group_delete=False)
    refused(idp.delete(f"/Groups/{team}"), 501)

    ok(idp.deactivate(kim))

    assert (account(kim).is_active, Event.objects.filter(removals__gt=0).count()) == (False, 1)


def test_deletions_of_groups_that_are_gone_do_not_stop_a_leaver_in_the_same_bulk(idp):
    kim = idp.user("kim")
    idp.options(removal_limit=2)
    operations = [{"method": "DELETE", "path": f"/Groups/gone-{number}"} for number in range(3)]
    operations += [{"method": "PATCH", "path": f"/Users/{kim}", "data": {"active": False}}]

    results = ok(idp.post("/Bulk", {"Operations": operations}))["Operations"]

    assert ([each["status"] for each in results], account(kim).is_active) == (["404"] * 3 + ["200"], False)
