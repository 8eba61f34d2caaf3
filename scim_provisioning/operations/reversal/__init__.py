"""The classes that revert a single event for undo, one for each type of resource."""

from .base import Reversal
from .groups import GroupReversal
from .memberships import MembershipReversal
from .users import UserReversal

#: The class that reverts an event, by the event's `resource_type`.
REVERSALS: dict[str, type[Reversal]] = {
    "User": UserReversal,
    "Group": GroupReversal,
    "Membership": MembershipReversal,
}
