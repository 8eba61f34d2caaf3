from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from scim_provisioning import tenants
from scim_provisioning.models import Event
from tests.iam.test_identities import groups
from tests.support import Idp, act, admin_url, command, django_group, last_event, ok, op, queue, refused


@pytest.fixture
def nora(iam):
    user = iam.person("nora")
    iam.account("nora")
    return user


def held(iam, user):
    grants = iam.read(f"/User/{user}/effectiveGrants")["Resources"]
    return {(grant["roleName"], grant.get("domainValue")) for grant in grants}


def test_inherited_grants_take_their_domain_value_by_the_rules(iam, nora):
    for value in ("north", "south"):
        iam.make("/DomainValue", domainName="Region", value=value)
    for name, domain in (("same", "Region"), ("named", "Region"), ("other", "GROUP"), ("limited", None)):
        iam.role(name, domainType=domain)
    owned = [{"roleName": "same"}, {"roleName": "named", "domainValue": "south"}, {"roleName": "other"}]
    iam.role(
        "chief",
        domain={"name": "Region"},
        ownedRoles=[*owned, {"roleName": "limited", "ownerRolDomainValue": "south"}],
    )
    iam.role(
        "circle",
        ownerRoles=[{"ownerRoleName": "same"}],
        ownedRoles=[{"roleName": "other"}],
        granteeGroups=[{"ownerGroup": "hq"}],
    )

    iam.assign("nora", "chief", domainValue="north")

    assert held(iam, nora) == {
        ("chief", "north"),
        ("same", "north"),
        ("named", "south"),
        ("other", None),
        ("circle", None),
    }
    again = {"accountName": "nora", "accountSystem": "erp", "roleName": "chief", "system": "erp"}
    refused(iam.post("/RoleAccount", {**again, "domainValue": "north"}), 409, "uniqueness")
    refused(iam.post("/RoleAccount", {**again, "domainValue": "west"}), 400, "invalidValue")
    ok(iam.post("/RoleAccount", {**again, "domainValue": "south"}), 201)


def test_references_follow_renames_and_hold_their_targets(iam, nora):
    iam.make("/Application", name="finance/pay", description="Pay")
    role = iam.make(
        "/Role",
        name="clerk",
        description="c",
        system="erp",
        informationSystemName="finance/pay",
        domainType="GROUP",
    )
    grant = iam.assign("nora", "clerk", domainValue="hq")
    folder = iam.make("/VaultFolder", name="safe", description="s", ownerRoles=["clerk@erp"])
    top, system, group = (iam.find(path)[0] for path in ("/Application", "/System", "/Group"))

    for path, attribute in (
        (f"/Application/{top}", "relativeName"),
        (f"/System/{system}", "name"),
        (f"/Group/{group}", "name"),
        (f"/User/{nora}", "userName"),
    ):
        ok(iam.change(path, op("replace", attribute, "new")))

    shown = iam.read(f"/RoleAccount/{grant}")
    assert [shown[name] for name in ("system", "domainValue", "userCode", "informationSystemName")] == [
        "new",
        "new",
        "new",
        "new/pay",
    ]
    assert iam.find("/RoleAccount", "group.name eq new and domainValue eq new") == [grant]
    assert iam.read(f"/VaultFolder/{folder}")["ownerRoles"] == ["clerk@new"]
    refused(iam.change(f"/Application/{top}", op("add", "parent", "new/pay")), 400, "invalidValue")
    for path in (f"/Application/{top}", f"/System/{system}", f"/Group/{group}"):
        refused(iam.delete(path), 409)
    ok(iam.delete(f"/Role/{role}"), 204)
    assert (iam.find("/RoleAccount"), iam.read(f"/VaultFolder/{folder}")["ownerRoles"]) == ([], [])


@pytest.fixture
def clerk(iam, root):
    role = iam.role("clerk")
    form = {
        "provider": iam.provider.pk,
        "iam_role": role,
        "auth_groups": [django_group("Clerks", "view_group").pk],
    }
    assert root.post("/admin/scim_iam/rolebinding/add/", form).status_code == 302
    return role


WITHDRAWALS = [
    lambda iam, ids: iam.delete(f"/RoleAccount/{ids['grant']}"),
    lambda iam, ids: iam.change(f"/RoleAccount/{ids['grant']}", op("replace", "enabled", False)),
    lambda iam, ids: iam.change(f"/RoleAccount/{ids['grant']}", op("add", "endDate", "2001-01-01")),
    lambda iam, ids: iam.change(f"/Account/{ids['account']}", op("replace", "disabled", True)),
    lambda iam, ids: iam.change(f"/Account/{ids['account']}", op("replace", "status", "l")),
    lambda iam, ids: iam.change(f"/Account/{ids['account']}", op("remove", "ownerUsers")),
    lambda iam, ids: iam.delete(f"/Account/{ids['account']}"),
    lambda iam, ids: iam.change(f"/Role/{ids['chief']}", op("remove", "ownedRoles[roleName eq clerk]")),
    lambda iam, ids: iam.change(f"/Role/{ids['clerk']}", op("remove", "ownerRoles")),
    lambda iam, ids: iam.delete(f"/Role/{ids['chief']}"),
    lambda iam, ids: iam.delete(f"/Role/{ids['clerk']}"),
]


@pytest.fixture
def ids(iam, nora, clerk):
    """Give Nora the mapped role through another role, and return the ids involved."""
    chief = iam.role("chief", ownedRoles=[{"roleId": clerk}])
    return {
        "clerk": clerk,
        "chief": chief,
        "account": iam.find("/Account")[0],
        "grant": iam.assign("nora", "chief"),
    }


@pytest.mark.parametrize("withdraw", WITHDRAWALS)
def test_a_mapped_role_grants_django_groups_for_as_long_as_it_is_held(iam, nora, ids, withdraw):
    assert groups(nora) == ["Clerks", "hq"]

    assert withdraw(iam, ids).status_code < 300

    assert groups(nora) == ["hq"]


@pytest.mark.parametrize("why", ["paused", "the guard"])
@pytest.mark.parametrize("withdraw", WITHDRAWALS)
def test_its_end_waits_for_staff_if_it_is_refused(iam, root, nora, ids, withdraw, why):
    if why == "paused":
        command("scim_provider", "set", "suite", "--disable")
    else:
        iam.options(removal_limit=1)
        Event.objects.filter(pk=last_event().pk).update(member_removals=1)

    assert {withdraw(iam, ids).status_code for _retry in range(2)} == {403 if why == "paused" else 429}

    assert groups(nora) == ["Clerks", "hq"]
    waiting = queue(root)["removals"]
    assert len(set(map(str, waiting))) == len(waiting)
    assert root.get(admin_url("blockedremoval_change", waiting[0].pk), follow=True).status_code == 200
    act(root, "blockedremoval", "apply", *waiting)
    assert (groups(nora), queue(root), command("scim_verify")) == (["hq"], {}, "No drift.\n")


@pytest.mark.parametrize("withdraw", WITHDRAWALS)
def test_a_mapped_role_and_its_blocked_end_go_along_to_another_provider(iam, root, nora, ids, withdraw):
    command("scim_provider", "set", "suite", "--disable")
    assert withdraw(iam, ids).status_code == 403
    tenants.move_users(iam.provider, new := tenants.create_provider(iam.provider.directory, slug="new"))
    assert (groups(nora), command("scim_verify")) == (["Clerks", "hq"], "No drift.\n")

    command("scim_provider", "removals", new.slug, "--apply")
    assert (groups(nora), queue(root), command("scim_verify")) == (["hq"], {}, "No drift.\n")


def test_other_refusals_leave_nothing_and_the_providers_later_word_settles_it(iam, root, nora, ids):
    bad = op("replace", "no[such", 1)
    for kind, key in (("Role", "chief"), ("Account", "account"), ("RoleAccount", "grant")):
        refused(iam.change(f"/{kind}/{ids[key]}", bad), 400, "invalidPath")
        whole = iam.read(f"/{kind}/{ids[key]}")
        refused(iam.put(f"/{kind}/{ids[key]}", {**whole, "id": 0.5}), 400, "invalidValue")
    assert queue(root) == {}

    path = f"/RoleAccount/{ids['grant']}"
    iam.change(path, op("replace", "enabled", False), bad)
    ok(iam.change(path, op("replace", "externalId", "x")))
    assert len(queue(root)["removals"]) == 1
    ok(iam.change(path, op("replace", "enabled", True)))
    assert queue(root) == {}


def test_so_does_the_change_of_a_primary_group(iam, root, nora):
    iam.make("/Group", name="lab", description="Lab")

    iam.change(f"/User/{nora}", op("replace", "primaryGroup", "lab"), op("replace", "no[such", 1))

    assert list(map(str, queue(root)["removals"])) == ["Remove nora from hq"]


def test_a_role_granted_to_a_group_follows_its_members(iam, nora, clerk):
    iam.make("/Group", name="lab", description="Lab")
    iam.change(f"/Role/{clerk}", op("add", "granteeGroups", [{"ownerGroup": "lab"}]))

    membership = iam.make("/UserGroup", user="nora", group="lab")
    assert groups(nora) == ["Clerks", "hq", "lab"]
    iam.change(f"/UserGroup/{membership}", op("replace", "disabled", True))
    assert groups(nora) == ["hq"]


def test_verify_applies_an_end_date_that_has_passed(iam, nora, clerk):
    iam.assign("nora", "clerk", endDate=(timezone.now() + timedelta(days=1)).isoformat())

    with time_machine.travel(timezone.now() + timedelta(days=2)):
        assert "should no longer have" in command("scim_verify", "--repair")

    assert groups(nora) == ["hq"]


def test_maintenance_applies_each_date_as_it_passes(iam, nora, clerk, root):
    start = timezone.now() + timedelta(days=1)
    iam.assign("nora", "clerk", startDate=start.isoformat(), endDate=(start + timedelta(days=1)).isoformat())
    assert "dates of roles are not being applied" in root.get(admin_url("overview_changelist")).text

    for hours, changed, expected in (
        (-1, 0, ["hq"]),
        (1, 1, ["Clerks", "hq"]),
        (2, 0, ["Clerks", "hq"]),
        (25, 1, ["hq"]),
    ):
        with time_machine.travel(start + timedelta(hours=hours)):
            assert f"changed {changed} accounts" in command("scim_maintain")
            assert (groups(nora), command("scim_verify")) == (expected, "No drift.\n")

    assert last_event().actor == "manage.py scim_maintain"


def test_mail_lists_expand_lists_groups_and_roles_even_in_a_circle(iam, nora):
    iam.make("/Group", name="lab", description="Lab")
    iam.person("omar", primaryGroup="lab")
    iam.person("pia")
    iam.person("nobody")
    iam.role("clerk")
    iam.assign("nora", "clerk")
    iam.make("/MailDomain", name="example.com")
    inner = iam.make(
        "/MailList", name="in", domainName="example.com", roleMembers=["clerk@erp"], usersList=["pia"]
    )
    iam.make(
        "/MailList", name="out", domainName="example.com", lists=["in@example.com"], groupMembers=["lab"]
    )

    shown = ok(iam.change(f"/MailList/{inner}", op("add", "lists", ["out@example.com"])))

    assert (shown["explodedUsersList"], shown["listsBelong"]) == (["nora", "omar", "pia"], "out@example.com")


def test_a_mail_list_reaches_the_members_of_a_nested_group(iam):
    core = Idp("suite")
    command("scim_provider", "set", "suite", "--option", "nested_groups=true")
    core.group("outer", core.group("inner", core.user("omar")))
    iam.make("/MailDomain", name="example.com")

    made = iam.make("/MailList", name="all", domainName="example.com", groupMembers=["outer"])

    assert iam.read(f"/MailList/{made}")["explodedUsersList"] == ["omar@example.com"]


@pytest.mark.parametrize("edit", [{"disabled": True}, {"status": "l"}, {"status": "l", "disabled": False}])
@pytest.mark.parametrize("method", ["PUT", "PATCH"])
def test_repeating_the_request_that_disabled_an_account_keeps_it_disabled(iam, nora, clerk, method, edit):
    iam.assign("nora", "clerk")
    path = f"/Account/{iam.find('/Account')[0]}"
    body = iam.read(path) | edit if method == "PUT" else edit

    for _retry in range(3):
        assert (ok(iam.request(method, path, body))["disabled"], groups(nora)) == (True, ["hq"])
    ok(iam.patch(path, {"disabled": False}))
    assert groups(nora) == ["Clerks", "hq"]


@pytest.mark.parametrize("names", [["id"], ["ownerGroup", "domainValue"]])
def test_a_grant_is_removed_by_its_id_or_its_names(iam, nora, clerk, names):
    [grant] = ok(iam.change(f"/Role/{clerk}", op("add", "granteeGroups", {"ownerGroup": "hq"})))[
        "granteeGroups"
    ]

    ok(
        iam.change(
            f"/Role/{clerk}", op("remove", "granteeGroups", [{name: grant.get(name, "") for name in names}])
        )
    )

    assert groups(nora) == ["hq"]


def test_two_names_of_one_value_must_agree(iam):
    body = {"value": "n", "informationSystemName": "finance", "externalCodeDomain": "other"}

    assert "externalCodeDomain" in refused(iam.post("/DomainValue", body), 400, "invalidValue")
