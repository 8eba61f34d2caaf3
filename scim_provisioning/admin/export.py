"""Export a list, with its search and filters, as CSV."""

import csv
import io
from collections.abc import AsyncIterator, Iterator
from datetime import datetime
from typing import Any

from asgiref.sync import sync_to_async
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import BadRequest, PermissionDenied
from django.core.handlers.asgi import ASGIRequest
from django.http import HttpRequest, StreamingHttpResponse
from django.urls import URLPattern

from ..db.database import BATCH
from ..models.base import aware
from .base import ReadOnlyAdmin

#: The characters that start a formula, and their full-width forms, which some spreadsheets also accept.
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def cell(value: Any) -> str:
    """Return a value as the text of a CSV cell.

    Text that starts like a formula gets a leading apostrophe, so that a spreadsheet does not run it.
    """
    text = aware(value).isoformat() if isinstance(value, datetime) else "" if value is None else str(value)
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")) else text


class ExportAdmin(ReadOnlyAdmin):
    """A read-only admin whose list can be downloaded as CSV."""

    #: Each CSV heading, with the field lookup that fills its column.
    export_columns: dict[str, str] = {}

    def get_urls(self) -> list[URLPattern]:
        return [self.route("export/", self.export_view, "export"), *super().get_urls()]

    def export_view(self, request: HttpRequest) -> StreamingHttpResponse:
        """Stream the rows that match the list's current search and filters as a CSV file."""
        if not self.has_view_permission(request):
            raise PermissionDenied
        try:
            chunks = self._chunks(self.get_changelist_instance(request).get_queryset(request))
        except IncorrectLookupParameters:
            raise BadRequest from None
        return StreamingHttpResponse(
            _iterate_async(chunks) if isinstance(request, ASGIRequest) else chunks,
            content_type="text/csv; charset=utf-8",
            headers={"Content-Disposition": f'attachment; filename="{self.opts.model_name}s.csv"'},
        )

    def _chunks(self, rows: Any) -> Iterator[str]:
        """Yield the CSV file in pieces: the headings, then one batch of rows at a time."""
        yield "\ufeff" + _as_csv([list(self.export_columns)])  # Excel needs the mark to read UTF-8.
        rows, last = rows.order_by("pk").values_list("pk", *self.export_columns.values()), 0
        while batch := list(rows.filter(pk__gt=last)[:BATCH]):
            yield _as_csv([row[1:] for row in batch])
            last = batch[-1][0]


def _as_csv(rows: list[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(map(cell, row) for row in rows)
    return text.getvalue()


async def _iterate_async(chunks: Iterator[str]) -> AsyncIterator[str]:
    """Yield a synchronous iterator's chunks asynchronously, reading each in a thread.

    Under ASGI, Django would read a synchronous iterator to its end before sending anything.
    """
    while chunk := await sync_to_async(lambda: next(chunks, ""))():
        yield chunk
