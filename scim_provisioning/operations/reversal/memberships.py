"""Revert an event about one membership."""

from django.utils.translation import gettext as _

from ...models import (
    Membership,
    ProvisionedUser,
)
from ...protocol.errors import Conflict
from ...provisioning import memberships
from .base import Reversal, locked_message
from .dropped_removals import pass_to_earlier_memberships


class MembershipReversal(Reversal):
    """Undoes the logged creation, change or deletion of one group membership."""

    def _revert(self) -> None:
        event = self.event
        row = Membership.objects.get_with_group_for_update(int(event.resource_pk))
        self._check_unchanged(memberships.snapshot(row) if row else None)
        assert row is not None
        old, new = memberships.effective_pairs(event.before), memberships.effective_pairs(event.after)
        for user_pk, group in old ^ new:
            ids = list(ProvisionedUser.objects.filter(pk=user_pk).values_list("scim_id", flat=True))
            repeated = self._repeated_members(group, ids, was_added=(user_pk, group) in new)
            if repeated or self._moved_since([user_pk]):
                raise Conflict(
                    _(
                        "The undo skips this change, because the provider later sent it again, or the user "
                        "has moved to another provider."
                    )
                )
        if event.before:
            twins = Membership.objects.filter(user_id=event.before["user"], group_id=event.before["group"])
            # A user who was created later has been deleted, and has returned without their memberships.
            returned = ProvisionedUser.objects.filter(pk=event.before["user"])
            if any(rows.filter(created_at__gt=event.created_at).exists() for rows in (twins, returned)):
                raise Conflict(
                    _(
                        "The undo skips this change, because the membership or its user was created again "
                        "later."
                    )
                )
            gainers = ProvisionedUser.objects.filter(pk__in=[user_pk for user_pk, _group in old - new])
            if locked := gainers.exclude(locked_at=None).first():
                raise Conflict(locked_message(locked))
        self.reverted = True
        memberships.apply_snapshot(row, self.earlier)
        memberships.save_membership(self.actor, self.provider, row)
        if event.before is None:
            pass_to_earlier_memberships([row.pk])
            row.delete()
