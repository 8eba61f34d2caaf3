from . import console  # noqa: F401
from .account_records import AccountSession, FormerAccount, LocalEmail, PendingChange
from .alert import Alert, Maintenance
from .base import DocumentModel
from .credential import Credential
from .delivery import Delivery
from .directory import Directory, IdentityProvider
from .event import Event
from .grant import Grant, RoleMapping
from .group import ProvisionedGroup
from .hold import Hold
from .last_word import LastWord
from .membership import Membership
from .nesting import GroupAncestor, Nesting
from .removal import BlockedRemoval
from .site_roles import ReportedAccess, SiteRoleMapping
from .user import ProvisionedUser, UserEmail

__all__ = [
    "AccountSession",
    "Alert",
    "BlockedRemoval",
    "Credential",
    "Delivery",
    "Directory",
    "DocumentModel",
    "Event",
    "FormerAccount",
    "Grant",
    "GroupAncestor",
    "Hold",
    "IdentityProvider",
    "LastWord",
    "LocalEmail",
    "Maintenance",
    "Membership",
    "Nesting",
    "PendingChange",
    "ProvisionedGroup",
    "ProvisionedUser",
    "ReportedAccess",
    "RoleMapping",
    "SiteRoleMapping",
    "UserEmail",
]
