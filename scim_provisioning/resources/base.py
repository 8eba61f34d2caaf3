"""The base class of resource types, and the request data that the API passes to them."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from django.db.models import F, Model, QuerySet, Value
from django.db.models.fields.json import HasKey

from ..conf import get_settings
from ..models import IdentityProvider
from ..models.base import aware
from ..protocol.errors import NotFound, quoted
from ..protocol.filters import Filter
from ..protocol.projection import Projection
from ..protocol.schema import META, Attribute, Document, ResourceSchema, Schema
from ..protocol.validation import Reader
from ..protocol.values import fold, format_time
from ..provisioning.actor import Actor
from ..provisioning.removals import Refusal
from ..query import expressions, filter_targets
from ..query.compiler import Compiler
from ..query.filter_targets import FilterTarget, Visit
from ..query.paging import Outline

if TYPE_CHECKING:
    from ..query.search import Search

_PLAIN = re.compile(r"[A-Za-z0-9-]*")
OPERATIONS = ("list", "get", "create", "put", "patch", "delete")


@dataclass
class Context:
    """The context of an API request: its provider, actor, base URL and available resource types."""

    provider: IdentityProvider
    actor: Actor
    #: The absolute URL of the mount in use, ending in a slash.
    base_url: str
    resources: Mapping[str, Resource]
    remote_address: str = ""


@dataclass
class Write:
    """One request to change a resource: a POST, PUT, PATCH or DELETE, sent alone or within a Bulk request."""

    method: str
    public_id: str
    body: Document
    if_match: str | None = None
    if_none_match: str | None = None


def action(method: str, *, writes: bool = True) -> Callable[[Any], Any]:
    """Return a decorator that exposes a method of a resource type as an extra endpoint for one resource.

    The endpoint is `<endpoint>/<id>/<the method's name in camelCase>`, and accepts the HTTP verb `method`.
    The decorated method takes `(context, row, body)`, and returns the reply as a dictionary.
    """

    def mark(function: Any) -> Any:
        function.scim_action = (method, writes)
        return function

    return mark


def url_part(text: object) -> str:
    """Return a value percent-encoded for use as one segment of a URL's path."""
    text = str(text)
    return text if _PLAIN.fullmatch(text) else quote(text, safe="@:")


class Resource(ABC):
    """The base class of SCIM resource types, which defines how rows are found, shown and changed."""

    name: str
    endpoint: str
    description = ""
    operations: Collection[str] = OPERATIONS
    #: Further names and endpoints under which the resource type is served.
    name_aliases: Sequence[str] = ()
    endpoint_aliases: Sequence[str] = ()
    #: Whether a body may be as large as MAX_BODY_BYTES, rather than MAX_RESOURCE_BYTES.
    large_bodies = False
    #: The most creates of a Bulk request that `create_batch` gets at once.
    batch_size = 1

    @property
    @abstractmethod
    def schema(self) -> ResourceSchema: ...

    @abstractmethod
    def queryset(self, context: Context) -> QuerySet[Any]:
        """Return the queryset of this resource type's rows that the requesting provider may see.

        Every filter, and every reference from another resource, is limited to these rows.
        """

    @abstractmethod
    def filter_targets(self, context: Context) -> FilterTarget:
        """Return a tree that maps each SCIM attribute to the SQL expressions for filtering and sorting."""

    @abstractmethod
    def represent(self, context: Context, rows: list[Any], projection: Projection) -> list[Document]:
        """Return the SCIM document of each row. Attributes that `projection` excludes may be left out."""

    def current_ids(self, context: Context, ids: Iterable[str]) -> list[str]:
        """Return these ids in order, with any that a resource had earlier replaced by its current one."""
        return list(ids)

    def with_ids(self, context: Context, ids: list[str], *, for_update: bool = False) -> list[Any]:
        """Return the provider's rows that have these SCIM ids. With `for_update`, take row locks on them."""
        return []

    def create(self, context: Context, body: Document) -> tuple[Any, bool]:
        """Create a resource from a POST's body, and return `(row, created)`.

        `created` is false if the POST matched an existing row, which is returned instead.
        """
        raise NotImplementedError

    def create_batch(self, requests: list[tuple[Context, Document]]) -> list[tuple[Any, bool]]:
        """Carry out one or more of these POSTs together, starting with the first, to save queries.

        Return `(row, created)` for each one that was carried out, in order. By default only the first is, and
        the rest are left for a later call.
        """
        return [self.create(*requests[0])]

    def replace(self, context: Context, row: Any, body: Document) -> None:
        raise NotImplementedError

    def patch(self, context: Context, row: Any, body: Document) -> None:
        raise NotImplementedError

    def delete(self, context: Context, row: Any) -> None:
        raise NotImplementedError

    def on_write_accepted(self, context: Context, row: Any, write: Write) -> None:
        """Do any follow-up work after a write to the row has succeeded, even if it changed nothing.

        This is not called for a DELETE, or for a POST that created a row.
        """
        return None

    def on_write_refused(self, context: Context, row: Any, write: Write, refusal: Refusal) -> None:
        """Handle a refused write that asked to take access away, so that its request is not lost.

        The default does nothing. A subclass puts the user on hold, so they cannot log in, or stores the
        removal for staff to review. The row may be a deleted one, from `deleted_with_id`.
        """
        return None

    def on_unknown_id_refused(self, context: Context, write: Write) -> None:
        """Handle a write, refused for any reason, whose id matches no row, not even a deleted one.

        The default does nothing. A subclass can record that the write asked to take access away.
        """
        return None

    def deleted_with_id(self, context: Context, public_id: str) -> Sequence[Model]:
        """Return the provider's deleted rows that had this id and could still be restored."""
        return []

    def get_create_match_for_update(self, context: Context, body: Document) -> Any | None:
        """Return the existing row that a refused POST would have updated as a duplicate, or None.

        Take a row lock on it. The body may be invalid, so only its valid attributes are used.
        """
        return None

    def public_id(self, context: Context, row: Any) -> Any:
        """Return the row's `id` as the provider sees it."""
        return row.scim_id

    def label(self, row: Any) -> str:
        """Return the text that a reference to the row shows as its `display`."""
        return str(row)

    def label_target(self) -> FilterTarget | None:
        """Return the SQL expressions for filtering by the `display` name of a reference to this type.

        Return None if that name cannot be filtered.
        """
        return None

    @property
    def event_type(self) -> str:
        """Return the name under which the activity log records this resource type."""
        return self.name

    def get(self, context: Context, public_id: str, *, for_update: bool = False) -> Any:
        """Return the row with this id, under a row lock if `for_update` is set, or raise NotFound."""
        for row in (
            self.with_ids(context, [public_id], for_update=for_update) if "\0" not in public_id else ()
        ):
            return row
        raise NotFound(f"There is no {self.name} with the id {quoted(public_id)}. It may have been deleted.")

    def get_leniently(self, context: Context, text: str) -> Any:
        """Return the row that a GET's URL names by its id, or raise `NotFound`.

        A subclass may also accept other identifiers, such as a userName.
        """
        return self.get(context, text)

    def load(self, context: Context, pks: list[Any]) -> list[Any]:
        """Return the provider's rows with these primary keys, ready to be shown in a reply."""
        return list(self.queryset(context).filter(pk__in=pks))

    def find_by_unique_attribute(self, context: Context, term: Filter) -> list[Any] | None:
        """Return the rows that match an equality filter on a unique attribute, by a direct look-up.

        Return None for any other filter, which is then compiled as usual.
        """
        return None

    def queryset_for_filter(self, context: Context, term: Filter | None) -> QuerySet[Any]:
        """Return the same rows as `queryset`, in the form that the database runs best with this filter."""
        return self.queryset(context)

    def outline(self, context: Context) -> Outline | None:
        """Return prepared queries for paging through an unfiltered, unsorted list, or None to use the ORM."""
        return None

    def sections(self, context: Context, search: Search) -> list[Resource]:
        """Return the resource types to query, in order, for a list request to this type's endpoint.

        The default is this type alone. A subclass can add another source of rows to the list.
        """
        return [self]

    def list_projection(self, context: Context, attributes: list[str], excluded: list[str]) -> Projection:
        """Return the `Projection` that selects which attributes each resource shows in a list response."""
        return Projection(self.schema, attributes, excluded)

    def returns_body_after_patch(self, context: Context) -> bool:
        """Return whether the reply to a PATCH contains the resource, rather than being an empty 204."""
        return True

    def compiler(self, context: Context) -> Compiler:
        """Return a compiler that turns this resource type's SCIM filters into database conditions."""
        root = self.filter_targets(context)
        whole = filter_targets.parent(root.attribute, {"schemas": self._schemas_target}, root)
        return Compiler(whole, self.schema.split)

    def _schemas_target(self) -> FilterTarget:
        """Return the SQL expressions by which a filter reads a resource's `schemas` attribute.

        Its values are the URNs of the core schema, and of each extension that the resource's document has.
        """
        attribute = Attribute("schemas")
        core = filter_targets.constant(attribute, self.schema.core.id)

        def among(schema: Schema, test: Visit) -> expressions.Condition:
            urns = (schema.id, *schema.aliases)
            return expressions.joined(
                "or", [test(FilterTarget(attribute, folded=Value(fold(urn)))) for urn in urns]
            )

        def some(test: Visit) -> expressions.Condition:
            extensions = self.schema.extensions if hasattr(getattr(self, "model", None), "document") else ()
            contained = ([HasKey(F("document"), each.id), among(each, test)] for each in extensions)
            return expressions.joined(
                "or",
                [among(self.schema.core, test), *(expressions.joined("and", each) for each in contained)],
            )

        return FilterTarget(attribute, some=some, first=lambda value: value(core))

    def reader(self, context: Context) -> Reader:
        """Return a `Reader` that parses request bodies by this type's schema and the provider's options."""
        return Reader(
            self.schema, get_settings(), context.actor.ignored, context.provider.config.skip_unknown_paths
        )

    def location(self, context: Context, public_id: Any) -> str:
        return f"{context.base_url}{self.endpoint}/{url_part(public_id)}"

    def version(self, context: Context, row: Any) -> str:
        """Return the row's `meta.version`, which is also its ETag."""
        [document] = self.represent(context, [row], Projection(self.schema, ["meta"]))
        return str(document["meta"]["version"])

    def format_time(self, moment: datetime) -> str:
        return format_time(aware(moment))

    def meta(self, context: Context, row: Any, public_id: Any, version: str) -> Document:
        """Return the `meta` attribute of a row's document."""
        meta = {"resourceType": self.name}
        if created := getattr(row, "created_at", None):
            meta["created"] = self.format_time(created)
        if modified := getattr(row, "modified_at", None):
            meta["lastModified"] = self.format_time(modified)
        return {**meta, "location": self.location(context, public_id), "version": f'W/"{version}"'}

    def meta_target(self, model: type[Model]) -> FilterTarget:
        """Return the SQL expressions by which filters and sorting read a resource's `meta` attribute.

        They cover `resourceType`, and `created` and `lastModified` if the model has those timestamps.
        """
        names = {field.name for field in model._meta.concrete_fields}
        time = Attribute("time", type="dateTime")
        children = {
            "resourceType": lambda: filter_targets.constant(
                Attribute("resourceType", case_exact=True), self.name
            ),
            "created": lambda: filter_targets.column(time, "created_at") if "created_at" in names else None,
            "lastModified": lambda: (
                filter_targets.column(time, "modified_at") if "modified_at" in names else None
            ),
        }
        return filter_targets.parent(META, children)

    @cached_property
    def actions(self) -> dict[str, Any]:
        """Return the methods that are decorated with `action`, by their camelCase names in URLs."""
        names = [name for name in dir(type(self)) if hasattr(getattr(type(self), name), "scim_action")]
        return {name[0] + name.title().replace("_", "")[1:]: getattr(self, name) for name in names}
