from django.db import models
from django.utils.translation import gettext_lazy as _

from ....models.base import MAX_INDEXED_LENGTH, KeyField, PrimaryQuerySet
from .base import Named, many, optional, required, unique


class EntityGroup(Named):
    class Meta(Named.Meta):
        verbose_name = _("group of single sign-on services")
        verbose_name_plural = _("groups of single sign-on services")


class FederationMember(Named):
    public_id = KeyField(_("single sign-on service's public ID"), max_length=MAX_INDEXED_LENGTH)
    entity_group = required(EntityGroup, _("group of single sign-on services"))
    system = optional("System", _("target system"))
    roles = many("Role", _("single sign-on service's IAM roles"))
    secrets = models.JSONField(default=dict, editable=False)

    class Meta(Named.Meta):
        verbose_name = _("single sign-on service")
        verbose_name_plural = _("single sign-on services")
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
