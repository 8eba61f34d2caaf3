"""Declarations that bind one attribute of a `ModelResource` to its model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

from django.contrib.auth.hashers import check_password, make_password
from django.core.exceptions import ImproperlyConfigured, ObjectDoesNotExist, ValidationError
from django.db import models
from django.db.models import F

from ..db.database import database
from ..models.base import storable_time
from ..protocol.errors import InvalidValue
from ..protocol.schema import Attribute
from ..protocol.searchable import searchable
from ..protocol.values import parse_time
from ..query import filter_targets
from ..query.filter_targets import FilterTarget
from .base import Context

if TYPE_CHECKING:
    from .model import ModelResource


class Binding:
    """The base class of declarations, such as `Field`, that map a SCIM attribute to a model's data.

    `source` names a field of the model, and defaults to the attribute's name. It may go through one reverse
    one-to-one relation, as in "profile.phone", whose row is then created when needed. `default` applies when
    a value is omitted; a callable is given the document. `hidden` keeps the attribute out of the schema and
    replies, but filters and references can still use it.
    """

    resource: ModelResource
    name: str

    def __init__(
        self,
        source: str | None = None,
        *,
        type: str | None = None,
        multi: bool = False,
        required: bool | None = None,
        read_only: bool = False,
        immutable: bool = False,
        default: Any = None,
        choices: Sequence[str] = (),
        aliases: Sequence[str] = (),
        case_exact: bool | None = None,
        children: Sequence[Attribute] = (),
        hidden: bool = False,
        description: str = "",
    ) -> None:
        self.source, self.type, self.multi, self.required = source, type, multi, required
        self.read_only, self.immutable, self.default = read_only or hidden, immutable, default
        self.choices, self.aliases, self.case_exact = tuple(choices), tuple(aliases), case_exact
        self.children, self.hidden, self.description = tuple(children), hidden, description

    def describe(self) -> Attribute:
        """Return the attribute's definition for the resource type's schema."""
        return Attribute(
            self.name,
            type=self.type or "string",
            multi=self.multi,
            required=bool(self.required),
            case_exact=self.resource.case_exact if self.case_exact is None else self.case_exact,
            loose_parts=self.resource.case_exact and self.case_exact is None,
            mutability="readOnly" if self.read_only else "immutable" if self.immutable else "readWrite",
            description=self.description,
            canonical_values=self.choices,
            children=self.children,
            aliases=self.aliases,
        )

    @cached_property
    def attribute(self) -> Attribute:
        return self.describe()

    def validate(self, resources: Mapping[str, Any]) -> None:
        """Raise ImproperlyConfigured if the declaration is inconsistent with the other resource types."""

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        """Return the attribute's value in each row, in a constant number of queries."""
        return [None] * len(rows)

    def write(self, context: Context, row: Any, value: Any) -> None:
        """Set the attribute's new value on the row, before the row is saved."""

    def write_related(self, context: Context, row: Any, value: Any) -> None:
        """Store the attribute's new value after the row is saved, if that needs the row's primary key."""

    def filter_target(self, context: Context) -> FilterTarget | None:
        """Return the SQL expressions by which filters and sorting read the attribute, or else None."""
        return None

    @cached_property
    def path(self) -> list[str]:
        return (self.source or self.name).split(".")

    @cached_property
    def field(self) -> Any:
        """Return the model field that `source` names, following any relation in it."""
        model: Any = self.resource.model
        for name in self.path[:-1]:
            model = model._meta.get_field(name).related_model
        return model._meta.get_field(self.path[-1])

    @property
    def column(self) -> str:
        """Return the ORM lookup path from the resource's model to the attribute's column."""
        return "__".join([*self.path[:-1], getattr(self.field, "attname", self.field.name)])

    def storing_row(self, row: Any, *, create: bool = False) -> Any:
        """Return the model instance that has the attribute's field: the row, or its one-to-one related row.

        If the related row is missing, return None, or with `create` attach and return an unsaved one.
        """
        if len(self.path) == 1:
            return row
        try:
            return getattr(row, self.path[0])
        except ObjectDoesNotExist:
            if create:
                setattr(row, self.path[0], self.field.model())
            return getattr(row, self.path[0]) if create else None

    def to_json(self, value: Any) -> Any:
        """Convert a model field's value to the form that it has in a SCIM document."""
        if isinstance(value, datetime):
            return self.resource.format_time(value)
        if isinstance(value, Decimal):
            return float(value)
        if value is not None and self.attribute.type == "string" and not self.attribute.multi:
            return value.isoformat() if isinstance(value, date) else str(value)
        return value


_TYPES: tuple[tuple[Any, str], ...] = (
    (models.BooleanField, "boolean"),
    (models.IntegerField, "integer"),
    (models.FloatField | models.DecimalField, "decimal"),
    (models.DateTimeField, "dateTime"),
    (models.JSONField, "complex"),
)


class Field(Binding):
    """An attribute that is stored in a model field.

    Its type, choices, validators, default and whether it is required come from that field.
    """

    def describe(self) -> Attribute:
        field, attribute = self.field, super().describe()
        if field.is_relation:
            raise ImproperlyConfigured(f"{self.resource.name}.{self.name} is a relation. Use Reference.")
        needed = not (field.blank or field.has_default() or self.default is not None or self.read_only)
        return replace(
            attribute,
            type=self.type or next((name for kind, name in _TYPES if isinstance(field, kind)), "string"),
            required=needed and field.editable if self.required is None else self.required,
            mutability=attribute.mutability if field.editable else "readOnly",
            canonical_values=self.choices
            or tuple(key for key, _ in field.flatchoices if isinstance(key, str)),
            description=self.description or str(field.help_text),
        )

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        values = [getattr(self.storing_row(row), self.field.attname, None) for row in rows]
        return [None if value == "" else self.to_json(value) for value in values]

    def write(self, context: Context, row: Any, value: Any) -> None:
        field = self.field
        if value is None:
            value = None if field.null and not field.has_default() else field.get_default()
        else:
            if self.attribute.type == "dateTime":
                value = storable_time(parse_time(value))
            try:
                value = field.to_python(str(value) if isinstance(field, models.DecimalField) else value)
                field.run_validators(value)
            except ValidationError as error:
                raise InvalidValue(f"{self.name} is not valid: {' '.join(error.messages)}") from None
        setattr(self.storing_row(row, create=True), field.attname, value)

    def filter_target(self, context: Context) -> FilterTarget:
        if isinstance(self.field, models.JSONField):
            return filter_targets.raw_json(self.attribute, F(self.column))
        return filter_targets.column(self.attribute, self.column, self.field)


class Stored(Binding):
    """A SCIM attribute that is stored in a model's JSON field `document`, and so needs no column.

    The model must subclass `DocumentModel`. If the JSON is on a related model instead, `on` names the reverse
    one-to-one relation that leads to it.
    """

    def __init__(self, type: str = "string", *, on: str = "", **options: Any) -> None:
        super().__init__(f"{on}.document".lstrip("."), type=type, **options)

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        values = [getattr(self.storing_row(row), "document", {}).get(self.name) for row in rows]
        if self.type == "dateTime":
            return [value and self.resource.format_time(parse_time(value)) for value in values]
        return [self.default if value is None and not callable(self.default) else value for value in values]

    def write(self, context: Context, row: Any, value: Any) -> None:
        storing_row, prefix = self.storing_row(row, create=True), self.name.lower()
        own = {} if value is None else {self.name: value}
        flat = searchable(Attribute("", type="complex", children=(self.attribute,)), own)
        storing_row.document = {
            name: each for name, each in storing_row.document.items() if name != self.name
        } | own
        storing_row.search = {
            k: each for k, each in storing_row.search.items() if k.split(".")[0].rstrip("~") != prefix
        } | flat

    def filter_target(self, context: Context) -> FilterTarget:
        return filter_targets.searchable(
            self.attribute, F("__".join([*self.path[:-1], "search"])), self.name.lower()
        )


class Computed(Binding):
    """A read-only attribute whose value comes from `function(row)` or from an ORM `expression`.

    Only an attribute with an expression can be filtered and sorted.
    """

    def __init__(
        self, function: Callable[[Any], Any] | None = None, *, expression: Any = None, **options: Any
    ):
        super().__init__(read_only=True, **options)
        self.function, self.expression = function, expression

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        if self.function is not None:
            return [self.to_json(self.function(row)) for row in rows]
        found = self.resource.model._base_manager.using(database()).filter(pk__in=[row.pk for row in rows])
        values = dict(found.values_list("pk", self.expression))
        return [self.to_json(values.get(row.pk)) for row in rows]

    def filter_target(self, context: Context) -> FilterTarget | None:
        return None if self.expression is None else FilterTarget(self.attribute, exact=self.expression)


class Secret(Binding):
    """A write-only attribute that is stored with Django's password hasher. A PUT that omits it keeps it."""

    def describe(self) -> Attribute:
        return replace(super().describe(), mutability="writeOnly", returned="never", case_exact=True)

    def write(self, context: Context, row: Any, value: Any) -> None:
        storing_row = self.storing_row(row, create=True)
        setattr(storing_row, self.field.attname, rehashed(getattr(storing_row, self.field.attname), value))


def rehashed(stored: str | None, secret: str) -> str:
    """Return a password hash of the secret, reusing the stored hash if the secret is unchanged.

    A repeated request therefore changes nothing.
    """
    return stored if stored and check_password(secret, stored) else make_password(secret)
