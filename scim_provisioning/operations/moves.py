"""Hand users to another provider."""

from django.utils.translation import gettext as _

from ..access import hooks
from ..access.accounts import load_account, sync_account
from ..models import BlockedRemoval, Event, Hold, IdentityProvider, Membership, PendingChange, ProvisionedUser
from ..models.removal import LOGIN_KINDS
from ..protocol.errors import Conflict
from ..protocol.schema import Document
from ..protocol.standard import ENTERPRISE
from ..provisioning import group_members, user_store
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_user
from ..provisioning.events import record
from ..provisioning.member_changes import comparing_members
from ..provisioning.work import current_work, unit_of_work


@unit_of_work()
def move_user(actor: Actor, key: int, provider: IdentityProvider) -> None:
    """Hand a user, with their account, to another provider."""
    user = ProvisionedUser.objects.lock(key)
    origin, old = user.provider, user.document
    if origin == provider:
        raise Conflict(_("The user belongs to that provider already."))
    current_work().touch(user)
    before = {**user_store.snapshot(user), "provider": origin.slug}
    leaves = origin.directory_id != provider.directory_id
    # The old provider's id means nothing to the new one, and could match somebody else there.
    document = {name: value for name, value in old.items() if name != "externalId"}
    user.set_document(_outside_directory(document) if leaves else document)
    if not Hold.objects.doubt_about(user):
        user.former_external_id = None
    if user.live:
        user_store.check_free(user, provider)
    group_members.bump_groups_of(user)
    BlockedRemoval.objects.filter(user=user).update(provider=provider)
    with comparing_members(actor, origin, [user.pk]):
        if leaves:
            Membership.objects.end_all_of(user, by=actor.name)
            BlockedRemoval.objects.filter(user=user).exclude(kind__in=LOGIN_KINDS).delete()
            PendingChange.objects.filter(user=user).update(password="")
            hooks.user_leaving_directory.send(ProvisionedUser, user=user)
        user.provider = provider
        if account := load_account(user):
            sync_account(user, account, before=old)
        user.bump_version()
        user.save()
    after = {**user_store.snapshot(user), "provider": provider.slug}
    record(actor, Event.Action.MOVE, provider, "User", user, before=before, after=after)
    slugs = (origin.directory.slug, provider.directory.slug)
    moved = (
        {"directory": slugs, "directory_key": (origin.directory.key, provider.directory.key)}
        if leaves
        else {}
    )
    announce_user(actor, Event.Action.MOVE, user, old, provider=(origin.slug, provider.slug), **moved)


def _outside_directory(document: Document) -> Document:
    """One organisation's "admin" is not another's, and its managers are unknown there."""
    enterprise = {name: value for name, value in document.get(ENTERPRISE, {}).items() if name != "manager"}
    rest = {
        name: value for name, value in document.items() if name not in ("roles", "entitlements", ENTERPRISE)
    }
    return rest | ({ENTERPRISE: enterprise} if enterprise else {})
