"""Update the IAM records after changes in the core, such as a user's return, move or erasure."""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import cast

from django.apps import apps
from django.db.models import PROTECT, Model, Q, QuerySet

from ...access.permissions import foreign_keys_to
from ...db.database import database
from ...models import Directory, Event, IdentityProvider, ProvisionedUser
from ...models.event import ERASED
from .models import Account, Issue, OtpDevice, ProcessDefinition, RoleAccount, RoleGrant, UserDetails
from .models.base import Record
from .otp import get_django_otp_device

#: The attributes of an issue that may contain personal data.
_PERSONAL = ("description", "htmlDescription", "loginName", "breachedEmail", "ip", "otpDevice", "roleAccount")


def clear_returning_user_records(user: ProvisionedUser, **kwargs: object) -> None:
    """Delete a user's old IAM data when the provider creates them again after deleting them.

    Their IAM accounts, OTP devices and IAM attributes are deleted, and other IAM records stop referring to
    them.
    """
    Account.objects.filter(user=user).delete()
    _detach_user(user)


def detach_moved_user(user: ProvisionedUser, **kwargs: object) -> None:
    """Detach a user who is moving to another directory from the old directory's IAM records.

    Their IAM accounts and security issues stay there, and no longer name them. Their OTP devices and IAM
    attributes are deleted.
    """
    Account.objects.filter(user=user).update(user=None, former_user=user)
    _detach_user(user)


def move_devices(user: ProvisionedUser, **kwargs: object) -> None:
    """Move the user's django-otp devices to the account that staff have just linked the user to.

    That account would otherwise need no second factor. Nothing is moved if the provider does not manage the
    new account.
    """
    if user.account_id is None:
        return
    for django_device in filter(None, map(get_django_otp_device, OtpDevice.objects.filter(user=user))):
        django_device.user_id = user.account_id
        django_device.save(update_fields=["user"])


def transfer_grants(source: IdentityProvider, target: IdentityProvider, **kwargs: object) -> None:
    """Transfer a provider's IAM role grants to the provider that takes over its users.

    A grant applies only to its own provider's users, so the moved users would otherwise lose their roles.
    """
    RoleGrant.objects.filter(provider=source).update(provider=target)


def rows_of_directory(directory: Directory) -> Iterator[QuerySet[Model]]:
    """Yield querysets of the IAM records of a directory that is being deleted, in a safe order of deletion.

    django-otp devices are included only for users whose personal data was erased, so accounts that stay keep
    their second factors.
    """
    devices = OtpDevice.objects.filter(directory=directory, user__erased_at__isnull=False)
    for name in ("totp", "hotp"):
        model = cast(type[Model], OtpDevice._meta.get_field(name).related_model)
        yield model._base_manager.using(database()).filter(pk__in=devices.values(name))
    yield RoleGrant.objects.filter(role__directory=directory)
    yield RoleAccount.objects.filter(directory=directory)
    kinds = [model for model in apps.get_app_config("scim_iam").get_models() if issubclass(model, Record)]
    protectors = {
        model: [
            foreign_key.model
            for foreign_key in foreign_keys_to(model)
            if foreign_key.remote_field.on_delete is PROTECT and foreign_key.model in kinds
        ]
        for model in kinds
    }
    for model in TopologicalSorter(protectors).static_order():
        yield model.objects.filter(directory=directory)


def erase_user_records(user: ProvisionedUser, logins: set[str], **kwargs: object) -> None:
    """Erase a user's personal data from the IAM records, and delete their IAM accounts and OTP devices.

    The data is cleared from security issues and from the activity log. Their name is also removed from
    workflow definitions that they edited as staff, under one of the user names in `logins`.
    """
    accounts = Account.objects.filter(Q(user=user) | Q(user=None, former_user=user))
    issues = Issue.objects.filter(Q(users=user) | Q(former_users=user) | Q(account__in=accounts))
    for rows in (
        accounts,
        issues,
        RoleAccount.objects.filter(account__in=accounts),
        OtpDevice.objects.filter(user=user),
    ):
        pks = [str(pk) for pk in rows.values_list("pk", flat=True)]
        Event.objects.filter(resource_type=rows.model.__name__, resource_pk__in=pks).erase()
    for issue in issues:
        _clear_personal_attributes(issue)
    accounts.delete()
    _detach_user(user)
    for stamp in ("created_by", "modified_by"):
        ProcessDefinition.objects.filter(**{f"{stamp}__in": logins}).update(**{stamp: ERASED})


def _clear_personal_attributes(issue: Issue) -> None:
    """Remove the attributes that may identify a person from a security issue, and save it."""
    issue.document = {name: value for name, value in issue.document.items() if name not in _PERSONAL}
    issue.search = {k: v for k, v in issue.search.items() if k.rstrip("~") not in map(str.lower, _PERSONAL)}
    issue.save()


def _detach_user(user: ProvisionedUser) -> None:
    """Delete the user's OTP devices and IAM attributes, and remove other IAM records' references to the user.

    The `former_user` and `former_users` fields are kept, and the user is added to `former_users` on their
    security issues, so that a later erasure of their personal data still finds those records.
    """
    for issue in Issue.objects.filter(users=user):
        issue.former_users.add(user)
    for device in OtpDevice.objects.filter(user=user):
        if django_device := get_django_otp_device(device):
            django_device.delete()
        device.delete()
    UserDetails.objects.filter(user=user).delete()
    for model in apps.get_app_config("scim_iam").get_models(include_auto_created=True):
        for field in model._meta.concrete_fields:
            if field.related_model is ProvisionedUser and "former_user" not in field.name + model.__name__:
                rows = model._base_manager.filter(**{field.name: user})
                rows.update(**{field.name: None}) if field.null else rows.delete()
