"""Base classes and helpers that serve the core's users, groups and memberships in the IAM dialect."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

from django.db.models import F

from ....models import Membership, ProvisionedUser
from ....protocol.schema import Document
from ....protocol.validation import check_document
from ....provisioning import custom_rows
from ....provisioning.memberships import save_membership
from ....query import expressions
from ....query.filter_targets import FilterTarget
from ....resources import Context
from ....resources.attributes import Binding
from ..models import MembershipDetails, UserDetails
from .base import IamResource, changed


class CoreValue(Binding):
    """An IAM attribute that is kept in the standard SCIM user or group document, such as at name.givenName.

    `CoreView.core_document` writes it.
    """

    def __init__(self, source: str, *, is_name: bool = False, **options: Any) -> None:
        super().__init__(source, **options)
        self.is_name = is_name

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        parents = [row.document.get(self.path[0], {}) if len(self.path) > 1 else row.document for row in rows]
        return [parent.get(self.path[-1]) for parent in parents]

    def set(self, core: Document, value: Any) -> None:
        """Set this attribute in a standard SCIM user or group document, or remove it if `value` is None."""
        parent = core.setdefault(self.path[0], {}) if len(self.path) > 1 else core
        parent.pop(self.path[-1], None)
        parent.update({} if value is None else {self.path[-1]: value})

    def filter_target(self, context: Context) -> FilterTarget:
        exact = expressions.json_text(F("document"), *self.path)
        folded = (
            F("name_key") if self.is_name else expressions.json_text(F("search"), str(self.source).lower())
        )
        return FilterTarget(self.attribute, exact, folded, folded_is_binary=self.is_name, in_json=True)


class CoreEmail(CoreValue):
    """An IAM attribute for the primary address in the standard SCIM `emails`, or else the first address."""

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        return [main_email(row) for row in rows]

    def set(self, core: Document, value: Any) -> None:
        main = _main_entry(core.get("emails", []))
        others = [entry for entry in core.get("emails", []) if entry is not main]
        core["emails"] = (
            [{"type": "work", **main, "value": value, "primary": True}, *others] if value else others
        )

    def filter_target(self, context: Context) -> FilterTarget:
        return FilterTarget(replace(self.attribute, case_exact=False), folded=main_email_text())


def _main_entry(entries: list[Document]) -> Document:
    return min(entries, key=lambda entry: not entry.get("primary"), default={})


def main_email(row: ProvisionedUser) -> str | None:
    """Return the user's primary email address, or else their first, or None."""
    return _main_entry(row.document.get("emails", [])).get("value")


def main_email_text() -> Any:
    """Return a database expression for the user's primary (or else first) email address, case-folded."""
    return expressions.json_text(expressions.json_first(F("search"), "emails"), "value")


class CoreView(IamResource):
    """A base resource that serves provisioned users and groups in the IAM dialect.

    Standard SCIM attributes are saved by the main app, under its usual rules. The related row `iam` stores
    the attributes that only the dialect has.
    """

    @property
    def event_type(self) -> str:
        return f"IAM {self.name}"

    def core_document(self, core: Document, document: Document, before: Document | None) -> Document:
        """Return a copy of a standard SCIM document, updated with a change made in the IAM dialect.

        Only the attributes that differ between the IAM documents `before` and `document` are copied over.
        """
        core = deepcopy(core)
        for name, binding in self.bindings.items():
            if isinstance(binding, CoreValue) and changed(name, document, before):
                binding.set(core, document.get(name))
        return {name: value for name, value in core.items() if value not in ({}, [])}

    def create_in_core(self, context: Context, document: Document) -> tuple[Any, bool]:
        """Create a provisioned user or group from a standard SCIM document.

        Return the row, and whether it is new.
        """
        raise NotImplementedError

    def create(self, context: Context, body: Document) -> tuple[Any, bool]:
        document = self.read_body(context, body, None)
        check_document(self.schema.root, document, None)
        made, created = self.create_in_core(context, self.core_document({}, document, None))
        row = self.get(context, str(made.pk))
        self.store(context, row, document, None if created else self.documents(context, [row])[0])
        return row, created

    def save_details(self, context: Context, row: Any) -> None:
        """Save a user's or group's IAM attributes, with the time and author of the change."""
        self.set_authors(context, self.bindings["attributes"].storing_row(row, create=True))
        custom_rows.save_companions(row, self.companions)
        row.save(update_fields=["modified_at"])


def end_membership(context: Context, membership: Membership) -> None:
    """Take a row lock on a group membership and end it, if it still exists."""
    if current := Membership.objects.get_with_group_for_update(membership.pk):
        current.live = None
        save_membership(context.actor, context.provider, current)


def follow_primary_group(context: Context, user: ProvisionedUser) -> None:
    """Make the user a member of the group that their primaryGroup attribute names.

    End any membership that existed only because another group was their primaryGroup before.
    """
    details = UserDetails.objects.filter(
        user=user, primary_group__live=True, primary_group__directory=user.provider.directory_id
    )
    primary = details.values_list("primary_group_id", flat=True).first()
    for stale in user.memberships.filter(live=True, iam__implicit=True).exclude(group_id=primary):
        end_membership(context, stale)
    if primary and not user.memberships.filter(live=True, group_id=primary).exists():
        membership = Membership(user=user, group_id=primary)
        save_membership(context.actor, context.provider, membership)
        MembershipDetails.objects.create(membership=membership, implicit=True)
