"""List a tenant's accounts that no provider has pushed yet, and predict what kind of user each will be."""

from collections import Counter
from typing import NamedTuple

from django.db.models import QuerySet

from ..access.ownership import MemberReason, Ownership
from ..access.tenancy import tenant_key, unsent_accounts
from ..db.database import in_batches
from ..models import Directory
from ..models.accounts import Account


def not_sent(directory: Directory) -> QuerySet[Account] | None:
    """Return the tenant's accounts that no provider has pushed, or None if the adapter cannot list them."""
    return None if tenant_key(directory) is None else unsent_accounts(directory)


def ownership_rules(directory: Directory) -> Ownership:
    """Return the rules that decide whether a provider may manage an existing account of the tenant.

    They follow the options of the directory's enabled providers, or the defaults if it has none.
    """
    tenant, options = (
        tenant_key(directory),
        [each.config for each in directory.providers.filter(enabled=True)],
    )
    assert tenant is not None
    return Ownership(
        directory, tenant, manage_accounts=not options or any(o.manage_accounts for o in options)
    )


class Forecast(NamedTuple):
    """Counts of a tenant's existing accounts that would become managed users or members if pushed."""

    managed: int
    members: list[tuple[MemberReason, int]]
    #: The number of accounts that have no verified email address, and so cannot be matched by address.
    unverified: int

    @property
    def member_count(self) -> int:
        return sum(count for _reason, count in self.members)


def forecast(directory: Directory) -> Forecast | None:
    """Predict how many of a tenant's existing accounts would become managed users, and how many members.

    Only accounts that no provider has pushed yet are counted. Return None if no such account is known.
    """
    if (people := not_sent(directory)) is None:
        return None
    table, counts, unverified = ownership_rules(directory), Counter[MemberReason | None](), 0
    for standing in (each for batch in in_batches(people) for each in table.load_account_facts(batch)):
        if standing.has_only_unverified_address:
            unverified += 1
        else:
            counts[table.member_reason(standing)] += 1
    members = [(reason, counts[reason]) for reason in MemberReason if counts[reason]]
    return Forecast(counts[None], members, unverified) if counts or unverified else None
