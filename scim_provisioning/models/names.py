"""Whether anything on the site goes by a new user's names. In a first sync nothing does."""

from typing import Any

from django.contrib.auth import get_user_model
from django.db.models import QuerySet, Value

from ..db import sql
from .account_records import LocalEmail
from .accounts import accounts, has_folded_index, spellings
from .user import ProvisionedUser
from .user_queries import UserQuerySet


@sql.prepared
def _any(
    users: UserQuerySet,
    provider: int,
    name_key: str,
    external_id: str | None,
    addresses: list[str],
    logins: list[str],
) -> list[int]:
    users = users.of(provider, by_key=True)
    parts: list[QuerySet[Any]] = [
        users.filter(name_key=name_key),
        *([] if external_id is None else [users.filter(external_id=external_id)]),
        LocalEmail.objects.filter(value__in=addresses),
        accounts().filter(**{f"{get_user_model().USERNAME_FIELD}__in": logins}),
    ]
    first, *rest = (part.order_by().values_list(Value(1)) for part in parts)
    return sql.typed(sql.first_integer, first.union(*rest, all=True))


def are_unknown(user: ProvisionedUser, addresses: set[str], login: str) -> bool:
    """One query that spares a create those for its namesakes, for local addresses and for its login."""
    if has_folded_index(get_user_model().USERNAME_FIELD):
        return False
    return not _any(
        ProvisionedUser.objects.all(),
        user.provider_id,
        user.name_key,
        user.external_id,
        sorted(addresses),
        spellings(login),
    )
