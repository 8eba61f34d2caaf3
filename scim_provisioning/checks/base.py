"""Helpers for the system checks."""

from collections.abc import Iterator

from django.core import checks

Messages = Iterator[checks.CheckMessage]


def problem(code: str, message: str, hint: str) -> checks.CheckMessage:
    """Return a system check message with this app's id: an Error if `code` starts with E, else a Warning."""
    level = checks.Error if code.startswith("E") else checks.Warning
    return level(message, hint=hint, id=f"scim_provisioning.{code}")
