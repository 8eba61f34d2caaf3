"""Revert one event of a provider, as far as nothing has happened to its subject since."""

from .base import Reversal
from .groups import GroupReversal
from .memberships import MembershipReversal
from .users import UserReversal

#: By the event's `resource_type`.
REVERSALS: dict[str, type[Reversal]] = {
    "User": UserReversal,
    "Group": GroupReversal,
    "Membership": MembershipReversal,
}
