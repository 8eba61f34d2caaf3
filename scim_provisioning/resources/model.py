"""Expose a Django model as a resource type, from a declaration of its attributes."""

import hashlib
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import orjson
from django.core.exceptions import ImproperlyConfigured
from django.db import transaction
from django.db.models import Model, Q, QuerySet

from ..db.database import database
from ..models import Directory, Event, IdentityProvider
from ..models.base import now
from ..protocol.body import lower_keys
from ..protocol.errors import InvalidValue
from ..protocol.operations import read_operations
from ..protocol.patch import apply_patch
from ..protocol.projection import Projection
from ..protocol.schema import ID, META, Document, ResourceSchema, Schema
from ..protocol.validation import check_document, without_secrets
from ..provisioning import custom_rows
from ..provisioning.events import record
from ..provisioning.validation import check_size
from ..query import filter_targets
from ..query.filter_targets import FilterTarget
from .attributes import Binding
from .base import OPERATIONS, Context, Resource


class ModelResource(Resource):
    """The base class for serving a Django model as a SCIM resource type.

    Subclass this, and name the subclass in the RESOURCES setting. See docs/custom-resources.md.
    """

    model: type[Model]
    #: The URN of the type's schema.
    urn: str
    urn_aliases: Sequence[str] = ()
    #: The ForeignKey to `Directory` or `IdentityProvider` that limits every query. It is set on create.
    scope: str
    attributes: Mapping[str, Binding]
    id_field = "pk"
    id_type = "string"
    #: Whether `eq` and sorting respect letter case, for attributes that do not set `case_exact`.
    case_exact = False
    #: Whether a PATCH of a read-only attribute is ignored rather than refused.
    ignore_read_only = False

    @cached_property
    def bindings(self) -> dict[str, Binding]:
        """Return copies of the declared attributes, by name, each attached to this resource type."""
        bindings = {name: copy(binding) for name, binding in self.attributes.items()}
        for name, binding in bindings.items():
            binding.resource, binding.name = self, name
        return bindings

    @cached_property
    def schema(self) -> ResourceSchema:
        attributes = tuple(binding.attribute for binding in self.bindings.values() if not binding.hidden)
        # externalId is common to all types, so no schema lists it (RFC 7643 §3.1).
        common = tuple(each for each in attributes if each.name == "externalId")
        own = tuple(each for each in attributes if each not in common)
        core = Schema(self.urn, self.name, own, self.description, tuple(self.urn_aliases))
        return ResourceSchema(core, common=(replace(ID, type=self.id_type), META, *common))

    @cached_property
    def companions(self) -> list[str]:
        """Return the names of the reverse one-to-one relations whose rows store some of the attributes."""
        related = {r.name for r in self.model._meta.related_objects if r.one_to_one}
        return sorted({b.path[0] for b in self.bindings.values() if len(b.path) > 1} & related)

    def owner(self, context: Context) -> dict[str, Any]:
        """Return the `filter()` keywords that limit rows to the requesting provider, or to its directory."""
        by_directory = self.model._meta.get_field(self.scope).related_model is Directory
        return {self.scope + "_id": context.provider.directory_id if by_directory else context.provider.pk}

    def validate(self, resources: Mapping[str, Resource]) -> None:
        """Raise ImproperlyConfigured if the type's scope, operations or attributes are wrongly declared.

        `resources` are all the resource types that are served with this one.
        """
        if type(self).queryset is ModelResource.queryset:
            field = self.model._meta.get_field(self.scope) if hasattr(self, "scope") else None
            if field is None or field.related_model not in (Directory, IdentityProvider):
                raise ImproperlyConfigured(
                    f"{self.name}.scope must name a ForeignKey to Directory or IdentityProvider."
                )
        if unknown := set(self.operations) - set(OPERATIONS):
            raise ImproperlyConfigured(f"{self.name} lists unknown operations: {', '.join(sorted(unknown))}.")
        for attribute in self.schema.core.attributes:
            self.bindings[attribute.name].validate(resources)

    def queryset(self, context: Context) -> QuerySet[Any]:
        return self.model._default_manager.using(database()).filter(**self.owner(context))

    def new(self, context: Context) -> Any:
        """Return a new, unsaved row for a POST, belonging to the requesting provider or its directory."""
        return self.model(**self.owner(context))

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        """Override this to change or refuse a document before it is stored. `before` is None on a create."""

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        """Validate and save the row, whose fields have already been set from the document."""
        custom_rows.save_record(row, self.companions)

    def saved(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        """Override this to do further work after the row has been saved, in the same transaction."""

    def remove(self, context: Context, row: Any) -> None:
        """Delete the row, or raise `Conflict` if other rows protect it from deletion."""
        custom_rows.delete_record(row)

    def take_row_lock(self, context: Context, row: Any) -> None:
        """Take a row lock on the row until the end of the transaction."""
        list(
            self.model._base_manager.using(database()).select_for_update().filter(pk=row.pk).values_list("pk")
        )

    def log(
        self, context: Context, action: str, row: Any, before: Document | None, after: Document | None
    ) -> None:
        """Record a change to the row in the activity log, with its SCIM documents from before and after."""
        record(context.actor, action, context.provider, self.event_type, row, before=before, after=after)

    @property
    def _id_field(self) -> Any:
        return self.model._meta.pk if self.id_field == "pk" else self.model._meta.get_field(self.id_field)

    def public_id(self, context: Context, row: Any) -> Any:
        value = getattr(row, self.id_field)
        return value if self.id_type == "integer" else str(value)

    def _with_companions(self, context: Context) -> QuerySet[Any]:
        rows = self.queryset(context)
        return rows.select_related(*self.companions) if self.companions else rows

    def load(self, context: Context, pks: list[Any]) -> list[Any]:
        return list(self._with_companions(context).filter(pk__in=pks))

    def has_ids(self, ids: list[str]) -> Q:
        """Return a condition that matches the rows with these SCIM ids, ignoring ids of the wrong form."""
        values = [
            value
            for text in ids
            if (value := filter_targets.to_field_value_or_none(self._id_field, text)) is not None
        ]
        return Q(**{f"{self.id_field}__in": values})

    def with_ids(self, context: Context, ids: list[str], *, for_update: bool = False) -> list[Any]:
        rows = self._with_companions(context).filter(self.has_ids(ids))
        for row in rows.all() if for_update else ():
            self.take_row_lock(context, row)
        return list(rows)

    def read_attribute(self, context: Context, name: str, rows: list[Any]) -> list[Any]:
        """Return the value of one attribute, which may be `id`, for each of the rows."""
        if name == "id":
            return [self.public_id(context, row) for row in rows]
        return self.bindings[name].read(context, rows)

    def documents(self, context: Context, rows: list[Any]) -> list[Document]:
        """Return each row's attributes as a dictionary, leaving out empty, hidden and secret ones."""
        shown = [name for name, b in self.bindings.items() if not (b.hidden or b.attribute.secret)]
        columns = {name: self.bindings[name].read(context, rows) for name in shown} if rows else {}
        return [
            {name: values[i] for name, values in columns.items() if values[i] not in (None, [], {})}
            for i in range(len(rows))
        ]

    def represent(self, context: Context, rows: list[Any], projection: Projection) -> list[Document]:
        replies = []
        for row, document in zip(rows, self.documents(context, rows), strict=True):
            public_id = self.public_id(context, row)
            # The base URL is left out of the hash, so that the version is the same on every mount.
            content = orjson.dumps(document, option=orjson.OPT_SORT_KEYS).replace(
                context.base_url.encode(), b""
            )
            version = hashlib.sha256(content + str(getattr(row, "modified_at", "")).encode()).hexdigest()[:16]
            aliases = {a: value for name, value in document.items() for a in self.bindings[name].aliases}
            meta = self.meta(context, row, public_id, version)
            replies.append({"id": public_id, **document, **aliases, "meta": meta})
        return replies

    def filter_targets(self, context: Context) -> FilterTarget:
        children: dict[str, Any] = {
            name: partial(binding.filter_target, context)
            for name, binding in self.bindings.items()
            if not binding.attribute.secret
        }
        children["id"] = lambda: filter_targets.column(
            replace(ID, type=self.id_type), self._id_field.attname, self._id_field
        )
        children["meta"] = lambda: self.meta_target(self.model)
        return filter_targets.parent(self.schema.root, children)

    def read_body(self, context: Context, body: Document, before: Document | None) -> Document:
        """Parse a POST's or PUT's body into a SCIM document.

        Raise InvalidValue if the body gives different values to an attribute and to one of its aliases.
        """
        sent = lower_keys(body)
        for name, binding in self.bindings.items():
            values = [
                sent[each.lower()] for each in (name, *binding.aliases) if sent.get(each.lower()) is not None
            ]
            if binding.attribute.mutability != "readOnly" and len(set(map(str, values))) > 1:
                raise InvalidValue(
                    f"{name} and {', '.join(binding.aliases)} are names for the same attribute. Send only "
                    "one, or give them the same value."
                )
        return self.reader(context).resource(body)

    def create(self, context: Context, body: Document) -> tuple[Any, bool]:
        row = self.new(context)
        self.store(context, row, self.read_body(context, body, None), None)
        return row, True

    def replace(self, context: Context, row: Any, body: Document) -> None:
        [before] = self.documents(context, [row])
        self.store(context, row, self.read_body(context, body, before), before)

    def patch(self, context: Context, row: Any, body: Document) -> None:
        reader, [before] = self.reader(context), self.documents(context, [row])
        operations, own_id = read_operations(body, reader), self.public_id(context, row)
        document = apply_patch(
            before, operations, reader, own_id=own_id, ignore_read_only=self.ignore_read_only
        )
        self.patched(document, {operation.chain[0].name for operation in operations})
        self.store(context, row, document, before)

    def patched(self, document: Document, named: set[str]) -> None:
        """Override this to adjust a document, in place, after a PATCH is applied and before it is stored.

        `named` has the names of the top-level attributes that the PATCH's operations target.
        """

    def delete(self, context: Context, row: Any) -> None:
        [before], deleted = self.documents(context, [row]), copy(row)
        self.remove(context, row)
        self.log(context, Event.Action.DELETE, deleted, before, None)

    def store(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        """Validate a document, save the attributes that differ from `before` to the row, and log the change.

        If the stored data ends up the same, the write is rolled back and no event is recorded.
        """
        writable = {name: b for name, b in self.bindings.items() if b.attribute.mutability != "readOnly"}
        for name, binding in writable.items():
            if document.get(name) is None and binding.immutable and before and name in before:
                document[name] = before[name]
            if document.get(name) is None and binding.default is not None:
                document[name] = binding.default(document) if callable(binding.default) else binding.default
        self.clean(context, document, before)
        changed = {name: b for name, b in writable.items() if document.get(name) != (before or {}).get(name)}
        if before is not None and not changed:
            return
        self._validate_document(document, before, changed)
        old_columns = custom_rows.copy_column_values(row, self.companions)
        with transaction.atomic(using=database()):
            for name, binding in changed.items():
                binding.write(context, row, document.get(name))
            if hasattr(row, "modified_at"):
                row.modified_at = now()
            self.save(context, row, document, before)
            for name, binding in changed.items():
                binding.write_related(context, row, document.get(name))
            self.saved(context, row, document, before)
            [after] = self.documents(context, [row])
            same = before is not None and self._writable_part(before) == self._writable_part(after)
            if not same or custom_rows.copy_column_values(row, self.companions) != old_columns:
                action = Event.Action.CREATE if before is None else Event.Action.UPDATE
                self.log(context, action, row, before, after)
                return
            transaction.set_rollback(True, using=database())
        row.refresh_from_db()

    def _writable_part(self, document: Document) -> Document:
        """Return the document without its read-only attributes."""
        return {k: v for k, v in document.items() if self.bindings[k].attribute.mutability != "readOnly"}

    def _validate_document(
        self, document: Document, before: Document | None, changed: Mapping[str, Binding]
    ) -> None:
        """Raise a ScimError if a document is not valid for this resource type.

        It is not if it lacks a required value, changes an immutable one, exceeds the size limit, or changes
        an attribute to a value outside its choices.
        """
        secrets = {
            name: True for name, b in self.bindings.items() if b.attribute.secret and name not in document
        }
        # A secret cannot be read back, so one that is omitted from a change counts as still there.
        stand_ins = secrets if before is not None else {}
        check_document(self.schema.root, document | stand_ins, before and before | stand_ins)
        check_size(without_secrets(self.schema.root, document))
        for name, binding in changed.items():
            choices, value = binding.attribute.canonical_values, document.get(name)
            values = value if isinstance(value, list) else [] if value is None else [value]
            if choices and any(each not in choices for each in values):
                raise InvalidValue(f"{name} must be one of: {', '.join(choices)}.")
