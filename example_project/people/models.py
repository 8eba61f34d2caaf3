from django.conf import settings
from django.db import models

from scim_provisioning.models import Directory, ProvisionedUser


class Profile(models.Model):
    """Extra details of an account, filled from SCIM attributes by the USER_ATTRIBUTES setting."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, related_name="profile")
    nickname = models.CharField(max_length=50, blank=True)
    time_zone = models.CharField(max_length=50, blank=True)
    badge_number = models.CharField(max_length=20, blank=True)

    def __str__(self) -> str:
        return str(self.user)


class Device(models.Model):
    """A device, such as a laptop, that `scim.DeviceResource` serves at /Devices."""

    directory = models.ForeignKey(Directory, models.CASCADE)
    serial = models.CharField(max_length=64)
    model = models.CharField(max_length=100, blank=True)
    external_id = models.CharField(max_length=255, blank=True)
    holder = models.ForeignKey(ProvisionedUser, models.SET_NULL, null=True, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["directory", "serial"], name="one_device_per_serial")]

    def __str__(self) -> str:
        return self.serial


class Organisation(models.Model):
    """A customer's organisation. Its slug is the key of its directory."""

    slug = models.CharField(max_length=255, unique=True)
    name = models.CharField(max_length=200)
    seats = models.PositiveIntegerField(null=True, blank=True, help_text="Leave it empty for no limit.")

    def __str__(self) -> str:
        return self.name


class Member(models.Model):
    """An account's role in an organisation, which `adapter.OrganisationAdapter` keeps up to date."""

    # This field has no index of its own. With one, each write in a new customer's first sync would read all
    # of the organisation's members.
    organisation = models.ForeignKey(Organisation, models.CASCADE, "members", db_index=False)
    account = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=100)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["organisation", "account"], name="one_role_per_member")
        ]

    def __str__(self) -> str:
        return f"{self.account}: {self.role}"
