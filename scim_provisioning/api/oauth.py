"""The token endpoint: OAuth 2 client credentials (RFC 6749 §4.4), with a secret or a JWT (RFC 7523)."""

from typing import Any
from urllib.parse import parse_qsl

from django.http import HttpResponseBase, JsonResponse

from ..concealment.marking import mark_secret
from ..conf import get_settings
from ..models import Credential
from ..protocol.body import parse_body
from ..protocol.errors import ScimError
from . import issuers
from .authentication import (
    check_live,
    get_credential_by_basic_auth,
    get_credential_by_client_secret,
    read_authorization,
)
from .failures import as_scim_error
from .parsing import read_bytes
from .permissions import check_access
from .tokens import LIFETIME, issue_access_token
from .views import UnauthenticatedViewSet

_JWT_GRANT = "urn:ietf:params:oauth:grant-type:jwt-bearer"
_JWT_ASSERTION = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
_SECRET_FIELDS = ("client_secret", "assertion", "client_assertion")
_CODES = {
    401: "invalid_client",
    403: "unauthorized_client",
    500: "server_error",
    503: "temporarily_unavailable",
}
_NO_STORE = {"Cache-Control": "no-store", "Pragma": "no-cache"}


class TokenViewSet(UnauthenticatedViewSet):
    """The view set for oauth/token, which exchanges a provider's credential for an access token."""

    def token(self, request: Any, **kwargs: Any) -> HttpResponseBase:
        form = self._form()
        credential = check_live(self._credential(form), self.request_line)
        check_access(credential, self)
        scope, asked = get_settings().jwt_scope, form.get("scope", "").split()
        if set(asked) - {scope}:
            raise ScimError(f"Ask for the scope {scope}, or for none.", scim_type="invalid_scope")
        content = {"access_token": issue_access_token(credential), "token_type": "Bearer"}
        return JsonResponse({**content, "expires_in": LIFETIME, "scope": scope}, headers=_NO_STORE)

    def _form(self) -> dict[str, str]:
        """Return the fields of a form-encoded or JSON token request, marking its secrets to be concealed."""
        raw = read_bytes(self.http, "max_resource_bytes")
        if "json" in (self.http.content_type or ""):
            body = parse_body(raw, (self.http.content_params or {}).get("charset"), get_settings())
            form = {name: value for name, value in body.items() if isinstance(value, str)}
        else:
            form = dict(parse_qsl(str(raw, "utf-8-sig", errors="replace")))
        return form | {name: mark_secret(form[name]) for name in _SECRET_FIELDS if name in form}

    def _credential(self, form: dict[str, str]) -> Credential | None:
        """Return the credential that a token request proves by a secret or a JWT assertion, or None.

        Raise ScimError if the grant type is missing or unsupported, or if the assertion of a JWT grant is not
        from a trusted issuer.
        """
        grant = form.get("grant_type")
        if grant not in ("client_credentials", _JWT_GRANT):
            code = "unsupported_grant_type" if grant else "invalid_request"
            raise ScimError("Send grant_type=client_credentials in a form-encoded body.", scim_type=code)
        if grant == _JWT_GRANT or form.get("client_assertion_type") == _JWT_ASSERTION:
            credential = issuers.verify(
                form.get("assertion" if grant == _JWT_GRANT else "client_assertion", "")
            )
            if credential is None and grant == _JWT_GRANT:
                raise ScimError(
                    "The assertion is not from a trusted issuer. Check its signature, expiry, issuer, "
                    "audience and subject.",
                    scim_type="invalid_grant",
                )
            names = (credential.provider.slug, credential.subject) if credential else ()
            return credential if not form.get("client_id") or form["client_id"] in names else None
        scheme, encoded = read_authorization(self.http)
        if scheme == "basic":
            return get_credential_by_basic_auth(encoded)
        return get_credential_by_client_secret(form.get("client_id", ""), form.get("client_secret", ""))

    def handle_exception(self, exc: Exception) -> Any:
        """Return the error reply in the format of RFC 6749 §5.2, since OAuth clients cannot read SCIM's."""
        error = as_scim_error(exc, self.http)
        own = error.scim_type if error.scim_type and "_" in error.scim_type else None
        detail = (
            "The client id or client secret is not valid. Check both, or get a new secret."
            if error.status == 401
            else error.detail
        )
        content = {"error": own or _CODES.get(error.status, "invalid_request"), "error_description": detail}
        response = JsonResponse(content, status=error.status, headers=_NO_STORE)
        if error.status == 401:
            response["WWW-Authenticate"] = 'Basic realm="SCIM"'
        if error.retry_after:
            response["Retry-After"] = str(error.retry_after)
        return response
