"""Issue and verify the access tokens of this site's oauth/token endpoint."""

import secrets
import time
from contextlib import suppress
from typing import Any, cast

from django.conf import settings
from django.utils.crypto import salted_hmac
from rest_framework_simplejwt.backends import TokenBackend
from rest_framework_simplejwt.exceptions import TokenBackendError

from ..conf import get_settings
from ..models import Credential

LIFETIME = 3600
AUDIENCE = "scim_provisioning"
_TYPE = "scim_access"


def _secrets() -> list[str | bytes]:
    """Return SECRET_KEY, which signs new tokens, followed by SECRET_KEY_FALLBACKS.

    The fallbacks keep tokens valid while the site rotates its secret key.
    """
    return [settings.SECRET_KEY, *cast(list[str], settings.SECRET_KEY_FALLBACKS)]


def _backend(secret: str | bytes) -> TokenBackend:
    """Return the JWT backend that signs and verifies access tokens, with a key derived from the secret."""
    # A separate signing key keeps these tokens and the site's user tokens from being accepted in place of
    # each other, whatever the SIMPLE_JWT setting is.
    signing_key = salted_hmac("scim_provisioning.access_token", "", secret, algorithm="sha256").hexdigest()
    return TokenBackend("HS256", signing_key, audience=AUDIENCE)


def issue_access_token(credential: Credential) -> str:
    """Return a signed access token for the credential, valid for `LIFETIME` seconds."""
    issued = int(time.time())
    claims = {
        "token_type": _TYPE,
        "sub": credential.provider.slug,
        "credential": credential.pk,
        # A primary key can be reused after a deletion, so this ties the token to one credential.
        "fingerprint": fingerprints(credential)[0],
        "scope": get_settings().jwt_scope,
        "jti": secrets.token_hex(8),
        "iat": issued,
        "exp": issued + LIFETIME,
    }
    return _backend(_secrets()[0]).encode(claims)


def fingerprints(credential: Credential) -> list[str]:
    """Return short hashes that identify the credential in access tokens, one for each site secret key."""
    salt, digest = "scim_provisioning.credential", credential.digest or ""
    return [salted_hmac(salt, digest, secret, algorithm="sha256").hexdigest()[:16] for secret in _secrets()]


def read_access_token(token: Any) -> dict[str, Any] | None:
    """Return the claims of a valid access token that this site issued, or None for any other token."""
    for secret in _secrets():
        with suppress(TokenBackendError):
            claims = _backend(secret).decode(token)
            return claims if claims.get("token_type") == _TYPE else None
    return None
