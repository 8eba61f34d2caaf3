"""Base classes that track a provider's removals of users and groups, in accepted and refused requests.

Both the standard resource types and the IAM app's build on these.
"""

from ..models import BlockedRemoval, Event, Hold, ProvisionedGroup, ProvisionedUser
from ..models.removal import LOGIN_KINDS
from ..protocol.people import roles_of
from ..protocol.schema import Document
from ..protocol.statements import UserStatement, read_statement
from ..provisioning import holds, removals
from ..provisioning.events import record
from ..provisioning.last_words import record_user_statement
from ..provisioning.removals import Refusal
from ..provisioning.switching import LEAVER_STATES, refuse_if_left_before_switch
from ..provisioning.work import current_work
from .base import Context, Resource, Write


class UserRemovals(Resource):
    """A base for user resource types that acts on deactivations, deletions and role removals that fail.

    When such a request is refused, the user is put on hold or the removal is stored for staff to review. Both
    are cancelled if the provider later confirms that the user is active, or has the role.
    """

    def omitted(self, row: ProvisionedUser) -> Document:
        """Return the values that the user's attributes take when a PUT omits them."""
        return {}

    def refuse_reactivation_after_switch(self, context: Context, row: ProvisionedUser, write: Write) -> None:
        """Raise an error if a write would reactivate a user who left before a switch of identity provider.

        The previous provider had deactivated or deleted the user, and the new one alone may not undo that.
        """
        if row.move_state in LEAVER_STATES and self._read_statement(context, write, row).active:
            refuse_if_left_before_switch(row)

    def on_write_accepted(self, context: Context, row: ProvisionedUser, write: Write) -> None:
        """After a successful write to a user, cancel the earlier, refused removals that it contradicts.

        Adding a role cancels that role's blocked removal. `active: true` cancels a blocked deactivation or
        deletion, and releases the hold that a refused one caused. Nothing is cancelled while staff have yet
        to decide whether a replaced externalId means a different person.

        Also clear the user's mark of having been moved from another provider, and end temporary access on
        `active: false` if staff made the last deactivation. If the write logged no User event, record its
        time, so that an undo of earlier changes does not override it.
        """
        actor, provider = context.actor, context.provider
        # The previous provider's leaver stays marked as one until the new provider sends `active`.
        if row.move_state and (
            row.move_state not in LEAVER_STATES
            or self._read_statement(context, write, None).active is not None
        ):
            ProvisionedUser.objects.update_by_pks([row.pk], move_state=None)
        # Undo reads only events of the type "User", so a write through another type counts as a repeat.
        is_repeat = not actor.logged or self.event_type != "User"
        if not (is_repeat or row.on_hold or row.let_in_until or provider.has_blocked_removals):
            return
        statement, work = self._read_statement(context, write, row), current_work()
        for is_in in (True, False) if is_repeat or row.on_hold else ():
            record_user_statement(provider, row.scim_id, statement, is_in=is_in)
        if statement.active is False and row.let_in_until:
            holds.end_temporary_access_after_removal(actor, row)
        if Hold.objects.replaced_id_hold(
            row
        ):  # The write may be about another person, so it cancels nothing.
            return
        if confirmed := statement.added_roles & roles_of(row.document):
            work.drop_removals(provider, user=row, kind=BlockedRemoval.Kind.ROLE, role__in=confirmed)
        if statement.active:
            work.drop_removals(provider, user=row, kind__in=LOGIN_KINDS)
        if work.has_unlogged_dropped_removals:
            record(actor, Event.Action.CANCEL, provider, "User", row)
        if statement.active:
            holds.release(actor, row, Hold.Reason.REFUSED)

    def on_write_refused(
        self, context: Context, row: ProvisionedUser, write: Write, refusal: Refusal
    ) -> None:
        """Act on the deactivation, deletion or role removals that a refused write to a user asked for.

        For a deactivation or deletion, put the user on hold if possible, so that they cannot log in.
        Otherwise, and for roles, store a blocked removal for staff to review. If the write asked to
        reactivate the user, note that on their blocked deactivation or deletion.
        """
        statement = self._read_statement(context, write, row)
        record_user_statement(context.provider, row.scim_id, statement, is_in=False)
        ended = roles_of(row.document) - statement.roles_after(row.document, self.reader(context))
        removals.store_blocked_role_removals(row, ended, refusal.error)
        if statement.active is False:
            removals.hold_user_or_block_removal(context.actor, row, refusal, delete=statement.deletes)
        elif statement.active and context.provider.has_blocked_removals:
            removals.note_refused_reversal(BlockedRemoval.objects.of_logins().filter(user=row))

    def on_unknown_id_refused(self, context: Context, write: Write) -> None:
        """Record when a provider asked to deactivate, delete or take roles from a user id that is unknown.

        The id may be an old one of a user who was deleted and created again. An undo could give that id back,
        and must then respect this removal.
        """
        statement = self._read_statement(context, write, None)
        if statement.active is False or statement.removed_roles or statement.all_roles:
            record_user_statement(context.provider, write.public_id, UserStatement(active=False), is_in=False)

    def _read_statement(self, context: Context, write: Write, row: ProvisionedUser | None) -> UserStatement:
        """Return the changes to a user's `active` and `roles` that a write asks for, valid or not."""
        omitted = self.omitted(row) if row else {}
        return read_statement(write.method, write.body, self.reader(context), omitted)


class GroupRemovals(Resource):
    """A base for group resource types that stores a refused DELETE of a group for staff to review."""

    def on_write_refused(
        self, context: Context, row: ProvisionedGroup, write: Write, refusal: Refusal
    ) -> None:
        if write.method == "DELETE":
            removals.store_blocked_group_deletion(context.provider, row, refusal.error)
