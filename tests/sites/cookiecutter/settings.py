"""A site as cookiecutter-django makes it: login by email through allauth, one name, and its own adapters.

It has a replica too, and issues tokens through allauth.
"""

from ..base import *  # noqa: F403
from ..base import DATABASES, INSTALLED_APPS, MIDDLEWARE

INSTALLED_APPS = [
    *INSTALLED_APPS,
    *(
        "django.contrib.sites",
        "allauth",
        "allauth.account",
        "allauth.mfa",
        "allauth.socialaccount",
        "allauth.idp.oidc",
    ),
    "scim_provisioning.contrib.allauth",
    "tests.sites.cookiecutter",
]
MIDDLEWARE = [
    *MIDDLEWARE,
    "allauth.account.middleware.AccountMiddleware",
    "tests.sites.replica.using_replica",
]
DATABASES["default"]["ATOMIC_REQUESTS"] = True
DATABASE_ROUTERS = ["tests.sites.replica.ReplicaRouter"]
ROOT_URLCONF = "tests.sites.cookiecutter.urls"
SITE_ID = 1
AUTH_USER_MODEL = "cookiecutter.User"
AUTHENTICATION_BACKENDS = [
    "django.contrib.auth.backends.ModelBackend",
    "allauth.account.auth_backends.AuthenticationBackend",
]
ACCOUNT_ADAPTER = "tests.sites.cookiecutter.adapters.AccountAdapter"
SOCIALACCOUNT_ADAPTER = "tests.sites.cookiecutter.adapters.SocialAccountAdapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*", "password2*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
