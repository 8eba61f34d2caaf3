"""Decide whether the user in a create is a person whom the provider has sent before.

In doubt, the user is taken to be somebody else.
"""

from ..models import BlockedRemoval, ProvisionedUser
from ..protocol.people import is_generated, own_names, same_email, without_recycle_bin_prefix


def is_same_person(known: ProvisionedUser, new: ProvisionedUser) -> bool:
    """Return whether a new user is certainly the same person as a stored user.

    A new user without an externalId must have the same userName and email address. One with an externalId
    must have the same externalId. If that id could be a nickname, which can pass to another person, the two
    must also share a userName or primary address.
    """
    if not new.external_id:
        return has_same_names(known, new)
    if known.external_id != new.external_id:
        return False
    # Entra ID's default externalId is a nickname, which can pass to another person.
    conclusive = new.provider.uses_external_ids or is_generated(new.external_id)
    same_name = new.name_key in (known.name_key, without_recycle_bin_prefix(known.name_key))
    return conclusive or same_name or not own_names(known.document).isdisjoint(own_names(new.document))


def has_same_names(known: ProvisionedUser, new: ProvisionedUser) -> bool:
    """Return whether two users have the same userName and the same main email address."""
    return known.name_key == new.name_key and same_email(known.document, new.document)


def may_be_same_person(known: ProvisionedUser, new: ProvisionedUser) -> bool:
    """Return whether two users have the same externalId, or the same userName and email address."""
    return bool(new.external_id and known.external_id == new.external_id) or has_same_names(known, new)


def find_live_duplicate(known: list[ProvisionedUser], new: ProvisionedUser) -> ProvisionedUser | None:
    """Return the live user that a new user conflicts with, or None.

    `known` are the stored users with the same userName or externalId. A match by externalId is preferred.
    """
    live = [each for each in known if each.live]
    return min(
        live, key=lambda each: not new.external_id or each.external_id != new.external_id, default=None
    )


def is_update_of(existing: ProvisionedUser, new: ProvisionedUser) -> bool:
    """Return whether the provider's `on_duplicate` option turns a create into an update of an existing user.

    For a user who was removed or is on hold, a matching externalId is not enough if it could be a nickname,
    which may have passed to another person.
    """
    if new.provider.config.on_duplicate != "update" or not may_be_same_person(existing, new):
        return False
    return has_same_names(existing, new) or is_same_person(existing, new) or not is_leaver(existing)


def is_leaver(user: ProvisionedUser) -> bool:
    """Return whether the user is deleted, inactive or on hold, or their removal waits for staff."""
    blocked = BlockedRemoval.objects.of_logins().filter(user=user)
    return not (user.live and user.active) or user.on_hold or blocked.exists()


def is_return_of(existing: ProvisionedUser, new: ProvisionedUser) -> bool:
    """Return whether a create brings back a deactivated user under a new userName.

    This needs the provider's `return_on_create` option. Okta renames a user by deactivating them and creating
    another, and Entra ID creates anew the people who are in its recycle bin.
    """
    left = not existing.active and existing.name_key != new.name_key
    return new.provider.config.return_on_create and left and is_same_person(existing, new)


def latest(users: list[ProvisionedUser]) -> ProvisionedUser | None:
    """Return the most recently modified of the users, or None if there are none."""
    return max(users, key=lambda each: each.modified_at, default=None)
