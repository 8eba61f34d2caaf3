"""Translate the resource type that an event stores in English into a label in the reader's language."""

from functools import cache

from django.apps import apps
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from ..models.options import StrOrPromise

#: The labels of the resource types that are not named after a model.
_LABELS = {
    "User": _("User"),
    "Group": _("Group"),
    "IAM User": _("User (via this site's IAM API)"),
    "IAM Group": _("Group (via this site's IAM API)"),
    "UserGroup": _("Group membership"),
    "Provider": _("Provider"),
    "Contact": _("Email address for alerts"),
}


@cache
def _model_names() -> dict[str, StrOrPromise]:
    """Return the verbose name of each of this package's models, by class name."""
    own = (model for model in apps.get_models() if model.__module__.startswith("scim_provisioning."))
    return {model.__name__: model._meta.verbose_name or model.__name__ for model in own}


def type_label(resource_type: str) -> str:
    """Return the translated label of an event's resource type. A site's custom type keeps its own name."""
    label = _LABELS.get(resource_type) or _model_names().get(resource_type)
    return capfirst(str(label)) if label else resource_type
