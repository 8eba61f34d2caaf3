"""Ask the adapter which tenants accounts are in, and which roles they have there."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from django.db.models import Exists, OuterRef, QuerySet

from ..adapter import get_adapter, is_overridden
from ..db.database import in_batches
from ..models import Directory, ProvisionedUser
from ..models.accounts import Account, AccountPk, accounts
from ..models.scope import owned_by


def has_tenant_roles() -> bool:
    """Return whether the site's adapter overrides `get_tenant_roles`, and so says who is in each tenant.

    Member users and invitations are available only if it does.
    """
    return is_overridden("get_tenant_roles")


def tenant_key(directory: Directory) -> str | None:
    """Return the tenant key under which `Adapter.get_tenant_roles` lists the directory's organisation.

    Return None if the directory has no tenant, and therefore neither members nor roles that the site gave.
    """
    if not has_tenant_roles():
        return None
    if directory.key is None and directory.slug != Directory.DEFAULT:
        return directory.slug if get_adapter().follows_access(directory) else None
    return directory.key


def tenant_roles(accounts: Collection[Account]) -> dict[AccountPk, dict[str, str]]:
    """Ask the adapter for accounts' roles, and return {account's primary key: {tenant key: role}}.

    The role is an empty string for an account that is in a tenant without one.
    """
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for pk, tenant, role in get_adapter().get_tenant_roles(list(accounts)) if accounts else ():
        found[str(pk)][str(tenant)] = "" if role is None else str(role)
    return {account.pk: found[str(account.pk)] for account in accounts}


def roles_in(tenant: str, accounts: Collection[Account]) -> dict[AccountPk | None, str]:
    """Return the role of each of these accounts that is in the tenant, by the account's primary key."""
    return {pk: roles[tenant] for pk, roles in tenant_roles(accounts).items() if tenant in roles}


def unsent_accounts(directory: Directory) -> QuerySet[Account] | None:
    """Return the accounts in the directory's tenant that have no provisioned user there, or a deleted one.

    Return None if the adapter does not list the tenant's accounts.
    """
    if (listed := get_adapter().get_tenant_accounts(directory)) is None:
        return None
    users = ProvisionedUser.objects.filter(
        owned_by("provider__directory_id", directory, avoid_index=True), live__isnull=False
    )
    sent = (Exists(users.filter(**{name: OuterRef("pk")})) for name in ("account", "member_account"))
    return accounts().filter(*(~each for each in sent), pk__in=listed.values("pk"))


def enabled_in_batches(people: QuerySet[Account]) -> Iterator[list[Account]]:
    """Yield the enabled accounts of a queryset in batches, even if `is_active` is not a field."""
    return ([account for account in batch if account.is_active] for batch in in_batches(people))
