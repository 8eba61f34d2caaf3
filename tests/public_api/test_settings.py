"""Settings, options and presets."""

import pytest

from scim_provisioning.conf import get_settings  # Private, but no public name shows the defaults.
from scim_provisioning.testing import ScimClient

from .support import KINDS, check_ids, plain

SETTINGS = {
    "STATIC_TOKEN": "",
    "ADAPTER": "scim_provisioning.adapter.Adapter",
    "USER_ATTRIBUTES": {},
    "USER_EXTENSIONS": [],
    "GROUP_EXTENSIONS": [],
    "RESOURCES": [],
    "DEFAULT_PAGE_SIZE": 100,
    "MAX_PAGE_SIZE": 1000,
    "JWT_SCOPE": "scim",
    "JWKS_TIMEOUT_SECONDS": 5,
    "RATE_LIMIT_CACHE": "default",
    "EVENT_RETENTION_DAYS": 90,
    "CORS_ORIGINS": [],
    "CORS_METHODS": ["GET", "HEAD", "OPTIONS"],
    "IAM_SMS_SENDER": "",
    "IAM_OTP_LIFETIME_SECONDS": 300,
    "IAM_OTP_MAX_FAILS": 5,
    "MAX_BODY_BYTES": 32 * 2**20,
    "MAX_RESOURCE_BYTES": 2**20,
    "MAX_BULK_BYTES": 8 * 2**20,
    "MAX_BULK_OPERATIONS": 1000,
    "MAX_JSON_DEPTH": 32,
    "MAX_JSON_VALUES": 750_000,
    "MAX_LIST_VALUES": 1000,
    "MAX_PATCH_OPERATIONS": 5000,
    "MAX_FILTER_LENGTH": 16_000,
    "MAX_FILTER_DEPTH": 10,
    "MAX_FILTER_TERMS": 200,
    # Since 0.2.0
    "MAX_NESTING_DEPTH": 10,
    "ROLES": [],
    "DEFAULT_ROLE": "",
    "DJANGO_GROUPS": True,
    "SUBSCRIBERS": {},
    "ALERT_EMAILS": [],
    "SITE_URL": "",
    "PORTAL_NAME": "",
    "PORTAL_LOGO": "",
    "PORTAL_COLOUR": "#2457d6",
    "PORTAL_ROLES": None,
    "PORTAL_LINK_DAYS": 7,
    "PORTAL_SESSION_HOURS": 4,
    "ALLAUTH_ALLOW_PASSWORDS": False,
    "ALLAUTH_ALLOW_EMAIL_CHANGES": False,
    "ALLAUTH_ALLOW_OTHER_LOGINS": False,
}
OPTIONS = {
    "ids": "uuid",
    "on_duplicate": "conflict",
    "adopt_local": False,
    "strip_domain": False,
    "required": [],
    "active_default": True,
    "put_keeps": ["active"],
    "list_local_users": False,
    "members_in_lists": True,
    "group_patch_body": False,
    "allow_group_delete": True,
    "allowed_domains": [],
    "sync_passwords": False,
    "rate_limit": 0,
    "removal_limit": 0,
    "removal_window": 3600,
    "extra_services": [],
    # Since 0.2.0
    "skip_unknown_paths": False,
    "return_on_create": False,
    "nested_groups": False,
    "show_empty": [],
}
SHARED_DIRECTORY = {
    "ids": "external",
    "on_duplicate": "update",
    "adopt_local": True,
    "strip_domain": True,
    "required": ["externalId", "emails"],
    "active_default": False,
    "put_keeps": ["name"],
    "list_local_users": True,
    "members_in_lists": False,
    "allow_group_delete": False,
}


def options_of(client):
    return {name: plain(getattr(client.provider.config, name)) for name in OPTIONS}


def test_settings_keep_their_defaults(settings):
    settings.SCIM_PROVISIONING = {}

    assert {key: plain(getattr(get_settings(), key.lower())) for key in SETTINGS} == SETTINGS


def test_every_setting_is_still_accepted(settings):
    settings.SCIM_PROVISIONING = SETTINGS

    assert check_ids() == set()


def test_options_keep_their_defaults(db):
    assert options_of(ScimClient()) == OPTIONS


def test_every_option_is_still_accepted(db):
    assert ScimClient(options=OPTIONS).provider.options == OPTIONS


@pytest.mark.parametrize("kind", KINDS)
def test_presets_fill_in_the_same_options(db, kind):
    shared = SHARED_DIRECTORY | {"strip_domain": kind != "generic"}
    iam = {"sync_passwords": True, "extra_services": ["iam"]}
    soft = {"group_patch_body": True, "show_empty": ["emails", "phoneNumbers", "groups"]}

    assert options_of(ScimClient("one", kind=kind, preset="shared-directory")) == OPTIONS | shared
    assert options_of(ScimClient("two", kind=kind, preset="iam")) == OPTIONS | iam
    assert options_of(ScimClient("three", kind=kind, preset="soft-delete")) == OPTIONS | soft


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_without_a_preset_fills_in_the_same_options(db, kind):
    is_vendor = kind not in ("onpremise", "generic")
    own = {"skip_unknown_paths": is_vendor, "return_on_create": is_vendor, "nested_groups": kind == "entra"}

    assert options_of(ScimClient(kind=kind)) == OPTIONS | own
