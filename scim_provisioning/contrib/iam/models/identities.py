"""Models for the IAM attributes of users, groups and memberships that the core does not store."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from ....models import Membership
from .base import GROUP, USER, Audited, Named, optional


class UserType(Named):
    class Meta(Named.Meta):
        verbose_name = _("category of IAM users")
        verbose_name_plural = _("categories of IAM users")


class GroupType(Named):
    class Meta(Named.Meta):
        verbose_name = _("category of IAM groups")
        verbose_name_plural = _("categories of IAM groups")


class UserDetails(Audited):
    """The attributes that only the IAM dialect gives a provisioned user, such as a type and primary group."""

    BLOCKS_DELETION = models.Q(user__live=True)

    user = models.OneToOneField(USER, models.CASCADE, related_name="iam")
    user_type = optional(UserType)
    primary_group = optional(GROUP)
    home_server = optional("Host")
    profile_server = optional("Host")
    mail_server = optional("Host")
    #: Password hashes by password domain. The password for DEFAULT is stored on the site's account instead.
    passwords = models.JSONField(default=dict, editable=False)
    #: The digest of an expired password's hash. While the account still has it, the user must change it.
    expired_password = models.CharField(max_length=64, default="", editable=False)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.user)


class GroupDetails(Audited):
    """The attributes that only the IAM dialect gives a provisioned group, such as a type and parent group."""

    BLOCKS_DELETION = models.Q(group__live=True)

    group = models.OneToOneField(GROUP, models.CASCADE, related_name="iam")
    parent = optional(GROUP)
    type = optional(GroupType)
    drive_server = optional("Host")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.group)


class MembershipDetails(Audited):
    """The extra attributes that the IAM dialect gives a group membership, such as the primaryGroup flag."""

    membership = models.OneToOneField(Membership, models.CASCADE, related_name="iam")
    #: Whether the membership exists only because of the user's primaryGroup. It is then not a UserGroup.
    implicit = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.membership)
