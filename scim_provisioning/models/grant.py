"""Role mappings, the rights that provisioning has granted, and the rights that staff have withheld."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple, Self

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models.functions import Coalesce
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ..db import bulk, sql
from .accounts import AccountPk, GroupLinks, groups_field
from .base import M, PrimaryQuerySet, now
from .directory import IdentityProvider
from .group import ProvisionedGroup
from .user import ProvisionedUser

#: The value that stands for staff status where a Django group's primary key is expected.
STAFF = 0


class MappingRow(NamedTuple):
    """A role mapping's columns. A mapping has one such row for each Django group that it grants."""

    pk: int
    origin: str
    group_id: int | None
    provider_id: int | None
    role: str
    grants_staff: bool
    auth_groups: int | None


class RoleMappingQuerySet(PrimaryQuerySet["RoleMapping"]):
    def open_to(self, provider: IdentityProvider) -> Self:
        """Return the role mappings that can grant rights to the provider's users.

        Those are the provider's own mappings, and the mappings of its directory's groups.
        """
        return self.filter(models.Q(group__directory=provider.directory_id) | models.Q(provider=provider))

    @sql.prepared
    def rows_in(self, directory: int) -> list[MappingRow]:
        """Return the directory's role mappings, as one row for each Django group that they grant."""
        own = models.Q(group__directory_id=directory) | models.Q(provider__directory_id=directory)
        return sql.typed(MappingRow._make, self.filter(own).values_list(*MappingRow._fields))


class RoleMapping(models.Model):
    """A rule that grants Django groups or staff status to a group's members, or to users with some role.

    The role is a value of the SCIM attribute `roles`, or one that an optional app defines.
    """

    group = models.ForeignKey(
        ProvisionedGroup,
        models.CASCADE,
        "mappings",
        null=True,
        blank=True,
        verbose_name=_("provisioned group"),
        help_text=_("The members of this group get the rights that you choose below."),
    )
    provider = models.ForeignKey(
        IdentityProvider, models.CASCADE, "mappings", null=True, blank=True, verbose_name=_("provider")
    )
    role = models.CharField(
        _("value of the roles attribute"),
        max_length=255,
        blank=True,
        help_text=_(
            "The provider's users who have this value in their roles attribute get the rights that you "
            "choose below. Letter case is ignored."
        ),
    )
    #: The name of an optional app, such as IAM, that decides who has the role.
    #: Empty for a group, or a value of `roles`.
    origin = models.CharField(max_length=20, blank=True, editable=False)
    auth_groups = models.ManyToManyField(
        "auth.Group", related_name="scim_mappings", blank=True, verbose_name=_("Django groups")
    )
    grants_staff = models.BooleanField(
        _("staff status"),
        default=False,
        help_text=_("Give these users staff status, which lets them log in to this admin site."),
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
    def child(self) -> "RoleMapping | None":
        """Return this role mapping as an instance of an optional app's subclass, or None if it has none."""
        names = (each.name for each in self._meta.related_objects if each.parent_link and self.origin)
        return next(filter(None, (getattr(self, name, None) for name in names)), None)

    @property
    def role_name(self) -> str:
        """Return the role's name for display: `role`, unless a subclass such as IAM's gives another."""
        return child.role_name if (child := self.child) else self.role

    def clean(self) -> None:
        given = (bool(self.group_id), bool(self.provider_id), bool(self.role))
        if not self.origin and given not in ((True, False, False), (False, True, True)):
            raise ValidationError(
                gettext(
                    "Choose either a provisioned group, or a provider and a value of the roles attribute."
                )
            )


class Kind(IntEnum):
    """The kinds of record about a user's right: the account has it, it was granted, or it is withheld.

    `GrantQuerySet.right_rows` reads them from three tables.
    """

    #: A row of the table that puts the account in a Django group.
    HELD = 0
    #: A `Grant`, without and with `by_hand`.
    GRANTED = 1
    DUE_BY_HAND = 2
    #: A `WithheldRight`, without and with `source_ended`.
    WITHHELD = 3
    WITHHELD_UNTIL_RENEWED = 4


class RightRow(NamedTuple):
    """A row saying that a user's account has a right, that it was granted, or that staff have withheld it."""

    pk: int
    user_id: int
    auth_group_id: int | None
    kind: int


def _kind_by_flag(flag: str, if_set: Kind, otherwise: Kind) -> models.Case:
    """Return an SQL expression that is `if_set` where the column `flag` is true, or else `otherwise`."""
    return models.Case(models.When(**{flag: True}, then=if_set.value), default=otherwise.value)


def _narrow_to_groups(rows: "models.QuerySet[M]", among: list[int] | None) -> "models.QuerySet[M]":
    """Narrow the rows to staff status and the Django groups in `among`. None leaves them all."""
    if among is None:
        return rows
    rows = rows.alias(right=Coalesce("auth_group_id", STAFF))
    return rows.filter(models.Q(right__in=among) | models.Q(right=STAFF))


def _managing_user_pk(account: str) -> models.Subquery:
    """Return a subquery for the primary key of the managed user whose account is in this outer column."""
    return models.Subquery(ProvisionedUser.objects.filter(account=models.OuterRef(account)).values("pk"))


class GrantQuerySet(PrimaryQuerySet["Grant"]):
    @sql.prepared
    def right_rows(
        self, users: list[int], accounts: list[AccountPk], *, among: list[int] | None
    ) -> list[RightRow]:
        """Return the users' grants, withheld rights and actual Django groups, read in one query.

        `accounts` has the primary keys of the users' accounts. With `among`, return only the rows about staff
        status and those Django groups.
        """
        grants = _narrow_to_groups(self.filter(sql.among("user_id", users)), among).values_list(
            "pk", "user_id", "auth_group_id", _kind_by_flag("by_hand", Kind.DUE_BY_HAND, Kind.GRANTED)
        )
        kind = _kind_by_flag("source_ended", Kind.WITHHELD_UNTIL_RENEWED, Kind.WITHHELD)
        withheld = _narrow_to_groups(WithheldRight.objects.filter(account_id__in=accounts), among)
        others = [withheld.values_list("pk", _managing_user_pk("account_id"), "auth_group_id", kind)]
        if groups_field() is not None:
            table = GroupLinks()
            columns = ("pk", _managing_user_pk(table.account), table.group, models.Value(Kind.HELD.value))
            others.append(table.of_accounts(accounts, among=among).values_list(*columns))
        return sql.typed(RightRow._make, grants.union(*others, all=True))

    def record(self, pairs: Iterable[tuple[int, int]], *, by_hand: bool = False) -> None:
        """Insert a grant for each pair of a user's primary key and a Django group's primary key or STAFF."""
        rows = [(user, right or None) for user, right in pairs]
        bulk.insert(self.model, ["user_id", "auth_group_id"], rows, by_hand=by_hand)

    def forget(self, pks: list[int]) -> None:
        """Delete the grants with these primary keys. The accounts' rights are not changed."""
        bulk.delete(self.model, pks)


class Grant(models.Model):
    """A record that provisioning has granted a user a Django group or staff status.

    While the record exists, the right is not given again, so staff can take it away by hand.
    """

    user = models.ForeignKey(ProvisionedUser, models.CASCADE, "grants", db_index=False)
    #: NULL stands for staff status.
    auth_group = models.ForeignKey("auth.Group", models.CASCADE, "+", null=True)
    #: Whether the account already had the right. If so, provisioning never takes it away.
    by_hand = models.BooleanField(default=False)

    objects = GrantQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["user", "auth_group"], name="scim_grant_once")]

    def __str__(self) -> str:
        return f"{self.user}: {self.auth_group or 'staff'}"


class WithheldRightQuerySet(PrimaryQuerySet["WithheldRight"]):
    def record(self, pairs: Iterable[tuple[AccountPk, int]], *, source_ended: bool = False) -> None:
        """Insert a withheld right for each pair of an account's and a Django group's primary key.

        STAFF in place of the group stands for staff status.
        """
        rows = [(account, right or None) for account, right in pairs]
        bulk.insert(
            self.model, ["account_id", "auth_group_id"], rows, source_ended=source_ended, created_at=now()
        )


class WithheldRight(models.Model):
    """Staff's decision that provisioning must not grant an account a Django group, or staff status.

    The row is stored when an account is found to have lost a right that provisioning had granted. It is also
    stored when no group or role grants a right any more but the account keeps it, having been given it by
    hand. That row takes effect if staff then take the right away.

    The row belongs to the account, so that it outlasts the user.
    """

    account = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, "+", db_index=False)
    #: NULL stands for staff status.
    auth_group = models.ForeignKey("auth.Group", models.CASCADE, "+", null=True)
    #: Whether the provider has ended the right's last source. If so, a new source grants the right again.
    source_ended = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=now)

    objects = WithheldRightQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["account", "auth_group"], name="scim_withheld_once")]

    def __str__(self) -> str:
        return f"{self.account}: {self.auth_group or 'staff'}"
