"""The FederationMember and EntityGroup resources. They are only records: no SAML or OpenID service is run."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from ....errors import InvalidValue
from ....protocol.schema import Document
from ....query import filter_targets
from ....query.filter_targets import FilterTarget
from ....resources import Context, Field, Stored
from ....resources.attributes import Binding
from .. import models
from .base import IamResource, changed
from .bindings import Embedded, HashedSecret, flags, look_up, named, part, roles, stored

_DYNAMIC = "openid-dynamic-register"


class AllowedScopes(Binding):
    """The `allowedScopes` attribute of a SAML or OpenID service's record: its OAuth scopes and their roles.

    Each scope is stored as a row of its own.
    """

    def __init__(self) -> None:
        children = [
            part("id", "integer", mutability="readOnly"),
            part("scope", required=True),
            part("roles", multi=True),
        ]
        super().__init__(type="complex", multi=True, children=children)

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        found = defaultdict(list)
        for scope in (
            models.AllowedScope.objects.filter(member__in=rows)
            .prefetch_related("roles__system")
            .order_by("pk")
        ):
            found[scope.member_id].append(
                {"id": scope.pk, "scope": scope.scope, "roles": sorted(map(str, scope.roles.all()))}
            )
        return [found[row.pk] for row in rows]

    def write_related(self, context: Context, row: Any, value: Any) -> None:
        present = {scope.scope: scope for scope in row.scopes.all()}
        for name, entry in {entry["scope"]: entry for entry in value or ()}.items():
            scope = present.pop(name, None) or row.scopes.create(scope=name)
            scope.roles.set(
                [look_up(context, self.name, "Role", "address", role) for role in entry.get("roles", ())]
            )
        row.scopes.filter(pk__in=[scope.pk for scope in present.values()]).delete()

    def filter_target(self, context: Context) -> FilterTarget:
        children = {"scope": lambda: filter_targets.column(part("scope"), "scope")}
        item = filter_targets.by_default(
            filter_targets.parent(replace(self.attribute, multi=False), children), "scope"
        )
        return filter_targets.related(
            self.attribute, models.AllowedScope.objects.all(), "member_id", "pk", lambda: item
        )


class EntityGroup(IamResource):
    model = models.EntityGroup
    schemas = ("addons.federation.common.EntityGroup",)
    attributes = {"name": Field(), "metadataUrl": Stored()}


class FederationMember(IamResource):
    model = models.FederationMember
    schemas = ("addons.federation.common.FederationMember",)
    attributes = {
        "name": Field(),
        "publicId": Field("public_id"),
        "classe": Stored(required=True, choices=["S", "I"]),
        "entityGroup": Embedded("entity_group", to="EntityGroup"),
        "serviceProviderType": Stored(
            choices=["saml", "soffid-saml", "openid-connect", _DYNAMIC, "radius", "cas"]
        ),
        "roles": roles("roles"),
        "system": named("system", "System"),
        "allowedScopes": AllowedScopes(),
        "openidMechanism": Stored(multi=True, choices=["PA", "AC", "PC", "IM"]),
        "openidSecret": HashedSecret(),
        "radiusSecret": HashedSecret(),
        "keytabs": HashedSecret(multi=True),
        "registrationTokenExpiration": Stored("dateTime"),
        "maxRegistrations": Stored("integer"),
        **flags("internal allowRecover allowRegister disableSSL"),
        **stored("consent storeUser enableCaptcha", "boolean"),
        **stored(
            "openidClientId openidLogoutUrlFront openidLogoutUrlBack openidSectorIdentifierUrl sourceIps"
        ),
        **stored("uidExpression idpType metadades authenticationMethods ssoCookieName loginHintScript"),
        **stored("contact organization"),
        **stored(
            "openidUrl openidLogoutUrl impersonations virtualIdentityProvider serviceProvider", multi=True
        ),
        **stored("extendedAuthenticationMethods", multi=True),
    }

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        kind, scopes = document.get("serviceProviderType"), document.get("allowedScopes", [])
        if kind == _DYNAMIC:
            raise InvalidValue(f"serviceProviderType cannot be {_DYNAMIC} through this API.")
        if kind == "soffid-saml" or (before and changed("serviceProviderType", document, before)):
            document["internal"] = kind == "soffid-saml"
        if kind == "openid-connect" and not any(entry.get("scope") == "openid" for entry in scopes):
            document["allowedScopes"] = [*scopes, {"scope": "openid"}]
