"""Authenticate a provider's request by its credential.

The credential is read from the database on every request, so that revoking it takes effect at once.
"""

import base64
from datetime import timedelta
from hmac import compare_digest
from typing import Any
from urllib.parse import unquote_plus

from django.contrib.auth.models import AnonymousUser
from django.db.models import Q
from django.http import HttpRequest
from rest_framework.authentication import BaseAuthentication

from ..concealment.marking import mark_secret
from ..conf import get_settings
from ..models import Credential, Event, Rhythm
from ..models.base import now
from ..models.credential import digest_of
from ..models.rhythm import hour_of
from ..operations.providers import register_static_token
from ..protocol.errors import InsufficientScope, ScimError, Unauthorized
from ..provisioning.actor import Actor
from ..provisioning.events import record_refusal
from . import issuers, tokens

#: The least time between updates of `last_used_at`, so that most reads write nothing.
_USE_INTERVAL = timedelta(minutes=1)
#: The least time between logged refusals of one credential, so that repeats cannot fill the log.
_REFUSAL_INTERVAL = timedelta(minutes=10)


def read_authorization(request: HttpRequest) -> tuple[str, str]:
    """Return the Authorization header's scheme, in lower case, and the credentials that follow it.

    A header without a known scheme is taken as a whole for a bearer token.
    """
    header = request.META.get("HTTP_AUTHORIZATION", "").strip()
    scheme, _, rest = header.partition(" ")
    if scheme.lower() in ("basic", "bearer"):
        return scheme.lower(), mark_secret(rest.strip())
    return "bearer", mark_secret(header)


def get_credential_by_secret(secret: str, *, may_remove: bool = False) -> Credential | None:
    """Return the credential that has this secret, or None.

    If the secret is the STATIC_TOKEN setting and has no credential yet, one is created for it.
    """
    if not secret:
        return None
    digest = digest_of(secret)
    credential = Credential.objects.for_request(digest=digest, may_remove=may_remove)
    if credential is None and compare_digest(digest, digest_of(get_settings().static_token.strip())):
        register_static_token(digest)
        credential = Credential.objects.for_request(digest=digest)
    return credential if credential and compare_digest(digest, credential.digest or "") else None


def get_credential_by_client_secret(client_id: str, secret: str) -> Credential | None:
    """Return the credential that has this secret if its provider's slug is the client id, or else None."""
    credential = get_credential_by_secret(secret)
    return credential if credential and credential.provider.slug == client_id else None


def get_credential_by_basic_auth(encoded: str) -> Credential | None:
    """Return the credential for a base64-encoded HTTP Basic user name and password, or None."""
    try:
        client_id, _, secret = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    secret = mark_secret(secret)
    # RFC 6749 §2.3.1 says to form-encode the id and the secret, but most clients do not, so both are tried.
    return get_credential_by_client_secret(client_id, secret) or get_credential_by_client_secret(
        unquote_plus(client_id), mark_secret(unquote_plus(secret))
    )


def _get_credential_by_token(token: str, *, may_remove: bool) -> tuple[Credential | None, bool]:
    """Return the credential for a bearer token, or None, and whether the token has the required scope.

    The token may be an access token of this site, a trusted issuer's JWT, or a credential's secret.
    """
    if token.startswith("ey") and token.count(".") == 2:
        if claims := tokens.read_access_token(token):
            credential = Credential.objects.for_request(pk=claims["credential"], may_remove=may_remove)
            if credential and claims["fingerprint"] in tokens.fingerprints(credential):
                return credential, get_settings().jwt_scope in claims["scope"].split()
        elif credential := issuers.verify(token):
            return credential, True
    return get_credential_by_secret(token, may_remove=may_remove), True


def check_live(credential: Credential | None, path: str) -> Credential:
    """Raise `Unauthorized` if the credential is unknown, revoked, expired or replaced.

    Otherwise record the time of its use, and return it.
    """
    if credential is None:
        raise Unauthorized("Send a valid credential in the Authorization header, as in: Bearer <token>.")
    if credential.state != "live":
        error = Unauthorized(
            f"This credential is no longer valid ({credential.state}). Get a new one, enter it in your "
            "identity provider, then retry what failed."
        )
        raise log_credential_refusal(credential, error, path)
    if (last := credential.last_used_at) is None or now() - last > _USE_INTERVAL:
        Credential.objects.update_by_pks([credential.pk], last_used_at=now())
        if last and hour_of(last) != hour_of(now()):
            Rhythm.objects.record_requests(credential.provider_id, last, now())
    return credential


def actor_for(credential: Credential) -> Actor:
    """Return the actor under which a credential's requests appear in the activity log."""
    return Actor(Event.Source.API, f"{credential.provider.slug} ({credential.prefix})")


def log_credential_refusal(credential: Credential, error: ScimError, path: str) -> ScimError:
    """Log that a credential's request was refused, and return the error for the caller to raise.

    At most one refusal is logged for each credential in `_REFUSAL_INTERVAL`.
    """
    due = Q(last_refused_at=None) | Q(last_refused_at__lt=now() - _REFUSAL_INTERVAL)
    if Credential.objects.filter(due, pk=credential.pk).update(last_refused_at=now()):
        actor = actor_for(credential)
        actor.request = lambda: path
        record_refusal(actor, credential.provider, error, resource_type="Credential", label=credential.prefix)
    return error


class ProviderAuthentication(BaseAuthentication):
    """DRF authentication that sets `request.auth` to a provider's credential, from a token or HTTP Basic."""

    def authenticate(self, request: Any) -> tuple[AnonymousUser, Credential]:
        scheme, token = read_authorization(request._request)
        if scheme == "basic":
            found, in_scope = get_credential_by_basic_auth(token), True
        else:
            may_remove = request._request.method in ("PUT", "PATCH", "DELETE")
            found, in_scope = _get_credential_by_token(token, may_remove=may_remove)
        line = request.parser_context["view"].request_line
        try:
            credential = check_live(found, line)
        except Unauthorized as error:
            # RFC 6750 §3.1: the reply to a request without a token carries no error code.
            error.bearer_error = "invalid_token" if token and scheme != "basic" else None
            raise
        if not in_scope:
            detail = f"The access token lacks the scope {get_settings().jwt_scope}. Ask for that scope."
            raise log_credential_refusal(credential, InsufficientScope(detail), line)
        return AnonymousUser(), credential
