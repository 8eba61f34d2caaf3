"""A customer with somebody in every state that staff can act on."""

from example_project.people.models import Member
from scim_provisioning.models import BlockedRemoval, Event
from tests.support import (
    Account,
    account,
    act,
    django_group,
    edit_account,
    group_row,
    identity,
    local_account,
    map_role,
    ok,
    op,
    refs,
)
from tests.tenants.support import join, map_group, tenant


class Company:
    """A customer with somebody in every state that staff can act on.

    Admins grants staff status, Editors and a site role. Inner is nested in Outer, and Old is deleted.
    """

    def __init__(self, root):
        self.root, self.idp = root, (idp := tenant("acme", kind="entra"))
        self.kim, self.deleted, self.held, self.locked, self.stuck, self.keeper, self.boss = map(
            idp.user, ("kim", "deleted", "held", "locked", "stuck", "keeper", "boss")
        )
        self.admins = idp.group("Admins", self.kim, self.deleted, self.stuck)
        self.inner, self.old = idp.group("Inner", self.kim), idp.group("Old", self.kim)
        self.outer, self.editors = idp.group("Outer", self.inner), django_group("Editors", "change_group")
        self.mapping = map_role(self.editors, group=group_row(self.admins), grants_staff=True)
        map_group(idp, self.admins, "admin")
        ok(idp.delete(f"/Users/{self.deleted}"), 204)
        ok(idp.delete(f"/Groups/{self.old}"), 204)
        ok(idp.patch(f"/Users/{self.held}", {"active": False, "name": 5}), 400)
        act(root, "provisioneduser", "lock", identity(self.locked), reason="Audit")
        ok(idp.deactivate(self.locked), 409)
        ok(self.members("remove", self.admins, self.stuck, op("replace", "displayName", "")), 400)
        account(self.keeper).groups.add(group_row(self.outer).auth_group)
        for verb in ("add", "remove"):
            ok(self.members(verb, self.outer, self.keeper), 204)
        edit_account(self.boss, is_superuser=True)
        ok(idp.patch(f"/Users/{self.boss}", {"userName": "chief@example.com"}))
        self.local = local_account("local")
        ok(idp.post("/Users", {"userName": "local@example.com"}), 409)

    def members(self, verb, group, member, *more):
        return self.idp.change(f"/Groups/{group}", op(verb, "members", refs(member)), *more)

    def replace_id(self):
        for sent in ({"externalId": "1"}, {"externalId": "2", "userName": "newcomer@example.com"}):
            ok(self.idp.patch(f"/Users/{self.kim}", sent))
        return identity(self.kim)

    def admit_local(self):
        return join("acme", self.local, "guest")

    def waiting(self, review):
        return Event.objects.get(review=review)

    def removal(self, kind):
        return BlockedRemoval.objects.get(kind=kind)


def access():
    """Return each account's name and its access on the site's side, by primary key."""
    roles = dict(Member.objects.values_list("account", "role"))
    return {
        row.pk: (
            row.get_username().partition("@")[0],
            {
                *(["login"] if row.is_active else []),
                *(["staff"] if row.is_staff else []),
                *(group.name.removeprefix("acme: ") for group in row.groups.all()),
                *([f"role:{roles[row.pk]}"] if row.pk in roles else []),
            },
        )
        for row in Account.objects.prefetch_related("groups")
    }


def differences(before, after):
    """Return "+gained -lost" for each account whose access differs, under its earlier name."""
    found = {}
    for key, (name, now) in after.items():
        name, was = before.get(key, (name, set()))
        if now != was:
            signed = [
                *(f"+{each}" for each in sorted(now - was)),
                *(f"-{each}" for each in sorted(was - now)),
            ]
            found[name] = " ".join(signed)
    return found
