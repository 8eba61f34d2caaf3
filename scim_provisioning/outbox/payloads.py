"""Build the JSON payloads of the events that subscribers get. See docs/events.md.

A change that could break a receiver needs a new `VERSION`.
"""

import secrets
from collections.abc import Mapping
from datetime import UTC

import orjson

from ..models import Directory, IdentityProvider, ProvisionedGroup, ProvisionedUser
from ..models.accounts import AccountPk
from ..models.base import aware, now
from ..models.user_rules import linked_account_id, may_log_in, public_id
from ..protocol.schema import Document

VERSION = 1


def envelope(type: str, data: Document) -> tuple[str, str]:
    """Wrap `data` in a new event with an id, type, version and time. Return the id and the event's JSON."""
    event_id, time = (
        f"msg_{secrets.token_hex(16)}",
        aware(now()).astimezone(UTC).isoformat(timespec="milliseconds"),
    )
    event = {
        "id": event_id,
        "type": type,
        "version": VERSION,
        "timestamp": time.replace("+00:00", "Z"),
        "data": data,
    }
    return event_id, orjson.dumps(event).decode()


def origin(provider: IdentityProvider) -> Document:
    """Return the `directory` and `provider` keys of a subscriber's payload, which name the event's source."""
    return {"directory": of_directory(provider.directory), "provider": {"slug": provider.slug}}


def of_directory(directory: Directory) -> Document:
    return {"slug": directory.slug, "key": directory.key}


def account(pk: AccountPk | None) -> str | None:
    """Return an account's primary key as the string that payloads use, or None for no account."""
    return None if pk is None else str(pk)


def of_user(user: ProvisionedUser) -> Document:
    """Return the payload that describes a user: ids, whether they may log in, and SCIM attributes."""
    names = {"id": user.public_id, "account": account(user.linked_account_id), "user_name": user.user_name}
    has_access = may_log_in(user) and (user.is_managed or user.member_account_id is not None)
    kind = {} if user.is_managed else {"kind": str(user.kind)}
    return {**names, **kind, "may_log_in": has_access, "attributes": user.document}


def of_group(group: ProvisionedGroup) -> Document:
    return {"id": group.scim_id, "display_name": group.display_name, "attributes": group.document}


def of_members(provider: IdentityProvider, user_pks: list[int]) -> list[Document]:
    """Return the id, account and userName of each of these users, for an event about group members.

    A group that is deleted or restored may contain other providers' users. Each gets the id by which their
    own provider knows them.
    """
    rows = ProvisionedUser.objects.members(user_pks)
    others = {row.provider_id for row in rows} - {provider.pk}
    providers = {provider.pk: provider, **IdentityProvider.objects.in_bulk(others)}
    return [
        {
            "id": public_id(row, external_ids=providers[row.provider_id].uses_external_ids),
            "account": account(linked_account_id(row)),
            "user_name": row.user_name,
        }
        for row in rows
    ]


def of_changes(changes: Mapping[str, tuple[object, object]]) -> Document:
    """Return {path: {"old": ..., "new": ...}} for each changed attribute, for a subscriber's payload."""
    return {path: {"old": old, "new": new} for path, (old, new) in changes.items()}
