from django.db import models
from django.utils.translation import gettext_lazy as _

from ....models.base import MAX_INDEXED_LENGTH, KeyField, PrimaryQuerySet
from .base import Named, many, optional, required, unique


class EntityGroup(Named):
    class Meta(Named.Meta):
        verbose_name = _("group of SAML and OpenID application records")
        verbose_name_plural = _("groups of SAML and OpenID application records")


class FederationMember(Named):
    public_id = KeyField(
        _("SAML or OpenID application's unique identifier (publicId)"), max_length=MAX_INDEXED_LENGTH
    )
    entity_group = required(EntityGroup, _("group of SAML and OpenID application records"))
    system = optional("System", _("IAM-managed system"))
    roles = many("Role", _("SAML or OpenID application's IAM roles"))
    secrets = models.JSONField(default=dict, editable=False)

    class Meta(Named.Meta):
        verbose_name = _("SAML or OpenID application record")
        verbose_name_plural = _("SAML and OpenID application records")
        constraints = unique("public_id")


class AllowedScope(models.Model):
    member = models.ForeignKey(FederationMember, models.CASCADE, related_name="scopes")
    scope = models.TextField()
    roles = many("Role")

    objects = PrimaryQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.scope
