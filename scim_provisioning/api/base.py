"""The base view of every SCIM route. It ignores the site's REST_FRAMEWORK setting."""

from contextlib import suppress
from functools import cached_property
from typing import Any
from urllib.parse import quote

import orjson
from django.core.exceptions import SuspiciousOperation
from django.db import Error as DatabaseError
from django.http import HttpRequest, HttpResponseBase
from django.utils.encoding import escape_uri_path
from django.views.decorators.debug import sensitive_post_parameters
from rest_framework.viewsets import ViewSet

from ..concealment.errors import concealing
from ..concealment.marking import mark_headers, mark_secret
from ..db.routing import on_primary
from ..db.transactions import without_request_transaction
from ..models import Credential
from ..protocol.errors import InsufficientScope, ScimError
from ..protocol.redaction import mark_secrets, redact
from ..protocol.schema import Document
from ..provisioning.events import record_refusal
from ..provisioning.removals import Refusal
from ..query.search import Parameters
from ..resources.base import Context
from .authentication import ProviderAuthentication, actor_for
from .failures import as_scim_error
from .parsing import EmptyDataParser, read_body, read_query
from .permissions import ProviderPaused, ProviderPermission, ProviderThrottle
from .rendering import Negotiation, ScimRenderer, error_reply, reply
from .service import Service

#: The most characters of a request's content that an event stores.
_MAX_LOGGED_CHARACTERS = 2**16


def describe_request(line: str, content: Any, service: Service) -> str:
    """Return the request line and its JSON content as text for the activity log, with secrets redacted."""
    if not content:
        return line + "\n"
    text = orjson.dumps(redact(content, service.secret_names)).decode()
    if len(text) > _MAX_LOGGED_CHARACTERS:
        text = orjson.dumps(text[:_MAX_LOGGED_CHARACTERS] + "...").decode()
    return f"{line}\n{text}"


class ScimViewSet(ViewSet):
    """The base view set, which authenticates the provider and turns failures into SCIM errors."""

    authentication_classes = [ProviderAuthentication]
    permission_classes = [ProviderPermission]
    throttle_classes = [ProviderThrottle]
    renderer_classes = [ScimRenderer]
    parser_classes = [EmptyDataParser]  # See `read_body`.
    content_negotiation_class = Negotiation
    versioning_class = None
    metadata_class = None
    schema = None  # Keeps these routes out of the site's own OpenAPI document.

    service: Service = None  # type: ignore[assignment]
    #: The request's context, or None until the provider has passed authentication and the access checks.
    context: Context = None  # type: ignore[assignment]
    #: The fields that identify the request's subject in the event, should the request be refused.
    about: dict[str, Any] = {}
    _content: Any = None

    @classmethod
    def as_view(cls, actions: Any = None, **initkwargs: Any) -> Any:
        view: Any = super().as_view(actions, **initkwargs)
        view.login_required = False
        return without_request_transaction(concealing(sensitive_post_parameters()(on_primary()(view))))

    @property
    def http(self) -> HttpRequest:
        return self.request._request

    @property
    def request_line(self) -> str:
        """Return the request's method and path, shortened and escaped for the activity log."""
        return f"{str(self.http.method)[:10]} {quote(self.http.path[:600], safe='/@:', errors='replace')}"

    @cached_property
    def query(self) -> Parameters:
        return read_query(self.http)

    def body(self, limit: str = "max_resource_bytes") -> Document:
        """Return the parsed request body, with its secrets marked so that error reports conceal them.

        `limit` names the setting that limits the body's size.
        """
        try:
            self._content = body = read_body(self.http, limit)
        except ScimError as error:
            mark_secrets(error.body or {}, self.service.secret_names, mark_secret)
            raise
        mark_secrets(body, self.service.secret_names, mark_secret)
        return body

    def get_format_suffix(self, **kwargs: Any) -> None:
        return None

    def initial(self, request: Any, *args: Any, **kwargs: Any) -> None:
        mark_headers(self.http)
        super().initial(request, *args, **kwargs)
        if self.authentication_classes:
            self.context = self._context_for(request.auth)

    def _context_for(self, credential: Credential) -> Context:
        actor = actor_for(credential)
        actor.request = lambda: describe_request(self.request_line, self._content, self.service)
        actor.origin = lambda: self.http.build_absolute_uri("/").rstrip("/")
        address = self.http.META.get("REMOTE_ADDR", "")
        return Context(credential.provider, actor, self.base_url(), self.service.resources, address)

    def base_url(self) -> str:
        """Return the absolute base URL of the SCIM API, under the prefix that this request came through."""
        mount = self.http.path.removesuffix(self.kwargs["tail"])
        return f"{self.http.scheme}://{self.http.get_host()}{escape_uri_path(mount)}"

    def require_write_access(self) -> None:
        if self.request.auth.read_only:  # type: ignore[union-attr]
            raise InsufficientScope(
                "This credential is read-only. Ask the site's staff for one with write access."
            )

    def reply(self, document: Any, status: int = 200, **headers: str) -> HttpResponseBase:
        return reply(self.http, document, status, **headers)

    @property
    def allowed_methods(self) -> list[str]:
        return [method.upper() for method in self.action_map]

    def http_method_not_allowed(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        raise ScimError(
            f"This URL does not accept that HTTP method. It accepts only {', '.join(self.allowed_methods)}.",
            status=405,
        )

    def options(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        return self.reply(None, 204)

    def parse_write(self) -> None:
        """Parse the change that the request asks for, and keep it on the view in case the request is refused.

        `keep_removals` then looks in it for removals of access. This does nothing by default. Views that
        accept writes override it.
        """

    def keep_removals(self, refusal: Refusal) -> None:
        """Make sure that the removals of access in a refused request are not lost.

        The users concerned are put on hold, or the removals are stored for staff to apply. This does nothing
        by default. Views that accept writes override it.
        """

    def _keep_paused_removals(self, error: ProviderPaused) -> None:
        """Store the removals of access in a paused provider's refused request, for staff to apply or discard.

        Nothing is stored if the credential is read-only.
        """
        if isinstance(credential := self.request.auth, Credential) and not credential.read_only:
            with suppress(SuspiciousOperation):  # The request's host name may not be in ALLOWED_HOSTS.
                self.context = self._context_for(credential)
                try:
                    self.parse_write()
                except ScimError as fault:
                    error.body = fault.body
                self.keep_removals(Refusal(error, may_hold=False))

    def handle_exception(self, exc: Exception) -> Any:
        """Return the SCIM error reply for an exception, and log the refusal in the activity log.

        Any removals of access that the request asked for are first kept, as holds or as blocked removals. A
        GET that finds nothing, a 503 and a request that failed authentication are not logged here.
        """
        error = as_scim_error(exc, self.http)
        # Connectors probe for users all day. A GET that finds none is an answer, not a refusal.
        routine = error.status == 404 and self.http.method in ("GET", "HEAD")
        if isinstance(error, ProviderPaused):
            self._keep_paused_removals(error)
        elif self.context is not None and not routine:
            self.keep_removals(Refusal(error))
            self._content = self._content or vars(self).get("query")
            if error.status != 503:
                with suppress(DatabaseError):
                    record_refusal(self.context.actor, self.context.provider, error, **self.about)
        response = error_reply(self.http, error)
        if error.status == 500:
            response._has_been_logged = True  # type: ignore[attr-defined]
        return response
