"""Read a request's body and query string, within this app's limits rather than Django's."""

from mmap import mmap
from typing import Any
from urllib.parse import parse_qsl

from django.core.handlers.wsgi import WSGIRequest
from django.http import HttpRequest, QueryDict, UnreadablePostError
from rest_framework.parsers import BaseParser

from ..conf import get_settings
from ..protocol.body import parse_body
from ..protocol.errors import InvalidSyntax, InvalidValue, ScimError, TooLarge, quoted
from ..protocol.schema import Document
from ..query.search import Parameters

_PIECE = 2**16


class EmptyDataParser(BaseParser):
    """A parser that leaves DRF's `request.data` empty, to keep request bodies out of error reports.

    Sentry attaches `request.data` to a report, or the raw body if there is no such attribute.
    """

    media_type = "*/*"

    def parse(self, stream: object, media_type: object = None, parser_context: object = None) -> QueryDict:
        return QueryDict()


def read_bytes(request: HttpRequest, limit: str) -> memoryview:
    """Return the request's raw body, or raise `TooLarge` if it exceeds the setting that `limit` names."""
    settings = get_settings()
    most, declared = getattr(settings, limit), str(request.META.get("CONTENT_LENGTH") or "")
    stream: Any = request
    if isinstance(request, WSGIRequest) and not declared and request.META.get("wsgi.input_terminated"):
        stream = request.META["wsgi.input"]  # A chunked body, which Django would read as empty.
    size = int(declared[:20]) if declared.isascii() and declared.isdigit() else None
    try:
        raw = b"" if (size or 0) > most else getattr(request, "_body", None) or _read(stream, size, most)
    except (UnreadablePostError, OSError):
        raise InvalidSyntax("The request body was incomplete. Send the request again.") from None
    if max(size or 0, len(raw)) > most:
        raise TooLarge(f"The body has more bytes than {settings.name(limit)}. Send it in parts.")
    return memoryview(raw)


def _read(stream: Any, size: int | None, most: int) -> Any:
    """Read and return a stream's bytes, stopping at its end or at one byte more than `most`."""
    if size is not None and size <= _PIECE:
        return stream.read(most + 1)
    # Mapped memory goes back to the system after decoding, whereas the allocator would keep a large string's.
    pages = mmap(-1, size or most + 1)
    while piece := stream.read(min(_PIECE, len(pages) - pages.tell())):
        pages.write(piece)
    return memoryview(pages)[: pages.tell()]


def read_body(request: HttpRequest, limit: str) -> Document:
    """Return the request's body parsed as JSON. `limit` names the setting that limits its size."""
    charset = (request.content_params or {}).get("charset")
    try:
        return parse_body(read_bytes(request, limit), charset, get_settings())
    except InvalidSyntax:
        # Scripts often label JSON wrongly, so the label matters only once the body has failed to parse.
        if request.content_type and "json" not in request.content_type and "form" not in request.content_type:
            detail = f"The body's Content-Type is {quoted(request.content_type)}. Send application/scim+json."
            raise ScimError(detail, status=415) from None
        raise


def read_query(request: HttpRequest) -> Parameters:
    """Return the query string's parameters by lower-case name, decoded as UTF-8.

    `request.GET` is not used, since Django would decode the query in the body's charset.
    """
    text = request.META.get("QUERY_STRING", "")
    parameters: Parameters = {}
    try:
        if not text.isascii() and isinstance(request, WSGIRequest):
            text = text.encode("latin-1").decode()
        for name, value in parse_qsl(text, keep_blank_values=True, errors="strict", max_num_fields=100):
            parameters.setdefault(name.lower(), []).append(value)
    except ValueError:
        raise InvalidValue(
            "The query string must be percent-encoded UTF-8, with at most 100 parameters."
        ) from None
    return parameters
