"""Keep the save of an outdated account object from reverting what provisioning has done since it was loaded.

A plain `save()` writes every field. An object that was loaded before a removal would bring back staff
status, or the old password, which would make the account's ended sessions valid again.
"""

from collections.abc import Collection
from typing import NamedTuple

from ..models.accounts import Account

_LOADED = "scim_loaded"


class _Loaded(NamedTuple):
    """The staff status, password hash and login name that an account object had when last loaded or saved."""

    is_staff: bool | None
    password: str | None
    login: object


def remember_loaded_values(
    instance: Account, update_fields: Collection[str] | None = None, **kwargs: object
) -> None:
    """Remember an account object's staff status, password and login name, on `post_init` and `post_save`.

    `refresh_unchanged` later uses them to tell which of these the site's code has changed. Deferred fields
    are not read.
    """
    values, names = vars(instance), ("is_staff", "password", instance.USERNAME_FIELD)
    loaded = _Loaded._make(map(values.get, names))
    if update_fields is not None and (earlier := vars(instance._state).get(_LOADED)):
        loaded = _Loaded._make(
            new if name in update_fields else old
            for name, old, new in zip(names, earlier, loaded, strict=True)
        )
    vars(instance._state)[_LOADED] = loaded


def refresh_unchanged(instance: Account, stored: Account) -> None:
    """Refresh an account object's staff status and password from the database's copy before it is saved.

    This stops an outdated object from reverting provisioning's changes. A value that the site's code has
    changed on the object is kept.
    """
    values, loaded = vars(instance), vars(instance._state).get(_LOADED)
    if loaded is None or instance._state.adding:
        return
    # `refresh_from_db` sends no signal. It is detected by identity: it replaces every string object.
    has_old_password = values.get("password") is loaded.password
    is_refreshed = not has_old_password and values.get(instance.USERNAME_FIELD) is not loaded.login
    if has_old_password and "password" in values:
        instance.password = stored.password
    if not is_refreshed and loaded.is_staff is not None and values.get("is_staff") == loaded.is_staff:
        instance.is_staff = stored.is_staff
