"""Helpers that keep the secrets in a portal request out of error reports."""

from django.http import HttpRequest, QueryDict

from ....concealment.marking import mark_headers, mark_secret
from ..visitors import COOKIE

#: The name of the parameter that carries the secret of a set-up link or an invitation.
KEY = "key"


def mark_request(request: HttpRequest) -> None:
    """Mark the request's secret headers, session cookie and link secret, so that error reports hide them.

    A query string that contains a secret is also removed from `request.META`, because reports show the whole
    URL.
    """
    mark_headers(request)
    if COOKIE in request.COOKIES:
        request.COOKIES[COOKIE] = mark_secret(request.COOKIES[COOKIE])
    if KEY in request.POST:
        request.POST = _marked(request.POST)  # type: ignore[assignment]
    if KEY in request.GET:
        request.GET, request.META["QUERY_STRING"] = _marked(request.GET), ""  # type: ignore[assignment]


def _marked(parameters: QueryDict) -> QueryDict:
    """Return a copy of the parameters in which the link's secret is marked as a secret."""
    copy = parameters.copy()
    copy.setlist(KEY, [mark_secret(each) for each in parameters.getlist(KEY)])
    return copy
