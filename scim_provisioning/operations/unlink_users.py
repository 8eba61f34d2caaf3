"""Unlink a directory's users from their accounts before it is deleted, erasing or keeping the accounts."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from copy import copy
from functools import cached_property, partial

from django.db.models import Exists, OuterRef, Q, QuerySet

from ..access import handover
from ..access.accounts import load_account
from ..access.tenancy import has_tenant_roles, tenant_key, tenant_roles
from ..models import DeletedAccount, Directory, Event, FormerAccount, Hold, Membership, ProvisionedUser
from ..models.accounts import Account, AccountPk, accounts, select_accounts_for_update
from ..models.base import now
from ..models.event import ERASED
from ..models.user_rules import has_account, linked_account_id
from ..provisioning import holds
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_account, announce_user
from ..provisioning.matching import is_leaver
from ..provisioning.work import current_work
from .disconnect import make_accounts_local
from .erase import admin_log_of, forget_collision
from .person import USER_TYPES
from .steps import BatchRunner, Step

Action = Event.Action


def users_of(directory: Directory) -> QuerySet[ProvisionedUser]:
    """Return the users of all of a directory's providers, deleted ones too."""
    return ProvisionedUser.objects.filter(provider__in=list(directory.providers.values_list("pk", flat=True)))


def shared_accounts(directory: Directory, among: Collection[Account]) -> set[AccountPk]:
    """Return the primary keys of those accounts that also belong to another tenant or directory."""
    own, roles = tenant_key(directory), tenant_roles(among) if has_tenant_roles() else {}
    users = ProvisionedUser.objects.of_accounts([account.pk for account in among]) if among else []
    linked = {linked_account_id(user) for user in users if user.directory_id != directory.pk}
    return {each.pk for each in among if each.pk in linked or roles.get(each.pk, {}).keys() - {own}}


def keep_users(actor: Actor, directory: Directory) -> Iterator[Step]:
    """Turn the accounts of a directory's users into local accounts, before the directory is deleted.

    The accounts keep their rights, and that of a user who may not log in stays disabled. Yield a progress
    `Step` after each transaction.
    """
    users = users_of(directory).filter(Q(live=True) | has_account())
    return BatchRunner(actor, Action.UNLINK, users, partial(make_accounts_local, actor)).until_none_is_left()


class DirectoryEraser:
    """Erases the users of a directory that is being deleted.

    They are removed from its tenant, and the personal data in their managed accounts is erased, unless
    another tenant shares the account.
    """

    def __init__(self, actor: Actor, directory: Directory) -> None:
        self.actor, self.directory = actor, directory

    def steps(self) -> Iterator[Step]:
        """Erase the directory's users in batches, and yield a progress `Step` after each transaction."""
        left_behind = (
            Exists(model.objects.filter(user=OuterRef("pk"))) for model in (FormerAccount, DeletedAccount)
        )
        users = users_of(self.directory).filter(Q(Q(live=True), has_account(), *left_behind, _connector=Q.OR))
        return BatchRunner(
            self.actor, Action.ERASE, users, self._erase_batch, 100, self._hold_refused_user
        ).until_none_is_left()

    def _erase_batch(self, users: list[ProvisionedUser]) -> None:
        """Revoke these users' rights, unlink their accounts, and erase the managed ones' personal data.

        The users are marked as deleted. A managed account that another tenant shares is made local instead of
        being erased.
        """
        former = dict(FormerAccount.objects.filter(user__in=users).values_list("account", "user"))
        accounts_by_pk = {
            each.pk: each
            for each in select_accounts_for_update(
                {*former, *(pk for u in users for pk in u.managed_account_pks)}
            )
        }
        shared = shared_accounts(self.directory, accounts_by_pk.values())
        for user in users:
            # A former member is left alone, since the site may have added them to the tenant again.
            if user.live or user.account_id is not None:
                current_work().touch(user)
        erased = [user for user in users if user.account_id is not None and user.account_id not in shared]
        for user in users:
            self._announce(user, is_erased=user in erased)
        erased_logins = {
            pk: f"erased-{u.pk}" for u in erased if not u.erased_at for pk in u.managed_account_pks
        }
        # A former account that staff have enabled again is in use for something else, so it is not erased.
        unused = (pk for pk in former.keys() - shared if not accounts_by_pk[pk].is_active)
        erased_logins |= {pk: f"erased-{former[pk]}-former-{number}" for number, pk in enumerate(unused)}
        for user in (each for each in users if each.account_id in shared):
            self._make_shared_account_local(user)
        handover.revoke_grants_and_unlink(users)
        for account in accounts().filter(pk__in=erased_logins):
            handover.erase_account(account, erased_logins[account.pk])
        self._erase_in_logs(users, list(erased_logins))
        for user in users:
            user.live, user.erased_at = None, now() if user in erased else None
            user.save(update_fields=["live", "erased_at"])

    def _announce(self, user: ProvisionedUser, *, is_erased: bool) -> None:
        """Queue the signals that say a user was deleted, erased or unlinked along with their directory.

        Each signal gets a copy of the user. The copies for a deletion and an erasure still have the account.
        """
        deleted = copy(user)
        deleted.live = deleted.let_in_until = None
        if user.live and (is_erased or not user.is_managed):
            announce_user(self.actor, Action.DELETE, deleted, user.document)
        if is_erased and not user.erased_at:
            (nameless := copy(deleted)).set_document({"userName": f"erased-{user.pk}"})
            announce_user(self.actor, Action.ERASE, nameless, nameless.document)
        elif user.account_id is not None and not is_erased:
            deleted.account = None
            announce_account(self.actor, Action.UNLINK, deleted, user.account_id)

    def _make_shared_account_local(self, user: ProvisionedUser) -> None:
        """Make a managed account local, instead of erasing it, because another tenant shares it.

        If its user is deactivated or deleted, the account is disabled.
        """
        account, has_left = load_account(user), is_leaver(user)
        if account and has_left:
            handover.disable_account(account)
        handover.restore_adopted_account(
            user, {"is_active": False}
        )  # This stops the account from being enabled.

    def _erase_in_logs(self, users: list[ProvisionedUser], erased: list[AccountPk]) -> None:
        """Remove erased people's names from the logs and records that remain after their directory goes."""
        account_pks, deleted = [str(pk) for pk in erased], DeletedAccount.objects.filter(user__in=users)
        account_pks += deleted.values_list("account_key", flat=True)
        deleted.delete()
        FormerAccount.objects.filter(user__in=users).delete()
        ProvisionedUser.objects.filter(member_account__in=erased).update(member_account=None)
        user_events = Event.objects.filter(
            resource_type__in=USER_TYPES, resource_pk__in=[str(u.pk) for u in users]
        )
        user_events.exclude(provider__in=self._providers).erase()
        for event in (event for pk in account_pks for event in self._collisions.get(pk, ())):
            forget_collision(event)
        if actors := self._actors.keys() & set(account_pks):
            Event.objects.filter(actor_key__in=actors).update(actor=ERASED)
            logins = {login for pk in actors for login in self._actors[pk]}
            for stamp in ("created_by", "modified_by"):
                Membership.objects.filter(**{f"{stamp}__in": logins}).update(**{stamp: ERASED})
        if (entries := admin_log_of(accounts().model)) is not None:
            entries.filter(object_id__in=account_pks).update(object_repr=ERASED)

    @cached_property
    def _providers(self) -> list[int]:
        return list(self.directory.providers.values_list("pk", flat=True))

    @cached_property
    def _collisions(self) -> dict[str, list[Event]]:
        """Return other directories' name collision events, by the colliding account's primary key."""
        events = Event.objects.filter(resource_type="User", notes__has_key="local").only("notes")
        found = defaultdict(list)
        for event in events.exclude(provider__in=self._providers):
            found[(event.notes or {})["local"]].append(event)
        return found

    @cached_property
    def _actors(self) -> dict[str, set[str]]:
        """Return the login names that the activity log shows for each acting account, by its primary key."""
        found = defaultdict(set)
        for pk, login in Event.objects.exclude(actor_key=None).values_list("actor_key", "actor").distinct():
            found[str(pk)].add(login)
        return found

    def _hold_refused_user(self, user: ProvisionedUser, reason: str) -> None:
        """Put a user who could not be erased on hold, unless another tenant shares their account."""
        account = load_account(user)
        if user.live and not (account and shared_accounts(self.directory, [account])):
            holds.place(self.actor, user, Hold.Reason.REFUSED.value, reason)
