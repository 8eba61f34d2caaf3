"""Provision a group in the rehearsal, and check its effect on Django's groups or the site's own."""

import secrets
from collections.abc import Iterator

from django.contrib.auth import get_user_model
from django.db.models import Model

from ..adapter import is_overridden
from ..conf import get_settings
from ..models import ProvisionedGroup
from ..models.accounts import groups_field, own_groups_field, target_of
from ..protocol.schema import Document
from .connector import Connector
from .findings import AdapterCode, Finding, Fix
from .person import Person

#: The related_name from the site's group model to the link model that the doctor suggests.
_LINK_NAME = "scim_link"


def rehearse_group(connector: Connector, person: Person) -> Iterator[Finding]:
    """Provision a test group for scim_doctor, and yield a finding if the account's groups do not match it.

    The group is created with the test user as a member, and renamed. The member is then removed and added
    again, and the group is deleted.
    """
    name, new_name = (f"Rehearsal {secrets.token_hex(3)}" for _each in range(2))
    members, earlier = [{"value": person.scim_id}], _groups_of(person)

    def change(operation: Document) -> dict[object, str]:
        connector.perform("group", "PATCH", path, {"Operations": [operation]})
        return joined()

    def joined() -> dict[object, str]:
        return {pk: text for pk, text in _groups_of(person).items() if pk not in earlier}

    scim_id = connector.perform("group", "POST", "/Groups", {"displayName": name, "members": members})["id"]
    path, created = f"/Groups/{scim_id}", joined()
    has_django_group = ProvisionedGroup.objects.filter(scim_id=scim_id, auth_group__isnull=False).exists()
    renamed = change({"op": "replace", "path": "displayName", "value": new_name})
    left = change({"op": "remove", "path": "members", "value": members})
    change({"op": "add", "path": "members", "value": members})
    connector.perform("group", "DELETE", path)
    if (field := groups_field() or own_groups_field()) is None:
        return
    model, label = target_of(field), target_of(field)._meta.label
    if left or joined():
        what = "the provider removes the user from the group" if left else "the provider deletes the group"
        message = (
            f"An account stays in a group in {label} after {what}. Check your signal receivers and "
            "Adapter.access_changed()."
        )
        yield Finding(f"groups:{label}", message)
    elif groups_field():
        if has_django_group and not created:
            yield Finding(
                f"groups:{label}",
                "A member of a provisioned group was not added to its Django group. Check your signal "
                "receivers.",
            )
    elif not created:
        yield from _check_own_group_model(model)
    elif any(name in text for text in renamed.values()):
        message = (
            f"A group in {label} keeps its old name after the provider renames it. Update the name in "
            "Adapter.group_saved()."
        )
        yield Finding(f"groups:{label}", message)


def _groups_of(person: Person) -> dict[object, str]:
    """Return {primary key: name} for the groups that the account of scim_doctor's test user is in."""
    has_groups = groups_field() or own_groups_field()
    groups = person.account().groups.all() if has_groups else ()
    return {group.pk: str(getattr(group, "name", group)) for group in groups}


def _check_own_group_model(model: type[Model]) -> Iterator[Finding]:
    """Yield scim_doctor's finding that provisioning does not update the site's custom group model.

    It includes suggested code that would. Yield nothing if DJANGO_GROUPS is off.
    """
    if not get_settings().django_groups:  # The site has chosen to ignore groups, or to use them for roles.
        return
    label = model._meta.label
    message = (
        f"Your accounts' groups are stored in {label}, which provisioning does not update. The code below "
        "creates a row there for each provisioned group, and records which members it added, so that "
        "memberships added by staff are kept. Add it, then run makemigrations and migrate. To ignore "
        "groups instead, set SCIM_PROVISIONING['DJANGO_GROUPS'] to False."
    )
    link = (
        "class GroupLink(models.Model):",
        '    group = models.OneToOneField("scim_provisioning.ProvisionedGroup", models.CASCADE)',
        f'    team = models.OneToOneField("{label}", models.CASCADE, related_name="{_LINK_NAME}")',
        f'    members = models.ManyToManyField("{get_user_model()._meta.label}", related_name="group_links")',
    )
    max_name_length = (
        next((f.max_length for f in model._meta.concrete_fields if f.name == "name"), None) or 150
    ) - 20
    saved = (
        f"teams = Team.objects.filter({_LINK_NAME}__group=group)",
        f'name = f"{{group.display_name[:{max_name_length}]}} (SCIM {{group.pk}})"',
        "if not group.live:",
        "    teams.delete()",
        "elif not teams.update(name=name):",
        "    GroupLink.objects.create(group=group, team=Team.objects.create(name=name))",
    )
    changed = (
        "for state in states:",
        "    given = set(state.account.group_links.filter(group__directory=state.directory))",
        "    due = set(GroupLink.objects.filter(group__in=state.groups))",
        "    for link in given - due:",
        "        link.members.remove(state.account)",
        "        state.account.groups.remove(link.team)",
        "    for link in due - given:",
        "        link.members.add(state.account)",
        "        state.account.groups.add(link.team)",
    )
    imports = (f"from {model.__module__} import {model.__name__} as Team, GroupLink",)
    methods = (
        AdapterCode("group_saved(self, group, *, created)", saved, imports=imports),
        AdapterCode("access_changed(self, states)", changed),
    )
    fix = Fix(adapter=methods, edits={f"{model.__module__}, at the end": link})
    yield Finding(f"groups:{label}", message, fix, is_fault=not is_overridden("access_changed"))


def groups_by_hand_code(model: type[Model]) -> str:
    """Return Python source that tests whether staff put `account` in one of the site's custom groups.

    scim_doctor suggests it for `Adapter.has_own_rights`.
    """
    is_linked = hasattr(model, _LINK_NAME) or (
        get_settings().django_groups and not is_overridden("access_changed")
    )
    return (
        f"account.groups.exclude({_LINK_NAME}__members=account).exists()"
        if is_linked
        else "account.groups.exists()"
    )
