"""Page through one or several kinds of row, by index (RFC 7644 §3.4.2.4) or by cursor (RFC 9865).

The order is the sort value, then the section, then the primary key. Rows without a value come last, and
descending order is the exact reverse.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from django.core import signing
from django.db.models import F, Q, QuerySet, Value

from ..conf import get_settings
from ..protocol.errors import InvalidCursor
from .expressions import Condition
from .search import Search


class Position(NamedTuple):
    """What determines a row's order in search results: its sort value, its queryset's index and its pk."""

    value: Any
    section: int
    pk: Any


@dataclass
class Section:
    """One of the querysets that make up a search's results, such as the matching users.

    If `sorted`, its rows are annotated with `scim_sort`, the value to sort by.
    """

    rows: QuerySet[Any]
    sorted: bool = False
    nullable: bool = False

    def positions(
        self, index: int, descending: bool, start: int, stop: int, after: Q | None = None
    ) -> list[Position]:
        """Sort a search's queryset, and return the sort value and primary key of rows `start` to `stop`.

        Each is a `Position`, which also has `index`, this queryset's index among those searched. With
        `after`, only rows that meet that condition count.
        """
        rows, order = self.rows if after is None else self.rows.filter(after), "-pk" if descending else "pk"
        if not self.sorted:
            return [
                Position(None, index, pk)
                for pk in rows.order_by(order).values_list("pk", flat=True)[start:stop]
            ]
        nulls = self.nullable or None
        first = F("scim_sort").desc(nulls_first=nulls) if descending else F("scim_sort").asc(nulls_last=nulls)
        found = rows.order_by(first, order).values_list("scim_sort", "pk")[start:stop]
        return [
            Position(value.decode() if isinstance(value, bytes) else value, index, pk) for value, pk in found
        ]

    def after(self, index: int, descending: bool, last: Position) -> Q:
        """Return the condition for this queryset's rows that sort after the previous page's `last` row."""
        nothing, everything = Q(pk__in=[]), ~Q(pk__in=[])
        ties = Q(pk__lt=last.pk) if descending else Q(pk__gt=last.pk)
        if index != last.section:
            ties = everything if (index > last.section) != descending else nothing
        null = Q(scim_sort__isnull=True) if self.nullable else nothing if self.sorted else everything
        if last.value is None:
            return (null & ties) | (~null if descending else nothing)
        tail = nothing if descending else null
        if not self.sorted:
            return tail
        symbol, value = "<" if descending else ">", Value(last.value)
        reached = Q(Condition(f"({{0}}) {symbol}= {{1}}", F("scim_sort"), value))
        return (reached & (Q(Condition(f"({{0}}) {symbol} {{1}}", F("scim_sort"), value)) | ties)) | tail


@dataclass
class Outline:
    """The prepared queries that page through all rows of one kind, unfiltered and in primary key order.

    They are the fast path for a provider that imports every user.
    """

    pks: Callable[[int, int], list[Any]]
    count_after: Callable[[int], int]


@dataclass
class Page:
    """One page of search results: each row's primary key and sort value, any total, and any next cursor."""

    positions: list[Position]
    total: int | None
    next_cursor: str | None = None


def by_index(sections: list[Section], search: Search) -> Page:
    """Return the page that the search's `startIndex` and `count` select, with the total number of results."""
    start = search.start - 1
    stop = start + search.count
    if len(sections) == 1:
        positions = sections[0].positions(0, search.descending, start, stop)
    else:
        found = [p for i, each in enumerate(sections) for p in each.positions(i, search.descending, 0, stop)]
        positions = _merge_sections(found, search)[start:stop]
    if len(positions) < search.count and (positions or not start):
        return Page(positions, start + len(positions))
    return Page(positions, sum(section.rows.count() for section in sections))


def by_outline(outline: Outline, search: Search) -> Page:
    """Return a page of an unfiltered, unsorted list by `startIndex` and `count`, using prepared queries."""
    start = search.start - 1
    pks = outline.pks(start, start + search.count) if search.count else []
    # The rows up to the page's end have just been stepped over, so only the rest are counted.
    total = start + len(pks) + outline.count_after(pks[-1]) if pks else outline.count_after(0)
    return Page([Position(None, 0, pk) for pk in pks], total)


def by_cursor(sections: list[Section], search: Search, owner: str) -> Page:
    """Return the page that follows the search's cursor, with a signed cursor for the next page if any.

    `owner` is a string that names the provider and the endpoint. A cursor is valid only for the same
    provider, endpoint and query.
    """
    if not search.count:
        return by_index(sections, search)
    salt = f"scim_provisioning.cursor {owner} {search.sort_by} {search.descending} {search.filter}"
    signer = signing.Signer(salt=f"{salt} {search.all_users}", sep="~")
    last, total = (
        _read_cursor(signer, search.cursor) if search.cursor else (None, _count_up_to_page_size(sections))
    )
    found = []
    for index, section in enumerate(sections):
        after = section.after(index, search.descending, last) if last else None
        found += section.positions(index, search.descending, 0, search.count + 1, after)
    found = _merge_sections(found, search) if len(sections) > 1 else found
    page = Page(found[: search.count], total)
    if len(found) > search.count:
        value, section_index, pk = page.positions[-1]
        kind = next((name for name, kind in _TYPES.items() if isinstance(value, kind)), "")
        pk = pk if isinstance(pk, int) else str(pk)
        page.next_cursor = signer.sign_object([kind, str(value) if kind else value, section_index, pk, total])
    return page


_TYPES: dict[str, Any] = {"time": datetime, "date": date, "decimal": Decimal}


def _read_cursor(signer: signing.Signer, cursor: str) -> tuple[Position, int | None]:
    """Decode a paging cursor, and return the `Position` of the previous page's last row, and the total.

    Raise InvalidCursor if its signature does not match this query.
    """
    try:
        kind, value, section, pk, total = signer.unsign_object(cursor)
    except signing.BadSignature:
        raise InvalidCursor(
            "cursor is not a nextCursor of this query. Repeat the same filter and sorting, "
            "or start again with an empty cursor."
        ) from None
    if kind:
        value = getattr(_TYPES[kind], "fromisoformat", Decimal)(value)
    return Position(value, section, pk), total


def _count_up_to_page_size(sections: list[Section]) -> int | None:
    """Return the total number of results, or None if it is more than the maximum page size.

    The count stops there, so that no page costs more in a large directory.
    """
    most = get_settings().max_page_size
    total = sum(section.rows.order_by().values("pk")[: most + 1].count() for section in sections)
    return total if total <= most else None


def _merge_sections(positions: list[Position], search: Search) -> list[Position]:
    """Merge the rows that a search found in several querysets into one list, in the search's sort order.

    Each queryset's rows are already in order, which the stable sort keeps among equal values.
    """

    def order(position: Position) -> tuple[Any, ...]:
        value = position.value
        return (value is None, type(value).__name__, 0 if value is None else value, position.section)

    return sorted(positions, key=order, reverse=search.descending)
