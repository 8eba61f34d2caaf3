"""Serve ServiceProviderConfig, ResourceTypes and Schemas (RFC 7644 §4), and the OpenAPI document."""

from typing import Any

from django.http import HttpResponseBase, JsonResponse

from ..conf import get_settings
from ..protocol.errors import Forbidden, NotFound, quoted
from ..protocol.schema import Document, Schema
from ..resources.base import Resource
from ..resources.listing import list_response
from .base import ScimViewSet
from .openapi import openapi_document

_CORE = "urn:ietf:params:scim:schemas:core:2.0:"
_SCHEMES = [
    {
        "type": "oauthbearertoken",
        "name": "Bearer token",
        "description": "A token of the provider, or a JWT from an issuer that this site trusts for it.",
        "specUri": "https://www.rfc-editor.org/info/rfc6750",
        "primary": True,
    },
    {
        "type": "oauth2",
        "name": "OAuth 2 client credentials",
        "description": "An access token from oauth/token under this base URL.",
        "specUri": "https://www.rfc-editor.org/info/rfc6749",
    },
    {
        "type": "httpbasic",
        "name": "HTTP Basic",
        "description": "The provider's slug as the user name, and one of its tokens as the password.",
        "specUri": "https://www.rfc-editor.org/info/rfc7617",
    },
]


class DiscoveryViewSet(ScimViewSet):
    def _wrap(self, kind: str, path: str, content: Document) -> Document:
        """Return a discovery document: the content with its `schemas` and `meta` attributes added."""
        meta = {"resourceType": kind, "location": self.context.base_url + path}
        return {"schemas": [_CORE + kind], **content, "meta": meta}

    def config(self, request: Any, **kwargs: Any) -> HttpResponseBase:
        settings = get_settings()
        content = {
            "patch": {"supported": True},
            "bulk": {
                "supported": True,
                "maxOperations": settings.max_bulk_operations,
                "maxPayloadSize": settings.max_bulk_bytes,
            },
            "filter": {"supported": True, "maxResults": settings.max_page_size},
            "changePassword": {"supported": self.context.provider.config.sync_passwords},
            "sort": {"supported": True},
            "etag": {"supported": True},
            "pagination": {
                "cursor": True,
                "index": True,
                "defaultPaginationMethod": "index",
                "defaultPageSize": settings.default_page_size,
                "maxPageSize": settings.max_page_size,
            },
            "authenticationSchemes": _SCHEMES,
        }
        return self.reply(self._wrap("ServiceProviderConfig", "ServiceProviderConfig", content))

    def openapi(self, request: Any, **kwargs: Any) -> HttpResponseBase:
        return JsonResponse(openapi_document(self.service, self.context.base_url))

    def resource_types(self, request: Any, id: str = "", **kwargs: Any) -> HttpResponseBase:
        resources = self.service.resources.values()
        return self._list_or_one(id, [((r.name, *r.name_aliases), self._resource_type(r)) for r in resources])

    def schemas(self, request: Any, id: str = "", **kwargs: Any) -> HttpResponseBase:
        resources = self.service.resources.values()
        schemas = {s.id: s for r in resources for s in (r.schema.core, *r.schema.extensions)}.values()
        return self._list_or_one(id, [((s.id, *s.aliases), self._schema(s)) for s in schemas])

    def _list_or_one(self, name: str, entries: list[tuple[tuple[str, ...], Document]]) -> HttpResponseBase:
        """Reply with the discovery document that has this name, or with a list of all if `name` is empty."""
        if any(self.query.get("filter", ())):
            # RFC 7644 §4: a client must not take an unfiltered answer for a filtered one.
            raise Forbidden("This endpoint does not support a filter. Send the request without one.")
        if not name:
            return self.reply(
                list_response([document for _, document in entries], len(entries), startIndex=1)
            )
        for names, document in entries:
            if name.lower() in map(str.lower, names):
                return self.reply(document)
        raise NotFound(
            f"This endpoint has no entry named {quoted(name)}. Leave the name out of the URL to list all "
            "entries."
        )

    def _resource_type(self, resource: Resource) -> Document:
        base = self.context.base_url if self.service.absolute_endpoints else "/"
        extensions = [{"schema": extension.id, "required": False} for extension in resource.schema.extensions]
        content = {
            "id": resource.name,
            "name": resource.name,
            "description": resource.description or resource.name,
            "endpoint": base + resource.endpoint,
            "schema": resource.schema.core.id,
            **({"schemaExtensions": extensions} if extensions else {}),
        }
        return self._wrap("ResourceType", f"ResourceTypes/{resource.name}", content)

    def _schema(self, schema: Schema) -> Document:
        return self._wrap("Schema", f"Schemas/{schema.id}", schema.to_document())
