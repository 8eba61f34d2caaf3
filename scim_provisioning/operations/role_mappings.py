"""Change role mappings, and the accounts that they reach."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import Any, cast

from django.contrib.auth.models import Group

from ..access.changes import Changes
from ..access.grants import lock_affected_users, reconcile
from ..models import Event, IdentityProvider, ProvisionedGroup, ProvisionedUser, RoleMapping
from ..models.grant import STAFF
from ..provisioning.events import Actor, record


def save_mapping(actor: Actor, mapping: RoleMapping, auth_groups: Iterable[Group]) -> None:
    """Store a mapping that grants `auth_groups`, and update its users' accounts at once."""
    mapping.full_clean()
    old = type(mapping).objects.filter(pk=mapping.pk).first()
    before = _describe(old) if old else None
    providers, users = _lock_affected_users([each for each in (old, mapping) if each])
    mapping.save()
    mapping.auth_groups.set(auth_groups)
    rights = {*mapping.auth_groups.values_list("pk", flat=True), *([STAFF] if mapping.grants_staff else [])}
    changes = Changes(delegated=rights).report()
    for directory, keys in users.items():
        changes |= reconcile(directory, keys)
    action, details = (
        Event.Action.UPDATE if old else Event.Action.CREATE,
        {"before": before, "after": _describe(mapping)},
    )
    record(actor, action, providers[-1], "RoleMapping", mapping, changes=changes, **details)


def delete_mapping(actor: Actor, mapping: RoleMapping) -> None:
    [provider], users = _lock_affected_users([mapping])
    about = {"resource_pk": str(mapping.pk), "label": str(mapping), "before": _describe(mapping)}
    mapping.delete()
    changes = reconcile(provider.directory_id, users[provider.directory_id])
    record(actor, Event.Action.DELETE, provider, "RoleMapping", changes=changes, **about)


def _lock_affected_users(mappings: list[RoleMapping]) -> tuple[list[IdentityProvider], dict[int, set[int]]]:
    """Return the provider behind each mapping, and by directory the users that they may apply to."""
    providers, users = [], defaultdict[int, set[int]](set)
    for mapping in mappings:
        group = ProvisionedGroup.objects.lock(mapping.group_id) if mapping.group_id else None
        providers.append(provider := group.provider if group else cast(IdentityProvider, mapping.provider))
        find = group.member_keys if group else partial(_possible_holders, provider, mapping)
        users[provider.directory_id] |= lock_affected_users(provider.directory_id, find)
    return providers, users


def _possible_holders(provider: IdentityProvider, mapping: RoleMapping) -> list[int]:
    users = ProvisionedUser.objects.of(provider)
    users = users if mapping.origin else users.with_roles()
    return list(users.values_list("pk", flat=True))


def _describe(mapping: RoleMapping) -> dict[str, Any]:
    groups = sorted(mapping.auth_groups.values_list("name", flat=True))
    return {"source": str(mapping), "groups": groups, "staff": mapping.grants_staff}
