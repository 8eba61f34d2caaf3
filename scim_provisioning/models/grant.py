from collections.abc import Iterable
from typing import NamedTuple, Self

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models.functions import Coalesce
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ..db import bulk, sql
from .accounts import AccountKey, GroupLinks, groups_field
from .base import PrimaryQuerySet
from .directory import IdentityProvider
from .group import ProvisionedGroup
from .user import ProvisionedUser

#: In place of a Django group's key: staff status.
STAFF = 0


class MappingRow(NamedTuple):
    """A role mapping, once for each Django group that it grants."""

    pk: int
    origin: str
    group_id: int | None
    provider_id: int | None
    role: str
    grants_staff: bool
    auth_groups: int | None


class RoleMappingQuerySet(PrimaryQuerySet["RoleMapping"]):
    def open_to(self, provider: IdentityProvider) -> Self:
        """Those whose grants the provider can bring about."""
        return self.filter(models.Q(group__directory=provider.directory_id) | models.Q(provider=provider))

    @sql.prepared
    def rows_in(self, directory: int) -> list[MappingRow]:
        own = models.Q(group__directory_id=directory) | models.Q(provider__directory_id=directory)
        return sql.typed(MappingRow._make, self.filter(own).values_list(*MappingRow._fields))


class RoleMapping(models.Model):
    """Staff's decision that a provisioned group, or a value of `roles`, grants more than itself."""

    group = models.ForeignKey(
        ProvisionedGroup,
        models.CASCADE,
        "mappings",
        null=True,
        blank=True,
        verbose_name=_("provisioned group"),
        help_text=_("Its members get the grants."),
    )
    provider = models.ForeignKey(
        IdentityProvider, models.CASCADE, "mappings", null=True, blank=True, verbose_name=_("provider")
    )
    role = models.CharField(
        _("role"),
        max_length=255,
        blank=True,
        help_text=_("The provider's users with this value in roles get the grants. Letter case is ignored."),
    )
    #: The optional app that decides who has the role. Empty for a group, or a value of `roles`.
    origin = models.CharField(max_length=20, blank=True, editable=False)
    auth_groups = models.ManyToManyField(
        "auth.Group", related_name="scim_mappings", blank=True, verbose_name=_("Django groups")
    )
    grants_staff = models.BooleanField(
        _("staff status"), default=False, help_text=_("Lets them log in to this admin site.")
    )

    objects = RoleMappingQuerySet.as_manager()

    class Meta:
        verbose_name = _("role mapping")
        verbose_name_plural = _("role mappings")

    def __str__(self) -> str:
        if self.group_id:
            return str(self.group)
        # A form that is shown again with errors may have left it without a provider.
        return f"{self.provider}: {self.role_name}" if self.provider_id else self.role_name

    @property
    def role_name(self) -> str:
        """An optional app's mapping is a child of this model, and names its own role."""
        children = (each.name for each in self._meta.related_objects if each.parent_link)
        child = (
            next(filter(None, (getattr(self, name, None) for name in children)), None)
            if self.origin
            else None
        )
        return str(child.role_name) if child else self.role

    def clean(self) -> None:
        given = (bool(self.group_id), bool(self.provider_id), bool(self.role))
        if not self.origin and given not in ((True, False, False), (False, True, True)):
            raise ValidationError(gettext("Choose either a provisioned group, or a provider and a role."))


class Holding(NamedTuple):
    """A `Grant`, or a row of the table that puts the user's account in a Django group."""

    pk: int
    user_id: int
    auth_group_id: int | None
    #: None for a row of that table.
    by_hand: bool | None


class GrantQuerySet(PrimaryQuerySet["Grant"]):
    @sql.prepared
    def holdings(
        self, users: list[int], accounts: list[AccountKey], *, among: list[int] | None
    ) -> list[Holding]:
        """`accounts` are those of the users. With `among`, only staff status and those Django groups."""
        grants = self.filter(sql.among("user_id", users))
        if among is not None:
            grants = grants.alias(right=Coalesce("auth_group_id", STAFF)).filter(
                models.Q(right__in=among) | models.Q(right=STAFF)
            )
        rows = grants.values_list(*Holding._fields)
        if groups_field() is not None:
            table = GroupLinks()
            user = ProvisionedUser.objects.filter(account=models.OuterRef(table.account)).values("pk")
            columns = ("pk", models.Subquery(user), table.group, models.Value(None, models.BooleanField()))
            rows = rows.union(table.of_accounts(accounts, among=among).values_list(*columns), all=True)
        return sql.typed(Holding._make, rows)

    def record(self, pairs: Iterable[tuple[int, int]], *, by_hand: bool = False) -> None:
        """Each pair is a user's key, and a Django group's or STAFF."""
        rows = [(user, right or None) for user, right in pairs]
        bulk.insert(self.model, ["user_id", "auth_group_id"], rows, by_hand=by_hand)

    def forget(self, keys: list[int]) -> None:
        bulk.delete(self.model, keys)


class Grant(models.Model):
    """A Django group, or staff status, that is due to an account. With the row, it is given only once."""

    user = models.ForeignKey(ProvisionedUser, models.CASCADE, "grants", db_index=False)
    #: NULL stands for staff status.
    auth_group = models.ForeignKey("auth.Group", models.CASCADE, "+", null=True)
    #: The account held it already, so provisioning does not take it back.
    by_hand = models.BooleanField(default=False)

    objects = GrantQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["user", "auth_group"], name="scim_grant_once")]

    def __str__(self) -> str:
        return f"{self.user}: {self.auth_group or 'staff'}"
