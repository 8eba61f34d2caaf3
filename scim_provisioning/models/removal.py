"""Blocked removals: removals that a provider asked for, and that have not been carried out."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ..db import bulk
from ..db.database import batches
from .base import MAX_INDEXED_LENGTH, KeyField, PrimaryQuerySet, now
from .directory import IdentityProvider
from .group import ProvisionedGroup
from .membership import MemberLink, Membership
from .nesting import Nesting
from .user import ProvisionedUser


class DroppedRemoval(NamedTuple):
    """A copy of a blocked removal that a change ended. The event stores it, so that undo can restore it."""

    kind: str
    user_id: int | None
    group_id: int | None
    membership_id: int | None
    child_id: int | None
    role: str


class BlockedRemovalQuerySet(PrimaryQuerySet["BlockedRemoval"]):
    def waiting(self) -> Self:
        """Return the blocked removals that still need a decision.

        This leaves out those that have taken effect in another way, or whose user or group is now deleted.
        """
        kind = BlockedRemoval.Kind
        member = Q(membership__live=True, membership__disabled=False, user__live=True, group__live=True)
        return self.filter(
            Q(kind=kind.DEACTIVATE, user__live=True, user__active=True)
            | Q(kind__in=[kind.DELETE, kind.ROLE], user__live=True)
            | Q(Q(user=None) | Q(user__live=True), kind=kind.APP)
            | Q(kind__in=[kind.GROUP, kind.NESTED, kind.RENAME], group__live=True)
            | (Q(kind=kind.MEMBER) & member)
        )

    def of_logins(self) -> Self:
        """Return the blocked deactivations and deletions of users."""
        return self.filter(kind__in=LOGIN_KINDS)

    def store(self, provider: IdentityProvider, kind: str, reason: str, **subject: object) -> None:
        """Store a blocked removal, or update its reason if the same one is already stored."""
        rows = self.filter(provider=provider, kind=kind, **subject)
        if not rows.update(reason=reason):
            self.create(provider=provider, kind=kind, reason=reason, **subject)
        provider.has_blocked_removals = True

    def store_for_user(self, user: ProvisionedUser, reason: str, *, delete: bool) -> None:
        """Store a user's deactivation or deletion as a blocked removal.

        If both are blocked, only the deletion is stored.
        """
        kind, rows = BlockedRemoval.Kind, self.of_logins().filter(user=user)
        if delete or rows.filter(kind=kind.DELETE).exists():
            rows.filter(kind=kind.DEACTIVATE).delete()
            self.store(user.provider, kind.DELETE, reason, user=user)
        else:
            self.store(user.provider, kind.DEACTIVATE, reason, user=user)

    def store_for_members(
        self, provider: IdentityProvider, group: int, links: list[MemberLink], reason: str
    ) -> None:
        """Store a blocked removal for each of these memberships, or update the reason of one that exists."""
        shared = {"provider_id": provider.pk, "kind": BlockedRemoval.Kind.MEMBER.value, "group_id": group}
        shared |= {"role": "", "reason": reason}
        for batch in batches(links):
            kept = self.filter(membership__in=[link.membership_id for link in batch])
            if known := set(kept.values_list("membership_id", flat=True)):
                kept.update(reason=reason)
            new = [link for link in batch if link.membership_id not in known]
            bulk.insert(self.model, MemberLink._fields, new, return_pks=False, **shared, created_at=now())
            provider.has_blocked_removals = True

    def store_for_nestings(
        self, provider: IdentityProvider, nestings: Iterable[Nesting], reason: str
    ) -> None:
        """Store a blocked removal for each of these nestings, or update the reason of one that exists."""
        for nesting in nestings:
            self.store(
                provider, BlockedRemoval.Kind.NESTED, reason, group_id=nesting.parent_id, nesting=nesting
            )

    def drop(self) -> list[DroppedRemoval]:
        """Delete these blocked removals, and return a copy of each, from which an undo can restore it."""
        columns = ("kind", "user_id", "group_id", "membership_id", "nesting__child_id", "role")
        if dropped := [DroppedRemoval._make(row) for row in self.values_list(*columns)]:
            self.delete()
        return dropped


class BlockedRemoval(models.Model):
    """A removal that a provider asked for, and that has not been carried out.

    It is stored for staff to apply or discard, because providers eventually stop retrying.
    """

    class Kind(models.TextChoices):
        DEACTIVATE = "deactivate", _("Deactivate a user")
        DELETE = "delete", _("Delete a user")
        MEMBER = "member", _("Remove a user from a group")
        NESTED = "nested", _("Remove a group from its parent group")
        GROUP = "group", _("Delete a group")
        RENAME = "rename", _("Rename a group that is mapped to a role by name")
        ROLE = "role", _("Remove a role from a user")
        APP = "app", _("Remove a role assigned through this site's IAM API")

    provider = models.ForeignKey(
        IdentityProvider, models.CASCADE, "blocked_removals", verbose_name=_("provider")
    )
    kind = models.CharField(_("kind of removal"), max_length=10, choices=Kind)
    # A foreign key constraint would make the insert wait for the user's row lock, which may be the very lock
    # on which the removal timed out.
    user = models.ForeignKey(
        ProvisionedUser, models.CASCADE, "blocked_removals", null=True, db_constraint=False
    )
    group = models.ForeignKey(ProvisionedGroup, models.CASCADE, "+", null=True, db_constraint=False)
    membership = models.OneToOneField(
        Membership, models.CASCADE, related_name="+", null=True, db_constraint=False
    )
    nesting = models.OneToOneField(Nesting, models.CASCADE, related_name="+", null=True)
    #: For ROLE, the folded value of `roles` that is to end. For APP, a description of the optional app's role
    #: that is to end. For RENAME, the group's new name.
    role = KeyField(max_length=MAX_INDEXED_LENGTH, blank=True, default="")
    reason = models.TextField(_("why it was blocked"))
    created_at = models.DateTimeField(_("first requested at"), default=now)
    alerted_at = models.DateTimeField(null=True, db_index=True)

    objects = BlockedRemovalQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        verbose_name = _("blocked removal")
        verbose_name_plural = _("blocked removals")

    def __str__(self) -> str:
        texts = {
            self.Kind.DEACTIVATE: gettext("Deactivate %(user)s"),
            self.Kind.DELETE: gettext("Delete %(user)s"),
            self.Kind.MEMBER: gettext("Remove %(user)s from %(group)s"),
            self.Kind.NESTED: gettext("Remove the group %(child)s from %(group)s"),
            self.Kind.GROUP: gettext("Delete the group %(group)s"),
            self.Kind.RENAME: gettext(
                "Rename the group %(group)s to %(role)s, which removes its members' role"
            ),
            self.Kind.ROLE: gettext("Remove the role %(role)s from %(user)s"),
            self.Kind.APP: gettext("Remove the IAM role assignment %(role)s"),
        }
        return texts[self.Kind(self.kind)] % {
            "user": self.user,
            "group": self.group,
            "role": self.role,
            "child": self.nesting and self.nesting.child,
        }


#: The kinds that would stop a user from logging in.
LOGIN_KINDS = (BlockedRemoval.Kind.DEACTIVATE, BlockedRemoval.Kind.DELETE)
#: The kinds that are about a user's own document.
USER_KINDS = (*LOGIN_KINDS, BlockedRemoval.Kind.ROLE)
