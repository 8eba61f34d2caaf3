"""Create, adopt and rename the Django group that mirrors each provisioned group."""

from copy import copy

from django.contrib.auth.models import Group

from ..adapter import get_adapter
from ..conf import cached_from_settings, get_settings
from ..models import IdentityProvider, LeftoverGroup, ProvisionedGroup
from ..models.accounts import auth_groups
from ..protocol.errors import quoted, raised_by_site
from ..protocol.values import fold
from .account_lookup import spellings
from .collisions import LocalCollision
from .permissions import accounts_can_join_groups, privileged_groups
from .preview import current_preview
from .saving import save, save_despite_refusal, translate_validation_errors

_MAX_NAME_LENGTH = Group._meta.get_field("name").max_length or 150


def is_privileged_group(auth_group: Group) -> bool:
    """Return whether a Django group may give rights, through permissions or the site's own tables."""
    return privileged_groups().filter(pk=auth_group.pk).exists()


@cached_from_settings
def makes_auth_groups() -> bool:
    """Return whether provisioned groups get Django groups: the setting is on, and accounts can join them."""
    return get_settings().django_groups and accounts_can_join_groups()


def lacks_auth_group(group: ProvisionedGroup) -> bool:
    """Return whether a provisioned group should have a Django group and has none."""
    return group.auth_group_id is None and makes_auth_groups()


def report_group(group: ProvisionedGroup, *, created: bool) -> None:
    """Call `Adapter.group_saved` for a group, and turn a ValidationError from it into a SCIM error."""
    with translate_validation_errors(group), raised_by_site():
        get_adapter().group_saved(group, created=created)


def follows_name(group: ProvisionedGroup, display_name: str) -> bool:
    """Return whether renaming a provisioned group should also rename its Django group.

    It should not if staff linked or renamed the Django group. `display_name` is the provisioned group's name
    before the change.
    """
    if group.auth_group is None:
        return True
    earlier = copy(group)
    earlier.display_name = display_name
    wanted = get_adapter().get_group_name(earlier).strip()
    given = [wanted[:_MAX_NAME_LENGTH], _unique_name(wanted, group)]
    given += [_deleted_name(name, group) for name in given]
    return not group.linked_by_staff and fold(group.auth_group.name) in map(fold, given)


def sync_auth_group(group: ProvisionedGroup, provider: IdentityProvider) -> bool:
    """Create or rename the Django group that mirrors a provisioned group, or take over one of that name.

    Return whether an existing Django group was taken over. Raise `LocalCollision` if one that no provider
    manages has the name and cannot be taken over. The caller saves `group`.
    """
    if group.auth_group_id is None and (current_preview() or not makes_auth_groups()):
        return False
    wanted = get_adapter().get_group_name(group).strip()
    name, may_adopt = (
        wanted[:_MAX_NAME_LENGTH],
        group.pk is None and group.auth_group_id is None and provider.config.adopt_local,
    )
    same = {"name__iexact": name} if may_adopt else {"name__in": spellings(name)}
    for existing in auth_groups().filter(**same).exclude(pk=group.auth_group_id or 0):
        owner = ProvisionedGroup.objects.filter(auth_group=existing).first()
        deleted = owner is not None and not owner.live and owner.directory_id == group.directory_id
        if owner is not None and deleted and not owner.linked_by_staff:
            # The new group must not inherit the permissions of the deleted one.
            existing.name = _deleted_name(existing.name, owner)
            save_despite_refusal(existing, ["name"])
        elif (owner is not None and not deleted) or fold(existing.name) != fold(wanted):
            # Another group's name looks the same only once cut, prefixed or collated.
            name = _unique_name(wanted, group)
        elif may_adopt and owner is None and not is_privileged_group(existing):
            group.auth_group = existing
            return True
        elif LeftoverGroup.objects.filter(auth_group=existing).exists():
            name = _unique_name(wanted, group)
        else:
            raise _collision(group, existing)
    auth_group = group.auth_group or Group()
    if auth_group.name != name:
        auth_group.name = name
        save(auth_group, ["name"])
        group.auth_group, group.linked_by_staff = auth_group, False
    return False


def free_group_name(auth_group: Group, suffix: str) -> None:
    """Rename a Django group by adding a suffix, so that another group can take its name."""
    auth_group.name = _add_suffix(auth_group.name, suffix)
    save_despite_refusal(auth_group, ["name"])


def _deleted_name(name: str, group: ProvisionedGroup) -> str:
    """Return the name plus " (deleted <pk>)", to rename a deleted group's Django group and free its name."""
    return _add_suffix(name, f" (deleted {group.pk})")


def _unique_name(name: str, group: ProvisionedGroup) -> str:
    """Return the name with the start of the group's SCIM id added, to make it unique."""
    return _add_suffix(name, f" ({group.scim_id[:8]})")


def _add_suffix(name: str, suffix: str) -> str:
    """Return the name with the suffix added, cutting the name so that the result fits a Django group."""
    return name[: _MAX_NAME_LENGTH - len(suffix)] + suffix


def _collision(group: ProvisionedGroup, existing: Group) -> LocalCollision:
    return LocalCollision(
        f"displayName {quoted(group.display_name)} belongs to a local group on this site. Rename the group, "
        "or ask the site's staff to link the two or free the name in the review queue. With the option "
        "adopt_local, a new group is linked automatically to a local group that gives no rights.",
        existing,
    )
