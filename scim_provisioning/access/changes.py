"""The record of which users gained or lost Django groups and staff status in a write."""

from dataclasses import dataclass, field
from typing import Self

#: Primary keys of provisioned users, by right. A right is the primary key of a Django group, or STAFF.
UsersByRight = dict[int, list[int]]


@dataclass
class Changes:
    """The users who gained, lost, kept or regained each Django group, or staff status, in one operation."""

    gained: UsersByRight = field(default_factory=dict)
    lost: UsersByRight = field(default_factory=dict)
    #: Rights that have lost their last source, and stay because staff gave them by hand.
    kept: UsersByRight = field(default_factory=dict)
    #: Rights that staff had taken away, and for which the provider has given a new source.
    renewed: UsersByRight = field(default_factory=dict)

    @property
    def _categories(self) -> tuple[UsersByRight, ...]:
        return self.gained, self.lost, self.kept, self.renewed

    def __ior__(self, other: "Changes") -> Self:
        for own, added in zip(self._categories, other._categories, strict=True):
            for right, users in added.items():
                own.setdefault(right, []).extend(users)
        return self

    def of(self, user: int) -> "Changes":
        """Return only the changes that concern the user with this primary key."""
        return Changes(
            *(
                {right: [user] for right in category if user in category[right]}
                for category in self._categories
            )
        )

    def notes(self) -> dict[str, object]:
        """Return who gained and lost which rights as a dict, to store on an event in the activity log.

        `gained` and `lost` list rights. `kept` and `renewed` list [user, right] pairs.
        """
        notes: dict[str, object] = {"gained": sorted(self.gained), "lost": sorted(self.lost)}
        for name, category in (("kept", self.kept), ("renewed", self.renewed)):
            notes[name] = [[user, right] for right, users in category.items() for user in users]
        return {name: value for name, value in notes.items() if value}


def users_in(category: UsersByRight) -> set[int]:
    """Return the primary keys of all the users in a {right: users} dict."""
    return {user for users in category.values() for user in users}
