"""SCIM errors (RFC 7644 §3.12), one class for each kind."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

ERROR_SCHEMA = "urn:ietf:params:scim:api:messages:2.0:Error"


class ScimError(Exception):
    """An error that refuses a request with a SCIM error response. Raising one rolls back a write."""

    status = 400
    scim_type: str | None = None
    #: The kind of refusal, for the activity log, if `scim_type` is not specific enough.
    cause: str | None = None
    #: The error code of RFC 6750 §3.1, for WWW-Authenticate.
    bearer_error: str | None = None
    #: The request's body, if it was parsed and then refused. It may still ask for a removal.
    body: dict[str, Any] | None = None

    def __init__(
        self,
        detail: str,
        *,
        status: int | None = None,
        scim_type: str | None = None,
        retry_after: int | None = None,
    ) -> None:
        super().__init__(detail)
        self.detail = str(detail)
        self.status = status or self.status
        self.scim_type = scim_type or self.scim_type
        self.retry_after = retry_after

    def to_document(self) -> dict[str, Any]:
        """Return the error as the JSON body of a SCIM error response."""
        kind = {"scimType": self.scim_type} if self.scim_type else {}
        return {"schemas": [ERROR_SCHEMA], "status": str(self.status), **kind, "detail": self.detail}


class InvalidSyntax(ScimError):
    scim_type = "invalidSyntax"


class InvalidValue(ScimError):
    scim_type = "invalidValue"


class OutsideDomains(InvalidValue):
    """The error for a userName or email address that is outside the provider's allowed domains."""

    cause = "domain"


class InvalidFilter(ScimError):
    scim_type = "invalidFilter"


class InvalidPath(ScimError):
    scim_type = "invalidPath"


class InvalidCursor(ScimError):
    scim_type = "invalidCursor"


class NoTarget(ScimError):
    """The error for a PATCH remove that has no path, or for a PATCH path whose filter matches no value."""

    scim_type = "noTarget"


class Mutability(ScimError):
    """The error for a change to an attribute or resource that may not be changed."""

    scim_type = "mutability"


class Unauthorized(ScimError):
    status = 401


class Forbidden(ScimError):
    status = 403


class InsufficientScope(Forbidden):
    """The error for a valid credential that is not allowed to make this request."""

    bearer_error = "insufficient_scope"
    cause = "credential"


class NotFound(ScimError):
    status = 404


class Conflict(ScimError):
    status = 409


class Uniqueness(Conflict):
    scim_type = "uniqueness"


class TooLarge(ScimError):
    status = 413


@contextmanager
def raised_by_site() -> Iterator[None]:
    """Set `cause` to "site" on any ScimError that leaves the `with` block and has no cause yet.

    This marks the error as raised by the site's own code, so the portal shows its text to the customer.
    """
    try:
        yield
    except ScimError as error:
        error.cause = error.cause or "site"
        raise


def quoted(text: object) -> str:
    """Return a client's text for use in an error: quoted, escaped, and cut to 120 characters."""
    shown = str(text)
    return repr(shown if len(shown) <= 120 else shown[:120] + "...")
