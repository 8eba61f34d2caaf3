"""The base class and helpers for the IAM dialect's resources."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote_plus

from django.db import models

from ....errors import Conflict, InvalidValue
from ....models.base import aware
from ....protocol.body import lower_keys
from ....protocol.projection import Projection
from ....protocol.schema import Document
from ....query.compiler import Compiler
from ....resources import Context, ModelResource
from ....resources.attributes import Binding
from ..models.base import Audited
from .bindings import HashedSecret, HostReference


def urns(*names: str) -> list[str]:
    """Return the IAM dialect's full schema URN for each short name, such as "api.User"."""
    return [f"urn:soffid:com.soffid.iam.{name}" for name in names]


class IamResource(ModelResource):
    """A `ModelResource` with the IAM dialect's conventions.

    Ids are integers, text is case-exact, and times have no zone. Responses include empty lists and
    `meta.links`.
    """

    scope = "directory"
    id_type = "integer"
    case_exact = True
    ignore_read_only = True
    #: The ends of the schema's URN and of its aliases.
    schemas: tuple[str, ...]
    #: Templates for `meta.links`, filled from the resource's attributes.
    links: Mapping[str, str] = {}

    #: Two attributes that show the same state. A PATCH of one must not be overruled by the other's old value.
    paired_attributes: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        if "schemas" in vars(cls):
            cls.name = cls.endpoint = cls.__name__
            cls.urn, *cls.urn_aliases = urns(*cls.schemas)

    def format_time(self, moment: datetime) -> str:
        return aware(moment).astimezone(UTC).isoformat(" ", "seconds")[:-6]

    def represent(self, context: Context, rows: list[Any], projection: Projection) -> list[Document]:
        documents = super().represent(context, rows, projection)
        for row, document in zip(rows, documents, strict=True):
            for name, binding in self.bindings.items():
                if name not in document and (blank := _empty_value(binding, row)) is not None:
                    document[name] = blank
            if self.links:
                links = {name: context.base_url + _link(each, document) for name, each in self.links.items()}
                document["meta"]["links"] = links
        return documents

    def compiler(self, context: Context) -> Compiler:
        servers = [
            name.lower() for name, binding in self.bindings.items() if isinstance(binding, HostReference)
        ]
        return replace(super().compiler(context), placeholders=dict.fromkeys(servers, HostReference.NONE))

    def read_body(self, context: Context, body: Document, before: Document | None) -> Document:
        named = [attribute for name in body if (attribute := self.schema.root.child(name))]
        if all(attribute.mutability == "readOnly" for attribute in named):
            raise InvalidValue(f"The body sets no attribute of {self.name}. See /Schemas/{self.urn}.")
        return super().read_body(context, body, before)

    def replace(self, context: Context, row: Any, body: Document) -> None:
        if str(lower_keys(body).get("id") or row.pk) != str(row.pk):
            raise InvalidValue("id differs from the id in the URL. Make them equal, or leave it out.")
        super().replace(context, row, body)

    def patched(self, document: Document, named: set[str]) -> None:
        """Drop the old value of an attribute from a patched document, if the PATCH set only its counterpart.

        The two `paired_attributes` show the same state, such as `status` and `disabled`, so the old value of
        one would overrule the new value of the other.
        """
        for name in set(self.paired_attributes) - named if named & set(self.paired_attributes) else ():
            document.pop(name, None)

    def set_attribute(self, context: Context, row: Any, name: str, value: Any) -> None:
        """Set a SCIM attribute on a row to a value that the server has worked out, without saving the row."""
        self.bindings[name].write(
            context, row, self.format_time(value) if isinstance(value, datetime) else value
        )

    def set_authors(self, context: Context, row: Audited) -> None:
        """Record the provider as the row's last editor, and as its creator if it has none."""
        row.modified_by = context.provider.slug
        row.created_by = row.created_by or row.modified_by

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        self.set_authors(context, row)
        super().save(context, row, document, before)

    def remove(self, context: Context, row: Any) -> None:
        refuse_if_referenced(row)
        super().remove(context, row)


def _empty_value(binding: Binding, row: Audited) -> object:
    """Return what a response shows for an attribute that has no value, or None to omit the attribute."""
    if isinstance(binding, HostReference):
        return HostReference.NONE
    if isinstance(binding, HashedSecret):
        return [] if binding.multi and not binding.is_set(row) else None
    if binding.hidden or binding.attribute.secret:
        return None
    if binding.attribute.multi:
        return []
    return {} if binding.name in ("attributes", "variables") else None


def _link(template: str, document: Document) -> str:
    """Return a relative URL for `meta.links`, by filling a template with the resource's attributes."""
    path, _, query = template.partition("?filter=")
    values = {key: str(value).replace("\\", "\\\\").replace("'", "\\'") for key, value in document.items()}
    return path.format(**values) + (
        "?filter=" + quote_plus(query.format(**values), safe="'") if query else ""
    )


def refuse_if_referenced(row: Any) -> None:
    """Raise Conflict if a row that is about to be deleted is still in use by another IAM record.

    Only editable nullable foreign keys are checked, which the deletion would otherwise silently clear.
    """
    for relation in row._meta.get_fields(include_hidden=True):
        source = relation.related_model
        if relation.one_to_many and issubclass(source, Audited) and relation.on_delete is models.SET_NULL:
            naming = source.objects.filter(source.BLOCKS_DELETION, **{relation.field.name: row})
            if relation.field.editable and naming.exists():
                kind = str(source._meta.verbose_name).removesuffix(" details")
                raise Conflict(
                    f"The resource is still in use by another record ({kind}). Change or delete that "
                    "record first."
                )


def refuse_cycle(row: Any, parent: Any, parent_of: Any, attribute: str) -> None:
    """Raise InvalidValue if giving the row this parent would make the row its own ancestor."""
    seen = {row.pk}
    while parent is not None:
        if parent.pk in seen:
            raise InvalidValue(
                f"{attribute} would make the resource its own ancestor. Choose another parent."
            )
        seen.add(parent.pk)
        parent = parent_of(parent)


def changed(name: str, document: Document, before: Document | None) -> bool:
    """Return whether an attribute's value in `document` differs from its value in `before`."""
    return document.get(name) != (before or {}).get(name)
