"""Lock users against their provider's changes, and release them from holds."""

from django.utils.translation import gettext as _

from ..access.locked_access import cap_locked_access
from ..access.rules import Rules
from ..models import Event, Hold, LockedAccess, ProvisionedUser
from ..models.base import now
from ..protocol.errors import Conflict
from ..provisioning import holds, user_store
from ..provisioning.actor import Actor
from ..provisioning.events import record
from ..provisioning.work import current_work, unit_of_work
from .overrides import end_temporary_access
from .replaced_ids import confirm_same_person

Action = Event.Action


@unit_of_work()
def lock(actor: Actor, user_pk: int, reason: str, *, deactivate: bool = False) -> None:
    """Lock a user, so that their provider's changes are refused until staff unlock them.

    With `deactivate`, first deactivate the user and end any temporary access.
    """
    user = ProvisionedUser.objects.get_for_update(user_pk)
    current_work().watch(user)
    if deactivate and user.let_in_until:
        end_temporary_access(actor, user_pk)
        current_work().settle()
        user = ProvisionedUser.objects.get_for_update(user_pk)
    if deactivate and user.live:
        user_store.store(actor, user, user_store.deactivated(user))
    if user.locked_at is None:
        cap_locked_access(Rules(user.provider.directory_id), [user.row()])
    user.locked_at, user.lock_reason, user.reviewed_at = user.locked_at or now(), reason, None
    user.save(update_fields=["locked_at", "lock_reason", "reviewed_at"])
    record(actor, Action.LOCK, user.provider, "User", user, reason=reason)


@unit_of_work()
def unlock(actor: Actor, user_pk: int) -> None:
    """Unlock a user, so that their provider can change them again, and recalculate their rights.

    The requests that the lock refused leave the review queue. Raise Conflict if the user is not locked.
    """
    user = ProvisionedUser.objects.get_for_update(user_pk)
    if user.locked_at is None:
        raise Conflict(_("The user is not locked, so there is nothing to unlock."))
    current_work().watch(user)
    user.locked_at, user.lock_reason = None, ""
    user.save(update_fields=["locked_at", "lock_reason"])
    LockedAccess.objects.filter(user=user).delete()
    current_work().touch_members(user.provider.directory_id, [user.row()])
    Event.objects.about("User", user).filter(review=Event.Review.LOCKED).update(review=None)
    record(actor, Action.UNLOCK, user.provider, "User", user)


@unit_of_work()
def release(actor: Actor, user_pk: int) -> None:
    """Release all the holds that stop a user from logging in. Raise Conflict if there are none.

    Releasing a hold for a replaced externalId confirms that the old and the new id are the same person.
    """
    user = ProvisionedUser.objects.get_for_update(user_pk)
    if not user.on_hold:
        raise Conflict(_("The user is not on hold, so there is no hold to release."))
    if Hold.objects.replaced_id_hold(user):
        confirm_same_person(actor, user_pk)
    holds.release(actor, ProvisionedUser.objects.get_for_update(user_pk), *Hold.Reason.values)
