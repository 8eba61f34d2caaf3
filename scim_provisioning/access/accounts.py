"""Create a user's account, and keep its login name and other fields equal to what their provider sent."""

from collections.abc import Mapping
from contextlib import nullcontext

from django.contrib.auth import get_user_model

from ..adapter import get_adapter
from ..models import Grant, Hold, PendingChange, ProvisionedUser
from ..models.accounts import (
    Account,
    changed_fields,
    field_values,
    get_account,
    max_length,
)
from ..models.user_rules import may_log_in
from ..protocol.errors import InvalidValue, raised_by_site
from ..protocol.people import email_of
from ..protocol.schema import Document
from ..protocol.values import fold
from . import hooks
from .approvals import defer_login_changes
from .attributes import map_account, map_profiles
from .name_fields import fill_extra_name_fields
from .passwords import defer_password, set_password
from .preview import current_preview, with_previewed_changes
from .privileges import is_administrator, is_privileged
from .saving import is_saved_as, save_for_user, translate_validation_errors
from .sessions import has_password, unusable_password
from .site_saves import MANAGED
from .unique_values import claim_unique_values
from .withheld import inherit_withheld_rights


def load_account(user: ProvisionedUser) -> Account | None:
    """Load and return the Django account that a provisioned user manages, or None if there is none.

    During a preview, the account includes the changes that the preview has made in memory.
    """
    account = get_account(user.account_id)
    return account and with_previewed_changes(account)


def adoptable_account(user: ProvisionedUser) -> Account | None:
    """Return the existing local account that a provider may take over for this new user, or None.

    The provider's `adopt_local` option must be on. A privileged or already managed account is never returned,
    nor is a disabled one for an active user.
    """
    account = get_adapter().find_account(user) if user.provider.config.adopt_local else None
    if account is None or is_privileged(account) or ProvisionedUser.objects.filter(account=account).exists():
        return None
    # The account was disabled on purpose, so only staff may decide to enable it again.
    return None if user.active and not account.is_active else account


def is_disabled_by_hand(user: ProvisionedUser, account: Account) -> bool:
    """Return whether the account was disabled by staff or the site's code, and not by provisioning."""
    return not account.is_active and not user.suspended


def must_enable_or_disable(user: ProvisionedUser, account: Account) -> bool:
    """Return whether provisioning has to enable or disable the user's account.

    Provisioning enables only an account that it disabled itself.
    """
    return bool(user.suspended if may_log_in(user) else account.is_active)


def mark_suspended(user: ProvisionedUser, account: Account) -> bool:
    """Set `user.suspended` if provisioning is about to disable the user's enabled account.

    Return whether the flag changed, in which case the caller must save the user.
    """
    is_new = bool(account.is_active) and not may_log_in(user) and not user.suspended
    user.suspended |= is_new
    return is_new


def sync_account(
    user: ProvisionedUser,
    account: Account | None,
    *,
    before: Document | None = None,
    password: str | None = None,
    password_hash: str = "",
    end_password: bool = False,
    login_is_free: bool = False,
    approved: bool = False,
    save_with_login: bool = False,
) -> list[str]:
    """Copy a provisioned user's attributes and password to their Django account, and save the account.

    A managed user who has no account gets a new one. The attributes are not copied while the user is on hold
    because their externalId was replaced, since they may be a different person. The caller registers the user
    with the unit of work, and saves them.

    `before` is the SCIM document that the account already reflects, or None to write everything.
    `password_hash` is the hash of a password that the provider sent earlier. `end_password` makes the old
    password unusable. `login_is_free` skips the check that no other account has the login. `approved` means
    that a superuser has agreed to these changes to an administrator's account.

    With `save_with_login`, an account that is about to be enabled or disabled is not saved here, so that the
    site sees only one save. Return the names of the fields left unsaved for that reason.
    """
    unsaved: list[str] = []
    if account is None:
        if not (user.live and user.is_managed) or current_preview():
            return unsaved
        account, before = get_user_model()(password=unusable_password()), None
        clear_account_state(user)
    created, old = account._state.adding, field_values(account)
    is_new_to_user = created or account.pk != user.account_id
    if end_password and has_password(account):
        account.password = unusable_password()
    identity_hold = None if created else Hold.objects.replaced_id_hold(user)
    if identity_hold and password is not None:
        defer_password(identity_hold, account, password)
    if user.login_freed and user.live and user.active and not identity_hold:
        user.login_freed, before = False, None
    if user.live and not (user.login_freed or identity_hold):
        needs_approval = not (created or approved) and is_administrator(account)
        with defer_login_changes(user, account) if needs_approval else nullcontext():
            _fill_account(user, account, before, password)
            account.password = password_hash or account.password
    if created:
        account = _create_account(user, account, password, login_is_free=login_is_free)
    elif changed := changed_fields(account, old):
        claim_unique_values(
            account, user, set(changed) - ({account.USERNAME_FIELD} if login_is_free else set())
        )
        setattr(account, MANAGED, True)
        # The user's row is saved first, and must not point at a primary key that no account has.
        if save_with_login and must_enable_or_disable(user, account) and account.pk == user.account_id:
            unsaved = changed
        else:
            save_for_user(user, account, changed)
    if is_new_to_user and user.pk and user.account_id is None:
        inherit_withheld_rights(user, account)
    user.account = account
    mark_suspended(user, account)
    if identity_hold and user.live:
        return unsaved
    if user.live:
        map_profiles(user, account, before)
    else:
        user.login = ""  # Another user may take the login, so a restore must claim it again.
    # For any other account, the settlement calls `account_saved` after enabling or disabling it.
    if created or (is_new_to_user and not must_enable_or_disable(user, account)):
        with raised_by_site():
            get_adapter().account_saved(account, user, created=created)
    hooks.account_synced.send(ProvisionedUser, user=user, afresh=end_password)
    return unsaved


def link_without_changes(user: ProvisionedUser, account: Account) -> None:
    """Link a user who is being imported from an existing account to that account, without changing it.

    Profile fields that USER_ATTRIBUTES maps are still written, and the adapter and optional apps are told.
    """
    user.account, user.login = account, get_adapter().get_login(user)
    map_profiles(user, account)
    get_adapter().account_saved(account, user, created=False)
    hooks.account_synced.send(ProvisionedUser, user=user, afresh=False)


def clear_account_state(user: ProvisionedUser) -> None:
    """Reset what a provisioned user has on record about their account, before they lose it or get another.

    This deletes their `Grant` rows and any change that awaits approval, and clears fields such as `suspended`
    and the end of temporary access. The caller saves the user.
    """
    user.suspended, user.login_freed, user.normalised = False, False, None
    user.let_in_until, user.given_role, user.earlier_identity = None, "", None
    if user.pk:
        Grant.objects.filter(user=user).delete()
        PendingChange.objects.filter(user=user).delete()


def _fill_account(
    user: ProvisionedUser, account: Account, before: Document | None, password: str | None
) -> None:
    """Set the account's login, password and other fields from the user's attributes, without saving it."""
    old = field_values(account)
    login, most = get_adapter().get_login(user), max_length(account.USERNAME_FIELD)
    if before is None or login != user.login:
        if not login or len(login) > (most or len(login)):
            raise InvalidValue(
                f"userName must give a login of 1 to {most} characters on this site. Shorten it."
            )
        setattr(account, account.USERNAME_FIELD, login)
        user.login = login
    with raised_by_site():
        get_adapter().populate_account(account, user)
    map_account(account, user.document, before)
    fill_extra_name_fields(user, account, before)
    for name in user.normalised or ():
        if name in old and is_saved_as(user, name, getattr(account, name), old[name]):
            setattr(account, name, old[name])
    _check_domains(user, account, old)
    if password is not None:
        set_password(user, account, password)


def _check_domains(user: ProvisionedUser, account: Account, old: Mapping[str, object]) -> None:
    """Raise a SCIM error if an account's login or email was just set to an address in a disallowed domain.

    Only the user's secondary `emails` are checked against the provider's allowed domains here. The site's
    settings or adapter may have copied one of them to the account's login name or email field.
    """
    if not user.provider.config.allowed_domains:
        return
    sent = {fold(entry.get("value", "").strip()) for entry in user.document.get("emails", ())}
    sent.discard(fold(email_of(user.document)))  # The main address was checked when it was sent.
    names = {account.USERNAME_FIELD, account.get_email_field_name()} & old.keys()
    given = {fold(str(value).strip()) for name in names if (value := getattr(account, name)) != old[name]}
    if error := user.provider.config.domains.refusal(given & sent):
        raise error


def _create_account(
    user: ProvisionedUser, draft: Account, password: str | None, *, login_is_free: bool
) -> Account:
    """Create, save and return a user's account, by passing an unsaved one to `Adapter.create_account`."""
    adapter, names = get_adapter(), set(field_values(draft))
    user.suspended = not may_log_in(user)
    adapter.set_active(draft, may_log_in(user))
    claim_unique_values(draft, user, names - ({draft.USERNAME_FIELD} if login_is_free else set()))
    with translate_validation_errors(draft), raised_by_site():
        account: Account = adapter.create_account(draft, user)
    if account is not draft or not account._state.adding:
        old = field_values(account)
        _fill_account(user, account, None, password)
        adapter.set_active(account, may_log_in(user))
        names = set(changed_fields(account, old))
    setattr(account, MANAGED, True)
    save_for_user(user, account, names)
    return account
