"""A right that staff took away is a stored decision, which only they or the provider's new word can end."""

import pytest

from tests.support import (
    account,
    act,
    admin_url,
    command,
    django_group,
    edit_account,
    group_names,
    group_row,
    identity,
    local_account,
    map_role,
    ok,
    op,
    refs,
    staff_client,
    undone,
)


class Demoted:
    """A scenario in which Admins grants Kim staff status and Editors, for staff to take both away."""

    def __init__(self, idp, root, had_them_by_hand):
        idp.options(return_on_create=True, adopt_local=True)
        self.idp, self.root, self.editors = idp, root, django_group("Editors", "change_group")
        self.kim, self.admins = idp.user("kim", externalId="1"), idp.group("Admins")
        self.mapping = map_role(self.editors, group=group_row(self.admins), grants_staff=True)
        self.key = identity(self.kim).pk
        if had_them_by_hand:
            edit_account(self.kim, is_staff=True)
            account(self.kim).groups.add(self.editors)
        self.send("add")

    def demote(self):
        edit_account(self.kim, is_staff=False)
        account(self.kim).groups.remove(self.editors)

    def send(self, verb):
        ok(self.idp.change(f"/Groups/{self.admins}", op(verb, "members", refs(self.kim))), 204)

    def do(self, action, **data):
        assert "done" in act(self.root, "provisioneduser", action, identity(self.kim), **data)

    def rights(self):
        return account(self.kim).is_staff, "Editors" in group_names(self.kim)


@pytest.fixture(params=["granted", "held by hand first"])
def d(idp, root, request):
    demoted = Demoted(idp, root, request.param != "granted")
    demoted.demote()
    return demoted


def delete_and_restore(d):
    d.idp.delete(f"/Users/{d.kim}")
    d.do("restore")


def delete_and_return(d):
    d.idp.delete(f"/Users/{d.kim}")
    d.kim = d.idp.user("kim", externalId="1")


def rename_as_okta(d):
    d.idp.deactivate(d.kim)
    d.kim = d.idp.user("kim2", externalId="1")


def rename_with_a_group_push(d):
    d.send("remove")
    rename_as_okta(d)


def delete_the_account(d):
    account(d.kim).delete()
    ok(d.idp.patch(f"/Users/{d.kim}", {"title": "Back"}))


def undo(damage):
    def run(d):
        with undone(d.idp):
            damage(d)

    return run


def restore_the_group(d):
    d.idp.delete(f"/Groups/{d.admins}")
    act(d.root, "provisionedgroup", "restore", group_row(d.admins))


def move_away_and_back(d):
    for provider in (type(d.idp)("elsewhere").provider, d.idp.provider):
        d.do("move", provider=provider.pk)


def delete_and_link(d):
    d.idp.delete(f"/Users/{d.kim}")
    old, d.kim = account(d.kim), d.idp.user("newname", externalId="2")
    d.do("link", account=old.get_username())


def map_again(d):
    d.root.post(admin_url("rolemapping_delete", d.mapping.pk), {"post": "yes"})
    map_role(d.editors, group=group_row(d.admins), grants_staff=True)


HISTORIES = {
    "restore": delete_and_restore,
    "return": delete_and_return,
    "Okta's rename": rename_as_okta,
    "Okta's rename, with a group push": rename_with_a_group_push,
    "the account's deletion": delete_the_account,
    "undo a removal": undo(lambda d: d.send("remove")),
    "undo a removal and a re-add": undo(lambda d: [d.send("remove"), d.send("add")]),
    "undo a deletion": undo(lambda d: d.idp.delete(f"/Users/{d.kim}")),
    "undo a group's deletion": undo(lambda d: d.idp.delete(f"/Groups/{d.admins}")),
    "restore the group": restore_the_group,
    "move": move_away_and_back,
    "link": lambda d: d.do("link", account=local_account("real").email),
    "link a successor": delete_and_link,
    "map again": map_again,
    "repair": lambda d: command("scim_verify", "--repair"),
}


@pytest.mark.parametrize("name", HISTORIES)
def test_the_decision_outlasts_it_and_the_membership_that_is_sent_again(d, name):
    HISTORIES[name](d)
    assert d.rights() == (False, False)

    d.send("add")

    assert d.rights() == (False, False)
    assert command("scim_verify").endswith("No drift.\n")
    d.do("regrant")
    assert d.rights() == (True, True)


def test_it_outlasts_the_undo_of_an_adoption(idp):
    local = local_account("kim")
    idp.options(adopt_local=True)
    map_role(provider=idp.provider, role="admin", grants_staff=True)
    with undone(idp):
        edit_account(idp.user("kim", roles=["admin"]), is_staff=False)

    again = idp.user("kim", roles=["admin"])

    assert (account(again), account(again).is_staff) == (local, False)


def test_so_does_taking_away_what_a_leaver_kept_by_hand(idp, root):
    d = Demoted(idp, root, had_them_by_hand=True)
    idp.delete(f"/Users/{d.kim}")
    d.demote()

    d.do("restore")

    assert d.rights() == (False, False)


@pytest.mark.parametrize("applied_by_staff", [False, True])
def test_it_ends_when_the_provider_ends_the_source_and_gives_a_new_one(d, applied_by_staff):
    if applied_by_staff:
        d.idp.change(f"/Groups/{d.admins}", op("remove", "members", refs(d.kim)), op("add", "no[such", 1))
        command("scim_provider", "removals", "acme", "--apply")
    else:
        d.send("remove")

    d.send("add")

    assert d.rights() == (True, True)


def test_also_with_a_link_between_the_two(d):
    d.send("remove")
    d.do("link", account=local_account("real").email)

    d.send("add")

    assert d.rights() == (True, True)


def test_it_ends_when_staff_give_the_right_back(d):
    d.idp.patch(f"/Users/{d.kim}", {"roles": ["any"]})
    edit_account(d.kim, is_staff=True)
    delete_and_restore(d)

    assert d.rights() == (True, False)


def test_it_is_shown_under_why_also_without_a_source(d):
    delete_and_return(d)

    page = d.root.get(admin_url("provisioneduser_change", d.key))

    assert {str(right): right.sources for right in page.context["rights"]} == {
        "staff status": ["taken away by hand"],
        "the group 'Editors'": ["taken away by hand"],
    }
    assert "Grant withheld rights again" in page.text
    assert "Lacks staff status: taken away by hand." in command("scim_verify", "--explain", "kim@example.com")
    d.do("regrant")
    assert "Grant withheld rights again" not in str(
        d.root.get(admin_url("provisioneduser_change", d.key)).context["buttons"]
    )


def test_only_those_who_could_give_the_right_may_clear_it(d):
    clerk = staff_client("clerk", "view_provisioneduser", "regrant_provisioneduser")
    delete_and_return(d)

    assert "Only a superuser" in act(clerk, "provisioneduser", "regrant", identity(d.kim))

    d.send("add")
    assert d.rights() == (False, False)


def test_why_names_superuser_status_and_direct_permissions(idp, root):
    kim = idp.user("kim")
    edit_account(kim, is_superuser=True)
    account(kim).user_permissions.set(django_group("Any", "change_group").permissions.all())

    page = root.get(admin_url("provisioneduser_change", identity(kim).pk)).text
    printed = command("scim_verify", "--explain", "kim@example.com")

    for right in ("superuser status", "the permission auth.change_group"):
        assert f"Has {right}: given by hand." in printed
        assert right.capitalize() in page
