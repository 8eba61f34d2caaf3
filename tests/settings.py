"""The example site, with the optional apps that the tests exercise. DATABASE_URL chooses the database."""

import os

os.environ.setdefault("SECRET_KEY", "only-for-tests-" * 4)

from example_project.settings import *  # noqa: F403
from example_project.settings import DATABASES, INSTALLED_APPS, MIDDLEWARE, SCIM_PROVISIONING

INSTALLED_APPS = [
    *INSTALLED_APPS,
    "rest_framework.authtoken",
    "rest_framework_simplejwt.token_blacklist",
    "allauth",
    "allauth.account",
    "allauth.socialaccount",
    "tests.shop",
]
MIDDLEWARE = [*MIDDLEWARE, "allauth.account.middleware.AccountMiddleware"]
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
ROOT_URLCONF = "tests.urls"
[EXTENSION] = SCIM_PROVISIONING["USER_EXTENSIONS"]
FLOORS = {"name": "floors", "type": "integer", "multiValued": True}
SCIM_PROVISIONING = {
    **SCIM_PROVISIONING,
    "STATIC_TOKEN": "",
    "USER_EXTENSIONS": [{**EXTENSION, "attributes": [*EXTENSION["attributes"], FLOORS]}],
    "RESOURCES": [*SCIM_PROVISIONING["RESOURCES"], "tests.shop.scim.ProjectResource"],
}
DATABASES["default"]["CONN_MAX_AGE"] = 0
if "sqlite" in DATABASES["default"]["ENGINE"]:
    # Savepoints, each with a new name, would push the queries out of a cache of the usual size.
    DATABASES["default"]["OPTIONS"]["cached_statements"] = 4096
WHITENOISE_AUTOREFRESH = True  # Or each test client would index the static files again.
