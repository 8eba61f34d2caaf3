"""Record when a provider last asked to give or remove access in a request that changed nothing.

Such a request is a repeat, or was refused, so no event shows it as a change. Undo reads these times, which
are stored as `LastWord` rows, so that it never reverts a change that the provider later asked for again.
"""

from collections.abc import Iterable

from ..db.database import batches
from ..models import IdentityProvider, LastWord, ProvisionedGroup, ProvisionedUser
from ..models.base import MAX_INDEXED_LENGTH
from ..models.last_word import about_member, about_role, about_user
from ..protocol.members import MemberChange
from ..protocol.statements import UserStatement


def record_user_statement(
    provider: IdentityProvider, scim_id: str, statement: UserStatement, *, is_in: bool
) -> None:
    """Store the time at which a provider asked to give a user access or roles, or to remove them.

    An undo reads this time, so as not to revert what the provider has asked for again. `statement` is what
    the request asks for. With `is_in`, store the time for its activation and added roles. Without it, store
    the time for its deactivation or deletion and removed roles.
    """
    roles = [
        *(statement.added_roles if is_in else statement.removed_roles),
        *([None] if statement.all_roles else []),
    ]
    subjects = [about_role(provider.pk, scim_id, role) for role in roles]
    subjects += [about_user(provider.pk, scim_id)] if statement.active is is_in else []
    LastWord.objects.record(subjects, is_in=is_in)


def record_accepted_member_statements(
    provider: IdentityProvider, group: ProvisionedGroup, change: MemberChange, skipped: list[str]
) -> None:
    """Store the time of an accepted request to add or remove group members, where it changed nothing.

    The time is stored for each of the `skipped` ids, or for the list as a whole if the request replaced it.
    An undo reads it, so as not to revert what the provider has asked for again.
    """
    for is_in, named in ((True, change.add), (False, change.remove)):
        ids = [each for each in skipped if each in named]
        record_member_statements(provider, group.pk, None if change.exclusive else ids, is_in=is_in)


def record_member_statements(
    provider: IdentityProvider, group: int, public_ids: Iterable[str] | None, *, is_in: bool
) -> None:
    """Store the time at which a provider asked to add these ids to a group (`is_in`), or to remove them.

    If `public_ids` is None, the time is stored for the whole list of members. An undo reads it, so as not to
    revert what the provider has asked for again.
    """
    ids = [None] if public_ids is None else _with_scim_ids(provider, list(public_ids))
    LastWord.objects.record((about_member(provider.pk, group, each) for each in ids), is_in=is_in)


def _with_scim_ids(provider: IdentityProvider, public_ids: list[str]) -> list[str]:
    """Return the given ids, plus the `scim_id` of each user for whom one of them is an externalId.

    An externalId can change, so a record under that alone might not be found again.
    """
    if not provider.uses_external_ids:
        return list(public_ids)
    users = ProvisionedUser.objects.of(provider, avoid_index=True).values_list("scim_id", flat=True)
    storable = [each for each in public_ids if len(each) <= MAX_INDEXED_LENGTH]
    return [
        *public_ids,
        *(each for batch in batches(storable) for each in users.filter(external_id__in=batch)),
    ]
