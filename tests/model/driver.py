"""Take the model's steps on the real site, and describe the site in the model's names."""

from django.contrib.auth.models import Group, Permission
from django.contrib.messages import SUCCESS, get_messages
from django.core.management import CommandError
from django.utils import timezone

from scim_provisioning.models import (
    BlockedRemoval,
    Membership,
    Nesting,
    ProvisionedGroup,
    ProvisionedUser,
    RoleMapping,
)
from tests.support import (
    Account,
    Idp,
    admin_url,
    command,
    django_group,
    group_row,
    local_account,
    ok,
    op,
    refs,
    staff_client,
)

from .reference import (
    DIRECTORY_OF,
    DISABLED,
    LOCAL_GROUPS,
    LOCAL_LOGINS,
    MEMBER,
    NESTS,
    PERMISSION,
    STAFF,
    Removal,
)
from .reference_staff import DONE, REFUSED

FAULT = op("replace", "no[such", "path")


class Names(dict):
    """Primary keys by the model's names."""

    def of(self, pk):
        return pk and next((name for name, known in self.items() if known == pk), f"unknown #{pk}")


def patch(path, *operations):
    return "PATCH", path, {"Operations": list(operations)}


class Requests:
    """A builder of the method, path and body of each kind of write."""

    def __init__(self, site):
        self.site, self.ids = site, site.ids

    def _user(self, id):
        return f"/Users/{self.ids[id]}"

    def _group(self, group):
        return f"/Groups/{self.ids[group]}"

    def _members(self, members):
        return refs(*(self.ids[id] for id in members))

    def _membership(self, user, group):
        row = Membership.objects.get(user=self.site.users[user], group=self.site.groups[group], live=True)
        return f"/Memberships/{row.scim_id}"

    def create_user(self, name, external=None, roles=(), **active):
        body = {"userName": f"{name}@example.com", "roles": refs(*roles), **active}
        return "POST", "/Users", body | ({"externalId": external} if external else {})

    def put_user(self, id, **person):
        return "PUT", self._user(id), self.create_user(**person)[2]

    def rename_user(self, id, name):
        return patch(self._user(id), op("replace", "userName", f"{name}@example.com"))

    def set_active(self, id, active):
        return patch(self._user(id), op("replace", "active", active))

    def set_roles(self, id, roles):
        return patch(self._user(id), op("replace", "roles", refs(*roles)))

    def faulty_roles(self, id, roles):
        return patch(self._user(id), op("replace", "roles", refs(*roles)), FAULT)

    def set_external(self, id, external):
        change = op("replace", "externalId", external) if external else op("remove", "externalId")
        return patch(self._user(id), change)

    def faulty_deactivation(self, id):
        return patch(self._user(id), FAULT, op("replace", "active", False))

    def delete_user(self, id):
        return "DELETE", self._user(id), None

    def create_group(self, name, members):
        return "POST", "/Groups", {"displayName": name, "members": self._members(members)}

    def put_group(self, group, **team):
        return "PUT", self._group(group), self.create_group(**team)[2]

    def rename_group(self, group, name):
        return patch(self._group(group), op("replace", "displayName", name))

    def add_members(self, group, members):
        return patch(self._group(group), op("add", "members", self._members(members)))

    nest = add_members

    def remove_members(self, group, members):
        return patch(self._group(group), op("remove", "members", self._members(members)))

    def replace_members(self, group, members):
        return patch(self._group(group), op("replace", "members", self._members(members)))

    def faulty_removal(self, group, members):
        return patch(self._group(group), op("remove", "members", self._members(members)), FAULT)

    def delete_group(self, group):
        return "DELETE", self._group(group), None

    def create_membership(self, id, group, disabled):
        return "POST", "/Memberships", {"user": self.ids[id], "group": self.ids[group], "disabled": disabled}

    def set_disabled(self, user, group, disabled):
        return patch(self._membership(user, group), op("replace", "disabled", disabled))

    def delete_membership(self, user, group):
        return "DELETE", self._membership(user, group), None


class Site:
    def __init__(self):
        self.idps = {
            slug: Idp(slug, directory=directory, options={"nested_groups": slug in NESTS})
            for slug, directory in DIRECTORY_OF.items()
        }
        self.root = staff_client("root", is_superuser=True)
        self.accounts = Names({f"a{n}": local_account(each).pk for n, each in enumerate(LOCAL_LOGINS, 1)})
        self.rights = Names(
            (name, django_group(name, *(["view_group"] if privileged else [])).pk)
            for name, privileged in LOCAL_GROUPS.items()
        )
        self.users, self.groups, self.mappings = Names(), Names(), Names()
        #: The ids on the wire by the model's, and the time at which each request began.
        self.ids, self.times = {}, []

    def request(self, provider, writes, bulk):
        """Send the writes, and return the status of each and the id of what it created."""
        self.times.append(timezone.now())
        idp, sent = self.idps[provider], [getattr(Requests(self), kind)(**data) for kind, data in writes]
        if not bulk:
            reply = idp.request(*sent[0])
            return [(reply.status_code, ok(reply, 201)["id"] if reply.status_code == 201 else None)]
        operations = [dict(zip(("method", "path", "data"), each, strict=True)) for each in sent]
        results = ok(idp.post("/Bulk", {"Operations": operations}))["Operations"]
        return [(int(each["status"]), each.get("location", "").rpartition("/")[2]) for each in results]

    def name(self, key, id, real_id):
        """Learn what the model calls a user or group that has just been created."""
        assert real_id not in self.ids.values(), "An id was used again."
        self.ids[id] = real_id
        if key.startswith("g"):
            row = group_row(real_id)
            self.groups[key], self.rights[key] = row.pk, row.auth_group_id
        elif key not in self.users:
            # A later operation of the same Bulk request may have replaced the id.
            self.users[key] = ProvisionedUser.objects.exclude(pk__in=self.users.values()).earliest("pk").pk

    def name_accounts(self, users):
        """Learn what the model calls the accounts that it expects to be new."""
        for key, user in users.items():
            if user.account and user.account not in self.accounts:
                self.accounts[user.account] = ProvisionedUser.objects.get(pk=self.users[key]).account_id

    def view(self):
        """Return the site's state in the model's names, which `Facts.view` must equal."""
        rows = Account.objects.exclude(pk=self.root.account.pk)
        accounts = list(rows.values_list("pk", "is_active", "is_staff"))
        rights = {pk: {STAFF} if is_staff else set() for pk, _, is_staff in accounts}
        for pk, group, permission in rows.values_list("pk", "groups", "user_permissions"):
            rights[pk] |= {self.rights.of(group), permission and PERMISSION} - {None}
        users = ProvisionedUser.objects.values_list("pk", "provider__slug", "live", "account")
        groups = ProvisionedGroup.objects.values_list("pk", "live", "auth_group")
        memberships = Membership.objects.filter(live=True).values_list("user", "group", "disabled")
        return {
            **{self.accounts.of(pk): (active, sorted(rights[pk])) for pk, active, _ in accounts},
            **{self.users.of(pk): (slug, bool(live), self.accounts.of(a)) for pk, slug, live, a in users},
            **{self.groups.of(pk): (bool(live), self.rights.of(right)) for pk, live, right in groups},
            "memberships": {
                (self.users.of(user), self.groups.of(group)): DISABLED if disabled else MEMBER
                for user, group, disabled in memberships
            },
            "nestings": {
                (slug, self.groups.of(parent), self.groups.of(child))
                for slug, parent, child in Nesting.objects.values_list("provider__slug", "parent", "child")
            },
            "blocked": sorted((removal for removal, _ in self._removals()), key=str),
        }

    def _removals(self):
        rows = BlockedRemoval.objects.waiting().values_list(
            "pk", "kind", "user", "group", "provider__slug", "nesting__child", "role"
        )
        for pk, kind, user, group, slug, child, role in rows:
            about = self.users.of(user), self.groups.of(group), None if user else slug, self.groups.of(child)
            yield Removal(kind, *about, role or None), pk

    def drifted(self):
        try:
            assert command("scim_verify").endswith("No drift.\n")
        except CommandError as error:
            return int(str(error).split()[0])
        return 0

    # What staff do

    def act(self, kind, arguments):
        return getattr(self, kind)(**arguments) or DONE

    def _console(self, page, *args, **data):
        """Post a form, without the cost of drawing the page that follows."""
        response = self.root.post(admin_url(page, *args), data)
        assert response.status_code == 302, response.content.decode()
        levels = {message.level for message in get_messages(response.wsgi_request)}
        del self.root.cookies["messages"]
        return DONE if SUCCESS in levels else REFUSED

    def _confirm(self, model, action, pk, **data):
        return self._console(f"{model}_act", action, ids=pk, confirmed="yes", **data)

    def _on_user(action, **data):
        return lambda self, user: self._confirm("provisioneduser", action, self.users[user], **data)

    lock, lock_deactivate = _on_user("lock", reason="Audit"), _on_user("lock_deactivate", reason="Audit")
    unlock, release, restore_user, erase = map(_on_user, ("unlock", "release", "restore", "erase"))

    def _account(self, key):
        return Account.objects.get(pk=self.accounts[key])

    def _set(self, key, **fields):
        account = self._account(key)
        vars(account).update(fields)
        account.save()

    def _by_hand(self, key, right, verb):
        if right == STAFF:
            self._set(key, is_staff=verb == "add")
        elif right == PERMISSION:
            getattr(self._account(key).user_permissions, verb)(Permission.objects.get(codename="add_group"))
        else:
            getattr(self._account(key).groups, verb)(Group.objects.get(pk=self.rights[right]))

    def grant(self, account, right):
        self._by_hand(account, right, "add")

    def revoke(self, account, right):
        self._by_hand(account, right, "remove")

    def disable(self, account):
        self._set(account, is_active=False)

    def enable(self, account):
        self._set(account, is_active=True)

    save_leaver = enable

    def enable_leaver(self, account):
        Account.objects.filter(pk=self.accounts[account]).update(is_active=True)
        self.repair()

    def _mapping(self, rights, group=None, provider=None, role=None):
        source = {"provider": self.idps[provider].provider.pk, "role": role} if role else {}
        granted = {"auth_groups": [self.rights[right] for right in rights if right != STAFF]}
        return (source or {"group": self.groups[group]}) | granted | {"grants_staff": STAFF in rights}

    def add_mapping(self, **mapping):
        outcome = self._console("rolemapping_add", **self._mapping(**mapping))
        self.mappings[f"m{len(self.mappings) + 1}"] = RoleMapping.objects.latest("pk").pk
        return outcome

    def change_mapping(self, key, **mapping):
        return self._console("rolemapping_change", self.mappings[key], **self._mapping(**mapping))

    def delete_mapping(self, key):
        return self._console("rolemapping_delete", self.mappings[key], post="yes")

    def apply_removal(self, removal):
        return self._confirm("blockedremoval", "apply", dict(self._removals())[removal])

    def discard_removal(self, removal):
        return self._confirm("blockedremoval", "discard", dict(self._removals())[removal])

    def link_user(self, user, account):
        login = self._account(account).get_username()
        return self._confirm("provisioneduser", "link", self.users[user], account=login)

    def link_group(self, group, right):
        return self._confirm("provisionedgroup", "link", self.groups[group], auth_group=self.rights[right])

    def move(self, user, provider):
        target = self.idps[provider].provider.pk
        return self._confirm("provisioneduser", "move", self.users[user], provider=target)

    def restore_group(self, group):
        return self._confirm("provisionedgroup", "restore", self.groups[group])

    def undo(self, provider, requests):
        command("scim_undo", provider, "--since", self.times[-requests].replace(microsecond=0).isoformat())

    def repair(self):
        command("scim_verify", "--repair")

    def overrule(self):
        command("scim_verify", "--repair", "--overrule-staff")
