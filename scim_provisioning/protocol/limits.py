"""Limits on the size of a client's requests. Each is a setting of the same name in capitals."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    max_body_bytes: int = 32 * 2**20
    max_resource_bytes: int = 2**20
    max_json_depth: int = 32
    max_json_values: int = 750_000
    max_list_values: int = 1000
    max_filter_length: int = 16_000
    max_filter_depth: int = 10
    max_filter_terms: int = 200
    max_nesting_depth: int = 10
    max_patch_operations: int = 5000
    max_bulk_operations: int = 1000
    max_bulk_bytes: int = 8 * 2**20

    def name(self, limit: str) -> str:
        """Return a limit's value and the name of its setting, as a phrase for an error message."""
        return f"the limit of {getattr(self, limit):,} ({limit.upper()})"
