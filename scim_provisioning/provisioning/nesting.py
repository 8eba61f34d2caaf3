"""Add and remove nested groups, and update the stored ancestors and the affected users' access."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from ..access.grants import select_affected_users_for_update
from ..conf import get_settings
from ..db.database import batches
from ..models import (
    Directory,
    GroupAncestor,
    IdentityProvider,
    Membership,
    Nesting,
    ProvisionedGroup,
    ProvisionedUser,
)
from ..models.base import MAX_INDEXED_LENGTH
from ..protocol.errors import InvalidValue
from ..protocol.members import MemberChange
from .actor import Actor
from .member_changes import comparing_members
from .work import current_work


@dataclass
class NestingPlan:
    """The nested groups that a request adds to a group and removes from it, by primary key."""

    joining: list[int] = field(default_factory=list)
    #: All the groups that the request lists as members, including those that are nested already.
    named: list[int] = field(default_factory=list)
    leaving: list[int] = field(default_factory=list)

    @property
    def changes(self) -> bool:
        """Return whether the plan adds or removes any nested group."""
        return bool(self.joining or self.leaving)


def plan_nesting(
    provider: IdentityProvider, group: int, change: MemberChange, others: list[str]
) -> tuple[NestingPlan, list[str]]:
    """Return a plan of the nested groups that a request adds and removes, and the ids that have no effect.

    `others` are the ids in the request that had no effect on users, and so may be groups' ids.
    """
    plan, effective = NestingPlan(), set()
    if not (provider.config.nested_groups or provider.has_nesting) or not (others or change.exclusive):
        return plan, others
    nestings = Nesting.objects.filter(provider=provider, parent=group)
    for batch in batches(each for each in others if len(each) <= MAX_INDEXED_LENGTH):
        named = ProvisionedGroup.objects.filter(directory=provider.directory_id, scim_id__in=batch)
        children = list(named.only("scim_id", "live").order_by("pk"))
        present = set(nestings.filter(child__in=children).values_list("child_id", flat=True))
        for child in children:
            if child.scim_id not in change.add:
                plan.leaving += [child.pk] if child.pk in present else []
                effective |= {child.scim_id} if child.pk in present else set()
            elif child.live and (child.pk in present or provider.config.nested_groups):
                plan.named.append(child.pk)
                plan.joining += [] if child.pk in present else [child.pk]
                effective |= {child.scim_id} if child.pk not in present or change.exclusive else set()
    if change.exclusive:
        plan.leaving = sorted(set(nestings.values_list("child_id", flat=True)) - set(plan.named))
    return plan, [each for each in others if each not in effective]


def change_nesting(
    actor: Actor, provider: IdentityProvider, group: ProvisionedGroup, plan: NestingPlan
) -> None:
    """Add and remove a group's nested groups as planned, refusing a provider that nests them too deeply.

    The caller must have a row lock on the group.
    """
    for batch in batches([*plan.named, *plan.leaving]):
        current_work().drop_removals(provider, group=group, nesting__child__in=batch)
    if not plan.changes:
        return

    def write() -> None:
        for batch in batches(plan.leaving):
            Nesting.objects.filter(provider=provider, parent=group, child__in=batch).delete()
        Nesting.objects.bulk_create(
            [Nesting(provider=provider, parent=group, child_id=pk) for pk in plan.joining]
        )
        Directory.objects.filter(pk=group.directory_id, has_nesting=False).update(has_nesting=True)
        provider.has_nesting = True

    _restructure(actor, provider, group, write, {provider.pk: plan.joining + plan.leaving})
    inside = Nesting.objects.with_descendants(provider.pk, plan.joining) if actor.is_provider else ()
    if inside and Nesting.objects.ancestry(provider.pk, inside).too_deep:
        raise InvalidValue(
            "This change to members would nest groups deeper than "
            f"{get_settings().name('max_nesting_depth')}. Use fewer levels of nested groups."
        )


def delete_or_restore(
    actor: Actor, provider: IdentityProvider, group: ProvisionedGroup, save: Callable[[], None]
) -> None:
    """Delete or restore a group by calling `save`, and have its members' access decided again.

    The groups that contain it get a new version. The caller must have a row lock on the group.
    """
    children = defaultdict(list)
    for provider_pk, child in group.nested.values_list("provider_id", "child_id"):
        children[provider_pk].append(child)
    ProvisionedGroup.objects.bump_versions(
        set(group.nested_in.values_list("parent_id", flat=True)) - {group.pk}
    )
    direct = group.memberships.filter(live=True, disabled=False).values_list("user_id", flat=True)
    _restructure(actor, provider, group, save, children, direct=list(direct))


def users_within(provider: int, groups: Collection[int]) -> set[int]:
    """Return the primary keys of the provider's users in these groups, or in groups nested in them."""
    rows = Membership.objects.of(provider, avoid_index=True).filter(live=True, disabled=False)
    inside = batches(Nesting.objects.with_descendants(provider, groups))
    return {
        user for batch in inside for user in rows.filter(group__in=batch).values_list("user_id", flat=True)
    }


def _restructure(
    actor: Actor,
    provider: IdentityProvider,
    group: ProvisionedGroup,
    write: Callable[[], None],
    children: dict[int, list[int]],
    *,
    direct: Collection[int] = (),
) -> None:
    """Call `write` to change how groups are nested, then update what depends on the nesting.

    This stores anew which groups contain which, announces who joined or left a group, and has the affected
    users' access decided again. Those are the group's `direct` members, and the members of `children`, which
    maps each provider's primary key to those of its nested groups.
    """

    def affected_user_pks() -> set[int]:
        return set(direct).union(
            *(users_within(provider_pk, child_pks) for provider_pk, child_pks in children.items())
        )

    if children:
        users = select_affected_users_for_update(group.directory_id, affected_user_pks)
    else:
        users = ProvisionedUser.objects.rows(direct, for_update=True)
    with comparing_members(actor, provider, [user.pk for user in users], group):
        write()
        for provider_pk, child_pks in children.items():
            refresh_ancestors(provider_pk, Nesting.objects.with_descendants(provider_pk, child_pks))
    current_work().touch_members(group.directory_id, users, group)


def refresh_ancestors(provider: int, groups: Collection[int]) -> None:
    """Compute and store which groups contain each of these groups, through the provider's nestings."""
    GroupAncestor.objects.store(provider, Nesting.objects.ancestry(provider, groups).ancestors)
