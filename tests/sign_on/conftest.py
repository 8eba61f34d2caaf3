import sys
from importlib import reload
from typing import NamedTuple

import pytest
from django.http import HttpResponse
from django.test import Client
from django.urls import clear_url_caches

from tests.support import Account

from .issuer import Issuer
from .support import logged_in


class Visit(NamedTuple):
    response: HttpResponse
    account: Account | None


@pytest.fixture(scope="session")
def issuer():
    with Issuer() as server:
        yield server
        server.shutdown()


@pytest.fixture
def social_apps(issuer, settings):
    """Configure and return two social apps: `work`, which the tests pair, and `other`, which they do not."""
    apps = [
        {"provider_id": name, "name": name.title(), "client_id": f"{name}-client", "secret": "secret"}
        | {"settings": {"server_url": issuer.url}}
        for name in ("work", "other")
    ]
    settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": apps}}
    return apps


@pytest.fixture
def sign_on(issuer, social_apps):
    def visit(sub, app="work", client=None, process="login", **claims):
        client = client or Client()
        redirect = client.post(f"/accounts/oidc/{app}/login/", {"process": process})
        return Visit(issuer.visit(client, redirect, sub=sub, **claims), logged_in(client))

    return visit


@pytest.fixture
def reroute(settings):
    """Yield a function that changes settings on which allauth's routes depend, and reloads the routes."""

    def change(**values):
        for name, value in values.items():
            setattr(settings, name, value)
        for module in ("allauth.account.urls", "allauth.urls", "tests.sign_on.urls"):
            if module in sys.modules:
                reload(sys.modules[module])
        clear_url_caches()
        changed.update(values)

    changed = set()
    yield change
    change(**dict.fromkeys(changed, False))
