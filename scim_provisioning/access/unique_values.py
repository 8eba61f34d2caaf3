"""Make sure that no other account has the login or other unique values that an account is about to get."""

import hashlib
from collections.abc import Collection

from django.db import models

from ..models import ProvisionedUser
from ..models.accounts import Account, AccountPk, accounts, identifies_account, max_length
from ..protocol.errors import quoted
from ..protocol.values import fold
from .account_lookup import find_accounts_by_field
from .collisions import LocalCollision
from .preview import with_previewed_changes
from .saving import save_despite_refusal


def claim_unique_values(account: Account, user: ProvisionedUser, changed: set[str]) -> None:
    """Check that no other account has the account's changed unique values, and resolve any conflict.

    Raise `LocalCollision` for a conflict that only staff can resolve.
    """
    for field in account._meta.concrete_fields:
        must_be_unique = (
            field.attname in changed and isinstance(field, models.CharField) and identifies_account(field)
        )
        if must_be_unique and (value := getattr(account, field.attname)) and isinstance(value, str):
            for pk, other_value in find_accounts_by_field(field.name, [value]):
                if account._state.adding or pk != account.pk:
                    _resolve_conflict(account, user, field, pk, other_value)


def _resolve_conflict(
    account: Account,
    user: ProvisionedUser,
    field: "models.Field[str, str]",
    other_pk: AccountPk,
    other_value: str,
) -> None:
    """Resolve a conflict with another account that has the same unique value, or raise `LocalCollision`.

    If the logins differ and only the database's collation treats them as equal, the new one gets a suffix. If
    the other account is the disabled one of a deleted user in the same directory, its value gets a prefix.
    """
    value, is_login = getattr(account, field.attname), field.name == account.USERNAME_FIELD
    other = with_previewed_changes(accounts().get(pk=other_pk))
    if getattr(other, field.attname) != other_value:  # The other account has since given the value up.
        return
    owner = ProvisionedUser.objects.filter(account=other).select_related("provider").first()
    retired = owner and not owner.live and not other.is_active
    if fold(other_value) != fold(value) and is_login and field.name != account.get_email_field_name():
        # MariaDB's default collation takes "emile" for "émile". They are two people everywhere else.
        setattr(account, field.attname, login_with_hash(account, value))
    elif owner and retired and owner.provider.directory_id == user.provider.directory_id:
        # A deleted user's name is free again. Their account keeps it until somebody needs it.
        free_unique_values(other, [field.attname], f"deleted-{owner.pk}-")
    else:
        raise LocalCollision(_collision_message(user, value, is_login=is_login), other, field.name)


def free_unique_values(account: Account, names: Collection[str], prefix: str) -> None:
    """Add a prefix to these unique fields of an account and save them, to free their values."""
    for name in names:
        setattr(account, name, (prefix + getattr(account, name))[: max_length(name)])
    save_despite_refusal(account, (), exact=names)


def login_with_hash(account: Account, login: str, name: str = "", *, by: str = "") -> str:
    """Return a login name with a short hash added, so that it no longer conflicts with another account's.

    The result fits the field `name`, by default the login field. The hash is of `by`, or else of the login.
    """
    most = max_length(name or account.USERNAME_FIELD) or len(login) + 7
    return f"{login[: most - 7]}+{hashlib.sha256((by or login).encode()).hexdigest()[:6]}"


def _collision_message(user: ProvisionedUser, value: str, *, is_login: bool) -> str:
    """Return the error message for a login name or other unique value that another account has."""
    # The message is the same whoever has the value, so that a provider learns nothing about other tenants.
    return (
        f"{'The login' if is_login else 'The value'} {quoted(value)} for userName {quoted(user.user_name)} "
        "belongs to another account on this site. Ask the site's staff to link the two or free the name in "
        "the review queue. With the option adopt_local, a matching local account is linked automatically."
    )
