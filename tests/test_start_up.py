"""Sites that lack some of Django's own apps, and the example site's servers, each in a new process."""

import os
import subprocess
import sys

import pytest

from tests.servers import ROOT

AUTH, CONTENT_TYPES = "django.contrib.auth", "django.contrib.contenttypes"
OWN_USER = """
from django.contrib.auth.base_user import AbstractBaseUser
from django.db import models

class User(AbstractBaseUser):
    email = models.EmailField(unique=True)
    USERNAME_FIELD = "email"
"""
OWN_CONFIG = """
from django.contrib.auth.apps import AuthConfig

class Config(AuthConfig):
    verbose_name = "People"
"""


def python(source, *folders):
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, (ROOT, *folders)))}
    env.pop("DJANGO_SETTINGS_MODULE", None)
    return subprocess.run(
        [sys.executable, "-c", source], env=env, capture_output=True, text=True, timeout=120
    )


@pytest.fixture
def start(tmp_path):
    """Return a function that starts a site with the given apps, runs its checks, and returns the process."""
    (tmp_path / "store/auth").mkdir(parents=True)
    (tmp_path / "store/auth/__init__.py").touch()
    (tmp_path / "store/auth/models.py").write_text(OWN_USER)
    (tmp_path / "store/config.py").write_text(OWN_CONFIG)

    def run(*apps, **settings):
        settings |= {"INSTALLED_APPS": apps, "SECRET_KEY": "only-for-tests", "ROOT_URLCONF": "store.urls"}
        mounts = {"scim_provisioning": "scim/v2/", "scim_provisioning.contrib.portal": "portal/"}
        routes = [f"path('{prefix}', include('{app}.urls'))" for app, prefix in mounts.items() if app in apps]
        urls = f"from django.urls import include, path\nurlpatterns = [{', '.join(routes)}]"
        (tmp_path / "store/urls.py").write_text(urls)
        source = f"from django.conf import settings; settings.configure(**{settings})\n"
        source += "from django.core import management; management.execute_from_command_line(['', 'check'])"
        return python(source, tmp_path)

    return run


@pytest.mark.parametrize("missing", [[AUTH], [CONTENT_TYPES], [AUTH, CONTENT_TYPES]])
def test_a_missing_app_is_named_with_the_line_to_add(start, missing):
    done = start("scim_provisioning", *({AUTH, CONTENT_TYPES} - set(missing)))

    message = done.stderr.rpartition("django.core.exceptions.ImproperlyConfigured: ")[2].splitlines()
    assert message[0].startswith(f"scim_provisioning needs {' and '.join(missing)},")
    assert message[1:] == [f'    "{name}",' for name in missing]


def test_a_site_whose_own_app_has_the_label_auth_is_told_to_free_it(start):
    done = start(CONTENT_TYPES, "store.auth", "scim_provisioning", AUTH_USER_MODEL="auth.User")

    assert f"ImproperlyConfigured: scim_provisioning needs {AUTH}," in done.stderr
    assert "Your app store.auth has the label 'auth'" in done.stderr


def test_a_site_starts_with_its_own_auth_config_and_no_sessions_or_messages(start):
    optional = ["scim_provisioning.contrib.portal", "scim_provisioning.contrib.iam", "django_otp"]
    optional += ["django_otp.plugins.otp_totp", "django_otp.plugins.otp_hotp"]

    done = start(
        "scim_provisioning",
        *optional,
        "store.config.Config",
        CONTENT_TYPES,
        OTP_ADMIN_HIDE_SENSITIVE_DATA=True,
    )

    assert (done.stderr, done.stdout) == ("", "System check identified no issues (0 silenced).\n")


@pytest.mark.parametrize(("server", "seconds"), [("wsgi", "600"), ("asgi", "0")])
def test_the_example_site_keeps_connections_open_only_under_wsgi(server, seconds):
    source = f"import example_project.{server}\n"
    source += "from django.db import connection; print(connection.settings_dict['CONN_MAX_AGE'])"

    assert python(source).stdout.strip() == seconds
