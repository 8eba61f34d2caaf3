"""Mail domains and lists. These are records: no mail server is run."""

from collections import defaultdict
from typing import Any

from ....db.database import batches
from ....models import Membership, ProvisionedUser
from ....resources import Context, Field, Reference, Stored
from ....resources.attributes import Binding
from .. import models
from ..entitlements import holders
from .base import Dialect
from .bindings import address, audit, flags, free_form, named, roles, user


def _entries(name: str, keys: Any) -> dict[int, set[int]]:
    """The keys in one many-to-many field of some lists."""
    found: dict[int, set[int]] = defaultdict(set)
    for key, entry in models.MailList.objects.filter(pk__in=keys).values_list("pk", name):
        found[key] |= {entry} - {None}
    return found


class Exploded(Binding):
    """The names of all members, once nested lists, groups and roles are expanded."""

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        nested: dict[int, set[int]] = {}
        level = {row.pk for row in rows}
        while level := level - nested.keys():  # Lists may nest in a circle.
            nested |= {key: set() for key in level} | _entries("lists", level)
            level = set().union(*nested.values())
        direct, groups, held = (_entries(name, list(nested)) for name in ("users", "groups", "roles"))
        in_group = defaultdict(set)
        for place in Membership.objects.places_in(set().union(*groups.values())):
            in_group[place.group_id].add(place.user_id)
        with_role = holders(set().union(*held.values()))
        own = {
            key: direct[key].union(*(in_group[g] for g in groups[key]), *(with_role[r] for r in held[key]))
            for key in nested
        }
        names: dict[int, str] = {}
        for batch in batches(set().union(*own.values())):
            names.update(
                ProvisionedUser.objects.visible_to(context.provider)
                .filter(pk__in=batch)
                .values_list("pk", "user_name")
            )
        members = [set().union(*(own[key] for key in _closure(row.pk, nested))) for row in rows]
        return [sorted(names[key] for key in keys if key in names) for keys in members]


def _closure(start: int, nested: dict[int, set[int]]) -> set[int]:
    reached, level = set[int](), {start}
    while level := level - reached:
        reached |= level
        level = set().union(*(nested[key] for key in level))
    return reached


class Belongs(Binding):
    """The addresses of the lists that nest this one, as one text."""

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        found = defaultdict(list)
        parents = models.MailList.objects.filter(lists__in=rows).order_by("pk")
        for key, name, domain in parents.values_list("lists", "name", "domain__name"):
            found[key].append(f"{name}@{domain}")
        return [", ".join(found[row.pk]) for row in rows]


class MailDomain(Dialect):
    model = models.MailDomain
    schemas = ("iga.api.MailDomain",)
    attributes = {"name": Field(), "description": Stored(), **flags("obsolete"), **audit()}


class MailList(Dialect):
    model = models.MailList
    schemas = ("iga.api.MailList", "api.MailList")
    attributes = {
        "name": Field(),
        "domainName": named("domain", "MailDomain"),
        "description": Stored(),
        "lists": Reference(to="MailList", by="address"),
        "usersList": user("users"),
        "groupMembers": named("groups", "Group"),
        "roleMembers": roles("roles"),
        "externalList": Stored(multi=True),
        "listsBelong": Belongs(read_only=True),
        "explodedUsersList": Exploded(multi=True, read_only=True),
        "address": address("domain__name"),
        **free_form(),
        **audit(),
    }
