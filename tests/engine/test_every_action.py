"""Each action has just the effect on access that it should, by way of `decide`, and leaves no drift."""

import ast
import sys
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

import pytest
from django.contrib import admin

import scim_provisioning
from scim_provisioning import tenants
from scim_provisioning.models import Event, PendingChange, SiteRoleMapping
from tests.portal.support import Browser
from tests.support import (
    Idp,
    account,
    act,
    admin_url,
    command,
    edit_account,
    group_row,
    identity,
    ok,
    op,
    refs,
    tomorrow,
)
from tests.tenants.support import tenant

from .company import access, differences

LEAVES, JOINS = "-login -role:member", "+login +role:member"
DEMOTED = "+role:member -Admins -Editors -role:admin -staff"
KIM_IS_GONE = "-Admins -Editors -Inner -Outer -login -role:admin -staff"
EVERYBODY_LEAVES = {
    **dict.fromkeys(("kim", "stuck"), "-login -role:admin"),
    **dict.fromkeys(("locked", "keeper", "boss"), LEAVES),
}
LOSE_THE_MAPPING = dict.fromkeys(("kim", "stuck"), "-Editors -staff")

#: By model and action: the row, the form's data, and the effect.
ROW_ACTIONS = {
    ("provisioneduser", "restore"): (
        lambda c: (identity(c.deleted), {}),
        {"deleted": "+Admins +Editors +login +role:admin +staff"},
    ),
    ("provisioneduser", "lock"): (lambda c: (identity(c.kim), {"reason": "x"}), {}),
    ("provisioneduser", "lock_deactivate"): (
        lambda c: (identity(c.kim), {"reason": "x"}),
        {"kim": "-login -role:admin"},
    ),
    ("provisioneduser", "unlock"): (lambda c: (identity(c.locked), {}), {}),
    ("provisioneduser", "release"): (lambda c: (identity(c.held), {}), {"held": JOINS}),
    ("provisioneduser", "same_person"): (lambda c: (c.replace_id(), {}), {"kim": "+login +role:admin"}),
    ("provisioneduser", "same_people"): (lambda c: (c.replace_id(), {}), {"kim": "+login +role:admin"}),
    ("provisioneduser", "new_account"): (
        lambda c: (c.replace_id(), {}),
        {"kim": "-Admins -Editors -Inner -Outer -staff", "newcomer": JOINS},
    ),
    ("provisioneduser", "let_in"): (lambda c: (identity(c.held), tomorrow()), {"held": JOINS}),
    ("provisioneduser", "end_let_in"): (
        lambda c: (
            act(c.root, "provisioneduser", "let_in", identity(c.held), **tomorrow()) and identity(c.held),
            {},
        ),
        {"held": LEAVES},
    ),
    ("provisioneduser", "make_local"): (
        lambda c: (identity(c.kim), {}),
        {"kim": KIM_IS_GONE.replace(" -login", "")},
    ),
    ("provisioneduser", "regrant"): (
        lambda c: (edit_account(c.kim, is_staff=False) or identity(c.kim), {}),
        {"kim": "+staff"},
    ),
    ("provisioneduser", "link"): (
        lambda c: (identity(c.kim), {"account": c.local.get_username()}),
        {"kim": KIM_IS_GONE, "local": "+Admins +Editors +Inner +Outer +role:admin +staff"},
    ),
    ("provisioneduser", "move"): (
        lambda c: (identity(c.kim), {"provider": tenant("globex").provider.pk}),
        {"kim": "+role:member -Admins -Editors -Inner -Outer -role:admin -staff"},
    ),
    ("provisioneduser", "review"): (lambda c: (identity(c.deleted), {}), {}),
    ("provisioneduser", "erase"): (lambda c: (identity(c.deleted), {}), {}),
    ("provisionedgroup", "restore"): (lambda c: (group_row(c.old), {}), {"kim": "+Old"}),
    ("provisionedgroup", "link"): (
        lambda c: (group_row(c.inner), {"auth_group": c.editors.pk}),
        {"kim": "-Inner"},
    ),
    ("provisionedgroup", "hand_over"): (lambda c: (group_row(c.outer), {}), {}),
    ("provisionedgroup", "review"): (lambda c: (group_row(c.old), {}), {}),
    ("event", "link"): (lambda c: (c.waiting("collision"), {}), {"local": "+role:member"}),
    ("event", "link_known"): (lambda c: (c.admit_local() and c.waiting("collision"), {}), {}),
    ("event", "free"): (lambda c: (c.waiting("collision"), {}), {"local": JOINS}),
    ("event", "withdraw"): (lambda c: (c.waiting("kept"), {}), {"keeper": "-Outer"}),
    ("event", "review"): (lambda c: (c.waiting("kept"), {}), {}),
    ("blockedremoval", "apply"): (lambda c: (c.removal("member"), {}), {"stuck": DEMOTED}),
    ("blockedremoval", "discard"): (lambda c: (c.removal("member"), {}), {}),
    ("pendingchange", "approve"): (lambda c: (PendingChange.objects.get(), {}), {}),
    ("pendingchange", "decline"): (lambda c: (PendingChange.objects.get(), {}), {}),
}


def undo_in_the_console(c):
    event = Event.objects.get(resource_type="Group", action="delete")
    Event.objects.filter(pk=event.pk).update(created_at=(moment := event.created_at - timedelta(days=1)))
    span = {"since": moment.isoformat(), "until": moment.isoformat()}
    c.root.post(admin_url("identityprovider_undo", c.idp.provider.pk), span)


def undo_by_command(c):
    event = Event.objects.get(resource_type="User", action="delete")
    Event.objects.filter(pk=event.pk).update(created_at=(moment := event.created_at - timedelta(days=1)))
    command("scim_undo", "acme", "--since", moment.isoformat(), "--until", moment.isoformat())


def repair(c):
    edit_account(c.held, is_active=True)
    account(c.kim).groups.remove(group_row(c.inner).auth_group)
    command("scim_verify", "--repair")


def keep_users(c):
    command("scim_provider", "removals", "acme", "--discard")
    command("scim_provider", "disconnect", "acme", "--users", "keep")


def membership(c):
    return "/Memberships/" + identity(c.kim).memberships.get(group=group_row(c.inner)).scim_id


def bulk(c):
    operations = [
        {"method": "POST", "path": "/Users", "bulkId": name, "data": {"userName": f"{name}@example.com"}}
        for name in ("ann", "joe")
    ]
    joins = [op("add", "members", refs("bulkId:ann"))]
    operations += [{"method": "PATCH", "path": f"/Groups/{c.inner}", "data": joins}]
    c.idp.post("/Bulk", {"Operations": [*operations, {"method": "DELETE", "path": f"/Users/{c.kim}"}]})


OTHER_ACTIONS = {
    "console: add a mapping": (
        lambda c: c.root.post(
            admin_url("rolemapping_add"),
            {"group": group_row(c.outer).pk, "auth_groups": [group_row(c.old).auth_group_id]},
        ),
        {"kim": "+Old"},
    ),
    "console: change a mapping": (
        lambda c: c.root.post(
            admin_url("rolemapping_change", c.mapping.pk),
            {"group": group_row(c.inner).pk, "grants_staff": "on"},
        ),
        {"kim": "-Editors", "stuck": "-Editors -staff"},
    ),
    "console: delete a mapping": (
        lambda c: c.root.post(admin_url("rolemapping_delete", c.mapping.pk), {"post": "yes"}),
        LOSE_THE_MAPPING,
    ),
    "console: delete a site role mapping": (
        lambda c: c.root.post(
            admin_url("siterolemapping_delete", SiteRoleMapping.objects.get().pk), {"post": "yes"}
        ),
        dict.fromkeys(("kim", "stuck"), "+role:member -role:admin"),
    ),
    "console: undo": (undo_in_the_console, {"kim": "+Old"}),
    "portal: map a group": (
        lambda c: Browser(c.idp.provider.directory).submit(
            "group_role", group_row(c.admins).pk, role="member"
        ),
        dict.fromkeys(("kim", "stuck"), "+role:member -role:admin"),
    ),
    "portal: pause": (lambda c: Browser(c.idp.provider.directory).submit("pause", c.idp.provider.pk), {}),
    "site: map a role": (
        lambda c: tenants.map_role(c.idp.provider.directory, group_row(c.outer), "owner"),
        {"kim": "+role:owner -role:admin"},
    ),
    "command: undo": (undo_by_command, {"deleted": "+Admins +Editors +login +role:admin +staff"}),
    "command: repair": (repair, {}),
    "command: import": (
        lambda c: c.admit_local() and command("scim_import", "acme", "--no-groups"),
        {"local": "+role:guest"},
    ),
    "command: move": (
        lambda c: command("scim_provider", "move", "acme", Idp("second", directory="acme").provider.slug),
        {},
    ),
    "command: disconnect": (
        lambda c: command("scim_provider", "disconnect", "acme", "--users", "deactivate"),
        EVERYBODY_LEAVES,
    ),
    "command: disconnect, keeping the users": (keep_users, {}),
    "API: create": (lambda c: c.idp.user("new"), {"new": JOINS}),
    "API: return": (lambda c: c.idp.user("deleted"), {"deleted": JOINS}),
    "API: deactivate": (lambda c: c.idp.deactivate(c.kim), {"kim": "-login -role:admin"}),
    "API: refused deactivation": (
        lambda c: ok(c.idp.patch(f"/Users/{c.keeper}", {"active": False, "name": 5}), 400),
        {"keeper": LEAVES},
    ),
    "API: confirm": (lambda c: c.idp.patch(f"/Users/{c.held}", {"active": True}), {"held": JOINS}),
    "API: delete": (lambda c: c.idp.delete(f"/Users/{c.kim}"), {"kim": KIM_IS_GONE}),
    "API: add a member": (lambda c: c.members("add", c.inner, c.boss), {"boss": "+Inner +Outer"}),
    "API: remove a member": (lambda c: c.members("remove", c.admins, c.kim), {"kim": DEMOTED}),
    "API: nest": (lambda c: c.members("add", c.outer, c.admins), {"stuck": "+Outer"}),
    "API: unnest": (lambda c: c.members("remove", c.outer, c.inner), {"kim": "-Outer"}),
    "API: delete a group": (lambda c: c.idp.delete(f"/Groups/{c.inner}"), {"kim": "-Inner -Outer"}),
    "API: disable a membership": (
        lambda c: c.idp.patch(membership(c), {"disabled": True}),
        {"kim": "-Inner -Outer"},
    ),
    "API: Bulk": (bulk, {"ann": "+Inner +Outer +login +role:member", "joe": JOINS, "kim": KIM_IS_GONE}),
}


@contextmanager
def decided_users():
    """Yield a set of the account primary keys of the users that any module passes to `decide`."""
    keys, earlier = set(), sys.getprofile()

    def watch(frame, event, arg):
        if event == "call" and frame.f_code.co_name == "decide":
            keys.update(user.account_id for user in frame.f_locals["users"])

    sys.setprofile(watch)
    try:
        yield keys
    finally:
        sys.setprofile(earlier)


def check(action, effect):
    before, last = access(), Event.objects.latest("pk")

    with decided_users() as decided:
        action()

    after = access()
    assert Event.objects.filter(pk__gt=last.pk, outcome="changed").exists()
    assert differences(before, after) == effect
    assert {key for key in after if after[key][1] != before.get(key, ("", set()))[1]} <= decided
    assert command("scim_verify").endswith("No drift.\n")


@pytest.mark.parametrize(("model", "name"), ROW_ACTIONS)
def test_an_action_on_a_row(company, model, name):
    choose, effect = ROW_ACTIONS[model, name]
    row, data = choose(company)

    check(lambda: act(company.root, model, name, row, **data), effect)


@pytest.mark.parametrize("name", OTHER_ACTIONS)
def test_any_other_action(company, name):
    action, effect = OTHER_ACTIONS[name]

    check(lambda: action(company), effect)


def test_no_action_on_a_row_is_left_out():
    offered = {
        (model._meta.model_name, action.name)
        for model, page in admin.site._registry.items()
        for action in getattr(page, "row_actions", ())
    }

    assert offered - {("delivery", "retry"), ("delivery", "discard")} == set(ROW_ACTIONS)


def test_one_line_sets_the_login_of_an_existing_account():
    package = Path(scim_provisioning.__file__).parent
    callers = [
        (file.relative_to(package).as_posix(), function.name)
        for file in sorted(package.rglob("*.py"))
        for function in ast.walk(ast.parse(file.read_text()))
        if isinstance(function, ast.FunctionDef) and function.name != "set_active"
        for node in ast.walk(function)
        if isinstance(node, ast.Attribute) and node.attr == "set_active"
        if file.parent.name not in ("checks", "doctor")
    ]

    # The others set it on an object that the site is about to save, or has saved.
    others = ("access/accounts.py", "operations/regained_access.py")
    assert [each for each in callers if each[0] not in others] == [("access/apply.py", "set_login")]
