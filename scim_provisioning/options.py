"""Migration 0001 names the validator by this path. The options are in `models/options.py`."""

from .models.options import validate_options

__all__ = ["validate_options"]
