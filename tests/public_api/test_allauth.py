"""The allauth app. Its refusal codes and check ids show only on a sign-on site: see tests/sign_on."""

import os
import subprocess
import sys

from tests.servers import ROOT

# The app is not among those of the main suite, and a process cannot add one.
PINS = """
import django

django.setup()

from allauth.account.adapter import DefaultAccountAdapter
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.apps import apps
from django.contrib.admin import AdminSite
from django.template.loader import get_template
from django.urls import reverse

from scim_provisioning.contrib.allauth import adapters, admin

app = apps.get_app_config("scim_allauth")
assert app.name == "scim_provisioning.contrib.allauth"

for base in (adapters.AccountAdapterMixin, DefaultAccountAdapter):
    assert issubclass(adapters.AccountAdapter, base), base
for base in (adapters.SocialAccountAdapterMixin, DefaultSocialAccountAdapter):
    assert issubclass(adapters.SocialAccountAdapter, base), base

for name in ("refused.html", "email/no_password_subject.txt", "email/no_password_message.txt"):
    get_template(f"scim_allauth/{name}")

admin.register(site=(site := AdminSite(name="another")))
for model in ("pairing", "pendingid"):
    assert site.is_registered(app.get_model(model)), model
    assert reverse(f"admin:scim_allauth_{model}_changelist") == f"/admin/scim_allauth/{model}/", model
assert reverse("admin:scim_allauth_pairing_add") == "/admin/scim_allauth/pairing/add/"
for page in ("change", "delete"):
    assert reverse(f"admin:scim_allauth_pairing_{page}", args=[1]) == f"/admin/scim_allauth/pairing/1/{page}/"
assert {"add", "change", "delete", "view"} <= set(app.get_model("pairing")._meta.default_permissions)
"""


def test_the_allauth_app_keeps_its_names_templates_pages_and_permissions():
    env = {**os.environ, "DJANGO_SETTINGS_MODULE": "tests.sign_on.settings"}

    done = subprocess.run([sys.executable, "-c", PINS], cwd=ROOT, env=env, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
