"""The users that a customer's new provider has sent before the customer switches to it."""

from typing import Self

from django.db import models
from django.utils.translation import gettext_lazy as _

from .base import MAX_INDEXED_LENGTH, KeyField, PrimaryQuerySet
from .directory import IdentityProvider
from .user import ProvisionedUser


class TrialUserQuerySet(PrimaryQuerySet["TrialUser"]):
    def with_doubts(self) -> Self:
        """Annotate each person whom the new provider tried to create with whether their match is in doubt.

        They are matched to existing users before a switch of provider. The annotation, `is_doubtful`, is true
        if the row has a `doubt`, or if another person from the same provider matches the same live user.
        """
        rivals = TrialUser.objects.filter(
            provider=models.OuterRef("provider"), match=models.OuterRef("match"), match__live=True
        )
        has_rival = models.Exists(rivals.exclude(pk=models.OuterRef("pk")))
        is_doubtful = models.ExpressionWrapper(~models.Q(doubt="") | has_rival, models.BooleanField())
        return self.annotate(is_doubtful=is_doubtful)


class TrialUser(models.Model):
    """A person whom a customer's new provider has tried to create before the customer has switched to it."""

    class Doubt(models.TextChoices):
        ADDRESS = (
            "address",
            _("This person's email address belongs to a different existing user, or to several."),
        )
        OTHER_PERSON = "other_person", _("This person's name differs from the name of the matching user.")
        DOMAIN = "domain", _("This person's new user name is outside your organisation's domains.")
        PROVIDER = "provider", _("Another of your identity providers already provisions this person.")

    provider = models.ForeignKey(IdentityProvider, models.CASCADE, "trial_users", db_index=False)
    user_name = models.TextField()
    #: The folded userName.
    name_key = KeyField(max_length=MAX_INDEXED_LENGTH)
    active = models.BooleanField()
    #: The SCIM attributes by which the person is matched with an existing user.
    document = models.JSONField()
    #: The existing user with the same userName, or else with the same email address.
    match = models.ForeignKey(ProvisionedUser, models.CASCADE, "trial_users", null=True)
    #: Why `match` may be another person. Empty if there is no reason to think so.
    doubt = models.CharField(max_length=20, choices=Doubt, blank=True)

    objects = TrialUserQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["provider", "name_key"], name="scim_trial_user_name")]

    def __str__(self) -> str:
        return self.user_name
