from collections.abc import Collection

from django.apps import apps
from django.core.exceptions import ImproperlyConfigured
from django.db import models
from django.utils.translation import gettext_lazy as _

from ...models import IdentityProvider, ProvisionedUser
from ...models.base import MAX_INDEXED_LENGTH, KeyField, PrimaryQuerySet, now

# This cannot be a system check, because the site would fail to start before the checks ran.
if not apps.is_installed("allauth.account"):
    raise ImproperlyConfigured(
        "scim_provisioning.contrib.allauth needs django-allauth. Install django-scim-provisioning[allauth], "
        "and add allauth and allauth.account to INSTALLED_APPS."
    )


class Pairing(models.Model):
    """A provider's single sign-on settings, which pair it with allauth social apps.

    They also say which of the email addresses that it sends count as verified.
    """

    class Trust(models.TextChoices):
        DOMAINS = "domains", _("Treat addresses in the provider's allowed email domains as verified")
        ALL = "all", _("Treat all addresses that the provider sends as verified")
        NONE = "none", _("Treat no addresses as verified")

    provider = models.OneToOneField(
        IdentityProvider, models.CASCADE, related_name="+", verbose_name=_("identity provider")
    )
    trust = models.CharField(
        _("email addresses to treat as verified"),
        max_length=10,
        choices=Trust,
        default=Trust.DOMAINS,
        help_text=_(
            "An address that this setting does not treat as verified must be confirmed by its owner, by "
            "email."
        ),
    )

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        verbose_name = _("provider's single sign-on setup")
        verbose_name_plural = _("providers' single sign-on setups")

    def __str__(self) -> str:
        return str(self.provider)


class PairedAppQuerySet(PrimaryQuerySet["PairedApp"]):
    def providers(self, app_ids: Collection[str]) -> dict[str, int]:
        """Return a dict from social app id to the primary key of the provider whose users sign on with it.

        Ids that are not paired with a provider are left out.
        """
        return dict(self.filter(app_id__in=app_ids).values_list("app_id", "pairing__provider_id"))


class PairedApp(models.Model):
    """An allauth social app through which a provider's users sign on.

    It has no foreign key to allauth's `SocialApp`, because an app may be declared in settings.
    """

    pairing = models.ForeignKey(Pairing, models.CASCADE, "apps")
    #: What allauth stores in `SocialAccount.provider`: the app's `provider_id`, or else its `provider`.
    app_id = KeyField(max_length=200)
    #: The app's client id. Different organisations' apps can share an `app_id`, and this tells them apart.
    client_id = KeyField(max_length=255)

    objects = PairedAppQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["app_id", "client_id"], name="scim_allauth_app_once")]

    def __str__(self) -> str:
        return self.app_id


class ProvidedAddress(models.Model):
    """A marker that an allauth `EmailAddress` came from the provider, and not from the account's holder.

    The address is deleted once the provider no longer sends it.
    """

    address = models.OneToOneField("account.EmailAddress", models.CASCADE, related_name="scim_origin")
    #: Whether the address is verified only because the provider is trusted, and not by its owner.
    vouched = models.BooleanField(default=False)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.address)


class PendingId(models.Model):
    """A change of a superuser's externalId that awaits approval.

    Until then the superuser cannot sign on, because whoever has the new id would get their account.
    """

    user = models.OneToOneField(ProvisionedUser, models.CASCADE, related_name="+", verbose_name=_("user"))
    old_id = KeyField(_("old external ID"), max_length=MAX_INDEXED_LENGTH, blank=True)
    new_id = KeyField(_("new external ID"), max_length=MAX_INDEXED_LENGTH, blank=True)
    created_at = models.DateTimeField(_("external ID changed at"), default=now)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        verbose_name = _("superuser's changed external ID awaiting approval")
        verbose_name_plural = _("superusers' changed external IDs awaiting approval")
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.user)
