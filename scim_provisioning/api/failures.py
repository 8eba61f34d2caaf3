"""Convert any exception raised during a request into a SCIM error."""

import logging

from django.core.exceptions import PermissionDenied, SuspiciousOperation
from django.core.signals import got_request_exception
from django.db import InterfaceError, OperationalError
from django.http import Http404, HttpRequest

from ..concealment.errors import after_concealing
from ..protocol.errors import Forbidden, NotFound, ScimError

logger = logging.getLogger("scim_provisioning")


def as_scim_error(error: Exception, request: HttpRequest) -> ScimError:
    """Return the SCIM error to send for an exception, and report the exception if it is unexpected.

    Call this while the exception is being handled.
    """
    match error:
        case ScimError():
            return error
        case Http404():
            return NotFound("There is nothing at this URL. Check the base URL and the resource's id.")
        case PermissionDenied():
            return Forbidden("This site does not allow the request. Ask the site's staff why.")
        case SuspiciousOperation():
            return ScimError("This site does not accept the request. Check the host name in its URL.")
        case OperationalError() | InterfaceError():
            logger.error("The database failed during a SCIM request.", exc_info=error)
            return ScimError("The site's database is unavailable. Retry shortly.", status=503, retry_after=5)
    _report(request)
    return ScimError("The site failed to handle the request, and has logged why. Retry later.", status=500)


@after_concealing
def _report(request: HttpRequest) -> None:
    """Send `got_request_exception` and log the current exception, as Django does when a view raises one."""
    got_request_exception.send(sender=None, request=request)
    logging.getLogger("django.request").error(
        "Internal Server Error: %r",
        request.path,
        exc_info=True,
        extra={"status_code": 500, "request": request},
    )
