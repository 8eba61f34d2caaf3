from collections.abc import Iterable
from typing import Self

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ..db import bulk
from ..db.database import batches
from .base import PrimaryQuerySet, now
from .directory import IdentityProvider
from .group import ProvisionedGroup
from .membership import MemberLink, Membership
from .nesting import Nesting
from .user import ProvisionedUser


class BlockedRemovalQuerySet(PrimaryQuerySet["BlockedRemoval"]):
    def waiting(self) -> Self:
        """Without those that have come about in another way."""
        kind = BlockedRemoval.Kind
        member = Q(membership__live=True, membership__disabled=False, user__live=True, group__live=True)
        return self.filter(
            Q(kind=kind.DEACTIVATE, user__live=True, user__active=True)
            | Q(kind=kind.DELETE, user__live=True)
            | Q(kind__in=[kind.GROUP, kind.NESTED], group__live=True)
            | (Q(kind=kind.MEMBER) & member)
        )

    def keep(
        self, provider: IdentityProvider, kind: str, subject: ProvisionedUser | ProvisionedGroup, reason: str
    ) -> None:
        """The caller holds the subject's lock, so a connector's retries leave one row."""
        about = {"user" if isinstance(subject, ProvisionedUser) else "group": subject}
        self.update_or_create({"reason": reason}, None, provider=provider, kind=kind, **about)
        provider.has_blocked_removals = True

    def keep_members(
        self, provider: IdentityProvider, group: int, links: list[MemberLink], reason: str
    ) -> None:
        shared = {"provider_id": provider.pk, "kind": BlockedRemoval.Kind.MEMBER.value, "group_id": group}
        for batch in batches(links):
            kept = self.filter(membership__in=[link.membership_id for link in batch])
            known = set(kept.values_list("membership_id", flat=True))
            new = [link for link in batch if link.membership_id not in known]
            bulk.insert(
                self.model,
                MemberLink._fields,
                new,
                return_keys=False,
                **shared,
                reason=reason,
                created_at=now(),
            )
            provider.has_blocked_removals = True

    def keep_nested(self, provider: IdentityProvider, nestings: Iterable[Nesting], reason: str) -> None:
        for nesting in nestings:
            about = {"provider": provider, "kind": BlockedRemoval.Kind.NESTED, "group_id": nesting.parent_id}
            self.update_or_create({**about, "reason": reason}, nesting=nesting)
            provider.has_blocked_removals = True

    def drop(self, provider: IdentityProvider, **conditions: object) -> None:
        """Forget removals that the provider has since carried out, or contradicted."""
        if provider.has_blocked_removals:
            self.filter(provider=provider, **conditions).delete()

    def drop_met_by(self, user: ProvisionedUser, *, deletion: bool) -> None:
        """A deactivation does not meet a request to delete."""
        kind = {} if deletion else {"kind": BlockedRemoval.Kind.DEACTIVATE}
        self.drop(user.provider, user=user, membership=None, **kind)


class BlockedRemoval(models.Model):
    """A removal that a provider asked for and did not get. It waits for staff, since providers give up."""

    class Kind(models.TextChoices):
        DEACTIVATE = "deactivate", _("Deactivate a user")
        DELETE = "delete", _("Delete a user")
        MEMBER = "member", _("Remove a member")
        NESTED = "nested", _("Remove a nested group")
        GROUP = "group", _("Delete a group")

    provider = models.ForeignKey(
        IdentityProvider, models.CASCADE, "blocked_removals", verbose_name=_("provider")
    )
    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    user = models.ForeignKey(ProvisionedUser, models.CASCADE, "blocked_removals", null=True)
    group = models.ForeignKey(ProvisionedGroup, models.CASCADE, "+", null=True)
    membership = models.OneToOneField(Membership, models.CASCADE, related_name="+", null=True)
    nesting = models.OneToOneField(Nesting, models.CASCADE, related_name="+", null=True)
    reason = models.TextField(_("why it was refused"))
    created_at = models.DateTimeField(_("first asked"), default=now)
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
        }
        return texts[self.Kind(self.kind)] % {
            "user": self.user,
            "group": self.group,
            "child": self.nesting and self.nesting.child,
        }
