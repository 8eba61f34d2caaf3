"""The IAM dialect's resources for users, groups, memberships, and the types of users and groups."""

from typing import Any

from django.db.models import F, QuerySet, TextField, Value
from django.db.models.functions import NullIf, StrIndex, Substr, Trim

from ....access.accounts import load_account
from ....access.privileges import is_administrator
from ....errors import Conflict, InvalidValue
from ....models import Event, Membership, ProvisionedGroup, ProvisionedUser
from ....models.base import now
from ....models.credential import digest_of
from ....protocol.partial import stated_operations
from ....protocol.schema import Document
from ....provisioning import custom_rows, groups, users
from ....provisioning.events import record
from ....provisioning.locked import refuse_if_locked
from ....provisioning.removals import Refusal, store_blocked_membership_removal
from ....query import filter_targets
from ....query.expressions import json_text
from ....resources import Computed, Context, Field, Stored, Through, action
from ....resources.attributes import rehashed
from ....resources.base import Write
from ....resources.leavers import GroupRemovals, UserRemovals
from ....resources.listing import list_response
from ....resources.memberships import MembershipRows
from .. import models
from .base import IamResource, changed, refuse_cycle, refuse_if_referenced
from .bindings import (
    CommandAttribute,
    FilterPath,
    HostReference,
    audit,
    branch,
    flags,
    free_form,
    joined,
    named,
    part,
    stored,
    user,
)
from .core_view import (
    CoreEmail,
    CoreValue,
    CoreView,
    end_membership,
    follow_primary_group,
    main_email,
    main_email_text,
)
from .grants import effective_grants

_NAMES = ("givenName", "familyName", "middleName")
_AT_SIGN_POSITION = NullIf(StrIndex(main_email_text(), Value("@")), 0)
_PASSWORD = (
    part("domain"),
    part("value", required=True),
    part("expired", "boolean", aliases=("passwordExpired",)),
)


def _full_name(row: ProvisionedUser) -> str | None:
    return " ".join(filter(None, map(row.document.get("name", {}).get, _NAMES))) or None


def _secondary_groups_filter_target(context: Context) -> Any:
    """Return the filter target by which a SCIM filter on users reaches their UserGroup memberships."""
    rows = context.resources["UserGroup"]
    return filter_targets.related(
        part("link"), rows.queryset(context), "user_id", "pk", lambda: rows.filter_targets(context)
    )


def _accounts_filter_path(*columns: str) -> FilterPath:
    """Declare an attribute, for SCIM filters only, that leads from a user to their IAM accounts.

    An account matches if any of these columns refers to the user.
    """

    def build(context: Context) -> Any:
        accounts = context.resources["Account"]
        rows = accounts.queryset(context)
        ways = [
            filter_targets.related(part("link"), rows, each, "pk", lambda: accounts.filter_targets(context))
            for each in columns
        ]
        return branch(account=lambda: filter_targets.either(*ways))

    return FilterPath(build)


class User(UserRemovals, CoreView):
    model = ProvisionedUser
    schemas = ("base.api.User", "api.User")
    links = {
        "roleAccounts": "RoleAccount?filter=userCode eq '{userName}' and enabled eq true",
        "groupUsers": "GroupUser?filter=user eq '{userName}' and disabled eq false",
        "accounts": "Account?filter=type eq U and users.user.userName eq '{userName}'",
        "issues": "Issue?filter=user.userName eq '{userName}'",
        "effectiveGrants": "User/{id}/effectiveGrants",
    }
    attributes = {
        "userName": CoreValue("userName", is_name=True, required=True),
        "firstName": CoreValue("name.givenName", required=True),
        "lastName": CoreValue("name.familyName", required=True),
        "middleName": CoreValue("name.middleName"),
        "fullName": Computed(
            _full_name,
            expression=Trim(
                joined(*(x for n in _NAMES for x in (json_text(F("document"), "name", n), Value(" "))))
            ),
        ),
        "userType": named("iam.user_type", "UserType", required=True),
        "primaryGroup": named("iam.primary_group", "Group", required=True),
        "primaryGroupDescription": Through("primaryGroup.description"),
        "homeServer": HostReference("iam.home_server"),
        "profileServer": HostReference("iam.profile_server"),
        "mailServer": HostReference("iam.mail_server"),
        "emailAddress": CoreEmail("emails"),
        "shortName": Computed(
            lambda row: (main_email(row) or "").partition("@")[0] or None,
            expression=Substr(main_email_text(), 1, _AT_SIGN_POSITION - 1, output_field=TextField()),
            case_exact=False,
        ),
        "mailDomain": Computed(
            lambda row: (main_email(row) or "").partition("@")[2] or None,
            expression=Substr(main_email_text(), _AT_SIGN_POSITION + 1, output_field=TextField()),
            case_exact=False,
        ),
        "mailAlias": Stored(on="iam", default=""),
        "active": CoreValue("active", type="boolean"),
        "password": CommandAttribute(type="complex", multi=True, children=_PASSWORD),
        "createdOn": Field("created_at", aliases=["createdDate"]),
        "createdBy": Field("iam.created_by", aliases=["createdByUser"]),
        "modifiedOn": Field("modified_at", aliases=["modifiedDate"]),
        "modifiedBy": Field("iam.modified_by", aliases=["modifiedByUser"]),
        **flags("multiSession", on="iam"),
        **stored("comments nationalID phoneNumber", on="iam"),
        **free_form(on="iam"),
        "secondaryGroup": FilterPath(_secondary_groups_filter_target),
        "accounts": _accounts_filter_path("user_id"),
        "accountAccess": _accounts_filter_path("owner_users", "manager_users", "granted_users"),
    }

    def queryset(self, context: Context) -> QuerySet[ProvisionedUser]:
        return ProvisionedUser.objects.visible_to(context.provider)

    def deleted_with_id(self, context: Context, public_id: str) -> list[ProvisionedUser]:
        return list(
            ProvisionedUser.objects.of(context.provider).filter(self.has_ids([public_id]), erased_at=None)
        )

    def create_in_core(self, context: Context, document: Document) -> tuple[Any, bool]:
        return users.create_user(context.actor, context.provider, document)

    def on_write_refused(
        self, context: Context, row: ProvisionedUser, write: Write, refusal: Refusal
    ) -> None:
        """Record, for staff to review, any loss of access that a refused write to a user asked for.

        Each is stored as a blocked removal. A new primaryGroup counts as a removal from the old group.
        """
        super().on_write_refused(context, row, write, refusal)
        sent = stated_operations(
            write.method, write.body, self.reader(context), "primaryGroup", keep_omitted=True
        )
        for membership in row.memberships.filter(live=True, iam__implicit=True) if sent else ():
            if sent[-1].value != membership.group.display_name:
                store_blocked_membership_removal(context.provider, membership, refusal.error)

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        if before and "active" in before:  # Omitting `active` must not reactivate a user.
            document.setdefault("active", before["active"])

    def store(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        if row.locked_at:
            deactivates = row.active and document.get("active") is False
            kind = Event.Action.DEACTIVATE if deactivates else Event.Action.UPDATE
            refuse_if_locked(context.actor, row, kind, self.core_document(row.document, document, before))
        super().store(context, row, document, before)

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        passwords = {each.get("domain", "DEFAULT").upper(): each for each in document.get("password", ())}
        own = passwords.pop("DEFAULT", None)
        # On a create, the core has the document already.
        core = self.core_document(row.document, document, before) if before else row.document
        users.update_user(context.actor, row, core | ({"password": own["value"]} if own else {}))
        details = self.bindings["attributes"].storing_row(row, create=True)
        if len(passwords) > 10:
            raise InvalidValue("password may name at most 10 domains at a time.")
        if context.provider.config.sync_passwords:
            for domain, entry in passwords.items():
                details.passwords[domain] = rehashed(details.passwords.get(domain), entry["value"])
            # An administrator's account has not been given the password yet.
            if own and (account := load_account(row)) and not is_administrator(account):
                details.expired_password = digest_of(account.password) if own.get("expired", True) else ""
        self.save_details(context, row)
        if changed("primaryGroup", document, before):
            follow_primary_group(context, row)

    def remove(self, context: Context, row: Any) -> None:
        users.delete_user(context.actor, row)
        refuse_if_referenced(row)

    @action("GET", writes=False)
    def effective_grants(self, context: Context, row: Any, body: Document) -> Document:
        grants = effective_grants(row)
        return list_response(grants, len(grants), startIndex=1)


class Group(GroupRemovals, CoreView):
    model = ProvisionedGroup
    schemas = ("iga.api.Group", "api.Group")
    links = {
        "members": "User?filter=primaryGroup eq '{name}' or secondaryGroup.group.name eq '{name}'",
        "administrators": "RoleAccount?filter=group.name eq '{name}'",
    }
    attributes = {
        "name": CoreValue("displayName", is_name=True, required=True),
        "description": Stored(on="iam", required=True),
        "parentGroup": named("iam.parent", "Group"),
        "type": named("iam.type", "GroupType"),
        "driveServerName": HostReference("iam.drive_server"),
        "driveLetter": Stored(on="iam"),
        "quota": Stored(on="iam", default="0"),
        "startDate": Field("created_at"),
        "endDate": Stored("dateTime", on="iam", read_only=True),
        **flags("obsolete organizational", on="iam"),
        **free_form(on="iam"),
        **audit(on="iam"),
    }

    def queryset(self, context: Context) -> QuerySet[ProvisionedGroup]:
        return ProvisionedGroup.objects.visible_in(context.provider.directory_id)

    def deleted_with_id(self, context: Context, public_id: str) -> list[ProvisionedGroup]:
        own = ProvisionedGroup.objects.filter(directory=context.provider.directory_id)
        return list(own.filter(self.has_ids([public_id])))

    def create_in_core(self, context: Context, document: Document) -> tuple[Any, bool]:
        return groups.create_group(context.actor, context.provider, document)

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        def parent_of(group: Any) -> Any:
            return group.iam.parent if hasattr(group, "iam") else None

        refuse_cycle(row, parent_of(row), parent_of, "parentGroup")
        if changed("obsolete", document, before):
            self.set_attribute(context, row, "endDate", now() if document["obsolete"] else None)
        groups.update_group(
            context.actor, context.provider, row, self.core_document(row.document, document, before)
        )
        self.save_details(context, row)

    def remove(self, context: Context, row: Any) -> None:
        refuse_if_referenced(row)
        if models.RoleAccount.objects.filter(domain__group=row).exists():
            raise Conflict(
                "The group is still the domainValue of a RoleAccount. Delete that RoleAccount first."
            )
        groups.delete_group(context.actor, context.provider, row)


class UserGroup(MembershipRows, IamResource):
    """The SCIM resource for a user's membership of a group.

    It leaves out the memberships that exist only because of the user's primaryGroup attribute.
    """

    schemas = ("iga.api.UserGroup", "api.GroupUser", "api.UserGroup", "iga.api.GroupUser")
    name_aliases = endpoint_aliases = ("GroupUser",)
    attributes = {
        "user": user("user"),
        "group": named("group", "Group"),
        "userId": Through("user.id", type="integer"),
        "groupId": Through("group.id", type="integer"),
        "fullName": Through("user.fullName"),
        "groupDescription": Through("group.description"),
        "start": Field(),
        "disabled": Field(default=False),
        "attributes": Field(),
        **flags("primaryGroup", on="iam"),
        **audit(),
    }

    @property
    def event_type(self) -> str:
        return "Membership"

    def queryset(self, context: Context) -> QuerySet[Membership]:
        return super().queryset(context).exclude(iam__implicit=True)

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        document.setdefault("start", (before or {}).get("start") or self.format_time(now()))

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        previous = ProvisionedUser.objects.filter(memberships=row.pk).first() if before else None
        for implicit in row.user.memberships.filter(group=row.group, live=True, iam__implicit=True):
            end_membership(context, implicit)
        super().save(context, row, document, before)
        custom_rows.save_companions(row, self.companions)
        for each in {row.user, previous or row.user}:
            follow_primary_group(context, each)

    def log(
        self, context: Context, action: str, row: Any, before: Document | None, after: Document | None
    ) -> None:
        """Log a change to the membership's primaryGroup flag. The core logs all other changes."""
        if before and after and changed("primaryGroup", after, before):
            record(context.actor, action, context.provider, "UserGroup", row, before=before, after=after)

    def remove(self, context: Context, row: Any) -> None:
        super().remove(context, row)
        follow_primary_group(context, row.user)


class UserType(IamResource):
    model = models.UserType
    schemas = ("iga.api.UserType", "api.UserType", "base.api.UserType")
    paired_attributes = ("managed", "unmanaged")
    attributes = {
        "name": Field(),
        "description": Stored(),
        "managed": Stored("boolean", default=lambda document: not document.get("unmanaged")),
        "unmanaged": Stored("boolean"),
        **audit(),
    }

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        document["unmanaged"] = not document["managed"]


class GroupType(IamResource):
    model = models.GroupType
    schemas = ("iga.api.GroupType", "base.api.GroupType")
    name_aliases = endpoint_aliases = ("OUType",)
    attributes = {"name": Field(), "description": Stored(), **flags("roleHolder"), **audit()}
