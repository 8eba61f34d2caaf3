"""The example site. It needs no environment variable, and reads these:

DATABASE_URL, AUTH_SECRET, SECRET_KEY, ALLOWED_HOSTS, SITE_URL, CORS_ORIGINS, ALERT_EMAILS, WEBHOOK_URL,
WEBHOOK_SECRET (two, with a space between, during a rotation), WEBHOOK_EVENTS, CONN_MAX_AGE and DEBUG.
"""

import os
from pathlib import Path
from typing import Any

import dj_database_url

from .secret_key import stored_secret_key

BASE_DIR = Path(__file__).resolve().parent.parent
SECRET_KEY = os.environ.get("SECRET_KEY") or stored_secret_key(BASE_DIR / ".secret_key")
DEBUG = os.environ.get("DEBUG") == "1"
ALLOWED_HOSTS = os.environ.get("ALLOWED_HOSTS", "127.0.0.1,localhost,[::1]").split(",")

INSTALLED_APPS = [
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "scim_provisioning",
    "scim_provisioning.contrib.portal",
    # The optional IAM app, and what it needs.
    "scim_provisioning.contrib.iam",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "django_otp.plugins.otp_hotp",
    # The example site's own app.
    "example_project.people",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "scim_provisioning.contrib.iam.middleware.ScimCorsMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "scim_provisioning.contrib.iam.middleware.ExpiredPasswordMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
ROOT_URLCONF = "example_project.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [BASE_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

DATABASES: dict[str, Any] = {
    "default": dj_database_url.parse(
        os.environ.get("DATABASE_URL") or f"sqlite:///{BASE_DIR / 'db.sqlite3'}",
        conn_max_age=int(os.environ.get("CONN_MAX_AGE", 600)),
    )
}
if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["OPTIONS"] = {
        "init_command": "PRAGMA journal_mode=WAL",
        "transaction_mode": "IMMEDIATE",
        "timeout": 20,
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_REDIRECT_URL = LOGOUT_REDIRECT_URL = "home"
EMAIL_BACKEND = "django.core.mail.backends.console.EmailBackend"
OTP_ADMIN_HIDE_SENSITIVE_DATA = True
TIME_ZONE = "UTC"
STATIC_URL = "static/"
WHITENOISE_USE_FINDERS = True
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "handlers": {"stderr": {"class": "logging.StreamHandler", "level": "ERROR"}},
    "root": {"handlers": ["stderr"]},
}

BADGE = "urn:example:scim:schemas:extension:Badge"
SCIM_PROVISIONING: dict[str, Any] = {
    "STATIC_TOKEN": os.environ.get("AUTH_SECRET", ""),
    "CORS_ORIGINS": os.environ.get("CORS_ORIGINS", "").replace(",", " ").split(),
    "USER_EXTENSIONS": [
        {
            "id": BADGE,
            "name": "Badge",
            "attributes": [
                {"name": "badgeNumber", "type": "string"},
                {"name": "floor", "type": "integer"},
            ],
        }
    ],
    "USER_ATTRIBUTES": {
        "nickName": "profile.nickname",
        "timezone": "profile.time_zone",
        f"{BADGE}:badgeNumber": "profile.badge_number",
    },
    "RESOURCES": ["example_project.people.scim.DeviceResource"],
    "ADAPTER": "example_project.people.adapter.OrganisationAdapter",
    "ROLES": {"owner": "Owner", "admin": "Administrator", "member": "Member", "guest": "Guest"},
    "DEFAULT_ROLE": "member",
    "SITE_URL": os.environ.get("SITE_URL", ""),
    "ALERT_EMAILS": os.environ.get("ALERT_EMAILS", "").replace(",", " ").split(),
    "PORTAL_NAME": "Example Ltd",
    "PORTAL_ROLES": ["admin", "member", "guest"],
}
if url := os.environ.get("WEBHOOK_URL"):
    secrets = os.environ.get("WEBHOOK_SECRET", "").replace(",", " ").split()
    events = os.environ.get("WEBHOOK_EVENTS", "*").replace(",", " ").split()
    SCIM_PROVISIONING["SUBSCRIBERS"] = {"webhook": {"url": url, "secret": secrets, "events": events}}
