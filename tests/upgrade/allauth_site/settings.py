"""The example site with the allauth app. It runs under a release's code, and then under today's."""

import gc
import os

from example_project.settings import *  # noqa: F403
from example_project.settings import INSTALLED_APPS, MIDDLEWARE

gc.set_threshold(100_000)  # Or these short processes spend a quarter of their time collecting.

INSTALLED_APPS = [
    *INSTALLED_APPS,
    "allauth",
    "allauth.account",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "scim_provisioning.contrib.allauth",
]
MIDDLEWARE = [*MIDDLEWARE, "allauth.account.middleware.AccountMiddleware"]
ROOT_URLCONF = "tests.upgrade.allauth_site.urls"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
ACCOUNT_ADAPTER = "scim_provisioning.contrib.allauth.adapters.AccountAdapter"
SOCIALACCOUNT_ADAPTER = "scim_provisioning.contrib.allauth.adapters.SocialAccountAdapter"
WORK = {"provider_id": "work", "name": "Work", "client_id": "work-client", "secret": "secret"}
SOCIALACCOUNT_PROVIDERS = {
    "openid_connect": {"APPS": [WORK | {"settings": {"server_url": os.environ.get("ISSUER_URL", "")}}]}
}
