"""Revert what a provider did in a span of time, newest change first, and leave what changed since."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Any, TypeVar

from django.db.models import Model, Q, QuerySet
from django.utils.translation import gettext as _

from ..access.handover import give_back
from ..db.database import batches
from ..db.transactions import atomically
from ..models import Event, IdentityProvider, Membership, Nesting, ProvisionedGroup, ProvisionedUser
from ..models.accounts import Account
from ..models.base import aware, now
from ..models.event import EventQuerySet
from ..models.membership import MemberLink
from ..protocol.errors import Conflict, ScimError
from ..protocol.schema import Document
from ..provisioning import groups, holds, memberships, user_store
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_account
from ..provisioning.events import record
from ..provisioning.group_members import Plan
from ..provisioning.member_changes import comparing_members
from ..provisioning.nesting import NestingPlan
from ..provisioning.work import current_work, unit_of_work
from .authority import as_staff

Action = Event.Action
M = TypeVar("M", bound=Model)


@dataclass
class Step:
    """What became of one event."""

    event: Event
    reverted: bool = False
    #: What was left alone, and why.
    skipped: list[str] = field(default_factory=list)


class Undo:
    def __init__(
        self,
        actor: Actor,
        provider: IdentityProvider,
        start: datetime,
        end: datetime,
        *,
        dry_run: bool = False,
    ) -> None:
        self.actor = replace(actor, source=Event.Source.UNDO)
        self.provider, self.start, self.end, self.dry_run = provider, start, end, dry_run
        self._chosen = Q(provider=provider, source=Event.Source.API, created_at__range=(start, end))

    def events(self) -> QuerySet[Event]:
        return Event.objects.standing().filter(
            self._chosen, resource_type__in=["User", "Group", "Membership"]
        )

    def run(self, staff: Account | None = None) -> Iterator[Step]:
        """Revert each event in a transaction of its own. If interrupted, it can simply be run again.

        With `staff`, a step that is beyond their authority is skipped.
        """
        reverted = skipped = 0
        for key in list(self.events().order_by("-pk").values_list("pk", flat=True)):
            try:
                step = self._step(key) if self.dry_run else self._transact(key, staff)
            except ScimError as error:
                step = Step(Event.objects.get(pk=key), skipped=[error.detail])
            reverted, skipped = reverted + step.reverted, skipped + bool(step.skipped)
            yield step
        if not self.dry_run:
            IdentityProvider.objects.filter(pk=self.provider.pk).update(removals_blocked_at=None)
            span = {"from": aware(self.start).isoformat(), "to": aware(self.end).isoformat()}
            after = {**span, "reverted": reverted, "skipped": skipped}
            record(self.actor, Action.UNDO, self.provider, "Provider", self.provider, after=after)

    def _transact(self, key: int, staff: Account | None) -> Step:
        return (
            as_staff(staff, lambda actor: self._step(key)) if staff else atomically(partial(self._step, key))
        )

    @unit_of_work()
    def _step(self, key: int) -> Step:
        event = self._rows(Event).get(pk=key)
        step = Step(event)
        if event.undone_at:  # Another undo got here first.
            return step
        if event.after is None and not event.notes:
            raise Conflict(_("The user has been erased."))
        {"User": self._user, "Group": self._group, "Membership": self._membership}[event.resource_type](step)
        if step.reverted and not self.dry_run:
            kept = {"review": None} if event.review in (Event.Review.KEPT, Event.Review.NAMESAKE) else {}
            Event.objects.update_keys([key], undone_at=now(), **kept)
        return step

    def _rows(self, model: type[M]) -> QuerySet[M]:
        rows = model._default_manager.all()
        return rows if self.dry_run else rows.select_for_update()

    def _later(self, event: Event) -> EventQuerySet:
        """The changes that came after the event and still stand. A preview takes its own as reverted."""
        later = (
            Event.objects.standing()
            .filter(pk__gt=event.pk)
            .exclude(action__in=[Action.REVIEW, Action.DECLINE, Action.WITHDRAW])
        )
        return later.exclude(self._chosen) if self.dry_run else later

    def _horizon(self, event: Event) -> datetime:
        """What happened after this moment still stands."""
        return self.end if self.dry_run else event.created_at

    def _check_unchanged(self, event: Event, current: Document | None, ignoring: str = "") -> None:
        later = self._later(event).filter(resource_type=event.resource_type, resource_pk=event.resource_pk)
        differs = not self.dry_run and current != event.after
        if current is None or differs or later.exclude(action=ignoring).exists():
            raise Conflict(_("It has been changed since."))

    def _user(self, step: Step) -> None:
        event: Any = step.event
        user = self._rows(ProvisionedUser).filter(pk=event.resource_pk).first()
        self._check_unchanged(event, user_store.snapshot(user) if user else None)
        assert user is not None
        if user.locked_at:
            raise Conflict(_("The user is locked."))
        joined = user.memberships.filter(live=True, created_at__gt=self._horizon(event))
        if event.action == Action.CREATE and joined.exists():
            raise Conflict(_("The user has joined a group since."))
        step.reverted = True
        if self.dry_run:
            return
        notes = event.notes or {}
        if notes.get("adopted"):
            work, parted = current_work(), user.account_id
            work.touch(user)
            give_back(user, notes["adopted"])
            record(self.actor, Action.UNLINK, self.provider, "User", user, before=user_store.snapshot(user))
            user.live = None
            announce_account(self.actor, Action.UNLINK, copy(user), parted)
            work.settle()
            user.delete()
            return
        for reason, detail in notes.get("released", {}).items():
            holds.place(self.actor, user, reason, detail)
        # Whoever returned may have set a password, which must not open the account once it is restored.
        returned = event.action == Action.CREATE and event.before is not None
        state = event.before or {**event.after, "deleted": True}
        user_store.store(self.actor, user, state, end_password=returned)
        # A person who returned had lost their old memberships. Those grant nothing while they are deleted.
        Membership.objects.revive([key for key, _user in notes.get("removed", ())], by=self.actor.name)
        if "held" in notes:  # Last, so that somebody whose return is undone is not let in on the way.
            holds.release(self.actor, user, notes["held"])

    def _group(self, step: Step) -> None:
        event: Any = step.event
        group = self._rows(ProvisionedGroup).get(pk=event.resource_pk)
        notes = event.notes or {}
        self._members(step, group, notes.get("added", []), notes.get("removed", []))
        self._nesting(step, group, notes.get("nested", []), notes.get("unnested", []))
        if event.action == Action.MEMBERS:
            return
        try:
            creation = event.before is None
            self._check_unchanged(event, groups.snapshot(group), ignoring="" if creation else Action.MEMBERS)
            since = Q(created_at__gt=self._horizon(event))
            if creation and (
                group.memberships.filter(since, live=True).exists() or group.nested.filter(since).exists()
            ):
                raise Conflict(_("The group has gained members since."))
        except Conflict as error:
            step.skipped.append(error.detail)
            return
        step.reverted = True
        if event.action == Action.DELETE:
            self._leave_out_locked(step, group)
        if not self.dry_run:
            groups.store(self.actor, self.provider, group, event.before or {**event.after, "deleted": True})
            if notes.get("adopted"):
                ProvisionedGroup.objects.update_keys([group.pk], auth_group=None)

    def _leave_out_locked(self, step: Step, group: ProvisionedGroup) -> None:
        """A group comes back without those of its members who are locked."""
        locked = group.memberships.filter(live=True, disabled=False, user__locked_at__isnull=False)
        rows = list(locked.select_related("user"))
        step.skipped += [_is_locked(row.user) for row in rows]
        if not self.dry_run:
            Membership.objects.end([row.pk for row in rows], by=self.actor.name)
        for nesting in group.nested.select_related("child"):
            if user := _locked_within(nesting.provider_id, nesting.child_id):
                step.skipped.append(_is_locked(user))
                if not self.dry_run:
                    nesting.delete()

    def _nesting(self, step: Step, group: ProvisionedGroup, nested: list[int], unnested: list[int]) -> None:
        if not (nested or unnested):
            return
        later = self._later(step.event).about("Group", group).filter(provider=self.provider)
        notes = later.filter(notes__has_any_keys=["nested", "unnested"]).values_list("notes", flat=True)
        decided = {
            key for each in notes for kind in ("nested", "unnested") for key in (each or {}).get(kind, ())
        }
        present = set(group.nested.filter(provider=self.provider).values_list("child_id", flat=True))
        plan = NestingPlan()
        for child in ProvisionedGroup.objects.filter(pk__in=[*nested, *unnested]).order_by("pk"):
            # A preview has not reverted the span's later changes, but the real run will have.
            if child.pk in decided or (not self.dry_run and (child.pk in present) != (child.pk in nested)):
                step.skipped.append(_("The membership of %(user)s has been changed since.") % {"user": child})
            elif child.pk in nested:
                plan.leaving.append(child.pk)
            elif user := _locked_within(self.provider.pk, child.pk):
                step.skipped.append(_is_locked(user))
            else:
                plan.joining.append(child.pk)
        step.reverted |= bool(plan.joining or plan.leaving)
        if not self.dry_run:
            groups.store(self.actor, self.provider, group, groups.snapshot(group), Plan(groups=plan))

    def _members(
        self, step: Step, group: ProvisionedGroup, added: list[list[int]], removed: list[list[int]]
    ) -> None:
        done: dict[str, list[MemberLink]] = {"removed": [], "added": []}
        for links, was_added in ((added, True), (removed, False)):
            for batch in batches(links):
                locked = (
                    []
                    if self.dry_run
                    else ProvisionedUser.objects.rows([user for _key, user in batch], lock=True)
                )
                rows = self._untouched(step, group, dict(map(MemberLink._make, batch)), was_added)
                step.reverted |= bool(rows)
                if rows and not self.dry_run:
                    with comparing_members(self.actor, self.provider, [row.user_id for row in rows], group):
                        self._flip(rows, was_added)
                    current_work().touch_members(group.directory_id, locked, group)
                    done["removed" if was_added else "added"] += [
                        MemberLink(row.pk, row.user_id) for row in rows
                    ]
        if done["added"] or done["removed"]:
            ProvisionedGroup.objects.touch([group.pk])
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

    def _untouched(
        self, step: Step, group: ProvisionedGroup, links: dict[int, int], was_added: bool
    ) -> list[Membership]:
        """Return the memberships that nothing has happened to since, and note the others."""
        event, horizon = step.event, self._horizon(step.event)
        later = self._later(event).filter(resource_type="Membership", resource_pk__in=list(map(str, links)))
        edited = set(map(int, later.values_list("resource_pk", flat=True)))
        history = Membership.objects.filter(group=group, user_id__in=list(links.values())).exclude(
            pk__in=list(links)
        )
        # A newer row, even an ended one, is a later decision about the same member.
        newer = Q(created_at__gt=horizon) | (Q() if self.dry_run else Q(live=True))
        decided = set() if was_added else set(history.filter(newer).values_list("user_id", flat=True))
        rows = (
            Membership.objects.select_related("user").defer("user__document", "user__search").in_bulk(links)
        )
        untouched = []
        for key, user in links.items():
            row = rows.get(key)
            if row and row.user.locked_at and not was_added:
                step.skipped.append(_is_locked(row.user))
            elif (
                row
                and key not in edited
                and user not in decided
                and self._as_left(row, step, user, was_added)
            ):
                untouched.append(row)
            else:
                message = _("The membership of %(user)s has been changed since.")
                step.skipped.append(message % {"user": row.user if row else f"#{user}"})
        return untouched

    def _as_left(self, row: Membership, step: Step, user: int, was_added: bool) -> bool:
        horizon, owner = self._horizon(step.event), row.user
        same = (row.user_id, str(row.group_id), bool(row.live)) == (user, step.event.resource_pk, was_added)
        # A preview has not reverted the span's later changes to the row, but the real run will have.
        same = same or (self.dry_run and row.modified_at <= horizon)
        # A user who was created later has been deleted, and has returned without their memberships.
        return (
            same
            and owner.provider_id == self.provider.pk
            and owner.created_at <= horizon
            and not owner.erased_at
        )

    def _flip(self, rows: list[Membership], was_added: bool) -> None:
        keys = [row.pk for row in rows]
        if was_added:
            # Deleted, not ended: an ended row would count as a later decision for older events.
            Membership.objects.filter(pk__in=keys).delete()
        else:
            primary = Membership.objects.filter(
                user_id__in=[r.user_id for r in rows if r.primary], primary=True
            )
            taken = set(primary.filter(live=True).values_list("user_id", flat=True))
            Membership.objects.update_keys([row.pk for row in rows if row.user_id in taken], primary=None)
            Membership.objects.revive(keys, by=self.actor.name)

    def _membership(self, step: Step) -> None:
        event: Any = step.event
        key = int(event.resource_pk)
        row = (
            Membership.objects.filter(pk=key).first()
            if self.dry_run
            else Membership.objects.lock_after_group(key)
        )
        self._check_unchanged(event, memberships.snapshot(row) if row else None)
        assert row is not None
        if event.before:
            twins = Membership.objects.filter(user_id=event.before["user"], group_id=event.before["group"])
            # A user who was created later has been deleted, and has returned without their memberships.
            returned = ProvisionedUser.objects.filter(pk=event.before["user"])
            if any(rows.filter(created_at__gt=self._horizon(event)).exists() for rows in (twins, returned)):
                raise Conflict(_("It has been changed since."))
            gains = memberships.effect(event.before) - memberships.effect(event.after)
            for user in ProvisionedUser.objects.filter(pk__in=[key for key, _group in gains]).exclude(
                locked_at=None
            ):
                raise Conflict(_is_locked(user))
        step.reverted = True
        if not self.dry_run:
            memberships.apply_snapshot(row, event.before or {**event.after, "deleted": True})
            memberships.save_membership(self.actor, self.provider, row)
            if event.before is None:
                row.delete()


def _locked_within(provider: int, group: int) -> ProvisionedUser | None:
    locked = ProvisionedUser.objects.of(provider).filter(locked_at__isnull=False, live=True)
    inside = Nesting.objects.with_descendants(provider, [group])
    return locked.filter(
        memberships__in=Membership.objects.filter(group__in=inside, live=True, disabled=False)
    ).first()


def _is_locked(user: ProvisionedUser) -> str:
    return _("%(user)s is locked, and gains nothing.") % {"user": user}
