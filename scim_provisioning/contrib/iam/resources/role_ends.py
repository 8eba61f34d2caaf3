"""The base class for IAM resources that give users roles."""

from collections.abc import Iterable
from typing import Any

from ....protocol.operations import Operation
from ....protocol.partial import apply_readable, stated_operations
from ....protocol.schema import Document
from ....provisioning.removals import Refusal
from ....resources import Context
from ....resources.base import Write
from .. import removals
from ..models import BlockedRoleEnd, RoleAccount, RoleGrant
from .base import IamResource


class RoleGivingResource(IamResource):
    """A base class for the IAM resources that give users roles.

    If a write that would have taken a role away is refused, the removal is recorded for staff to apply or
    discard, as a blocked removal.
    """

    #: The attributes by which a write can end a role.
    role_ending_attributes: tuple[str, ...]

    def ended_by(
        self, context: Context, row: Any, before: Document, after: Document | None
    ) -> Iterable[RoleAccount | RoleGrant]:
        """Return the IAM role assignments and grants that would end if the row's document became `after`.

        `after` is None for a deletion.
        """
        raise NotImplementedError

    def on_write_refused(self, context: Context, row: Any, write: Write, refusal: Refusal) -> None:
        """Record a blocked removal, for staff to review, for each IAM role that a refused write would end."""
        [before], after = self.documents(context, [row]), None
        if write.method != "DELETE":
            after = apply_readable(before, self._operations(context, write), self.reader(context))
        ended = self.ended_by(context, row, before, after)
        removals.block_role_removals(context.provider, ended, f"{self.name} {row.pk}", refusal.error.detail)

    def on_write_accepted(self, context: Context, row: Any, write: Write) -> None:
        """Delete the role removals left by refused writes to this resource, if a later write supersedes them.

        A successful write does so if it sets the whole value of an attribute that can take a role away.
        """
        if context.provider.has_blocked_removals and any(
            each.filter is None and (each.op == "replace" or not each.chain[0].multi)
            for each in self._operations(context, write)
        ):
            BlockedRoleEnd.objects.filter(
                provider=context.provider, resource=f"{self.name} {row.pk}"
            ).delete()

    def _operations(self, context: Context, write: Write) -> list[Operation]:
        """Return a request's valid changes to the attributes that can take a role away, as PATCH operations.

        A list that a PUT omits counts as emptied. An omitted single value is skipped, since its default ends
        no role.
        """
        reader = self.reader(context)
        return [
            operation
            for name in self.role_ending_attributes
            for operation in stated_operations(
                write.method, write.body, reader, name, keep_omitted=not self.bindings[name].attribute.multi
            )
        ]
