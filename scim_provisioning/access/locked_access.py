"""Store the most access that each locked user may have, so they gain no site role or provisioned group.

Django groups and staff status need no such record, because `apply_rights` grants none to a locked user.
"""

from ..models import LockedAccess
from ..models.user_queries import UserRow
from .decide import decide
from .rules import Rules


def cap_locked_access(rules: Rules, users: list[UserRow]) -> None:
    """Save the present provisioned groups and tenant role of users whom staff have locked, as upper limits.

    Until they are unlocked, a provider can give them no other group and no higher role.
    """
    for pk, access in decide(rules, users, within=set(), site_roles=True).items() if users else ():
        most = {"groups": access.groups, "role": next(iter(access.site_roles), "")}
        LockedAccess.objects.update_or_create(user_id=pk, defaults=most)
