"""Optional middleware for a site whose other middleware would reject or redirect SCIM requests."""

from django.http import HttpRequest, HttpResponseBase
from django.urls import Resolver404, resolve
from django.utils.deprecation import MiddlewareMixin

from .api.base import ScimViewSet

__all__ = ["ScimMiddleware"]


class ScimMiddleware(MiddlewareMixin):
    """Call the SCIM views directly, so that SCIM requests skip all middleware listed after this one.

    The SCIM views authenticate each request themselves. All other requests pass through.
    """

    def process_request(self, request: HttpRequest) -> HttpResponseBase | None:
        try:
            match = resolve(request.path_info, getattr(request, "urlconf", None))
        except Resolver404:
            return None
        view = getattr(match.func, "cls", None)
        if not (isinstance(view, type) and issubclass(view, ScimViewSet)):
            return None
        request.resolver_match = match
        response: HttpResponseBase = match.func(request, *match.args, **match.kwargs)
        return response
