"""Decide whether a user may have become a different person after the provider changed their names."""

from typing import NamedTuple, Self

from .people import email_of, is_generated, names_of, without_recycle_bin_prefix
from .schema import Document
from .values import fold


class Identity(NamedTuple):
    """A user's userName, email address, names and externalId, used to tell one person from another.

    All but the externalId are case-folded. A value that was not sent is empty.
    """

    user_name: str
    address: str
    given_name: str
    family_name: str
    external_id: str
    #: Whether the user was deactivated, deleted or on hold when any of these values changed.
    had_left: bool = False

    @classmethod
    def of(cls, user: Document) -> Self:
        """Return the `Identity` of a SCIM User document: its userName, address, names and externalId."""
        logins = (
            without_recycle_bin_prefix(fold(each)) for each in (user.get("userName", ""), email_of(user))
        )
        given, family = (fold(each).strip() for each in names_of({**user, "userName": ""}))
        return cls(next(logins), next(logins), given, family, user.get("externalId", ""))

    def may_be_other_than(self, now: "Identity") -> bool:
        """Return whether a user's new names and ids, `now`, suggest a different person from these ones.

        A new family name or a move to another email domain, with the same given name, is not a different
        person.
        """
        is_renamed = (self.user_name, self.address) != (now.user_name, now.address)
        if not ((self.given_name or self.family_name) and (now.given_name or now.family_name)):
            is_other_id = self.external_id != now.external_id
            return is_renamed and (is_other_id or (self.had_left and not is_generated(self.external_id)))
        kept_given = not set(self.given_name.split()).isdisjoint(now.given_name.split())
        kept_family = not set(self.family_name.split()).isdisjoint(now.family_name.split())
        return not kept_given and sum((is_renamed, self.had_left, not kept_family)) >= 2
