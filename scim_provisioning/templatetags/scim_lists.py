"""Template filters that return the parts of an admin list page as data.

The admin's own tags would render those parts with the theme's templates.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from django import template
from django.contrib.admin.templatetags.admin_list import result_headers, results
from django.contrib.admin.views.main import PAGE_VAR, ChangeList

from ..admin.filters import ByName

register = template.Library()
register.filter("column_headers", result_headers)
register.filter("table_rows", results)


class FilterMenu(NamedTuple):
    """One filter of a list page, shown as a drop-down menu."""

    title: str
    choices: Sequence[Mapping[str, object]]
    #: The label of the selected choice. It is empty for the first choice, which filters nothing.
    chosen: str
    #: The query parameter and text of the menu's search box, if there are too many choices to list.
    search_parameter: str = ""
    term: str = ""


@register.filter
def filter_menus(changelist: ChangeList) -> list[FilterMenu]:
    """Return the title, choices and selection of each filter of an admin list, for drop-down menus."""
    menus = []
    for spec in changelist.filter_specs:
        choices = list(spec.choices(changelist))
        chosen = next((str(choice["display"]) for choice in choices[1:] if choice["selected"]), "")
        search = (
            (spec.search_parameter, spec.term)
            if isinstance(spec, ByName) and spec.is_searchable
            else ("", "")
        )
        menus.append(FilterMenu(str(spec.title), choices, chosen or search[1], *search))
    return menus


@register.filter
def page_links(changelist: ChangeList) -> list[tuple[int | str, str]]:
    """Return each page number of a list with its URL. The current page and the ellipses have no URL."""
    current, paginator = changelist.page_num, changelist.paginator
    return [
        (page, "" if page in (current, paginator.ELLIPSIS) else changelist.get_query_string({PAGE_VAR: page}))
        for page in paginator.get_elided_page_range(min(max(current, 1), paginator.num_pages))
    ]
