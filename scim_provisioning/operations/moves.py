"""Move users from one provider to another."""

from collections.abc import Iterator
from functools import partial

from django.utils.translation import gettext as _

from ..access import hooks
from ..access.accounts import load_account, sync_account
from ..access.tenancy import has_tenant_roles, roles_in, tenant_key
from ..db.transactions import atomically
from ..models import BlockedRemoval, Event, Hold, IdentityProvider, Membership, PendingChange, ProvisionedUser
from ..models.removal import LOGIN_KINDS
from ..models.user_rules import may_log_in
from ..protocol.errors import Conflict
from ..protocol.schema import Document
from ..protocol.standard import ENTERPRISE
from ..provisioning import group_members, user_store
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_user
from ..provisioning.events import record
from ..provisioning.member_changes import comparing_members
from ..provisioning.switching import LEAVER_STATES
from ..provisioning.work import current_work, unit_of_work
from .move_groups import Handover
from .steps import BatchRunner, Step


@unit_of_work()
def move_user(actor: Actor, user_pk: int, provider: IdentityProvider) -> None:
    """Move a user, with their account, to another provider."""
    user = ProvisionedUser.objects.get_for_update(user_pk)
    origin = user.provider
    _move(actor, user, provider)
    if user.live and origin.directory_id == provider.directory_id:
        current_work().settle()  # Save the move's event, which the handover reads.
        Handover(actor, origin, provider).finish()


def _move(actor: Actor, user: ProvisionedUser, provider: IdentityProvider) -> None:
    """Move one user to another provider, and log and announce the move.

    The user's externalId is dropped. In a move to another directory, so are their memberships and roles. The
    caller must have a row lock on the user.
    """
    origin, old = user.provider, user.document
    if origin == provider:
        raise Conflict(_("The user was not moved, because they belong to that provider already."))
    current_work().touch(user)
    before = {**user_store.snapshot(user), "provider": origin.slug}
    leaves = origin.directory_id != provider.directory_id
    # The old provider's id means nothing to the new one, and could match somebody else there.
    document = {name: value for name, value in old.items() if name != "externalId"}
    user.set_document(_without_directory_attributes(document) if leaves else document)
    if not Hold.objects.replaced_id_hold(user):
        user.former_external_id = None
    if user.live:
        user_store.check_unique(user, provider)
    if leaves:
        _leave_tenant(user, provider)
    handover = Handover(actor, origin, provider)
    reached = set() if leaves else handover.before_move(user)
    group_members.bump_groups_of(user)
    BlockedRemoval.objects.filter(user=user).update(provider=provider)
    with comparing_members(actor, origin, [user.pk]):
        if leaves:
            Membership.objects.end_all_of(user, by=actor.name)
            BlockedRemoval.objects.filter(user=user).exclude(kind__in=LOGIN_KINDS).delete()
            PendingChange.objects.filter(user=user).update(password="")
            hooks.user_leaving_directory.send(ProvisionedUser, user=user)
        user.provider = provider
        if user.move_state not in LEAVER_STATES or leaves:
            user.move_state = user.MoveState.UNSENT if user.live else None
        if account := load_account(user):
            sync_account(user, account, before=old)
        user.bump_version()
        user.save()
    reason = " ".join(current_work().warnings)
    after = {**user_store.snapshot(user), "provider": provider.slug}
    record(actor, Event.Action.MOVE, provider, "User", user, before=before, after=after, reason=reason)
    slugs = (origin.directory.slug, provider.directory.slug)
    moved = (
        {"directory": slugs, "directory_key": (origin.directory.key, provider.directory.key)}
        if leaves
        else {}
    )
    announce_user(actor, Event.Action.MOVE, user, old, provider=(origin.slug, provider.slug), **moved)
    if not leaves and origin.has_blocked_removals:
        current_work().settle()  # Save the move's event, which the handover reads.
        handover.after_move(user, reached)


def _leave_tenant(user: ProvisionedUser, target: IdentityProvider) -> None:
    """Check that a user can move to another directory, and forget any role that the site gave them.

    That role applied only in the old tenant. Raise Conflict if the other directory cannot take the user.
    """
    if not user.is_managed and tenant_key(target.directory) is None:
        raise Conflict(_("Members and invited users can be moved only to a customer's directory."))
    if has_tenant_roles() and (user.live or user.is_managed):
        user_store.check_account_unlinked(user, target)
    tenant, account = tenant_key(target.directory), user.linked_account
    if tenant is not None and account and not may_log_in(user) and roles_in(tenant, [account]):
        raise Conflict(
            _(
                "The user cannot be moved, because they are deactivated, deleted or on hold. The move would "
                "remove them from the other organisation, which they already belong to."
            )
        )
    user.given_role = ""


def move_all(
    actor: Actor, origin: IdentityProvider, target: IdentityProvider, after: int = 0
) -> Iterator[Step]:
    """Move all of a provider's users to another provider, yielding a progress `Step` per transaction.

    Within one directory, the new provider also takes over the old one's nested groups.
    """
    handover = Handover(actor, origin, target)
    is_sibling = origin != target and origin.directory_id == target.directory_id
    for nesting in list(origin.nestings.order_by("pk")) if is_sibling else ():
        atomically(partial(unit_of_work()(handover.copy), nesting))

    def write(users: list[ProvisionedUser]) -> None:
        for user in users:
            _move(actor, user, target)

    users = origin.users.filter(erased_at=None)
    yield from BatchRunner(actor, Event.Action.MOVE, users, write, batch_size=50).until_none_is_left(after)
    if is_sibling:
        atomically(unit_of_work()(handover.finish))


def _without_directory_attributes(document: Document) -> Document:
    """Return a user's document without its roles, entitlements and manager, for a move between directories.

    One organisation's "admin" role is not another's, and its managers are unknown there.
    """
    enterprise = {name: value for name, value in document.get(ENTERPRISE, {}).items() if name != "manager"}
    rest = {
        name: value for name, value in document.items() if name not in ("roles", "entitlements", ENTERPRISE)
    }
    return rest | ({ENTERPRISE: enterprise} if enterprise else {})
