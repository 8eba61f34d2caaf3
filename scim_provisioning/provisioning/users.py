"""What a provider's POST, PUT, PATCH and DELETE of a user mean."""

from collections.abc import Iterable
from contextlib import suppress

from django.contrib.auth import get_user_model
from django.views.decorators.debug import sensitive_variables

from ..access import hooks
from ..access.accounts import load_account
from ..access.collisions import LocalCollision
from ..adapter import get_adapter
from ..models import Event, IdentityProvider, Membership, PendingChange, ProvisionedUser
from ..models.accounts import Account, holders_of
from ..models.names import are_unknown
from ..models.schemas import user_schema
from ..protocol.body import UNSTORABLE
from ..protocol.errors import Conflict, ScimError, quoted
from ..protocol.people import address_keys, without_domain
from ..protocol.schema import Document
from ..protocol.validation import without_secrets
from ..protocol.values import fold
from .events import Actor, LoggedRefusal, queued
from .matching import is_return_of, is_same_person, is_update_of, latest, live_rival, resembles
from .user_store import Newcomer, check_free, duplicate, insert_users, snapshot, store
from .validation import admit_user

Action = Event.Action


@sensitive_variables()
def _newcomer(actor: Actor, provider: IdentityProvider, sent: Document) -> Newcomer:
    document = admit_user(provider, {"active": provider.config.active_default, **sent}, None)
    user = ProvisionedUser(provider=provider, active=document["active"])
    user.modified_at = user.created_at
    user.set_document(document)
    return Newcomer(actor, user, _password(provider, sent))


@sensitive_variables()
def create_user(
    actor: Actor,
    provider: IdentityProvider,
    sent: Document,
    *,
    account: Account | None = None,
    scim_id: str | None = None,
    imported: bool = False,
) -> tuple[ProvisionedUser, bool]:
    """Create a user, or update a match if the provider's options say so. Return it, and whether it is new.

    `account` is an existing account to link, chosen by staff. If `imported`, it is left as it is.
    """
    newcomer = _newcomer(actor, provider, sent)
    new, login = newcomer.user, get_adapter().get_login(newcomer.user)
    new.scim_id = scim_id or new.scim_id
    if account is None and are_unknown(new, address_keys(new.document), login):
        insert_users([newcomer], logins_are_free=True, addresses_are_new=True)
        return new, True
    known = ProvisionedUser.objects.lock_namesakes(provider, [new])
    if rival := live_rival(known, new):
        refuse_if_locked(actor, rival, Action.CREATE, new.document)
        if actor.is_provider and is_update_of(rival, new):
            replace_user(actor, rival, sent)
            return rival, False
        if imported or not is_return_of(rival, new):
            raise duplicate(rival, new)
        delete_user(actor, rival)
        check_free(new, provider)
    earlier = [each for each in known if account is None and each.successor_id is None]
    if user := latest([each for each in earlier if is_same_person(each, new)]):
        _return(user, newcomer)
        return user, True
    if doubtful := latest([each for each in earlier if resembles(each, new)]):
        newcomer.namesake = load_account(doubtful)
    newcomer.account, newcomer.imported = account, imported
    insert_users([newcomer])
    return new, True


def updated_by_create(provider: IdentityProvider, sent: Document) -> ProvisionedUser | None:
    """Lock the user whom a create with this document, valid or not, would update."""
    if provider.config.on_duplicate != "update":
        return None
    name, new = sent.get("userName", ""), ProvisionedUser(provider=provider)
    new.set_document({**sent, "userName": without_domain(name) if provider.config.strip_domain else name})
    new.name_key, new.external_id = (
        UNSTORABLE.sub("", new.name_key),
        UNSTORABLE.sub("", new.external_id or ""),
    )
    rival = live_rival(ProvisionedUser.objects.lock_namesakes(provider, [new]), new)
    return rival if rival and is_update_of(rival, new) else None


@sensitive_variables()
def _return(user: ProvisionedUser, newcomer: Newcomer) -> None:
    """The row is the old one, but its id is new: the old id must go on answering 404 (RFC 7644 §3.6)."""
    actor, new = newcomer.actor, newcomer.user
    refuse_if_locked(actor, user, Action.CREATE, new.document)
    notes = {"removed": Membership.objects.end_all_of(user, by=actor.name)}
    PendingChange.objects.filter(user=user).delete()
    hooks.user_returning.send(ProvisionedUser, user=user)
    try:
        store(actor, user, snapshot(new), password=newcomer.password, returning=True, notes=notes)
    except LocalCollision as collision:
        raise queued(collision, new.user_name, {"document": new.document, "active": new.active}) from None


@sensitive_variables()
def bulk_create_users(
    provider: IdentityProvider, requests: Iterable[tuple[Actor, Document]]
) -> list[ProvisionedUser]:
    """Create several users with one set of queries, for a first sync.

    It stops before the first that is invalid or whose name is known in any way. That one needs `create_user`.
    """
    candidates = []
    with suppress(ScimError):
        for actor, sent in requests:
            candidates.append(_newcomer(actor, provider, sent))
    if not candidates:
        return []
    logins = [get_adapter().get_login(each.user) for each in candidates]
    taken = {("login", fold(row.value)) for row in holders_of(get_user_model().USERNAME_FIELD, logins)}
    taken.update(
        key
        for user in ProvisionedUser.objects.lock_namesakes(provider, [each.user for each in candidates])
        for key in _keys(user)
    )
    newcomers = []
    for candidate, login in zip(candidates, logins, strict=True):
        claims = {("login", fold(login)), *_keys(candidate.user)}
        if claims & taken:
            break
        taken |= claims
        newcomers.append(candidate)
    if newcomers:
        insert_users(newcomers, logins_are_free=True)
    return [each.user for each in newcomers]


def _keys(user: ProvisionedUser) -> list[tuple[str, str]]:
    return [("name", user.name_key), *([("id", user.external_id)] if user.external_id else [])]


def put_defaults(user: ProvisionedUser) -> Document:
    """What a PUT means for the attributes that it omits."""
    options, root = user.provider.config, user_schema().root
    kept = {attribute.name for name in options.put_keeps if (attribute := root.child(name))}
    defaults = {} if "active" in kept else {"active": options.active_default}
    return defaults | {name: value for name, value in user.document.items() if name in kept}


@sensitive_variables()
def replace_user(actor: Actor, user: ProvisionedUser, sent: Document) -> None:
    update_user(actor, user, put_defaults(user) | sent)


@sensitive_variables()
def update_user(actor: Actor, user: ProvisionedUser, sent: Document) -> None:
    """Store a whole new document. Without `active`, access stays as it is."""
    deactivates = user.active and sent.get("active") is False
    refuse_if_locked(actor, user, Action.DEACTIVATE if deactivates else Action.UPDATE, sent)
    document = admit_user(user.provider, sent, user.document)
    state = {**snapshot(user), "document": document, "active": document.get("active", user.active)}
    before = snapshot(user)
    try:
        store(actor, user, state, password=_password(user.provider, sent))
    except LocalCollision as collision:
        refusal = queued(collision, before["document"]["userName"], state, before)
        refusal.details["resource_pk"] = str(user.pk)
        raise refusal from None


def delete_user(actor: Actor, user: ProvisionedUser) -> None:
    refuse_if_locked(actor, user, Action.DELETE, None)
    store(actor, user, {**snapshot(user), "deleted": True})


def _password(provider: IdentityProvider, sent: Document) -> str | None:
    return (sent.get("password") or None) if provider.config.sync_passwords else None


class UserLocked(LoggedRefusal):
    cause = "locked"

    def on_recorded(self, provider: IdentityProvider) -> None:
        """A new refusal brings a reviewed user back into the queue."""
        ProvisionedUser.objects.filter(pk=self.details["resource_pk"]).update(reviewed_at=None)


def refuse_if_locked(actor: Actor, user: ProvisionedUser, action: str, sent: Document | None) -> None:
    if user.locked_at and actor.is_provider:
        error = Conflict(
            f"The user {quoted(user.user_name)} is locked on this site. Ask its staff to unlock them.",
            scim_type="mutability",
        )
        before = snapshot(user)
        if sent is None:
            after = {**before, "deleted": True}
        else:
            after = {**before, "document": without_secrets(user_schema().root, sent)}
        details = {"resource_pk": str(user.pk), "label": user.user_name, "before": before, "after": after}
        raise UserLocked(error, action=action, review=Event.Review.LOCKED, resource_type="User", **details)
