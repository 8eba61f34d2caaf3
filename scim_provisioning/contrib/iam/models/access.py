"""Models of the IAM access model: applications, roles, accounts, and the grants between them."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from ....models import BlockedRemoval, RoleMapping
from ....models.base import MAX_INDEXED_LENGTH, KeyField, PrimaryQuerySet
from ....models.options import StrOrPromise
from .base import GROUP, USER, AccessLists, Named, Record, optional, required, unique


class Application(Named):
    """An application, or information system, that roles belong to. Applications form a tree."""

    #: The application's full path in the tree, with slashes between the names.
    name = KeyField(_("name"), max_length=MAX_INDEXED_LENGTH)
    parent = optional("self", _("parent application"))
    owner = optional(USER, _("application owner"))

    class Meta(Named.Meta):
        verbose_name = _("IAM application")
        verbose_name_plural = _("IAM applications")


class Role(Named):
    """An IAM role, which is defined on an external system and belongs to an application."""

    system = required("System", _("IAM-managed system"))
    application = required(Application, _("IAM application"))

    class Meta(Named.Meta):
        verbose_name = _("IAM role")
        verbose_name_plural = _("IAM roles")
        constraints = unique("name", "system")

    def __str__(self) -> str:
        return f"{self.name}@{self.system}"

    @property
    def domain_type(self) -> str:
        """Return the kind of scope that this role can be limited to, or an empty string if it takes none.

        It is GROUP, APLICATION (sic), or the name of a custom list of values. The dialect calls a role's
        scope its "domain".
        """
        name = self.document.get("domainType", "")
        return "" if name == "SENSE_DOMAIN" else str(name)


class DomainValue(Record):
    """One value in a custom list of scopes that an IAM role can be limited to, such as one cost centre.

    The dialect calls such a list a "domain".
    """

    application = optional(Application, _("IAM application"))
    application_key = models.BigIntegerField(default=0, editable=False)
    domain_name = KeyField(_("kind of scope that a role can be limited to"), max_length=255, blank=True)
    value = KeyField(_("scope that an IAM role can be limited to"), max_length=255, blank=True)

    class Meta(Record.Meta):
        verbose_name = _("scope that an IAM role can be limited to")
        verbose_name_plural = _("scopes that IAM roles can be limited to")
        constraints = unique("application_key", "domain_name", "value")

    def __str__(self) -> str:
        return f"{self.domain_name}: {self.value}"


class Domain(models.Model):
    """The scope that a granted IAM role is limited to: a group, an application or a custom value.

    "Domain" is the dialect's word for a role's scope. Exactly one field is set. Storing a reference instead
    of a name lets the grant follow a rename.
    """

    group = models.OneToOneField(GROUP, models.CASCADE, related_name="+", null=True)
    application = models.OneToOneField(Application, models.CASCADE, related_name="+", null=True)
    entry = models.OneToOneField(DomainValue, models.CASCADE, related_name="+", null=True)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.entry.value if self.entry else str(self.group or self.application)


def _domain(label: StrOrPromise | None = None) -> models.ForeignKey:
    return models.ForeignKey(
        Domain, models.PROTECT, related_name="+", null=True, blank=True, verbose_name=label
    )


class RoleGrant(models.Model):
    """A rule that gives an IAM role to everybody who has another role, or who is a member of a group.

    `role` is the role that is given. The dialect calls the other role or the group the "owner" (`owner_role`,
    `owner_group`), and a role's scope its "domain".
    """

    role = models.ForeignKey(Role, models.CASCADE, related_name="grants_in")
    domain = _domain()
    owner_role = models.ForeignKey(Role, models.CASCADE, related_name="grants_out", null=True)
    #: If set, the grant applies only to users who have `owner_role` with this scope.
    owner_domain = _domain()
    owner_group = models.ForeignKey(GROUP, models.CASCADE, related_name="+", null=True)
    #: The provider that made the grant. It applies only to that provider's users or, if NULL, to the whole
    #: directory.
    provider = models.ForeignKey(
        "scim_provisioning.IdentityProvider", models.CASCADE, related_name="+", null=True
    )
    mandatory = models.BooleanField(default=True)
    enabled = models.BooleanField(default=True)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.owner_role or self.owner_group} \N{RIGHTWARDS ARROW} {self.role}"


class Account(Named, AccessLists):
    """An account on an external system, as an IAM record. It is not a row of the site's user model."""

    system = required("System", _("IAM-managed system"))
    password_policy = required("UserType", _("user category that sets the password policy"))
    vault_folder = optional("VaultFolder", _("password vault folder"))
    #: The owner of a personal account (type U), copied from `owner_users`.
    user = models.ForeignKey(
        USER,
        models.SET_NULL,
        related_name="+",
        null=True,
        blank=True,
        editable=False,
        verbose_name=_("user who holds the account"),
    )
    #: The owner who has moved to another directory. It is read only when that user is erased.
    former_user = models.ForeignKey(USER, models.SET_NULL, related_name="+", null=True, editable=False)
    disabled = models.BooleanField(_("account disabled"), default=False)
    secrets = models.JSONField(default=dict, editable=False)

    class Meta(Named.Meta):
        verbose_name = _("account on an IAM-managed system")
        verbose_name_plural = _("accounts on IAM-managed systems")
        constraints = unique("name", "system")

    def __str__(self) -> str:
        return f"{self.name}@{self.system}"


class RoleAccount(Record):
    """The assignment of an IAM role to an IAM account, with optional start and end dates."""

    account = models.ForeignKey(
        Account, models.CASCADE, related_name="+", verbose_name=_("account on an IAM-managed system")
    )
    role = models.ForeignKey(Role, models.CASCADE, related_name="+", verbose_name=_("IAM role"))
    domain = _domain(_("scope that the role is limited to"))
    domain_key = models.BigIntegerField(default=0, editable=False)
    holder_group = optional(GROUP, _("group through which the role is held"))
    start = models.DateTimeField(_("role assignment starts"), null=True, blank=True, db_index=True)
    end = models.DateTimeField(_("role assignment ends"), null=True, blank=True, db_index=True)
    enabled = models.BooleanField(_("role assignment enabled"), default=True)
    approval_pending = models.BooleanField(_("role assignment awaits approval"), default=False)

    class Meta(Record.Meta):
        verbose_name = _("IAM role assignment")
        verbose_name_plural = _("IAM role assignments")
        constraints = unique("account", "role", "domain_key")

    def __str__(self) -> str:
        return f"{self.role} \N{RIGHTWARDS ARROW} {self.account}"


class RoleBinding(RoleMapping):
    """A mapping, set by staff, that grants Django groups to a provider's users who have an IAM role."""

    iam_role = models.ForeignKey(Role, models.CASCADE, related_name="bindings", verbose_name=_("IAM role"))

    class Meta:
        verbose_name = _("mapping from an IAM role to Django groups")
        verbose_name_plural = _("mappings from IAM roles to Django groups")

    @property
    def role_name(self) -> str:
        return str(self.iam_role)


class BlockedRoleEnd(BlockedRemoval):
    """A removal of an IAM role that a provider asked for in a refused request, and that is still to be done.

    It points to the role assignment or role grant that would have ended. Staff can apply or discard it.
    """

    role_account = models.OneToOneField(RoleAccount, models.CASCADE, related_name="+", null=True)
    role_grant = models.ForeignKey(RoleGrant, models.CASCADE, related_name="+", null=True)
    #: The type and the id of the resource that the request was about, as in "Account 7".
    resource = models.CharField(max_length=50)

    class Meta:
        default_permissions = ()
