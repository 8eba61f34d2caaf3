"""The Role resource."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Q

from ....errors import Conflict
from ....protocol.schema import Document
from ....resources import Context, Field, Stored
from .. import models
from ..entitlements import possible_users_with_roles, touching_role_users
from .bindings import address, audit, flags, free_form, named, stored
from .grants import GranteeGroups, Grants
from .role_ends import RoleGivingResource


class Role(RoleGivingResource):
    model = models.Role
    role_ending_attributes = ("ownedRoles", "ownerRoles", "granteeGroups")
    schemas = ("iga.api.Role", "api.Role")
    attributes = {
        "name": Field(),
        "description": Stored(required=True),
        "system": named("system", "System"),
        "informationSystemName": named("application", "Application"),
        "domainType": Stored(aliases=["domain"]),
        "ownedRoles": Grants("owner_role", "role"),
        "ownerRoles": Grants("role", "owner_role"),
        "granteeGroups": Grants("role", "owner_group"),
        "ownerGroups": GranteeGroups("role", "owner_group"),
        "address": address("system__name"),
        **stored("category externalId"),
        **stored("approvalStart approvalEnd", "dateTime", read_only=True),
        **flags("bpmEnabled password enableByDefault"),
        **free_form(),
        **audit(),
    }

    def read_body(self, context: Context, body: Document, before: Document | None) -> Document:
        # The older schema sends the domain as an object.
        body = {
            k: v.get("name") if k.lower() == "domain" and isinstance(v, dict) else v for k, v in body.items()
        }
        return super().read_body(context, body, before)

    def ended_by(
        self, context: Context, row: Any, before: Document, after: Document | None
    ) -> Iterator[models.RoleAccount | models.RoleGrant]:
        """Yield the role grants that a write to this IAM role would delete or disable.

        `after` is the role's new document, or None for a deletion. A deletion also yields the role's enabled
        assignments to IAM accounts.
        """
        for name in self.role_ending_attributes:
            if isinstance(grants := self.bindings[name], Grants):
                yield from grants.ended_by(context, row, (after or {}).get(name, []))
        if after is None:
            yield from context.resources["RoleAccount"].queryset(context).filter(role=row, enabled=True)

    def store(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        with touching_role_users(row.directory_id, role=row.pk) as users:
            super().store(context, row, document, before)
            if before is None and any(document.get(name) for name in ("ownerRoles", "granteeGroups")):
                users |= possible_users_with_roles([row.pk])

    def remove(self, context: Context, row: Any) -> None:
        """Delete the role and update its users' access, or raise Conflict if another provider uses it."""
        grants = models.RoleGrant.objects.filter(Q(role=row) | Q(owner_role=row), provider__isnull=False)
        assigned = models.RoleAccount.objects.filter(
            role=row, account__user__provider__directory=row.directory_id
        )
        others = (
            grants.exclude(provider=context.provider),
            assigned.exclude(account__user__provider=context.provider),
            row.bindings.exclude(provider=context.provider),
        )
        if any(rows.exists() for rows in others):
            raise Conflict("Another provider uses the role. Remove your own grants of it instead.")
        with touching_role_users(row.directory_id, role=row.pk):
            super().remove(context, row)
