"""The tokens of allauth's headless API, after a removal."""

import pytest
from allauth.headless.contrib.rest_framework.authentication import (
    JWTTokenAuthentication,
    XSessionTokenAuthentication,
)
from allauth.headless.tokens.strategies.jwt import JWTTokenStrategy
from django.core import checks
from django.test import Client
from django.urls import path
from rest_framework.permissions import IsAuthenticated
from rest_framework.response import Response
from rest_framework.views import APIView

from tests.support import ok

from . import urls
from .support import PASSWORD, mailed_code

APP = "/_allauth/app/v1"
JSON = "application/json"
JWT = "allauth.headless.tokens.strategies.jwt.JWTTokenStrategy"


class Private(APIView):
    authentication_classes = [JWTTokenAuthentication, XSessionTokenAuthentication]
    permission_classes = [IsAuthenticated]

    def get(self, request):
        return Response({})


class OwnStrategy(JWTTokenStrategy):
    pass


urlpatterns = [path("private/", Private.as_view()), *urls.urlpatterns]


@pytest.fixture(params=["password", "code"])
def log_in(request, idp, settings, configure):
    """Return a function that logs a new user in, and returns their id and tokens.

    A user who logs in by code has no password.
    """
    settings.ROOT_URLCONF, settings.HEADLESS_JWT_ALGORITHM = __name__, "HS256"
    configure(ALLAUTH_ALLOW_OTHER_LOGINS=True)
    idp.options(sync_passwords=True, allowed_domains=["example.com"])

    def run():
        client, login = Client(), {"email": "kim@example.com"}
        if request.param == "password":
            user = idp.user("kim", password=PASSWORD)
            return user, ok(client.post(f"{APP}/auth/login", login | {"password": PASSWORD}, JSON))["meta"]
        user = idp.user("kim")
        pending = ok(client.post(f"{APP}/auth/code/request", login, JSON), 401)["meta"]["session_token"]
        headers = {"X-Session-Token": pending}
        reply = client.post(f"{APP}/auth/code/confirm", {"code": mailed_code()}, JSON, headers=headers)
        return user, ok(reply)["meta"]

    return run


def gets_in(headers):
    return Client().get("/private/", headers=headers).status_code == 200


def is_warned():
    return "scim_provisioning.W014" in [each.id for each in checks.run_checks(tags=["scim_provisioning"])]


@pytest.mark.parametrize("stateful", [False, True])
def test_an_access_token_outlives_a_removal_exactly_when_the_check_warns(idp, log_in, settings, stateful):
    settings.HEADLESS_TOKEN_STRATEGY, settings.HEADLESS_JWT_STATEFUL_VALIDATION_ENABLED = JWT, stateful
    user, tokens = log_in()
    headers = {"Authorization": f"Bearer {tokens['access_token']}"}
    assert gets_in(headers)

    ok(idp.deactivate(user))

    assert (gets_in(headers), is_warned()) == (not stateful, not stateful)
    ok(idp.patch(f"/Users/{user}", {"active": True}))
    assert gets_in(headers) == (not stateful)
    refreshed = Client().post(f"{APP}/tokens/refresh", {"refresh_token": tokens["refresh_token"]}, JSON)
    assert refreshed.status_code == 400


def test_a_session_token_does_not_revive(idp, log_in):
    user, tokens = log_in()
    headers = {"X-Session-Token": tokens["session_token"]}
    assert gets_in(headers)

    ok(idp.deactivate(user))
    ok(idp.patch(f"/Users/{user}", {"active": True}))

    assert (gets_in(headers), is_warned()) == (False, False)


@pytest.mark.parametrize(("strategy", "warns"), [(f"{__name__}.OwnStrategy", True), ("nowhere.Gone", False)])
def test_the_check_judges_a_sites_own_strategy(settings, strategy, warns):
    settings.HEADLESS_TOKEN_STRATEGY = strategy

    assert is_warned() == warns
