from collections.abc import Iterable

from django.contrib.auth import get_user_model
from django.contrib.auth.models import User
from django.db.models import QuerySet

from scim_provisioning.adapter import Adapter, UserAccess
from scim_provisioning.models import Directory

from .models import Member, Organisation


def organisation_slug(directory: Directory) -> str:
    """Return the slug of a directory's organisation: the directory's key, or its slug if it has no key.

    A directory that `scim_provider create` made has no key.
    """
    return directory.key or directory.slug


class OrganisationAdapter(Adapter):
    """An adapter that keeps the site's organisations and their members in step with provisioning."""

    def follows_access(self, directory: Directory) -> bool:
        return directory.slug != "default"  # The default directory is for this site's own staff.

    def access_changed(self, states: list[UserAccess]) -> None:
        """Replace these accounts' Member rows, so that only those who may log in and have a role get one.

        The directory's organisation is created if it is missing.
        """
        directory = states[0].directory
        organisation, _ = Organisation.objects.get_or_create(
            slug=organisation_slug(directory), defaults={"name": directory.name or directory.slug}
        )
        organisation.members.filter(account__in=[state.account for state in states]).delete()
        Member.objects.bulk_create(
            Member(organisation=organisation, account=state.account, role=state.role)
            for state in states
            if state.may_log_in and state.role
        )

    def get_tenant_roles(self, accounts: list[User]) -> Iterable[tuple[int, str, str]]:
        return Member.objects.filter(account__in=accounts).values_list(
            "account", "organisation__slug", "role"
        )

    def get_tenant_accounts(self, directory: Directory) -> QuerySet[User]:
        return get_user_model().objects.filter(memberships__organisation__slug=organisation_slug(directory))

    def get_seat_limit(self, directory: Directory) -> int | None:
        if not self.follows_access(directory):
            return None
        return (
            Organisation.objects.filter(slug=organisation_slug(directory))
            .values_list("seats", flat=True)
            .first()
        )

    def may_manage_directory(self, account: User, directory: Directory) -> bool:
        own = Member.objects.filter(account=account, organisation__slug=organisation_slug(directory))
        return own.filter(role__in=["owner", "admin"]).exists()
