from .access import (
    Account,
    Application,
    BlockedRoleEnd,
    Domain,
    DomainValue,
    Role,
    RoleAccount,
    RoleBinding,
    RoleGrant,
)
from .federation import AllowedScope, EntityGroup, FederationMember
from .identities import GroupDetails, GroupType, MembershipDetails, UserDetails, UserType
from .infrastructure import CustomObject, Host, Network, System, VaultFolder
from .mail import MailDomain, MailList
from .otp import OtpDevice
from .workflow import Issue, ProcessDefinition, ProcessInstance, Step, TaskInstance, Transition

__all__ = [
    "Account",
    "AllowedScope",
    "Application",
    "BlockedRoleEnd",
    "CustomObject",
    "Domain",
    "DomainValue",
    "EntityGroup",
    "FederationMember",
    "GroupDetails",
    "GroupType",
    "Host",
    "Issue",
    "MailDomain",
    "MailList",
    "MembershipDetails",
    "Network",
    "OtpDevice",
    "ProcessDefinition",
    "ProcessInstance",
    "Role",
    "RoleAccount",
    "RoleBinding",
    "RoleGrant",
    "Step",
    "System",
    "TaskInstance",
    "Transition",
    "UserDetails",
    "UserType",
    "VaultFolder",
]
