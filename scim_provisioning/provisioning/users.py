"""Create, update and delete users, as a provider's POST, PUT, PATCH and DELETE requests ask."""

from django.contrib.auth import get_user_model

from ..access import hooks
from ..access.accounts import load_account
from ..access.collisions import LocalCollision
from ..access.holders import FieldHolder, holders_of
from ..access.tenancy import tenant_key
from ..adapter import get_adapter
from ..models import Event, IdentityProvider, Membership, PendingChange, ProvisionedUser, WithheldRight
from ..models.removal import USER_KINDS
from ..models.schemas import user_schema
from ..protocol.body import UNSTORABLE
from ..protocol.people import without_domain
from ..protocol.schema import Document
from ..protocol.values import fold
from .actor import Actor
from .locked import refuse_if_locked
from .matching import is_return_of, is_same_person, is_update_of, latest, live_rival, resembles
from .new_users import UnsavedUser, insert_users
from .placement import Applicant, Placement, place
from .refusals import queued
from .shared_accounts import follow_identity
from .switching import check_creates
from .user_store import check_free, duplicate, snapshot, store
from .validation import admit_user, outside_domains
from .work import current_work, unit_of_work

Action = Event.Action


def prepare_user(actor: Actor, provider: IdentityProvider, sent: Document) -> UnsavedUser:
    """Validate the document of a create, and return the unsaved user that it describes."""
    outside = outside_domains(provider, sent)
    # A tenant's user who is outside the domains may still become a member or be invited.
    if outside and tenant_key(provider.directory) is None:
        raise outside
    document = admit_user(provider, {"active": provider.config.active_default, **sent}, None)
    user = ProvisionedUser(provider=provider, active=document["active"])
    user.modified_at = user.created_at
    user.set_document(document)
    return UnsavedUser(actor, user, sent, _password(provider, sent), outside)


def create_user(
    actor: Actor,
    provider: IdentityProvider,
    sent: Document,
    *,
    placement: Placement | None = None,
    scim_id: str | None = None,
    imported: bool = False,
) -> tuple[ProvisionedUser, bool]:
    """Create one user, and return the user with whether they are new.

    The create may instead update or bring back a matching user. `placement` is staff's choice of an existing
    account. If `imported`, that account is left unchanged.
    """
    new = prepare_user(actor, provider, sent)
    new.imported, new.user.scim_id = imported, scim_id or new.user.scim_id
    if placement is not None:
        new.placement, new.is_placed_by_staff = placement, True
    return create_users(provider, [new])[0]


@unit_of_work()
def create_users(provider: IdentityProvider, batch: list[UnsavedUser]) -> list[tuple[ProvisionedUser, bool]]:
    """Create the batch's first user, and those after it up to the first that has a conflict.

    Return each user that was dealt with, and whether they are new. The caller passes the rest again, so a
    create that may be refused is always the first of its batch.
    """
    if batch[0].actor.is_provider:
        check_creates(provider, [new.user for new in batch])
    namesakes = ProvisionedUser.objects.lock_namesakes(provider, [new.user for new in batch])
    known = [user for user in namesakes if _names(user) & _names(batch[0].user)]
    if matched := _match(batch[0], known):
        return [matched]
    logins = [get_adapter().get_login(new.user) for new in batch]
    holders = holders_of(get_user_model().USERNAME_FIELD, logins)
    _place(provider, [new for new in batch if not new.is_placed_by_staff], holders)
    in_use = {("login", fold(holder.value)) for holder in holders}.union(*map(_names, namesakes))
    rivals = {(holder.account_id, fold(holder.value)) for holder in holders}
    accepted: list[UnsavedUser] = []
    for new, login in zip(batch, map(fold, logins), strict=True):
        account = new.placement.account
        names = {("account", str(account.pk)) if account else ("login", login), *_names(new.user)}
        if accepted and (names & in_use or new.placement.refusal):
            break
        in_use |= names
        rivals -= {(account.pk, login)} if account else set()
        accepted.append(new)
    insert_users(accepted, logins_are_free=not rivals)
    return [(new.user, True) for new in accepted]


def _place(provider: IdentityProvider, batch: list[UnsavedUser], holders: list[FieldHolder]) -> None:
    """Set each unsaved user's `placement`: their kind, and any existing account to link."""
    applicants = [Applicant(new.user, new.outside_domains) for new in batch]
    placements = place(provider, applicants, [holder.account_id for holder in holders]) if batch else []
    for new, placement in zip(batch, placements, strict=True):
        new.placement = placement


def _names(user: ProvisionedUser) -> set[tuple[str, str]]:
    """Return the user's folded userName and any externalId, as a set of (attribute, value) pairs."""
    return {("userName", user.name_key), *([("externalId", user.external_id)] if user.external_id else [])}


def _match(new: UnsavedUser, known: list[ProvisionedUser]) -> tuple[ProvisionedUser, bool] | None:
    """Update or bring back the stored user who is the same person as the new one, if there is one.

    Return that user and whether they count as new, or None if a user must be inserted. Raise `Uniqueness` if
    a live user has the userName or externalId and can be neither updated nor brought back.
    """
    actor, user = new.actor, new.user
    if rival := live_rival(known, user):
        refuse_if_locked(actor, rival, Action.CREATE, user.document)
        if actor.is_provider and is_update_of(rival, user):
            replace_user(actor, rival, new.sent)
            return rival, False
        if new.imported or not is_return_of(rival, user):
            raise duplicate(rival, user)
        delete_user(actor, rival)
        current_work().settle()  # Any right that the account still has afterwards was given by hand.
        check_free(user, user.provider)
    earlier = [each for each in known if not new.is_placed_by_staff and each.successor_id is None]
    if same := latest([each for each in earlier if is_same_person(each, user)]):
        refuse_if_locked(actor, same, Action.CREATE, user.document)
        if _starts_afresh(same, new):
            return None
        _return(same, new, is_rename=same is rival)
        return same, True
    if doubtful := latest([each for each in earlier if resembles(each, user)]):
        new.namesake = load_account(doubtful)
    return None


def _starts_afresh(earlier: ProvisionedUser, new: UnsavedUser) -> bool:
    """Return whether a returning person must be created as a new user, having no account to return to."""
    provider = earlier.provider
    applicant = Applicant(new.user, new.outside_domains)
    if account := earlier.member_account:
        if not account.is_active and place(provider, [applicant])[0].account not in (None, account):
            return True  # The old account is disabled, and another account now has their name.
        return ProvisionedUser.objects.occupying(provider.directory_id, [account.pk]).exists()
    if earlier.is_managed and earlier.account_id is None:
        return place(provider, [applicant]) != [Placement()]
    return not earlier.is_managed


def updated_by_create(provider: IdentityProvider, sent: Document) -> ProvisionedUser | None:
    """Return the user whom a create with this document would update, or None, and take a row lock on them.

    The document need not be valid.
    """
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


def _return(user: ProvisionedUser, newcomer: UnsavedUser, *, is_rename: bool) -> None:
    """Bring back a deleted user under a new id, without their old memberships.

    The old id must go on answering 404 (RFC 7644 §3.6). The user keeps a role that the site gave only if the
    provider renamed them rather than deleted them.
    """
    actor, new, before = newcomer.actor, newcomer.user, user.document
    if newcomer.outside_domains and user.is_managed:
        raise newcomer.outside_domains
    notes: Document = {"removed": Membership.objects.end_all_of(user, by=actor.name)}
    if user.given_role and not is_rename:
        notes["given_role"], user.given_role = user.given_role, ""
        user.save(update_fields=["given_role"])
    PendingChange.objects.filter(user=user).delete()
    current_work().drop_removals(user.provider, user=user, kind__in=USER_KINDS)
    # Okta's rename takes a user out of their groups and puts them back, which must not end a withheld right.
    WithheldRight.objects.filter(account__in=user.account_keys).update(source_ended=False)
    hooks.user_returning.send(ProvisionedUser, user=user)
    try:
        store(actor, user, snapshot(new), password=newcomer.password, returning=True, notes=notes)
    except LocalCollision as collision:
        raise queued(collision, new.user_name, {"document": new.document, "active": new.active}) from None
    follow_identity(user, before, had_left=False)


def put_defaults(user: ProvisionedUser) -> Document:
    """Return the values that a user's attributes take when a PUT omits them, under the provider's options."""
    options, root = user.provider.config, user_schema().root
    kept = {attribute.name for name in options.put_keeps if (attribute := root.child(name))}
    defaults = {} if "active" in kept else {"active": options.active_default}
    return defaults | {name: value for name, value in user.document.items() if name in kept}


def replace_user(actor: Actor, user: ProvisionedUser, sent: Document) -> None:
    """Replace a user's document as a PUT does, filling in omitted attributes by the provider's options."""
    update_user(actor, user, put_defaults(user) | sent)


def update_user(actor: Actor, user: ProvisionedUser, sent: Document) -> None:
    """Validate and store a user's whole new document, unless staff have locked the user.

    If the document lacks `active`, the user stays active or inactive as before.
    """
    deactivates = user.active and sent.get("active") is False
    refuse_if_locked(actor, user, Action.DEACTIVATE if deactivates else Action.UPDATE, sent)
    # An invited user within the domains is checked like a managed one, so the reply does not reveal the kind.
    is_judged = user.is_managed or (
        user.kind == user.Kind.INVITED and not outside_domains(user.provider, user.document)
    )
    if is_judged and (outside := outside_domains(user.provider, sent, user.document)):
        raise outside
    document = admit_user(user.provider, sent, user.document)
    state = {**snapshot(user), "document": document, "active": document.get("active", user.active)}
    before, had_left = snapshot(user), not user.active or user.on_hold
    try:
        store(actor, user, state, password=_password(user.provider, sent))
    except LocalCollision as collision:
        refusal = queued(collision, before["document"]["userName"], state, before)
        refusal.details["resource_pk"] = str(user.pk)
        raise refusal from None
    follow_identity(user, before["document"], had_left=had_left)


def delete_user(actor: Actor, user: ProvisionedUser) -> None:
    """Mark a user as deleted, which ends their access, unless staff have locked the user."""
    refuse_if_locked(actor, user, Action.DELETE, None)
    store(actor, user, {**snapshot(user), "deleted": True})


def _password(provider: IdentityProvider, sent: Document) -> str | None:
    """Return the password in a document if the provider may set passwords, or else None."""
    return (sent.get("password") or None) if provider.config.sync_passwords else None
