"""Optional middleware for CORS on the SCIM routes, and for making users change expired passwords."""

from typing import Any

from corsheaders.middleware import CorsMiddleware
from django.conf import settings
from django.contrib.auth.views import LogoutView, PasswordChangeView
from django.core.exceptions import MiddlewareNotUsed
from django.http import HttpRequest, HttpResponseRedirect
from django.urls import Resolver404, resolve, reverse
from django.utils.deprecation import MiddlewareMixin

from ...api.base import ScimViewSet
from ...conf import get_settings
from ...models.credential import digest_of
from .models import UserDetails

__all__ = ["ExpiredPasswordMiddleware", "ScimCorsMiddleware"]


class ScimCorsMiddleware(CorsMiddleware):
    """Middleware that handles CORS for the SCIM routes only, by CORS_ORIGINS and CORS_METHODS.

    It is independent of any CORS settings for the rest of the site.
    """

    def __init__(self, get_response: Any) -> None:
        if not get_settings().cors_origins:
            raise MiddlewareNotUsed
        super().__init__(get_response)

    def is_enabled(self, request: HttpRequest) -> bool:
        origin, allowed = request.headers.get("Origin"), get_settings().cors_origins
        if not origin or not ("*" in allowed or origin in allowed):
            return False
        method = request.headers.get("Access-Control-Request-Method", request.method)
        try:
            view = getattr(resolve(request.path_info, getattr(request, "urlconf", None)).func, "cls", object)
        except Resolver404:
            return False
        return issubclass(view, ScimViewSet) and method in self.methods()

    def methods(self) -> list[str]:
        return [method.upper() for method in get_settings().cors_methods]

    def origin_found_in_white_lists(self, origin: str, url: Any) -> bool:
        return True  # `is_enabled` has already checked the origin.

    def add_response_headers(self, request: HttpRequest, response: Any) -> Any:
        response = super().add_response_headers(request, response)
        if getattr(request, "_cors_enabled", False):
            del response["Access-Control-Allow-Credentials"]
            response["Access-Control-Expose-Headers"] = "ETag, Location, Retry-After"
            if request.method == "OPTIONS":
                response["Access-Control-Allow-Methods"] = ", ".join(self.methods())
                response["Access-Control-Allow-Headers"] = (
                    "Authorization, Content-Type, If-Match, If-None-Match"
                )
        return response


class ExpiredPasswordMiddleware(MiddlewareMixin):
    """Middleware that redirects a user with an expired password to `password_change` until they change it."""

    def process_view(self, request: HttpRequest, view: Any, args: Any, kwargs: Any) -> Any:
        if settings.SESSION_COOKIE_NAME not in request.COOKIES or not request.user.is_authenticated:
            return None
        name = request.resolver_match.url_name if request.resolver_match else None
        if name in ("password_change", "logout") or issubclass(
            getattr(view, "view_class", object), (PasswordChangeView, LogoutView)
        ):
            return None
        digest = digest_of(request.user.password)
        expired = UserDetails.objects.filter(user__account=request.user.pk, expired_password=digest)
        return HttpResponseRedirect(reverse("password_change")) if expired.exists() else None
