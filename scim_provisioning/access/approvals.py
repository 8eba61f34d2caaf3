"""Defer changes to an administrator's login name, email address or password until a superuser approves them.

Whoever can set one of these can log in as the administrator.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from ..models import PendingChange, ProvisionedUser
from ..models.accounts import Account, account_field
from .sessions import unusable_password


@contextmanager
def defer_login_changes(user: ProvisionedUser, account: Account) -> Iterator[None]:
    """Defer the block's changes to an administrator's login, email or password until a superuser approves.

    The changes are reverted on the account object, and stored as the user's `PendingChange`. A new password
    still makes the old one unusable at once.
    """
    names = {account.USERNAME_FIELD, account.get_email_field_name(), "password"}
    old, old_login = {name: getattr(account, name) for name in names if account_field(name)}, user.login
    yield
    values = {name: getattr(account, name) for name, value in old.items() if getattr(account, name) != value}
    for name in values:
        setattr(account, name, old[name])
    if "password" in values:  # The provider may have replaced it because somebody else knows it.
        account.password = unusable_password()
    account._password = None  # type: ignore[attr-defined]
    if account.USERNAME_FIELD in values:
        user.login = old_login  # The next sync then asks for the new login again.
    pending = PendingChange.objects.filter(user=user).first()
    password = values.pop("password", pending.password if pending else "")
    if pending and (pending.values, pending.password) == (values, password):
        return
    if pending:
        pending.delete()
    if values or password:
        PendingChange.objects.create(user=user, values=values, password=password)
