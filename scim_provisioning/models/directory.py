"""Directories, and the identity providers that push users and groups into them."""

import re
from typing import Self

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from ..db import sql
from .base import KeyField, PrimaryQuerySet, now
from .options import OPTION_FIELDS, Options, validate_options

#: The columns of a directory that a write reads.
BRIEF = ("id", "slug", "key", "has_nesting")


def validate_domains(domains: object) -> None:
    """Raise ValidationError unless the value is a list of domain names."""
    if not isinstance(domains, list) or not all(
        isinstance(each, str) and re.fullmatch(r"@?[^\s@,/*:\0]+", each) for each in domains
    ):
        raise ValidationError(
            _("Enter a list of domains, such as example.com. Each subdomain needs its own entry.")
        )


class DirectoryQuerySet(PrimaryQuerySet["Directory"]):
    """Queries of directories, and the row locks that protect their role mappings and nested groups.

    Take a row lock on a directory only after those on groups and users.
    """

    def allowing_any_domain(self) -> Self:
        """Return the directories that list no allowed email domains, or have a provider that lists none."""
        listed = models.Q(options__allowed_domains__0__isnull=False)
        limited = IdentityProvider.objects.filter(listed).values("pk")
        unlimited = IdentityProvider.objects.exclude(pk__in=limited).values("directory")
        return self.filter(models.Q(allowed_domains__0__isnull=True) | models.Q(pk__in=unlimited))

    def take_exclusive_row_lock(self, pk: int) -> None:
        """Take an exclusive row lock on the directory, before a change to its mappings or nested groups.

        This waits for all transactions that have read the mappings to commit, and makes later readers wait.
        """
        list(self.select_for_no_key_update().filter(pk=pk).values_list("pk"))

    def take_shared_row_lock(self, pk: int) -> "Directory":
        """Take a shared row lock on the directory, and return the directory.

        Its mappings and nested groups then cannot change until this transaction commits.
        """
        slug, tenant_key, has_nesting = sql.select_for_share(self.model, pk, BRIEF[1:])
        return sql.instance(self.model, (pk, slug, tenant_key, bool(has_nesting)), BRIEF)


class Directory(models.Model):
    """The providers and groups of one organisation. No user, group or mapping spans two directories."""

    DEFAULT = "default"

    slug = models.SlugField(
        _("slug"),
        unique=True,
        help_text=_(
            "A short, unique name for the directory. The names of its Django groups start with it, "
            "except in the directory called default."
        ),
    )
    name = models.CharField(_("name"), max_length=200, blank=True, default="")
    #: The tenant's id in the site's own tables, as text.
    key = KeyField(
        _("tenant key"),
        max_length=255,
        unique=True,
        null=True,
        blank=True,
        help_text=_(
            "The ID of the customer's organisation in the site's own tables. "
            "The site's code uses it to find this directory."
        ),
    )
    allowed_domains = models.JSONField(
        _("allowed email domains"),
        default=list,
        blank=True,
        validators=[validate_domains],
        help_text=_(
            "This directory's providers can only give accounts login names and email addresses in these "
            "domains. Leave this empty to allow any domain."
        ),
    )
    #: Whether a group has ever been nested here. If not, writes skip the queries for nested groups.
    has_nesting = models.BooleanField(default=False, editable=False)

    objects = DirectoryQuerySet.as_manager()

    class Meta:
        verbose_name = _("directory")
        verbose_name_plural = _("directories")

    def __str__(self) -> str:
        return self.slug

    @property
    def title(self) -> str:
        return self.name or self.slug


class SeatLock(models.Model):
    """A row, one for each directory, on which a write takes a row lock before it uses a seat.

    Such writes then take turns. The directory's own row would not serve, because they already have a shared
    row lock on it.
    """

    directory = models.OneToOneField(Directory, models.CASCADE, related_name="+")

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.directory)


class IdentityProvider(models.Model):
    """One connection from an identity provider, with its own credentials, options and users."""

    class Kind(models.TextChoices):
        ENTRA = "entra", _("Microsoft Entra ID")
        OKTA = "okta", _("Okta")
        PING = "ping", _("PingOne")
        ONELOGIN = "onelogin", _("OneLogin")
        JUMPCLOUD = "jumpcloud", _("JumpCloud")
        AUTHENTIK = "authentik", _("authentik")
        ONPREMISE = "onpremise", _("Other SCIM client, hosted on premises")
        GENERIC = "generic", _("Other SCIM client")

    slug = models.SlugField(
        _("name"),
        unique=True,
        help_text=_("A short, unique name for this provider, such as entra. It is also the OAuth client ID."),
    )
    kind = models.CharField(_("identity provider product"), max_length=20, choices=Kind, default=Kind.GENERIC)
    directory = models.ForeignKey(Directory, models.PROTECT, "providers", verbose_name=_("directory"))
    enabled = models.BooleanField(
        _("enabled"),
        default=True,
        help_text=_(
            "Clear this to pause provisioning. All of the provider's requests are then refused (403) "
            "until you enable it again."
        ),
    )
    options = models.JSONField(_("options"), default=dict, blank=True, validators=[validate_options])
    created_at = models.DateTimeField(_("created at"), default=now, editable=False)
    #: When the mass-removal guard began to block the provider's removals. NULL if it is not blocking them.
    removals_blocked_at = models.DateTimeField(null=True, editable=False)
    #: The time until which staff have lifted the guard.
    removals_allowed_until = models.DateTimeField(null=True, editable=False)
    #: The provider that a customer is replacing with this one. Until the switch, this one cannot write.
    replaces = models.OneToOneField(
        "self", models.PROTECT, related_name="replacement", null=True, editable=False
    )
    #: Whether a customer has switched to this provider, which may then have users that the old one removed.
    has_taken_over = models.BooleanField(default=False, editable=False)
    #: Whether the option `ids` was changed while it had users. It may then still send their former ids.
    has_changed_ids = models.BooleanField(default=False, editable=False)

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        verbose_name = _("identity provider")
        verbose_name_plural = _("identity providers")
        permissions = [
            ("undo_sync", _("Can undo a provider's changes")),
            ("allow_removals", _("Can allow, apply and discard blocked removals")),
        ]

    def __str__(self) -> str:
        return self.slug

    @property
    def uses_external_ids(self) -> bool:
        """Return whether the API identifies this provider's users by their externalId."""
        return self.config.ids == "external"

    @cached_property
    def has_blocked_removals(self) -> bool:
        """Return whether the provider has any blocked removal.

        A PUT, PATCH or DELETE needs no query for this, because the value is loaded with its credential.
        """
        return self.blocked_removals.exists()

    @cached_property
    def has_nesting(self) -> bool:
        """Return whether a group has ever been nested in another in the provider's directory."""
        return self.directory.has_nesting

    @cached_property
    def config(self) -> Options:
        """Return the provider's options, with defaults for those that are not set."""
        return Options(**{name: value for name, value in self.options.items() if name in OPTION_FIELDS})
