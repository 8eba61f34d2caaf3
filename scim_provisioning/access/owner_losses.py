"""Record that a write took the highest site role from somebody, so `scim_maintain` can check for an owner."""

from collections.abc import Iterable, Mapping

from django.db.models import Min, Q

from ..models import IdentityProvider, OwnerLoss
from ..models.site_roles import LastReport, highest_role
from ..models.user_queries import UserRow
from .decide import Access
from .given_roles import SiteRoleSnapshot


def record_owner_losses(
    changed: Iterable[tuple[UserRow, Access]],
    reports: Mapping[int, LastReport],
    snapshot: SiteRoleSnapshot | None,
) -> None:
    """Create an `OwnerLoss` row for each tenant where these changes of access cost somebody the highest role.

    Each row names a provider of that tenant, so that `scim_maintain` can check whether anybody still has the
    role. Call this before `Adapter.access_changed` updates the site's tables, since it reads the old roles
    there.
    """
    providers, tenants = set(), set()
    for user, access in changed:
        if (last := reports.get(user.pk)) and not last.may_log_in:
            continue
        if _loses_highest_role(user, access, last, snapshot):
            providers.add(user.provider_id)
        if snapshot and user.account_id is not None and not access.may_log_in:
            # Their account is disabled, so every other tenant loses them too.
            roles = snapshot.roles.get(user.account_id, {})
            tenants |= {
                tenant
                for tenant, role in roles.items()
                if role == highest_role() and tenant != snapshot.tenant
            }
    if tenants:
        in_tenants = Q(directory__key__in=tenants) | Q(directory__key=None, directory__slug__in=tenants)
        first = IdentityProvider.objects.filter(in_tenants).values("directory").annotate(first_pk=Min("pk"))
        providers.update(first.values_list("first_pk", flat=True))
    OwnerLoss.objects.bulk_create(OwnerLoss(provider_id=pk) for pk in sorted(providers))


def _loses_highest_role(
    user: UserRow, access: Access, last: LastReport | None, snapshot: SiteRoleSnapshot | None
) -> bool:
    """Return whether the user had the highest role in their tenant, and now lacks it or cannot log in."""
    owner, may_log_in = highest_role(), bool(user.live) and access.may_log_in
    if may_log_in and owner in access.site_roles:
        return False
    if snapshot and (stored := snapshot.stored_role(user)):
        return stored == owner
    # The site may have dropped a leaver's row as their account was disabled.
    return last is not None and owner in (last.role, "" if may_log_in else user.given_role)
