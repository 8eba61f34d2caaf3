"""Records about the site's accounts: pending changes, former accounts, sessions and local email addresses."""

from operator import itemgetter
from typing import Self

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from ..db import sql
from ..protocol.values import fold
from .accounts import Account, AccountPk, accounts
from .base import MAX_INDEXED_LENGTH, KeyField, PrimaryQuerySet, now
from .directory import IdentityProvider
from .user import ProvisionedUser


class PendingChangeQuerySet(PrimaryQuerySet["PendingChange"]):
    def waiting(self) -> Self:
        """Return the changes to live superusers' logins, emails or passwords that still await approval."""
        return self.filter(declined_at=None, user__live=True)


class PendingChange(models.Model):
    """A provider's change to a superuser's login name, email or password that awaits a superuser's approval.

    A further change replaces the row, so that an approval never covers values that the approver has not seen.
    """

    user = models.OneToOneField(ProvisionedUser, models.CASCADE, related_name="pending_change")
    #: The new login and email, by the name of the account's field.
    values = models.JSONField(default=dict)
    #: The hash of the new password, if there is one.
    password = models.TextField(blank=True)
    created_at = models.DateTimeField(_("requested at"), default=now)
    declined_at = models.DateTimeField(null=True)

    objects = PendingChangeQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        verbose_name = _("requested change to a superuser")
        verbose_name_plural = _("requested changes to superusers")

    def __str__(self) -> str:
        account = self.user.account
        return f"{account.get_username() if account else self.user}: {self.summary}"

    @property
    def provider(self) -> IdentityProvider:
        return self.user.provider

    @property
    def summary(self) -> str:
        """Return a one-line description of the new values. A new password is mentioned but not shown."""
        parts = [f"{name} \N{RIGHTWARDS ARROW} {value or '-'}" for name, value in sorted(self.values.items())]
        return ", ".join([*parts, *([str(_("a new password"))] if self.password else [])])


class FormerAccount(models.Model):
    """An account that a user had before staff linked them to another one.

    It is recorded so that erasing the user erases this account too.
    """

    user = models.ForeignKey(ProvisionedUser, models.CASCADE, "former_accounts")
    account = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    #: Whether the link disabled the account, so that linking back may enable it again.
    suspended = models.BooleanField(default=True)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.account)


class DeletedAccount(models.Model):
    """A record that a user's account has been deleted from the site's user table.

    Erasing the user needs the account's primary key to find its entries in the admin's log.
    """

    user = models.ForeignKey(ProvisionedUser, models.CASCADE, "+")
    #: The primary key that the account had, as text.
    account_key = KeyField(max_length=255)
    #: The rights that were withheld from the account. They are stored here until the user has a new account.
    withheld = models.JSONField(default=list)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.account_key


class AccountSession(models.Model):
    """A record of which account a session belongs to, so that the account's sessions can be ended.

    Django's session stores cannot be searched by account.
    """

    #: Django's session key.
    session_key = KeyField(max_length=255, unique=True)
    #: The account's primary key, as the session stores it.
    account_key = KeyField(max_length=255, db_index=True)
    created_at = models.DateTimeField(default=now, db_index=True)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.account_key


class LocalEmailQuerySet(PrimaryQuerySet["LocalEmail"]):
    def accounts_with(self, addresses: set[str]) -> dict[str, Account]:
        """Return the enabled accounts that no provider manages and that have one of these email addresses.

        The addresses must be case-folded. The result maps each address to an account.
        """
        pks = self._account_pks_with_addresses(sorted(addresses)) if addresses else []
        found = accounts().filter(pk__in=pks, scim_identity=None).order_by("-pk") if pks else ()
        return {folded_email(account): account for account in found if account.is_active}

    @sql.prepared
    def _account_pks_with_addresses(self, addresses: list[str]) -> list[AccountPk]:
        return sql.typed(itemgetter(0), self.filter(value__in=addresses).values_list("account_id"))

    @sql.prepared
    def accounts_named(self, names: list[str]) -> list[AccountPk]:
        """Return the primary keys of the local accounts whose case-folded email or login is among `names`."""
        by_address = self.filter(value__in=names).values_list("account_id")
        by_login = self.filter(login__in=names).values_list("account_id")
        return sql.typed(itemgetter(0), by_address.union(by_login, all=True))


def folded_login(account: Account) -> str:
    """Return the account's login name, case-folded and cut to fit an indexed column."""
    return fold(str(account.get_username()))[:MAX_INDEXED_LENGTH]


def folded_email(account: Account) -> str:
    """Return the account's email address, case-folded and cut to fit an indexed column."""
    return fold(getattr(account, account.get_email_field_name(), None) or "")[:MAX_INDEXED_LENGTH]


class LocalEmail(models.Model):
    """An indexed copy of a local account's email address and login name, both case-folded.

    A user model rarely has an index that serves a case-insensitive look-up of these.
    """

    account = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    #: The folded email address.
    value = KeyField(max_length=MAX_INDEXED_LENGTH, db_index=True)
    #: The folded login.
    login = KeyField(max_length=MAX_INDEXED_LENGTH, db_index=True, default="")

    objects = LocalEmailQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.value


class AddressLock(models.Model):
    """A single row on which a write takes a row lock before it gives an account an email address.

    It is used only with UNIQUE_EMAIL. The email column then has no unique constraint, so two concurrent
    writes would not see each other's account.
    """

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return "The row lock on email addresses"
