"""Signals that announce changes to provisioned users, groups and directories.

Each is sent after the commit, whether a provider, staff, a command or the site's code made the change. A
receiver that fails is logged, and the change stands. A process that dies just after the commit sends nothing,
so use a subscriber for what must not be missed.

The `user_*` signals are sent by `ProvisionedUser`, with `user`, `provider`, `changes` and `source`. The
`group_*` signals are sent by `ProvisionedGroup`, with `group` in place of `user`. `changes` maps each changed
path to its old and new value. `source` is "api", "staff", "command", "undo", "site" or "portal". See
docs/extending.md.
"""

from django.dispatch import Signal

#: A user was created.
user_created = Signal()
#: A user's attributes changed. It is also sent with `user_deactivated` and `user_reactivated`.
user_updated = Signal()
#: A user's `active` became false.
user_deactivated = Signal()
#: A user's `active` became true again.
user_reactivated = Signal()
#: A user was deleted. Their row and their account stay.
user_deleted = Signal()
#: A deleted user was brought back.
user_restored = Signal()
#: A user was put on hold, and cannot log in although their provider calls them active.
user_held = Signal()
#: A user's hold was released.
user_released = Signal()
#: A user was moved to another provider.
user_moved = Signal()
#: A user was linked to an existing account.
user_linked = Signal()
#: A user was unlinked from their account.
user_unlinked = Signal()
#: A deleted user's personal data was erased.
user_erased = Signal()

#: A group was created.
group_created = Signal()
#: A group's own attributes changed.
group_updated = Signal()
#: A group was deleted.
group_deleted = Signal()
#: A deleted group was brought back.
group_restored = Signal()

#: Users joined a group, directly or through a nested group. Sent with `group`, `provider`, `source` and
#: `users`, a queryset of at most 1,000.
members_added = Signal()
#: Users are no longer in a group, even through a nested group. Sent with the arguments of `members_added`.
members_removed = Signal()

#: A directory was deleted. Sent with `directory`, `users` ("erase" or "keep") and `source`.
directory_deleted = Signal()

#: The guard began to block a provider's removals. Sent with `provider`.
removals_blocked = Signal()

#: Events are waiting to be sent to subscribers. See `deliveries.deliver`.
deliveries_queued = Signal()
#: An alert was raised. Sent with `kind`, `provider` and the alert's wording; see docs/events.md.
alert_raised = Signal()
