"""Find the site's own administrator fields and permission tables that its adapter does not check."""

import re
from collections.abc import Iterator

from django.contrib.auth import get_user_model
from django.contrib.auth.models import Group, Permission
from django.db import models

from ..access.permissions import foreign_keys_to
from ..access.privileges import is_administrator
from ..adapter import get_adapter, is_overridden
from ..models import Hold
from ..models.accounts import Account, accounts, groups_field, own_groups_field, superuser_flag
from .findings import AdapterCode, Finding, Fix
from .groups import groups_by_hand_code
from .person import Person
from .rows import ForeignKeyField, foreign_keys_to_accounts, make_row, query_code, rows_of, words_of
from .sandbox import attempt, rolled_back

_ADMINISTRATOR = re.compile(
    r"(is_(\w+_)?|site_|global_|system_|super_?)?(admin|administrator|superuser|root)|is_super\w+"
)
_MAY_BE_ADMINISTRATOR = re.compile(r"is_(\w+_)?(moderator|operator|manager|owner)")
_RIGHTS = {"permission", "perm", "privilege", "acl", "right"}
_NAME_FIELDS: dict[type[models.Model], str] = {Group: "name", Permission: "codename"}
_HAS_OWN_RIGHTS = "has_own_rights(self, account)"


def check_administrator_fields(person: Person) -> Iterator[Finding]:
    """Yield a scim_doctor finding for each admin-like field that `Adapter.is_privileged` ignores.

    Each field of the account or its profiles that seems to mark an administrator is set in turn on the test
    user, and rolled back.
    """
    profiles = [
        foreign_key
        for foreign_key in foreign_keys_to_accounts()
        if foreign_key.one_to_one and not foreign_key.remote_field.hidden
    ]
    for foreign_key in (None, *profiles):
        for field in (foreign_key.model if foreign_key else get_user_model())._meta.concrete_fields:
            for value, is_certain in _administrator_values(field):
                if _adapter_misses_administrator(person, foreign_key, field.name, value):
                    yield _administrator_finding(
                        foreign_key, field, value, is_fault=is_certain and foreign_key is None
                    )


def _administrator_values(field: "models.Field[object, object]") -> list[tuple[object, bool]]:
    """Guess from a field's name and choices which value marks an administrator, as [(value, is certain)].

    The list is empty if the field does not seem to mark one.
    """
    if isinstance(field, models.BooleanField) and field.name != superuser_flag():
        is_certain = bool(_ADMINISTRATOR.fullmatch(field.name))
        return [(True, is_certain)] if is_certain or _MAY_BE_ADMINISTRATOR.fullmatch(field.name) else []
    choices = field.flatchoices if words_of(field.name) & {"role", "type", "level", "kind"} else ()
    return [(value, False) for value, label in choices if "admin" in f"{value} {label}".lower()][:1]


def _adapter_misses_administrator(
    person: Person, foreign_key: "ForeignKeyField | None", name: str, value: object
) -> bool:
    """Set a field on scim_doctor's test account, and return True if it still is not seen as an administrator.

    The field is on the account, or on the profile that `foreign_key` belongs to. The change is rolled back.
    """
    account = person.account()
    with rolled_back():
        if foreign_key and not rows_of(foreign_key, account).exists():
            make_row(foreign_key.model, **{foreign_key.name: account})
        rows = rows_of(foreign_key, account) if foreign_key else accounts().filter(pk=account.pk)
        return bool(attempt(lambda: rows.update(**{name: value}) and not is_administrator(person.account())))


def _administrator_finding(
    foreign_key: "ForeignKeyField | None",
    field: "models.Field[object, object]",
    value: object,
    *,
    is_fault: bool,
) -> Finding:
    """Return scim_doctor's finding for a field that may mark an administrator but that the adapter ignores.

    It includes suggested code for `Adapter.is_privileged` that checks the field.
    """
    plain = getattr(value, "value", value)  # The value may be a member of a `Choices` class.
    condition = f"account.{field.name}" if value is True else f"account.{field.name} == {plain!r}"
    imports: tuple[str, ...] = ()
    if foreign_key:
        code, imports = query_code(foreign_key)
        condition = f"{code}.filter({field.name}={plain!r}).exists()"
    method = AdapterCode(
        "is_privileged(self, account)",
        conditions=(condition,),
        super_call="super().is_privileged(account)",
        imports=imports,
    )
    message = (
        f"{field} {'marks' if is_fault else 'may mark'} an administrator, but Adapter.is_privileged() does "
        "not check it. A provider could take over such an account, or change its email address without "
        "approval."
    )
    return Finding(f"field:{field}", message, Fix(adapter=(method,)), is_fault)


def check_rights_tables(person: Person) -> Iterator[Finding]:
    """Yield a scim_doctor finding for each permission-like table that `Adapter.has_own_rights` ignores.

    The test user is given a row in each such table in turn, which is rolled back.
    """
    teams = field.remote_field.through if (field := own_groups_field()) else None
    is_customised = is_overridden("has_own_rights")
    for foreign_key in foreign_keys_to_accounts():
        model = _named_model(foreign_key)
        words = words_of(model.__name__)
        is_certain = bool(words & _RIGHTS) or (foreign_key.model is teams and not is_customised)
        may_be = foreign_key.model is teams or "role" in words
        if (
            model is Permission
            or not (is_certain or may_be)
            or not _adapter_misses_right(person, foreign_key)
        ):
            continue
        code, imports = query_code(foreign_key)
        method = AdapterCode(
            _HAS_OWN_RIGHTS,
            conditions=(groups_by_hand_code(model) if foreign_key.model is teams else f"{code}.exists()",),
            super_call="super().has_own_rights(account)",
            imports=imports,
        )
        message = (
            f"{model._meta.label} {'gives' if is_certain else 'may give'} an account rights, but "
            "Adapter.has_own_rights() does not check it. Somebody who is later created with a deleted "
            "user's name would get those rights without a review by staff."
        )
        yield Finding(f"rights:{model._meta.label}", message, Fix(adapter=(method,)), is_certain)


def _named_model(foreign_key: ForeignKeyField) -> type[models.Model]:
    """Return the foreign key's model or, for an automatic many-to-many table, the model at its other end."""
    others = [
        each
        for each in foreign_key.model._meta.concrete_fields
        if each.is_relation and each is not foreign_key
    ]
    target = others[0].related_model if foreign_key.model._meta.auto_created else foreign_key.model
    return target if isinstance(target, type) else foreign_key.model


def _adapter_misses_right(person: Person, foreign_key: ForeignKeyField) -> bool:
    """Return whether `Adapter.has_own_rights` overlooks a row that refers to the account by this foreign key.

    The row is created for scim_doctor's test user, and rolled back.
    """
    account = person.account()
    with rolled_back():
        for (
            each
        ) in _django_rights_foreign_keys():  # Rights that the site gives everybody would hide the answer.
            rows_of(each, account).delete()
        if make_row(foreign_key.model, **{foreign_key.name: account}) is None:
            return False
        return bool(attempt(lambda: not get_adapter().has_own_rights(person.account())))


def _django_rights_foreign_keys() -> list[ForeignKeyField]:
    """Return the foreign keys to the user model from the tables of Django's groups and permissions."""
    tables = {foreign_key.model for foreign_key in foreign_keys_to(Permission)}
    tables |= (
        {field.remote_field.through} if (field := groups_field()) and field.remote_field.through else set()
    )
    return [foreign_key for foreign_key in foreign_keys_to_accounts() if foreign_key.model in tables]


def check_return(person: Person, account_pk: object) -> Iterator[Finding]:
    """Yield a fault if scim_doctor's deleted and re-created test user did not get their old account back.

    It is a fault too if the account is still disabled, or the user is on hold for staff to review.
    """
    user = person.user()
    if user.holds.filter(reason=Hold.Reason.RETURNED).exists():
        yield _return_on_hold_finding(person.account())
    elif user.account_id != account_pk or not person.account().is_active:
        message = (
            "A deleted user who was created again did not get their old account back, or it is still "
            "disabled. Check that none of your signal receivers or adapter methods deletes or disables the "
            "account."
        )
        yield Finding("return:account", message)


def _return_on_hold_finding(account: Account) -> Finding:
    """Return scim_doctor's fault for a site where every deleted and re-created user would be put on hold.

    If groups or permissions that every account gets are the cause, the fault includes suggested code for
    `Adapter.has_own_rights` that ignores them.
    """
    defaults, conditions, imports = [], [], list[str]()
    for foreign_key in _django_rights_foreign_keys():
        code, needed = query_code(foreign_key)
        model, imports = _named_model(foreign_key), [*imports, *needed]
        name = _NAME_FIELDS.get(model)
        assigned = (
            rows_of(foreign_key, account).values_list(f"{model._meta.model_name}__{name}", flat=True)
            if name
            else ()
        )
        if names := sorted(assigned):
            defaults += [f"the {model._meta.verbose_name} {each!r}" for each in names]
            code += f".exclude({name}__in={names!r})"
        conditions.append(f"{code}.exists()")
    if not defaults or get_adapter().is_privileged(account):
        message = (
            "Every deleted user who is created again will be put on hold, because Adapter.is_privileged() "
            "or Adapter.has_own_rights() returns True for a brand-new account. Make these methods ignore "
            "the rights that your site gives to everybody."
        )
        return Finding("return:hold", message)
    message = (
        f"The site gives every new account {', '.join(defaults)}. Adapter.has_own_rights() counts that as "
        "given by staff, so every deleted user who is created again will be put on hold until staff "
        "release them."
    )
    method = AdapterCode(_HAS_OWN_RIGHTS, conditions=tuple(conditions), imports=tuple(imports))
    return Finding("return:hold", message, Fix(adapter=(method,)))
