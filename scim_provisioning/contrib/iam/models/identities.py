"""What the dialect says of users, groups and memberships beyond what the core keeps."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from ....models import Membership
from .base import GROUP, USER, Audited, Named, optional


class UserType(Named):
    class Meta(Named.Meta):
        verbose_name = _("user type")
        verbose_name_plural = _("user types")


class GroupType(Named):
    class Meta(Named.Meta):
        verbose_name = _("group type")
        verbose_name_plural = _("group types")


class UserDetails(Audited):
    BLOCKS_DELETION = models.Q(user__live=True)

    user = models.OneToOneField(USER, models.CASCADE, related_name="iam")
    user_type = optional(UserType)
    primary_group = optional(GROUP)
    home_server = optional("Host")
    profile_server = optional("Host")
    mail_server = optional("Host")
    #: Hashes of the passwords of other domains than DEFAULT, which is the account's own.
    passwords = models.JSONField(default=dict, editable=False)
    #: While the account's password hash has this digest, its owner must change the password.
    expired_password = models.CharField(max_length=64, default="", editable=False)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.user)


class GroupDetails(Audited):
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
    membership = models.OneToOneField(Membership, models.CASCADE, related_name="iam")
    #: It exists only because the group is the user's primaryGroup, and is not a UserGroup.
    implicit = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.membership)
