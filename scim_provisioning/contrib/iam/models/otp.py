from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from ....concealment.marking import mark_secret
from .base import USER, Record


class OtpDevice(Record):
    """A user's second factor: a TOTP or HOTP generator, an email address, a phone number or a PIN."""

    user = models.ForeignKey(USER, models.CASCADE, related_name="+", verbose_name=_("user"))
    type = models.CharField(
        _("OTP device type"), max_length=5, choices=[(t, t) for t in ("TOTP", "HOTP", "EMAIL", "SMS", "PIN")]
    )
    status = models.CharField(
        _("OTP device status"),
        max_length=1,
        default="C",
        choices={
            "C": _("Device not yet confirmed"),
            "V": _("Device confirmed"),
            "L": _("Device locked: its codes are refused"),
            "D": _("Device disabled"),
        },
    )
    name = models.TextField(_("OTP device name"), editable=False, default="")
    fails = models.PositiveIntegerField(_("failed verification attempts"), default=0, editable=False)
    last_used = models.DateTimeField(_("last used at"), null=True, editable=False)
    pin = models.CharField(max_length=255, default="", editable=False)
    #: The HMAC of the code that was last sent.
    code = models.CharField(max_length=64, default="", editable=False)
    code_expires = models.DateTimeField(_("verification code expires at"), null=True, editable=False)
    #: The django-otp device's real secret key, kept here while the status is Locked and it has a random one.
    parked_key = models.CharField(max_length=80, default="", editable=False)
    totp = models.OneToOneField(
        "otp_totp.TOTPDevice", models.SET_NULL, related_name="+", null=True, editable=False
    )
    hotp = models.OneToOneField(
        "otp_hotp.HOTPDevice", models.SET_NULL, related_name="+", null=True, editable=False
    )

    class Meta(Record.Meta):
        verbose_name = _("OTP device")
        verbose_name_plural = _("OTP devices")

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.parked_key = mark_secret(self.parked_key)  # Sentry records the parameters of SQL queries.
        super().save(*args, **kwargs)
