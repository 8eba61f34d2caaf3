"""Make the site's account follow a provisioned user."""

from contextlib import nullcontext
from typing import Any

from django.contrib.auth import get_user_model
from django.contrib.auth.models import Permission
from django.views.decorators.debug import sensitive_variables

from ..adapter import get_adapter
from ..models import Grant, PendingChange, ProvisionedUser
from ..models.accounts import (
    Account,
    accounts,
    changed_fields,
    field_values,
    get_account,
    groups_field,
    is_privileged,
    is_superuser,
    max_length,
)
from ..models.user_rules import may_log_in
from ..protocol.errors import InvalidValue
from ..protocol.schema import Document
from . import hooks
from .approvals import deferring
from .attributes import map_account, map_profiles
from .changes import Changes
from .passwords import set_password
from .permissions import permissions_of
from .reports import note_users
from .saving import is_saved_as, refusals_of, save_for, save_regardless
from .sessions import delete_sessions, end_sessions, has_password, unusable_password
from .site_saves import MANAGED
from .spare_fields import fill_spare_fields
from .unique_values import claim_unique_values


def load_account(user: ProvisionedUser) -> Account | None:
    return get_account(user.account_id)


def adoptable_account(user: ProvisionedUser) -> Account | None:
    """Return the local account that a provider may take over for this user by itself."""
    account = get_adapter().find_account(user) if user.provider.config.adopt_local else None
    if account is None or is_privileged(account) or ProvisionedUser.objects.filter(account=account).exists():
        return None
    # Somebody disabled it on purpose, so somebody must decide to let it back in.
    return None if user.active and not account.is_active else account


def is_disabled_by_hand(user: ProvisionedUser, account: Account) -> bool:
    return not account.is_active and not user.suspended


def holds_rights(account: Account) -> bool:
    permissions = Permission.objects.filter(permissions_of(accounts().filter(pk=account.pk)))
    return (
        is_privileged(account)
        or (groups_field() is not None and account.groups.exists())
        or permissions.exists()
    )


@sensitive_variables()
def sync_account(
    user: ProvisionedUser,
    account: Account | None,
    *,
    before: Document | None = None,
    had_access: bool = False,
    password: str | None = None,
    end_password: bool = False,
    login_is_free: bool = False,
    approved: bool = False,
) -> Changes:
    """Bring `account` in line with `user`, or create one. The caller saves the user.

    `before` is the document that the account already reflects, or None to write everything.
    `approved` says that a superuser has agreed to whatever this does to a superuser's account.
    """
    if account is None:
        if not user.live:
            return Changes()
        account, before = get_user_model()(password=unusable_password()), None
        forget_account(user)
    created, old = account._state.adding, field_values(account)
    if end_password and has_password(account):
        account.password = unusable_password()
    if user.login_freed and user.live and user.active:
        user.login_freed, before = False, None
    if user.live and not user.login_freed:
        waits = is_superuser(account) and not (created or approved)
        with deferring(user, account) if waits else nullcontext():
            _fill(user, account, before, password)
    if created:
        user.account = account = _create(user, account, password, login_is_free=login_is_free)
    changes = Changes() if created else _save(user, account, old, had_access=had_access)
    if user.live:
        map_profiles(user, account, before)
    else:
        user.login = ""  # It may be given away, so a restore must ask for it again.
    get_adapter().account_saved(account, user, created=created)
    hooks.account_synced.send(ProvisionedUser, user=user, afresh=end_password)
    return changes


def reconcile_login(user: ProvisionedUser, *, had_access: bool = False) -> Changes:
    """Decide again whether a locked user may log in, and leave the account's other fields alone."""
    changes = Changes()
    if account := load_account(user):
        changes = _save(user, account, field_values(account), had_access=had_access)
        get_adapter().account_saved(account, user, created=False)
    user.save(update_fields=["on_hold", "suspended"])
    note_users(user.provider.directory, [user.pk], regardless=not may_log_in(user))
    return changes


def revoke_if_shut_out(user: ProvisionedUser) -> None:
    """For a repair: an account that was disabled earlier may still hold tokens."""
    if user.account and not may_log_in(user):
        get_adapter().revoke_access(user.account)


def keep_account(user: ProvisionedUser, account: Account) -> None:
    """Give a new user the account that their document was made from, which therefore stays as it is."""
    user.account, user.login = account, get_adapter().get_login(user)
    map_profiles(user, account)
    get_adapter().account_saved(account, user, created=False)
    hooks.account_synced.send(ProvisionedUser, user=user, afresh=False)


def forget_account(user: ProvisionedUser) -> None:
    """What was granted to one account, or asked of it, says nothing of the user's next."""
    user.suspended, user.login_freed, user.normalised = False, False, None
    if user.pk:
        Grant.objects.filter(user=user).delete()
        PendingChange.objects.filter(user=user).delete()


@sensitive_variables()
def _fill(user: ProvisionedUser, account: Account, before: Document | None, password: str | None) -> None:
    old = field_values(account)
    login, most = get_adapter().get_login(user), max_length(account.USERNAME_FIELD)
    if before is None or login != user.login:
        if not login or len(login) > (most or len(login)):
            raise InvalidValue(
                f"userName must give a login of 1 to {most} characters on this site. Shorten it."
            )
        setattr(account, account.USERNAME_FIELD, login)
        user.login = login
    get_adapter().populate_account(account, user)
    map_account(account, user.document, before)
    fill_spare_fields(user, account, before)
    for name in user.normalised or ():
        if name in old and is_saved_as(user, name, getattr(account, name), old[name]):
            setattr(account, name, old[name])
    if password is not None:
        set_password(user, account, password)


@sensitive_variables()
def _create(user: ProvisionedUser, draft: Account, password: str | None, *, login_is_free: bool) -> Account:
    adapter, names = get_adapter(), set(field_values(draft))
    user.suspended = not may_log_in(user)
    adapter.set_active(draft, may_log_in(user))
    claim_unique_values(draft, user, names - ({draft.USERNAME_FIELD} if login_is_free else set()))
    with refusals_of(draft):
        account: Account = adapter.create_account(draft, user)
    if account is not draft or not account._state.adding:
        old = field_values(account)
        _fill(user, account, None, password)
        adapter.set_active(account, may_log_in(user))
        names = set(changed_fields(account, old))
    setattr(account, MANAGED, True)
    save_for(user, account, names)
    return account


@sensitive_variables()
def _save(user: ProvisionedUser, account: Account, old: dict[str, Any], *, had_access: bool) -> Changes:
    """Apply `may_log_in` to an existing account, and save the fields that differ from `old`.

    Login is always taken away, but given only to an account that provisioning made or disabled.
    """
    adapter, allowed = get_adapter(), may_log_in(user)
    enables = allowed and user.suspended
    disables = not allowed and bool(had_access or account.is_active)
    only_disables = disables and not changed_fields(account, old)
    if enables or disables:
        user.suspended = not allowed and bool(user.suspended or account.is_active)
        adapter.set_active(account, allowed)
    if disables:
        end_sessions(account)
    elif enables and has_password(account):  # A login may have raced the deactivation.
        delete_sessions(account)
    changed = changed_fields(account, old)
    claim_unique_values(account, user, set(changed))
    setattr(account, MANAGED, True)
    if only_disables:
        save_regardless(account, changed)
    else:
        save_for(user, account, changed)
    user.account = account
    if disables:
        adapter.revoke_access(account)
    return Changes(
        enabled={account.pk} if enables else set(),
        disabled={account.pk} if disables else set(),
        touched={account.pk} if changed else set(),
    ).report()
