"""The MailDomain and MailList resources. They are only records: no mail server is run."""

from collections import defaultdict
from typing import Any

from ....db.database import batches
from ....models import Membership, ProvisionedUser
from ....resources import Context, Field, Reference, Stored
from ....resources.attributes import Binding
from .. import models
from ..entitlements import users_by_role
from .base import IamResource
from .bindings import address, audit, flags, free_form, named, roles, user


def _related_pks(name: str, pks: Any) -> dict[int, set[int]]:
    """Return the primary keys in a many-to-many field of each mailing list, by the list's primary key."""
    found: dict[int, set[int]] = defaultdict(set)
    for pk, entry in models.MailList.objects.filter(pk__in=pks).values_list("pk", name):
        found[pk] |= {entry} - {None}
    return found


class ExpandedMembers(Binding):
    """An attribute that lists the user names of everybody on a mailing list, directly or indirectly.

    That includes the members of its nested lists and its groups, and the users who have one of its IAM roles.
    """

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        nested: dict[int, set[int]] = {}
        level = {row.pk for row in rows}
        while level := level - nested.keys():  # Lists may nest in a circle.
            nested |= {pk: set() for pk in level} | _related_pks("lists", level)
            level = set().union(*nested.values())
        direct, groups, list_roles = (
            _related_pks(name, list(nested)) for name in ("users", "groups", "roles")
        )
        in_group = defaultdict(set)
        for membership in Membership.objects.of_groups(set().union(*groups.values())):
            in_group[membership.group_id].add(membership.user_id)
        with_role = users_by_role(set().union(*list_roles.values()))
        own = {
            pk: direct[pk].union(*(in_group[g] for g in groups[pk]), *(with_role[r] for r in list_roles[pk]))
            for pk in nested
        }
        names: dict[int, str] = {}
        for batch in batches(set().union(*own.values())):
            names.update(
                ProvisionedUser.objects.visible_to(context.provider)
                .filter(pk__in=batch)
                .values_list("pk", "user_name")
            )
        members = [set().union(*(own[pk] for pk in _reachable_lists(row.pk, nested))) for row in rows]
        return [sorted(names[pk] for pk in pks if pk in names) for pks in members]


def _reachable_lists(start: int, nested: dict[int, set[int]]) -> set[int]:
    """Return the primary keys of a mailing list and of all the lists nested in it, at any depth."""
    reached, level = set[int](), {start}
    while level := level - reached:
        reached |= level
        level = set().union(*(nested[pk] for pk in level))
    return reached


class ParentLists(Binding):
    """An attribute with the addresses of the mailing lists that contain this one, separated by commas."""

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        found = defaultdict(list)
        parents = models.MailList.objects.filter(lists__in=rows).order_by("pk")
        for pk, name, domain in parents.values_list("lists", "name", "domain__name"):
            found[pk].append(f"{name}@{domain}")
        return [", ".join(found[row.pk]) for row in rows]


class MailDomain(IamResource):
    model = models.MailDomain
    schemas = ("iga.api.MailDomain",)
    attributes = {"name": Field(), "description": Stored(), **flags("obsolete"), **audit()}


class MailList(IamResource):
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
        "listsBelong": ParentLists(read_only=True),
        "explodedUsersList": ExpandedMembers(multi=True, read_only=True),
        "address": address("domain__name"),
        **free_form(),
        **audit(),
    }
