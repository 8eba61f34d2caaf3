"""Parse the parameters of a list or search request, whether they came in the URL or in the body."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..conf import get_settings
from ..protocol.errors import InvalidFilter, InvalidValue
from ..protocol.filters import Filter, Logic, parse_filter

#: A request's parameters: each lower-case name, with every value that was given for it.
Parameters = dict[str, list[Any]]
_MAX_INTEGER = 2**31 - 1
_MAX_FILTERS = 4


@dataclass
class Search:
    """The validated filter, sorting and paging parameters of a list or search request."""

    filter_text: str
    filter: Filter | None
    sort_by: str
    descending: bool
    start: int
    count: int
    #: The cursor that the client sent. None for paging by index, and empty for the first page by cursor.
    cursor: str | None
    all_users: bool

    @classmethod
    def read(cls, parameters: Parameters) -> "Search":
        """Build a `Search` from a request's parameters. Raise a SCIM error if one of them is invalid."""
        settings = get_settings()
        texts = [_require_text("filter", value) for value in parameters.get("filter", ())]
        if len(texts) > _MAX_FILTERS:
            raise InvalidFilter(f"Send at most {_MAX_FILTERS} filter parameters. Join the rest with 'and'.")
        if sum(map(len, texts)) > settings.max_filter_length:
            raise InvalidFilter(f"The filter is longer than {settings.name('max_filter_length')}.")
        terms = tuple(parse_filter(text, settings) for text in texts if text.strip())
        order = _read_text(parameters, "sortOrder").lower() or "ascending"
        if order not in ("ascending", "descending", "asc", "desc"):
            raise InvalidValue("sortOrder must be ascending or descending.")
        cursor = _read_text(parameters, "cursor") if "cursor" in parameters else None
        start = max(1, _read_integer(parameters, "startIndex", 1))
        if cursor is not None and start > 1:
            raise InvalidValue("Send either cursor or startIndex, not both.")
        sort_by = _read_text(parameters, "sortBy")
        if (
            not re.fullmatch(r"[\w$:./-]{0,300}", sort_by, re.ASCII)
            or sort_by.count(".") > settings.max_filter_depth
        ):
            raise InvalidValue("sortBy must name one attribute, such as name.familyName.")
        everyone = [*parameters.get("allusers", ()), *parameters.get("alldocuwareusers", ())]
        return cls(
            filter_text="\n".join(texts) if terms else "",
            filter=Logic("and", terms) if len(terms) > 1 else next(iter(terms), None),
            sort_by=sort_by,
            descending=bool(sort_by) and order.startswith("desc"),
            start=start,
            count=min(
                max(0, _read_integer(parameters, "count", settings.default_page_size)), settings.max_page_size
            ),
            cursor=cursor,
            all_users=any(str(value).lower() == "true" for value in everyone),
        )


def names(parameters: Parameters, name: str) -> list[str]:
    """Return the attribute names in the parameter `attributes` or `excludedAttributes`.

    They may be given as lists, as comma-separated text, or both.
    """
    values: Iterable[Any] = parameters.get(name.lower(), ())
    texts = [
        _require_text(name, item)
        for value in values
        for item in (value if isinstance(value, list) else [value])
    ]
    return [part.strip() for text in texts for part in text.split(",") if part.strip()]


def _require_text(name: str, value: Any) -> str:
    """Return a parameter's value if it is a string, or else raise a SCIM error that names the parameter."""
    if not isinstance(value, str):
        raise (InvalidFilter if name == "filter" else InvalidValue)(f"{name} must be text.")
    return value


def _read_text(parameters: Parameters, name: str) -> str:
    """Return the last value given for a text parameter, stripped, or an empty string if there is none."""
    return _require_text(name, parameters.get(name.lower(), [""])[-1]).strip()


def _read_integer(parameters: Parameters, name: str, default: int) -> int:
    """Return the last value given for an integer parameter, capped at 2**31 - 1, or else `default`."""
    text = str(parameters.get(name.lower(), [""])[-1]).strip()
    match = re.fullmatch(r"([+-]?)0*([0-9]+)(?:\.0)?", text)
    if text and not match:
        raise InvalidValue(f"{name} must be a whole number.")
    return min(int(match[1] + match[2][:11]), _MAX_INTEGER) if match else default
