"""Build the API's HTTP responses.

A reply that lists many members is streamed from a temporary file, to limit the memory that it uses.
"""

from collections.abc import AsyncIterator, Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import orjson
from django.core.handlers.asgi import ASGIRequest
from django.http import HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from rest_framework.negotiation import BaseContentNegotiation
from rest_framework.parsers import BaseParser
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request

from ..conf import get_settings
from ..protocol.errors import ScimError
from ..protocol.projection import Batches

SCIM_JSON = "application/scim+json"
_IN_MEMORY = 4 * 2**20


class ScimRenderer(BaseRenderer):
    media_type = SCIM_JSON
    charset = None

    def render(self, data: Any, accepted_media_type: Any = None, renderer_context: Any = None) -> bytes:
        return orjson.dumps(data, option=orjson.OPT_PASSTHROUGH_DATACLASS)


class Negotiation(BaseContentNegotiation):
    """Content negotiation that always chooses JSON, whatever the client accepts.

    The media type is SCIM's, unless the client accepts only plain JSON.
    """

    def select_parser(self, request: Request, parsers: Iterable[BaseParser]) -> BaseParser:
        return next(iter(parsers))

    def select_renderer(self, request: Any, renderers: Any, format_suffix: Any = None) -> tuple[Any, str]:
        return renderers[0], media_type(request._request)


def media_type(request: HttpRequest) -> str:
    """Return application/scim+json, or application/json if the client accepts only that."""
    accept = request.META.get("HTTP_ACCEPT", "").lower()
    plain = "application/json" in accept and SCIM_JSON not in accept and "/*" not in accept
    return "application/json" if plain else SCIM_JSON


def reply(request: HttpRequest, document: Any, status: int = 200, **headers: str) -> HttpResponseBase:
    """Return an uncacheable JSON response for a document, streaming it if it contains `Batches`.

    A document of None gives an empty body. Underscores in the names of `headers` become hyphens.
    """
    options: dict[str, Any] = {"status": status, "content_type": media_type(request)}
    # Shared caches, Django's own among them, must not hand one provider's reply to another.
    options["headers"] = {"Cache-Control": "no-store", **{k.replace("_", "-"): v for k, v in headers.items()}}
    if document is None:
        return HttpResponse(**options)
    try:
        return HttpResponse(ScimRenderer().render(document), **options)
    except TypeError:  # The document contains Batches, which must be streamed.
        spool = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - closed once it has been sent
    for chunk in _chunks(document):
        spool.write(chunk)
    options["headers"]["Content-Length"] = str(spool.tell())
    return StreamingHttpResponse(
        _read_async(spool) if isinstance(request, ASGIRequest) else _read(spool), **options
    )


def error_reply(request: HttpRequest, error: ScimError) -> HttpResponseBase:
    """Return the response for a SCIM error, with any WWW-Authenticate and Retry-After headers it needs."""
    response = reply(request, error.to_document(), error.status)
    code = f', error="{error.bearer_error}"' if error.bearer_error else ""
    if error.status == 401:
        response["WWW-Authenticate"] = f'Bearer realm="SCIM"{code}, Basic realm="SCIM"'
    elif code:
        response["WWW-Authenticate"] = f'Bearer realm="SCIM"{code}, scope="{get_settings().jwt_scope}"'
    if error.retry_after is not None:
        response["Retry-After"] = str(int(error.retry_after))
    return response


def _chunks(value: Any) -> Iterator[bytes]:
    """Yield a value's JSON in pieces, reading any `Batches` in it one batch at a time."""
    if isinstance(value, Batches):
        yield b"["
        for index, part in enumerate(filter(None, value.parts)):
            yield (b"," if index else b"") + orjson.dumps(part)[1:-1]
        yield b"]"
        return
    try:
        yield ScimRenderer().render(value)
    except TypeError:
        if not isinstance(value, dict | list):
            raise
        is_object = isinstance(value, dict)
        yield b"{" if is_object else b"["
        for index, item in enumerate(value):
            yield (b"," if index else b"") + (orjson.dumps(item) + b":" if is_object else b"")
            yield from _chunks(value[item] if is_object else item)
        yield b"}" if is_object else b"]"


def _read(spool: IO[bytes]) -> Iterator[bytes]:
    """Yield a temporary file's contents in chunks from its start, and then close it."""
    with spool:
        spool.seek(0)
        while chunk := spool.read(2**18):
            yield chunk


async def _read_async(spool: IO[bytes]) -> AsyncIterator[bytes]:
    for chunk in _read(spool):
        yield chunk
