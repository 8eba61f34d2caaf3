"""Link a site's existing accounts and groups to a provider."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from django.contrib.auth.models import Group
from django.db.models import QuerySet

from ..access.attributes import account_document
from ..access.grants import Pair, take_over
from ..access.permissions import privileged_groups
from ..db.database import in_batches
from ..db.transactions import atomically
from ..models import IdentityProvider, Membership, ProvisionedGroup, ProvisionedUser
from ..models.accounts import Account, AccountKey, auth_groups, is_privileged
from ..models.schemas import group_schema
from ..protocol.errors import Conflict, ScimError
from ..protocol.schema import Document
from ..protocol.values import fold
from ..provisioning import groups, users
from ..provisioning.actor import Actor
from ..provisioning.group_members import Plan
from ..provisioning.validation import admit, admit_user
from ..provisioning.work import current_work, unit_of_work


@dataclass
class Result:
    kind: str
    name: str
    #: linked, present (linked by an earlier run) or skipped
    outcome: str
    reason: str = ""


@dataclass
class Import:
    actor: Actor
    provider: IdentityProvider
    #: Keep the ids in django-scim2's columns, which the identity provider already holds.
    keep_ids: bool = False
    #: Also link staff and superuser accounts, and groups that give rights.
    privileged: bool = False
    dry_run: bool = False

    def __post_init__(self) -> None:
        self._seen: set[tuple[str, str, str]] = set()

    def link_users(self, rows: QuerySet[Account]) -> Iterator[Result]:
        for batch in in_batches(rows):
            linked = ProvisionedUser.objects.filter(account__in=batch).values_list(
                "account_id", "provider_id"
            )
            owners = dict(linked)
            for account in batch:
                yield self._attempt("user", account.get_username(), partial(self._user, account, owners))

    def link_groups(self, rows: QuerySet[Any], members: str) -> Iterator[Result]:
        """`members` names the groups' manager of accounts."""
        for batch in in_batches(rows):
            for row in batch:
                yield self._attempt("group", row.name, partial(self._group, row, members))

    def _attempt(self, kind: str, name: str, link: Callable[[], str]) -> Result:
        try:
            return Result(kind, name, link() if self.dry_run else atomically(unit_of_work()(link)))
        except ScimError as error:
            return Result(kind, name, "skipped", error.detail)

    def _ids(self, row: Any) -> tuple[str | None, Document]:
        if not self.keep_ids:
            return None, {}
        # Rows older than django-scim2's column have none, and that package served their primary key.
        external = {"externalId": row.scim_external_id} if row.scim_external_id else {}
        return row.scim_id or str(row.pk), external

    def _check_free(self, kind: str, rows: QuerySet[Any], **keys: str | None) -> None:
        """Find clashes before writing, so that a dry run reports them too."""
        claims = {(kind, name, value) for name, value in keys.items() if value}
        for claim in sorted(claims):
            if claim in self._seen or rows.filter(**{claim[1]: claim[2]}).exists():
                noun = {"name_key": "name", "scim_id": "id", "external_id": "externalId"}[claim[1]]
                raise Conflict(f"Another {kind} has the same {noun}.")
        self._seen |= claims if self.dry_run else set()

    def _user(self, account: Account, owners: dict[AccountKey, int]) -> str:
        if account.pk in owners:
            if owners[account.pk] != self.provider.pk:
                raise Conflict("It belongs to another provider.")
            return "present"
        if is_privileged(account) and not self.privileged:
            raise Conflict("It is a staff or superuser account. Add --include-privileged to link it.")
        scim_id, external = self._ids(account)
        document = admit_user(self.provider, account_document(account) | external, None)
        keys = {"name_key": fold(document["userName"]), "external_id": external.get("externalId")}
        self._check_free("user", ProvisionedUser.objects.visible_to(self.provider), scim_id=scim_id, **keys)
        if not self.dry_run:
            user, _ = users.create_user(
                self.actor, self.provider, document, account=account, scim_id=scim_id, imported=True
            )
            # django-scim2 disabled it for the provider, which may therefore enable it. Otherwise staff did.
            if self.keep_ids and not account.is_active:
                ProvisionedUser.objects.update_keys([user.pk], suspended=True)
        return "linked"

    def _group(self, row: Any, members: str) -> str:
        scim_id, external = self._ids(row)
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
                self._members(ProvisionedGroup.objects.lock(group.pk), row, members)
            return "present"
        # The imported row may itself point at the Django group, which gives that no rights.
        privileged = privileged_groups(ignoring=row._meta.concrete_model)
        if auth_group and not self.privileged and privileged.filter(pk=auth_group.pk).exists():
            raise Conflict("It gives rights. Add --include-privileged to link it.")
        document = admit(group_schema(), {"displayName": row.name, **external}, None, "displayName")
        self._check_free("group", visible, name_key=fold(row.name), scim_id=scim_id)
        if not self.dry_run:
            group, _ = groups.create_group(
                self.actor, self.provider, document, auth_group=auth_group, scim_id=scim_id, imported=True
            )
            self._members(group, row, members)
        return "linked"

    def _members(self, group: ProvisionedGroup, row: Any, members: str) -> None:
        """Bring over the members that have no history here. A repeat must not re-add one who was removed."""
        known = Membership.objects.filter(group=group).values("user_id")
        newcomers = ProvisionedUser.objects.visible_to(self.provider).exclude(pk__in=known)
        newcomers = newcomers.filter(account__in=getattr(row, members).values("pk"))
        found = list(newcomers.order_by("pk").values_list("pk", flat=True))
        if not found:
            return
        groups.store(self.actor, self.provider, group, groups.snapshot(group), Plan(joining=found))
        # These count as the provider's grants from now on, or it could never remove the members.
        pairs = [Pair(key, group.auth_group_id) for key in found if group.auth_group_id]
        current_work().touch_members(group.directory_id, take_over(group.directory_id, pairs))
