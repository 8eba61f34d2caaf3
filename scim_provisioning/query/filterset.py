"""Filter and sort the rows of one resource type, which are already limited to the provider's scope."""

from typing import Any

from django.db.models import QuerySet
from django_filters import CharFilter, FilterSet

from .compiler import Compiler
from .paging import Section
from .search import Search


class ResourceFilterSet(FilterSet):
    """A filter set that applies a search's `filter` and `sortBy` to the queryset of one resource type."""

    filter = CharFilter(method="narrow")
    sortBy = CharFilter(method="sort")

    def __init__(self, search: Search, queryset: QuerySet[Any], compiler: Compiler) -> None:
        super().__init__({"filter": search.filter_text, "sortBy": search.sort_by}, queryset)
        self.search, self.compiler = search, compiler
        self.sorted = self.nullable = False

    def narrow(self, queryset: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        """Return the queryset narrowed by the search's SCIM filter."""
        # `search.filter` is `value`, parsed once for all the resource types that are searched.
        assert self.search.filter is not None
        return queryset.filter(self.compiler.condition(self.search.filter))

    def sort(self, queryset: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        """Return the queryset annotated with `scim_sort`, the value to sort by. Paging does the ordering."""
        sort_key = self.compiler.sort_key(value)
        if sort_key is None:
            return queryset
        self.sorted, self.nullable = True, sort_key.nullable
        return queryset.annotate(scim_sort=sort_key.expression)

    def section(self) -> Section:
        """Return the filtered queryset as a `Section` for paging, with whether it has a value to sort by."""
        return Section(self.qs, self.sorted, self.nullable)
