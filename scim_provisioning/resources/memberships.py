"""The Membership resource type, which serves each user's membership of a group as its own resource."""

from typing import Any

from django.db.models import F, QuerySet
from django.db.models.functions import Coalesce

from ..models import Event, Membership
from ..protocol.partial import apply_readable, stated_flag, stated_operations
from ..protocol.schema import Document
from ..provisioning import memberships, removals
from ..provisioning.events import record
from ..provisioning.last_words import record_member_statements
from ..provisioning.removals import Refusal
from ..provisioning.work import current_work
from ..query.filter_targets import FilterTarget
from .attributes import Field
from .base import Context, Write
from .model import ModelResource
from .references import Reference


class Flag(Field):
    """A boolean attribute that is stored in a column in which NULL means false."""

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        return [bool(value) for value in super().read(context, rows)]

    def filter_target(self, context: Context) -> FilterTarget:
        return FilterTarget(self.attribute, exact=Coalesce(F(self.column), False))


class MembershipRows(ModelResource):
    """A base for resource types that serve each user's membership of a group as a SCIM resource.

    It limits the rows to the provider's own, locks and saves them, and stores refused removals for review.
    """

    model = Membership

    def queryset(self, context: Context) -> QuerySet[Membership]:
        return Membership.objects.of(context.provider).current()

    def new(self, context: Context) -> Membership:
        return Membership()

    def take_row_lock(self, context: Context, row: Membership) -> None:
        Membership.objects.get_with_group_for_update(row.pk)

    def save(self, context: Context, row: Membership, document: Document, before: Document | None) -> None:
        memberships.save_membership(context.actor, context.provider, row)

    def remove(self, context: Context, row: Membership) -> None:
        row.live = None
        memberships.save_membership(context.actor, context.provider, row)

    def on_write_accepted(self, context: Context, row: Membership, write: Write) -> None:
        """After a successful write that sets a membership's `disabled`, record its time for a later undo.

        If the write sets it to false, also cancel any removal of the membership that waits for staff review.
        """
        actor, provider, disabled = context.actor, context.provider, self._stated_disabled(context, write)
        if disabled is not None:
            record_member_statements(provider, row.group_id, [row.user.public_id], is_in=not disabled)
        if disabled is False and current_work().drop_removals(provider, membership=row):
            record(actor, Event.Action.CANCEL, provider, "Membership", row)

    def on_write_refused(self, context: Context, row: Membership, write: Write, refusal: Refusal) -> None:
        """Store a removal for staff to review if a refused write would have ended a group membership.

        A write ends it by deleting it, disabling it, or changing its user or group.
        """
        if (
            write.method == "DELETE"
            or self._stated_disabled(context, write)
            or self._changes_user_or_group(context, row, write)
        ):
            removals.store_blocked_membership_removal(context.provider, row, refusal.error)

    def deleted_with_id(self, context: Context, public_id: str) -> list[Membership]:
        return list(Membership.objects.of(context.provider).filter(self.has_ids([public_id])))

    def _changes_user_or_group(self, context: Context, row: Membership, write: Write) -> bool:
        """Return whether a write changes the membership's user or group, which ends the old membership."""
        reader, [document] = self.reader(context), self.documents(context, [row])
        for name in document.keys() & {"user", "group"}:
            operations = stated_operations(write.method, write.body, reader, name, keep_omitted=True)
            old, new = document[name], apply_readable(document, operations, reader).get(name)
            if isinstance(old, dict) and isinstance(new, dict):
                old, new = old.get("value"), new.get("value")
            if new and new != old:
                return True
        return False

    def _stated_disabled(self, context: Context, write: Write) -> bool | None:
        """Return the value that a write gives a membership's `disabled`, or None if it gives none.

        The rest of the request need not be valid.
        """
        return stated_flag(write.method, write.body, self.reader(context), "disabled")

    def log(
        self, context: Context, action: str, row: Any, before: Document | None, after: Document | None
    ) -> None:
        """Skip the usual activity log event for a change to a membership.

        `save_membership` has already recorded one, in the form that an undo needs.
        """


class MembershipResource(MembershipRows):
    name = "Membership"
    endpoint = "Memberships"
    description = "One user in one group"
    urn = "urn:django-scim-provisioning:schemas:2.0:Membership"
    id_field = "scim_id"
    attributes = {
        "externalId": Field("external_id", case_exact=True),
        "user": Reference(to="User"),
        "group": Reference(to="Group"),
        "primary": Flag(
            default=False,
            description=(
                "Whether this is the user's primary membership. Setting it clears it on the user's other "
                "memberships."
            ),
        ),
        "start": Field(
            description=(
                "When the membership began, for information only. It does not delay the rights that the "
                "membership grants."
            )
        ),
        "disabled": Field(
            default=False,
            description=(
                "Whether the membership is disabled. A disabled one grants nothing, and is not listed in the "
                "group's members."
            ),
        ),
        "attributes": Field(description="Any further data, as an object."),
        "createdBy": Field("created_by", read_only=True),
        "modifiedBy": Field("modified_by", read_only=True),
    }
