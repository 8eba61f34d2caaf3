"""System checks."""

import subprocess
import sys

import pytest
from django.apps import apps
from django.contrib.auth.models import Group
from django.db import router
from django.urls import include, path, re_path

from tests.servers import ROOT

from .support import check_ids

urlpatterns = []


class MountedAtTheRoot:
    urlpatterns = [path("", include("scim_provisioning.urls"))]


class BehindACatchAll:
    urlpatterns = [re_path("", lambda request: ...), path("scim/v2/", include("scim_provisioning.urls"))]


WEAK_WEBHOOK = {"url": "http://127.0.0.1/hook", "secret": "whsec_c2hvcnQ="}
JWT_LOGIN = {"DEFAULT_AUTHENTICATION_CLASSES": ["rest_framework_simplejwt.authentication.JWTAuthentication"]}
WRONG_SETTINGS = {
    "scim_provisioning.E001": ("SCIM_PROVISIONING", {"NO_SUCH_KEY": 1}),
    "scim_provisioning.E002": ("SCIM_PROVISIONING", {"MAX_PAGE_SIZE": "100"}),
    "scim_provisioning.E003": ("SCIM_PROVISIONING", {"ADAPTER": "nowhere.Adapter"}),
    "scim_provisioning.E004": ("SCIM_PROVISIONING", {"USER_EXTENSIONS": [{"id": "urn:example:x"}]}),
    "scim_provisioning.E005": ("SCIM_PROVISIONING", {"USER_ATTRIBUTES": {"title": "password"}}),
    "scim_provisioning.E006": ("SCIM_PROVISIONING", {"RESOURCES": ["nowhere.Resource"]}),
    "scim_provisioning.W002": ("SCIM_PROVISIONING", {"STATIC_TOKEN": "short"}),
    "scim_provisioning.W003": (
        "AUTHENTICATION_BACKENDS",
        ["django.contrib.auth.backends.AllowAllUsersModelBackend"],
    ),
    "scim_provisioning.W005": ("ROOT_URLCONF", __name__),
    "scim_provisioning.W006": ("ROOT_URLCONF", MountedAtTheRoot),
    "scim_iam.E002": ("SCIM_PROVISIONING", {"IAM_SMS_SENDER": "nowhere.send"}),
    "scim_iam.W001": ("OTP_ADMIN_HIDE_SENSITIVE_DATA", False),
    # Since 0.2.0. W009 and W011 need other user models, so tests/sites holds them.
    "scim_provisioning.E009": ("SCIM_PROVISIONING", {"ROLES": ["admin"], "DEFAULT_ROLE": "member"}),
    "scim_provisioning.E010": ("SCIM_PROVISIONING", {"SUBSCRIBERS": {"crm": {}}}),
    "scim_provisioning.E011": ("SCIM_PROVISIONING", {"ALERT_EMAILS": ["nobody"]}),
    "scim_provisioning.W007": ("SESSION_ENGINE", "django.contrib.sessions.backends.signed_cookies"),
    "scim_provisioning.W008": ("SIMPLE_JWT", {"CHECK_USER_IS_ACTIVE": False}),
    "scim_provisioning.W010": ("ROOT_URLCONF", BehindACatchAll),
    "scim_provisioning.W012": ("SCIM_PROVISIONING", {"SUBSCRIBERS": {"crm": WEAK_WEBHOOK}}),
    "scim_provisioning.W013": ("SCIM_PROVISIONING", {"SITE_URL": "app.example"}),
    "scim_portal.E001": ("SCIM_PROVISIONING", {"PORTAL_COLOUR": "blue"}),
    "scim_portal.E002": ("SCIM_PROVISIONING", {"PORTAL_ROLES": ["admin"]}),
    "scim_portal.W001": ("ROOT_URLCONF", __name__),
}


@pytest.mark.parametrize("check_id", WRONG_SETTINGS)
def test_a_wrong_setting_keeps_its_check_id(settings, check_id):
    setattr(settings, *WRONG_SETTINGS[check_id])

    assert check_id in check_ids()


BARE_SITE = """
import django
from django.conf import settings
from django.core import checks

apps = ["django.contrib.auth", "django.contrib.contenttypes", "django.contrib.sessions", "scim_provisioning"]
settings.configure(INSTALLED_APPS=apps, AUTH_USER_MODEL="sessions.Session", SECRET_KEY="only-for-tests")
django.setup()
print(*(message.id for message in checks.run_checks(tags=["scim_provisioning"])))
"""


def test_a_user_model_without_is_active_or_groups_keeps_its_check_ids():
    # A process cannot change its user model.
    printed = subprocess.check_output([sys.executable, "-c", BARE_SITE], cwd=ROOT, text=True)

    assert {"scim_provisioning.E007", "scim_provisioning.W001"} <= set(printed.split())


def test_split_databases_keep_their_check_id(monkeypatch):
    monkeypatch.setattr(router, "db_for_write", lambda model, **_: "other" if model is Group else "default")

    assert "scim_provisioning.E008" in check_ids()


def test_missing_apps_keep_their_check_ids(settings, monkeypatch):
    settings.REST_FRAMEWORK = JWT_LOGIN
    missing = ("django_otp", "rest_framework_simplejwt.token_blacklist")
    monkeypatch.setattr(apps, "is_installed", lambda name: name not in missing)

    assert {"scim_provisioning.W004", "scim_iam.E001"} <= check_ids()
