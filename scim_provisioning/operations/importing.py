"""Link a site's existing accounts and groups to a provider."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from django.contrib.auth.models import Group
from django.db.models import QuerySet

from ..access.attributes import account_document
from ..access.grants import UserRight, convert_to_grants
from ..access.ownership import Ownership
from ..access.permissions import privileged_groups
from ..access.privileges import is_privileged
from ..db.database import in_batches
from ..db.transactions import atomically
from ..models import IdentityProvider, Membership, ProvisionedGroup, ProvisionedUser
from ..models.accounts import Account, AccountPk, auth_groups
from ..models.schemas import group_schema
from ..models.user_rules import UserKind, linked_to
from ..protocol.errors import Conflict, ScimError
from ..protocol.schema import Document
from ..protocol.values import fold
from ..provisioning import groups, users
from ..provisioning.actor import Actor
from ..provisioning.group_members import Plan
from ..provisioning.placement import place_by_staff
from ..provisioning.validation import outside_domains, validate_document, validate_user
from ..provisioning.work import current_work, unit_of_work


@dataclass
class Result:
    """The outcome of importing one account or group."""

    kind: str
    name: str
    #: "linked", "member" (linked as a member), "present" (linked by an earlier run), "outside" (not in the
    #: customer's organisation) or "skipped".
    outcome: str
    reason: str = ""


@dataclass
class Import:
    """One run of `scim_import`, which links existing accounts and groups to a provider."""

    actor: Actor
    provider: IdentityProvider
    #: Whether to keep the ids in django-scim2's columns, which the identity provider already knows.
    keep_ids: bool = False
    #: Whether to also link staff and superuser accounts, and groups that give rights.
    privileged: bool = False
    dry_run: bool = False

    def __post_init__(self) -> None:
        self._seen: set[tuple[str, str, str]] = set()
        self._ownership = Ownership.of(self.provider)
        #: The primary keys of the accounts that this run has linked or, in a dry run, would have linked.
        self._linked_account_pks: set[AccountPk] = set()

    def link_users(self, rows: QuerySet[Account]) -> Iterator[Result]:
        """Import the accounts as the provider's users, and yield a `Result` for each account.

        An account that is linked already, outside the tenant or refused is left as it is.
        """
        for batch in in_batches(rows):
            standings = self._ownership.load_account_facts(batch) if self._ownership else ()
            outsiders = {each.account for each in standings if each.role is None}
            owners = self._linked_providers(batch)
            for account in batch:
                if account in outsiders:
                    yield Result("user", account.get_username(), "outside")
                    continue
                result = self._attempt(
                    "user", account.get_username(), partial(self._link_user, account, owners)
                )
                if result.outcome != "skipped":
                    self._linked_account_pks.add(account.pk)
                yield result

    def _linked_providers(self, batch: list[Account]) -> dict[AccountPk | None, int]:
        """Return the primary key of the provider that each account is already linked to, by account.

        Deleted users count too, so that a repeated import does not bring a deleted member back.
        """
        if self._ownership is None:
            return dict(ProvisionedUser.objects.filter(account__in=batch).values_list("account", "provider"))
        linked = ProvisionedUser.objects.filter(
            linked_to([account.pk for account in batch]), provider__directory=self.provider.directory_id
        )
        users = linked.order_by("pk").only("account", "member_account", "provider")
        return {user.linked_account_id: user.provider_id for user in users}

    def link_groups(self, rows: QuerySet[Any], members: str) -> Iterator[Result]:
        """Import existing groups as provisioned groups, and yield a `Result` for each.

        `members` is the name of the groups' related manager of accounts.
        """
        for batch in in_batches(rows):
            for row in batch:
                yield self._attempt("group", row.name, partial(self._link_group, row, members))

    def _attempt(self, kind: str, name: str, link: Callable[[], str]) -> Result:
        """Import one account or group by calling `link` in a transaction, and return a `Result`.

        If `link` raises ScimError, the result is "skipped", with the error as its reason.
        """
        try:
            return Result(kind, name, atomically(link if self.dry_run else unit_of_work()(link)))
        except ScimError as error:
            return Result(kind, name, "skipped", error.detail)

    def _kept_ids(self, row: Any) -> tuple[str | None, Document]:
        """Return the SCIM id, and a dictionary with any externalId, that django-scim2 stored on a row.

        Return (None, {}) if the import does not keep django-scim2's ids.
        """
        if not self.keep_ids:
            return None, {}
        # Rows older than django-scim2's column have none, and that package served their primary key.
        external = {"externalId": row.scim_external_id} if row.scim_external_id else {}
        return row.scim_id or str(row.pk), external

    def _check_unique(self, kind: str, rows: QuerySet[Any], **values: str | None) -> None:
        """Raise Conflict if the name, id or externalId of a user or group being imported is taken.

        This is checked before writing, so that a dry run reports the clash too.
        """
        claims = {(kind, name, value) for name, value in values.items() if value}
        for claim in sorted(claims):
            if claim in self._seen or rows.filter(**{claim[1]: claim[2]}).exists():
                noun = {"name_key": "name", "scim_id": "id", "external_id": "externalId"}[claim[1]]
                raise Conflict(f"Another {kind} has the same {noun}.")
        self._seen |= claims if self.dry_run else set()

    def _link_user(self, account: Account, owners: dict[AccountPk | None, int]) -> str:
        """Import one account as a provisioned user, and return "linked", "member" or "present".

        "present" means that it was linked already. Raise ScimError if the account must be skipped.
        """
        if account.pk in owners:
            if owners[account.pk] != self.provider.pk:
                raise Conflict("The account belongs to another provider.")
            return "present"
        scim_id, external = self._kept_ids(account)
        document = account_document(account) | external
        outside = outside_domains(self.provider, document)
        placement = place_by_staff(self.provider, account, may_write=outside is None)
        if placement.kind == UserKind.MEMBER:  # Store only what the provider needs to find a member.
            document = {name: value for name, value in document.items() if name != "name"}
            document["active"] = document["active"] or not self.keep_ids
        elif is_privileged(account) and not self.privileged:
            raise Conflict("It is a staff or administrator account. Add --include-privileged to link it.")
        elif outside:
            raise outside
        document = validate_user(self.provider, document, None)
        unique_values = {"name_key": fold(document["userName"]), "external_id": external.get("externalId")}
        self._check_unique(
            "user", ProvisionedUser.objects.visible_to(self.provider), scim_id=scim_id, **unique_values
        )
        if not self.dry_run:
            user, _ = users.create_user(
                self.actor, self.provider, document, placement=placement, scim_id=scim_id, imported=True
            )
            # django-scim2 disabled the account at the provider's request, so the provider may enable it
            # again. In any other import, a disabled account counts as disabled by staff.
            if self.keep_ids and user.is_managed and not account.is_active:
                ProvisionedUser.objects.update_by_pks([user.pk], suspended=True)
        return "member" if placement.kind == UserKind.MEMBER else "linked"

    def _link_group(self, row: Any, members: str) -> str:
        """Import one existing group as a provisioned group with its members, and return "linked".

        If it was imported before, only add its new members, and return "present". Raise ScimError if the
        group must be skipped.
        """
        scim_id, external = self._kept_ids(row)
        # django-scim2's groups are the site's own model, which may or may not extend Django's.
        auth_group = (
            auth_groups().filter(**({"pk": row.pk} if isinstance(row, Group) else {"name": row.name})).first()
        )
        visible = ProvisionedGroup.objects.visible_in(self.provider.directory_id)
        group = ProvisionedGroup.objects.filter(auth_group=auth_group).first() if auth_group else None
        group = group or (visible.filter(scim_id=scim_id).first() if scim_id else None)
        if group is not None:
            if group.directory_id != self.provider.directory_id or scim_id not in (None, group.scim_id):
                raise Conflict("Its Django group belongs to another provisioned group.")
            if group.live and not self.dry_run:
                self._import_members(ProvisionedGroup.objects.get_for_update(group.pk), row, members)
            return "present"
        if self._ownership or self.provider.directory.key is not None:
            self._check_group_is_customers(getattr(row, members).all())
        # A foreign key from the imported row to the Django group does not make that group privileged.
        privileged = privileged_groups(ignoring=row._meta.concrete_model)
        if auth_group and not self.privileged and privileged.filter(pk=auth_group.pk).exists():
            raise Conflict("The group gives rights. Add --include-privileged to link it.")
        document = validate_document(
            group_schema(), {"displayName": row.name, **external}, None, "displayName"
        )
        self._check_unique("group", visible, name_key=fold(row.name), scim_id=scim_id)
        if not self.dry_run:
            group, _ = groups.create_group(
                self.actor, self.provider, document, auth_group=auth_group, scim_id=scim_id, imported=True
            )
            self._import_members(group, row, members)
        return "linked"

    def _check_group_is_customers(self, members: QuerySet[Account]) -> None:
        """Raise Conflict unless the members of a group being imported show that it is this customer's.

        Every member must be in the customer's tenant, and at least one must be in no other tenant.
        """
        own = ProvisionedUser.objects.filter(provider__directory=self.provider.directory_id)
        has_exclusive_member = False
        for batch in in_batches(members):
            if self._ownership:
                standings = self._ownership.load_account_facts(batch)
                are_own = all(each.role is not None or self._ownership.own_user(each) for each in standings)
                # Somebody who is in two organisations may be in the group on behalf of the other one.
                has_exclusive_member |= any(not each.is_in_other_tenants for each in standings)
            else:
                others = {each.pk for each in batch} - self._linked_account_pks
                are_own = has_exclusive_member = own.filter(account__in=others).count() == len(others)
            if not are_own:
                raise Conflict("The group has members outside this customer's organisation.")
        if not has_exclusive_member:
            raise Conflict(
                "The group has no member who belongs only to this customer, so it may be another customer's."
            )

    def _import_members(self, group: ProvisionedGroup, row: Any, members: str) -> None:
        """Add an imported group's members to its provisioned group, except those who were ever in that.

        A repeated import must not add back a member whom the provider has removed.
        """
        known = Membership.objects.filter(group=group).values("user_id")
        joining = ProvisionedUser.objects.visible_to(self.provider).exclude(pk__in=known)
        joining = joining.filter(linked_to(getattr(row, members).values("pk")))
        found = list(joining.order_by("pk").values_list("pk", flat=True))
        if not found:
            return
        groups.store(self.actor, self.provider, group, groups.snapshot(group), Plan(joining=found))
        # The memberships count as granted from now on. Otherwise the provider could never remove them.
        pairs = [UserRight(user_pk, group.auth_group_id) for user_pk in found if group.auth_group_id]
        current_work().touch_members(group.directory_id, convert_to_grants(group.directory_id, pairs))
