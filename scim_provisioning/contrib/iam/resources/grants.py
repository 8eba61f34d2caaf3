"""Read and write IAM role grants in the dialect's format.

In the dialect, a "domain" is the scope that a role is limited to: a group, an application or a custom value.
A grant's "owner" is the role or group whose members get the granted role.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from django.db.models import Q, QuerySet

from ....errors import InvalidValue, ScimError
from ....models import ProvisionedGroup, ProvisionedUser
from ....protocol.errors import quoted
from ....protocol.projection import Projection
from ....protocol.schema import Attribute, Document
from ....query import filter_targets
from ....query.filter_targets import FilterTarget
from ....resources import Context
from ....resources.attributes import Binding
from ....resources.references import read_referenced_values
from ..entitlements import effective_roles
from ..models import Account, Domain, DomainValue, Role, RoleGrant
from .base import urns
from .bindings import domain_text, look_up, part

_READ_ONLY: dict[str, Any] = {"mutability": "readOnly"}
_GRANT = (
    *(part(name, "integer") for name in ("roleId", "ownerRole")),
    *map(part, ("roleName", "system", "domainValue", "ownerRoleName", "ownerSystem", "ownerRolDomainValue")),
    part("ownerGroup"),
    *(part(name, "boolean") for name in ("mandatory", "enabled")),
    part("id", "integer", **_READ_ONLY),
    part("hasDomain", "boolean", **_READ_ONLY),
    *(
        part(name, **_READ_ONLY)
        for name in ("roleDescription", "ownerRoleDescription", "informationSystem", "status")
    ),
)
_DOMAINS = ("group", "application", "entry")


def find_domain(context: Context, role: Role, value: str | None, attribute: str) -> Domain | None:
    """Return the scope (a Domain row) that `value` names for this IAM role, creating the row if needed.

    The role's domainType says whether the scope is a group, an application or a custom value. Return None if
    `value` is empty. Raise InvalidValue if the role takes no scope, or if nothing of that kind has the name.
    """
    if not value:
        return None
    if not role.domain_type:
        raise InvalidValue(f"{attribute} cannot be set, since the role {quoted(role)} has no domainType.")
    if role.domain_type == "GROUP":
        target = {"group": look_up(context, attribute, "Group", "name", value)}
    elif role.domain_type in ("APLICATION", "APPLICATION"):
        target = {"application": look_up(context, attribute, "Application", "name", value)}
    else:
        entries = DomainValue.objects.filter(
            directory_id=role.directory_id, domain_name=role.domain_type, value=value
        )
        entry = entries.filter(application=role.application_id).first() or entries.order_by("pk").first()
        if entry is None:
            raise InvalidValue(
                f"{attribute} {quoted(value)} is not a DomainValue of {quoted(role.domain_type)}."
            )
        target = {"entry": entry}
    return Domain.objects.get_or_create(**target)[0]


def _grant_document(role: Role, domain: Domain | None, owner_role: Role | None, group: Any) -> Document:
    """Return the SCIM attributes that describe a grant of an IAM role, as a dict.

    They name the granted role, the scope that it is limited to (its "domain"), and the role or group whose
    members get it (the "owner").
    """
    document = {
        "roleId": role.pk,
        "roleName": role.name,
        "system": role.system.name,
        "roleDescription": role.document.get("description"),
        "informationSystem": role.application.name,
        "hasDomain": bool(role.domain_type),
        "domainValue": domain and str(domain),
        "ownerGroup": group and group.display_name,
    }
    if owner_role:
        document |= {
            "ownerRole": owner_role.pk,
            "ownerRoleName": owner_role.name,
            "ownerSystem": owner_role.system.name,
            "ownerRoleDescription": owner_role.document.get("description"),
        }
    return {name: value for name, value in document.items() if value is not None}


def effective_grants(user: ProvisionedUser) -> list[Document]:
    """Return a RoleGrant document for each IAM role that the user has, directly or by inheritance."""
    effective = effective_roles([user.pk])
    role_pks = {pk for each in effective for pk in (each.role, each.owner_role)}
    roles: Any = Role.objects.select_related("system", "application").in_bulk(role_pks - {None})
    domains: Any = Domain.objects.select_related(*_DOMAINS).in_bulk(
        {each.domain for each in effective} - {None}
    )
    groups: Any = ProvisionedGroup.objects.in_bulk({each.group for each in effective} - {None})
    accounts: Any = Account.objects.select_related("system").in_bulk(
        {each.account for each in effective} - {None}
    )
    documents = []
    for each in effective:
        document = _grant_document(
            roles[each.role], domains.get(each.domain), roles.get(each.owner_role), groups.get(each.group)
        )
        if account := accounts.get(each.account):
            document |= {"ownerAccountName": account.name, "ownerAccountSystem": account.system.name}
        documents.append({"schemas": urns("api.RoleGrant"), "user": user.user_name, **document})
    return documents


def _grant_identity(grant: RoleGrant) -> tuple[int | None, ...]:
    """Return a tuple of primary keys by which to tell whether two IAM role grants are the same grant.

    It has the granted role, the role or group whose members get it (the "owner"), and the scope ("domain") of
    each role.
    """
    return grant.role_id, grant.domain_id, grant.owner_role_id, grant.owner_domain_id, grant.owner_group_id


class Grants(Binding):
    """An attribute of an IAM role that lists the rules by which it gives other roles, or is itself given.

    ownedRoles lists the roles that this role's users also get. ownerRoles and granteeGroups list the roles
    and groups whose members get this role. `side` is the field of RoleGrant that refers to this role, and
    `other` is the field for the other role or the group.
    """

    def __init__(self, side: str, other: str) -> None:
        super().__init__(type="complex", multi=True, children=_GRANT)
        self.side, self.other = side, other

    def rows(self, context: Context) -> QuerySet[RoleGrant]:
        """Return the role grants that the provider may see and change: its own and directory-wide ones."""
        visible = Q(owner_group=None) | Q(owner_group__live=True)
        visible &= Q(provider=None) | Q(provider=context.provider)
        return RoleGrant.objects.filter(visible, **{f"{self.other}__isnull": False})

    def grants(self, context: Context, rows: list[Role]) -> list[list[RoleGrant]]:
        """Return, for each of these IAM roles, a list of the RoleGrant rows that this attribute shows."""
        domains = [f"{column}__{kind}" for column in ("domain", "owner_domain") for kind in _DOMAINS]
        related = ["role__system", "role__application", "owner_role__system", "owner_group", *domains]
        found = defaultdict(list)
        for grant in (
            self.rows(context).filter(**{f"{self.side}__in": rows}).select_related(*related).order_by("pk")
        ):
            found[getattr(grant, self.side + "_id")].append(grant)
        return [found[row.pk] for row in rows]

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        return [[self._show(grant) for grant in grants] for grants in self.grants(context, rows)]

    def _show(self, grant: RoleGrant) -> Document:
        limited = {"ownerRolDomainValue": str(grant.owner_domain)} if grant.owner_domain else {}
        flags = {"mandatory": grant.mandatory, "enabled": grant.enabled, "status": "A"}
        return {
            "id": grant.pk,
            **_grant_document(grant.role, grant.domain, grant.owner_role, grant.owner_group),
            **limited,
            **flags,
        }

    def write_related(self, context: Context, row: Any, value: Any) -> None:
        """Replace the grants that this attribute of an IAM role lists with those that the provider sent.

        Other providers' grants are left alone.
        """
        wanted = {
            _grant_identity(grant): grant
            for grant in (self._read(context, row, entry) for entry in value or ())
        }
        for present in self.grants(context, [row])[0]:
            if sent := wanted.get(_grant_identity(present)):
                # A directory-wide grant stays so until a provider enables or disables it.
                sent.pk = present.pk
                sent.provider_id = (
                    present.provider_id if sent.enabled == present.enabled else sent.provider_id
                )
            else:
                present.delete()
        for grant in wanted.values():
            grant.save()

    def ended_by(self, context: Context, row: Role, entries: list[Document]) -> list[RoleGrant]:
        """Return the IAM role's enabled grants that writing this list of grants would delete or disable.

        `entries` is the attribute's new value. An invalid item in it counts as absent.
        """
        staying = set()
        for entry in entries:
            with suppress(ScimError):
                if (grant := self._read(context, row, entry)).enabled:
                    staying.add(_grant_identity(grant))
        return [
            each
            for each in self.grants(context, [row])[0]
            if each.enabled and _grant_identity(each) not in staying
        ]

    def _read(self, context: Context, row: Role, entry: Document) -> RoleGrant:
        """Validate one item of a list of role grants that the provider sent, and return an unsaved RoleGrant.

        Raise InvalidValue if it names an unknown role, group or scope, or grants a role to itself.
        """
        grant = RoleGrant(
            provider=context.provider,
            mandatory=entry.get("mandatory", True),
            enabled=entry.get("enabled", True),
        )
        setattr(grant, self.side, row)
        if self.other == "owner_group":
            grant.owner_group = look_up(
                context, f"{self.name}.ownerGroup", "Group", "name", entry.get("ownerGroup", "")
            )
        else:
            names = (
                ("roleId", "roleName", "system")
                if self.other == "role"
                else ("ownerRole", "ownerRoleName", "ownerSystem")
            )
            role_pk, name, system = map(entry.get, names)
            by, text = (
                ("address", f"{name}@{system}")
                if name and system
                else ("id", role_pk)
                if role_pk
                else ("name", name or "")
            )
            setattr(grant, self.other, look_up(context, self.name, "Role", by, text))
            if role_pk and role_pk != getattr(grant, self.other).pk:
                raise InvalidValue(f"In {self.name}, {names[0]} and {names[1]} name different roles.")
            if grant.role == grant.owner_role:
                raise InvalidValue(f"{self.name} cannot grant a role to itself.")
        grant.domain = find_domain(context, grant.role, entry.get("domainValue"), f"{self.name}.domainValue")
        if grant.owner_role:
            limit = entry.get("ownerRolDomainValue")
            grant.owner_domain = find_domain(
                context, grant.owner_role, limit, f"{self.name}.ownerRolDomainValue"
            )
        return grant

    def filter_target(self, context: Context) -> FilterTarget:
        columns = {
            "id": "pk", "roleId": "role_id", "roleName": "role__name", "system": "role__system__name",
            "informationSystem": "role__application__name", "ownerRole": "owner_role_id",
            "ownerRoleName": "owner_role__name", "ownerSystem": "owner_role__system__name",
            "ownerGroup": "owner_group__display_name", "mandatory": "mandatory", "enabled": "enabled",
        }  # fmt: skip
        entry: Any = replace(self.attribute, multi=False)
        children: dict[str, Any] = {
            name: partial(filter_targets.column, entry.child(name), column)
            for name, column in columns.items()
        }
        children["name"] = children[
            {"role": "roleName", "owner_role": "ownerRoleName"}.get(self.other, "ownerGroup")
        ]
        children["domainValue"] = lambda: FilterTarget(part("domainValue"), exact=domain_text("domain"))
        item = filter_targets.by_default(filter_targets.parent(entry, children), "name")
        return filter_targets.related(
            self.attribute, self.rows(context), self.side + "_id", "pk", lambda: item
        )


class GranteeGroups(Grants):
    """A read-only attribute of an IAM role that lists the groups whose members get the role.

    It has the same groups as `granteeGroups`, but as whole Group resources.
    """

    def describe(self) -> Attribute:
        return replace(super().describe(), children=(), mutability="readOnly")

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        groups = context.resources["Group"]
        whole = Projection(groups.schema)
        targets = [list({grant.owner_group for grant in grants}) for grants in self.grants(context, rows)]
        targets = [sorted(each, key=lambda group: group.pk if group else 0) for each in targets]
        return read_referenced_values(
            targets, lambda found: list(map(whole.apply, groups.represent(context, found, whole))), True
        )

    def filter_target(self, context: Context) -> FilterTarget:
        groups = context.resources["Group"]
        item = filter_targets.by_default(groups.filter_targets(context), "name")
        far = filter_targets.related(
            self.attribute, groups.queryset(context), "pk", "owner_group_id", lambda: item
        )
        return filter_targets.related(self.attribute, self.rows(context), "role_id", "pk", lambda: far)
