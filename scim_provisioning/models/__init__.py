from . import apps_needed, console  # noqa: F401 (apps_needed must be imported before Django's models)
from .account_records import (
    AccountSession,
    AddressLock,
    DeletedAccount,
    FormerAccount,
    LocalEmail,
    PendingChange,
)
from .alert import Alert, Maintenance, OwnerLoss
from .base import DocumentModel
from .credential import Credential
from .delivery import Delivery
from .directory import Directory, IdentityProvider, SeatLock
from .event import Event
from .grant import Grant, RoleMapping, WithheldRight
from .group import LeftoverGroup, ProvisionedGroup
from .hold import Hold
from .job import Job
from .last_word import LastWord
from .membership import Membership
from .nesting import GroupAncestor, Nesting
from .removal import BlockedRemoval
from .rhythm import Rhythm
from .site_roles import LockedAccess, ReportedAccess, SiteRoleMapping
from .trial import TrialUser
from .user import ProvisionedUser, UserEmail

__all__ = [
    "AccountSession",
    "AddressLock",
    "Alert",
    "BlockedRemoval",
    "Credential",
    "DeletedAccount",
    "Delivery",
    "Directory",
    "DocumentModel",
    "Event",
    "FormerAccount",
    "Grant",
    "GroupAncestor",
    "Hold",
    "IdentityProvider",
    "Job",
    "LastWord",
    "LeftoverGroup",
    "LocalEmail",
    "LockedAccess",
    "Maintenance",
    "Membership",
    "Nesting",
    "OwnerLoss",
    "PendingChange",
    "ProvisionedGroup",
    "ProvisionedUser",
    "ReportedAccess",
    "Rhythm",
    "RoleMapping",
    "SeatLock",
    "SiteRoleMapping",
    "TrialUser",
    "UserEmail",
    "WithheldRight",
]
