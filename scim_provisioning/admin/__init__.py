"""The console, in the Django admin."""

from django.apps import apps
from django.contrib import admin

from ..models import (
    BlockedRemoval,
    Delivery,
    Directory,
    Event,
    IdentityProvider,
    Membership,
    PendingChange,
    ProvisionedGroup,
    ProvisionedUser,
    RoleMapping,
    SiteRoleMapping,
)
from ..models.console import Overview, ReviewQueue
from .decisions import BlockedRemovalAdmin, PendingChangeAdmin
from .deliveries import DeliveryAdmin
from .directories import DirectoryAdmin
from .events import EventAdmin
from .groups import GroupAdmin
from .managed import ManagedGroupAdminMixin, ManagedUserAdminMixin
from .mappings import RoleMappingAdmin
from .memberships import MembershipAdmin
from .overview import OverviewAdmin
from .providers import ProviderAdmin
from .queue import ReviewQueueAdmin
from .site_roles import SiteRoleMappingAdmin
from .users import UserAdmin

__all__ = ["ManagedGroupAdminMixin", "ManagedUserAdminMixin", "register"]


def register(site: admin.AdminSite) -> None:
    """Register this app's admin pages with an admin site. The default site has them already."""
    site.register(Overview, OverviewAdmin)
    site.register(IdentityProvider, ProviderAdmin)
    site.register(Directory, DirectoryAdmin)
    site.register(ProvisionedUser, UserAdmin)
    site.register(ProvisionedGroup, GroupAdmin)
    site.register(Membership, MembershipAdmin)
    site.register(ReviewQueue, ReviewQueueAdmin)
    site.register(BlockedRemoval, BlockedRemovalAdmin)
    site.register(PendingChange, PendingChangeAdmin)
    site.register(Event, EventAdmin)
    site.register(Delivery, DeliveryAdmin)
    site.register(RoleMapping, RoleMappingAdmin)
    site.register(SiteRoleMapping, SiteRoleMappingAdmin)


if apps.is_installed("django.contrib.admin"):  # The template tags import this package in any site.
    register(admin.site)
