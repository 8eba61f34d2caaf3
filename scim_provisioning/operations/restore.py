"""Restore deleted users and groups."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.utils.translation import gettext as _

from ..models import ProvisionedGroup, ProvisionedUser
from ..protocol.errors import Conflict, Uniqueness
from ..provisioning import groups, user_store
from ..provisioning.actor import Actor


def restore_user(actor: Actor, user_pk: int) -> None:
    """Restore a deleted user, with the memberships that they had. Raise Conflict if that is not possible."""
    user = ProvisionedUser.objects.get_for_update(user_pk)
    if user.live or user.erased_at:
        raise Conflict(_("Only a user who is deleted, and not erased, can be restored."))
    with _name_must_be_free():
        user_store.store(actor, user, {**user_store.snapshot(user), "deleted": False})


def restore_group(actor: Actor, group_pk: int) -> None:
    group = ProvisionedGroup.objects.get_for_update(group_pk)
    if group.live:
        raise Conflict(_("The group is not deleted, so there is nothing to restore."))
    with _name_must_be_free():
        groups.store(actor, group.provider, group, {**groups.snapshot(group), "deleted": False})


@contextmanager
def _name_must_be_free() -> Iterator[None]:
    """Turn a uniqueness error during a restore into a Conflict that tells staff what to do."""
    try:
        yield
    except Uniqueness:
        message = _(
            "Not restored: another user or group now has the same name or external ID. Rename or delete "
            "that one first."
        )
        raise Conflict(message) from None
