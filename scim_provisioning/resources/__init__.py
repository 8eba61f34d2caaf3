"""The SCIM resource types, and the public classes with which a site exposes its own models.

See docs/custom-resources.md.
"""

from .attributes import Computed, Field, Secret, Stored
from .base import Context, action
from .model import ModelResource
from .references import Reference, Through

__all__ = [
    "Computed",
    "Context",
    "Field",
    "ModelResource",
    "Reference",
    "Secret",
    "Stored",
    "Through",
    "action",
]
