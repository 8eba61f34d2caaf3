"""Declarations for attributes that point at other resources."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.core.exceptions import ImproperlyConfigured

from ..db.database import batches, database
from ..protocol.errors import InvalidValue, quoted
from ..protocol.filters import Compare, Logic
from ..protocol.schema import Attribute
from ..protocol.values import fold
from ..query import filter_targets
from ..query.compiler import follow_path
from ..query.filter_targets import FilterTarget
from .attributes import Binding
from .base import Context


class Reference(Binding):
    """An attribute that refers to resources of the type `to`, through a ForeignKey or ManyToManyField.

    It is shown as `{"value", "display", "$ref"}`. If `by` names an attribute of the referenced resource, that
    attribute's value is shown instead. A referenced row that the provider may not see is not shown, and the
    provider cannot name it in a request. Such a row stays in a many-to-many relation when the list is
    replaced.
    """

    def __init__(self, source: str | None = None, *, to: str, by: str | None = None, **options: Any) -> None:
        super().__init__(source, **options)
        self.to, self.by = to, by

    def describe(self) -> Attribute:
        field = self.field
        needed = not (field.blank or field.many_to_many or self.read_only)
        attribute = replace(
            super().describe(),
            multi=bool(field.many_to_many),
            required=needed if self.required is None else self.required,
        )
        if self.by:
            return attribute
        children = (
            Attribute("value", required=True, case_exact=True, description=f"The id of the {self.to}."),
            Attribute("display", mutability="readOnly"),
            Attribute("$ref", type="reference", case_exact=True, reference_types=(self.to,)),
        )
        return replace(attribute, type="complex", children=children)

    def validate(self, resources: Mapping[str, Any]) -> None:
        target, name = resources.get(self.to), f"{self.resource.name}.{self.name}"
        if target is None or target.model is not self.field.related_model:
            raise ImproperlyConfigured(
                f"{name} must point at the model of a resource type named {self.to!r}."
            )
        if self.by not in (None, "id", *getattr(target, "bindings", ())):
            raise ImproperlyConfigured(f"{name}: `by` must name an attribute of a ModelResource.")

    def _links(self) -> tuple[Any, str, str]:
        """Return the manager of the many-to-many `through` model, and the names of its two key columns.

        The first column points to the referring row, and the second to the referenced row.
        """
        field = self.field
        rows = field.remote_field.through._base_manager.using(database())
        return rows, field.m2m_field_name() + "_id", field.m2m_reverse_field_name() + "_id"

    def targets(self, context: Context, rows: list[Any]) -> list[list[Any]]:
        """Return each instance's related objects in this attribute's field that the provider may see."""
        target_pks = defaultdict(list)
        if self.field.many_to_many:
            links, own, other = self._links()
            chosen = links.filter(**{f"{own}__in": [row.pk for row in rows]}).order_by("pk")
            for row_pk, pk in chosen.values_list(own, other):
                target_pks[row_pk].append(pk)
        else:
            for row in rows:
                pk = getattr(self.storing_row(row), self.field.attname, None)
                target_pks[row.pk] = [] if pk is None else [pk]
        target, wanted = context.resources[self.to], {pk for each in target_pks.values() for pk in each}
        found = {row.pk: row for batch in batches(wanted) for row in target.load(context, batch)}
        return [[found[pk] for pk in target_pks[row.pk] if pk in found] for row in rows]

    def show(self, context: Context, targets: list[Any]) -> list[Any]:
        """Return the JSON value for each referenced row: a reference object, or its `by` attribute."""
        target: Any = context.resources[self.to]
        if self.by not in (None, "id"):
            return list(target.bindings[self.by].read(context, targets))
        ids = [target.public_id(context, row) for row in targets]
        if self.by:
            return [each if self.type == "integer" else str(each) for each in ids]
        return [
            {
                "value": each,
                "display": target.label(row),
                "$ref": target.location(context, each),
            }
            for each, row in zip(ids, targets, strict=True)
        ]

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        return read_referenced_values(
            self.targets(context, rows), lambda found: self.show(context, found), self.attribute.multi
        )

    def identifier_of(self, value: Any) -> str:
        """Return the text that identifies a reference's target, from a reference object or a bare value."""
        return str(value["value"] if isinstance(value, dict) else value)

    def resolve(self, context: Context, values: list[Any]) -> list[Any]:
        """Return the rows that a request's reference values name, by id or by the attribute `by`.

        Raise InvalidValue if a value matches no row that the provider may see, or more than one.
        """
        target, sent = context.resources[self.to], map(self.identifier_of, values)
        is_by_id = self.by in (None, "id")
        identifiers = list(dict.fromkeys(target.current_ids(context, sent) if is_by_id else sent))
        found: dict[str, Any] = {}
        for batch in batches(identifiers, 100):
            if is_by_id:
                rows = target.with_ids(context, batch)
                found |= {str(target.public_id(context, row)): row for row in rows}
                continue
            named = Logic("or", tuple(Compare(str(self.by), "eq", identifier) for identifier in batch))
            rows = list(target.queryset(context).filter(target.compiler(context).condition(named)))
            for row, identifier in zip(rows, self.show(context, rows), strict=True):
                if found.setdefault(self._comparable(target, identifier), row) is not row:
                    raise InvalidValue(
                        f"{self.name} refers to {quoted(identifier)}, but more than one {self.to} has that "
                        f"{self.by}. Give each a unique {self.by}."
                    )
        for identifier in identifiers:
            if self._comparable(target, identifier) not in found:
                raise InvalidValue(
                    f"{self.name} refers to the {self.to} {quoted(identifier)}, which does not exist. Create "
                    "it first, or correct the value."
                )
        return [found[self._comparable(target, identifier)] for identifier in identifiers]

    def _comparable(self, target: Any, identifier: Any) -> str:
        """Return a referenced row's id or name as text to compare, case-folded unless it is case-exact."""
        exact = self.by in (None, "id") or target.bindings[self.by].attribute.case_exact
        return str(identifier) if exact else fold(str(identifier))

    def write(self, context: Context, row: Any, value: Any) -> None:
        if not self.field.many_to_many:
            target = None if value is None else self.resolve(context, [value])[0]
            setattr(self.storing_row(row, create=True), self.field.name, target)

    def write_related(self, context: Context, row: Any, value: Any) -> None:
        if self.field.many_to_many:
            wanted, [present] = self.resolve(context, value or []), self.targets(context, [row])
            manager = getattr(row, self.field.name)
            manager.remove(*(set(present) - set(wanted)))
            manager.add(*wanted)

    def filter_target(self, context: Context) -> FilterTarget:
        target = context.resources[self.to]

        def item() -> FilterTarget:
            root = target.filter_targets(context)
            own = {"value": lambda: root.child("id"), "display": target.label_target}
            return (
                filter_targets.by_default(root, self.by)
                if self.by
                else filter_targets.parent(root.attribute, own, root)
            )

        if not self.field.many_to_many:
            return filter_targets.related(self.attribute, target.queryset(context), "pk", self.column, item)
        links, own_column, other = self._links()
        far = filter_targets.related(self.attribute, target.queryset(context), "pk", other, item)
        return filter_targets.related(self.attribute, links.all(), own_column, "pk", lambda: far)


class Through(Binding):
    """A read-only attribute that shows an attribute of a referenced resource, as in Through("owner.name").

    The referenced type must be a `ModelResource`.
    """

    def __init__(self, source: str, *, read_only: bool = True, **options: Any) -> None:
        super().__init__(source, read_only=read_only, **options)

    @property
    def reference(self) -> Any:
        return self.resource.bindings[self.path[0]]

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        target: Any = context.resources[self.reference.to]
        targets = self.reference.targets(context, rows)
        return read_referenced_values(
            targets, lambda found: target.read_attribute(context, self.path[1], found), self.multi
        )

    def filter_target(self, context: Context) -> FilterTarget:
        near, rest = self.reference.filter_target(context), self.path[1:]
        return FilterTarget(
            self.attribute,
            some=lambda test: follow_path(near, rest, test),
            first=lambda value: follow_path(near, rest, value, sorting=True),
        )


def read_referenced_values(targets: list[list[Any]], read: Any, multi: bool) -> list[Any]:
    """Return, for each row, the value that is read from the rows that it refers to.

    `targets` has one list of referenced rows for each row. `read` is called once, with all the distinct
    referenced rows, and returns their values. With `multi`, a row's result is a list of values, and otherwise
    the first value. A row that refers to nothing gets None.
    """
    distinct = list({row.pk: row for each in targets for row in each}.values())
    values = dict(zip((row.pk for row in distinct), read(distinct) if distinct else (), strict=True))
    lists = [[values[row.pk] for row in each] for each in targets]
    return [each or None if multi else next(iter(each), None) for each in lists]
