"""Build the connection details and status that the console and the portal both show for a provider."""

from collections.abc import Sequence

from django.http import HttpRequest, JsonResponse

from ..api.mounts import base_paths
from ..api.service import STANDARD
from ..models import Credential, IdentityProvider
from ..models.options import StrOrPromise
from ..operations.advice import RETRY_ADVICE, has_nickname_ids
from .guides import guide_for


def connection_context(
    request: HttpRequest, provider: IdentityProvider, status_url: str, issued: Credential | None, secret: str
) -> dict[str, object]:
    """Return the template context that shows a provider's base URL, credentials, guide and last request.

    `scim_provisioning/connect.html` and `contact.html` use it. A secret is shown only in the reply to the
    POST that created it, and is never put in the session.
    """
    services = [*provider.config.extra_services, STANDARD]
    paths = [path for service in services for path in base_paths(provider.slug, service)]
    credentials = sorted(provider.credentials.order_by("-pk"), key=lambda each: each.state != "live")
    watched: Sequence[Credential] = [issued] if issued else credentials
    return {
        "provider": provider,
        "base_url": request.build_absolute_uri(paths[0]).rstrip("/") if paths else "",
        "secret": secret,
        "guide": guide_for(provider.kind),
        "credentials": credentials,
        "nicknames": has_nickname_ids(provider),
        "last_contact": max((each.last_used_at for each in watched if each.last_used_at), default=None),
        "status_url": f"{status_url}?credential={issued.pk}" if issued else status_url,
    }


def pausing_advice(kind: str) -> StrOrPromise:
    """Return the advice to show before somebody pauses or resumes a provider of this kind."""
    return guide_for(kind).pausing or RETRY_ADVICE


def connection_status(request: HttpRequest, provider: IdentityProvider) -> JsonResponse:
    """Return a JSON response that says whether the provider has made a request yet.

    If the query string names a credential, only requests with that credential count.
    """
    used = provider.credentials.exclude(last_used_at=None).values_list("pk", flat=True)
    wanted = request.GET.get("credential")
    return JsonResponse({"connected": any(not wanted or wanted == str(each) for each in used)})
