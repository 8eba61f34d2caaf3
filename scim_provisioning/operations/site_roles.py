"""Map groups, group names and values of `roles` to the site's own roles, or preview doing so."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ..access.given_roles import given_roles
from ..access.grants import select_affected_users_for_update
from ..access.owners import demotes_owner, has_owner
from ..access.rules import Rules
from ..access.site_roles import RoleFacts, RoleRules
from ..db.database import BATCH
from ..models import Event, Job, Membership, ProvisionedGroup, ProvisionedUser, SiteRoleMapping
from ..models.site_roles import highest_role, role_label, role_rank
from ..protocol.errors import Forbidden
from ..provisioning.actor import Actor
from ..provisioning.events import record
from ..provisioning.work import current_work, unit_of_work
from .steps import BatchRunner, Step, begin_job

#: The most users whose roles are changed in one transaction. A larger change is applied by a job.
_IN_ONE_TRANSACTION = 5000


class NoOwnerLeft(Forbidden):
    """Raised when a change to a mapping would leave nobody with the tenant's highest role, such as owner."""

    def __init__(self) -> None:
        message = _(
            "This change would leave nobody with the role %(role)s. Give that role to somebody else first."
        )
        super().__init__(message % {"role": role_label(highest_role() or "")})


def _affected_users(mapping: SiteRoleMapping) -> QuerySet[ProvisionedUser]:
    """Return the users to whom a site role mapping may apply."""
    users = ProvisionedUser.objects.in_directory(mapping.directory)
    if group := mapping.current_group():
        return users.filter(Membership.objects.users_in(group))
    return users.none() if mapping.group_name else users.with_roles()


def _affected_user_pks(mapping: SiteRoleMapping) -> list[int]:
    """Return the primary keys of the users to whom a site role mapping may apply."""
    group = mapping.current_group()
    return group.member_pks() if group else list(_affected_users(mapping).values_list("pk", flat=True))


def takes_highest_role(source: SiteRoleMapping, role: str | None) -> bool:
    """Return whether changing a mapping to this role would take the tenant's highest role from somebody."""
    return demotes_owner(source.directory, _affected_users(source), source.row()._replace(role=role or ""))


@unit_of_work()
def set_site_role(
    actor: Actor, source: SiteRoleMapping, role: str | None, *, is_demotion: bool | None = None
) -> str | None:
    """Set the role in the tenant that a group, group name or `roles` value gives, and return the old role.

    A `role` of None deletes the mapping. Raise `NoOwnerLeft` if nobody would keep the highest role. After the
    transaction, call `jobs.finish_role_changes`, which updates the users if there were too many to do here.

    `is_demotion` is the result of `takes_highest_role`, which is slow for a large group and so is best called
    before the transaction.
    """
    directory, user_pks = source.directory, _affected_user_pks(source)
    is_demotion = takes_highest_role(source, role) if is_demotion is None else is_demotion
    group = ProvisionedGroup.objects.get_for_update(source.group_id) if source.group_id else None
    is_large = len(user_pks) > _IN_ONE_TRANSACTION
    users = select_affected_users_for_update(
        directory.pk, list if is_large else partial(_affected_user_pks, source)
    )
    mapping = SiteRoleMapping.objects.stored(source)
    old = mapping.role or None
    if role == old:
        return old
    if is_demotion and not has_owner(directory, source.row()._replace(role=role or "")):
        raise NoOwnerLeft
    current_work().touch_members(directory.pk, users)
    if is_large:
        begin_job(actor, directory, Job.Kind.APPLY_ROLES)
    if role:
        mapping.role = role
        mapping.full_clean()
        mapping.save()
    action = Event.Action.CREATE if old is None else Event.Action.UPDATE if role else Event.Action.DELETE
    provider = group.provider if group else directory.providers.order_by("pk").first()
    states = {"before": {"role": old}, "after": {"role": role}}
    record(actor, action, provider, "SiteRoleMapping", mapping, directory=directory, **states)
    if not role:
        mapping.delete()
    return old


def apply_roles(actor: Actor, job: Job) -> Iterator[Step]:
    """Recalculate the role in the tenant of each of a directory's users, in batches.

    Yield a progress `Step` after each transaction.
    """

    def touch(users: list[ProvisionedUser]) -> None:
        current_work().touch_members(job.directory_id, [user.row() for user in users])

    users = ProvisionedUser.objects.in_directory(job.directory).defer("document", "search")
    return BatchRunner(actor, Event.Action.UPDATE, users, touch, BATCH).steps(job.position)


class RoleChange(NamedTuple):
    """Part of a mapping change's preview: the users whose role in the tenant would go from `old` to `new`.

    Both are labels of a user's highest role. An empty label means no role.
    """

    old: str
    new: str
    gains: bool
    users: list[int]


def preview(source: SiteRoleMapping, role: str | None) -> list[RoleChange]:
    """Return how users' roles in the tenant would change if the mapping `source` gave `role`.

    Nothing is saved. Raise `NoOwnerLeft` if nobody would keep the highest role.
    """
    proposed, affected = source.row()._replace(role=role or ""), _affected_users(source)
    facts = RoleFacts(Rules.of(source.directory), affected, proposed=proposed)
    now, then = RoleRules(facts.mappings), RoleRules([*facts.mappings, proposed])
    moves, users = defaultdict(list), list(affected.order_by("name_key").values_list("pk", flat=True))
    given = given_roles(source.directory, users)
    for user in users:
        old, new = (next(iter(rules.roles(facts, user, given.get(user, ""))), "") for rules in (now, then))
        if old != new:
            moves[old, new].append(user)
    is_demotion = any(old == highest_role() for old, _new in moves)
    if is_demotion and not has_owner(source.directory, proposed) and has_owner(source.directory):
        raise NoOwnerLeft
    return [
        RoleChange(role_label(old), role_label(new), role_rank(new) < role_rank(old), users)
        for (old, new), users in sorted(moves.items(), key=lambda move: list(map(role_rank, move[0])))
    ]
