"""Serve Bulk requests (RFC 7644 §3.7), in which each operation succeeds or fails by itself."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, takewhile
from typing import Any
from urllib.parse import unquote

import orjson
from django.db import Error as DatabaseError
from django.http import HttpResponseBase

from ..conf import get_settings
from ..protocol.body import lower_keys
from ..protocol.errors import Conflict, InvalidSyntax, InvalidValue, NotFound, ScimError, TooLarge, quoted
from ..protocol.schema import Attribute, Document
from ..protocol.values import read_scalar
from ..provisioning.events import record_refusal
from ..provisioning.removals import Refusal
from ..resources.base import Context, Resource, Write
from .base import ScimViewSet, describe_request
from .failures import as_scim_error, logger
from .writes import OPERATIONS, RequestedWrite, keep_removals, perform

_PREFIX = "bulkId:"


@dataclass
class _Operation:
    """One operation of a Bulk request, with its position there and its values as sent."""

    index: int
    method: str
    path: Any
    bulk_id: Any
    version: Any
    data: Any
    #: The bulkIds that the operation refers to.
    referenced_bulk_ids: set[str]


class BulkViewSet(ScimViewSet):
    """The view set for the /Bulk endpoint."""

    #: Whether the request has passed validation, so that its operations are being carried out.
    begun = False

    @cached_property
    def created(self) -> dict[str, str]:
        """Return the mapping from each bulkId to the id of the resource that its operation has created."""
        return {}

    def run(self, request: Any, **kwargs: Any) -> HttpResponseBase:
        """Carry out a Bulk request's operations until failOnErrors is reached, and reply with results."""
        self.require_write_access()
        message = lower_keys(self.body("max_bulk_bytes"))
        operations = _read_operations(message.get("operations"))
        tolerated = message.get("failonerrors") or 0
        tolerated = read_scalar(Attribute("failOnErrors", type="integer"), tolerated, "failOnErrors")
        results: dict[int, Document] = {}
        self.begun = True
        errors = 0
        queue = deque(_in_dependency_order(operations))
        for operation, result in self._run_queue(queue):
            named = {"bulkId": operation.bulk_id} if isinstance(operation.bulk_id, str) else {}
            results[operation.index] = {"method": operation.method, **named, **result}
            errors += "response" in result
            if 0 < tolerated <= errors:
                break
        untried = Refusal(
            ScimError(
                "This operation was not tried, because its Bulk request had reached its failOnErrors limit."
            ),
            may_hold=False,
        )
        for operation in queue:
            self._keep_removals_of(self._context(operation), operation, untried)
        schemas = ["urn:ietf:params:scim:api:messages:2.0:BulkResponse"]
        return self.reply({"schemas": schemas, "Operations": [results[index] for index in sorted(results)]})

    def _run_queue(self, queue: deque[_Operation]) -> Iterator[tuple[_Operation, Document]]:
        """Carry out the queued operations, in batches where possible, and yield each with its result."""
        left_to_run_singly = 0
        while queue:
            batch = [queue[0]] if left_to_run_singly else self._next_batch(queue)
            results = self._try_batch(batch)
            for result in results:
                yield queue.popleft(), result
            # A batch that stopped at its first operation is probably a repeat, or contains an error, so the
            # rest of it is run one operation at a time.
            left_to_run_singly = (
                max(left_to_run_singly, len(batch)) - len(results) if len(results) <= 1 else 0
            )

    def _next_batch(self, queue: deque[_Operation]) -> list[_Operation]:
        """Return the queue's first operation, with any creates that follow it and can share its batch."""
        path = queue[0].path
        resource = self.service.by_endpoint.get(str(path).strip("/").lower())
        candidates = islice(queue, resource.batch_size if resource else 1)
        return list(takewhile(lambda each: _can_be_batched(each, path), candidates)) or [queue[0]]

    def _context(self, operation: _Operation) -> Context:
        """Return a copy of a Bulk request's context, whose events show just this operation as the request."""
        line = f"{self.request_line} > {operation.method[:10]} {str(operation.path)[:600]}".replace("\n", " ")
        actor = replace(self.context.actor, ignored=[])
        actor.request = lambda: describe_request(line, operation.data, self.service)
        return replace(self.context, actor=actor)

    def _try_batch(self, batch: list[_Operation]) -> list[Document]:
        """Try a batch of operations, and return the results of those that were carried out.

        If a batch of one fails, log the refusal and return the error as its result. If a larger batch fails,
        return no results, so that its operations are tried one at a time.
        """
        contexts, result, about = list(map(self._context, batch)), Document(), Document()
        try:
            return self._perform(contexts, batch, result, about)
        except Exception as failure:
            if len(batch) > 1:
                if not isinstance(failure, ScimError):
                    logger.warning(
                        "Creates in a Bulk request failed together, and are tried alone.", exc_info=True
                    )
                return []
            # Earlier operations are committed, so the client must get their results whatever this was.
            error, context = as_scim_error(failure, self.http), contexts[0]
            self._keep_removals_of(context, batch[0], Refusal(error))
            with suppress(DatabaseError):
                record_refusal(context.actor, context.provider, error, **about)
            return [{**result, "status": str(error.status), "response": error.to_document()}]

    def parse_write(self) -> None:
        if self.action == "run":
            self.body("max_bulk_bytes")

    def keep_removals(self, refusal: Refusal) -> None:
        """Keep the removals of access in a Bulk request that was refused whole, as holds or blocked removals.

        This does nothing once the request's operations have begun, since each then keeps its own.
        """
        entries = lower_keys(refusal.error.body or self._content or {}).get("operations")
        if isinstance(entries, list) and not self.begun:
            for index, entry in enumerate(entries[: 10 * get_settings().max_bulk_operations]):
                if isinstance(entry, dict):
                    self._keep_removals_of(self.context, _operation(index, lower_keys(entry), set()), refusal)

    def _keep_removals_of(self, context: Context, operation: _Operation, refusal: Refusal) -> None:
        """Keep the removals of access in one refused or untried Bulk operation, so that none is lost.

        They become holds on the users, or blocked removals for staff to apply.
        """
        with suppress(ScimError):  # The operation may be too malformed to identify its resource.
            keep_removals(context, *self._parse_operation(operation, {}), refusal)

    def _location_and_version(self, resource: Resource, operation: _Operation, row: Any) -> Document:
        """Return the location and version for an operation's result, and remember a create's id by bulkId."""
        public_id = str(resource.public_id(self.context, row))
        if operation.method == "POST" and operation.bulk_id is not None:
            self.created[str(operation.bulk_id)] = public_id
        return {
            "location": resource.location(self.context, public_id),
            "version": resource.version(self.context, row),
        }

    def _perform(
        self, contexts: list[Context], batch: list[_Operation], result: Document, about: dict[str, Any]
    ) -> list[Document]:
        """Carry out a batch's first operation, and any creates that can go with it, and return their results.

        `result` and `about` are filled with what the reply and the log need if the operation is refused.
        """
        requested = []
        for context, operation in zip(contexts, batch, strict=True):
            if not isinstance(operation.bulk_id, str | None):
                raise InvalidValue("bulkId must be text.")
            for missing in sorted(operation.referenced_bulk_ids - self.created.keys()):
                raise Conflict(
                    f"This operation refers to the bulkId {quoted(missing)}, which is unknown, belongs to an "
                    "operation that failed, or is part of a circular reference."
                )
            resource, write = self._parse_operation(operation, result)
            requested.append(RequestedWrite(context, write, about))
        return [
            {
                **(
                    result
                    if operation.method == "DELETE"
                    else self._location_and_version(resource, operation, row)
                ),
                "status": str(status),
            }
            for operation, (row, status) in zip(batch, perform(resource, requested), strict=False)
        ]

    def _parse_operation(self, operation: _Operation, result: Document) -> tuple[Resource, Write]:
        """Validate an operation's method, path and data, and return its resource type and its `Write`.

        If the path has an id, also add the resource's location to `result`.
        """
        method = operation.method
        if method not in OPERATIONS or not isinstance(operation.path, str):
            raise InvalidSyntax("Each operation needs a method (POST, PUT, PATCH or DELETE) and a path.")
        endpoint, _, public_id = operation.path.partition("?")[0].strip("/").partition("/")
        resource = self.service.by_endpoint.get(endpoint.lower())
        if resource is None:
            raise NotFound(f"There is no endpoint at the path {quoted(operation.path)}.")
        public_id = self._resolve_bulk_ids(unquote(public_id))
        if public_id:
            result["location"] = resource.location(self.context, public_id)
        if OPERATIONS[method] not in resource.operations or (method == "POST") == bool(public_id):
            raise ScimError(f"The path {quoted(operation.path)} does not accept {method}.", status=405)
        data = self._resolve_bulk_ids(operation.data) if operation.referenced_bulk_ids else operation.data
        if method == "PATCH" and isinstance(data, list):  # As in the example of RFC 7644 §3.7.2.
            data = {"Operations": data}
        if method != "DELETE" and not isinstance(data, dict):
            raise InvalidSyntax(f"A {method} operation needs an object in data.")
        version = str(operation.version) if operation.version else None
        return resource, Write(method, public_id, {} if method == "DELETE" else data, version)

    def _resolve_bulk_ids(self, value: Any) -> Any:
        """Return the value with each "bulkId:" reference replaced by the id of the created resource."""
        if isinstance(value, dict):
            return {key: self._resolve_bulk_ids(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._resolve_bulk_ids(item) for item in value]
        is_reference = isinstance(value, str) and value.startswith(_PREFIX)
        return self.created.get(value.removeprefix(_PREFIX), value) if is_reference else value


def _can_be_batched(operation: _Operation, path: Any) -> bool:
    """Return whether an operation can be batched: a small create at this path that refers to no bulkId."""
    alike = operation.method == "POST" and isinstance(path, str) and operation.path == path
    return (
        alike
        and not operation.referenced_bulk_ids
        and isinstance(operation.bulk_id, str | None)
        and isinstance(operation.data, dict)
        and len(orjson.dumps(operation.data)) < 2**14
    )


def _read_operations(entries: Any) -> list[_Operation]:
    """Validate a Bulk request's list of Operations, and return them parsed."""
    settings = get_settings()
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InvalidSyntax("Operations must be a list of objects.")
    if len(entries) > settings.max_bulk_operations:
        raise TooLarge(
            f"There are more Operations than {settings.name('max_bulk_operations')}. Send them in parts."
        )
    operations, seen = [], set()
    for index, entry in enumerate(map(lower_keys, entries)):
        method, path, bulk_id = str(entry.get("method")).upper(), entry.get("path"), entry.get("bulkid")
        if method == "POST" and bulk_id is not None:
            if str(bulk_id) in seen:
                raise InvalidValue(
                    f"The bulkId {quoted(bulk_id)} is used twice. Give each operation its own bulkId."
                )
            seen.add(str(bulk_id))
        referenced_bulk_ids = set(
            _references([entry.get("data"), unquote(str(path)).strip("/").partition("/")[2]])
        )
        operations.append(_operation(index, entry, referenced_bulk_ids))
    return operations


def _operation(index: int, entry: Document, referenced_bulk_ids: set[str]) -> _Operation:
    path, bulk_id, version, data = map(entry.get, ("path", "bulkid", "version", "data"))
    bulk_id = str(bulk_id) if type(bulk_id) is int else bulk_id
    return _Operation(
        index, str(entry.get("method")).upper(), path, bulk_id, version, data, referenced_bulk_ids
    )


def _references(value: Any) -> Iterator[str]:
    """Yield each bulkId that a JSON object or list refers to, at any depth."""
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, dict | list):
            yield from _references(item)
        elif isinstance(item, str) and item.startswith(_PREFIX):
            yield item.removeprefix(_PREFIX)


def _in_dependency_order(operations: list[_Operation]) -> Iterator[_Operation]:
    """Yield the operations in the client's order, but with each create before any that refers to it.

    The create is moved forward, rather than the referring operation back, so that two changes to one resource
    never swap.
    """
    creates = {
        str(each.bulk_id): each for each in operations if each.method == "POST" and each.bulk_id is not None
    }
    begun: set[int] = set()
    for first in operations:
        stack = deque([] if first.index in begun else [first])
        begun.add(first.index)
        while stack:
            needed = (creates[name] for name in sorted(stack[-1].referenced_bulk_ids) if name in creates)
            if waiting := next((each for each in needed if each.index not in begun), None):
                begun.add(waiting.index)
                stack.append(waiting)
            else:
                yield stack.pop()
