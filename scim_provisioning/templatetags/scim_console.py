"""Template filters for the console's own templates."""

from django import template

from ..admin.events import event_outcome
from ..admin.memberships import membership_state
from ..admin.provider_forms import non_default_options
from ..admin.users import user_state
from ..pages.resource_types import type_label

register = template.Library()
register.filter(event_outcome)
register.filter(membership_state)
register.filter(non_default_options)
register.filter(type_label)
register.filter(user_state)
