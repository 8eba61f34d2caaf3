from types import SimpleNamespace

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from scim_provisioning import signals
from scim_provisioning.models import GroupAncestor
from scim_provisioning.operations import locks
from tests.support import (
    STAFF,
    Idp,
    account,
    act,
    admin_url,
    command,
    django_group,
    group_names,
    group_row,
    identity,
    last_event,
    map_role,
    ok,
    op,
    queue,
    refs,
    refused,
    undone,
)


@pytest.fixture
def entra(db):
    return Idp("entra", kind="entra")


@pytest.fixture
def plant(entra):
    """Put Ada in Night, Night in Shift, and Shift in Plant, whose members are staff. Return the ids."""
    ids = {"ada": entra.user("ada")}
    ids["night"] = entra.group("Night", ids["ada"])
    ids["shift"] = entra.group("Shift", ids["night"])
    ids["plant"] = entra.group("Plant")
    map_role(group=group_row(ids["plant"]), grants_staff=True)
    ok(
        entra.change(
            f"/Groups/{ids['plant']}", op("add", "members", [{"value": ids["shift"], "type": "Group"}])
        ),
        204,
    )
    return SimpleNamespace(**ids)


def members(idp, verb, group, *ids):
    return idp.change(f"/Groups/{group}", op(verb, "members", refs(*ids)))


def held(user):
    assert command("scim_verify") == "No drift.\n"
    return group_names(user), account(user).is_staff


EVERYTHING = (["Night", "Plant", "Shift"], True)


def test_a_nested_group_is_listed_and_grants(entra, root, plant):
    user, [member] = entra.read(f"/Users/{plant.ada}"), entra.read(f"/Groups/{plant.plant}")["members"]

    assert [(each["display"], each["type"]) for each in user["groups"]] == [
        ("Night", "direct"),
        ("Shift", "indirect"),
        ("Plant", "indirect"),
    ]
    assert (member["value"], member["type"], member["$ref"].endswith(f"/Groups/{plant.shift}")) == (
        plant.shift,
        "Group",
        True,
    )
    assert held(plant.ada) == EVERYTHING
    assert "of the group 'Plant' through the nested group 'Night'" in command(
        "scim_verify", "--explain", "ada@example.com"
    )
    page = root.get(admin_url("provisionedgroup_change", group_row(plant.shift).pk))
    assert ("Nested in" in page.text, "Nested group" in page.text) == (True, True)
    assert "Indirect" in root.get(admin_url("provisioneduser_change", identity(plant.ada).pk)).text


REMOVALS = [
    lambda idp, ids: members(idp, "remove", ids.plant, ids.shift),
    lambda idp, ids: idp.change(f"/Groups/{ids.plant}", op("remove", f'members[value eq "{ids.shift}"]')),
    lambda idp, ids: idp.change(f"/Groups/{ids.shift}", op("remove", 'members[type eq "Group"]')),
    lambda idp, ids: idp.change(f"/Groups/{ids.shift}", op("remove", "members")),
    lambda idp, ids: idp.put(f"/Groups/{ids.plant}", {"displayName": "Plant"}),
    lambda idp, ids: members(idp, "remove", ids.night, ids.ada),
    lambda idp, ids: idp.delete(f"/Memberships/{idp.find('/Memberships')[0]}"),
    *(
        lambda idp, ids, name=name: idp.delete(f"/Groups/{getattr(ids, name)}")
        for name in ("night", "shift", "plant")
    ),
]


@pytest.mark.parametrize("remove", REMOVALS)
def test_every_kind_of_removal_ends_the_grant_and_is_undone(entra, plant, remove):
    version = entra.read(f"/Users/{plant.ada}")["meta"]["version"]
    entra.options(nested_groups=False)  # Turning it off must keep nobody in.

    with undone(entra):
        assert remove(entra, plant).status_code < 300
        assert ("Plant" in held(plant.ada)[0], account(plant.ada).is_staff) == (False, False)
        assert entra.read(f"/Users/{plant.ada}")["meta"]["version"] != version

    assert held(plant.ada) == EVERYTHING


@pytest.mark.parametrize("remove", REMOVALS)
def test_a_locked_user_gains_nothing_when_that_is_undone(entra, plant, remove):
    with undone(entra) as report:
        remove(entra, plant)
        locks.lock(STAFF, identity(plant.ada).pk, "suspect")

    assert (held(plant.ada)[1], "is locked" in report[0]) == (False, True)


@pytest.mark.parametrize("remove", REMOVALS)
def test_the_guard_counts_those_who_lose_rights_through_it(entra, root, plant, remove):
    lee = entra.user("lee")
    members(entra, "add", plant.plant, lee)
    entra.options(removal_limit=1)
    members(entra, "remove", plant.plant, lee)

    refused(remove(entra, plant), 429)
    assert account(plant.ada).is_staff
    act(root, "blockedremoval", "apply", *queue(root)["removals"])

    assert not held(plant.ada)[1]


def test_a_restore_brings_back_what_has_not_been_removed_meanwhile(entra, root, plant):
    before = entra.read(f"/Groups/{plant.plant}")["meta"]["version"]
    entra.delete(f"/Groups/{plant.shift}")
    parent = entra.read(f"/Groups/{plant.plant}")
    assert (parent["members"], parent["meta"]["version"] != before) == ([], True)
    act(root, "provisionedgroup", "restore", group_row(plant.shift))
    assert held(plant.ada) == EVERYTHING

    entra.delete(f"/Groups/{plant.shift}")
    members(entra, "remove", plant.plant, plant.shift)
    act(root, "provisionedgroup", "restore", group_row(plant.shift))
    assert held(plant.ada) == (["Night", "Shift"], False)


def test_cycles_and_diamonds_are_harmless(entra, plant):
    for group, member in ((plant.night, plant.plant), (plant.night, plant.night), (plant.plant, plant.night)):
        ok(members(entra, "add", group, member), 204)
    assert held(plant.ada) == EVERYTHING

    members(entra, "remove", plant.plant, plant.shift)
    assert held(plant.ada) == EVERYTHING
    members(entra, "remove", plant.night, plant.ada)
    assert held(plant.ada) == ([], False)


def test_depth_has_a_limit(entra, plant, configure):
    configure(MAX_NESTING_DEPTH=2)
    top, bottom = entra.group("Top"), entra.group("Bottom")

    assert "MAX_NESTING_DEPTH" in refused(members(entra, "add", top, plant.plant), 400, "invalidValue")
    refused(members(entra, "add", plant.night, bottom), 400, "invalidValue")
    configure(MAX_NESTING_DEPTH=1)
    assert "stale records" in command("scim_verify", "--repair")
    assert held(plant.ada) == (["Night", "Shift"], False)


def test_a_providers_nesting_affects_only_its_own_users(entra, root, plant):
    other, far = Idp("other", directory="default", kind="entra"), Idp("far", kind="entra")
    theirs = other.user("theirs")
    members(other, "add", plant.night, theirs)
    members(other, "add", other.group("Mine"), plant.night)
    other.put(f"/Groups/{plant.plant}", {"displayName": "Plant"})
    members(far, "add", far.group("Far"), plant.night)

    assert (held(theirs), held(plant.ada), other.members(plant.plant)) == (
        (["Mine", "Night"], False),
        EVERYTHING,
        [],
    )
    assert far.members(far.find("/Groups")[0]) == []
    refused(other.delete(f"/Groups/{plant.shift}"), 409)
    act(root, "provisioneduser", "move", identity(plant.ada), provider=other.provider.pk)
    assert held(plant.ada) == (["Mine", "Night"], False)


def test_without_the_option_a_group_is_skipped(idp):
    parent = idp.group("Parent", child := idp.group("Child", idp.user("kim")))

    assert (idp.members(parent), last_event().notes["skipped"]) == ([], [child])


def test_filters_follow_nesting(entra, plant):
    lee = entra.user("lee")
    members(entra, "add", plant.plant, lee)
    members(entra, "add", plant.shift, lee)

    for term, expected in {
        f'groups.value eq "{plant.plant}"': [plant.ada, lee],
        'groups[display eq "plant" and type eq "indirect"]': [plant.ada],
        'groups[display eq "plant" and type eq "direct"]': [lee],
        'not (groups.display eq "Shift")': [],
    }.items():
        assert entra.find("/Users", term) == expected, term
    assert entra.find("/Groups", f'members eq "{plant.night}" or members[display eq shift]') == [
        plant.shift,
        plant.plant,
    ]
    assert entra.find("/Groups", 'not (members.type eq "Group")') == [plant.night]


def test_signals_tell_of_each_group_that_somebody_really_joins_or_leaves(
    entra, plant, django_capture_on_commit_callbacks
):
    heard = []

    def receiver(signal, group, users, **kwargs):
        assert list(users) == [identity(plant.ada)]
        heard.append(("+" if signal is signals.members_added else "-") + group.display_name)

    for signal in (signals.members_added, signals.members_removed):
        signal.connect(receiver)
    for change, expected in (
        (lambda: members(entra, "add", plant.plant, plant.ada), []),
        (lambda: members(entra, "remove", plant.shift, plant.night), ["-Shift"]),
        (lambda: members(entra, "remove", plant.plant, plant.ada), ["-Plant"]),
        (lambda: members(entra, "add", plant.shift, plant.night), ["+Shift", "+Plant"]),
        (lambda: entra.delete(f"/Users/{plant.ada}"), ["-Night", "-Shift", "-Plant"]),
    ):
        with django_capture_on_commit_callbacks(execute=True):
            change()
        assert heard == expected
        heard.clear()


def test_mappings_links_and_repair_reach_indirect_members(entra, root, plant):
    map_role(django_group("Mapped"), group=group_row(plant.shift))
    act(root, "provisionedgroup", "link", group_row(plant.plant), auth_group=django_group("Local").pk)
    expected = (["Local", "Mapped", "Night", "Shift"], True)
    assert held(plant.ada) == expected

    GroupAncestor.objects.all().delete()
    command("scim_verify", "--repair")

    assert held(plant.ada) == expected


def test_one_members_change_costs_the_same_in_a_group_of_any_size(entra, plant):
    def queries(user):
        with CaptureQueriesContext(connection) as captured:
            for verb in ("add", "remove"):
                ok(members(entra, verb, plant.night, user), 204)
        return len(captured)

    few = queries(entra.user("first"))
    members(entra, "add", plant.night, *entra.crowd(40))
    members(entra, "add", plant.night, *(entra.group(f"Sub{n}") for n in range(5)))

    assert queries(entra.user("second")) == few
