"""Read the SCIM_PROVISIONING setting on first use, and fill in its defaults."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
from typing import Any, TypeVar, cast

from django.conf import settings
from django.core.signals import setting_changed
from django.dispatch import receiver

from .protocol.limits import Limits

F = TypeVar("F", bound=Callable[..., Any])
_caches: list[Any] = []


@dataclass(frozen=True)
class Settings(Limits):
    """The values of SCIM_PROVISIONING, with defaults. Each field is one of its entries, in lower case."""

    static_token: str = field(default="", repr=False)
    adapter: str = "scim_provisioning.adapter.Adapter"
    user_attributes: Mapping[str, str] = field(default_factory=dict)
    user_extensions: Sequence[Mapping[str, Any]] = ()
    group_extensions: Sequence[Mapping[str, Any]] = ()
    resources: Sequence[str] = ()
    roles: Mapping[str, str] | Sequence[str] = ()
    default_role: str = ""
    django_groups: bool = True
    unique_email: bool = False
    allow_local_passwords: bool = True
    doctor_understood: Sequence[str] = ()
    default_page_size: int = 100
    max_page_size: int = 1000
    jwt_scope: str = "scim"
    jwks_timeout_seconds: int = 5
    rate_limit_cache: str = "default"
    event_retention_days: int = 90
    cors_origins: Sequence[str] = ()
    cors_methods: Sequence[str] = ("GET", "HEAD", "OPTIONS")
    iam_sms_sender: str = ""
    iam_otp_lifetime_seconds: int = 300
    iam_otp_max_fails: int = 5
    subscribers: Mapping[str, Mapping[str, object]] = field(default_factory=dict, repr=False)
    alert_emails: Sequence[str] = ()
    site_url: str = ""
    portal_name: str = ""
    portal_logo: str = ""
    portal_colour: str = "#2457d6"
    portal_roles: Sequence[str] | None = None
    portal_link_days: int = 7
    portal_session_hours: int = 4
    portal_invitation_days: int = 7
    portal_invitations_per_day: int = 100
    allauth_allow_passwords: bool = False
    allauth_allow_email_changes: bool = False
    allauth_allow_other_logins: bool = False

    @cached_property
    def role_labels(self) -> dict[str, str]:
        """Return the ROLES setting as a dictionary from each role in a tenant to its label, highest first."""
        return dict(self.roles) if isinstance(self.roles, Mapping) else {role: role for role in self.roles}


def cached_from_settings(function: F) -> F:
    """Decorate a function so that its results are cached until a setting changes, as in a test."""
    _caches.append(cached := cache(function))
    return cast(F, cached)


@cached_from_settings
def get_settings() -> Settings:
    """Return the app's settings. An entry of SCIM_PROVISIONING that is missing or None gets its default."""
    given = getattr(settings, "SCIM_PROVISIONING", {})
    keys = {each.name: each.name.upper() for each in fields(Settings)}
    return Settings(**{name: given[key] for name, key in keys.items() if given.get(key) is not None})


@receiver(setting_changed)
def _clear_caches(**kwargs: Any) -> None:
    for cached in _caches:
        cached.cache_clear()
