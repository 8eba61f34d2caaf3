from collections.abc import Sequence
from typing import Any

from django.core.mail import mail_admins
from django.db.migrations import Migration
from django.dispatch import receiver

from scim_provisioning import tenants
from scim_provisioning.models import Directory, IdentityProvider
from scim_provisioning.signals import directory_deleted, removals_blocked

from .adapter import organisation_slug
from .models import Organisation


@receiver(removals_blocked)
def mail_admins_about_blocked_removals(provider: IdentityProvider, **kwargs: Any) -> None:
    mail_admins(
        f"Removals from {provider} are blocked", "Open the provisioning overview in the admin to review them."
    )


@receiver(directory_deleted)
def drop_empty_organisation(directory: Directory, **kwargs: object) -> None:
    """Delete the organisation of a deleted directory, if it has no members."""
    Organisation.objects.filter(slug=organisation_slug(directory), members=None).delete()


def fill_organisations(plan: Sequence[tuple[Migration, bool]] = (), **kwargs: Any) -> None:
    """Create organisations and members for existing users, after the migration that adds those tables."""
    if any(str(migration) == "people.0002_organisations" and not backwards for migration, backwards in plan):
        for directory in Directory.objects.all():
            tenants.replay_access(directory)
