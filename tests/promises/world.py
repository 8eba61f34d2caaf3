"""Two customers on the example site, and what can be seen of them from outside the engine."""

from itertools import chain
from typing import NamedTuple

from django.contrib.auth.models import Permission

from example_project.people.models import Member
from scim_provisioning import tenants
from scim_provisioning.models import BlockedRemoval, Membership, Nesting, ProvisionedGroup, ProvisionedUser
from tests.support import Account, Idp, group_row, identity, map_role, staff_client

CUSTOMER_OF = {"okta": "north", "entra": "north", "ping": "south"}
PEOPLE = {"okta": ["ann", "bo", "cy"], "entra": ["di"], "ping": ["ed", "flo"]}
GROUPS = {"north": ["N1", "N2", "N3"], "south": ["S1", "S2"]}
STAFF, SITE_ADMIN = "staff status", "the site role admin"
#: What a group or a value of `roles` gives, beside a group's own Django group.
MAPPED = {
    "N1": {STAFF},
    "N2": {SITE_ADMIN},
    "S1": {STAFF, SITE_ADMIN},
    "admin": {STAFF},
    "boss": {SITE_ADMIN},
}
ROLES = ["admin", "boss"]


class Person(NamedTuple):
    """One person's current state on the site."""

    provider: str
    scim_id: str
    user_name: str
    live: bool
    active: bool
    on_hold: bool
    locked: bool
    roles: frozenset
    groups: frozenset
    can_log_in: bool
    rights: frozenset


class Sight(NamedTuple):
    people: dict
    live_groups: frozenset
    #: Each is a provider, a parent and a child.
    nestings: frozenset
    #: The subject of each blocked removal that waits, by its key. A group's deletion names its provider.
    waiting: dict


class World:
    def __init__(self):
        self.root, self.idps = staff_client("root", is_superuser=True), {}
        for slug, customer in CUSTOMER_OF.items():
            options = {"nested_groups": True, "return_on_create": True}
            tenants.create_provider(tenants.ensure_directory(customer), slug=slug, options=options)
            self.idps[slug] = Idp(slug)
            self.idps[slug].client.raise_request_exception = False
        self.numbers = {name: str(n) for n, name in enumerate(chain(*PEOPLE.values()), 1)}
        self.users = {
            name: identity(self.idps[slug].user(name, externalId=self.numbers[name]))
            for slug, names in PEOPLE.items()
            for name in names
        }
        self.groups = {
            name: group_row(self.idps[slug].group(name))
            for slug in ("okta", "ping")
            for name in GROUPS[CUSTOMER_OF[slug]]
        }
        self._map()

    def _map(self):
        permission = Permission.objects.get(codename="view_group")
        for name, group in self.groups.items():
            group.auth_group.permissions.add(permission)
            if STAFF in MAPPED.get(name, ()):
                map_role(group=group, grants_staff=True)
            if SITE_ADMIN in MAPPED.get(name, ()):
                tenants.map_role(group.directory, group, "admin")
        for idp in self.idps.values():
            map_role(provider=idp.provider, role="admin", grants_staff=True)
            tenants.map_role(idp.provider.directory, "boss", "admin")

    def account(self, name):
        return Account.objects.get(pk=self.users[name].account_id)

    def known_by_number(self):
        """Return the ids of the users that still have their externalId, which a move takes away."""
        return set(ProvisionedUser.objects.exclude(external_id=None).values_list("scim_id", flat=True))

    def look(self):
        person = {user.pk: name for name, user in self.users.items()}
        group = {row.pk: name for name, row in self.groups.items()}
        by_auth_group = {row.auth_group_id: name for name, row in self.groups.items()}
        accounts = list(Account.objects.values_list("pk", "is_active", "is_staff", "groups"))
        admins = set(Member.objects.filter(role="admin").values_list("account", flat=True))
        pairs = list(Membership.objects.filter(live=True, disabled=False).values_list("user", "group"))
        columns = ("pk", "provider__slug", "scim_id", "user_name", "live", "active", "on_hold", "locked_at")
        people = {}
        for key, *facts, document in ProvisionedUser.objects.values_list(*columns, "document"):
            account = self.users[person[key]].account_id
            own = [row for row in accounts if row[0] == account]
            rights = {by_auth_group[row[3]] for row in own if row[3]}
            rights |= {*([STAFF] if own[0][2] else []), *([SITE_ADMIN] if account in admins else [])}
            people[person[key]] = Person(
                *facts[:3],
                *map(bool, facts[3:]),
                roles=frozenset(entry["value"] for entry in document.get("roles", ())),
                groups=frozenset(group[each] for user, each in pairs if user == key),
                can_log_in=own[0][1],
                rights=frozenset(rights),
            )
        live = frozenset(
            group[key] for key in ProvisionedGroup.objects.filter(live=True).values_list("pk", flat=True)
        )
        nestings = Nesting.objects.values_list("provider__slug", "parent", "child")
        nested = frozenset((slug, group[parent], group[child]) for slug, parent, child in nestings)
        return Sight(people, live, nested, self._waiting(person, group))

    def _waiting(self, person, group):
        columns = ("pk", "kind", "provider__slug", "user", "group", "nesting__child", "role")
        return {
            key: {
                "role": ("role", person.get(user), role),
                "member": ("member", person.get(user), group.get(parent)),
                "nested": ("nesting", slug, group.get(parent), group.get(child)),
                "group": ("group", slug, group.get(parent)),
            }.get(kind, ("login", person.get(user)))
            for key, kind, slug, user, parent, child, role in BlockedRemoval.objects.waiting().values_list(
                *columns
            )
        }
