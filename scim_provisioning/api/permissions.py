"""Check that an authenticated provider may call an API, and enforce its rate limit."""

import time
from typing import Any

from django.core.cache import caches
from rest_framework.permissions import BasePermission
from rest_framework.throttling import BaseThrottle

from ..conf import get_settings
from ..models import Credential
from ..protocol.errors import InsufficientScope, ScimError
from .authentication import log_credential_refusal
from .failures import logger
from .service import STANDARD


class ProviderPaused(InsufficientScope):
    """The refusal of a request only because its provider is paused.

    Unless the credential is read-only, the request's removals are stored for staff to apply or discard.
    """


def check_access(credential: Credential, view: Any) -> None:
    """Log and raise a 403 error unless the credential's provider may call this URL.

    It may not if the URL names another provider, if its options do not allow this API, or if it is paused.
    """
    provider, service = credential.provider, view.service.name
    if view.kwargs.get("provider", provider.slug) != provider.slug:
        detail = (
            "The credential belongs to another provider than the one in the URL. Use the base URL that was "
            "given with this credential."
        )
    elif service != STANDARD and service not in provider.config.extra_services:
        detail = (
            f"This provider may not call this API. Ask the site's staff to add {service} to its "
            "extra_services option."
        )
    elif not provider.enabled:
        paused = ProviderPaused(
            "This provider is disabled: it was paused on the site. Ask whoever paused it to resume it, then "
            "retry what failed."
        )
        raise log_credential_refusal(credential, paused, view.request_line)
    else:
        return
    raise log_credential_refusal(credential, InsufficientScope(detail), view.request_line)


class ProviderPermission(BasePermission):
    def has_permission(self, request: Any, view: Any) -> bool:
        check_access(request.auth, view)
        return True


class ProviderThrottle(BaseThrottle):
    """A DRF throttle that refuses a provider's requests beyond its `rate_limit` in each second.

    The count is kept in a cache, which the workers must share.
    """

    def allow_request(self, request: Any, view: Any) -> bool:
        provider = request.auth.provider
        limit = provider.config.rate_limit
        if limit and self._increment(f"scim_provisioning.rate.{provider.pk}.{int(time.time())}") > limit:
            detail = f"This provider may send {limit} requests a second, and has sent more. Retry shortly."
            raise log_credential_refusal(
                request.auth, ScimError(detail, status=429, retry_after=1), view.request_line
            )
        return True

    def _increment(self, cache_key: str) -> int:
        """Increment the request counter under a cache key, and return it. Return 1 if the cache fails."""
        try:
            cache = caches[get_settings().rate_limit_cache]
            return 1 if cache.add(cache_key, 1, timeout=5) else cache.incr(cache_key)
        except ValueError:  # The counter was evicted between the two calls.
            return 1
        except Exception as error:
            # Each cache backend has its own errors. The request is allowed, since it may be a removal.
            logger.warning("The rate limit is not applied, since its cache failed: %r", error)
            return 1
