"""Proxy models that add the console's overview and review queue to the admin's menu."""

from django.utils.translation import gettext_lazy as _

from .directory import IdentityProvider
from .event import Event


class Overview(IdentityProvider):
    class Meta:
        proxy = True
        default_permissions = ()
        verbose_name = verbose_name_plural = _("overview")


class ReviewQueue(Event):
    class Meta:
        proxy = True
        default_permissions = ()
        verbose_name = verbose_name_plural = _("review queue")
