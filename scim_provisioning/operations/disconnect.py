"""Disconnect a provider, and either deactivate its users or make their accounts local."""

from collections.abc import Iterator
from functools import partial

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ..access.handover import forget_former_members, make_local
from ..access.reports import Report
from ..db.database import BATCH
from ..db.transactions import atomically
from ..models import BlockedRemoval, Event, Hold, IdentityProvider, Membership, OwnerLoss, ProvisionedUser
from ..models.base import now
from ..models.user_rules import may_log_in
from ..provisioning import group_members, user_store
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_account
from ..provisioning.events import record
from ..provisioning.work import current_work
from .overrides import end_temporary_access
from .providers import revoke, save_provider
from .steps import BatchRunner, Progress, Step


def disconnect(actor: Actor, provider: IdentityProvider, *, keep_users: bool) -> Progress:
    """Pause a provider, revoke its credentials, and deactivate its users or make their accounts local.

    Return how many users were changed, and any refusals. It is safe to run again.
    """
    atomically(partial(_check_and_pause, actor, provider.pk, keep_users=keep_users))
    end_temporary_access_of(actor, provider.users.all())
    progress = Progress()
    for step in _keep_users(actor, provider) if keep_users else _deactivate_users(actor, provider):
        progress.add(step)
    # Nobody needs an alert that a customer who is leaving has no owner.
    OwnerLoss.objects.filter(provider=provider).exclude(provider__directory__providers__enabled=True).delete()
    return progress


def end_temporary_access_of(actor: Actor, users: QuerySet[ProvisionedUser]) -> None:
    """End the temporary access that staff have given to any of these users."""
    for user_pk in users.exclude(let_in_until=None).values_list("pk", flat=True):
        atomically(partial(end_temporary_access, actor, user_pk))


def _check_and_pause(actor: Actor, provider_pk: int, *, keep_users: bool) -> None:
    """Pause a provider and revoke its credentials. With `keep_users`, refuse if it has blocked removals."""
    if keep_users:
        refuse_if_removals_wait([provider_pk])
    pause_and_revoke(actor, provider_pk)


def refuse_if_removals_wait(providers: list[int]) -> None:
    """Raise ValidationError if any of these providers has blocked removals in the review queue."""
    if BlockedRemoval.objects.waiting().filter(provider__in=providers).exists():
        raise ValidationError(
            _(
                "The accounts cannot be kept as local accounts while there are blocked removals in the "
                "review queue, because those users would keep their access. Apply or discard them first."
            )
        )


def pause_and_revoke(actor: Actor, provider_pk: int) -> None:
    """Pause a provider, and revoke its credentials."""
    provider = IdentityProvider.objects.select_for_no_key_update().get(pk=provider_pk)
    provider.enabled = False
    save_provider(actor, provider)
    for credential in provider.credentials.filter(revoked_at=None):
        revoke(actor, credential)


def _keep_users(actor: Actor, provider: IdentityProvider) -> Iterator[Step]:
    """Turn the accounts of a disconnected provider's users into local accounts, in batches.

    Yield a progress `Step` after each transaction.
    """
    users = provider.users.filter(live=True)
    return BatchRunner(
        actor, Event.Action.UNLINK, users, partial(make_accounts_local, actor)
    ).until_none_is_left()


def _deactivate_users(actor: Actor, provider: IdentityProvider) -> Iterator[Step]:
    """Deactivate a disconnected provider's users, and yield a progress `Step` after each transaction.

    A deactivation that is refused is stored as a blocked removal.
    """

    def deactivate(users: list[ProvisionedUser]) -> None:
        for user in users:
            user_store.store(actor, user, user_store.deactivated(user), recreate_account=False)

    def report(users: list[ProvisionedUser]) -> None:
        current_work().report.add_users(provider.directory, [user.pk for user in users])

    users, action = provider.users.filter(live=True), Event.Action.DEACTIVATE
    wait_for_staff = partial(BlockedRemoval.objects.store_for_user, delete=False)
    yield from BatchRunner(
        actor, action, users.filter(active=True), deactivate, on_refusal=wait_for_staff
    ).until_none_is_left()
    # A deactivation succeeds even if the adapter fails, which leaves a member in the tenant. Reporting the
    # inactive members again turns each such failure into a refusal that names the member.
    members = users.filter(active=False, member_account__isnull=False).only("provider")
    for step in BatchRunner(actor, action, members, report, BATCH).steps():
        yield Step(refusal=step.refusal)


def make_accounts_local(actor: Actor, users: list[ProvisionedUser]) -> None:
    """Unlink users from their accounts, which become local and keep their rights, and delete the users.

    The account of a user who may not log in stays disabled. The caller must have row locks on the users.
    """
    for user in (each for each in users if not may_log_in(each)):
        current_work().touch(user)  # Somebody may have enabled their account by hand.
    current_work().settle()
    for user in users:
        _make_local(actor, user)


def _make_local(actor: Actor, user: ProvisionedUser) -> None:
    """Unlink one user from their account, which keeps its rights, and mark the user as deleted.

    Their memberships and holds end, and the change is logged and announced. The user's rights are
    deliberately not recalculated, since that would revoke them.
    """
    if not may_log_in(user):  # This is the last chance to tell an adapter that failed on their removal.
        report = Report()
        report.add_users(user.provider.directory, [user.pk])
        report.send()
    current_work().watch(user)
    before, account_pk = user_store.snapshot(user), user.linked_account_id
    group_members.bump_groups_of(user)
    Membership.objects.end_all_of(user, by=actor.name)
    Hold.objects.end(user, *Hold.Reason.values)
    forget_former_members(user)
    make_local(user)
    user.live, user.deleted_at, user.reviewed_at, user.login = None, now(), now(), ""
    user.bump_version()
    user.save()
    if user.kind == user.Kind.INVITED:
        current_work().follow_invitation(user)
    record(actor, Event.Action.UNLINK, user.provider, "User", user, before=before)
    announce_account(actor, Event.Action.UNLINK, user, account_pk)
