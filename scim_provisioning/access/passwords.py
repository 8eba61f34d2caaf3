"""Validate and set the passwords that providers push, and refuse local passwords on managed accounts."""

from django.contrib.auth.hashers import check_password, is_password_usable, make_password
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import PermissionDenied, ValidationError
from django.utils.translation import gettext as _

from ..conf import get_settings
from ..models import Hold, PendingChange, ProvisionedUser
from ..models.accounts import Account
from ..protocol.errors import InvalidValue
from .privileges import is_administrator
from .saving import save_despite_refusal
from .sessions import has_password, unusable_password


class WeakPassword(InvalidValue):
    """The SCIM error for a password that fails the site's password validators."""

    pass


def is_current(user: ProvisionedUser, account: Account, password: str) -> bool:
    """Return whether a pushed password is the same as the user's latest one.

    That is the password which awaits staff's approval if there is one, and otherwise the account's own.
    """
    if (identity_hold := Hold.objects.replaced_id_hold(user)) and identity_hold.password:
        return check_password(password, identity_hold.password)
    pending = (
        PendingChange.objects.filter(user=user).first() if user.pk and is_administrator(account) else None
    )
    if pending and pending.password:
        return check_password(password, pending.password)
    return has_password(account) and check_password(password, account.password)


def set_password(user: ProvisionedUser, account: Account, password: str) -> None:
    """Validate a pushed password and set it on the account, unless it is unchanged. The caller saves."""
    if is_current(user, account, password):
        return
    _validate(password, account)
    account.set_password(password)
    # An earlier password may still be pending from when the account was an administrator's.
    if user.pk and not is_administrator(account):
        PendingChange.objects.filter(user=user).update(password="")


def defer_password(hold: Hold, account: Account, password: str) -> None:
    """Validate a pushed password, and store its hash on the user's `Hold` instead of on their account.

    The user is on hold because their externalId was replaced. The password waits there until staff confirm
    that they are the same person.
    """
    _validate(password, account)
    hold.password = make_password(password)
    hold.save(update_fields=["password"])


def _validate(password: str, account: Account) -> None:
    """Run the site's password validators, and raise `WeakPassword` if one fails."""
    try:
        validate_password(password, account)
    except ValidationError as error:
        raise WeakPassword(f"password was refused: {' '.join(error.messages)}") from None


def end_password(account: Account) -> None:
    """Give the account an unusable password, and save it."""
    account.password = unusable_password()
    save_despite_refusal(account, ["password"])


def refuse_local_password(account: Account) -> None:
    """Raise PermissionDenied if the site's own code is saving a new password on a provider-managed account.

    Do nothing if ALLOW_LOCAL_PASSWORDS is on. An administrator may always have a password, or the site could
    be left with nobody who can log in.
    """
    if get_settings().allow_local_passwords or "password" not in vars(account):
        return
    managed = ProvisionedUser.objects.filter(account=account.pk)
    stored = managed.values_list("account__password", flat=True).first() if has_password(account) else None
    if stored is None or stored == account.password:
        return
    # Django's upgrade of a hash at login clears `_password`, and needs a password to have been there.
    is_new = getattr(account, "_password", None) is not None or not (stored and is_password_usable(stored))
    if is_new and not is_administrator(account):
        raise PermissionDenied(
            _("Your organisation manages this account, so it cannot have a password here.")
        )
