"""Revert one event of a provider, as far as nothing has happened to its subject since."""

from copy import copy
from datetime import datetime

from django.db.models import Q
from django.utils.translation import gettext as _

from ..access.grants import Pair
from ..access.handover import give_back
from ..access.preview import current_preview
from ..access.withheld import withhold_again
from ..db.database import batches
from ..models import (
    BlockedRemoval,
    Event,
    IdentityProvider,
    Membership,
    Nesting,
    ProvisionedGroup,
    ProvisionedUser,
)
from ..models.base import now
from ..models.event import EventQuerySet
from ..models.membership import MemberLink
from ..protocol.errors import Conflict
from ..protocol.people import roles_of
from ..protocol.schema import Document
from ..provisioning import groups, holds, memberships, user_store
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_account
from ..provisioning.events import record
from ..provisioning.group_members import Plan
from ..provisioning.member_changes import comparing_members
from ..provisioning.nesting import NestingPlan
from ..provisioning.work import current_work, unit_of_work
from .dropped_removals import bring_back
from .later_words import LaterWords

Action = Event.Action
#: The actions that leave their subject as the provider sent it.
_BESIDE_THE_POINT = (
    Action.REVIEW,
    Action.DECLINE,
    Action.WITHDRAW,
    Action.REGRANT,
    Action.CANCEL,
    Action.LET_IN,
    Action.KEEP_OUT,
)


class Reversal:
    """Reverts a locked event. `run` raises a Conflict if nothing of it can be reverted."""

    def __init__(self, actor: Actor, provider: IdentityProvider, event: Event, until: datetime) -> None:
        """`until` is the end of the span. What the provider has said since then stands."""
        self.actor, self.provider, self.event = actor, provider, event
        self.words = LaterWords(provider.pk, until)
        self.notes: Document = event.notes or {}
        #: The snapshot to go back to. What was created is deleted.
        self.earlier: Document = event.before or {**(event.after or {}), "deleted": True}
        self.reverted = False
        #: Whether a member stays, because the provider has added them again since.
        self.keeps_members = False
        #: What was left alone, and why.
        self.skipped: list[str] = []

    @unit_of_work()
    def run(self) -> None:
        event = self.event
        if event.undone_at:  # Another undo got here first.
            return
        if event.after is None and not event.notes:
            raise Conflict(_("The user has been erased."))
        if event.action != Action.CANCEL:
            {"User": self._user, "Group": self._group, "Membership": self._membership}[event.resource_type]()
        if renewed := [Pair(*pair) for pair in self.notes.get("renewed", ())]:
            current_work().settle()
            withhold_again(self.provider.directory_id, renewed)
        self.reverted |= bring_back(event, self.words)
        if event.action == Action.CANCEL and not self.reverted:
            raise Conflict(_("It has been changed since."))
        if self.reverted:
            closed = {"review": None} if event.review in (Event.Review.KEPT, Event.Review.NAMESAKE) else {}
            Event.objects.filter(pk=event.pk).update(undone_at=now(), **closed)

    def _later(self) -> EventQuerySet:
        """Return the changes that came after the event and still stand."""
        later = Event.objects.standing().filter(pk__gt=self.event.pk)
        return later.exclude(action__in=_BESIDE_THE_POINT)

    def _check_unchanged(self, current: Document | None, ignoring: str = "") -> None:
        event = self.event
        later = self._later().filter(resource_type=event.resource_type, resource_pk=event.resource_pk)
        if current is None or current != event.after or later.exclude(action=ignoring).exists():
            raise Conflict(_("It has been changed since."))

    def _user(self) -> None:
        event, notes = self.event, self.notes
        user = ProvisionedUser.objects.select_for_update().filter(pk=event.resource_pk).first()
        self._check_unchanged(user_store.snapshot(user) if user else None)
        assert user is not None
        if user.locked_at:
            raise Conflict(_("The user is locked."))
        joined = user.memberships.filter(live=True, created_at__gt=event.created_at)
        if event.action == Action.CREATE and joined.exists():
            raise Conflict(_("The user has joined a group since."))
        if self._is_said_again(user):
            raise Conflict(_("The provider has sent its word on this user again since."))
        if notes.get("adopted") and BlockedRemoval.objects.waiting().of_logins().filter(user=user).exists():
            raise Conflict(_("The user's removal waits for review. Apply or discard it first."))
        self.reverted, returned_id = True, user.scim_id
        if notes.get("adopted"):
            self._adoption(user)
            return
        for reason, detail in notes.get("released", {}).items():
            holds.place(self.actor, user, reason, detail)
        # Whoever returned may have set a password, which must not open the account once it is restored.
        returned = event.action == Action.CREATE and event.before is not None
        user_store.store(self.actor, user, self.earlier, end_password=returned)
        # A person who returned had lost their old memberships. Those grant nothing while they are deleted.
        for row in Membership.objects.filter(pk__in=[key for key, _user in notes.get("removed", ())]):
            newer = user.memberships.filter(group=row.group_id, pk__gt=row.pk)
            if not (
                self.words.of_members(row.group_id, [user.scim_id, returned_id], is_in=False)
                or newer.exists()
            ):
                Membership.objects.revive([row.pk], by=self.actor.name)
        if "held" in notes:
            holds.release(self.actor, user, notes["held"])

    def _is_said_again(self, user: ProvisionedUser) -> bool:
        """Whether the provider has since repeated what the undo would take back: an "in", or an "out"."""
        event, earlier, words = self.event, self.earlier, self.words
        roles, earlier_roles = roles_of(user.document), roles_of(earlier["document"])
        # An account that is given back, or a user as they were before a return, is beyond a later removal.
        escapes = event.action == Action.CREATE and bool(event.before or self.notes.get("adopted"))
        lets_in = escapes or event.action in (Action.DEACTIVATE, Action.DELETE, Action.HOLD)
        keeps_out = event.action in (Action.CREATE, Action.REACTIVATE, Action.RELEASE)
        regained = earlier_roles if escapes and event.before else earlier_roles - roles
        return (
            (lets_in and words.of_user(user.scim_id, is_in=False))
            or (keeps_out and words.of_user(user.scim_id, is_in=True))
            or words.of_roles(user.scim_id, regained, is_in=False)
            or words.of_roles(user.scim_id, roles - earlier_roles, is_in=True)
        )

    def _adoption(self, user: ProvisionedUser) -> None:
        """Give an adopted account back to the site, and remove its user's row."""
        work, account = current_work(), user.account_id
        work.touch(user)
        give_back(user, self.notes["adopted"])
        record(self.actor, Action.UNLINK, self.provider, "User", user, before=user_store.snapshot(user))
        user.live = None
        user.save(update_fields=["live"])
        announce_account(self.actor, Action.UNLINK, copy(user), account)
        work.settle()  # While the row still exists.
        if not current_preview():  # The site's own rows may go with it.
            user.delete()

    def _group(self) -> None:
        event, notes = self.event, self.notes
        group = ProvisionedGroup.objects.lock(int(event.resource_pk))
        self._members(group, notes.get("added", []), notes.get("removed", []))
        self._nesting(group, notes.get("nested", []), notes.get("unnested", []))
        if event.action == Action.MEMBERS:
            return
        try:
            creation = event.before is None
            self._check_unchanged(groups.snapshot(group), ignoring="" if creation else Action.MEMBERS)
            if event.action == Action.DELETE and self.words.deleted_group(group.pk):
                raise Conflict(_("The provider has deleted it again since."))
            since = Q(created_at__gt=event.created_at)
            if creation and (
                self.keeps_members
                or group.memberships.filter(since, live=True).exists()
                or group.nested.filter(since).exists()
            ):
                raise Conflict(_("The group has gained members since."))
        except Conflict as error:
            self.skipped.append(error.detail)
            return
        self.reverted = True
        if event.action == Action.DELETE:
            self._leave_out_locked(group)
            self._leave_out_removed(group)
        groups.store(self.actor, self.provider, group, self.earlier)
        if notes.get("adopted"):
            ProvisionedGroup.objects.filter(pk=group.pk).update(auth_group=None)

    def _leave_out_locked(self, group: ProvisionedGroup) -> None:
        """End the memberships of locked users, so that a deleted group comes back without them."""
        locked = group.memberships.filter(live=True, disabled=False, user__locked_at__isnull=False)
        rows = list(locked.select_related("user"))
        self.skipped += [_is_locked(row.user) for row in rows]
        Membership.objects.end([row.pk for row in rows], by=self.actor.name)
        for provider, child in group.nested.values_list("provider_id", "child_id"):
            self.skipped += map(_is_locked, _locked_within(provider, child))

    def _leave_out_removed(self, group: ProvisionedGroup) -> None:
        """Take out of a deleted group the members whom their provider has tried to remove since."""
        blocked = BlockedRemoval.objects.filter(group=group).select_related("user", "nesting__child")
        for removal in blocked:
            member = removal.nesting.child if removal.nesting else removal.user
            words = self.words._replace(provider=removal.provider_id)
            if member and words.of_members(group.pk, [member.scim_id], is_in=False):
                self.skipped.append(_has_changed(member))
                removal.delete()
                Membership.objects.end([removal.membership_id or 0], by=self.actor.name)
                if removal.nesting:
                    removal.nesting.delete()

    def _said_again(self, group: int, scim_ids: list[str], *, was_added: bool) -> set[str]:
        repeated = self.words.of_members(group, scim_ids, is_in=was_added)
        self.keeps_members |= was_added and bool(repeated)
        return repeated

    def _nesting(self, group: ProvisionedGroup, nested: list[int], unnested: list[int]) -> None:
        if not (nested or unnested):
            return
        later = self._later().about("Group", group).filter(provider=self.provider)
        notes = later.filter(notes__has_any_keys=["nested", "unnested"]).values_list("notes", flat=True)
        decided = {
            key for each in notes for kind in ("nested", "unnested") for key in (each or {}).get(kind, ())
        }
        present = set(group.nested.filter(provider=self.provider).values_list("child_id", flat=True))
        plan = NestingPlan()
        for child in ProvisionedGroup.objects.filter(pk__in=[*nested, *unnested]).order_by("pk"):
            repeated = self._said_again(group.pk, [child.scim_id], was_added=child.pk in nested)
            if repeated or child.pk in decided or (child.pk in present) != (child.pk in nested):
                self.skipped.append(_has_changed(child))
            elif child.pk in nested:
                plan.leaving.append(child.pk)
            else:
                plan.joining.append(child.pk)
                self.skipped += map(_is_locked, _locked_within(self.provider.pk, child.pk))
        self.reverted |= plan.changes
        groups.store(self.actor, self.provider, group, groups.snapshot(group), Plan(groups=plan))

    def _members(self, group: ProvisionedGroup, added: list[list[int]], removed: list[list[int]]) -> None:
        done: dict[str, list[MemberLink]] = {"removed": [], "added": []}
        for links, was_added in ((added, True), (removed, False)):
            for batch in batches(links):
                users = ProvisionedUser.objects.rows([user for _key, user in batch], lock=True)
                rows = self._unchanged_memberships(group, dict(map(MemberLink._make, batch)), was_added)
                keys = {row.user_id for row in rows}
                with comparing_members(self.actor, self.provider, keys, group):
                    self._flip(rows, was_added)
                current_work().touch_members(
                    group.directory_id, [user for user in users if user.pk in keys], group
                )
                done["removed" if was_added else "added"] += [MemberLink(row.pk, row.user_id) for row in rows]
        if done["added"] or done["removed"]:
            self.reverted = True
            ProvisionedGroup.objects.bump_versions([group.pk])
            group.refresh_from_db(fields=["version", "modified_at"])
            record(
                self.actor,
                Action.MEMBERS,
                self.provider,
                "Group",
                group,
                notes=done,
                reason=groups.summary(done),
            )

    def _unchanged_memberships(
        self, group: ProvisionedGroup, links: dict[int, int], was_added: bool
    ) -> list[Membership]:
        """Return the memberships that nothing has happened to since, and note the others as skipped."""
        later = self._later().filter(resource_type="Membership", resource_pk__in=list(map(str, links)))
        edited = set(map(int, later.values_list("resource_pk", flat=True)))
        history = Membership.objects.filter(group=group, user_id__in=list(links.values()))
        # A newer row, even an ended one, is a later decision about the same member.
        newer = history.exclude(pk__in=list(links)).filter(
            Q(created_at__gt=self.event.created_at) | Q(live=True)
        )
        decided = set() if was_added else set(newer.values_list("user_id", flat=True))
        rows = (
            Membership.objects.select_related("user").defer("user__document", "user__search").in_bulk(links)
        )
        repeated = self._said_again(
            group.pk, [row.user.scim_id for row in rows.values()], was_added=was_added
        )
        decided |= {row.user_id for row in rows.values() if row.user.scim_id in repeated}
        unchanged = []
        for key, user in links.items():
            row = rows.get(key)
            if row and row.user.locked_at and not was_added:
                self.skipped.append(_is_locked(row.user))
            elif row and key not in edited and user not in decided and self._is_as_left(row, user, was_added):
                unchanged.append(row)
            else:
                self.skipped.append(_has_changed(row.user if row else f"#{user}"))
        return unchanged

    def _is_as_left(self, row: Membership, user: int, was_added: bool) -> bool:
        event, owner = self.event, row.user
        # A user who was created later has been deleted, and has returned without their memberships.
        return (
            (row.user_id, str(row.group_id), bool(row.live)) == (user, event.resource_pk, was_added)
            and owner.provider_id == self.provider.pk
            and owner.created_at <= event.created_at
            and not owner.erased_at
        )

    def _flip(self, rows: list[Membership], was_added: bool) -> None:
        keys = [row.pk for row in rows]
        if was_added:
            # Deleted, not ended: an ended row would count as a later decision for older events.
            Membership.objects.delete_keys(keys)
        else:
            primary = Membership.objects.filter(
                user_id__in=[r.user_id for r in rows if r.primary], primary=True
            )
            taken = set(primary.filter(live=True).values_list("user_id", flat=True))
            Membership.objects.update_keys([row.pk for row in rows if row.user_id in taken], primary=None)
            Membership.objects.revive(keys, by=self.actor.name)

    def _membership(self) -> None:
        event = self.event
        row = Membership.objects.lock_after_group(int(event.resource_pk))
        self._check_unchanged(memberships.snapshot(row) if row else None)
        assert row is not None
        old, new = memberships.effect(event.before), memberships.effect(event.after)
        for key, group in old ^ new:
            ids = list(ProvisionedUser.objects.filter(pk=key).values_list("scim_id", flat=True))
            if self._said_again(group, ids, was_added=(key, group) in new):
                raise Conflict(_("The provider has sent its word on this member again since."))
        if event.before:
            twins = Membership.objects.filter(user_id=event.before["user"], group_id=event.before["group"])
            # A user who was created later has been deleted, and has returned without their memberships.
            returned = ProvisionedUser.objects.filter(pk=event.before["user"])
            if any(rows.filter(created_at__gt=event.created_at).exists() for rows in (twins, returned)):
                raise Conflict(_("It has been changed since."))
            gainers = ProvisionedUser.objects.filter(pk__in=[key for key, _group in old - new])
            if locked := gainers.exclude(locked_at=None).first():
                raise Conflict(_is_locked(locked))
        self.reverted = True
        memberships.apply_snapshot(row, self.earlier)
        memberships.save_membership(self.actor, self.provider, row)
        if event.before is None:
            row.delete()


def _locked_within(provider: int, group: int) -> list[ProvisionedUser]:
    """Return the locked users in a nested group. What it gives reaches them only once they are unlocked."""
    locked = ProvisionedUser.objects.of(provider).filter(locked_at__isnull=False, live=True)
    inside = Nesting.objects.with_descendants(provider, [group])
    members = Membership.objects.filter(group__in=inside, live=True, disabled=False)
    return list(locked.filter(memberships__in=members).distinct())


def _is_locked(user: ProvisionedUser) -> str:
    return _("%(user)s is locked, and gains nothing.") % {"user": user}


def _has_changed(member: object) -> str:
    return _("The membership of %(user)s has been changed since.") % {"user": member}
