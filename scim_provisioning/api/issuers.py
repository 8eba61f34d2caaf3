"""Verify JWTs that a trusted outside issuer has signed, and cache the issuer's signing keys."""

import logging
import time
from datetime import timedelta
from http.client import HTTPException
from typing import Any
from urllib.request import Request

import jwt
import orjson
from django.db.models import Q

from ..conf import get_settings
from ..models import Credential
from ..models.base import now
from ..models.credential import DEFAULT_SCOPE, digest_of, spellings_of
from ..outbox.outgoing import opener
from ..protocol.errors import ScimError

logger = logging.getLogger("scim_provisioning")

ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA")
REFRESH_AFTER = timedelta(hours=1)
#: How long cached signing keys are trusted while the issuer cannot be reached.
TRUST_FOR = timedelta(hours=24)
#: The least time between fetches of an issuer's signing keys. Anybody can cause one with an unknown key id.
FETCH_INTERVAL = timedelta(seconds=30)
_MAX_JWKS_BYTES = 2**20
_CLOCK_SKEW = 60


def verify(token: str) -> Credential | None:
    """Return the credential that trusts a JWT's issuer, audience and subject, if the JWT is valid.

    Return None if no single credential matches, or the signature or the claims fail verification.
    """
    try:
        unverified = jwt.decode_complete(token, options={"verify_signature": False})
    except (jwt.PyJWTError, ValueError, RecursionError):
        return None
    header, claims = unverified["header"], unverified["payload"]
    audiences = claims.get("aud") if isinstance(claims.get("aud"), list) else [claims.get("aud")]
    spelled = [
        each for audience in audiences[:10] if isinstance(audience, str) for each in spellings_of(audience)
    ]
    pinned = [(claims.get("iss"), audience, claims.get("sub")) for audience in spelled]
    digests = [digest_of(*each) for each in pinned if all(isinstance(part, str) for part in each)]
    candidates = Credential.objects.filter(kind=Credential.Kind.ISSUER, digest__in=digests)
    found = list(candidates.select_related("provider"))
    # Older credentials may differ only in how they spell one audience. The closest to the token's is used.
    plain = [each for each in found if not each.audience.endswith(DEFAULT_SCOPE)]
    found = [each for each in found if each.audience in audiences] or plain or found
    if len(found) != 1 or header.get("alg") not in ALGORITHMS:
        return None
    [credential] = found
    for key in _get_signing_keys(credential, header.get("kid")):
        try:
            jwt.decode(
                token,
                jwt.PyJWK(key, header["alg"]),
                algorithms=[header["alg"]],
                issuer=credential.issuer,
                audience=spellings_of(credential.audience),
                subject=credential.subject,
                leeway=_CLOCK_SKEW,
                options={"require": ["exp", "iss", "aud", "sub"]},
            )
        except (jwt.PyJWTError, ValueError, TypeError, KeyError, OverflowError):
            continue
        return credential
    return None


def _get_signing_keys(credential: Credential, key_id: Any) -> list[dict[str, Any]]:
    """Return the issuer's signing keys that have this key id, fetching them again if stale or missing.

    Raise a 503 error if the keys could not be fetched for longer than `TRUST_FOR`.
    """

    def age() -> timedelta:
        return now() - credential.jwks_fetched_at if credential.jwks_fetched_at else timedelta.max

    def matching() -> list[dict[str, Any]]:
        return [key for key in credential.jwks or () if key_id is None or key.get("kid") == key_id]

    if age() > REFRESH_AFTER or not matching():
        _refresh_signing_keys(credential)
    if age() > TRUST_FOR:
        detail = "The keys of the token's issuer cannot be fetched just now. Retry shortly."
        raise ScimError(detail, status=503, retry_after=FETCH_INTERVAL.seconds)
    return matching()


def _refresh_signing_keys(credential: Credential) -> None:
    """Fetch the issuer's signing keys and store them on the credential, at most once in `FETCH_INTERVAL`.

    A failure is logged, and leaves the old keys in place.
    """
    row = Credential.objects.filter(pk=credential.pk)
    if not row.filter(Q(jwks_tried_at=None) | Q(jwks_tried_at__lt=now() - FETCH_INTERVAL)).update(
        jwks_tried_at=now()
    ):
        return
    try:
        keys = _fetch_signing_keys(credential.jwks_url)
    except (OSError, HTTPException, ValueError, KeyError, TypeError) as error:
        logger.warning("The keys at %r could not be fetched: %r", credential.jwks_url, error)
        return
    credential.jwks, credential.jwks_fetched_at = keys, now()
    row.update(jwks=keys, jwks_fetched_at=credential.jwks_fetched_at)


def _fetch_signing_keys(url: str) -> list[dict[str, Any]]:
    """Download a JSON Web Key Set, within limits of size and time, and return its signing keys."""
    timeout = get_settings().jwks_timeout_seconds
    deadline, body = time.monotonic() + timeout, b""
    request = Request(url, headers={"Accept": "application/json"})
    with opener().open(request, timeout=timeout) as response:
        while chunk := response.read1(65536):
            body += chunk
            if len(body) > _MAX_JWKS_BYTES or time.monotonic() > deadline:
                raise ValueError("the reply is too long or too slow")
    keys = orjson.loads(body)["keys"]
    return [key for key in keys if isinstance(key, dict) and key.get("use", "sig") == "sig"]
