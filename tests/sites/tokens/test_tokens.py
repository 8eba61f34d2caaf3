from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.utils import timezone
from django.utils.connection import ConnectionDoesNotExist
from knox.models import AuthToken
from oauth2_provider import models as oauth
from rest_framework.authtoken.models import Token
from rest_framework_simplejwt.exceptions import TokenError
from rest_framework_simplejwt.tokens import RefreshToken

from tests.support import account, command, ok, refused

STORED = (Token, AuthToken, oauth.AccessToken, oauth.RefreshToken, oauth.IDToken, oauth.Grant)


@pytest.fixture
def application(db):
    return oauth.Application.objects.create(client_type="public", authorization_grant_type="password")


def issue(user, application):
    """Give the user a token of every kind, and return the two that refresh."""
    holder = account(user)
    own = {"user": holder, "application": application}
    lasting = {**own, "expires": timezone.now() + timedelta(hours=1)}
    Token.objects.create(user=holder)
    AuthToken.objects.create(holder)
    oauth.Grant.objects.create(code=f"code-{user}", **lasting)
    id_token = oauth.IDToken.objects.create(**lasting)
    access = oauth.AccessToken.objects.create(token=f"access-{user}", id_token=id_token, **lasting)
    refresh = oauth.RefreshToken.objects.create(token=f"refresh-{user}", access_token=access, **own)
    return refresh.token, str(RefreshToken.for_user(holder))


def holders():
    return [list(model.objects.values_list("user", flat=True)) for model in STORED]


@pytest.mark.parametrize(
    "remove",
    [
        lambda idp, user: ok(idp.deactivate(user)),
        lambda idp, user: ok(idp.delete(f"/Users/{user}"), 204),
        lambda idp, user: refused(
            idp.patch(f"/Users/{user}", {"active": False, "name": 5}), 400, "invalidValue"
        ),
    ],
    ids=["deactivation", "deletion", "hold"],
)
def test_a_removal_revokes_the_leavers_tokens_alone(idp, client, application, remove):
    kim, lee = idp.user("kim"), idp.user("lee")
    (kims, jwt), (lees, _) = issue(kim, application), issue(lee, application)

    remove(idp, kim)

    assert holders() == [[account(lee).pk]] * len(STORED)
    with pytest.raises(TokenError):
        RefreshToken(jwt)
    form = {"grant_type": "refresh_token", "client_id": application.client_id}
    statuses = [
        client.post("/o/token/", {**form, "refresh_token": each}).status_code for each in (kims, lees)
    ]
    assert statuses == [400, 200]


def test_a_repair_revokes_what_an_earlier_leaver_still_holds(idp, application):
    issue(idp.user("kim", active=False), application)

    with pytest.raises(CommandError):
        command("scim_verify")
    command("scim_verify", "--repair")

    assert (holders(), command("scim_verify")) == ([[]] * len(STORED), "No drift.\n")


def test_the_sites_own_reads_still_go_to_the_replica(idp, client):
    with pytest.raises(ConnectionDoesNotExist):
        client.get("/count/")
