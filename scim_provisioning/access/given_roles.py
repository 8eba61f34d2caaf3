"""Distinguish the roles that the site itself gave from those that provisioning reported to it.

A role counts as given by the site if the site's tables contain it now, and did not after the last report to
`Adapter.access_changed`.
"""

from collections.abc import Collection, Iterator, Mapping

from ..conf import get_settings
from ..db.database import batches
from ..models import Directory, LockedAccess, ProvisionedUser, ReportedAccess
from ..models.accounts import Account, AccountPk, accounts
from ..models.site_roles import LastReport, role_rank
from ..models.user_queries import UserRow
from ..models.user_rules import linked_account_id, may_log_in
from .tenancy import tenant_key, tenant_roles


def load_linked_accounts(users: Collection[UserRow]) -> dict[AccountPk | None, Account]:
    """Return the Django accounts that these provisioned users are linked to, by the account's primary key."""
    return accounts().in_bulk([linked_account_id(user) for user in users])


class SiteRoleSnapshot:
    """A snapshot of some users' roles in one tenant, used to tell which roles the site itself assigned.

    It has the roles now in the site's tables, and what was last passed to `Adapter.access_changed`.
    """

    def __init__(
        self,
        tenant: str,
        users: list[UserRow],
        reports: Mapping[int, LastReport],
        *,
        ignoring: Collection[AccountPk] = (),
    ) -> None:
        self.users, self.reports, self.accounts = users, reports, load_linked_accounts(users)
        self.tenant = tenant
        #: Each account's role, by tenant.
        self.roles = tenant_roles([each for pk, each in self.accounts.items() if pk not in ignoring])
        self._stored_roles: dict[AccountPk | None, str] = {
            pk: roles[tenant] for pk, roles in self.roles.items() if tenant in roles
        }

    def stored_role(self, user: UserRow) -> str | None:
        """Return the user's role in the tenant, as the site's own tables have it.

        Return an empty string if they have no role, and None if they are not in the tenant.
        """
        return self._stored_roles.get(linked_account_id(user))

    def _stored_role_or_blank(self, user: UserRow) -> str:
        """Return the user's role in the site's tables, or an empty string if they have none."""
        return self.stored_role(user) or ""

    def given_role(self, user: UserRow) -> str:
        """Return the role that the site itself, not provisioning, has given the user, or an empty string."""
        last, stored = self.reports.get(user.pk), self._stored_role_or_blank(user)
        if last is None:
            return stored or user.given_role
        if not stored:
            # A site may drop or hide the row of a user who cannot log in. Otherwise it took the role away.
            had_access = (
                last.site_role and last.may_log_in and self.accounts[linked_account_id(user)].is_active
            )
            return "" if had_access else user.given_role
        if stored == last.site_role:
            return user.given_role
        if last.site_role is None:  # The site may have stored a lower role than was reported.
            reported_role = last.mapped_role or get_settings().default_role
            is_reported = stored == reported_role or (
                last.mapped_role and role_rank(stored) > role_rank(reported_role)
            )
            return user.given_role if is_reported else stored
        # A site that writes its rows late has not itself given the mapped role, but may have demoted the user
        # to it.
        return max(stored, user.given_role, key=role_rank) if stored == last.mapped_role else stored

    def readmitted(self) -> set[int]:
        """Return the primary keys of deactivated or on-hold members whom the site put back in the tenant."""
        inactive = (
            user for user in self.users if user.live and user.account_id is None and not may_log_in(user)
        )
        dropped = (
            user for user in inactive if user.pk in self.reports and self.reports[user.pk].site_role == ""
        )
        return {user.pk for user in dropped if self._stored_role_or_blank(user)}

    def store_given_roles(self) -> list[UserRow]:
        """Save in each user's `given_role` the tenant role that the site itself, not provisioning, assigned.

        Return the updated user rows. A changed role is also copied to the record of the user's last reported
        access and, for a user whom staff have locked, to the highest role that they may have. The caller has
        row locks on the users.
        """
        given = {user.pk: self.given_role(user) for user in self.users}
        changed = [user for user in self.users if given[user.pk] != user.given_role]
        for role in {given[user.pk] for user in changed}:
            own = [user for user in changed if given[user.pk] == role]
            ProvisionedUser.objects.update_by_pks([user.pk for user in own], given_role=role)
            if reported := [user.pk for user in own if user.pk in self.reports and may_log_in(user)]:
                ReportedAccess.objects.filter(user__in=reported).update(site_role=role)
            # A lock restricts providers only, so the site can still change a locked user's role.
            if role and (locked := [user.pk for user in own if user.locked_at]):
                LockedAccess.objects.filter(user__in=locked).update(role=role)
        return [user._replace(given_role=given[user.pk]) for user in self.users]


def site_role_snapshots(directory: Directory, user_pks: Collection[int]) -> Iterator[SiteRoleSnapshot]:
    """Yield, for each batch of these users, a snapshot of the tenant roles that the site's tables give them.

    Yield nothing if the directory has no tenant.
    """
    if (tenant := tenant_key(directory)) is not None:
        for batch in batches(user_pks):
            users = ProvisionedUser.objects.rows_in(directory.pk, batch)
            yield SiteRoleSnapshot(tenant, users, ReportedAccess.objects.by_user(batch))


def given_roles(directory: Directory, user_pks: Collection[int]) -> dict[int, str]:
    """Return {user's primary key: the tenant role that the site itself, not provisioning, gave them}."""
    return {
        user.pk: each.given_role(user)
        for each in site_role_snapshots(directory, user_pks)
        for user in each.users
    }


def readmitted(directory: Directory, user_pks: Collection[int]) -> set[int]:
    """Return the primary keys of deactivated or on-hold members whom the site has put back in the tenant."""
    return {pk for each in site_role_snapshots(directory, user_pks) for pk in each.readmitted()}
