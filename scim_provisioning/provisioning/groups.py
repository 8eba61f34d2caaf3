"""Create, change and delete groups."""

from functools import partial

from django.contrib.auth.models import Group

from ..access.access_events import has_access_subscribers
from ..access.auth_groups import follows_name, lacks_auth_group, report_group, sync_auth_group
from ..access.collisions import LocalCollision
from ..access.grants import select_affected_users_for_update
from ..adapter import get_adapter
from ..conf import get_settings
from ..db.database import batches
from ..models import (
    BlockedRemoval,
    Directory,
    Event,
    IdentityProvider,
    Membership,
    ProvisionedGroup,
    SiteRoleMapping,
)
from ..models.base import new_id, now
from ..models.schemas import group_schema
from ..protocol.errors import Conflict, ScimError, Uniqueness, quoted, raised_by_site
from ..protocol.members import MemberChange
from ..protocol.schema import Document
from ..protocol.values import fold
from .actor import Actor
from .announcements import announce_group
from .events import action_between, record, truncate_names
from .group_members import Plan, change_members, plan_change
from .last_words import record_accepted_member_statements
from .memberships import save_membership
from .nesting import delete_or_restore
from .refusals import collision_error
from .validation import validate_document
from .work import current_work, unit_of_work

Action = Event.Action
#: The entries of an event's notes that list changes to members, each with its wording in the summary.
_CHANGES = {"added": "added", "removed": "removed", "nested": "nested", "unnested": "no longer nested"}


def snapshot(group: ProvisionedGroup) -> Document:
    """Return the group's state as an event stores it: its id, its document and whether it is deleted."""
    return {"id": group.scim_id, "deleted": not group.live, "document": group.document}


def create_group(
    actor: Actor,
    provider: IdentityProvider,
    sent: Document,
    members: MemberChange | Plan | None = None,
    *,
    auth_group: Group | None = None,
    scim_id: str | None = None,
    imported: bool = False,
) -> tuple[ProvisionedGroup, bool]:
    """Create a group, and return it with whether it is new.

    If a group already has the name, refuse, or add the members to that group if the provider's `on_duplicate`
    option allows it. `auth_group` is an existing Django group that staff have chosen to link. If `imported`,
    that Django group is still renamed whenever the group is.
    """
    document = validate_document(group_schema(), sent, None, "displayName")
    for existing in ProvisionedGroup.objects.named(
        provider.directory_id, fold(document["displayName"]), for_update=True
    ):
        if provider.config.on_duplicate != "update" or not actor.is_provider:
            raise _duplicate_error(existing)
        store(actor, provider, existing, snapshot(existing), members)
        return existing, False
    group = ProvisionedGroup(directory_id=provider.directory_id, provider=provider, auth_group=auth_group)
    group.linked_by_staff = auth_group is not None and not imported
    state = {"id": scim_id or new_id(), "deleted": False, "document": document}
    try:
        store(actor, provider, group, state, members)
    except LocalCollision as collision:
        # The members' primary keys are stored with the collision, so that they can be added when staff link
        # the group. A connector may never send them again.
        plan = plan_change(provider, group, members) if isinstance(members, MemberChange) else Plan()
        raise collision_error(
            collision,
            group.display_name,
            {"document": document},
            members=plan.joining,
            groups=plan.groups.joining,
        ) from None
    return group, True


def update_group(
    actor: Actor,
    provider: IdentityProvider,
    group: ProvisionedGroup,
    sent: Document,
    members: MemberChange | None = None,
) -> None:
    """Validate and store a group's new document, and apply any change to its members.

    A new name that collides with a local group is refused, and goes to the review queue.
    """
    document = (
        sent
        if sent == group.document
        else validate_document(group_schema(), sent, group.document, "displayName")
    )
    before, state = snapshot(group), {**snapshot(group), "document": document}
    try:
        store(actor, provider, group, state, members)
    except LocalCollision as collision:
        raise collision_error(collision, before["document"]["displayName"], state, before) from None


def delete_group(actor: Actor, provider: IdentityProvider, group: ProvisionedGroup) -> None:
    """Mark a group as deleted, which ends the rights that it gave its members.

    Raise a SCIM error if the provider may not delete groups, or the group has another provider's members.
    """
    if not provider.config.allow_group_delete:
        raise ScimError(
            "This provider may not delete groups on this site. Remove the group's members instead.",
            status=501,
        )
    if has_other_providers_members(group, provider):
        raise Conflict(
            "The group contains members from another provider, so it cannot be deleted. Remove your own "
            "members from it instead."
        )
    store(actor, provider, group, {**snapshot(group), "deleted": True})


def has_other_providers_members(group: ProvisionedGroup, provider: IdentityProvider) -> bool:
    """Return whether the group contains users or nested groups that another provider put there."""
    users = Membership.objects.current().filter(group=group).exclude(user__provider=provider)
    return users.exists() or group.nested.filter(child__live=True).exclude(provider=provider).exists()


def _duplicate_error(existing: ProvisionedGroup) -> Uniqueness:
    name = quoted(existing.display_name)
    return Uniqueness(f"Another group has the displayName {name}. Update that group, or use another name.")


@unit_of_work()
def store(
    actor: Actor,
    provider: IdentityProvider,
    group: ProvisionedGroup,
    state: Document,
    members: MemberChange | Plan | None = None,
) -> None:
    """Save a group in the given state, change the provider's members of it, and record the event.

    `state` has the form that `snapshot` returns. The caller must have a row lock on the group, unless it is
    new.
    """
    before = None if group.pk is None else snapshot(group)
    notes = Document()
    current_work().watch(group)
    if before != state:
        notes["adopted"] = _save_group(actor, provider, group, state, before)
    if group.live and lacks_auth_group(group):
        _replace_auth_group(actor, provider, group)
    plan = plan_change(provider, group, members) if isinstance(members, MemberChange) else members or Plan()
    for membership in Membership.objects.filter(pk__in=plan.disabled) if plan.disabled else ():
        membership.disabled = False
        save_membership(actor, provider, membership)
        group.refresh_from_db(fields=["version", "modified_at"])
    outcome = change_members(actor, provider, group, plan)
    if before and actor.is_provider and isinstance(members, MemberChange):
        record_accepted_member_statements(provider, group, members, plan.skipped)
        if provider.has_taken_over:
            _confirm_members(provider, group, plan)
    # A provider's write cancels a blocked deletion of the group, unless the write only removes members.
    empties = isinstance(members, MemberChange) and not members.add and (members.remove or members.exclusive)
    if before and ((actor.is_provider and not empties) or not group.live):
        current_work().drop_removals(provider, group=group, kind=BlockedRemoval.Kind.GROUP)
    if before is not None and (before != state or outcome.visible):
        group.bump_version()
        group.save(update_fields=["version", "modified_at"])
    notes |= {"added": outcome.added, "removed": outcome.removed, "skipped": truncate_names(plan.skipped)}
    notes |= {"nested": plan.groups.joining, "unnested": plan.groups.leaving}
    acted = any(notes[kind] for kind in _CHANGES)
    details = {"notes": notes, "reason": summary(notes)}
    if before != state:
        record(
            actor,
            action_between(before, state),
            provider,
            "Group",
            group,
            before=before,
            after=state,
            **details,
        )
    elif not acted and current_work().has_unlogged_dropped_removals:
        record(actor, Action.CANCEL, provider, "Group", group, **details)
    elif acted or plan.skipped:
        result = Event.Outcome.CHANGED if acted else Event.Outcome.UNCHANGED
        record(actor, Action.MEMBERS, provider, "Group", group, outcome=result, **details)


def _confirm_members(provider: IdentityProvider, group: ProvisionedGroup, plan: Plan) -> None:
    """Record that, after a switch of identity provider, the new provider has now sent these group members.

    This clears `is_unsent` on the memberships and nested groups that the request lists.
    """
    for batch in batches(plan.named):
        group.memberships.filter(user__in=batch, is_unsent=True).update(is_unsent=None)
    for batch in batches(plan.groups.named):
        group.nested.filter(provider=provider, child__in=batch, is_unsent=True).update(is_unsent=None)


def summary(notes: Document) -> str:
    """Return a sentence that counts the member changes in an event's notes.

    It is stored as the event's reason, so that a list of events need not load the notes.
    """
    counts = [f"{len(notes[kind]):,} {words}" for kind, words in _CHANGES.items() if notes.get(kind)]
    counts += ["some skipped"] if notes.get("skipped") else []
    return f"Members: {', '.join(counts)}." if counts else ""


def _save_group(
    actor: Actor,
    provider: IdentityProvider,
    group: ProvisionedGroup,
    state: Document,
    before: Document | None,
) -> bool:
    """Save the group's row, sync its Django group, and announce the change.

    Return whether an existing local Django group was linked.
    """
    old = group.column_values()
    group.set_document(state["document"])
    group.scim_id = state["id"]
    if state["deleted"] == bool(group.live):
        group.live, group.deleted_at = (None, now()) if state["deleted"] else (True, None)
        group.reviewed_at = None
    old_document = before["document"] if before else None
    with raised_by_site():
        get_adapter().check_group(group, old_document)
    adopted = before is None and group.auth_group_id is not None
    named_anew = before is None or not old["live"] or old["display_name"] != group.display_name
    if group.live and named_anew:
        same_name = (
            ProvisionedGroup.objects.named(group.directory_id, group.name_key, for_update=True)
            if before
            else ()
        )
        for existing in same_name:
            if existing.pk != group.pk:
                raise _duplicate_error(existing)
        if before is None and not adopted:
            adopted = sync_auth_group(group, provider)
        elif before and group.auth_group_id and follows_name(group, old["display_name"]):
            sync_auth_group(group, provider)
    save = partial(group.save, update_fields=["search", *group.changed_since(old)])
    if before is None:
        group.save()
    announce = partial(announce_group, actor, action_between(before, state), provider, group, old_document)
    if group.live:
        announce()
    if before and old["live"] == group.live:
        save()
        if group.live and named_anew:
            _update_access_after_rename(provider, group, old["name_key"])
    elif before:
        delete_or_restore(actor, provider, group, save)
    # A deletion is announced after the members have left, so that no later event names the deleted group.
    if not group.live:
        announce()
    report_group(group, created=before is None)
    return adopted


def _update_access_after_rename(
    provider: IdentityProvider, group: ProvisionedGroup, old_folded_name: str
) -> None:
    """Have the access of a renamed group's members decided again, if the group's name affects it.

    It does if a site role is mapped to the old or the new name, or if subscribers to `access.changed` have
    been told the old name. Any earlier rename of the group that waits as a blocked removal is deleted.
    """
    current_work().drop_removals(provider, group=group, kind=BlockedRemoval.Kind.RENAME)
    is_mapped = False
    if get_settings().roles and old_folded_name != group.name_key:
        # Without this row lock, a mapping that is being added concurrently would miss the new name.
        Directory.objects.take_shared_row_lock(group.directory_id)
        mappings = SiteRoleMapping.objects.rows_in(group.directory_id)
        is_mapped = any(each.group_name_key in (old_folded_name, group.name_key) for each in mappings)
    if is_mapped or has_access_subscribers():
        members = select_affected_users_for_update(group.directory_id, group.member_pks)
        current_work().touch_members(group.directory_id, members, group)
        if has_access_subscribers():
            current_work().report.repeat(group.directory, [user.pk for user in members if user.live])


def _replace_auth_group(actor: Actor, provider: IdentityProvider, group: ProvisionedGroup) -> None:
    """Give a group a new Django group after staff have deleted its old one.

    If a local group has the name, add the collision to the review queue instead, without refusing the
    request.
    """
    try:
        sync_auth_group(group, provider)
    except LocalCollision as collision:
        if not Event.objects.about("Group", group).filter(review=Event.Review.COLLISION).exists():
            refusal = collision_error(collision, group.display_name, {"document": group.document})
            reason = (
                "This group's Django group was deleted, and a new one cannot be created because a local "
                "group has the same name. Link the two groups, or rename one of them."
            )
            details = {**refusal.details, "reason": reason, "outcome": Event.Outcome.UNCHANGED}
            record(actor, Action.LINK, provider, subject=group, **details)
        return
    group.save(update_fields=["auth_group", "linked_by_staff"])
    members = select_affected_users_for_update(group.directory_id, group.member_pks)
    current_work().touch_members(group.directory_id, members, group)
