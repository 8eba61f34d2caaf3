"""Ask the adapter which accounts are administrators', and which have rights that were given by hand."""

from copy import copy

from django.db.models import QuerySet

from ..adapter import get_adapter, is_overridden
from ..db.database import in_batches
from ..models.accounts import Account, account_field, is_superuser, superuser_flag


def is_privileged(account: Account) -> bool:
    """Return whether the account is a superuser's, or `Adapter.is_privileged` is true for it (as for staff).

    No provider may take over such an account by itself.
    """
    return is_superuser(account) or bool(get_adapter().is_privileged(account))


def is_administrator(account: Account) -> bool:
    """Return whether the account is an administrator's, which takes more than staff status.

    It must be a superuser's, or one that `Adapter.is_privileged` accepts even with `is_staff` off.
    """
    if is_superuser(account) or not is_overridden("is_privileged"):
        return is_superuser(account)
    if account_field("is_staff"):
        account = copy(account)
        account.is_staff = False
    return is_privileged(account)


def has_site_rights(account: Account) -> bool:
    """Return whether the site overrides `Adapter.has_own_rights`, and it is true for this account.

    The override may find rights in the site's own tables, which no Django permission describes.
    """
    return is_overridden("has_own_rights") and bool(get_adapter().has_own_rights(account))


def is_privileged_or_has_own_rights(account: Account) -> bool:
    """Return whether the account is privileged, or has any right that was given by hand."""
    return is_privileged(account) or bool(get_adapter().has_own_rights(account))


def any_administrator(accounts: QuerySet[Account]) -> bool:
    """Return whether any of these accounts is an administrator's.

    The accounts are loaded only if the site overrides `Adapter.is_privileged`.
    """
    if is_overridden("is_privileged"):
        return any(is_administrator(account) for batch in in_batches(accounts) for account in batch)
    return any_superuser(accounts)


def any_superuser(accounts: QuerySet[Account]) -> bool:
    return bool(account_field(superuser_flag())) and accounts.filter(**{superuser_flag(): True}).exists()


def any_with_site_rights(accounts: QuerySet[Account]) -> bool:
    """Return whether the site's override of `Adapter.has_own_rights` is true for any of these accounts."""
    batches = in_batches(accounts) if is_overridden("has_own_rights") else ()
    return any(has_site_rights(account) for batch in batches for account in batch)
