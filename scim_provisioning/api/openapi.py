"""Build an OpenAPI 3.0 description of a service, from the same schemas that discovery serves."""

from http import HTTPStatus

from ..protocol.schema import Attribute, Document
from ..resources.base import Resource
from .rendering import SCIM_JSON
from .service import Service

_TYPES: dict[str, Document] = {
    "boolean": {"type": "boolean"},
    "integer": {"type": "integer"},
    "decimal": {"type": "number"},
    "dateTime": {"type": "string", "description": "An ISO 8601 date and time."},
    "binary": {"type": "string", "format": "byte"},
}
_TEXT, _NUMBER, _OBJECT = {"type": "string"}, {"type": "integer"}, {"type": "object"}
_SELECTION = {"attributes": _TEXT, "excludedAttributes": _TEXT}
_SEARCH: Document = {
    "filter": _TEXT,
    "sortBy": _TEXT,
    "sortOrder": {"type": "string", "enum": ["ascending", "descending"]},
    "startIndex": _NUMBER,
    "count": _NUMBER,
    "cursor": _TEXT,
}


def _array(items: Document) -> Document:
    return {"type": "array", "items": items}


def _object(*required: str, **properties: Document) -> Document:
    """Return the OpenAPI schema of a SCIM message with these properties, plus `schemas`."""
    named = {"schemas": _array(_TEXT), **properties}
    return {"type": "object", "properties": named, **({"required": list(required)} if required else {})}


def _ref(name: str) -> Document:
    return {"$ref": f"#/components/schemas/{name}"}


def _list_of(items: Document) -> Document:
    """Return the OpenAPI schema of a ListResponse of these items."""
    counts = dict.fromkeys(("totalResults", "startIndex", "itemsPerPage"), _NUMBER)
    return _object("Resources", **counts, nextCursor=_TEXT, Resources=_array(items))


def _operations(*required: str, **properties: Document) -> Document:
    """Return the OpenAPI schema of a PATCH or Bulk message's list of Operations."""
    return _array({"type": "object", "properties": properties, "required": list(required)})


_BULK = {"method": _TEXT, "bulkId": _TEXT, "version": _TEXT}
_MESSAGES = {
    "ScimError": _object("status", status=_TEXT, scimType=_TEXT, detail=_TEXT),
    "PatchOp": _object(Operations=_operations("op", op=_TEXT, path=_TEXT, value={})),
    "SearchRequest": _object(**_SEARCH, **dict.fromkeys(_SELECTION, _array(_TEXT))),
    "BulkRequest": _object(
        "Operations",
        failOnErrors=_NUMBER,
        Operations=_operations("method", "path", **_BULK, path=_TEXT, data=_OBJECT),
    ),
    "BulkResponse": _object(
        Operations=_operations("status", **_BULK, status=_TEXT, location=_TEXT, response=_ref("ScimError"))
    ),
}


def _attribute(attribute: Attribute, *, sent: bool) -> Document:
    """Return the OpenAPI schema of a SCIM attribute, as it is in a request (`sent`) or in a reply.

    Nothing is required in a reply, since `attributes` and `excludedAttributes` can drop any attribute.
    """
    schema = dict(_TYPES.get(attribute.type, _TEXT))
    if attribute.type == "complex":
        names = {name: child for child in attribute.children for name in (child.name, *child.aliases)}
        schema = {
            "type": "object",
            "properties": {name: _attribute(child, sent=sent) for name, child in names.items()},
        }
        if required := [child.name for child in attribute.children if sent and child.required]:
            schema["required"] = required
    schema = _array(schema) if attribute.multi else schema
    notes = {
        "description": attribute.description,
        "readOnly": attribute.mutability == "readOnly",
        "writeOnly": attribute.mutability == "writeOnly",
    }
    return schema | {key: value for key, value in notes.items() if value}


def _operation(
    name: str, replies: dict[int, Document | None], body: Document | None = None, **query: Document
) -> Document:
    """Return an OpenAPI operation with these replies by status, request body and query parameters."""

    def content(schema: Document | None) -> Document:
        return {"content": {SCIM_JSON: {"schema": schema}}} if schema else {}

    responses = {
        str(status): {"description": HTTPStatus(status).phrase, **content(s)} for status, s in replies.items()
    }
    return {
        "operationId": name,
        "parameters": [{"name": key, "in": "query", "schema": schema} for key, schema in query.items()],
        **({"requestBody": {"required": True, **content(body)}} if body else {}),
        "responses": {**responses, "default": {"description": "A SCIM error", **content(_ref("ScimError"))}},
    }


def _by_id(*headers: str) -> Document:
    """Return the OpenAPI parameters of a path that has an id, with these optional headers."""
    conditions = [{"name": name, "in": "header", "schema": _TEXT} for name in headers]
    return {"parameters": [{"name": "id", "in": "path", "required": True, "schema": _TEXT}, *conditions]}


def _resource_paths(resource: Resource) -> dict[str, Document]:
    """Return the OpenAPI paths for the operations and actions that a resource type supports."""
    name, one, base = resource.name, _ref(resource.name), "/" + resource.endpoint
    sent = _ref(f"{name}Request")
    offered = [
        (base, "get", "list", _operation(f"list{name}", {200: _list_of(one)}, **_SEARCH, **_SELECTION)),
        (base, "post", "create", _operation(f"create{name}", {201: one, 200: one}, sent, **_SELECTION)),
        (
            base + "/.search",
            "post",
            "list",
            _operation(f"search{name}", {200: _list_of(one)}, _ref("SearchRequest")),
        ),
        (base + "/{id}", "get", "get", _operation(f"get{name}", {200: one, 304: None}, **_SELECTION)),
        (base + "/{id}", "put", "put", _operation(f"replace{name}", {200: one}, sent, **_SELECTION)),
        (
            base + "/{id}",
            "patch",
            "patch",
            _operation(f"patch{name}", {200: one, 204: None}, _ref("PatchOp"), **_SELECTION),
        ),
        (base + "/{id}", "delete", "delete", _operation(f"delete{name}", {204: None})),
    ]
    paths: dict[str, Document] = {}
    for path, method, needs, operation in offered:
        if needs in resource.operations:
            shared = _by_id("If-Match", "If-None-Match") if "{id}" in path else {}
            paths.setdefault(path, shared)[method] = {"tags": [name], **operation}
    for action, function in resource.actions.items():
        method = function.scim_action[0].lower()
        operation = _operation(f"{action}{name}", {200: _OBJECT}, _OBJECT if method == "post" else None)
        paths[f"{base}/{{id}}/{action}"] = {**_by_id(), method: {"tags": [name], **operation}}
    return paths


def _token_operation() -> Document:
    names = (
        "grant_type",
        "client_id",
        "client_secret",
        "scope",
        "assertion",
        "client_assertion",
        "client_assertion_type",
    )
    form = {"type": "object", "properties": dict.fromkeys(names, _TEXT), "required": ["grant_type"]}
    json = {"content": {"application/json": {"schema": _OBJECT}}}
    return {
        "operationId": "issueAccessToken",
        "security": [{}, {"basic": []}],
        "requestBody": {"required": True, "content": {"application/x-www-form-urlencoded": {"schema": form}}},
        "responses": {
            "200": {"description": "An access token", **json},
            "default": {"description": "An OAuth error", **json},
        },
    }


def openapi_document(service: Service, base_url: str) -> Document:
    resources, anything = service.resources.values(), _list_of(_OBJECT)
    paths = {path: item for resource in resources for path, item in _resource_paths(resource).items()} | {
        "/Bulk": {"post": _operation("bulk", {200: _ref("BulkResponse")}, _ref("BulkRequest"))},
        "/.search": {"post": _operation("searchAll", {200: anything}, _ref("SearchRequest"))},
        "/ServiceProviderConfig": {"get": _operation("getServiceProviderConfig", {200: _OBJECT})},
        "/ResourceTypes": {"get": _operation("listResourceTypes", {200: anything})},
        "/ResourceTypes/{id}": {**_by_id(), "get": _operation("getResourceType", {200: _OBJECT})},
        "/Schemas": {"get": _operation("listSchemas", {200: anything})},
        "/Schemas/{id}": {**_by_id(), "get": _operation("getSchema", {200: _OBJECT})},
        "/AvailabilityCheck": {"get": {**_operation("checkAvailability", {200: _OBJECT}), "security": []}},
        "/oauth/token": {"post": _token_operation()},
    }
    schemas = {
        resource.name + suffix: _attribute(resource.schema.root, sent=sent)
        for resource in resources
        for suffix, sent in (("", False), ("Request", True))
    }
    for schema in schemas.values():
        schema["properties"]["schemas"] = _array(_TEXT)
    return {
        "openapi": "3.0.3",
        "info": {"title": "SCIM 2.0 provisioning", "version": "2.0"},
        "servers": [{"url": base_url.rstrip("/")}],
        "security": [{"bearer": []}, {"basic": []}],
        "paths": paths,
        "components": {
            "schemas": schemas | _MESSAGES,
            "securitySchemes": {name: {"type": "http", "scheme": name} for name in ("bearer", "basic")},
        },
    }
