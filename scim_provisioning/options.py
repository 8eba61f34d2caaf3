"""Re-export `validate_options` from `models/options.py`, because migration 0001 imports it from here."""

from .models.options import validate_options

__all__ = ["validate_options"]
