"""A move within a directory takes along nestings, holds and blocked removals."""

import pytest

from scim_provisioning.models import BlockedRemoval
from tests.support import account, act, command, group_names, identity, ok, op, queue, refs, refused, undone


class Office:
    """A scenario in which Kim and Lee are in Inner, and both Inner and Empty are in Outer."""

    def __init__(self, idp):
        idp.options(nested_groups=True)
        self.kim, self.lee = idp.user("kim"), idp.user("lee")
        self.inner, self.empty = idp.group("Inner", self.kim, self.lee), idp.group("Empty")
        self.outer = idp.group("Outer", self.inner, self.empty)


@pytest.fixture
def office(idp):
    return Office(idp)


@pytest.fixture
def move(root, neighbour):
    return lambda *users: act(
        root, "provisioneduser", "move", *map(identity, users), provider=neighbour.provider.pk
    )


@pytest.fixture(params=["console", "command"])
def move_all(request, office, move, neighbour):
    if request.param == "console":
        return lambda: move(office.kim, office.lee)
    return lambda: command("scim_provider", "move", "acme", "subsidiary")


def while_paused(send):
    command("scim_provider", "set", "acme", "--disable")
    refused(send(), 403)
    command("scim_provider", "set", "acme", "--enable")


def apply_all(root):
    act(root, "blockedremoval", "apply", *queue(root)["removals"])
    assert not BlockedRemoval.objects.waiting().exists()


def test_the_new_provider_gets_the_nestings_and_can_delete_the_group(idp, neighbour, office, move_all):
    move_all()

    assert [group_names(user) for user in (office.kim, office.lee)] == [["Inner", "Outer"]] * 2
    assert (neighbour.members(office.outer), idp.members(office.outer)) == ([office.inner, office.empty], [])
    ok(neighbour.delete(f"/Groups/{office.outer}"), 204)
    assert (group_names(office.kim), command("scim_verify")) == (["Inner"], "No drift.\n")


def test_the_old_provider_keeps_its_own_while_it_has_users(idp, neighbour, office, move):
    move(office.kim)

    assert [group_names(user) for user in (office.kim, office.lee)] == [["Inner", "Outer"]] * 2
    ok(neighbour.change(f"/Groups/{office.outer}", op("remove", "members", refs(office.inner))), 204)
    assert (group_names(office.kim), group_names(office.lee)) == (["Inner"], ["Inner", "Outer"])


def test_moving_one_user_gives_the_new_providers_others_nothing(neighbour, office, move):
    neighbour.change(f"/Groups/{office.inner}", op("add", "members", refs(own := neighbour.user("own"))))

    assert "in “Outer” to subsidiary" in move(office.kim)

    assert group_names(own) == ["Inner"]


@pytest.mark.parametrize("who", ["one", "all"])
@pytest.mark.parametrize(
    ("send", "left"),
    [
        (lambda idp, office: idp.delete(f"/Groups/{office.inner}"), []),
        (lambda idp, office: idp.delete(f"/Groups/{office.outer}"), ["Inner"]),
        (lambda idp, office: idp.change(f"/Groups/{office.outer}", op("remove", "members")), ["Inner"]),
        (lambda idp, office: idp.change(f"/Groups/{office.inner}", op("remove", "members")), []),
    ],
)
def test_a_blocked_removal_still_covers_those_who_move(idp, root, office, move, send, left, who):
    while_paused(lambda: send(idp, office))

    move(office.kim, *([office.lee] if who == "all" else []))
    apply_all(root)

    assert (group_names(office.kim), group_names(office.lee)) == (left, left)


def test_a_blocked_deletion_deletes_the_group_after_all_have_moved(idp, neighbour, root, office, move_all):
    while_paused(lambda: idp.delete(f"/Groups/{office.outer}"))

    move_all()

    assert [(str(each), each.provider) for each in queue(root)["removals"]] == [
        ("Delete the group Outer", neighbour.provider)
    ]
    apply_all(root)
    refused(neighbour.get(f"/Groups/{office.outer}"), 404)


def test_holds_and_users_own_removals_go_along(idp, neighbour, root, office, move_all):
    idp.patch(f"/Users/{office.kim}", {"active": False, "name": 5})
    while_paused(lambda: idp.delete(f"/Users/{office.lee}"))

    move_all()
    apply_all(root)

    assert (account(office.kim).is_active, neighbour.find("/Users")) == (False, [office.kim])


@pytest.mark.parametrize("verb", ["delete", "unnest"])
def test_a_removal_that_an_undo_brings_back_covers_those_who_have_moved(idp, root, office, move, verb):
    path, inner = f"/Groups/{office.outer}", refs(office.inner)
    while_paused(
        lambda: idp.delete(path) if verb == "delete" else idp.change(path, op("remove", "members", inner))
    )

    with undone(idp):
        ok(idp.change(path, op("add", "members", inner)), 204)
        move(office.kim)
    apply_all(root)

    assert (group_names(office.kim), group_names(office.lee)) == (["Inner"], ["Inner"])


def test_an_unnesting_follows_although_the_nesting_went_earlier(idp, root, office, move):
    move(office.kim)
    while_paused(lambda: idp.change(f"/Groups/{office.outer}", op("remove", "members")))

    move(office.lee)
    apply_all(root)

    assert group_names(office.lee) == ["Inner"]


def test_a_deletion_does_not_reach_the_new_providers_own_members(idp, neighbour, root, office, move_all):
    add_own = op("add", "members", refs(own := neighbour.user("own")))
    neighbour.change(f"/Groups/{office.outer}", add_own)
    refused(idp.delete(f"/Groups/{office.outer}"), 409)

    move_all()
    ok(neighbour.change(f"/Groups/{office.outer}", add_own), 204)
    apply_all(root)

    assert [group_names(user) for user in (office.kim, office.lee, own)] == [["Inner"], ["Inner"], ["Outer"]]


@pytest.mark.parametrize("order", ["deleted first", "moved without them"])
def test_a_refused_deletion_covers_a_deleted_member_who_is_restored(idp, neighbour, root, move, order):
    kim, lee = idp.user("kim"), idp.user("lee")
    team = idp.group("Team", kim, *([] if order == "deleted first" else [lee]))
    neighbour.change(f"/Groups/{team}", op("add", "members", refs(neighbour.user("own"))))
    ok(idp.delete(f"/Users/{kim}"), 204)
    refused(idp.delete(f"/Groups/{team}"), 409)
    move(lee)

    act(root, "provisioneduser", "restore", identity(kim))
    apply_all(root)

    assert (group_names(kim), group_names(lee)) == ([], [])
