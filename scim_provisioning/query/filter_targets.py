"""Describe where each SCIM attribute is stored: in a column, inside a JSON column, or in related rows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import F, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Cast

from ..models.base import KeyField
from ..protocol.schema import Attribute
from . import expressions as sql

Visit = Callable[["FilterTarget"], Any]


@dataclass
class FilterTarget:
    """The SQL expressions by which a filter or `sortBy` reads one SCIM attribute."""

    attribute: Attribute
    #: The expressions for the value as it was sent, and for its folded form. One of them is enough.
    exact: Any = None
    folded: Any = None
    #: Whether `exact` and `folded` are `KeyField` columns, which need no collation and so can use an index.
    exact_is_binary: bool = False
    folded_is_binary: bool = False
    nullable: bool = True
    #: Whether booleans and times are text here, as `protocol.searchable` writes them.
    in_json: bool = False
    #: A function that rewrites a client's value before it is tested for equality.
    prepare: Callable[[str], str] | None = None
    #: A test for equality that can use an index when a comparison of `exact` could not.
    equals: Callable[[Any], Any] | None = None
    child: Callable[[str], FilterTarget | None] = lambda name: None
    #: The child that a comparison with this attribute itself means.
    default_child: str = "value"
    present: Callable[[], Any] | None = None
    #: For values in other rows or in a list: functions that build the SQL for whether some value passes a
    #: test, and for the first value.
    some: Callable[[Visit], Any] | None = None
    first: Callable[[Visit], Any] | None = None


def parent(
    attribute: Attribute,
    children: Mapping[str, Callable[[], FilterTarget | None]],
    rest: FilterTarget | None = None,
) -> FilterTarget:
    """Describe how filters read a complex attribute, building each sub-attribute only when one is named.

    Return a `FilterTarget`. A name that is not in `children` is looked up in `rest`.
    """
    known = {name.lower(): build for name, build in children.items()}

    def child(name: str) -> FilterTarget | None:
        canonical = attribute.child(name) if attribute.children else None
        build = known.get((canonical.name if canonical else name).lower())
        return build() if build else rest.child(name) if rest else None

    return FilterTarget(attribute, child=child, present=sql.always)


def column(attribute: Attribute, name: str, field: Any = None) -> FilterTarget:
    """Return a `FilterTarget` by which filters and sorting read an attribute from the model's column `name`.

    Pass the column's `field`, so that a comparison with a `KeyField` or a number can use its index.
    """
    target = FilterTarget(attribute, exact=F(name), exact_is_binary=isinstance(field, KeyField))
    target.nullable = field is None or field.null or "__" in name
    if (
        attribute.type == "string"
        and field is not None
        and not isinstance(field, models.CharField | models.TextField)
    ):
        target.exact = Cast(name, models.TextField())
        target.equals = lambda text: _equals_typed_value(name, field, text)
    return target


def _equals_typed_value(name: str, field: Any, text: str) -> Any:
    """Return the condition that a non-text column equals the value written as `text`, using its index."""
    value = to_field_value_or_none(field, text)
    return (
        sql.never()
        if value is None
        else sql.Condition("{0} = {1}", F(name), Value(value, output_field=field))
    )


def to_field_value_or_none(field: Any, text: str) -> Any:
    """Convert `text` to a value of the field, such as a primary key. Return None if it is not one.

    Only a value's canonical spelling is accepted, and no integer that is too large for the database.
    """
    try:
        value = field.to_python(text)
    except ValidationError:
        return None
    return value if str(value) == text and not (isinstance(value, int) and abs(value) >= 2**63) else None


def constant(attribute: Attribute, value: Any) -> FilterTarget:
    """Return a `FilterTarget` for an attribute that has the same fixed value in every row."""
    return FilterTarget(attribute, exact=Value(value))


def searchable(attribute: Attribute, source: Any, key: str = "") -> FilterTarget:
    """Return a `FilterTarget` by which filters and sorting read an attribute at `key` in a JSON column.

    The column must hold a document as `protocol.searchable` flattens it.
    """
    if attribute.multi:
        single, inner = replace(attribute, multi=False), "" if attribute.type == "complex" else "value"
        return FilterTarget(
            attribute,
            some=lambda test: sql.json_any(source, key, test(searchable(single, sql.json_entry(), inner))),
            first=lambda value: value(searchable(single, sql.json_first(source, key), inner)),
        )

    def child(name: str) -> FilterTarget | None:
        found = attribute.child(name)
        if found is None or found.secret or (found.multi and isinstance(source, sql.Sql)):
            return None
        return searchable(found, source, f"{key}.{found.name}".lstrip(".").lower())

    if attribute.type == "complex":
        return FilterTarget(attribute, child=child)
    text = sql.json_text(source, key)
    if attribute.type in ("integer", "decimal"):
        return FilterTarget(attribute, exact=sql.number(text, whole=attribute.type == "integer"))
    exact = attribute.case_exact or attribute.type in ("boolean", "dateTime")
    folded = sql.json_text(source, key + "~") if exact else text
    return FilterTarget(attribute, exact=text if exact else None, folded=folded, in_json=True, child=child)


def raw_json(attribute: Attribute, source: Any, *keys: str) -> FilterTarget:
    """Return a `FilterTarget` by which filters read a free-form JSON column, or the value at `keys` in it.

    Its JSON keys match case-sensitively, and its values compare as text.
    """
    return FilterTarget(
        attribute,
        exact=sql.json_text(source, *keys) if keys else None,
        present=None if keys else lambda: sql.Condition("{0} IS NOT NULL", source),
        child=lambda name: raw_json(Attribute(name, type="any"), source, *keys, name),
    )


def related(
    attribute: Attribute, rows: QuerySet[Any], inner: str, outer: str, item: Callable[[], FilterTarget]
) -> FilterTarget:
    """Return a `FilterTarget` by which filters and sorting read an attribute's values from related rows.

    Those are the `rows` whose `inner` column equals this row's `outer`. `item` builds the target of one of
    them.
    """

    def first(value: Visit) -> Any:
        own = rows.filter(**{inner: OuterRef(outer)}).order_by("pk")
        return Subquery(own.annotate(scim_first=value(item())).values("scim_first")[:1])

    return FilterTarget(
        attribute, some=lambda test: sql.has_row(rows.filter(test(item())), inner, outer), first=first
    )


def either(*ways: FilterTarget) -> FilterTarget:
    """Combine several sets of related rows into one attribute, which a filter matches if any of them does.

    The arguments and the result are `FilterTarget`s. Sorting uses only the first.
    """
    return replace(ways[0], some=lambda test: sql.joined("or", [way.some(test) for way in ways if way.some]))


def by_default(target: FilterTarget, name: str) -> FilterTarget:
    """Return a copy of a `FilterTarget` in which a filter on the attribute tests its sub-attribute `name`."""
    return replace(target, default_child=name)
