"""Create, update and delete users, as a provider's POST, PUT, PATCH and DELETE requests ask."""

from django.contrib.auth import get_user_model

from ..access import hooks
from ..access.account_lookup import AccountMatch, find_accounts_by_field
from ..access.accounts import load_account
from ..access.collisions import LocalCollision
from ..access.tenancy import tenant_key
from ..adapter import get_adapter
from ..models import Event, IdentityProvider, Membership, PendingChange, ProvisionedUser, WithheldRight
from ..models.removal import USER_KINDS
from ..models.schemas import user_schema
from ..protocol.body import UNSTORABLE
from ..protocol.errors import Mutability
from ..protocol.people import without_domain
from ..protocol.schema import Document
from ..protocol.values import fold
from .actor import Actor
from .locked import refuse_if_locked
from .matching import (
    find_live_duplicate,
    is_return_of,
    is_same_person,
    is_update_of,
    latest,
    may_be_same_person,
)
from .new_users import UnsavedUser, insert_users
from .placement import Applicant, Placement, choose_placements
from .refusals import collision_error
from .shared_accounts import hold_members_if_identity_changed
from .switching import check_creates
from .user_store import check_unique, duplicate_error, snapshot, store
from .validation import outside_domains, validate_user
from .work import current_work, unit_of_work

Action = Event.Action


def prepare_user(actor: Actor, provider: IdentityProvider, sent: Document) -> UnsavedUser:
    """Validate the document of a create, and return the unsaved user that it describes."""
    outside = outside_domains(provider, sent)
    # A tenant's user who is outside the domains may still become a member or be invited.
    if outside and tenant_key(provider.directory) is None:
        raise outside
    document = validate_user(provider, {"active": provider.config.active_default, **sent}, None)
    user = ProvisionedUser(provider=provider, active=document["active"])
    user.modified_at = user.created_at
    user.set_document(document)
    return UnsavedUser(actor, user, sent, _password_to_set(provider, sent), outside)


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
    """Create users from the start of a batch, stopping before any later one that conflicts or may be refused.

    If the first matches a stored user, only that user is updated or brought back. Return each user that was
    dealt with, and whether they are new. The caller passes the rest again, so a create that may be refused is
    always the first of its batch.
    """
    if batch[0].actor.is_provider:
        check_creates(provider, [new.user for new in batch])
    same_name = ProvisionedUser.objects.same_name_or_id_for_update(provider, [new.user for new in batch])
    known = [user for user in same_name if _unique_names(user) & _unique_names(batch[0].user)]
    if matched := _reuse_matching_user(batch[0], known):
        return [matched]
    logins = [get_adapter().get_login(new.user) for new in batch]
    login_owners = find_accounts_by_field(get_user_model().USERNAME_FIELD, logins)
    _set_placements(provider, [new for new in batch if not new.is_placed_by_staff], login_owners)
    in_use = {("login", fold(owner.value)) for owner in login_owners}.union(*map(_unique_names, same_name))
    taken_logins = {(owner.account_id, fold(owner.value)) for owner in login_owners}
    accepted: list[UnsavedUser] = []
    for new, login in zip(batch, map(fold, logins), strict=True):
        account = new.placement.account
        names = {("account", str(account.pk)) if account else ("login", login), *_unique_names(new.user)}
        if accepted and (names & in_use or new.placement.refusal):
            break
        in_use |= names
        taken_logins -= {(account.pk, login)} if account else set()
        accepted.append(new)
    insert_users(accepted, logins_are_free=not taken_logins)
    return [(new.user, True) for new in accepted]


def _set_placements(
    provider: IdentityProvider, batch: list[UnsavedUser], login_owners: list[AccountMatch]
) -> None:
    """Decide for each unsaved user whether to create an account, link one, invite them or refuse them.

    The decision is stored in their `placement`.
    """
    applicants = [Applicant(new.user, new.outside_domains) for new in batch]
    placements = (
        choose_placements(provider, applicants, [owner.account_id for owner in login_owners]) if batch else []
    )
    for new, placement in zip(batch, placements, strict=True):
        new.placement = placement


def _unique_names(user: ProvisionedUser) -> set[tuple[str, str]]:
    """Return the user's case-folded userName and any externalId, as a set of (attribute, value) pairs."""
    return {("userName", user.name_key), *([("externalId", user.external_id)] if user.external_id else [])}


def _reuse_matching_user(
    new: UnsavedUser, known: list[ProvisionedUser]
) -> tuple[ProvisionedUser, bool] | None:
    """Update or bring back the stored user who is the same person as the new one, if there is one.

    Return that user and whether they count as new, or None if a user must be inserted. Raise `Uniqueness` if
    a live user has the userName or externalId and can be neither updated nor brought back.
    """
    actor, user = new.actor, new.user
    if existing := find_live_duplicate(known, user):
        refuse_if_locked(actor, existing, Action.CREATE, user.document)
        if actor.is_provider and is_update_of(existing, user):
            replace_user(actor, existing, new.sent)
            return existing, False
        if new.imported or not is_return_of(existing, user):
            raise duplicate_error(existing, user)
        delete_user(actor, existing)
        current_work().settle()  # Any right that the account still has afterwards was given by hand.
        check_unique(user, user.provider)
    earlier = [each for each in known if not new.is_placed_by_staff and each.successor_id is None]
    if same := latest([each for each in earlier if is_same_person(each, user)]):
        refuse_if_locked(actor, same, Action.CREATE, user.document)
        if _needs_new_user(same, new):
            return None
        _bring_back_user(same, new, is_rename=same is existing)
        return same, True
    if doubtful := latest([each for each in earlier if may_be_same_person(each, user)]):
        new.suggested_account = load_account(doubtful)
    return None


def _needs_new_user(earlier: ProvisionedUser, new: UnsavedUser) -> bool:
    """Return whether a create that matches a deleted user must make a new user instead of restoring them.

    It must if they were only invited or were a member whose account is gone, or if another user now has their
    account. It also must if their account is deleted or disabled and cannot simply be made or used again, as
    when another account now has their name.
    """
    provider = earlier.provider
    applicant = Applicant(new.user, new.outside_domains)
    if account := earlier.member_account:
        if not account.is_active and choose_placements(provider, [applicant])[0].account not in (
            None,
            account,
        ):
            return True  # The old account is disabled, and another account now has their name.
        return ProvisionedUser.objects.occupying(provider.directory_id, [account.pk]).exists()
    if earlier.is_managed and earlier.account_id is None:
        return choose_placements(provider, [applicant]) != [Placement()]
    return not earlier.is_managed


def get_create_match_for_update(provider: IdentityProvider, sent: Document) -> ProvisionedUser | None:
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
    existing = find_live_duplicate(ProvisionedUser.objects.same_name_or_id_for_update(provider, [new]), new)
    return existing if existing and is_update_of(existing, new) else None


def _bring_back_user(user: ProvisionedUser, new: UnsavedUser, *, is_rename: bool) -> None:
    """Bring back a deleted user whom the provider has created again, with a new id and no memberships.

    The old id must go on answering 404 (RFC 7644 §3.6). A role in the tenant that the site itself gave is
    kept only if the provider renamed the user rather than deleted them.
    """
    actor, sent_user, before = new.actor, new.user, user.document
    if new.outside_domains and user.is_managed:
        raise new.outside_domains
    notes: Document = {"removed": Membership.objects.end_all_of(user, by=actor.name)}
    if user.given_role and not is_rename:
        notes["given_role"], user.given_role = user.given_role, ""
        user.save(update_fields=["given_role"])
    PendingChange.objects.filter(user=user).delete()
    current_work().drop_removals(user.provider, user=user, kind__in=USER_KINDS)
    # Okta's rename takes a user out of their groups and puts them back, which must not end a withheld right.
    WithheldRight.objects.filter(account__in=user.managed_account_pks).update(source_ended=False)
    hooks.user_returning.send(ProvisionedUser, user=user)
    try:
        store(actor, user, snapshot(sent_user), password=new.password, returning=True, notes=notes)
    except LocalCollision as collision:
        raise collision_error(
            collision, sent_user.user_name, {"document": sent_user.document, "active": sent_user.active}
        ) from None
    hold_members_if_identity_changed(user, before, had_left=False)


def get_put_defaults(user: ProvisionedUser) -> Document:
    """Return the values that a user's attributes take when a PUT omits them, under the provider's options."""
    options, root = user.provider.config, user_schema().root
    kept = {attribute.name for name in options.put_keeps if (attribute := root.child(name))}
    defaults = {} if "active" in kept else {"active": options.active_default}
    return defaults | {name: value for name, value in user.document.items() if name in kept}


def replace_user(actor: Actor, user: ProvisionedUser, sent: Document) -> None:
    """Replace a user's document as a PUT does, filling in omitted attributes by the provider's options."""
    update_user(actor, user, get_put_defaults(user) | sent)


def update_user(actor: Actor, user: ProvisionedUser, sent: Document) -> None:
    """Validate and store a user's whole new document, or raise `UserLocked` if staff have locked the user.

    A lock stops only a provider. If the document lacks `active`, the user stays active or inactive as before.
    """
    deactivates = user.active and sent.get("active") is False
    refuse_if_locked(actor, user, Action.DEACTIVATE if deactivates else Action.UPDATE, sent)
    # An invited user within the domains is checked like a managed one, so the reply does not reveal the kind.
    must_fit_domains = user.is_managed or (
        user.kind == user.Kind.INVITED and not outside_domains(user.provider, user.document)
    )
    if must_fit_domains and (outside := outside_domains(user.provider, sent, user.document)):
        raise outside
    document = validate_user(user.provider, sent, user.document)
    if user.is_named_by_former_id and document.get("externalId") != user.external_id:
        # The provider still relies on that id, so its later removal of the user would find nobody.
        raise Mutability(
            "externalId cannot be changed or removed while the request uses it as the user's id. Use the "
            f"user's current id, {user.scim_id}, or restart provisioning."
        )
    state = {**snapshot(user), "document": document, "active": document.get("active", user.active)}
    before, had_left = snapshot(user), not user.active or user.on_hold
    try:
        store(actor, user, state, password=_password_to_set(user.provider, sent))
    except LocalCollision as collision:
        refusal = collision_error(collision, before["document"]["userName"], state, before)
        refusal.details["resource_pk"] = str(user.pk)
        raise refusal from None
    hold_members_if_identity_changed(user, before["document"], had_left=had_left)


def delete_user(actor: Actor, user: ProvisionedUser) -> None:
    """Mark a user as deleted, which ends their access.

    Raise `UserLocked` instead if the actor is a provider and staff have locked the user.
    """
    refuse_if_locked(actor, user, Action.DELETE, None)
    store(actor, user, {**snapshot(user), "deleted": True})


def _password_to_set(provider: IdentityProvider, sent: Document) -> str | None:
    """Return the password in a document if the provider may set passwords, or else None."""
    return (sent.get("password") or None) if provider.config.sync_passwords else None
