"""One-time passwords: enrol an OTP device, send it a code, and check a user's answer."""

import base64
import io
import logging
import secrets
from datetime import timedelta
from typing import Any

import segno
from django.contrib.auth.hashers import check_password
from django.core.mail import send_mail
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _

from ...concealment.marking import mark_secret
from ...conf import get_settings
from ...errors import Conflict, ScimError
from ...models.base import now
from ...models.user_rules import may_log_in
from .models import OtpDevice

logger = logging.getLogger("scim_provisioning")


def get_django_otp_device(device: OtpDevice) -> Any:
    """Return the django-otp device behind a TOTP or HOTP device, or None for any other type.

    Its secret key is marked so that error reports hide it.
    """
    if django_device := device.totp or device.hotp:
        django_device.key = mark_secret(django_device.key)  # Sentry records the parameters of SQL queries.
    return django_device


def label(device: OtpDevice) -> str:
    """Return the display name of an OTP device, with any phone number or email address partly masked."""
    if device.type == "SMS":
        phone = device.document["phone"]
        return f"SMS message to {phone[:2]}*****{phone[-2:]}"
    if device.type == "EMAIL":
        local, _at, domain = device.document["email"].partition("@")
        return f"Email message to {local[:2]}*****@{domain[:2]}****.{domain.rpartition('.')[2][:2]}*"
    return f"{device.type}{device.pk:08}"


def enrol(device: OtpDevice) -> str:
    """Create the django-otp device for a TOTP or HOTP device, and return its QR code as a base64 PNG."""
    if not device.user.is_managed:
        raise Conflict("This provider does not manage the user's account, so it cannot give it a device.")
    if device.user.account_id is None:
        raise Conflict("The user has no account on this site. Update the user first.")
    field: Any = OtpDevice._meta.get_field(device.type.lower())
    made = field.related_model.objects.create(
        user_id=device.user.account_id, name=device.name, confirmed=False, key=_new_secret_key()
    )
    setattr(device, field.name, made)
    image = io.BytesIO()
    segno.make(made.config_url, error="m").save(image, kind="png", scale=5)
    return mark_secret(base64.b64encode(image.getvalue()).decode())


def _new_secret_key() -> str:
    return mark_secret(secrets.token_hex(20))


def save(device: OtpDevice) -> None:
    """Save an OTP device, and update its django-otp device to match its status.

    Only a validated device works for the site's own django-otp login. A locked one stays confirmed, but gets
    a random secret key that nobody knows. Without a confirmed device, its user would pass
    `otp_required(if_configured=True)` with no second factor.
    """
    if django_device := get_django_otp_device(device):
        if device.status == "L" and not device.parked_key:
            device.parked_key, django_device.key = django_device.key, _new_secret_key()
        elif device.status != "L":
            django_device.key, django_device.confirmed = (
                mark_secret(device.parked_key or django_device.key),
                device.status == "V",
            )
            device.parked_key = ""
        django_device.save(update_fields=["key", "confirmed"])
    device.save()


def _digest(device: OtpDevice, code: str) -> str:
    """Return the HMAC under which a one-time code is stored for this device."""
    return salted_hmac("scim_provisioning.iam.otp", f"{device.pk}:{code}", algorithm="sha256").hexdigest()


def _is_usable(device: OtpDevice) -> bool:
    """Return whether the OTP device is neither locked nor disabled, and its user may log in."""
    return device.status in ("C", "V") and may_log_in(device.user)


def send_code(device: OtpDevice) -> None:
    """Send a new one-time code to an EMAIL or SMS device, replacing any earlier one.

    Nothing is sent for other types. Raise a ScimError if the device is unusable or sending fails.
    """
    settings = get_settings()
    if not _is_usable(device):
        raise Conflict("The device is locked or disabled, or its user is inactive.")
    if device.type == "SMS" and not settings.iam_sms_sender:
        raise ScimError("This site cannot send SMS. Its developers must set IAM_SMS_SENDER.", status=501)
    if device.type not in ("EMAIL", "SMS"):
        return
    code = mark_secret(f"{secrets.randbelow(10**6):06}")
    device.code = _digest(device, code)
    device.code_expires = now() + timedelta(seconds=settings.iam_otp_lifetime_seconds)
    device.save()
    text = mark_secret(_("Your verification code is %(code)s.") % {"code": code})
    try:
        if device.type == "SMS":
            import_string(settings.iam_sms_sender)(device.document["phone"], text)
        else:
            send_mail(_("Your verification code"), text, None, [device.document["email"]])
    except Exception as error:
        kind = type(error).__name__
    else:
        return
    # Only the exception's type is logged, outside the except block, because its text may quote the code.
    logger.error("A one-time code could not be sent: %s", kind)
    raise ScimError("The code could not be sent. Retry later.", status=502)


def check_answer(device: OtpDevice, answer: str) -> bool:
    """Check a one-time code or PIN, record the attempt on the device, and return whether it was correct.

    IAM_OTP_MAX_FAILS wrong answers in a row lock the device.
    """
    if not _is_usable(device):
        return False
    success = _matches(device, answer)
    if success:
        device.fails, device.last_used, device.code, device.code_expires = 0, now(), "", None
    else:
        device.fails += 1
        if device.fails >= get_settings().iam_otp_max_fails:
            device.status, device.code = "L", ""
    save(device)
    return success


def _matches(device: OtpDevice, answer: str) -> bool:
    """Return whether the answer is the device's PIN or current code.

    A correct TOTP or HOTP code is used up.
    """
    if device.type == "PIN":
        return check_password(answer, device.pin)
    if django_device := get_django_otp_device(device):
        # The row lock stops the site's own login from accepting the same code at the same time.
        django_device = type(django_device).objects.select_for_update().get(pk=django_device.pk)
        django_device.key = mark_secret(django_device.key)
        django_device.throttle_reset(commit=False)  # IAM_OTP_MAX_FAILS replaces django-otp's delays.
        return bool(django_device.verify_token(answer))
    fresh = device.code_expires is not None and device.code_expires > now()
    return fresh and constant_time_compare(device.code, _digest(device, answer.strip()))
