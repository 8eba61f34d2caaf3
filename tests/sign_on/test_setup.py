"""The pairing page and the system checks."""

import json

import pytest
from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.models import EmailAddress
from django.core import checks
from django.urls import reverse

from scim_provisioning.contrib.allauth.adapters import AccountAdapterMixin
from scim_provisioning.contrib.allauth.models import PairedApp, Pairing
from tests.support import account, admin_url, edit_account, last_event, staff_client

from .support import addresses, pair

pytestmark = pytest.mark.usefixtures("social_apps")
WORK = json.dumps(["work", "work-client"])


def url(page, *args):
    return reverse(f"admin:scim_allauth_pairing_{page}", args=args)


def add(client, idp, trust="domains"):
    return client.post(url("add"), {"provider": idp.provider.pk, "apps": [WORK], "trust": trust})


def test_staff_pair_change_and_unpair(idp, root, sign_on):
    user = idp.user("kim", externalId="1001")
    assert "Work (work, client ID work-client)" in root.get(url("add")).text

    add(root, idp, "all")
    assert last_event().after == {"apps": ["work (work-client)"], "trust": "all"}
    assert root.get(admin_url("event_change", last_event().pk)).status_code == 200
    assert sign_on("1001").account == account(user)
    assert addresses(account(user)) == [("kim@example.com", True)]

    key = Pairing.objects.get().pk
    root.post(url("change", key), {"apps": [WORK], "trust": "none"})
    assert addresses(account(user)) == [("kim@example.com", False)]

    root.post(url("delete", key), {"post": "yes"})
    assert (PairedApp.objects.count(), last_event().action, sign_on("1001").account) == (0, "delete", None)


def test_an_app_serves_one_provider(idp, stranger, root):
    add(root, idp)

    assert "is already paired with acme" in add(root, stranger).text
    assert Pairing.objects.get().provider == idp.provider


def test_pairing_takes_as_much_authority_as_a_credential(idp, stranger):
    clerk = staff_client("clerk", "add_pairing", "change_pairing", "delete_pairing")
    edit_account(idp.user("kim"), is_superuser=True)

    assert (add(clerk, idp).status_code, Pairing.objects.count()) == (403, 0)
    assert add(clerk, stranger).status_code == 302
    key = pair(idp).pk
    assert clerk.post(url("change", key), {"trust": "all"}).status_code == 403
    assert clerk.post(url("delete", key), {"post": "yes"}).status_code == 403
    assert Pairing.objects.get(pk=key).trust == "domains"


def test_a_viewer_sees_that_an_app_is_gone(idp):
    key, viewer = pair(idp, "gone").pk, staff_client("viewer", "view_pairing")

    for page in (url("changelist"), url("change", key)):
        assert "Deleted social app (gone" in viewer.get(page).text
    assert add(viewer, idp).status_code == 403


class Backwards(DefaultAccountAdapter, AccountAdapterMixin):
    pass


class Elsewhere:
    def db_for_write(self, model, **hints):
        return "other" if model is EmailAddress else None


def check_ids():
    return [each.id for each in checks.run_checks(tags=["scim_provisioning"]) if "allauth" in each.id]


@pytest.mark.parametrize(
    ("name", "value", "check_id"),
    [
        ("ACCOUNT_ADAPTER", "allauth.account.adapter.DefaultAccountAdapter", "E001"),
        ("ACCOUNT_ADAPTER", f"{__name__}.Backwards", "E001"),
        ("SOCIALACCOUNT_ADAPTER", "nowhere.Adapter", "E002"),
        ("DATABASE_ROUTERS", [f"{__name__}.Elsewhere"], "E003"),
    ],
)
def test_checks(settings, name, value, check_id):
    assert check_ids() == []

    setattr(settings, name, value)

    assert check_ids() == [f"scim_allauth.{check_id}"]


def test_the_documented_mixins(example, settings):
    module = example("sign-on.md", "Your own adapters")
    settings.ACCOUNT_ADAPTER = f"{module.__name__}.AccountAdapter"
    settings.SOCIALACCOUNT_ADAPTER = f"{module.__name__}.SocialAccountAdapter"

    assert check_ids() == []
