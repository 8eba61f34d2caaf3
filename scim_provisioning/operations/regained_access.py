"""Stop the site's own code from giving access back to a user who is deactivated, deleted or on hold.

That can happen in three ways: a `save()` of the account, a write that sends no signal, and a login through a
backend that ignores `is_active`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import timedelta
from functools import partial

from django.contrib.auth import logout
from django.core.exceptions import PermissionDenied
from django.db import OperationalError, ProgrammingError, transaction
from django.db.models import OuterRef, Q, Subquery
from django.http import HttpRequest
from django.utils.translation import gettext as _

from ..access.accounts import load_account
from ..access.given_roles import readmitted
from ..access.passwords import refuse_local_password
from ..access.saving import is_own_save
from ..access.stale_saves import refresh_unchanged
from ..access.tenancy import has_tenant_roles
from ..adapter import get_adapter
from ..db.database import batches, database
from ..db.isolation import imposed_level
from ..db.transactions import atomically
from ..models import Directory, Event, ProvisionedUser
from ..models.accounts import Account, account_field, accounts
from ..models.base import now
from ..models.user_rules import has_temporary_access, may_log_in
from ..provisioning.actor import Actor
from ..provisioning.events import record
from ..provisioning.work import current_work, unit_of_work
from .overrides import end_temporary_access

#: The attribute of an account's `_state` in which `before_save` leaves the user's pk for `after_save`.
_CHECKED_USER_ATTR = "scim_checked"
#: The attribute of an account's `_state` that marks that its last save was stopped from enabling it.
_REFUSED_SAVE_ATTR = "scim_refused"
#: The least time between two logged refusals of a user's login, so that repeats cannot fill the log.
_LOGIN_INTERVAL = timedelta(minutes=10)
_MYSQL_UNKNOWN_COLUMN = 1054


def before_save(
    instance: Account, raw: bool, using: str, update_fields: Collection[str] | None, **kwargs: object
) -> None:
    """Stop a save by the site's code from enabling the account of a user who may not log in.

    This `pre_save` receiver also refreshes a stale staff status or password on the instance, and refuses a
    local password where those are not allowed.
    """
    is_new = instance.pk is None or (instance._state.adding and instance._meta.pk.has_default())
    if raw or is_new or is_own_save(instance) or using != database():
        return
    if update_fields is not None and "password" in update_fields:
        refuse_local_password(instance)
    if not (_may_write_login(update_fields) or _writes_all_loaded(instance, update_fields)):
        return
    vars(instance._state).pop(_REFUSED_SAVE_ATTR, None)
    if (user := _user_if_migrated(instance)) is None or (stored := user.account) is None:
        return
    # The account was enabled by `QuerySet.update()`, or the user's temporary access has expired.
    if stored.is_active and not may_log_in(user):
        atomically(partial(_disable_again, Actor.site(), user.pk))
        stored = load_account(user) or stored
    if _writes_all_loaded(instance, update_fields):
        refresh_unchanged(instance, stored)
        refuse_local_password(instance)
    if instance.is_active and may_log_in(user):
        vars(instance._state)[_CHECKED_USER_ATTR] = user.pk
    elif instance.is_active:
        get_adapter().set_active(instance, False)
        if account_field("is_staff"):  # The instance is stale, so its staff status may be stale too.
            instance.is_staff = instance.is_staff and stored.is_staff
        vars(instance._state)[_REFUSED_SAVE_ATTR] = True
        reason = "The site tried to enable the account, but its user may not log in. It stays disabled."
        _log_refusal(user, reason)


def _may_write_login(update_fields: Collection[str] | None) -> bool:
    """Return whether a save with these `update_fields` could change whether the account is enabled."""
    if update_fields is None:
        return True
    return (
        "is_active" in update_fields if account_field("is_active") else set(update_fields) != {"last_login"}
    )


def _writes_all_loaded(instance: Account, update_fields: Collection[str] | None) -> bool:
    """Return whether a save writes every loaded field of the account, as a plain `save()` does.

    Django turns a plain save of an instance with deferred fields into one whose `update_fields` names all the
    other fields.
    """
    if update_fields is None:
        return True
    names = {field.attname for field in instance._meta.concrete_fields if not field.primary_key}
    return set(update_fields) == names - instance.get_deferred_fields()


def after_save(instance: Account, **kwargs: object) -> None:
    """Disable a saved account again if its user was removed between the `pre_save` check and the write."""
    if (user_pk := vars(instance._state).pop(_CHECKED_USER_ATTR, None)) is None:
        return

    def check() -> None:
        rows = ProvisionedUser.objects.rows([user_pk], for_update=False)
        if rows and not may_log_in(rows[0]):
            atomically(partial(_disable_again, Actor.site(), user_pk))
            get_adapter().set_active(instance, False)

    check()
    if imposed_level():  # The site's snapshot may be older than the removal.
        transaction.on_commit(check, using=database(), robust=True)


def was_refused(account: Account) -> bool:
    """Return whether this app kept the account disabled when this instance's last save tried to enable it."""
    return _REFUSED_SAVE_ATTR in vars(account._state)


def refuse_login(request: HttpRequest | None, user: object, **kwargs: object) -> None:
    """Log out a user who has just logged in although deactivated, deleted or on hold.

    This `user_logged_in` receiver then logs the refusal, disables the account, revokes its access and raises
    PermissionDenied. For a user with temporary access, it only makes the session expire when that access
    ends.
    """
    identity = _user_of(user) if isinstance(user, Account) else None
    session = getattr(request, "session", None)
    if identity is None or identity.account is None:
        return
    if may_log_in(identity):
        if session is not None and identity.let_in_until and has_temporary_access(identity):
            session.set_expiry(min(identity.let_in_until, session.get_expiry_date()))
        return
    if request is not None and session is not None:
        logout(request)
    recent = Event.objects.about("User", identity).filter(created_at__gt=now() - _LOGIN_INTERVAL)
    if not recent.filter(cause="login").exists():
        _log_refusal(
            identity,
            "A login was refused, because the user is deactivated, deleted or on hold.",
            cause="login",
        )
    atomically(partial(_disable_again, Actor.site(), identity.pk))
    get_adapter().revoke_access(identity.account)  # The view may have issued a token already.
    raise PermissionDenied(_("This account has been disabled by its identity provider."))


def _user_of(account: Account) -> ProvisionedUser | None:
    """Return the provisioned user whose managed account this is, or None."""
    users = ProvisionedUser.objects.filter(account=account.pk).select_related("account", "provider")
    return users.defer("document", "search").first()


def _user_if_migrated(account: Account) -> ProvisionedUser | None:
    """Return the provisioned user whose managed account this is, or None, also before this app is migrated.

    The site's own migrations may save accounts before this app's tables exist.
    """
    try:
        with transaction.atomic(using=database()):
            return _user_of(account)
    except ProgrammingError:
        pass
    except OperationalError as error:
        if "no such" not in str(error) and _MYSQL_UNKNOWN_COLUMN not in error.args:
            raise
    return None


def _log_refusal(user: ProvisionedUser, reason: str, cause: str = "save") -> None:
    """Record in the activity log that a save or a login was stopped from giving the user access."""
    details = {"outcome": Event.Outcome.REFUSED, "reason": reason, "cause": cause}
    atomically(partial(record, Actor.site(), Event.Action.LET_IN, user.provider, "User", user, **details))


def end_regained_access(actor: Actor) -> int:
    """Take access away again from deactivated, deleted or held users, and return how many had regained it.

    Their accounts are disabled, and members are removed from their tenant. Users who are active and not on
    hold are never read.
    """
    disabled = sum(atomically(partial(_disable_again, actor, pk)) for pk in sorted(set(_users_to_recheck())))
    return disabled + sum(
        atomically(partial(_remove_from_tenant_again, actor, pk)) for pk in _readmitted_members()
    )


def _readmitted_members() -> list[int]:
    """Return the primary keys of inactive or held members whom the site has added back to their tenant."""
    by_directory = defaultdict(set)
    for users in ProvisionedUser.objects.without_login()[1:] if has_tenant_roles() else ():
        members = users.filter(live=True, member_account__isnull=False)
        for user_pk, directory in members.values_list("pk", "provider__directory_id"):
            by_directory[directory].add(user_pk)
    directories = Directory.objects.in_bulk(by_directory).items()
    return sorted(
        user_pk for pk, directory in directories for user_pk in readmitted(directory, by_directory[pk])
    )


@unit_of_work()
def _remove_from_tenant_again(actor: Actor, user_pk: int) -> bool:
    """Remove a member who may not log in from their tenant again, and return whether that was needed."""
    user = ProvisionedUser.objects.get_for_update(user_pk)
    if may_log_in(user):
        return False
    current_work().touch(user)
    reason = (
        "The site had added the user back to the organisation, although they are deactivated or on hold. "
        "They were removed again."
    )
    record(actor, Event.Action.KEEP_OUT, user.provider, "User", user, reason=reason)
    return True


def _users_to_recheck() -> Iterator[int]:
    """Yield the primary keys of deactivated, deleted or held users who may still have access.

    These are the users who have an enabled account, or whom staff gave temporary access.
    """
    for users in ProvisionedUser.objects.without_login():
        if account_field("is_active"):
            # This is a subquery because, with a join, the query planner may start by scanning the accounts.
            enabled = Subquery(accounts().filter(pk=OuterRef("account_id")).values("is_active"))
            found = users.alias(enabled=enabled).filter(Q(enabled=True) | Q(let_in_until__isnull=False))
            yield from found.values_list("pk", flat=True)
            continue
        yield from users.exclude(let_in_until=None).values_list("pk", flat=True)
        for batch in batches(users.exclude(account=None).values_list("account_id", "pk")):
            accounts_by_pk = accounts().in_bulk([account for account, _user_pk in batch])
            yield from (user_pk for account, user_pk in batch if accounts_by_pk[account].is_active)


@unit_of_work()
def _disable_again(actor: Actor, user_pk: int) -> bool:
    """Disable the account of a user who may not log in, and return whether it had been enabled.

    Temporary access that has expired is ended too.
    """
    user = ProvisionedUser.objects.get_for_update(user_pk)
    if may_log_in(user):
        return False
    account = load_account(user)
    is_enabled = account is not None and bool(account.is_active)
    if user.let_in_until:
        end_temporary_access(actor, user_pk, "The user's temporary access has expired.")
    elif is_enabled:
        current_work().touch(user)
        reason = (
            "The account had been enabled, although the user is deactivated, deleted or on hold. It was "
            "disabled again."
        )
        record(actor, Event.Action.KEEP_OUT, user.provider, "User", user, reason=reason)
    return is_enabled
