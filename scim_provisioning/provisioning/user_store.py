"""Save a change to an existing user, update their account's fields, and record and announce the change."""

from datetime import datetime
from functools import partial
from typing import Any

from ..access.accounts import load_account, sync_account
from ..access.given_roles import readmitted
from ..access.passwords import WeakPassword, is_current
from ..access.privileges import is_privileged_or_has_own_rights
from ..adapter import get_adapter
from ..db.transactions import ignoring_site_errors
from ..models import BlockedRemoval, Event, Hold, IdentityProvider, ProvisionedUser, UserEmail
from ..models.accounts import Account, select_accounts_for_update
from ..models.base import aware, now, storable_time
from ..models.removal import LOGIN_KINDS
from ..models.user_rules import may_log_in
from ..protocol.errors import Conflict, ScimError, Uniqueness, quoted, raised_by_site
from ..protocol.people import roles_of
from ..protocol.schema import Document
from . import group_members
from .actor import Actor
from .announcements import announce_account, announce_user
from .events import action_between, record
from .external_ids import update_external_id_hold
from .failures import take_failures
from .member_changes import comparing_members
from .touched import TouchedUser
from .work import current_work, unit_of_work

Action = Event.Action


def duplicate_error(existing: ProvisionedUser, user: ProvisionedUser) -> Uniqueness:
    """Return the error for a user whose userName or externalId another user already has."""
    if existing.name_key == user.name_key:
        name = quoted(existing.user_name)
        return Uniqueness(f"Another user has the userName {name}. Update that user, or use another userName.")
    return Uniqueness(
        f"Another user has the externalId {quoted(existing.external_id)}. If they are different people, send "
        "a unique externalId for each: in Entra ID, map objectId to externalId. Otherwise update that "
        "user."
    )


def check_unique(user: ProvisionedUser, provider: IdentityProvider) -> None:
    """Raise `Uniqueness` if another live user of the provider has this user's userName or externalId."""
    for existing in ProvisionedUser.objects.same_name_or_id_for_update(provider, [user]):
        if existing.live and existing.pk != user.pk:
            raise duplicate_error(existing, user)


def check_account_unlinked(user: ProvisionedUser, provider: IdentityProvider) -> None:
    """Raise `Conflict` if another user of the provider's directory has this user's account."""
    if (account_pk := user.linked_account_id) is None:
        return
    select_accounts_for_update([account_pk])
    if (
        existing := ProvisionedUser.objects.occupying(provider.directory_id, [account_pk])
        .exclude(pk=user.pk)
        .first()
    ):
        raise Conflict(
            f"The user {quoted(existing.user_name)} has the same account on this site. Update that user "
            "instead."
        )


def snapshot(user: ProvisionedUser) -> Document:
    """Return the user's state as an event stores it, and as undo restores it."""
    return {
        "id": user.scim_id,
        "created": aware(user.created_at).isoformat(),
        "active": user.active,
        "deleted": not user.live,
        "document": user.document,
    }


def deactivated(user: ProvisionedUser) -> Document:
    """Return a snapshot of the user as they would be after a deactivation."""
    return {**snapshot(user), "active": False, "document": {**user.document, "active": False}}


@unit_of_work()
def store(
    actor: Actor,
    user: ProvisionedUser,
    state: Document,
    *,
    password: str | None = None,
    returning: bool = False,
    end_password: bool = False,
    notes: Document | None = None,
    recreate_account: bool = True,
) -> None:
    """Save a user in the given state, update their account, and record and announce the change.

    `state` has the form that `snapshot` returns. If `returning`, a deleted user comes back, and that is
    logged as a create. Without `recreate_account`, a removal makes no account in place of one that the site
    has deleted. The caller must have a row lock on the user.
    """
    before, old = snapshot(user), user.column_values()
    if before == state and not _account_needs_update(user, password):
        return
    touched = current_work().touch(user)
    action, notes = Action.CREATE if returning else action_between(before, state), dict(notes or {})
    account, reason = load_account(user), ""
    if action in (Action.DEACTIVATE, Action.DELETE):
        notes["released"] = Hold.objects.end(user, Hold.Reason.REFUSED)
        drop_fulfilled_removals(user, deletion=action == Action.DELETE)
    if ended := roles_of(before["document"]) - roles_of(state["document"]):
        current_work().drop_removals(user.provider, user=user, kind=BlockedRemoval.Kind.ROLE, role__in=ended)
    if (
        returning
        and account
        and is_privileged_or_has_own_rights(account)
        and Hold.objects.place(user, Hold.Reason.RETURNED)
    ):
        notes["held"] = Hold.Reason.RETURNED.value
    _set_state(user, state, old)
    update_external_id_hold(user, before, notes, was_held=old["on_hold"])
    if action != Action.UPDATE:  # Temporary access covers only the state that now ends.
        user.let_in_until = None
    # No change reached the account during this hold, so all of its fields are synced when the hold ends.
    is_id_hold_released = Hold.Reason.OTHER_ID in notes.get("released", ())
    if password is None and _only_removes(before, state, action):
        with (
            ignoring_site_errors(unless=(ScimError,)),
            raised_by_site(),
        ):  # Only a deliberate refusal stops a removal.
            get_adapter().check_user(user, before["document"])
        if account or recreate_account:
            _sync_leaver(touched, account, before["document"], end_password=end_password)
    else:
        with raised_by_site():
            get_adapter().check_user(user, before["document"])
        sync = partial(
            sync_account,
            user,
            before=None if is_id_hold_released else before["document"],
            save_with_login=True,
        )
        try:
            touched.unsaved_fields = sync(account, password=password, end_password=returning or end_password)
        except WeakPassword as error:
            if action != Action.DEACTIVATE:
                raise
            # A weak password must not stop the deactivation, and the old password must not stay valid.
            user.login, reason = old["login"], f"The account has no password now. The new {error.detail}"
            touched.unsaved_fields = sync(load_account(user), end_password=True)
    touched.failures += take_failures()
    _save_user(actor, user, old)
    record(actor, action, user.provider, "User", user, before=before, after=state, notes=notes, reason=reason)
    announce_user(actor, action, user, before["document"])
    if user.account_id != old["account_id"]:  # The account had been deleted, and was made anew.
        announce_account(actor, Action.LINK, user, old["account_id"])
    if "held" in notes:
        announce_user(actor, Action.HOLD, user, user.document)
    elif is_id_hold_released:
        announce_user(actor, Action.RELEASE, user, user.document)
    if touched.unsaved_fields:  # The account is saved now, since later code may read it again.
        current_work().settle()


def drop_fulfilled_removals(user: ProvisionedUser, *, deletion: bool) -> None:
    """Delete a user's blocked deactivation once they are deactivated or deleted, as it needs no decision.

    With `deletion`, also delete their blocked deletion.
    """
    kinds = LOGIN_KINDS if deletion else [BlockedRemoval.Kind.DEACTIVATE]
    current_work().drop_removals(user.provider, user=user, kind__in=kinds)


def _only_removes(before: Document, after: Document, action: str) -> bool:
    """Return whether a change deactivates or deletes a user and alters no other attribute."""
    is_same = {**before["document"], "active": None} == {**after["document"], "active": None}
    return is_same and action in (Action.DEACTIVATE, Action.DELETE)


def _sync_leaver(
    touched: TouchedUser, account: Account | None, before: Document, *, end_password: bool
) -> None:
    """Sync the account of a user who is being removed. A failure does not stop the removal."""
    user = touched.user
    with ignoring_site_errors() as step:
        touched.unsaved_fields = sync_account(
            user, account, before=before, end_password=end_password, save_with_login=True
        )
    if step.failed:
        user.refresh_from_db(fields=["account", "login", "login_freed", "normalised", "suspended"])
        user.account = load_account(user)


def _account_needs_update(user: ProvisionedUser, password: str | None) -> bool:
    """Return whether a request that leaves the user unchanged must still update their account.

    It must if the password is new, or if a user who may not log in has an enabled account or has been put
    back in the tenant.
    """
    if user.member_account_id is not None and not may_log_in(user):
        return bool(readmitted(user.provider.directory, [user.pk]))
    account = load_account(user) if password is not None or not may_log_in(user) else None
    if account is None:
        return False
    is_still_enabled = account.is_active and not may_log_in(user)
    return is_still_enabled or (password is not None and not is_current(user, account, password))


def _set_state(user: ProvisionedUser, state: Document, old: dict[str, Any]) -> None:
    """Set the user's fields from a snapshot, without saving.

    Raise a SCIM error if another user has the userName, the externalId or the account.
    """
    user.set_document(state["document"])
    user.scim_id, user.active = state["id"], state["active"]
    user.created_at = storable_time(datetime.fromisoformat(state["created"]))
    if state["deleted"] == bool(user.live):
        user.live, user.deleted_at = (None, now()) if state["deleted"] else (True, None)
        user.reviewed_at = user.successor = None
    if user.live and any(old[name] != getattr(user, name) for name in ("name_key", "external_id", "live")):
        check_unique(user, user.provider)
    if user.live and not old["live"] and user.member_account_id is not None:
        check_account_unlinked(user, user.provider)


def _save_user(actor: Actor, user: ProvisionedUser, old: dict[str, Any]) -> None:
    """Save the user's row and email addresses, and give their groups a new version if `members` changes."""
    user.bump_version()
    changed = user.changed_since(old)
    with comparing_members(actor, user.provider, [user.pk] if "live" in changed else []):
        user.save(update_fields=[*changed, "search"])
    if old["document"].get("emails") != user.document.get("emails"):
        UserEmail.objects.index([user])
    if "live" in changed or ("external_id" in changed and user.provider.uses_external_ids):
        group_members.bump_groups_of(user)
