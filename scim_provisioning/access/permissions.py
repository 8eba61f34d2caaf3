"""Find the permissions that accounts and Django groups have, in Django's tables or the site's own."""

from functools import reduce
from operator import or_
from typing import Any

from django.contrib.auth import get_user_model
from django.contrib.auth.models import Group, Permission
from django.db import models
from django.db.models import Exists, OuterRef, Q, QuerySet

from ..models import Grant, LeftoverGroup, ProvisionedGroup, WithheldRight
from ..models.accounts import Account, accounts, auth_groups, groups_field


def privileged_groups(ignoring: type[models.Model] | None = None) -> QuerySet[Group]:
    """Return the Django groups that may give rights: those with permissions, or that other tables refer to.

    Memberships, this app's own bookkeeping and rows of the model `ignoring` do not count.
    """
    rows = (
        foreign_key.model._base_manager.filter(**{foreign_key.name: OuterRef(foreign_key.target_field.name)})
        for foreign_key in foreign_keys_to(Group)
        if foreign_key.model is not ignoring and not _records_members(foreign_key)
    )
    return auth_groups().filter(reduce(or_, map(Exists, rows)))


def foreign_keys_to(model: type[models.Model]) -> "list[models.ForeignKey[Any, Any]]":
    """Return the foreign keys that point at a model, including those of many-to-many tables."""
    relations = model._meta.get_fields(include_hidden=True)
    return [each.field for each in relations if isinstance(each, models.ManyToOneRel)]


def accounts_can_join_groups() -> bool:
    """Return whether any table of the site ties Django's groups to accounts, or to their profiles."""
    foreign_keys = foreign_keys_to(get_user_model())
    people = {
        get_user_model(),
        *(
            foreign_key.model
            for foreign_key in foreign_keys
            if foreign_key.one_to_one and not is_provisioning_model(foreign_key.model)
        ),
    }
    tables = people | {foreign_key.model for model in people for foreign_key in foreign_keys_to(model)}
    return groups_field() is not None or any(
        foreign_key.model in tables and not is_provisioning_model(foreign_key.model)
        for foreign_key in foreign_keys_to(Group)
    )


def is_provisioning_model(model: type[models.Model]) -> bool:
    """Return whether the model belongs to this app, or to one of its optional apps."""
    return model._meta.app_config.name.partition(".")[0] == "scim_provisioning"


def _records_members(foreign_key: "models.ForeignKey[Any, Any]") -> bool:
    """Return whether a foreign key to `Group` only records members or this app's own state, not rights."""
    members = groups_field()
    return (
        (members is not None and foreign_key.model is members.remote_field.through)
        or foreign_key.model in (ProvisionedGroup, LeftoverGroup, Grant, WithheldRight)
        or hasattr(foreign_key.model, "m2m_history_id")  # django-simple-history's copy of such a table.
    )


def permissions_of(queryset: QuerySet[Any]) -> Q:
    """Return a Q object for the `Permission` rows that these accounts or Django groups have been assigned.

    It includes permissions on single objects, such as Wagtail's.
    """
    given = Q(pk__in=[])
    for foreign_key in foreign_keys_to(queryset.model):
        for permission in foreign_keys_to(Permission):
            if permission.model is foreign_key.model:
                rows = foreign_key.model._base_manager.filter(
                    **{f"{foreign_key.name}__in": queryset.values("pk")}
                )
                given |= Q(pk__in=rows.values(permission.attname))
    return given


def has_rights_by_hand(account: Account) -> bool:
    """Return whether an account has a permission, or a Django group that provisioning did not give it."""
    if groups_field() is not None:
        granted = Grant.objects.filter(user__account=account.pk, auth_group=OuterRef("pk"), by_hand=False)
        if account.groups.filter(~Exists(granted)).exists():
            return True
    return Permission.objects.filter(permissions_of(accounts().filter(pk=account.pk))).exists()
