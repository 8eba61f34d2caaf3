"""Note what a provider says of users and members where no change shows it: in a repeat, or a refusal."""

from collections.abc import Iterable

from ..db.database import batches
from ..models import IdentityProvider, LastWord, ProvisionedGroup, ProvisionedUser
from ..models.base import KEY_LENGTH
from ..models.last_word import about_member, about_role, about_user
from ..protocol.members import MemberChange
from ..protocol.statements import UserStatement


def note_user(provider: IdentityProvider, scim_id: str, said: UserStatement, *, is_in: bool) -> None:
    """Note those parts of a statement that let the user in, or those that keep them out."""
    roles = [*(said.added_roles if is_in else said.removed_roles), *([None] if said.all_roles else [])]
    subjects = [about_role(provider.pk, scim_id, role) for role in roles]
    subjects += [about_user(provider.pk, scim_id)] if said.active is is_in else []
    LastWord.objects.note(subjects, is_in=is_in)


def note_accepted_members(
    provider: IdentityProvider, group: ProvisionedGroup, change: MemberChange, skipped: list[str]
) -> None:
    """Note a whole list of members, or else the ids that were named to no effect."""
    for is_in, named in ((True, change.add), (False, change.remove)):
        ids = [each for each in skipped if each in named]
        note_members(provider, group.pk, None if change.exclusive else ids, is_in=is_in)


def note_members(
    provider: IdentityProvider, group: int, public_ids: Iterable[str] | None, *, is_in: bool
) -> None:
    """Note that these members, or (None) those of a whole list, are in a group or out of it."""
    ids = [None] if public_ids is None else _own_ids(provider, list(public_ids))
    LastWord.objects.note((about_member(provider.pk, group, each) for each in ids), is_in=is_in)


def _own_ids(provider: IdentityProvider, public_ids: list[str]) -> list[str]:
    """Return the ids, with our own for each user who goes by an externalId, since that can change."""
    if not provider.uses_external_ids:
        return list(public_ids)
    users = ProvisionedUser.objects.of(provider, by_key=True).values_list("scim_id", flat=True)
    storable = [each for each in public_ids if len(each) <= KEY_LENGTH]
    return [
        *public_ids,
        *(each for batch in batches(storable) for each in users.filter(external_id__in=batch)),
    ]
