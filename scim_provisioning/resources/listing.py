"""Answer list and search requests, for one resource type or for several."""

from ..protocol.schema import Document
from ..query import paging
from ..query.compiler import refuse_unknown
from ..query.filterset import ResourceFilterSet
from ..query.search import Parameters, Search, names
from .base import Context, Resource

LIST_RESPONSE = "urn:ietf:params:scim:api:messages:2.0:ListResponse"


def list_response(documents: list[Document], total: int | None, **paging_details: object) -> Document:
    totals = {} if total is None else {"totalResults": total}
    return {
        "schemas": [LIST_RESPONSE],
        **totals,
        **paging_details,
        "itemsPerPage": len(documents),
        "Resources": documents,
    }


def run_search(context: Context, resources: list[Resource], parameters: Parameters) -> Document:
    """Return the ListResponse for a search of these resource types: filtered, sorted and paged."""
    search = Search.read(parameters)
    kinds = [kind for resource in resources for kind in resource.sections(context, search)]
    selection = names(parameters, "attributes"), names(parameters, "excludedAttributes")

    def show(kind: Resource, rows: list[object]) -> list[Document]:
        if not rows:
            return []
        projection = kind.list_projection(context, *selection)
        return [projection.apply(document) for document in kind.represent(context, rows, projection)]

    if len(kinds) == 1 and search.filter and not search.sort_by and search.cursor is None:
        rows = kinds[0].find_by_unique_attribute(context, search.filter)
        if rows is not None:
            documents = show(kinds[0], rows[search.start - 1 :][: search.count])
            return list_response(documents, len(rows), startIndex=search.start)

    page = _page(context, kinds, search)
    details = {"startIndex": search.start if search.cursor is None else None, "nextCursor": page.next_cursor}
    shown: dict[tuple[int, object], Document] = {}
    for index, kind in enumerate(kinds):
        pks = [position.pk for position in page.positions if position.section == index]
        loaded = kind.load(context, pks) if pks else []
        shown.update(zip(((index, row.pk) for row in loaded), show(kind, loaded), strict=True))
    documents = [shown[p.section, p.pk] for p in page.positions if (p.section, p.pk) in shown]
    return list_response(documents, page.total, **{k: v for k, v in details.items() if v})


def _page(context: Context, kinds: list[Resource], search: Search) -> paging.Page:
    """Return the requested page of a search, found by cursor or by `startIndex`.

    The page identifies its rows by resource type and primary key, and does not load them.
    """
    if search.cursor is not None:
        owner = f"{context.provider.pk} {[kind.name for kind in kinds]}"
        return paging.by_cursor(_sections(context, kinds, search), search, owner)
    if (
        len(kinds) == 1
        and not search.filter
        and not search.sort_by
        and (outline := kinds[0].outline(context))
    ):
        return paging.by_outline(outline, search)
    return paging.by_index(_sections(context, kinds, search), search)


def _sections(context: Context, kinds: list[Resource], search: Search) -> list[paging.Section]:
    """Return a filtered and sorted queryset for each resource type in a search, wrapped for paging.

    Raise a ScimError if the filter or `sortBy` names an attribute that none of the types has.
    """
    if search.filter is None and not search.sort_by:
        return [paging.Section(kind.queryset(context)) for kind in kinds]
    filtersets = [
        ResourceFilterSet(search, kind.queryset_for_filter(context, search.filter), kind.compiler(context))
        for kind in kinds
    ]
    sections = [filterset.section() for filterset in filtersets]
    # An attribute that only some of the types have is simply absent from the others (RFC 7644 §3.4.2.1).
    refuse_unknown(set.intersection(*(each.compiler.unknown for each in filtersets)), search.sort_by)
    return sections
