"""Inspect and query the site's user model, whichever model that is."""

from collections.abc import Collection
from functools import cache
from typing import TYPE_CHECKING, Any
from uuid import UUID

from django.contrib.auth import get_user_model
from django.contrib.auth.models import Group
from django.db import models
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Lower, Upper

from ..conf import get_settings
from ..db import bulk, sql
from ..db.database import database, get_connection

if TYPE_CHECKING:
    # The site's model is checked as Django's own. What it may lack is read through `account_field`.
    from django.contrib.auth.models import User as Account
    from django.db.models.fields.related import RelatedField

    AccountPk = int
else:
    from django.contrib.auth.base_user import AbstractBaseUser as Account

    AccountPk = int | str | UUID


def accounts() -> QuerySet[Account]:
    """Return a queryset of all accounts, including those that the site's default manager hides."""
    return get_user_model()._base_manager.using(database())


def auth_groups() -> QuerySet[Group]:
    """Return a queryset of all Django groups, on the primary database."""
    return Group.objects.using(database())


@cache
def account_field(name: str) -> "models.Field[Any, Any] | None":
    """Return the user model's concrete field with this name, or None if it has none."""
    return next((field for field in get_user_model()._meta.concrete_fields if field.name == name), None)


@cache
def groups_field() -> "models.ManyToManyField[Any, Any] | None":
    """Return the user model's many-to-many field to Django's groups, or None if it has none.

    Without that field, memberships grant no Django group.
    """
    fields = get_user_model()._meta.many_to_many
    return next((f for f in fields if f.name == "groups" and f.related_model is Group), None)


@cache
def own_groups_field() -> "models.ManyToManyField[models.Model, models.Model] | None":
    """Return the user model's `groups` field if it points to a model other than `auth.Group`, or None."""
    fields = get_user_model()._meta.many_to_many
    return next((f for f in fields if f.name == "groups" and f.related_model is not Group), None)


@cache
def is_unique(field: "models.Field[Any, Any]", *, blanks_too: bool = True) -> bool:
    """Return whether the field is unique, through `unique=True` or a unique constraint.

    With `blanks_too=False`, a constraint that exempts blank values counts as well.
    """
    return field.unique or any(each.condition is None or not blanks_too for each in unique_constraints(field))


def is_unique_email(field: "models.Field[str, str]") -> bool:
    """Return whether the field is the user model's email field and the UNIQUE_EMAIL setting is on."""
    return get_settings().unique_email and field.name == get_user_model().get_email_field_name()


def identifies_account(field: "models.Field[str, str]") -> bool:
    """Return whether no two accounts may have the same text in this field, unless it is blank."""
    return is_unique(field, blanks_too=False) or is_unique_email(field)


def unique_constraints(field: "models.Field[Any, Any]") -> list[models.UniqueConstraint]:
    """Return the model's unique constraints that cover this field alone.

    A constraint may be on the field itself or on its lower or upper case, and may exempt blank values.
    """
    name = field.name
    return [
        each
        for each in field.model._meta.constraints
        if isinstance(each, models.UniqueConstraint)
        and (each.fields == (name,) or each.expressions in [(Lower(name),), (Upper(name),)])
        and each.condition in (None, ~Q(**{name: ""}))
    ]


def max_length(name: str) -> int | None:
    """Return the `max_length` of the user model's field with this name, or None if there is no limit."""
    field = account_field(name)
    return field.max_length if field else None


def superuser_flag() -> str:
    """Return the name of the user model's attribute that marks a superuser.

    Django's own example of a user model without PermissionsMixin calls it `is_admin`.
    """
    return "is_superuser" if hasattr(get_user_model(), "is_superuser") else "is_admin"


def is_superuser(account: Account | None) -> bool:
    return bool(getattr(account, superuser_flag(), False))


@cache
def writable_fields(model: type[models.Model]) -> "tuple[models.Field[Any, Any], ...]":
    """Return the model's concrete fields, except those that the database generates."""
    return tuple(field for field in model._meta.concrete_fields if not field.generated)


def field_values(row: models.Model) -> dict[str, Any]:
    """Return the current value of each writable field of an account or profile, by attribute name."""
    return {field.attname: getattr(row, field.attname) for field in writable_fields(type(row))}


def changed_fields(row: models.Model, old: dict[str, Any]) -> list[str]:
    """Return the names of the row's fields that differ from `old`, an earlier result of `field_values`."""
    return [name for name, value in field_values(row).items() if value != old[name]]


@sql.prepared
def _select_account(rows: QuerySet[Account], pk: AccountPk) -> list[Account]:
    return sql.typed(
        lambda row: sql.instance(get_user_model(), row),
        rows.filter(pk=pk).values_list(*sql.columns(get_user_model())),
    )


def get_account(pk: AccountPk | None) -> Account | None:
    return None if pk is None else next(iter(_select_account(accounts(), pk)), None)


@sql.prepared
def _select_accounts_for_update(
    rows: QuerySet[Account], pks: list[AccountPk], *, no_key: bool
) -> list[Account]:
    return sql.typed(
        lambda row: sql.instance(get_user_model(), row),
        rows.filter(pk__in=pks)
        .select_for_update(no_key=no_key)
        .order_by("pk")
        .values_list(*sql.columns(get_user_model())),
    )


def select_accounts_for_update(pks: Collection[AccountPk]) -> list[Account]:
    """Take row locks on the accounts with these primary keys, and return the accounts.

    This stops two concurrent writes from both giving the same account to a directory.
    """
    no_key = get_connection().features.has_select_for_no_key_update
    return _select_accounts_for_update(accounts(), list(pks), no_key=no_key) if pks else []


class GroupLinks:
    """Direct access to the through table that links accounts to Django groups."""

    def __init__(self) -> None:
        field = groups_field()
        assert field is not None
        assert field.remote_field.through is not None
        self.accessor = str(field.remote_field.get_accessor_name())
        self.model: type[models.Model] = field.remote_field.through
        self.account, self.group = field.m2m_field_name() + "_id", field.m2m_reverse_field_name() + "_id"

    def of_accounts(self, pks: list[AccountPk], *, among: list[int] | None) -> QuerySet[Any, Any]:
        """Return the rows that link these accounts to any Django group, or only to the groups in `among`."""
        rows = self.model._base_manager.using(database()).filter(**{f"{self.account}__in": pks}).order_by()
        # Adding zero keeps the planner off the index that would read all of a large group.
        return rows if among is None else rows.alias(target=F(self.group) + 0).filter(target__in=among)

    def insert(self, pairs: list[tuple[AccountPk, int]]) -> None:
        """Add accounts to Django groups. Each pair is the primary keys of an account and a group."""
        bulk.insert(self.model, [self.account, self.group], pairs)

    def delete(self, pks: list[int]) -> None:
        """Delete the through table's rows with these primary keys."""
        bulk.delete(self.model, pks)


def target_of(field: "RelatedField[models.Model, models.Model]") -> type[models.Model]:
    """Return the model that a foreign key or a many-to-many field leads to."""
    return field.remote_field.model
