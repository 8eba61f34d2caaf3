"""System checks of the site's user model."""

from django.contrib.auth import get_user_model
from django.db.models import NOT_PROVIDED, AutoField

from ..access.name_fields import extra_name_fields
from ..adapter import Adapter, get_adapter, is_overridden
from ..conf import get_settings
from ..models.accounts import (
    account_field,
    groups_field,
    is_unique,
    own_groups_field,
    target_of,
    writable_fields,
)
from .base import Messages, problem


def check_user_model() -> Messages:
    """Report an error if the user model has no is_active field and `Adapter.set_active` is not overridden."""
    label = get_user_model()._meta.label
    if account_field("is_active") is None and not is_overridden("set_active"):
        hint = "Add an is_active field to the model, or override Adapter.set_active()."
        yield problem(
            "E007",
            f"The user model {label} has no is_active field, so a deactivated user's account cannot be "
            "disabled.",
            hint,
        )


def check_groups() -> Messages:
    """Warn if accounts cannot join Django groups, so that provisioned groups would give them no rights.

    There is no warning if the adapter overrides `access_changed`, or DJANGO_GROUPS is off.
    """
    has_access_listeners = is_overridden("access_changed")
    if groups_field() or has_access_listeners or not get_settings().django_groups:
        return
    hint = (
        "Override Adapter.group_saved() and Adapter.access_changed() to keep your own groups in step, or "
        "set SCIM_PROVISIONING['DJANGO_GROUPS'] to False to ignore groups."
    )
    if field := own_groups_field():
        fault = f"{field} leads to {target_of(field)._meta.label} and not to Django's Group"
    else:
        fault = f"{get_user_model()._meta.label} has no groups field"
        hint = f"Add PermissionsMixin to the model. Or: {hint}"
    yield problem("W001", f"{fault}, so members of provisioned groups get no rights from those groups.", hint)


def check_fixed_login() -> Messages:
    """Warn if the user model's username or email field is its primary key, and so cannot change."""
    model = get_user_model()
    for field in filter(None, map(account_field, {model.USERNAME_FIELD, model.get_email_field_name()})):
        if field.primary_key:
            message = (
                f"{field} is the user model's primary key and cannot change, so renaming, linking and "
                "erasing a user are refused."
            )
            yield problem(
                "W011", message, "Give the model a separate primary key, and set unique=True on this field."
            )


def check_required_fields() -> Messages:
    """Warn of each required field of the user model that provisioning has no value for.

    The check is skipped if the site's adapter fills or creates accounts itself.
    """
    adapter, model = type(get_adapter()), get_user_model()
    if (adapter.populate_account, adapter.create_account) != (
        Adapter.populate_account,
        Adapter.create_account,
    ):
        return
    filled = {
        model.USERNAME_FIELD,
        model.get_email_field_name(),
        "password",
        "is_active",
        "first_name",
        "last_name",
    }
    filled |= {*extra_name_fields(), *get_settings().user_attributes.values()}
    for field in writable_fields(model):
        # Only one account could have a unique field's constant default.
        optional = (
            callable(field.default) if is_unique(field) and field.has_default() else field.has_default()
        )
        optional |= (
            field.null and field.default in (None, NOT_PROVIDED)
        ) or field.db_default is not NOT_PROVIDED
        optional |= field.empty_strings_allowed and field.blank and not is_unique(field)
        automatic = getattr(field, "auto_now", False) or getattr(field, "auto_now_add", False)
        automatic |= isinstance(field, AutoField) or field in model._meta.parents.values()
        if not (optional or automatic or field.name in filled):
            hint = (
                "Give the field a default (a callable, if the field is unique), map a SCIM attribute to it "
                "in SCIM_PROVISIONING['USER_ATTRIBUTES'], or set it in Adapter.populate_account(). If the "
                "model's save() fills the field, add this check to SILENCED_SYSTEM_CHECKS."
            )
            yield problem(
                "W009",
                f"{field} is required, but provisioning has no value for it when it creates an account.",
                hint,
            )
