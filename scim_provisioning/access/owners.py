"""Find out whether a tenant has an owner: somebody who can log in and has the highest of the site's roles."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from django.db.models import Q, QuerySet

from ..adapter import get_adapter
from ..db.database import in_batches
from ..models import Directory, Membership, ProvisionedUser, ReportedAccess, SiteRoleMapping
from ..models.site_roles import SiteRoleRow, highest_role
from ..models.user_rules import allowed_in, linked_account_id
from .given_roles import SiteRoleSnapshot, load_linked_accounts
from .rules import Rules
from .site_roles import RoleFacts, RoleRules
from .tenancy import enabled_in_batches, roles_in, tenant_key, unsent_accounts


class _HighestRole(NamedTuple):
    """One user's highest role in the tenant: now, and if a proposed role mapping were saved."""

    now: str
    #: The role that they would have if the proposed mapping were saved.
    then: str


def has_owner(directory: Directory, proposed: SiteRoleRow | None = None) -> bool:
    """Return whether anybody who can log in has the highest role (such as owner) in the directory's tenant.

    If a `proposed` role mapping is given, answer as if it were saved. The users most likely to have the role
    are checked first, and all users are read only if none of those has it.
    """
    users, owner = ProvisionedUser.objects.in_directory(directory), highest_role()
    roles = chain.from_iterable(
        _highest_roles(directory, users.filter(each), proposed) for each in (*_likely_owners(directory), Q())
    )
    return any(each.then == owner for each in roles) or _has_unprovisioned_owner(directory)


def demotes_owner(directory: Directory, users: QuerySet[ProvisionedUser], proposed: SiteRoleRow) -> bool:
    """Return whether a proposed role mapping would take the tenant's highest role from any of `users`."""
    owner = highest_role()
    return proposed.role != owner and any(
        each.now == owner != each.then for each in _highest_roles(directory, users, proposed)
    )


def _likely_owners(directory: Directory) -> Iterator[Q]:
    """Yield Q objects that match the users most likely to have the highest role in the tenant.

    These are the members of each group that is mapped to the role, and those to whom the site itself gave it.
    """
    mappings = SiteRoleMapping.objects.filter(directory=directory, role=highest_role())
    for group in filter(None, (mapping.current_group() for mapping in mappings)):
        yield Membership.objects.users_in(group)
    yield Q(given_role=highest_role())


def _highest_roles(
    directory: Directory, among: QuerySet[ProvisionedUser], proposed: SiteRoleRow | None
) -> Iterator[_HighestRole]:
    """Yield each user's highest role in the tenant as a pair: now, and if the `proposed` mapping were saved.

    Users who cannot log in are skipped. The role in the site's own tables is used for both, unless the
    mapping would change the roles that provisioning gives the user.
    """
    tenant = tenant_key(directory) if get_adapter().follows_access(directory) else None
    for batch in in_batches(among.filter(allowed_in()).only("pk")):
        users = ProvisionedUser.objects.rows_in(directory.pk, user_pks := [user.pk for user in batch])
        snapshot = (
            None
            if tenant is None
            else SiteRoleSnapshot(tenant, users, ReportedAccess.objects.by_user(user_pks))
        )
        accounts = snapshot.accounts if snapshot else load_linked_accounts(users)
        facts = RoleFacts(Rules.of(directory), user_pks, proposed=proposed)
        rules = RoleRules(facts.mappings), RoleRules([*facts.mappings, *filter(None, [proposed])])
        for user in (each for each in users if accounts[linked_account_id(each)].is_active):
            given = snapshot.given_role(user) if snapshot else user.given_role
            due, due_then = (list(each.roles(facts, user.pk, given)) or [""] for each in rules)
            stored = snapshot.stored_role(user) if snapshot else ""
            now = "" if stored is None else stored or due[0]
            yield _HighestRole(now, now if due == due_then else due_then[0])


def _has_unprovisioned_owner(directory: Directory) -> bool:
    """Return whether an enabled account that no provider has pushed has the highest role in the tenant."""
    if (tenant := tenant_key(directory)) is None or (people := unsent_accounts(directory)) is None:
        return False
    return any(highest_role() in roles_in(tenant, batch).values() for batch in enabled_in_batches(people))
