"""The Account and RoleAccount resources: accounts on external systems, and the roles assigned to them."""

from datetime import timedelta
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from ....errors import Conflict, InvalidValue
from ....models import ProvisionedUser
from ....models.base import now
from ....protocol.errors import quoted
from ....protocol.schema import Document
from ....query import filter_targets
from ....resources import Computed, Context, Field, Reference, Stored, Through
from .. import models
from ..entitlements import touching_role_users
from .base import changed
from .bindings import (
    FilterPath,
    HashedSecret,
    access_lists,
    audit,
    branch,
    constant,
    domain_text,
    flags,
    free_form,
    look_up,
    named,
    part,
    stored,
    user,
)
from .grants import find_domain
from .role_ends import RoleGivingResource

PASSWORD_LIFE = timedelta(days=365)


def _owner_filter_target(context: Context) -> Any:
    return branch(user=lambda: context.resources["Account"].filter_targets(context).child("ownerUsers"))


def _not_owned_by_other_provider(context: Context, account: str = "") -> Q:
    """Return a `Q` that excludes the IAM accounts that belong to a user of another provider.

    `account` is the look-up prefix from the filtered model to the IAM account.
    """
    others = ProvisionedUser.objects.filter(provider__directory=context.provider.directory_id).exclude(
        provider=context.provider
    )
    return ~Q(Exists(others.filter(pk=OuterRef(f"{account}user"))))


class Account(RoleGivingResource):
    """The SCIM resource for IAM accounts, which are records of accounts on external systems.

    A personal account (type U) belongs to one user, who gets the IAM roles that are assigned to it.
    """

    model = models.Account
    role_ending_attributes = ("disabled", "status", "type", "ownerUsers")
    schemas = ("base.api.Account", "api.Account", "rc.api.Account")
    paired_attributes = ("status", "disabled")
    links = {
        "roleAccounts": "RoleAccount?filter=account.id eq {id} and enabled eq true",
        "users": "User?filter=accountAccess.account.id eq {id} or accounts.account.id eq {id}",
    }
    attributes = {
        "name": Field(),
        "system": named("system", "System"),
        "loginName": Stored(default=lambda document: document.get("name")),
        "type": Stored(required=True, choices=["U", "S", "P", "I"]),
        "status": Stored(
            choices=["a", "FA", "l", "d", "FD", "r", "x"],
            default=lambda document: "d" if document.get("disabled") else "a",
        ),
        "disabled": Field(),
        "credentialType": Stored(choices=["PASS", "SSH", "KUBE"]),
        "serverType": Stored(choices=["Windows", "Linux", "Database"]),
        "launchType": Stored(choices=["S", "W", "P"]),
        "passwordPolicy": named("password_policy", "UserType"),
        "vaultFolderId": Reference("vault_folder", to="VaultFolder", by="id"),
        "inheritNewPermissions": Stored("boolean", required=True),
        "password": HashedSecret(
            type="complex", children=[part("value", required=True), part("expired", "boolean")]
        ),
        "created": Field("created_at"),
        "createdBy": Field("created_by"),
        "lastChange": Field("modified_at"),
        "lastUpdated": Field("modified_at"),
        "updatedBy": Field("modified_by"),
        "accessLevel": constant("O"),
        "hasSnapshot": constant(False, "boolean"),
        **access_lists("owner", "manager", "granted"),
        **stored("description serverName sshPublicKey loginUrl jumpServerGroup externalId"),
        **stored("lastLogin lastPasswordSet passwordExpiration", "dateTime", read_only=True),
        **stored("lockedBy passwordStatus oldName", read_only=True),
        **free_form(),
        "users": FilterPath(_owner_filter_target),
        "holder": user("user", hidden=True),
        "holderName": Through("holder.userName", hidden=True),
        "holderFullName": Through("holder.fullName", hidden=True),
        "holderGroup": Through("holder.primaryGroup", hidden=True),
    }

    def queryset(self, context: Context) -> QuerySet[models.Account]:
        return super().queryset(context).filter(_not_owned_by_other_provider(context))

    def ended_by(
        self, context: Context, row: Any, before: Document, after: Document | None
    ) -> QuerySet[models.RoleAccount]:
        """Return the role assignments that an IAM account's user would lose through a write to the account.

        `after` is the account's new document, or None for a deletion. All of them are lost if the account is
        deleted or disabled, stops being personal, or is taken from its user.
        """
        ends = (
            after is None
            or after.get("disabled")
            or after.get("status", "a") not in ("a", "FA")
            or after.get("type") != "U"
            or not set(before.get("ownerUsers", ())) <= set(after.get("ownerUsers", ()))
        )
        own = models.RoleAccount.objects.filter(account=row, enabled=True)
        return own if ends and row.user_id and not row.disabled else own.none()

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        """Make an IAM account's `status` and `disabled` agree, by disabling the account if either says so.

        Raise InvalidValue if a personal account (type U) names several users in ownerUsers.
        """
        if document.get("disabled") and document["status"] in ("a", "FA"):
            document["status"] = "d"
        document["disabled"] = document["status"] not in ("a", "FA")
        if document.get("type") == "U" and len(set(document.get("ownerUsers", ()))) > 1:
            raise InvalidValue("ownerUsers may name only one user on a personal account (type U).")

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        if before and changed("name", document, before):
            self.set_attribute(context, row, "oldName", before["name"])
        if password := document.get("password"):
            expired = password.get("expired", True)
            status = "PASSWORD_GOOD_EXPIRED" if expired else "PASSWORD_GOOD"
            stored_hash = models.Account.objects.filter(pk=row.pk).values_list("secrets", flat=True).first()
            if stored_hash != row.secrets or status != row.document.get("passwordStatus"):
                self.set_attribute(context, row, "passwordStatus", status)
                self.set_attribute(context, row, "lastPasswordSet", now())
                self.set_attribute(
                    context, row, "passwordExpiration", now() if expired else now() + PASSWORD_LIFE
                )
        super().save(context, row, document, before)

    def saved(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        """Store which user a saved IAM account belongs to, and update the old and the new user's access.

        Only a personal account (type U) belongs to a user.
        """
        with touching_role_users(row.directory_id) as users:
            users.add(row.user_id)
            row.user = self._personal_owner(context, row) if document["type"] == "U" else None
            row.former_user = None if row.user else row.former_user
            row.save(update_fields=["user", "former_user"])
            users.add(row.user_id)

    def _personal_owner(self, context: Context, row: models.Account) -> ProvisionedUser | None:
        """Return the user that a personal IAM account belongs to, chosen from its ownerUsers, or None.

        A user who is not deleted is preferred, and becomes the only one in ownerUsers. Otherwise a deleted
        user keeps the account, in case they are restored. Raise Conflict if the list has another provider's
        user.
        """
        owners = row.owner_users.filter(provider__directory=row.directory_id).order_by("pk")
        if owners.filter(live=True).exclude(provider=context.provider).exists():
            raise Conflict("type cannot be U while another provider's user is among the account's owners.")
        if owner := owners.filter(live=True).last():
            row.owner_users.set([owner])
        return owner or owners.filter(pk=row.user_id or 0).first()

    def remove(self, context: Context, row: Any) -> None:
        with touching_role_users(row.directory_id) as users:
            users.add(row.user_id)
            super().remove(context, row)


class DomainText(Computed):
    """The `domainValue` attribute of a role assignment: the name of the scope that the role is limited to.

    The scope is a group, an application or a custom value. This class only reads it; `RoleAccount.save`
    writes it.
    """

    def __init__(self) -> None:
        super().__init__(expression=domain_text("domain"))
        self.read_only = False


def _domain_group_filter_target(context: Context) -> Any:
    """Return the filter target by which SCIM filters reach the group that an assigned role is limited to."""
    groups = context.resources["Group"]
    far = filter_targets.related(
        part("group"), groups.queryset(context), "pk", "group_id", lambda: groups.filter_targets(context)
    )
    return filter_targets.related(part("group"), models.Domain.objects.all(), "pk", "domain_id", lambda: far)


class RoleAccount(RoleGivingResource):
    """The SCIM resource for assignments of an IAM role to an IAM account."""

    model = models.RoleAccount
    role_ending_attributes = ("enabled", "approvalPending", "endDate", "roleName", "accountName")
    schemas = ("iga.api.RoleAccount", "api.RoleAccount")
    attributes = {
        "account": Reference(to="Account", by="id", type="integer", hidden=True),
        "role": Reference(to="Role", by="id", type="integer", hidden=True),
        "group": FilterPath(_domain_group_filter_target),
        "accountName": Through("account.name", read_only=False, required=True),
        "accountSystem": Through(
            "account.system", read_only=False, default=lambda document: document.get("system")
        ),
        "roleName": Through("role.name", read_only=False, required=True),
        "system": Through(
            "role.system", read_only=False, default=lambda document: document.get("accountSystem")
        ),
        "domainValue": DomainText(),
        "accountId": Through("account.id", type="integer"),
        "roleId": Through("role.id", type="integer"),
        "userName": Through("account.holderName", aliases=["userCode"]),
        "userFullName": Through("account.holderFullName"),
        "userGroupCode": Through("account.holderGroup"),
        "roleDescription": Through("role.description"),
        "informationSystemName": Through("role.informationSystemName"),
        "holderGroup": named("holder_group", "Group"),
        "startDate": Field("start"),
        "endDate": Field("end"),
        "certificationDate": Stored("dateTime"),
        "enabled": Field(default=True),
        "approvalPending": Field("approval_pending", default=False),
        "bpmEnabled": Stored(choices=["S", "N"], aliases=["bpmEnforced"]),
        "externalId": Stored(),
        **flags("removalPending"),
        **free_form(),
        **audit(),
    }

    def queryset(self, context: Context) -> QuerySet[models.RoleAccount]:
        return super().queryset(context).filter(_not_owned_by_other_provider(context, "account__"))

    def ended_by(
        self, context: Context, row: Any, before: Document, after: Document | None
    ) -> list[models.RoleAccount]:
        """Return this role assignment in a list if a write would take its role away, or else an empty list.

        `after` is the new document, or None for a deletion. Disabling the assignment, making it await
        approval, bringing its end date forward, and changing its role or account all count.
        """
        ends = (
            after is None
            or after.get("enabled") is False
            or (after.get("approvalPending") and not row.approval_pending)
            or (changed("endDate", after, before) and after.get("endDate", "9") < before.get("endDate", "9"))
            or any(changed(name, after, before) for name in ("roleName", "accountName"))
        )
        return [row] if ends and row.enabled else []

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        if before is None:
            document["certificationDate"] = self.format_time(now())

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        system = look_up(context, "accountSystem", "System", "name", document.get("accountSystem") or "")
        named_account = (
            context.resources["Account"]
            .queryset(context)
            .filter(system=system, name=document["accountName"])
            .first()
        )
        if named_account is None:
            raise InvalidValue(f"accountName names no Account of the system {quoted(system.name)}.")
        with touching_role_users(row.directory_id) as users:
            users.update([row.account.user_id if before else None, named_account.user_id])
            row.account = named_account
            row.role = look_up(
                context, "roleName", "Role", "address", f"{document['roleName']}@{document.get('system')}"
            )
            if any(changed(name, document, before) for name in ("roleName", "system", "domainValue")):
                row.domain = find_domain(context, row.role, document.get("domainValue"), "domainValue")
            row.domain_key = row.domain_id or 0
            super().save(context, row, document, before)

    def remove(self, context: Context, row: Any) -> None:
        with touching_role_users(row.directory_id) as users:
            users.add(row.account.user_id)
            super().remove(context, row)
