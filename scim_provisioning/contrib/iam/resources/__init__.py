"""The 24 resource types of the IAM dialect, in one module for each subject."""

from . import access, accounts, federation, identities, infrastructure, issues, mail, otp, roles, workflow

RESOURCES = [
    identities.User,
    identities.Group,
    identities.UserGroup,
    identities.UserType,
    identities.GroupType,
    accounts.Account,
    accounts.RoleAccount,
    roles.Role,
    access.Application,
    access.DomainValue,
    infrastructure.System,
    infrastructure.Host,
    infrastructure.Network,
    infrastructure.VaultFolder,
    infrastructure.CustomObject,
    mail.MailDomain,
    mail.MailList,
    workflow.ProcessDefinition,
    workflow.ProcessInstance,
    workflow.TaskInstance,
    issues.Issue,
    otp.OtpDevice,
    federation.EntityGroup,
    federation.FederationMember,
]
