import base64
from datetime import timedelta
from unittest.mock import Mock

import pytest
import time_machine
from django.core import serializers
from django.utils import timezone
from rest_framework_simplejwt.tokens import AccessToken

from scim_provisioning.models import Credential, Event, IdentityProvider, ProvisionedUser
from scim_provisioning.operations import providers
from tests.support import STAFF, Idp, local_account, ok, refused

STATIC = "a-static-token-of-good-length"


def basic(name, secret):
    return "Basic " + base64.b64encode(f"{name}:{secret}".encode()).decode()


@pytest.fixture
def get(client, db):
    return lambda header, path="/scim/v2/Users": client.get(path, headers={"Authorization": header})


@pytest.fixture
def exchange(client, idp):
    def post(headers=None, **form):
        form = {"grant_type": "client_credentials", "client_id": "acme", "client_secret": idp.token, **form}
        body = "&".join(f"{name}={value}" for name, value in form.items() if value is not None)
        return client.post("/scim/v2/oauth/token", body, "application/x-www-form-urlencoded", headers=headers)

    return post


def test_a_token_works_as_bearer_bare_and_basic(idp, stranger, get):
    for header in (f"Bearer {idp.token}", f"bearer  {idp.token} ", idp.token, basic("acme", idp.token)):
        ok(get(header))
    for header in (
        "",
        "Bearer",
        f"Bearer {idp.token}x",
        "Basic !",
        "Bearer é.ey.",
        basic("globex", idp.token),
    ):
        refused(response := get(header), 401)
        assert response["WWW-Authenticate"].startswith("Bearer")


def test_no_secret_is_stored_or_logged(idp):
    idp.options(sync_passwords=True)
    user = idp.user("kim", password="plum-harbour-52", clientSecret="plum-harbour-53")
    idp.patch(
        f"/Users/{user}", {"Operations": [{"op": "add", "path": "password", "value": "plum-harbour-54"}]}
    )
    refused(
        idp.get("/Users", filter='password eq "plum-harbour-55"', access_token=idp.token),
        400,
        "invalidFilter",
    )
    refused(
        idp.post("/Users", {"userName": "kim@example.com", "PASSWORD": "plum-harbour-56"}), 409, "uniqueness"
    )

    stored = serializers.serialize(
        "json", [*Credential.objects.all(), *Event.objects.all(), *ProvisionedUser.objects.all()]
    )

    assert "plum-harbour" not in stored
    assert idp.token not in stored


def test_rotation_needs_no_downtime_and_revocation_holds_at_once(idp):
    second = Idp("acme")
    ok(idp.get("/Users"))

    providers.revoke(STAFF, idp.credential)

    assert "revoked" in refused(idp.get("/Users"), 401)
    ok(second.get("/Users"))
    assert Credential.objects.get(pk=second.credential.pk).last_used_at is not None


def test_an_expired_token_is_refused_and_cannot_fill_the_log(idp, get):
    Credential.objects.update(expires_at=timezone.now() - timedelta(seconds=1))

    for _ in range(5):
        assert "expired" in refused(idp.get("/Users"), 401)
        refused(get("Bearer guess"), 401)

    assert Event.objects.filter(outcome="refused").count() == 1


def test_the_static_token_belongs_to_the_provider_default_and_rotates(get, configure):
    refused(get("Bearer "), 401)
    configure(STATIC_TOKEN=STATIC)
    ok(get(f"Bearer {STATIC}"))
    provider = IdentityProvider.objects.get()
    assert (provider.slug, provider.directory.slug) == ("default", "default")

    configure(STATIC_TOKEN=STATIC + "2")
    refused(get(f"Bearer {STATIC}"), 401)
    ok(get(f"Bearer {STATIC}2"))
    configure(STATIC_TOKEN="")
    refused(get(f"Bearer {STATIC}2"), 401)


def test_the_static_provider_does_not_join_anothers_directory(idp, get, configure):
    configure(STATIC_TOKEN=STATIC)
    idp.group("Private")

    assert ok(get(STATIC, "/scim/v2/Groups"))["totalResults"] == 0


def test_a_disabled_provider_and_a_foreign_mount_get_403(idp, stranger, get):
    refused(get(idp.token, "/globex/scim/Users"), 403)
    IdentityProvider.objects.filter(slug="acme").update(enabled=False)

    assert "disabled" in refused(idp.get("/Users"), 403)


def test_a_read_only_credential_reads_and_searches_but_never_writes(idp, exchange, get):
    user = idp.user("kim")
    Credential.objects.update(read_only=True)
    idp.token = ok(exchange())["access_token"]

    assert ok(idp.post("/Users/.search", {}))["totalResults"] == 1
    for response in (
        idp.delete(f"/Users/{user}"),
        idp.deactivate(user),
        idp.post("/Bulk", {}),
        idp.post("/Users", {}),
    ):
        assert "read-only" in refused(response, 403)
    assert ProvisionedUser.objects.get().account.is_active


def test_an_access_token_lasts_an_hour_and_dies_with_its_credential(idp, exchange, get):
    issued = ok(
        exchange(client_id=None, client_secret=None, headers={"Authorization": basic("acme", idp.token)})
    )
    header = f"Bearer {issued['access_token']}"

    assert (issued["expires_in"], issued["scope"], issued["token_type"]) == (3600, "scim", "Bearer")
    ok(get(header))
    with time_machine.travel(timezone.now() + timedelta(seconds=3605)):
        refused(get(header), 401)
    providers.revoke(STAFF, idp.credential)
    refused(get(header), 401)


def test_an_unknown_scope_is_refused_and_a_token_without_ours_gets_403(exchange, get, configure):
    earlier = ok(exchange())["access_token"]
    configure(JWT_SCOPE="provision")

    ok(get(ok(exchange(scope="provision"))["access_token"]))
    for unknown in ("scim", "admin+provision"):
        assert ok(exchange(scope=unknown), 400)["error"] == "invalid_scope"
    assert "provision" in refused(response := get(earlier), 403)
    assert (
        response["WWW-Authenticate"] == 'Bearer realm="SCIM", error="insufficient_scope", scope="provision"'
    )


def test_the_challenge_names_an_error_only_if_a_token_was_sent(idp, get):
    providers.revoke(STAFF, idp.credential)
    headers = ["", "Bearer", "Basic eDp5", "Bearer unknown", f"Bearer {idp.token}", "bare"]

    named = ['error="invalid_token"' in get(header)["WWW-Authenticate"] for header in headers]

    assert named == [False] * 3 + [True] * 3


def test_an_access_token_outlasts_a_rotation_of_the_secret_key(exchange, get, settings):
    token, old = ok(exchange())["access_token"], settings.SECRET_KEY

    settings.SECRET_KEY = "rotated-" * 8
    refused(get(token), 401)
    settings.SECRET_KEY_FALLBACKS = [old]
    ok(get(token))


def test_an_outage_of_the_cache_lifts_the_rate_limit(idp, monkeypatch, caplog):
    idp.options(rate_limit=1)
    monkeypatch.setattr(
        "django.core.cache.backends.locmem.LocMemCache.add", Mock(side_effect=ConnectionError)
    )

    assert [idp.get("/Users").status_code for _ in range(3)] == [200] * 3
    assert "its cache failed" in caplog.text


@pytest.mark.parametrize(
    ("form", "status", "code"),
    [
        ({"client_secret": "wrong"}, 401, "invalid_client"),
        ({"client_id": "other"}, 401, "invalid_client"),
        ({"grant_type": "password"}, 400, "unsupported_grant_type"),
        ({"grant_type": None}, 400, "invalid_request"),
    ],
)
def test_the_token_endpoint_answers_with_oauth_errors(exchange, form, status, code):
    assert ok(exchange(**form), status)["error"] == code


def test_our_tokens_and_the_sites_user_tokens_do_not_mix(exchange, get):
    users, ours = (
        f"Bearer {AccessToken.for_user(local_account('kim'))}",
        f"Bearer {ok(exchange())['access_token']}",
    )

    assert ok(get(users, "/api/me/")) == {"authenticated": True}
    refused(get(users), 401)
    assert get(ours, "/api/me/").status_code == 401


def test_the_rate_limit_is_per_provider(idp, stranger):
    idp.options(rate_limit=2)
    with time_machine.travel(timezone.now(), tick=False) as clock:
        replies = [each.get("/Users") for each in (idp, idp, idp, stranger)]
        clock.shift(1)
        ok(idp.get("/Users"))

    assert [reply.status_code for reply in replies] == [200, 200, 429, 200]
    assert replies[2]["Retry-After"] == "1"
