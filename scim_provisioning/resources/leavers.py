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
from ..provisioning.last_words import note_user
from ..provisioning.removals import Refusal
from ..provisioning.switching import LEAVER_STATES, check_return
from ..provisioning.work import current_work
from .base import Context, Resource, Write


class UserRemovals(Resource):
    """A base for user resource types that preserves refused removals, and cancels them on a reversal."""

    def omitted(self, row: ProvisionedUser) -> Document:
        """Return the values that the user's attributes take when a PUT omits them."""
        return {}

    def check_moved_user(self, context: Context, row: ProvisionedUser, write: Write) -> None:
        """Refuse a write that would reactivate a user whom the previous provider had removed."""
        if row.move_state in LEAVER_STATES and self._statement(context, write, row).active:
            check_return(row)

    def accepted(self, context: Context, row: ProvisionedUser, write: Write) -> None:
        """Update a user's blocked removals, holds and move state after a successful write.

        A write that confirms `active` or a role cancels the blocked removals that it contradicts, and
        `active` also releases a hold for a refused removal. If no event shows the write, record its time for
        undo.
        """
        actor, provider = context.actor, context.provider
        # The previous provider's leaver stays marked as one until the new provider sends `active`.
        if row.move_state and (
            row.move_state not in LEAVER_STATES or self._statement(context, write, None).active is not None
        ):
            ProvisionedUser.objects.update_keys([row.pk], move_state=None)
        # Undo reads only events of the type "User", so a write through another type counts as a repeat.
        is_repeat = not actor.logged or self.event_type != "User"
        if not (is_repeat or row.on_hold or row.let_in_until or provider.has_blocked_removals):
            return
        said, work = self._statement(context, write, row), current_work()
        for is_in in (True, False) if is_repeat or row.on_hold else ():
            note_user(provider, row.scim_id, said, is_in=is_in)
        if said.active is False and row.let_in_until:
            holds.end_uncovered_let_in(actor, row)
        if Hold.objects.doubt_about(row):  # The write may be about another person, so it cancels nothing.
            return
        if confirmed := said.added_roles & roles_of(row.document):
            work.drop_removals(provider, user=row, kind=BlockedRemoval.Kind.ROLE, role__in=confirmed)
        if said.active:
            work.drop_removals(provider, user=row, kind__in=LOGIN_KINDS)
        if work.has_unlogged_drops:
            record(actor, Event.Action.CANCEL, provider, "User", row)
        if said.active:
            holds.release(actor, row, Hold.Reason.REFUSED)

    def refused(self, context: Context, row: ProvisionedUser, write: Write, refusal: Refusal) -> None:
        """Keep a refused write's deactivation, deletion or role removals, as a hold or blocked removals."""
        said = self._statement(context, write, row)
        note_user(context.provider, row.scim_id, said, is_in=False)
        ended = roles_of(row.document) - said.roles_after(row.document, self.reader(context))
        removals.keep_role_ends(row, ended, refusal.error)
        if said.active is False:
            removals.keep_leaver_out(context.actor, row, refusal, delete=said.deletes)
        elif said.active and context.provider.has_blocked_removals:
            removals.note_refused_return(BlockedRemoval.objects.of_logins().filter(user=row))

    def refused_unknown(self, context: Context, write: Write) -> None:
        """Record the time of a removal that was sent for an unknown user id, for undo to respect.

        The id may be the one that a user had before they returned, which an undo could give back.
        """
        said = self._statement(context, write, None)
        if said.active is False or said.removed_roles or said.all_roles:
            note_user(context.provider, write.public_id, UserStatement(active=False), is_in=False)

    def _statement(self, context: Context, write: Write, row: ProvisionedUser | None) -> UserStatement:
        """Return what a write, even a faulty one, asks for the user's `active` and `roles`."""
        omitted = self.omitted(row) if row else {}
        return read_statement(write.method, write.body, self.reader(context), omitted)


class GroupRemovals(Resource):
    """A base for group resource types that stores a refused deletion as a blocked removal."""

    def refused(self, context: Context, row: ProvisionedGroup, write: Write, refusal: Refusal) -> None:
        if write.method == "DELETE":
            removals.keep_group_deletion(context.provider, row, refusal.error)
