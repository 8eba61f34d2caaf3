"""The Group resource type: its JSON, its filters, and the parsing of changes to its members."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

from django.db.models import F, Q, QuerySet

from ..db.database import batches
from ..models import BlockedRemoval, Membership, Nesting, ProvisionedGroup, ProvisionedUser
from ..models.membership import MEMBERS_AT_ONCE, ListedMember
from ..models.schemas import group_schema
from ..models.user_rules import public_id, public_id_column, with_public_ids
from ..protocol.errors import InvalidPath, ScimError, quoted
from ..protocol.filters import Compare, Filter
from ..protocol.members import MemberChange
from ..protocol.operations import read_operations
from ..protocol.partial import apply_readable, stated_operations
from ..protocol.patch import apply_patch
from ..protocol.projection import Batches, Projection
from ..protocol.schema import EXTERNAL_ID, ID, Attribute, Document, ResourceSchema
from ..protocol.values import fold
from ..provisioning import groups, removals
from ..provisioning.removals import Refusal
from ..query import filter_targets
from ..query.compiler import Compiler
from ..query.filter_targets import FilterTarget
from .base import Context, Write, url_part
from .leavers import GroupRemovals
from .users import id_target

_TEXT = Attribute("text")


class GroupResource(GroupRemovals):
    name = "Group"
    endpoint = "Groups"
    model = ProvisionedGroup
    description = "A group of users, with a Django group on this site"
    large_bodies = True

    @property
    def schema(self) -> ResourceSchema:
        return group_schema()

    def queryset(self, context: Context) -> QuerySet[ProvisionedGroup]:
        return ProvisionedGroup.objects.visible_in(context.provider.directory_id)

    def with_ids(
        self, context: Context, ids: list[str], *, for_update: bool = False
    ) -> list[ProvisionedGroup]:
        return ProvisionedGroup.objects.with_ids(context.provider.directory_id, ids, for_update=for_update)

    def find_by_unique_attribute(self, context: Context, term: Filter) -> list[ProvisionedGroup] | None:
        if isinstance(term, Compare) and (term.path.lower(), term.op) == ("displayname", "eq") and term.value:
            return ProvisionedGroup.objects.named(
                context.provider.directory_id, fold(term.value), for_update=False
            )
        return None

    def list_projection(self, context: Context, attributes: list[str], excluded: list[str]) -> Projection:
        hidden = not context.provider.config.members_in_lists
        return Projection(self.schema, attributes, [*excluded, "members"] if hidden else excluded)

    def returns_body_after_patch(self, context: Context) -> bool:
        return context.provider.config.group_patch_body

    def represent(self, context: Context, rows: list[Any], projection: Projection) -> list[Document]:
        members = (
            self._member_lists(context, [group.pk for group in rows]) if projection.wants("members") else {}
        )
        return [
            {
                "id": group.scim_id,
                **group.document,
                **({"members": members[group.pk]} if members else {}),
                "meta": self.meta(context, group, group.scim_id, str(group.version)),
            }
            for group in rows
        ]

    def _member_lists(self, context: Context, group_pks: list[int]) -> dict[int, Any]:
        """Return the value of the SCIM attribute `members` for each of these groups, by primary key.

        One query reads a limited number of users for all the groups together. A group whose users all fit
        gets a list. Any other gets a lazy `Batches`, which reads the rest while the response is written.
        """
        rows = Membership.objects.listed_members(context.provider.pk, group_pks, after=0) if group_pks else []
        by_group = defaultdict(list)
        for row in rows:
            by_group[row.group_id].append(row)
        cut_at = rows[-1].group_id if len(rows) == MEMBERS_AT_ONCE else None
        nested = _nested_entries(context, group_pks)
        return {
            group_pk: nested[group_pk] + _user_entries(context, by_group[group_pk])
            if cut_at is None or group_pk < cut_at
            else Batches(
                chain([nested[group_pk]], self._member_batches(context, group_pk, by_group[group_pk]))
            )
            for group_pk in group_pks
        }

    def _member_batches(
        self, context: Context, group_pk: int, head: list[ListedMember]
    ) -> Iterator[list[Document]]:
        """Yield a large group's users in batches, each a list of JSON objects for its `members` attribute.

        The first batch is `head`, the rows that were already read. Each later one takes a query.
        """
        yield _user_entries(context, head)
        last = head[-1].membership_id if head else 0
        while rows := Membership.objects.listed_members(context.provider.pk, [group_pk], after=last):
            yield _user_entries(context, rows)
            if len(rows) < MEMBERS_AT_ONCE:
                return
            last = rows[-1].membership_id

    def _member_json_keys(self, body: Document) -> list[str]:
        """Return the body's JSON keys that mean `members`, in any letter case or with the schema's URN."""
        return [key for key in body if [name.lower() for name in self.schema.split(key)] == ["members"]]

    def _parse_body(
        self, context: Context, body: Document, *, exclusive: bool
    ) -> tuple[Document, MemberChange]:
        """Parse a POST's or PUT's body, and return the group's document and the change to its members.

        The members are parsed separately, since they may be too many for the usual validation. With
        `exclusive`, they replace the present members. To save memory, the member list in `body` is reduced to
        its ids, in place.
        """
        keys = self._member_json_keys(body)
        rest = self.reader(context).resource({key: value for key, value in body.items() if key not in keys})
        change = MemberChange.of(
            body[keys[-1]] if keys else None, exclusive=exclusive, current_ids=_current_ids(context)
        )
        # Only the ids stay in the body, which frees most of a long list before the write begins.
        body.update({key: list(change.add) for key in keys})
        return rest, change

    def create(self, context: Context, body: Document) -> tuple[ProvisionedGroup, bool]:
        return groups.create_group(
            context.actor, context.provider, *self._parse_body(context, body, exclusive=False)
        )

    def replace(self, context: Context, row: ProvisionedGroup, body: Document) -> None:
        groups.update_group(
            context.actor, context.provider, row, *self._parse_body(context, body, exclusive=True)
        )

    def patch(self, context: Context, row: ProvisionedGroup, body: Document) -> None:
        reader = self.reader(context)
        operations = read_operations(body, reader)
        on_members = [each for each in operations if each.chain[0].name == "members"]
        others = [each for each in operations if each.chain[0].name != "members"]
        document = apply_patch(row.document, others, reader, own_id=row.scim_id)
        change = MemberChange(current_ids=_current_ids(context))
        for operation in on_members:
            change.apply(operation, partial(self._filter_member_ids, context, row))
        groups.update_group(context.actor, context.provider, row, document, change if on_members else None)

    def _filter_member_ids(
        self, context: Context, group: ProvisionedGroup, term: Filter, added: list[str]
    ) -> list[str]:
        """Return the ids of the group's members that match the filter in a PATCH path.

        `added` lists the ids that earlier operations of the request add, which count as members too.
        """
        compiler = Compiler(_member_target(context, ""), lambda path: path.split("."))
        matching = ProvisionedUser.objects.visible_to(context.provider).filter(compiler.condition(term))
        for path in compiler.unknown:
            raise InvalidPath(
                f"members has no sub-attribute {quoted(path)} to filter by. Filter by value instead."
            )
        external = context.provider.uses_external_ids
        present = Q(pk__in=group.memberships.filter(live=True, disabled=False).values("user_id"))
        ids = matching.values_list(public_id_column(external_ids=external), flat=True)
        return [
            each
            for among in (
                present,
                *(with_public_ids(batch, external_ids=external) for batch in batches(added)),
            )
            for each in ids.filter(among)
        ] + self._filter_nested_group_ids(context, group, term, added)

    def _filter_nested_group_ids(
        self, context: Context, group: ProvisionedGroup, term: Filter, added: list[str]
    ) -> list[str]:
        """Return the ids of the nested groups, present or being added, that match a PATCH path's filter."""
        if not (context.provider.has_nesting or context.provider.config.nested_groups):
            return []
        compiler = Compiler(_nested_target(""), lambda path: path.split("."))
        matching = self.queryset(context).filter(compiler.condition(term)).values_list("scim_id", flat=True)
        present = Q(pk__in=group.nested.filter(provider=context.provider).values("child_id"))
        return [
            each
            for among in (present, *(Q(scim_id__in=batch) for batch in batches(added)))
            for each in matching.filter(among)
        ]

    def delete(self, context: Context, row: ProvisionedGroup) -> None:
        groups.delete_group(context.actor, context.provider, row)

    def on_write_refused(
        self, context: Context, row: ProvisionedGroup, write: Write, refusal: Refusal
    ) -> None:
        """Store the removals that a refused write to a group asked for, so that staff can review them.

        These are the group's deletion and the removal of members. A rename counts too if a role in the tenant
        is mapped to the group's present name.
        """
        super().on_write_refused(context, row, write, refusal)
        if write.method == "DELETE":
            return
        change = MemberChange(current_ids=_current_ids(context))
        for operation in stated_operations(write.method, write.body, self.reader(context), "members"):
            with suppress(ScimError):
                change.apply(operation, partial(self._filter_member_ids, context, row))
        removals.store_blocked_member_removals(context.provider, row, change, refusal.error)
        removals.store_blocked_rename(context.provider, row, self._stated_name(context, write), refusal.error)

    def on_write_accepted(self, context: Context, row: ProvisionedGroup, write: Write) -> None:
        """Drop a group's refused rename from the review queue once a later write sets its displayName."""
        if context.provider.has_blocked_removals and self._stated_name(context, write):
            BlockedRemoval.objects.filter(
                provider=context.provider, group=row, kind=BlockedRemoval.Kind.RENAME
            ).delete()

    def _stated_name(self, context: Context, write: Write) -> str:
        """Return the displayName that a request sets, even if the rest of it is invalid, or else ""."""
        operations = stated_operations(write.method, write.body, self.reader(context), "displayName")
        return str(apply_readable({}, operations, self.reader(context)).get("displayName", ""))

    def deleted_with_id(self, context: Context, public_id: str) -> list[ProvisionedGroup]:
        own = ProvisionedGroup.objects.filter(directory=context.provider.directory_id)
        return list(own.filter(scim_id=public_id, live=None))

    def label_target(self) -> FilterTarget:
        return FilterTarget(_TEXT, folded=F("name_key"), folded_is_binary=True, nullable=False)

    def filter_targets(self, context: Context) -> FilterTarget:
        children = {
            "id": lambda: FilterTarget(ID, exact=F("scim_id"), exact_is_binary=True, nullable=False),
            "externalId": lambda: FilterTarget(EXTERNAL_ID, exact=F("external_id"), exact_is_binary=True),
            "displayName": self.label_target,
            "members": lambda: _members_target(context),
            "meta": lambda: self.meta_target(ProvisionedGroup),
        }
        return filter_targets.parent(
            self.schema.root, children, filter_targets.searchable(self.schema.root, F("search"))
        )


def _current_ids(context: Context) -> Callable[[Iterable[str]], list[str]]:
    """Return a function that replaces any former ids of the provider's users with their current ones."""
    return partial(ProvisionedUser.objects.current_ids, context.provider)


def _members_target(context: Context) -> FilterTarget:
    """Return the SQL expressions by which filters read a group's `members`.

    They cover the provider's users in the group, and the groups nested in it.
    """
    members, nested = (
        Membership.objects.members_for(context.provider),
        Nesting.objects.listed_for(context.provider),
    )
    users = filter_targets.related(
        _TEXT, members, "group_id", "pk", lambda: _member_target(context, "user__")
    )
    groups = filter_targets.related(_TEXT, nested, "parent_id", "pk", lambda: _nested_target("child__"))
    return filter_targets.either(users, groups) if context.provider.has_nesting else users


def _nested_target(prefix: str) -> FilterTarget:
    """Return the SQL expressions by which filters read a nested group as an item of its parent's `members`.

    `prefix` is the ORM path to the nested group.
    """
    children = {
        "value": lambda: FilterTarget(ID, exact=F(prefix + "scim_id"), exact_is_binary=True, nullable=False),
        "display": lambda: FilterTarget(_TEXT, folded=F(prefix + "name_key"), folded_is_binary=True),
        "type": lambda: filter_targets.constant(_TEXT, "Group"),
    }
    return filter_targets.parent(Attribute("members", type="complex"), children)


def _nested_entries(context: Context, group_pks: list[int]) -> dict[int, list[Document]]:
    """Return the child groups of each of these groups, by the parent's primary key.

    Each child is a JSON object for the parent's SCIM attribute `members`.
    """
    entries, base = defaultdict(list), context.resources["Group"].location(context, "")
    if context.provider.has_nesting:
        rows = Nesting.objects.listed_for(context.provider).filter(parent__in=group_pks).order_by("child_id")
        for parent, value, name in rows.values_list("parent_id", "child__scim_id", "child__display_name"):
            entries[parent].append(
                {"value": value, "display": name, "$ref": base + url_part(value), "type": "Group"}
            )
    return entries


def _member_target(context: Context, prefix: str) -> FilterTarget:
    """Return the SQL expressions by which filters read a user as an item of a group's `members`.

    `prefix` is the ORM path to the user.
    """
    children = {
        "value": lambda: id_target(context, prefix),
        "display": lambda: filter_targets.column(_TEXT, prefix + "display"),
        "type": lambda: filter_targets.constant(_TEXT, "User"),
    }
    return filter_targets.parent(Attribute("members", type="complex"), children)


def _user_entries(context: Context, rows: list[ListedMember]) -> list[Document]:
    """Return a JSON object for each of these users, as listed in a group's SCIM attribute `members`."""
    base, external = (
        context.resources["User"].location(context, ""),
        context.provider.uses_external_ids,
    )
    return [
        {
            "value": (value := public_id(row, external_ids=external)),
            "display": row.display,
            "$ref": base + url_part(value),
            "type": "User",
        }
        for row in rows
    ]
