"""Find the accounts that have a given login name, email address or other unique value."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from django.db.models import Q, QuerySet, Value
from django.db.models.functions import Lower, Upper

from ..conf import cached_from_settings
from ..db import sql
from ..models import AddressLock, LocalEmail, ProvisionedUser
from ..models.accounts import (
    Account,
    AccountPk,
    account_field,
    accounts,
    is_unique_email,
    unique_constraints,
)
from . import hooks


def spellings(name: str) -> list[str]:
    """Return the name as given, and in lower, upper, sentence and title case.

    Looking these up can use an index, whereas a case-insensitive look-up would read the site's whole table.
    """
    return list({name, name.lower(), name.upper(), name.capitalize(), name.title()})


class AccountMatch(NamedTuple):
    """An account's primary key, and the value that the account has in the field that was searched."""

    account_id: AccountPk
    value: str


@cached_from_settings
def _value_query(name: str) -> Callable[[QuerySet[Account], list[str]], list[AccountMatch]]:
    """Return a prepared query for the accounts that have one of some exact values in the named field."""

    @sql.prepared
    def query(rows: QuerySet[Account], values: list[str]) -> list[AccountMatch]:
        return sql.typed(AccountMatch._make, rows.filter(**{f"{name}__in": values}).values_list("pk", name))

    return query


def find_accounts_by_field(name: str, values: list[str]) -> list[AccountMatch]:
    """Return (primary key, value) for the accounts that have one of these values in the named unique field.

    The usual letter cases of each value match too. For the email field with the UNIQUE_EMAIL setting on,
    first take a site-wide row lock, so that no concurrent SCIM request can use the address before the commit.
    """
    field = account_field(name)
    if field and is_unique_email(field):
        AddressLock.objects.select_for_update().get_or_create(pk=1)
        cases = {each for value in values for each in (value, value.lower(), value.upper())}
        same = Q(*((f"{name}__iexact", each) for each in sorted(cases)), _connector=Q.OR)
        return list(map(AccountMatch._make, accounts().filter(same).order_by("pk").values_list("pk", name)))
    for constraint in unique_constraints(field) if field else ():
        for expression in constraint.expressions:  # The constraint's index finds every letter case.
            in_one_case = Lower if isinstance(expression, Lower) else Upper
            rows = (
                accounts()
                .alias(folded=expression)
                .filter(folded__in=[in_one_case(Value(each)) for each in values])
            )
            return list(map(AccountMatch._make, rows.values_list("pk", name)))
    return _value_query(name)(accounts(), [each for value in values for each in spellings(value)])


def accounts_named(names: Collection[str]) -> set[AccountPk]:
    """Return the primary keys of accounts whose login name or email may be one of these case-folded names."""
    listed = sorted(names)
    found = {*LocalEmail.objects.accounts_named(listed), *ProvisionedUser.objects.accounts_named(listed)}
    found.update(pk for book in hooks.address_books for pk in book.accounts_with_verified(listed))
    return {pk for pk in found if pk is not None}
