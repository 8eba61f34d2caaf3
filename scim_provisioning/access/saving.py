"""Save the site's accounts, profiles and groups, whose `save()` may refuse, derive or normalise values."""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from copy import copy

from django.contrib.auth.base_user import AbstractBaseUser
from django.contrib.auth.models import AbstractUser
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import IntegrityError, models

from ..db.database import database
from ..models import ProvisionedUser
from ..models.accounts import Account, changed_fields, field_values, is_unique, writable_fields
from ..models.user_rules import may_log_in
from ..protocol.errors import InvalidValue, raised_by_site
from .preview import current_preview

#: The flags that the site's `save()` may not turn on. That could enable a removed user or grant a right.
_ACCESS_FLAGS = ("is_active", "is_staff", "is_superuser", "is_admin")
_OWN_SAVE = "scim_own_save"


class RefusedBySite(InvalidValue):
    """The SCIM error for a ValidationError raised by the site's own code, such as `save()` or `clean()`."""

    cause = "site"


def save(row: models.Model, names: Collection[str] = ()) -> None:
    """Save one of the site's model instances: insert it if it is new, or else update only the named fields.

    Naming the fields lets a concurrent change to the others survive. If the site's `save()` turns on a flag
    such as `is_active` or `is_staff`, it is turned off again. A ValidationError is raised as `RefusedBySite`.
    A preview saves nothing, and keeps a copy of an account in memory.
    """
    if preview := current_preview():
        if isinstance(row, Account):
            preview.accounts[row.pk] = copy(row)
        return
    off_flags = [name for name in _ACCESS_FLAGS if isinstance(row, Account) and vars(row).get(name) is False]
    with translate_validation_errors(row), _preserve_fields(row, off_flags), _as_own_save(row):
        if row._state.adding:
            _insert(row)
        elif names:
            _update(row, names)


@contextmanager
def _as_own_save(row: models.Model) -> Iterator[None]:
    """Mark the object, for the length of the block, as being saved by provisioning."""
    vars(row._state)[_OWN_SAVE] = True
    try:
        yield
    finally:
        vars(row._state).pop(_OWN_SAVE, None)


def is_own_save(row: models.Model) -> bool:
    """Return whether it is provisioning, and not the site, that is saving the object now."""
    return _OWN_SAVE in vars(row._state)


@contextmanager
def _preserve_fields(row: models.Model, names: Collection[str]) -> Iterator[None]:
    """Restore these fields, on the object and in the database, if the block changes them."""
    asked = {
        field.attname: getattr(row, field.attname)
        for field in writable_fields(type(row))
        if field.attname in names
    }
    try:
        yield
    finally:
        overruled = [name for name, value in asked.items() if getattr(row, name) != value]
        for name in overruled:
            setattr(row, name, asked[name])
    _write_directly(row, overruled)


@contextmanager
def translate_validation_errors(row: models.Model) -> Iterator[None]:
    """Turn a ValidationError raised in the block into a `RefusedBySite` error about this row."""
    try:
        yield
    except ValidationError as error:
        faults = error.update_error_dict({})
        texts = [
            ("" if name == NON_FIELD_ERRORS else f"{name}: ") + " ".join(ValidationError(errors).messages)
            for name, errors in faults.items()
        ]
        raise RefusedBySite(f"This site refuses the {row._meta.verbose_name}. {' '.join(texts)}") from None


def save_despite_refusal(row: models.Model, names: Collection[str], *, exact: Collection[str] = ()) -> None:
    """Save the named fields, and write them directly to the database if the site's `save()` refuses.

    This is for taking access away, which a value that the site no longer accepts must not prevent. The fields
    in `exact` are saved too, with their present values, whatever the site derives for them.
    """
    names = {*names, *exact}
    with _preserve_fields(row, exact):
        try:
            save(row, names)
        except RefusedBySite:
            _write_directly(row, names)


def write_bypassing_save(account: Account, values: Mapping[str, object]) -> None:
    """Write the values that disable an account directly to the database, after its `save()` has failed."""
    vars(account).update(values)
    _write_directly(account, values)


def _insert(row: models.Model) -> None:
    """Insert a new row through its `save()`, without overwriting a row that has the same primary key."""
    with _explain_blank_fields(row, field_values(row)):
        # A row whose primary key is already set could overwrite one that a concurrent request has made.
        # Django prevents that if the primary key has a default. Otherwise `force_insert` does, but it is used
        # only where needed, because it breaks a `save()` that saves twice.
        given = row.pk is not None and not (
            row._meta.pk.has_default() or row._meta.pk.db_default is not models.NOT_PROVIDED
        )
        row.save(using=database(), force_insert=given)


@contextmanager
def _explain_blank_fields(row: models.Model, names: Collection[str]) -> Iterator[None]:
    """Turn an IntegrityError in the block into a SCIM error, if one of these required fields is empty."""
    try:
        yield
    except IntegrityError:
        for field in writable_fields(type(row)):
            value = getattr(row, field.attname)
            is_blank = (value is None and not field.null) or (value == "" and is_unique(field))
            if is_blank and field.attname in names and not field.primary_key:
                raise InvalidValue(
                    f"This site needs a value for its field {field.name}. Send the attribute that fills it. "
                    "If no attribute does, ask the site's developer to fill it: `manage.py check` says how."
                ) from None
        raise


def _update(row: models.Model, names: Collection[str]) -> None:
    """Save the named fields of an existing row, and any other fields that its `save()` changes.

    Raise `InvalidValue` if the primary key is among the named fields.
    """
    if any(field.primary_key and field.attname in names for field in writable_fields(type(row))):
        raise InvalidValue(
            f"This site cannot change or free the {row._meta.pk.verbose_name} of a {row._meta.verbose_name}, "
            "since it is the primary key. Keep the userName and email address that the account has."
        )
    before = field_values(row)
    written = {*names, *(field.attname for field in writable_fields(type(row)) if _sets_own_value(field))}
    with _explain_blank_fields(row, names):
        row.save(using=database(), update_fields=sorted(written))
    after = field_values(row)
    # Few `save()` methods add what they derive to `update_fields`.
    _write_directly(row, [name for name in after.keys() - written if after[name] != before[name]])


def _sets_own_value(field: "models.Field[object, object]") -> bool:
    """Return whether a field may set its own value on save, by `auto_now` or a custom `pre_save`."""
    return getattr(field, "auto_now", False) or not type(field).pre_save.__module__.startswith("django.")


def _write_directly(row: models.Model, names: Collection[str]) -> None:
    """Write the named fields with an UPDATE query, bypassing the model's `save()` and its signals."""
    if names:
        rows = type(row)._base_manager.using(database()).filter(pk=row.pk)
        rows.update(**{name: getattr(row, name) for name in names})


def save_for_user(user: ProvisionedUser, row: models.Model, names: Collection[str], prefix: str = "") -> None:
    """Save a user's account or profile, and record which text values the site's own code altered.

    The record goes in `user.normalised`, so that a later sync does not take those values for changes.
    `prefix` goes before a profile's field names there. The caller saves the user.

    An account's `clean()` runs first, except for an existing account whose user may not log in, where it
    could refuse a removal.
    """
    values = {name: getattr(row, name) for name in names}
    if isinstance(row, Account) and (row._state.adding or may_log_in(user)):
        values |= _clean(row)
    asked = {name: value for name, value in values.items() if isinstance(value, str)}
    save(row, values.keys())
    normalised = dict(user.normalised or {})
    for name, value in asked.items():
        normalised.pop(prefix + name, None)
        if name != "password" and (stored := getattr(row, name)) != value:
            normalised[prefix + name] = _digest(value, stored)
    user.normalised = normalised or None


def _clean(account: Account) -> dict[str, object]:
    """Run the site's own `clean()` on an account, and return the earlier values of the fields it changed.

    Django's own `clean()` is skipped, since it only normalises. It needs a manager that not every site has,
    and turns a missing address into an empty one, which only one account could have.
    """
    if type(account).clean in (AbstractBaseUser.clean, AbstractUser.clean):
        return {}
    old = field_values(account)
    with translate_validation_errors(account), raised_by_site():
        account.clean()
    for name in changed_fields(account, old):
        if name in _ACCESS_FLAGS or (old[name] is None and getattr(account, name) == ""):
            setattr(account, name, old[name])
    return {name: old[name] for name in changed_fields(account, old)}


def is_saved_as(user: ProvisionedUser, name: str, asked: object, stored: object) -> bool:
    """Return whether a field's stored value equals the requested one, or what the site normalised that to."""
    normalised = (user.normalised or {}).get(name)
    return asked == stored or (normalised is not None and normalised == _digest(asked, stored))


def _digest(asked: object, stored: object) -> str:
    return hashlib.sha256(f"{asked}\0{stored}".encode()).hexdigest()[:16]
