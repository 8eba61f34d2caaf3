"""Save and delete role mappings, and update the accounts that they apply to."""

from collections.abc import Iterable
from functools import partial
from typing import Any, cast

from django.contrib.auth.models import Group

from ..access.grants import select_affected_users_for_update
from ..models import Event, IdentityProvider, ProvisionedGroup, ProvisionedUser, RoleMapping
from ..protocol.schema import Document
from ..provisioning.actor import Actor
from ..provisioning.events import record
from ..provisioning.work import current_work, unit_of_work


@unit_of_work()
def save_mapping(actor: Actor, mapping: RoleMapping, auth_groups: Iterable[Group]) -> None:
    """Save a role mapping that grants `auth_groups`, and update the affected users' accounts at once."""
    mapping.full_clean()
    old = type(mapping).objects.filter(pk=mapping.pk).first()
    before = _describe(old) if old else None
    providers = _touch_affected_users([each for each in (old, mapping) if each])
    mapping.save()
    mapping.auth_groups.set(auth_groups)
    action = Event.Action.UPDATE if old else Event.Action.CREATE
    record(actor, action, providers[-1], "RoleMapping", mapping, before=before, after=_describe(mapping))


@unit_of_work()
def delete_mapping(actor: Actor, mapping: RoleMapping) -> None:
    """Delete a role mapping, and update the affected users' accounts at once."""
    [provider] = _touch_affected_users([mapping])
    about: Document = {"resource_pk": str(mapping.pk), "label": str(mapping), "before": _describe(mapping)}
    mapping.delete()
    record(actor, Event.Action.DELETE, provider, "RoleMapping", **about)


def _touch_affected_users(mappings: list[RoleMapping]) -> list[IdentityProvider]:
    """Schedule a recalculation of rights for the users to whom these role mappings may apply.

    Return each mapping's provider.
    """
    providers = []
    for mapping in mappings:
        group = ProvisionedGroup.objects.get_for_update(mapping.group_id) if mapping.group_id else None
        providers.append(provider := group.provider if group else cast(IdentityProvider, mapping.provider))
        find = group.member_pks if group else partial(_candidate_user_pks, provider, mapping)
        current_work().touch_members(
            provider.directory_id, select_affected_users_for_update(provider.directory_id, find)
        )
    return providers


def _candidate_user_pks(provider: IdentityProvider, mapping: RoleMapping) -> list[int]:
    """Return the primary keys of the provider's users whom a role mapping not tied to a group may affect."""
    users = ProvisionedUser.objects.of(provider)
    users = users if mapping.origin else users.with_roles()
    return list(users.values_list("pk", flat=True))


def _describe(mapping: RoleMapping) -> dict[str, Any]:
    """Return what a role mapping matches and the rights that it grants, as the activity log records them."""
    groups = sorted(mapping.auth_groups.values_list("name", flat=True))
    return {"source": str(mapping), "groups": groups, "staff": mapping.grants_staff}
