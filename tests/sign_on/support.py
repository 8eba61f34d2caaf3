import re

from allauth.account.models import EmailAddress
from django.contrib.auth import SESSION_KEY
from django.core import mail
from django.test import Client

from scim_provisioning.contrib.allauth.models import Pairing
from scim_provisioning.contrib.allauth.pairings import AppIds, save_pairing
from tests.support import STAFF, Account, local_account, ok, op

PASSWORD = "plum-harbour-52"
HEADLESS = "/_allauth/browser/v1"


def pair(idp, *app_ids, **fields):
    apps = [AppIds(each, f"{each}-client") for each in app_ids]
    save_pairing(STAFF, pairing := Pairing(provider=idp.provider, **fields), apps)
    return pairing


def emails(*values):
    return [{"value": value, "primary": value == values[0]} for value in values]


def set_emails(idp, user, *values):
    ok(idp.change(f"/Users/{user}", op("replace", "emails", emails(*values))))


def addresses(account):
    """Return each of the account's allauth addresses and whether it is verified, the primary one first."""
    rows = EmailAddress.objects.filter(user=account).order_by("-primary", "email")
    assert [row.primary for row in rows[:1]] != [False]
    return [(row.email, row.verified) for row in rows]


def member(name, *others, verified=True, **fields):
    """Create a local account as if it had signed up through allauth."""
    account = local_account(name, **fields)
    account.set_password(PASSWORD)
    account.save()
    for address in (account.email, *others):
        account.emailaddress_set.create(email=address, primary=address == account.email, verified=verified)
    return account


def browser_of(account):
    client = Client()
    client.force_login(account)
    return client


def logged_in(client):
    return Account.objects.filter(pk=client.session.get(SESSION_KEY)).first()


def by_password(address):
    client = Client()
    client.post("/accounts/login/", {"login": address, "password": PASSWORD})
    return logged_in(client)


def reason(response):
    assert response.status_code == 403
    return response.context["reason"].removeprefix("scim_")


def mailed_link():
    return re.search(r"http://testserver(/accounts/\S+)", mail.outbox[-1].body)[1]


def mailed_code():
    return re.search(r"^[A-Z0-9-]{6,}$", mail.outbox[-1].body, re.M)[0]
