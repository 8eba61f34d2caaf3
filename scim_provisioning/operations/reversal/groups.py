"""Revert an event about a group, with its members and nested groups."""

from django.db.models import Q
from django.utils.translation import gettext as _

from ...db.database import batches
from ...models import (
    BlockedRemoval,
    Event,
    Membership,
    Nesting,
    ProvisionedGroup,
    ProvisionedUser,
)
from ...models.membership import MemberLink
from ...protocol.errors import Conflict
from ...provisioning import groups
from ...provisioning.events import record
from ...provisioning.group_members import Plan
from ...provisioning.member_changes import comparing_members
from ...provisioning.nesting import NestingPlan
from ...provisioning.work import current_work
from .base import Reversal, locked_message
from .dropped_removals import pass_to_earlier_memberships, pass_to_earlier_unnestings

Action = Event.Action


class GroupReversal(Reversal):
    """Undoes one logged change to a group, including its changes to members and nested groups."""

    def _revert(self) -> None:
        event, notes = self.event, self.notes
        group = ProvisionedGroup.objects.get_for_update(int(event.resource_pk))
        self._revert_members(group, notes.get("added", []), notes.get("removed", []))
        self._revert_nestings(group, notes.get("nested", []), notes.get("unnested", []))
        if event.action == Action.MEMBERS:
            return
        try:
            creation = event.before is None
            self._check_unchanged(groups.snapshot(group), ignoring="" if creation else Action.MEMBERS)
            if event.action == Action.DELETE and self.statements.deleted_group(group.pk):
                raise Conflict(
                    _(
                        "The undo does not restore this group, because the provider later asked to delete it "
                        "again."
                    )
                )
            since = Q(created_at__gt=event.created_at)
            if creation and (
                self.keeps_members
                or group.memberships.filter(since, live=True).exists()
                or group.nested.filter(since).exists()
            ):
                raise Conflict(
                    _("The undo keeps this group, because members were added after it was created.")
                )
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
        """End locked users' memberships of a deleted group, so that an undo restores it without them."""
        locked = group.memberships.filter(live=True, disabled=False, user__locked_at__isnull=False)
        rows = list(locked.select_related("user"))
        self.skipped += [locked_message(row.user) for row in rows]
        Membership.objects.end([row.pk for row in rows], by=self.actor.name)
        for provider, child in group.nested.values_list("provider_id", "child_id"):
            self.skipped += map(locked_message, _locked_users_within(provider, child))

    def _leave_out_removed(self, group: ProvisionedGroup) -> None:
        """Before an undo restores a group, drop the members whom their provider since asked to remove.

        Those removals had been blocked, and now leave the review queue.
        """
        blocked = BlockedRemoval.objects.filter(group=group).select_related("user", "nesting__child")
        for removal in blocked:
            member = removal.nesting.child if removal.nesting else removal.user
            statements = self.statements._replace(provider=removal.provider_id)
            if member and statements.of_members(group.pk, [member.scim_id], is_in=False):
                self.skipped.append(_changed_message(member))
                removal.delete()
                Membership.objects.end([removal.membership_id or 0], by=self.actor.name)
                if removal.nesting:
                    removal.nesting.delete()

    def _revert_nestings(self, group: ProvisionedGroup, nested: list[int], unnested: list[int]) -> None:
        """Undo an event's additions and removals of nested groups, skipping any that changed later."""
        if not (nested or unnested):
            return
        later = self._later_changes().about("Group", group).filter(provider=self.provider)
        notes = later.filter(notes__has_any_keys=["nested", "unnested"]).values_list("notes", flat=True)
        decided = {
            pk for each in notes for kind in ("nested", "unnested") for pk in (each or {}).get(kind, ())
        }
        present = set(group.nested.filter(provider=self.provider).values_list("child_id", flat=True))
        plan = NestingPlan()
        for child in ProvisionedGroup.objects.filter(pk__in=[*nested, *unnested]).order_by("pk"):
            repeated = self._repeated_members(group.pk, [child.scim_id], was_added=child.pk in nested)
            if repeated or child.pk in decided or (child.pk in present) != (child.pk in nested):
                self.skipped.append(_changed_message(child))
            elif child.pk in nested:
                plan.leaving.append(child.pk)
            else:
                plan.joining.append(child.pk)
                self.skipped += map(locked_message, _locked_users_within(self.provider.pk, child.pk))
        self.reverted |= plan.changes
        pass_to_earlier_unnestings(self.event, group, plan.leaving)
        groups.store(self.actor, self.provider, group, groups.snapshot(group), Plan(groups=plan))

    def _revert_members(
        self, group: ProvisionedGroup, added: list[list[int]], removed: list[list[int]]
    ) -> None:
        """Undo an event's additions and removals of group members, skipping any that changed later."""
        done: dict[str, list[MemberLink]] = {"removed": [], "added": []}
        for links, was_added in ((added, True), (removed, False)):
            for batch in batches(links):
                users = ProvisionedUser.objects.rows([user for _pk, user in batch], for_update=True)
                rows = self._unchanged_memberships(group, dict(map(MemberLink._make, batch)), was_added)
                user_pks = {row.user_id for row in rows}
                with comparing_members(self.actor, self.provider, user_pks, group):
                    self._revert_memberships(rows, was_added)
                current_work().touch_members(
                    group.directory_id, [user for user in users if user.pk in user_pks], group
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
        """Return those memberships from a group's event that an undo may revert.

        The others get a message in `skipped`: they have changed since the event, or would give access back to
        a locked user.
        """
        later = self._later_changes().filter(
            resource_type="Membership", resource_pk__in=list(map(str, links))
        )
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
        repeated = self._repeated_members(
            group.pk, [row.user.scim_id for row in rows.values()], was_added=was_added
        )
        decided |= {row.user_id for row in rows.values() if row.user.scim_id in repeated}
        decided |= self._moved_since(links.values())
        unchanged = []
        for membership_pk, user in links.items():
            row = rows.get(membership_pk)
            if row and row.user.locked_at and not was_added:
                self.skipped.append(locked_message(row.user))
            elif (
                row
                and membership_pk not in edited
                and user not in decided
                and self._is_unchanged(row, user, was_added)
            ):
                unchanged.append(row)
            else:
                self.skipped.append(_changed_message(row.user if row else f"#{user}"))
        return unchanged

    def _is_unchanged(self, row: Membership, user: int, was_added: bool) -> bool:
        """Return whether a membership and its user are still as the event being undone left them."""
        event, owner = self.event, row.user
        # A user who was created later has been deleted, and has returned without their memberships.
        return (
            (row.user_id, str(row.group_id), bool(row.live)) == (user, event.resource_pk, was_added)
            and owner.provider_id == self.provider.pk
            and owner.created_at <= event.created_at
            and not owner.erased_at
        )

    def _revert_memberships(self, rows: list[Membership], was_added: bool) -> None:
        """Delete the memberships that the event being undone added, or revive those that it ended."""
        pks = [row.pk for row in rows]
        if was_added:
            # The rows are deleted, not ended, since an ended row would block the undo of older events.
            pass_to_earlier_memberships(pks)
            Membership.objects.delete_by_pks(pks)
        else:
            primary = Membership.objects.filter(
                user_id__in=[r.user_id for r in rows if r.primary], primary=True
            )
            taken = set(primary.filter(live=True).values_list("user_id", flat=True))
            Membership.objects.update_by_pks([row.pk for row in rows if row.user_id in taken], primary=None)
            Membership.objects.revive(pks, by=self.actor.name)


def _locked_users_within(provider: int, group: int) -> list[ProvisionedUser]:
    """Return the provider's locked users who are in a group, directly or through nested groups.

    If an undo nests that group in another again, they gain the other's rights only once they are unlocked.
    """
    locked = ProvisionedUser.objects.of(provider).filter(locked_at__isnull=False, live=True)
    inside = Nesting.objects.with_descendants(provider, [group])
    members = Membership.objects.filter(group__in=inside, live=True, disabled=False)
    return list(locked.filter(memberships__in=members).distinct())


def _changed_message(member: object) -> str:
    """Return the message that an undo skipped a group membership because it was changed again later."""
    return _(
        "The undo skips the group membership of %(user)s, because a later change or request affected it."
    ) % {"user": member}
