"""What the resources that give roles share: the end of a role outlasts the refusal of its request."""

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
    #: The attributes by which a write can end a role.
    role_ending_attributes: tuple[str, ...]

    def ended_by(
        self, context: Context, row: Any, before: Document, after: Document | None
    ) -> Iterable[RoleAccount | RoleGrant]:
        """Return what would give no role any more if the row's document became `after`, or (None) it went."""
        raise NotImplementedError

    def refused(self, context: Context, row: Any, write: Write, refusal: Refusal) -> None:
        [before], after = self.documents(context, [row]), None
        if write.method != "DELETE":
            after = apply_readable(before, self._operations(context, write), self.reader(context))
        ended = self.ended_by(context, row, before, after)
        removals.block_role_removals(context.provider, ended, f"{self.name} {row.pk}", refusal.error.detail)

    def accepted(self, context: Context, row: Any, write: Write) -> None:
        """A write that states one of those attributes in full is the provider's later word."""
        if context.provider.has_blocked_removals and any(
            each.filter is None and (each.op == "replace" or not each.chain[0].multi)
            for each in self._operations(context, write)
        ):
            BlockedRoleEnd.objects.filter(
                provider=context.provider, resource=f"{self.name} {row.pk}"
            ).delete()

    def _operations(self, context: Context, write: Write) -> list[Operation]:
        """A list that a PUT omits is emptied. A single value gets a default, which ends nothing."""
        reader = self.reader(context)
        return [
            operation
            for name in self.role_ending_attributes
            for operation in stated_operations(
                write.method, write.body, reader, name, keep_omitted=not self.bindings[name].attribute.multi
            )
        ]
