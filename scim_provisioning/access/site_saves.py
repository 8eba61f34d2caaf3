"""Signal receivers that update this app's records when the site itself saves or deletes an account."""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial

from django.db import DatabaseError

from ..adapter import UserAccess
from ..db.database import database
from ..db.isolation import read_committed
from ..models import DeletedAccount, FormerAccount, ProvisionedUser
from ..models.accounts import Account, AccountPk
from ..models.user_rules import linked_to
from . import local_emails
from .access_events import has_access_subscribers, queue_access_events
from .grants import compare_user_rights
from .tenancy import has_tenant_roles

#: The name of the attribute that marks an account object which provisioning is saving.
MANAGED = "_scim_managed"


def account_saved(
    instance: Account,
    created: bool,
    raw: bool,
    using: str,
    update_fields: Collection[str] | None,
    **kwargs: object,
) -> None:
    """Update `LocalEmail` and `FormerAccount` after the site has saved an account (a `post_save` receiver).

    An account loaded from a fixture is skipped, because a dump contains its own index rows.
    """
    if raw or hasattr(instance, MANAGED) or using != database():
        return
    names = {instance.get_email_field_name(), *([instance.USERNAME_FIELD] if has_tenant_roles() else [])}
    if update_fields is None or names & set(update_fields):
        _ignore_database_errors(partial(local_emails.index, instance, is_new=created))
    if not created and (update_fields is None or "is_active" in update_fields) and instance.is_active:
        # Once staff have enabled a user's former account, any later disabling counts as done by hand.
        former = FormerAccount.objects.filter(account_id=instance.pk, suspended=True)
        _ignore_database_errors(partial(former.update, suspended=False))


def account_deleting(instance: Account, using: str, **kwargs: object) -> None:
    """Record that an account is being deleted, and tell subscribers (a `pre_delete` receiver)."""
    if using == database():
        _ignore_database_errors(partial(_record_deletion, instance.pk))
        if has_access_subscribers():
            _ignore_database_errors(partial(_announce_deletion, instance))


def _announce_deletion(account: Account) -> None:
    """Queue `access.changed` events which say that a deleted account has left each of its directories.

    The adapter is not called, since the site's own rows are deleted with the account.
    """
    users = list(ProvisionedUser.objects.filter(linked_to([account.pk])).select_for_update().order_by("pk"))
    queue_access_events(
        (user.provider_id, UserAccess(account, user.provider.directory, is_managed=user.is_managed))
        for user in users
    )


def _record_deletion(account_pk: AccountPk) -> None:
    """Create a `DeletedAccount` row for each user who has or had an account that the site is deleting.

    The present user's row lists the rights that staff had taken away, so that a new account does not get
    them.
    """
    for user in ProvisionedUser.objects.filter(account=account_pk):
        withheld = sorted(pair.right for pair in compare_user_rights(user).taken_by_hand)
        DeletedAccount.objects.create(user=user, account_key=str(account_pk), withheld=withheld)
    for former in FormerAccount.objects.filter(account=account_pk):
        DeletedAccount.objects.create(user_id=former.user_id, account_key=str(account_pk))


def _ignore_database_errors(write: Callable[[], object]) -> None:
    """Run a write, and ignore any database error.

    The site's own migrations may save accounts before this app's tables exist.
    """
    with suppress(DatabaseError), read_committed():
        write()
