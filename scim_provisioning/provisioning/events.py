"""Who is acting, and the record of what they did."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from django.contrib.auth.models import Group
from django.db.models import Model

from ..access.changes import Changes
from ..access.collisions import LocalCollision
from ..models import Event, IdentityProvider
from ..models.accounts import Account
from ..protocol.errors import ScimError
from ..protocol.schema import Document

MOST_NOTED = 1000


@dataclass
class Actor:
    source: str
    name: str
    #: The primary key of the account that acts, if one does.
    account_key: str | None = None
    #: Describes the request for the log. Called only if something is logged.
    request: Callable[[], str] = str
    #: The names in the request that no schema knows.
    ignored: list[str] = field(default_factory=list)
    #: Whether the request has an event yet.
    logged: bool = False

    @property
    def is_provider(self) -> bool:
        """Locks, provider options and the removal guard bind providers, not staff."""
        return self.source == Event.Source.API

    @classmethod
    def staff(cls, account: Account) -> "Actor":
        return cls(Event.Source.STAFF, account.get_username(), str(account.pk))

    @classmethod
    def command(cls, name: str) -> "Actor":
        return cls(Event.Source.COMMAND, f"manage.py {name}")

    @classmethod
    def site(cls) -> "Actor":
        return cls(Event.Source.SITE, "site")


def new_event(
    actor: Actor,
    action: str,
    provider: IdentityProvider | None,
    resource_type: str = "",
    subject: Model | None = None,
    *,
    changes: Changes | None = None,
    **details: Any,
) -> Event:
    """Build an event about a row. `changes` are what it did to access, and `details` further fields."""
    notes = {**(details.pop("notes", None) or {}), "ignored": shortened(list(dict.fromkeys(actor.ignored)))}
    actor.logged = True
    notes |= changes.notes() if changes else {}
    if changes and changes.kept and actor.source != Event.Source.UNDO:
        kept = "Somebody keeps by hand what this would have taken away."
        details |= {"review": Event.Review.KEPT, "reason": f"{details.get('reason', '')} {kept}".strip()}
    if subject is not None:
        details = {"resource_pk": str(subject.pk), "label": str(subject), **details}
    return Event(
        provider_id=provider.pk if provider else None,
        source=actor.source,
        actor=actor.name,
        actor_key=actor.account_key,
        request=actor.request(),
        action=action,
        resource_type=resource_type,
        notes={key: value for key, value in notes.items() if value} or None,
        **details,
    )


def record(*arguments: Any, **details: Any) -> None:
    """Log what `new_event` builds."""
    new_event(*arguments, **details).save()


def shortened(names: list[str]) -> list[str]:
    rest = [f"... and {len(names) - MOST_NOTED} more"] if len(names) > MOST_NOTED else []
    return [name[:255] for name in names[:MOST_NOTED]] + rest


class LoggedRefusal(ScimError):
    """A refusal that says more to the log than to the client. `details` are fields of its event."""

    def __init__(self, error: ScimError, **details: Any) -> None:
        super().__init__(
            error.detail, status=error.status, scim_type=error.scim_type, retry_after=error.retry_after
        )
        self.details, self.cause = details, self.cause or error.cause

    def on_recorded(self, provider: IdentityProvider) -> None:
        """Write what must outlast the rollback."""


def queued(
    collision: LocalCollision, label: str, after: Document, before: Document | None = None, **notes: object
) -> LoggedRefusal:
    """A refused create or rename that waits for staff, who need `after` and `notes` to carry it out."""
    notes |= {
        "local": str(collision.local.pk),
        "local_name": collision.local_name,
        "local_field": collision.field,
    }
    # The core's type, whichever service the request came through: the link goes by it.
    about = {"resource_type": "Group" if isinstance(collision.local, Group) else "User", "label": label}
    return LoggedRefusal(
        collision, review=Event.Review.COLLISION, before=before, after=after, notes=notes, **about
    )


def record_refusal(actor: Actor, provider: IdentityProvider, error: ScimError, **details: Any) -> None:
    """Log a refusal, after its transaction was rolled back."""
    details = {"action": Event.Action.REQUEST, **details, **getattr(error, "details", {})}
    if details.get("review") == Event.Review.COLLISION:
        # A connector retries for days. Only its latest attempt waits for review.
        same = {name: details[name] for name in ("review", "resource_type", "label")}
        Event.objects.filter(provider=provider, **same).update(review=None)
    record(
        actor,
        provider=provider,
        outcome=Event.Outcome.REFUSED,
        status=error.status,
        cause=(error.cause or error.scim_type or "")[:30] or None,
        **{"reason": error.detail, **details},
    )
    if isinstance(error, LoggedRefusal):
        error.on_recorded(provider)


def action_between(before: Document | None, after: Document) -> Event.Action:
    """Name the change from one snapshot of a user, group or membership to another."""
    if before is None:
        return Event.Action.CREATE
    if before["deleted"] != after["deleted"]:
        return Event.Action.DELETE if after["deleted"] else Event.Action.RESTORE
    if before.get("active") != after.get("active"):
        return Event.Action.REACTIVATE if after["active"] else Event.Action.DEACTIVATE
    return Event.Action.UPDATE


def changes_between(before: Document | None, after: Document | None) -> dict[str, tuple[Any, Any]]:
    """Map the path of each value that differs to its old and new value. Lists count as one value."""
    old, new = _flat(before or {}), _flat(after or {})
    return {path: (old.get(path), new.get(path)) for path in old | new if old.get(path) != new.get(path)}


def _flat(document: Document, prefix: str = "") -> Document:
    flat = {}
    for name, value in document.items():
        if isinstance(value, dict):
            flat.update(_flat(value, prefix + name + (":" if name.lower().startswith("urn:") else ".")))
        else:
            flat[prefix + name] = value
    return flat
