"""The adapter, through which a site decides how provisioned users become accounts.

Subclass `Adapter`, and put the subclass's dotted path in `SCIM_PROVISIONING["ADAPTER"]`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django.contrib.auth import get_user_model
from django.db.models import QuerySet
from django.utils.module_loading import import_string

from .access import hooks
from .access.permissions import has_rights_by_hand
from .access.preview import current_preview
from .access.tokens import revoke_tokens
from .conf import cached_from_settings, get_settings
from .models import Directory, ProvisionedGroup, ProvisionedUser
from .models.accounts import Account, AccountPk, account_field, accounts, is_superuser
from .protocol.domains import is_address_like
from .protocol.people import email_of, names_of
from .protocol.values import fold

__all__ = ["Adapter", "UserAccess"]


@dataclass(frozen=True)
class UserAccess:
    """The access that one account should have in one directory, as passed to `Adapter.access_changed`."""

    account: Account
    directory: Directory
    #: False once the user is deleted, or the account has left the directory. It then has no access there.
    is_member: bool = False
    #: False while the user is deactivated or on hold. They keep their roles and groups meanwhile.
    may_log_in: bool = False
    #: The user's site roles from the ROLES setting, highest first, or the one role that the site itself gave.
    roles: tuple[str, ...] = ()
    #: The provisioned groups that the user is in, directly or through a nested group.
    groups: tuple[ProvisionedGroup, ...] = ()
    #: False for a member, whose account this directory does not manage. Change only their tenant membership.
    is_managed: bool = True

    @property
    def role(self) -> str | None:
        """Return the account's highest role in the tenant, or None if it has no role."""
        return self.roles[0] if self.roles else None


class Adapter:
    """The methods that a site overrides to control how provisioning treats its accounts, groups and tenants.

    When a write calls a method, the method runs inside that write's transaction. Raise an error from
    `scim_provisioning.errors` to roll the write back and refuse it. A write can be rolled back and run again,
    for example after a deadlock, so send mail and call other services from signals instead.

    These methods are called only by writes, and so always inside a transaction: `create_account`,
    `account_saved`, `group_saved`, `access_changed`, `check_user` and `check_group`. The last two also run in
    previews, which are rolled back.

    Do not rely on a transaction in the others. `set_active` and `revoke_access` are also called during the
    site's own saves and logins. `may_manage_directory` is called only to authorise portal requests. The
    remaining methods may also be called by pages and commands that only read, so they must have no side
    effects.

    A `user` argument is a `ProvisionedUser`. `user.document` (its SCIM attributes) and `user.provider` are
    always set. `user.pk` is None while the user is being created.
    """

    def get_login(self, user: ProvisionedUser) -> str:
        """Return the login (the value of USERNAME_FIELD) that the user's account should have.

        The default is the userName. If the user model logs in by email, it is the user's email address, where
        they have one.
        """
        model: Any = get_user_model()
        by_email = model.get_email_field_name() == model.USERNAME_FIELD
        return str(model.normalize_username((by_email and email_of(user.document)) or user.user_name.strip()))

    def find_account(self, user: ProvisionedUser) -> Any | None:
        """Return the existing local account that belongs to the same person as the user, or None.

        It is called only if the provider has the option `adopt_local`. By default, exactly one account must
        match both the login and the email address, in any letter case; under UNIQUE_EMAIL the address is
        enough. A privileged account, or one that is already managed, is not taken over even if it is
        returned.
        """
        model: Any = get_user_model()
        email, login = fold(email_of(user.document)), self.get_login(user)
        if get_settings().unique_email and email and account_field(name := model.get_email_field_name()):
            candidates = accounts().filter(**{f"{name}__iexact": email_of(user.document)})
            same = [account for account in candidates if fold(getattr(account, name)) == email]
            return same[0] if len(same) == 1 else None
        matches = [
            account
            for account in accounts().filter(**{f"{model.USERNAME_FIELD}__iexact": login})
            if fold(account.get_username()) == fold(login)
            and fold(getattr(account, model.get_email_field_name(), None) or "") == email != ""
        ]
        return matches[0] if len(matches) == 1 else None

    def populate_account(self, account: Any, user: ProvisionedUser) -> None:
        """Copy the user's attributes to fields of the account, without saving the account.

        The default sets the email address, `first_name` and `last_name`. Provisioning sets the login and
        `is_active` itself. `scim_verify` also calls this method, to find out which values the account should
        have.
        """
        email_field = account_field(account.get_email_field_name())
        if email_field and email_field.name != account.USERNAME_FIELD:
            email = email_of(user.document)
            # A site that logs in by the address looks for it in lower case.
            email = email.lower() if get_settings().unique_email else email
            # An address that is too long is dropped, because a truncated one could be somebody else's.
            email = email if len(email) <= (email_field.max_length or len(email)) else ""
            setattr(account, email_field.name, email or (None if email_field.null else ""))
        # An existing account without a name does not get its login as one.
        unnamed = user.display == user.user_name.strip() and not account._state.adding
        if unnamed and getattr(account, "first_name", "") == getattr(account, "last_name", "") == "":
            return
        for name, value in zip(("first_name", "last_name"), names_of(user.document), strict=True):
            if field := account_field(name):
                setattr(account, name, value[: field.max_length])

    def create_account(self, account: Any, user: ProvisionedUser) -> Any:
        """Return the account to use for a new user. It may be saved or unsaved, but must be new.

        `account` is an unsaved instance whose fields are filled in and whose login is free; the default
        returns it. Override this to create accounts in the site's own way. Provisioning then sets its fields
        on the account that you return, and saves it.
        """
        return account

    def set_active(self, account: Any, active: bool) -> None:
        """Mark the account as enabled or disabled, without saving it.

        Override this if `is_active` is not a field of the user model. It is also called, possibly outside a
        transaction, when the site saves the account of a removed user as enabled.
        """
        account.is_active = active

    def account_saved(self, account: Any, user: ProvisionedUser, *, created: bool) -> None:
        """Override this to write the site's own rows that need a saved account, such as its tenant link.

        It is called after provisioning has created, linked or updated a managed user's account, so it must be
        safe to repeat. `created` is true for a new account. The default does nothing.
        """

    def is_privileged(self, account: Account) -> bool:
        """Return whether the account is privileged, so that no provider may link to it automatically.

        The default is true for staff and superusers. If an override returns true for an account regardless of
        its staff status, that account gets the same protection as a superuser's.
        """
        return bool(getattr(account, "is_staff", False)) or is_superuser(account)

    def has_own_rights(self, account: Account) -> bool:
        """Return whether the account has rights that were given by hand, and not by provisioning.

        If a provider deletes the user of such an account and later creates them again, they cannot log in
        until staff review them. The default counts any permission, and any Django group that provisioning did
        not grant.
        """
        return has_rights_by_hand(account)

    def check_user(self, user: ProvisionedUser, before: dict[str, Any] | None) -> None:
        """Validate a user's creation, change or deletion, and raise a `ScimError` to refuse it.

        `before` is the user's previous SCIM document, or None for a new user. For a deletion, `user.live` is
        None. A removal that you refuse waits in the review queue. The default accepts everything.
        """

    def check_group(self, group: ProvisionedGroup, before: dict[str, Any] | None) -> None:
        """Validate a group's creation, change or deletion, and raise a `ScimError` to refuse it.

        `before` is the group's previous SCIM document, or None for a new group; neither lists the members.
        For a deletion, `group.live` is None. The default accepts everything.
        """

    def group_saved(self, group: ProvisionedGroup, *, created: bool) -> None:
        """Override this to update the site's own model of a group, such as a team, after a group is saved.

        `group` is the provisioned group that was created, changed or deleted; `group.live` is None once it is
        deleted. A restore or a repair passes `created=False`, so create the team if it is missing. It is
        called before `access_changed` gets the group's members. The default does nothing.
        """

    def get_group_name(self, group: ProvisionedGroup) -> str:
        """Return the name for the Django group that mirrors a provisioned group.

        The default is the group's displayName, prefixed with the directory's slug unless that is the default
        directory. A name that is too long for the column is cut.
        """
        slug = group.directory.slug
        return group.display_name if slug == Directory.DEFAULT else f"{slug}: {group.display_name}"

    def access_changed(self, states: list[UserAccess]) -> None:
        """Update the site's own membership and role tables to match the access that accounts should now have.

        It is called just before a write commits, with at most 1,000 states, all of one directory. Each state
        describes the account's whole access there, not a difference, and may be sent again. The default does
        nothing.
        """

    def follows_access(self, directory: Directory) -> bool:
        """Return whether `access_changed` should be called for this directory.

        The default is true if `access_changed` is overridden. Reading a field of the directory other than
        `slug` and `key` may cost a query.
        """
        return type(self).access_changed is not Adapter.access_changed

    def get_tenant_roles(self, accounts: list[Account]) -> Iterable[tuple[AccountPk, object, str | None]]:
        """Return the tenants that these accounts are in, and each account's role there.

        Return one row of (account's primary key, tenant's key, role or None) for each membership in the
        site's own tables, including tenants that have no directory. List only memberships that the person has
        accepted, because a listed tenant's provider may take the account over.

        Overriding this method enables two more kinds of user: members, whose provider controls only their
        access to its tenant and not their account, and invited users.
        """
        return ()

    def get_tenant_accounts(self, directory: Directory) -> QuerySet[Account] | None:
        """Return a queryset of all accounts in the directory's tenant, or None (the default) if unknown.

        With a queryset, people whom no provider has pushed are also counted in previews, in the seat limit,
        and in the check that the tenant keeps at least one owner.
        """
        return None

    def get_seat_limit(self, directory: Directory) -> int | None:
        """Return how many people may log in to the directory's tenant, or None (the default) for no limit.

        It is called whenever a write would give somebody access, and by the portal to show the seats in use.
        """
        return None

    def get_verified_addresses(self, accounts: list[Account]) -> Iterable[tuple[AccountPk, str]]:
        """Return a row of (account's primary key, address) for each verified email address of these accounts.

        The default asks django-allauth if `scim_provisioning.contrib.allauth` is installed. Otherwise an
        account's email field and login count as verified, if they look like addresses.
        """
        if hooks.address_books:
            return [row for book in hooks.address_books for row in book.verified(accounts)]
        return [
            (account.pk, text)
            for account in accounts
            for name in (account.get_email_field_name(), account.USERNAME_FIELD)
            if is_address_like(text := str(getattr(account, name, "")))
        ]

    def may_manage_directory(self, account: Account, directory: Directory) -> bool:
        """Return whether a logged-in account may use the portal for this directory. The default is False.

        It is called on portal requests, outside any write's transaction.
        """
        return False

    def revoke_access(self, account: Any) -> None:
        """Revoke the API tokens of an account that has lost access.

        The default covers Django REST framework, Knox, Simple JWT, Django OAuth Toolkit, allauth and Wagtail.
        Call `super()`, then revoke the site's other kinds of token. It may be called again for the same
        account, and outside a transaction, as when a removed user tries to log in.
        """
        revoke_tokens(account.pk)


class _Previewing(Adapter):
    """A mixin that disables the site adapter's methods with side effects during a preview (a dry run)."""

    def set_active(self, account: Account, active: bool) -> None:
        if account_field("is_active"):
            account.is_active = active
        else:  # Only the site's adapter knows which field stands for `is_active`.
            super().set_active(account, active)

    def account_saved(self, account: Account, user: ProvisionedUser, *, created: bool) -> None:
        pass

    def group_saved(self, group: ProvisionedGroup, *, created: bool) -> None:
        pass

    def follows_access(self, directory: Directory) -> bool:
        return False

    def revoke_access(self, account: Account) -> None:
        pass


@cached_from_settings
def _load_adapter(*, previewing: bool) -> Adapter:
    """Create the adapter that the ADAPTER setting names, and cache it.

    With `previewing`, for a dry run, its methods that have side effects do nothing.
    """
    chosen: type[Adapter] = import_string(get_settings().adapter)
    adapter: Adapter = type(chosen.__name__, (_Previewing, chosen), {})() if previewing else chosen()
    return adapter


def get_adapter() -> Adapter:
    """Return the site's adapter, with its side effects disabled if a preview (a dry run) is in progress."""
    return _load_adapter(previewing=current_preview() is not None)


def is_overridden(method: str) -> bool:
    """Return whether the site's adapter overrides the `Adapter` method with this name."""
    return getattr(type(get_adapter()), method) is not getattr(Adapter, method)
