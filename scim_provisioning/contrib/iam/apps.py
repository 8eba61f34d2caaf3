from typing import Any

from django.apps import AppConfig, apps
from django.conf import settings
from django.core import checks
from django.utils.module_loading import import_string
from django.utils.translation import gettext_lazy as _

NEEDED_APPS = (
    "scim_provisioning",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "django_otp.plugins.otp_hotp",
)


class IamConfig(AppConfig):
    name = "scim_provisioning.contrib.iam"
    label = "scim_iam"
    verbose_name = _("Provisioning: IAM")
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from ...access import hooks
        from . import dates, entitlements, lifecycle, removals

        hooks.role_sources[entitlements.ORIGIN] = entitlements.mapped_roles
        hooks.dates.append(dates.RoleDates())
        hooks.user_returning.connect(lifecycle.clear_returning_user_records)
        hooks.user_leaving_directory.connect(lifecycle.detach_moved_user)
        hooks.account_replaced.connect(lifecycle.move_devices)
        hooks.user_erasing.connect(lifecycle.erase_user_records)
        hooks.provider_replacing.connect(lifecycle.transfer_grants)
        hooks.directory_rows.append(lifecycle.rows_of_directory)
        hooks.removal_applying.connect(removals.apply_role_removal)
        checks.register(check_configuration, "scim_provisioning")


def check_configuration(app_configs: Any, **kwargs: Any) -> list[checks.CheckMessage]:
    """Check that the IAM app's required apps are installed, and that its OTP and SMS settings are right."""
    from ...conf import get_settings

    messages: list[checks.CheckMessage] = []
    if missing := [name for name in NEEDED_APPS if not apps.is_installed(name)]:
        hint = f"Install django-scim-provisioning[iam], and add to INSTALLED_APPS: {', '.join(missing)}."
        messages.append(
            checks.Error(
                "The IAM app depends on apps that are not in INSTALLED_APPS.", hint=hint, id="scim_iam.E001"
            )
        )
    if not getattr(settings, "OTP_ADMIN_HIDE_SENSITIVE_DATA", False):
        message = "django-otp's admin pages show the secret keys of TOTP and HOTP devices to staff."
        messages.append(
            checks.Warning(message, hint="Set OTP_ADMIN_HIDE_SENSITIVE_DATA = True.", id="scim_iam.W001")
        )
    try:
        if sender := get_settings().iam_sms_sender:
            import_string(sender)
    except ImportError as error:
        hint = "Set IAM_SMS_SENDER to the dotted path of a function that takes a phone number and a message."
        messages.append(
            checks.Error(f"IAM_SMS_SENDER cannot be imported: {error}", hint=hint, id="scim_iam.E002")
        )
    return messages
