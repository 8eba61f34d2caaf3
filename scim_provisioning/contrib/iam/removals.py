"""Store blocked removals of IAM roles when a request is refused, and apply them when staff decide to."""

from collections.abc import Iterable

from ...models import BlockedRemoval, IdentityProvider
from ...models.base import MAX_INDEXED_LENGTH
from .entitlements import touching_role_users
from .models import BlockedRoleEnd, RoleAccount, RoleGrant


def block_role_removals(
    provider: IdentityProvider, ended: Iterable[RoleAccount | RoleGrant], resource: str, reason: str
) -> None:
    """Record, for staff to review, the IAM role removals that a refused request asked for.

    One blocked removal is stored for each role assignment or role grant in `ended`. `resource` is the type
    and id of the resource that the request was about.
    """
    for row in ended:
        details = {"kind": BlockedRemoval.Kind.APP, "role": str(row)[:MAX_INDEXED_LENGTH], "reason": reason}
        details |= {"resource": resource}
        if isinstance(row, RoleGrant):
            BlockedRoleEnd.objects.update_or_create(details, provider=provider, role_grant=row)
        else:
            owners = {"provider": provider, "user_id": row.account.user_id}
            BlockedRoleEnd.objects.update_or_create({**details, **owners}, role_account=row)


def apply_role_removal(removal: BlockedRemoval, **kwargs: object) -> None:
    """Carry out a blocked removal of an IAM role, by disabling the role's assignment or grant.

    The affected users' access is updated. The provider can still delete or enable the assignment or grant.
    """
    blocked, directory = BlockedRoleEnd.objects.get(pk=removal.pk), removal.provider.directory_id
    with touching_role_users(
        directory, role=blocked.role_grant.role_id if blocked.role_grant else None
    ) as users:
        users.add(blocked.role_account.account.user_id if blocked.role_account else None)
        RoleAccount.objects.filter(pk=blocked.role_account_id or 0).update(enabled=False)
        RoleGrant.objects.filter(pk=blocked.role_grant_id or 0).update(enabled=False)
