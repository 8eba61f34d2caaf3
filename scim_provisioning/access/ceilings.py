"""Keep locked users from gaining a site role or a provisioned group.

Django groups and staff status need no such record: a locked user's are simply not given.
"""

from ..models import LockedAccess
from ..models.user_queries import UserRow
from .decide import decide
from .rules import Rules


def lower_ceilings(rules: Rules, users: list[UserRow]) -> None:
    """Store what these locked users have now, as the most that they may have until they are unlocked."""
    for key, access in decide(rules, users, within=set(), site_roles=True).items() if users else ():
        most = {"groups": access.groups, "role": next(iter(access.site_roles), "")}
        LockedAccess.objects.update_or_create(user_id=key, defaults=most)
