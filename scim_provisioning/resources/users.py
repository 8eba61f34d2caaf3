"""The User resource type: its JSON, its look-ups and its filters."""

import zlib
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from django.db.models import Exists, F, OuterRef, QuerySet, Value

from ..models import Membership, ProvisionedUser, UserEmail
from ..models.base import MAX_INDEXED_LENGTH
from ..models.schemas import user_schema
from ..models.user_queries import UserLookup
from ..models.user_rules import public_id, public_id_column, with_public_ids
from ..protocol.errors import InsufficientScope, NotFound, ScimError
from ..protocol.filters import Compare, Filter, pinned_paths
from ..protocol.operations import read_operations
from ..protocol.partial import readable_document
from ..protocol.patch import apply_patch
from ..protocol.people import email_of, without_domain
from ..protocol.projection import Projection
from ..protocol.schema import EXTERNAL_ID, ID, Attribute, Document, ResourceSchema
from ..protocol.standard import ENTERPRISE
from ..protocol.values import fold
from ..provisioning import users
from ..query import expressions, filter_targets
from ..query.filter_targets import FilterTarget
from ..query.paging import Outline
from ..query.search import Search
from .base import Context, Resource, url_part
from .leavers import UserRemovals
from .local_accounts import LocalAccounts

_TEXT = Attribute("text")
#: The attributes whose index is more selective than the index on the provider.
_INDEXED_PATHS = frozenset(
    {
        "username",
        "externalid",
        "emails",
        "emails.value",
        "employeenumber",
        f"{ENTERPRISE.lower()}:employeenumber",
    }
)


def id_target(context: Context, prefix: str = "") -> FilterTarget:
    """Return the SQL expressions by which filters and sorting read a user's SCIM `id`.

    If the provider uses externalIds as ids, that is the user's externalId, where they have one. A test for
    equality also accepts a former id. `prefix` is the ORM path to the user.
    """

    def current_id(value: str) -> str:
        return ProvisionedUser.objects.current_ids(context.provider, [value])[0]

    own, external = F(prefix + "scim_id"), F(prefix + "external_id")
    if not context.provider.uses_external_ids:
        return FilterTarget(ID, exact=own, exact_is_binary=True, nullable=False, prepare=current_id)
    test = "{0} = {2} OR ({0} IS NULL AND {1} = {2})"
    return FilterTarget(
        ID,
        exact=public_id_column(prefix, external_ids=True),
        prepare=current_id,
        equals=lambda value: expressions.Condition(test, external, own, Value(value)),
    )


class UserResource(UserRemovals):
    name = "User"
    endpoint = "Users"
    model = ProvisionedUser
    description = "A person, with an account on this site"
    batch_size = 50

    @property
    def schema(self) -> ResourceSchema:
        return user_schema()

    def queryset(self, context: Context) -> QuerySet[ProvisionedUser]:
        return ProvisionedUser.objects.visible_to(context.provider)

    def public_id(self, context: Context, row: ProvisionedUser) -> str:
        return public_id(row, external_ids=context.provider.uses_external_ids)

    def current_ids(self, context: Context, ids: Iterable[str]) -> list[str]:
        return ProvisionedUser.objects.current_ids(context.provider, ids)

    def with_ids(
        self, context: Context, ids: list[str], *, for_update: bool = False
    ) -> list[ProvisionedUser]:
        current = self.current_ids(context, ids)
        found = ProvisionedUser.objects.find(
            context.provider, UserLookup.PUBLIC_ID, current, for_update=for_update
        )
        former = set(ids) - set(current)
        for user in found:
            user.is_named_by_former_id = user.external_id in former
        return found

    def load(self, context: Context, pks: list[Any]) -> list[ProvisionedUser]:
        return ProvisionedUser.objects.for_reply(context.provider, pks)

    def find_by_unique_attribute(self, context: Context, term: Filter) -> list[ProvisionedUser] | None:
        if not isinstance(term, Compare) or term.op != "eq" or term.value is None:
            return None
        if term.path.lower() == "username":
            name = without_domain(term.value) if context.provider.config.strip_domain else term.value
            return ProvisionedUser.objects.find(context.provider, UserLookup.USER_NAME, [fold(name)])
        if term.path.lower() == "externalid":
            return ProvisionedUser.objects.find(context.provider, UserLookup.EXTERNAL_ID, [term.value])
        return None

    def queryset_for_filter(self, context: Context, term: Filter | None) -> QuerySet[ProvisionedUser]:
        is_indexed = not _INDEXED_PATHS.isdisjoint(pinned_paths(term))
        return ProvisionedUser.objects.visible_to(context.provider, avoid_index=is_indexed)

    def outline(self, context: Context) -> Outline:
        return Outline(
            lambda start, stop: ProvisionedUser.objects.pks_in_order(
                context.provider.pk, span=slice(start, stop)
            ),
            lambda pk: ProvisionedUser.objects.count_after(context.provider.pk, pk),
        )

    def get_leniently(self, context: Context, text: str) -> Any:
        """Return the user with this id, or else the only one with this userName or main email address.

        Raise NotFound if there is no such user.
        """
        try:
            return self.get(context, text)
        except NotFound:
            if "\0" in text:
                raise
            found = self.find_by_unique_attribute(context, Compare("userName", "eq", text))
            if not found:
                candidates = self.load(context, UserEmail.objects.owners(text))
                found = [user for user in candidates if fold(email_of(user.document)) == fold(text)]
            if len(found) != 1:
                raise
            return found[0]

    def sections(self, context: Context, search: Search) -> list[Resource]:
        if search.all_users and not context.provider.config.list_local_users:
            raise InsufficientScope(
                "This provider may not use allUsers. Ask the site's staff to turn on its list_local_users "
                "option."
            )
        return [self, LocalAccounts()] if search.all_users else [self]

    def represent(self, context: Context, rows: list[Any], projection: Projection) -> list[Document]:
        unread = Membership.objects.listed_groups([user.pk for user in rows if user.listed_groups is None])
        inherited = defaultdict(list)
        if context.provider.has_nesting:
            for row in sorted(
                Membership.objects.inherited([user.pk for user in rows]), key=lambda row: row.ancestor_id
            ):
                inherited[row.user_id].append(row)
        documents, base = [], context.resources["Group"].location(context, "")
        lists = map(self.schema.root.child, context.provider.config.show_empty)
        empty = [attribute.name for attribute in lists if attribute and attribute.multi]
        for user in rows:
            user_id, version = self.public_id(context, user), str(user.version)
            document = {"id": user_id, **user.document}
            direct = sorted(user.listed_groups or unread.get(user.pk, ()))
            groups = {group.scim_id: (group.display_name, "direct") for group in direct}
            for row in inherited[user.pk]:
                groups.setdefault(row.ancestor_scim_id, (row.ancestor_display_name, "indirect"))
            if groups:
                document["groups"] = [
                    {"value": group_id, "display": name, "$ref": base + url_part(group_id), "type": kind}
                    for group_id, (name, kind) in groups.items()
                ]
                # Joining a group does not rewrite the user's row, but it must change their ETag.
                listed = "".join(
                    group_id + name + kind.removeprefix("direct") for group_id, (name, kind) in groups.items()
                )
                version += f"-{zlib.crc32(listed.encode()):x}"
            document |= {name: [] for name in empty if name not in document}
            document["meta"] = self.meta(context, user, user_id, version)
            documents.append(document)
        return documents

    def create_batch(self, requests: list[tuple[Context, Document]]) -> list[tuple[Any, bool]]:
        prepared = (
            users.prepare_user(context.actor, context.provider, self.reader(context).resource(body))
            for context, body in requests
        )
        batch = [next(prepared)]
        with suppress(
            ScimError
        ):  # An invalid create ends this batch, and is refused as the next one's first.
            for new in prepared:
                batch.append(new)
        results = users.create_users(requests[0][0].provider, batch)
        for user, created in results:
            if created:
                user.listed_groups = []
        return results

    def replace(self, context: Context, row: ProvisionedUser, body: Document) -> None:
        users.replace_user(context.actor, row, self.reader(context).resource(body))

    def patch(self, context: Context, row: ProvisionedUser, body: Document) -> None:
        reader = self.reader(context)
        operations = read_operations(body, reader)
        document = apply_patch(row.document, operations, reader, own_id=self.public_id(context, row))
        users.update_user(context.actor, row, document)

    def delete(self, context: Context, row: ProvisionedUser) -> None:
        users.delete_user(context.actor, row)

    def omitted(self, row: ProvisionedUser) -> Document:
        return users.get_put_defaults(row)

    def deleted_with_id(self, context: Context, public_id: str) -> list[ProvisionedUser]:
        ids = self.current_ids(context, [public_id])
        named = with_public_ids(ids, external_ids=context.provider.uses_external_ids)
        users = ProvisionedUser.objects.of(context.provider, avoid_index=True)
        return list(users.filter(named, live=None, erased_at=None))

    def get_create_match_for_update(self, context: Context, body: Document) -> ProvisionedUser | None:
        return users.get_create_match_for_update(
            context.provider, readable_document(body, self.reader(context))
        )

    def label(self, row: ProvisionedUser) -> str:
        return row.display

    def label_target(self) -> FilterTarget:
        return filter_targets.column(_TEXT, "display")

    def filter_targets(self, context: Context) -> FilterTarget:
        rest = filter_targets.searchable(self.schema.root, F("search"))
        strip = without_domain if context.provider.config.strip_domain else None
        children = {
            "id": lambda: id_target(context),
            "externalId": lambda: FilterTarget(EXTERNAL_ID, exact=F("external_id"), exact_is_binary=True),
            "userName": lambda: FilterTarget(
                _TEXT, folded=F("name_key"), folded_is_binary=True, nullable=False, prepare=strip
            ),
            "emails": lambda: _emails_target(rest.child("emails")),
            # This filters on the column, which keeps the state even after a PATCH has removed the attribute.
            "active": lambda: filter_targets.column(Attribute("active", type="boolean"), "active"),
            "groups": lambda: _groups_target(context),
            ENTERPRISE: lambda: _enterprise_target(rest.child(ENTERPRISE)),
            "meta": lambda: self.meta_target(ProvisionedUser),
        }
        return filter_targets.parent(self.schema.root, children, rest)


def _enterprise_target(in_json: Any) -> FilterTarget:
    """Return the SQL expressions by which filters read a user's enterprise extension attributes.

    An `eq` on employeeNumber uses an indexed column. That column stores only the start of a long number, so
    the JSON value is compared too.
    """
    number = in_json.child("employeeNumber")

    def equals(text: str) -> expressions.Condition:
        parts = (
            F("employee_number"),
            Value(fold(text)[:MAX_INDEXED_LENGTH]),
            expressions.binary(number.folded),
            Value(fold(text)),
        )
        return expressions.Condition("{0} = {1} AND {2} = {3}", *parts)

    children = {"employeeNumber": lambda: replace(number, equals=equals)}
    return replace(in_json, child=filter_targets.parent(in_json.attribute, children, in_json).child)


def _emails_target(in_json: Any) -> FilterTarget:
    """Return the SQL expressions by which filters and sorting read a user's `emails`.

    Filters read the indexed `UserEmail` table. Sorting reads the JSON, in which the primary address is first.
    """
    children = {
        "value": lambda: FilterTarget(_TEXT, folded=F("value"), folded_is_binary=True),
        "type": lambda: FilterTarget(_TEXT, folded=F("type")),
        "display": lambda: FilterTarget(_TEXT, folded=F("display")),
        "primary": lambda: filter_targets.column(Attribute("primary", type="boolean"), "primary"),
    }
    entry = replace(filter_targets.parent(in_json.attribute, children), present=None)
    table = filter_targets.related(in_json.attribute, UserEmail.objects.all(), "user_id", "pk", lambda: entry)
    return replace(table, first=in_json.first)


def _groups_target(context: Context) -> FilterTarget:
    """Return the SQL expressions by which filters read a user's `groups`.

    They cover the groups that the user is in directly, and through nested groups.
    """
    attribute = Attribute("groups", type="complex")

    def among(rows: QuerySet[Any], prefix: str, kind: str) -> FilterTarget:
        children = {
            "value": lambda: FilterTarget(ID, exact=F(f"{prefix}scim_id"), exact_is_binary=True),
            "display": lambda: FilterTarget(_TEXT, folded=F(f"{prefix}name_key"), folded_is_binary=True),
            "type": lambda: filter_targets.constant(_TEXT, kind),
        }
        return filter_targets.related(
            attribute, rows, "user_id", "pk", lambda: filter_targets.parent(attribute, children)
        )

    direct = Membership.objects.in_live_groups()
    if not context.provider.has_nesting:
        return among(direct, "group__", "direct")
    also_direct = Exists(direct.filter(user=OuterRef("user"), group=OuterRef("ancestor_id")))
    indirect = Membership.objects.indirect().filter(~also_direct)
    return filter_targets.either(among(direct, "group__", "direct"), among(indirect, "ancestor_", "indirect"))
