"""Change which account a user has: link, replace, unlink or erase it, or approve a pending change to it.

An account that is unlinked is updated at once, because the unit of work no longer reaches it through its
user.
"""

from collections.abc import Collection, Mapping

from ..db import bulk
from ..models import FormerAccount, LocalEmail, PendingChange, ProvisionedUser, ReportedAccess
from ..models.accounts import (
    Account,
    account_field,
    changed_fields,
    field_values,
    identifies_account,
    is_unique,
    writable_fields,
)
from ..models.user_rules import UserKind
from . import hooks, local_emails
from .accounts import clear_account_state, is_disabled_by_hand, load_account, sync_account
from .apply import apply_rights, set_login
from .attributes import map_account, map_profiles, mapped_fields
from .name_fields import extra_name_fields
from .passwords import end_password
from .rules import Rules
from .saving import save, save_despite_refusal
from .sessions import delete_sessions, unusable_password
from .tenancy import has_tenant_roles
from .unique_values import free_unique_values
from .withheld import copy_withheld_rights

#: The fields of a provisioned user that change when their account does.
_ACCOUNT_FIELDS = [
    "account",
    "member_account",
    "given_role",
    "earlier_identity",
    "suspended",
    "login_freed",
    "normalised",
    "let_in_until",
]


def claim_accounts(claimed: list[Account]) -> list[Account]:
    """Prepare existing accounts for takeover by a provider, deleting their `LocalEmail` and `FormerAccount`.

    Optional apps are told first. Return those of the accounts that provisioning disabled earlier and that are
    still disabled.
    """
    if not claimed:
        return []
    for account in claimed:
        hooks.account_claimed.send(ProvisionedUser, account=account)
    bulk.delete(LocalEmail, [account.pk for account in claimed], by="account")
    former = FormerAccount.objects.filter(account__in=claimed)
    if suspended := dict(former.values_list("account_id", "suspended")):
        former.delete()
    return [account for account in claimed if suspended.get(account.pk) and not account.is_active]


def vacate_account(user: ProvisionedUser) -> None:
    """Unlink a deleted user from their account and make its password unusable, so another user can have it.

    The caller has a row lock on the user.
    """
    if account := load_account(user):
        end_password(account)
        FormerAccount.objects.create(user=user, account=account, suspended=user.suspended)
        hooks.account_vacated.send(ProvisionedUser, account=account)
    _unlink_account(user)


def _unlink_account(user: ProvisionedUser) -> None:
    """Clear the user's link to their account and the state that goes with it, and save the user."""
    user.account = user.member_account = None
    clear_account_state(user)
    user.save(update_fields=_ACCOUNT_FIELDS)


def forget_former_members(user: ProvisionedUser) -> None:
    """Unlink this user's account from the directory's deleted users whose `member_account` it is.

    This is for when the user stops being provisioned. From then on, the site alone decides whether the
    account is in the tenant.
    """
    if has_tenant_roles() and (account := user.linked_account_id) is not None:
        former = ProvisionedUser.objects.filter(member_account=account, live=None).exclude(pk=user.pk)
        pks = former.filter(provider__directory=user.provider.directory_id).values_list("pk", flat=True)
        ProvisionedUser.objects.update_by_pks(list(pks), member_account=None, given_role="")


def make_local(user: ProvisionedUser) -> None:
    """Unlink a provisioned user from their account, so that no provider manages the account any more.

    The account keeps its rights, and stays enabled or disabled. The caller has a row lock on the user.
    """
    if account := load_account(user):
        # Remember a removed user's account, so that a later link can enable it and an erasure can find it.
        if user.suspended:
            FormerAccount.objects.create(user=user, account=account)
        local_emails.index(account)
        hooks.account_given_back.send(ProvisionedUser, account=account)
    _unlink_account(user)


def replace_account(user: ProvisionedUser, account: Account, kind: UserKind) -> None:
    """Link a provisioned user to a different account, as a managed user or a member, according to `kind`.

    An account that they managed before loses its granted rights, and is disabled and renamed. A newly managed
    account gets the user's attributes. The caller has a row lock on the user.
    """
    if kind == UserKind.MANAGED:
        copy_withheld_rights(user, account)
    was_disabled_by_hand = user.member_account_id != account.pk and _retire_managed_account(user)
    user.kind, user.member_account = kind, None
    if user.is_managed:
        user.suspended = bool(claim_accounts([account]))
        if was_disabled_by_hand:  # Staff disabled the person's old account, so the new one is disabled too.
            user.suspended = False
            set_login(account, False)
        sync_account(user, account, approved=True)
        user.bump_version()
    else:
        user.account, user.member_account, user.login = None, account, ""
    user.save(update_fields=[*_ACCOUNT_FIELDS, "kind", "login", "version", "modified_at"])
    hooks.account_replaced.send(ProvisionedUser, user=user)


def _retire_managed_account(user: ProvisionedUser) -> bool:
    """Disable and rename a user's old account and remove its granted rights, as they are linked to another.

    Return whether staff or the site's code had already disabled it.
    """
    _withdraw_grants(user)
    old = load_account(user)
    was_disabled_by_hand = old is not None and is_disabled_by_hand(user, old)
    if old is not None:
        set_login(old, False)
        free_unique_values(old, _unique_text_fields(old), f"unlinked-{user.pk}-{user.version}-")
        local_emails.index(old)
        FormerAccount.objects.create(user=user, account=old, suspended=not was_disabled_by_hand)
        hooks.account_vacated.send(ProvisionedUser, account=old)
    clear_account_state(user)
    if user.linked_account_id is None:  # The report may be of an account that the site has deleted.
        ReportedAccess.objects.forget([user.pk])
    return was_disabled_by_hand


def _withdraw_grants(user: ProvisionedUser) -> None:
    """Remove the Django groups and staff status that provisioning granted to the user's account."""
    apply_rights(Rules(user.provider.directory_id), [user.row()._replace(live=None)])


def _unique_text_fields(account: Account) -> list[str]:
    """Return the names of the account's unique, non-empty text fields that provisioning may have filled."""
    filled = {account.USERNAME_FIELD, account.get_email_field_name(), *mapped_fields(type(account))}
    unique = [field.name for field in map(account_field, filled) if field and identifies_account(field)]
    return [name for name in unique if isinstance(value := getattr(account, name), str) and value]


def restore_adopted_account(
    user: ProvisionedUser, fields: Mapping[str, object], verified: Collection[str] = ()
) -> None:
    """Reverse a provider's takeover of an existing account, unlinking the account from its provisioned user.

    The account loses the rights that provisioning granted, and gets back the values in `fields`. Its password
    is made unusable if the provider syncs passwords. `verified` are the email addresses that were verified
    before the takeover. The caller has a row lock on the user.
    """
    _withdraw_grants(user)
    account, was_suspended = load_account(user), user.suspended
    _unlink_account(user)
    if account:
        old, values = field_values(account), dict(fields)
        was_active = values.pop("is_active", True)
        for name, value in values.items():
            setattr(account, name, value)
        # The provider may have set the password, and the earlier one was not kept.
        if user.provider.config.sync_passwords:
            account.password = unusable_password()
        save(account, changed_fields(account, old))
        if was_active and was_suspended:
            set_login(account, True)
        local_emails.index(account)
        hooks.account_given_back.send(ProvisionedUser, account=account, verified=verified)


def apply_pending_change(user: ProvisionedUser, change: PendingChange) -> None:
    """Apply an approved change of login, email or password to an account, and delete its `PendingChange`.

    The caller has a row lock on the user.
    """
    account = load_account(user)
    if account and change.password:
        account.password = change.password
        save(account, ["password"])
    change.delete()
    sync_account(user, account, before=user.document, approved=True)
    user.save(update_fields=["account", "login", "normalised", "suspended"])


def revoke_grants_and_unlink(users: list[ProvisionedUser]) -> None:
    """Remove the rights that provisioning granted to these users' accounts, and unlink the accounts.

    The users are all in one directory, and the caller has row locks on them.
    """
    if users:
        rows = [user.row()._replace(live=None) for user in users]
        apply_rights(Rules(users[0].provider.directory_id), rows)
    for user in users:
        _unlink_account(user)


def disable_account(account: Account) -> None:
    """Disable an account that has just been unlinked from its user, and end its sessions and tokens."""
    set_login(account, False)


def erase_account(account: Account, name: str) -> None:
    """Clear an account's personal data and password, disable it, and end its sessions and tokens.

    `name` is the placeholder for its login name and other unique fields.
    """
    email = account.get_email_field_name()
    for field in filter(None, map(account_field, ("first_name", "last_name", email, *extra_name_fields()))):
        setattr(
            account, field.name, f"{name}@erased.invalid" if is_unique(field) else None if field.null else ""
        )
    if email != account.USERNAME_FIELD:
        setattr(account, account.USERNAME_FIELD, name)
    map_account(account, None)
    for field in filter(None, map(account_field, mapped_fields(type(account)))):
        if is_unique(field) and getattr(account, field.name) == "":  # Only one account could have the blank.
            setattr(account, field.name, name[-(field.max_length or 0) :])
    account.password = unusable_password()
    delete_sessions(account)
    names = [each.attname for each in writable_fields(type(account)) if not each.primary_key]
    save_despite_refusal(account, names, exact=[account.USERNAME_FIELD])
    set_login(account, False)
    LocalEmail.objects.filter(account=account).delete()
    map_profiles(None, account)
    hooks.account_vacated.send(ProvisionedUser, account=account)
