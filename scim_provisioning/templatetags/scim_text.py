"""Template filters for text and numbers, which the console and the portal share."""

from datetime import datetime, timedelta

from django import template
from django.utils.formats import number_format
from django.utils.timesince import timesince
from django.utils.translation import gettext as _

from ..models.base import now
from ..pages.guides import as_html

register = template.Library()
register.filter("guide_html", as_html)


@register.filter
def grouped(number: int) -> str:
    """Return the number with the current locale's thousands separators."""
    return number_format(number, force_grouping=True)


@register.filter
def ago(moment: datetime) -> str:
    """Return how long ago a time was, such as "3 hours ago", or "just now" within a minute."""
    if now() - moment < timedelta(minutes=1):
        return _("just now")
    return _("%(span)s ago") % {"span": timesince(moment, depth=1)}
