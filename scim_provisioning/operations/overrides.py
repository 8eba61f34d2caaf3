"""Let staff overrule a user's removal, by giving temporary access or by making the account local."""

from datetime import datetime

from django.utils.translation import gettext as _

from ..access.accounts import is_disabled_by_hand, load_account
from ..access.given_roles import given_roles
from ..access.handover import forget_former_members, restore_adopted_account
from ..access.tenancy import roles_in, tenant_key
from ..conf import get_settings
from ..models import BlockedRemoval, Event, Hold, Membership, ProvisionedUser
from ..models.base import aware, now
from ..models.user_rules import may_log_in
from ..protocol.errors import Conflict
from ..provisioning import user_store, users
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_account, announce_user
from ..provisioning.events import record
from ..provisioning.work import current_work, unit_of_work

Action = Event.Action


@unit_of_work()
def give_temporary_access(actor: Actor, user_pk: int, until: datetime, reason: str) -> None:
    """Give temporary access to a user who is deactivated, deleted or on hold.

    The access ends at `until`, or earlier if the user's state changes.
    """
    user = ProvisionedUser.objects.get_for_update(user_pk)
    if user.linked_account_id is None or user.erased_at or (user.live and user.active and not user.on_hold):
        raise Conflict(
            _(
                "Temporary access is only for a user who has an account and is deactivated, deleted or on "
                "hold."
            )
        )
    _refuse_if_locked(user)
    current_work().touch(user)
    if (account := load_account(user)) and is_disabled_by_hand(user, account):
        current_work().warn(
            _(
                "The user still cannot log in, because staff disabled their account by hand. Enable it on "
                "the account's page."
            )
        )
    _set_let_in_until(actor, Action.LET_IN, user, until, reason)


@unit_of_work()
def end_temporary_access(actor: Actor, user_pk: int, reason: str = "") -> None:
    """End the temporary access that staff gave a user. Raise Conflict if the user has none."""
    user = ProvisionedUser.objects.get_for_update(user_pk)
    if user.let_in_until is None:
        raise Conflict(_("This user has no temporary access to end."))
    current_work().touch(user)
    _set_let_in_until(actor, Action.KEEP_OUT, user, None, reason)


def _refuse_if_locked(user: ProvisionedUser) -> None:
    if user.locked_at:
        raise Conflict(
            _(
                "The user's access cannot be changed, because the user is locked against changes. Unlock "
                "them first."
            )
        )


def _set_let_in_until(
    actor: Actor, action: str, user: ProvisionedUser, until: datetime | None, reason: str
) -> None:
    """Set the end time of a user's temporary access, or end it now if `until` is None.

    Log the change, and notify signal receivers and subscribers.
    """
    old, new = (moment and aware(moment).isoformat() for moment in (user.let_in_until, until))
    user.let_in_until = until
    user.save(update_fields=["let_in_until"])
    states = {"before": {"temporary access until": old}, "after": {"temporary access until": new}}
    record(actor, action, user.provider, "User", user, reason=reason, **states)
    announce_user(actor, Action.UPDATE, user, user.document, let_in_until=(old, new))


def keep_tenant_membership(user: ProvisionedUser, earlier_role: str | None = None) -> None:
    """Keep an account in its tenant when its user is unlinked, if the site itself had put it there.

    It keeps the role that the site gave it. `earlier_role` is its role in the tenant before it was linked, or
    "" if it was in the tenant without one.
    """
    directory, account = user.provider.directory, user.linked_account
    if (tenant := tenant_key(directory)) is None or account is None:
        return
    if may_log_in(user) and not roles_in(tenant, [account]) and earlier_role:
        return  # The site has since removed the account from the tenant.
    if (role := given_roles(directory, [user.pk]).get(user.pk) or earlier_role) is not None:
        current_work().seats.count_returning_member(user)
        current_work().report.add_remaining_member(
            user.provider, account.pk, role or get_settings().default_role
        )


@unit_of_work()
def make_account_local(actor: Actor, user_pk: int) -> None:
    """Delete a user and turn their account into an enabled local one, without its provisioned rights.

    Raise Conflict if the user is locked or has no account.
    """
    user, work = ProvisionedUser.objects.get_for_update(user_pk), current_work()
    if user.erased_at or (account_pk := user.linked_account_id) is None:
        raise Conflict(_("The user has no account, so there is none to keep as a local account."))
    _refuse_if_locked(user)
    before = user_store.snapshot(user)
    if user.live and may_log_in(user):
        keep_tenant_membership(user)
    if user.live:
        users.delete_user(actor, user)
        work.settle()  # Revoke the user's rights while the account is still linked to them.
    work.touch(user)
    Membership.objects.end_all_of(user, by=actor.name)
    Hold.objects.end(user, *Hold.Reason.values)
    BlockedRemoval.objects.filter(user=user).delete()
    account = load_account(user)
    if account and account.get_username().startswith((f"deleted-{user.pk}-", "freed-")):
        message = _(
            "Somebody else has taken the account's login name, so its login name is now %(login)s. You can "
            "change it on the account's page."
        )
        work.warn(message % {"login": account.get_username()})
    forget_former_members(user)
    restore_adopted_account(user, {})
    user.reviewed_at = now()
    user.save(update_fields=["on_hold", "reviewed_at"])
    record(
        actor, Action.UNLINK, user.provider, "User", user, before=before, reason="The account was made local."
    )
    announce_account(actor, Action.UNLINK, user, account_pk)
