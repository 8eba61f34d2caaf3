"""The views for resource types, searches, unknown URLs and the availability check."""

from typing import Any

from django.db import Error as DatabaseError
from django.http import HttpResponseBase
from rest_framework.request import Request

from ..db.transactions import atomically
from ..models import Directory
from ..protocol.errors import NotFound, ScimError
from ..protocol.projection import Projection
from ..provisioning.removals import Refusal
from ..provisioning.work import unit_of_work
from ..query.search import names
from ..resources.base import Resource, Write
from ..resources.listing import run_search
from .base import ScimViewSet
from .writes import RequestedWrite, etag_matches, keep_removals, perform


class SearchViewSet(ScimViewSet):
    """The view set that lists and searches one resource type or, at the API's root, all of them."""

    resource: Resource = None  # type: ignore[assignment]

    def _searched_resources(self) -> list[Resource]:
        """Return the resource types to search: this route's own, or at the root all that can be listed."""
        everything = self.service.resources.values()
        return (
            [self.resource] if self.resource else [each for each in everything if "list" in each.operations]
        )

    def search(self, request: Any, **kwargs: Any) -> HttpResponseBase:
        sent = {name.lower(): [value] for name, value in self.body().items() if value is not None}
        return self.reply(run_search(self.context, self._searched_resources(), self.query | sent))

    def index(self, request: Any, **kwargs: Any) -> HttpResponseBase:
        return self.reply(run_search(self.context, self._searched_resources(), self.query))


class ResourceViewSet(SearchViewSet):
    """The view set that lists, reads, creates, changes and deletes the resources of one type."""

    action_name = ""
    #: The write that is under way.
    _write: Write | None = None

    def parse_write(self) -> None:
        if self.action != "write":
            return
        resource, method = self.resource, str(self.http.method)
        conditions = (self.http.META.get(name) for name in ("HTTP_IF_MATCH", "HTTP_IF_NONE_MATCH"))
        self.about = {"resource_type": resource.event_type}
        self._write = Write(method, self.kwargs.get("id", ""), {}, *conditions)
        if method != "DELETE":
            self._write.body = self.body("max_body_bytes" if resource.large_bodies else "max_resource_bytes")

    def keep_removals(self, refusal: Refusal) -> None:
        if write := self._write:
            write.body = refusal.error.body or write.body
            if write.method == "DELETE" or write.body:
                keep_removals(self.context, self.resource, write, refusal)

    def _projection(self) -> Projection:
        """Return the choice of attributes made by the query's `attributes` and `excludedAttributes`."""
        selection = names(self.query, "attributes"), names(self.query, "excludedAttributes")
        return Projection(self.resource.schema, *selection)

    def _reply_with_resource(self, row: Any, projection: Projection, status: int) -> HttpResponseBase:
        """Return a response with one resource's document, and its ETag and Location headers."""
        [document] = self.resource.represent(self.context, [row], projection)
        meta = document["meta"]
        return self.reply(projection.apply(document), status, ETag=meta["version"], Location=meta["location"])

    def retrieve(self, request: Any, id: str, **kwargs: Any) -> HttpResponseBase:
        row = self.resource.get_leniently(self.context, id)
        known = self.http.META.get("HTTP_IF_NONE_MATCH")
        if known and etag_matches(known, version := self.resource.version(self.context, row)):
            return self.reply(None, 304, ETag=version)
        return self._reply_with_resource(row, self._projection(), 200)

    def write(self, request: Any, **kwargs: Any) -> HttpResponseBase:
        """Carry out a POST, PUT, PATCH or DELETE, and reply with the resource or with no content."""
        self.require_write_access()
        self.parse_write()
        assert self._write is not None
        resource, method, projection = self.resource, self._write.method, self._projection()
        [(row, status)] = perform(resource, [RequestedWrite(self.context, self._write, self.about)])
        self._write.body.clear()  # A long list of members is freed before the reply is built.
        self._write = None
        if method == "DELETE":
            return self.reply(None, 204)
        if (
            method == "PATCH"
            and not resource.returns_body_after_patch(self.context)
            and not names(self.query, "attributes")
        ):
            return self.reply(None, 204, ETag=resource.version(self.context, row))
        return self._reply_with_resource(row, projection, status)

    def act(self, request: Any, id: str, **kwargs: Any) -> HttpResponseBase:
        """Call a resource's `@action` method, in a transaction if it writes, and reply with its result."""
        function = self.resource.actions[self.action_name]
        method, writes = function.scim_action
        if writes:
            self.require_write_access()
        body = self.body() if method == "POST" else {}

        def run() -> Any:
            return function(self.context, self.resource.get(self.context, id, for_update=writes), body)

        return self.reply(atomically(unit_of_work()(run)) if writes else run())


class UnsupportedRouteViewSet(ScimViewSet):
    """The view set that answers /Me and unknown URLs with a SCIM error."""

    def me(self, request: Any, **kwargs: Any) -> HttpResponseBase:
        raise ScimError(
            "/Me is not supported, because a credential belongs to a provider, not to a user. Use /Users "
            "instead.",
            status=501,
        )

    def unknown(self, request: Any, **kwargs: Any) -> HttpResponseBase:
        raise NotFound(
            "There is no endpoint at this URL. Check the base URL. /ResourceTypes lists the endpoints."
        )


class UnauthenticatedViewSet(ScimViewSet):
    """The base view set for routes that can be called without authentication."""

    authentication_classes = []
    permission_classes = []
    throttle_classes = []

    def perform_authentication(self, request: Request) -> None:
        """Skip authentication, so that DRF does not build the site's own anonymous user."""


class AvailabilityViewSet(UnauthenticatedViewSet):
    """The view set for /AvailabilityCheck, which reports whether the site's database answers."""

    def check(self, request: Any, **kwargs: Any) -> HttpResponseBase:
        try:
            Directory.objects.exists()
        except DatabaseError:
            raise ScimError("The site's database is unavailable.", status=503, retry_after=5) from None
        return self.reply({"available": True})
