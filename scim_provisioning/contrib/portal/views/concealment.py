"""Helpers that keep the secrets in a portal request out of error reports."""

from django.http import HttpRequest, QueryDict

from ....concealment.marking import mark_headers, mark_secret
from ..visitors import COOKIE

#: The name of the parameter that carries the secret of a set-up link or an invitation.
SECRET_PARAMETER = "key"


def mark_request_secrets(request: HttpRequest) -> None:
    """Mark the request's secret headers, session cookie and link secret, so that error reports hide them.

    A query string that contains a secret is also removed from `request.META`, because reports show the whole
    URL.
    """
    mark_headers(request)
    if COOKIE in request.COOKIES:
        request.COOKIES[COOKIE] = mark_secret(request.COOKIES[COOKIE])
    if SECRET_PARAMETER in request.POST:
        request.POST = _with_marked_secret(request.POST)  # type: ignore[assignment]
    if SECRET_PARAMETER in request.GET:
        request.GET, request.META["QUERY_STRING"] = _with_marked_secret(request.GET), ""  # type: ignore[assignment]


def _with_marked_secret(parameters: QueryDict) -> QueryDict:
    """Return a copy of a `QueryDict`, with a link's secret parameter marked so that error reports hide it."""
    copy = parameters.copy()
    copy.setlist(SECRET_PARAMETER, [mark_secret(each) for each in parameters.getlist(SECRET_PARAMETER)])
    return copy
