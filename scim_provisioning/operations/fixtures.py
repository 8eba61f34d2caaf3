"""Disable removed users' accounts again if `loaddata` enables them. Other receivers skip fixture rows."""

from contextlib import suppress
from functools import partial

from django.db import DatabaseError, transaction

from ..db.database import database
from ..models import ProvisionedUser
from ..models.accounts import Account, AccountPk
from ..models.user_rules import allowed_in
from ..provisioning.actor import Actor
from .regained_access import end_regained_access


def account_loaded(instance: Account, raw: bool, using: str, **kwargs: object) -> None:
    """Schedule a check that `loaddata` has not enabled the account of a user who may not log in.

    The check runs after the commit, because the same load may also contain the account's provisioned user.
    """
    if raw and using == database():
        transaction.on_commit(partial(_disable_if_removed, instance.pk), using=using)


def _disable_if_removed(account_pk: AccountPk) -> None:
    """If `loaddata` enabled this account although its user may not log in, disable all such accounts.

    The checks of the other accounts in the same load then find nothing to do.
    """
    user = None
    # The site's own migrations may load fixtures before this app's tables exist.
    with suppress(DatabaseError):
        user = ProvisionedUser.objects.filter(account=account_pk).exclude(allowed_in()).first()
    if user and user.account and user.account.is_active:
        end_regained_access(Actor.site())
