"""The credentials with which providers authenticate, and the query that loads one for a request."""

import hashlib
import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from ..conf import get_settings
from ..db import sql
from .base import KeyField, PrimaryQuerySet, now
from .directory import BRIEF, Directory, IdentityProvider
from .removal import BlockedRemoval


def digest_of(*parts: str) -> str:
    """Return the SHA-256 digest under which a secret, or an issuer's identifying values, is stored.

    Secrets are long and random, so a fast hash protects them, and it can be looked up in an index.
    """
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()


#: The suffix with which Entra ID's console shows an audience. The audience in its tokens lacks it.
DEFAULT_SCOPE = "/.default"


def spellings_of(audience: str) -> list[str]:
    """Return every spelling that counts as this JWT audience, each with and without `/.default`.

    An application's GUID comes bare or as an `api://` URI, depending on the version of the issuer's tokens.
    """
    plain = audience.removesuffix(DEFAULT_SCOPE)
    named = re.fullmatch(r"(?:api://)?([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})", plain)
    names = [named[1], f"api://{named[1]}"] if named else [plain]
    return [*names, *(name + DEFAULT_SCOPE for name in names)]


_CREDENTIAL_COLUMNS = (
    "id",
    "provider_id",
    "kind",
    "digest",
    "prefix",
    "read_only",
    "expires_at",
    "revoked_at",
    "last_used_at",
)
_PROVIDER_COLUMNS = (
    "slug",
    "directory_id",
    "enabled",
    "options",
    "replaces_id",
    "has_taken_over",
    "has_changed_ids",
)


def _build_credential(row: Sequence[Any]) -> "Credential":
    """Build a credential, with its provider and directory attached, from a row that `for_request` selects."""
    values = iter(row)
    credential = sql.instance(Credential, list(islice(values, len(_CREDENTIAL_COLUMNS))), _CREDENTIAL_COLUMNS)
    of_directory = list(islice(values, len(BRIEF) - 1))
    provider = sql.instance(
        IdentityProvider,
        [credential.provider_id, *values],
        ("id", *_PROVIDER_COLUMNS, "has_blocked_removals"),
    )
    directory = sql.instance(Directory, [provider.directory_id, *of_directory], BRIEF)
    credential._state.fields_cache["provider"] = provider
    provider._state.fields_cache["directory"] = directory
    return credential


class CredentialQuerySet(PrimaryQuerySet["Credential"]):
    def for_request(
        self, *, digest: str | None = None, pk: int | None = None, may_remove: bool = False
    ) -> "Credential | None":
        """Return the credential with this secret's digest or this primary key, or None if there is none.

        One query loads what a request needs of the credential, its provider and its directory. With
        `may_remove`, it also loads `provider.has_blocked_removals`. A look-up by digest never finds an
        outside issuer.
        """
        found = self._for_request(digest, pk, may_remove)
        return next((each for each in found if pk is not None or each.kind != Credential.Kind.ISSUER), None)

    @sql.prepared
    def _for_request(self, digest: str | None, pk: int | None, may_remove: bool) -> list["Credential"]:
        rows = self.filter(digest=digest) if pk is None else self.filter(pk=pk)
        blocked = models.Exists(BlockedRemoval.objects.filter(provider=models.OuterRef("provider_id")))
        return sql.typed(
            _build_credential,
            rows.values_list(
                *_CREDENTIAL_COLUMNS,
                *(f"provider__directory__{name}" for name in BRIEF[1:]),
                *(f"provider__{name}" for name in _PROVIDER_COLUMNS),
                *([blocked] if may_remove else []),
            ),
        )


class Credential(models.Model):
    """A token or a trusted issuer by which a provider authenticates. A provider may have several at once."""

    class Kind(models.TextChoices):
        SECRET = "secret", _("Token")
        STATIC = "static", _("Static token from the site's settings")
        ISSUER = "issuer", _("JWTs from an outside issuer")

    provider = models.ForeignKey(IdentityProvider, models.CASCADE, "credentials", verbose_name=_("provider"))
    kind = models.CharField(_("kind of credential"), max_length=10, choices=Kind, default=Kind.SECRET)
    #: The hash of the secret, or of the issuer, audience and subject.
    digest = KeyField(max_length=64, unique=True, null=True, editable=False)
    prefix = models.CharField(_("credential starts with"), max_length=20, editable=False)
    label = models.CharField(_("label"), max_length=100, blank=True)
    read_only = models.BooleanField(_("read-only"), default=False)
    created_at = models.DateTimeField(_("created at"), default=now, editable=False)
    expires_at = models.DateTimeField(_("expires"), null=True, blank=True)
    revoked_at = models.DateTimeField(_("revoked at"), null=True, editable=False)
    last_used_at = models.DateTimeField(_("last used at"), null=True, editable=False)
    last_refused_at = models.DateTimeField(null=True, editable=False)
    #: When an alert was raised about the credential's expiry.
    alerted_at = models.DateTimeField(null=True, editable=False)

    issuer = models.TextField(_("issuer (iss)"), blank=True)
    audience = models.TextField(_("audience (aud)"), blank=True)
    subject = models.TextField(_("subject (sub)"), blank=True)
    jwks_url = models.TextField(_("JWKS URL"), blank=True)
    #: The issuer's public keys, stored here so that all workers share one fetch.
    jwks = models.JSONField(null=True, editable=False)
    jwks_fetched_at = models.DateTimeField(null=True, editable=False)
    jwks_tried_at = models.DateTimeField(null=True, editable=False)

    objects = CredentialQuerySet.as_manager()

    class Meta:
        verbose_name = _("credential")
        verbose_name_plural = _("credentials")

    def __str__(self) -> str:
        return self.prefix

    @property
    def state(self) -> str:
        """Return the credential's state: "live", "revoked", "expired" or "replaced".

        A static token is "replaced" once the STATIC_TOKEN setting has another value.
        """
        if self.revoked_at:
            return "revoked"
        if self.expires_at and self.expires_at <= now():
            return "expired"
        if self.kind == self.Kind.STATIC and self.digest != digest_of(get_settings().static_token.strip()):
            return "replaced"
        return "live"
