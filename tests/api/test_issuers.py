"""JWTs from an outside issuer, whose signing keys a server on loopback publishes."""

import json
import threading
import time
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import jwt
import pytest
import time_machine
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.utils import timezone

from scim_provisioning.models import Credential
from scim_provisioning.models.credential import digest_of
from scim_provisioning.operations import providers
from tests.events.receiver import environment_proxy
from tests.support import STAFF, admin_url, command, ok, refused

PINNED = {"issuer": "https://issuer.example", "audience": "scim-site", "subject": "connector"}
APP = "3f2a9c1e-7b4d-4e68-9a05-c1d2e3f4a5b6"
RSA, ELLIPTIC = rsa.generate_private_key(65537, 2048), ec.generate_private_key(ec.SECP256R1())
KEYS = {"one": (RSA, "RS256"), "two": (ELLIPTIC, "ES256")}


def public(kid):
    key, algorithm = KEYS[kid]
    return {**jwt.get_algorithm_by_name(algorithm).to_jwk(key.public_key(), as_dict=True), "kid": kid}


def sign(kid="one", key=None, algorithm=None, **claims):
    claims = {
        "iss": PINNED["issuer"],
        "aud": ["x", "scim-site"],
        "sub": "connector",
        "exp": time.time() + 600,
        **claims,
    }
    claims = {name: value for name, value in claims.items() if value is not None}
    return jwt.encode(claims, KEYS[kid][0] if key is None else key, algorithm or KEYS[kid][1], {"kid": kid})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.fetches += 1
        self.server.answer.wait(10)
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps({"keys": self.server.keys}).encode())

    def log_message(self, *args):
        pass


@pytest.fixture
def issuer(idp):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.keys, server.fetches, server.status, server.answer = [public("one")], 0, 200, threading.Event()
        server.answer.set()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        url = f"http://127.0.0.1:{server.server_port}/keys"
        server.credential = providers.trust_issuer(STAFF, idp.provider, jwks_url=url, **PINNED)
        yield server
        server.answer.set()
        server.shutdown()


def use(idp, token):
    return idp.get("/Users", headers={"Authorization": f"Bearer {token}"})


def later(**span):
    return time_machine.travel(timezone.now() + timedelta(**span))


def test_a_signed_token_acts_as_the_provider_until_revoked(idp, issuer):
    idp.user("kim")

    assert [ok(use(idp, sign()))["totalResults"] for _ in range(3)] == [1, 1, 1]
    assert issuer.fetches == 1
    providers.revoke(STAFF, issuer.credential)
    refused(use(idp, sign()), 401)


@pytest.mark.parametrize(
    "wrong",
    [
        {"iss": "https://other.example"},
        {"aud": "other"},
        {"sub": "other"},
        {"exp": 1},
        {"exp": None},
        {"key": rsa.generate_private_key(65537, 2048)},
        {"key": "a-shared-secret-of-more-than-32-bytes", "algorithm": "HS256"},
        {"key": "", "algorithm": "none"},
    ],
)
def test_each_claim_and_the_signature_are_pinned(idp, issuer, wrong):
    issuer.keys.append(
        {
            "kty": "oct",
            "kid": "one",
            "k": jwt.utils.base64url_encode(b"a-shared-secret-of-more-than-32-bytes").decode(),
        }
    )

    assert refused(use(idp, sign(**wrong)), 401)


def test_keys_rotate_but_unknown_ids_cannot_force_fetches(idp, issuer):
    ok(use(idp, sign()))
    issuer.keys = [public("two")]

    for _ in range(3):
        refused(use(idp, sign("two")), 401)
    assert issuer.fetches == 1
    with later(minutes=1):
        ok(use(idp, sign("two")))
        refused(use(idp, sign("one")), 401)


def test_cached_keys_outlast_a_short_outage_only(idp, issuer):
    ok(use(idp, sign()))
    issuer.status = 302

    with later(hours=2):
        ok(use(idp, sign()))
    with later(hours=25):
        refused(use(idp, sign()), 503)
    assert issuer.fetches == 3  # No redirect was followed.


def test_keys_on_loopback_are_not_fetched_through_the_environments_proxy(idp, issuer):
    with environment_proxy() as proxy:
        ok(use(idp, sign()))

    assert (issuer.fetches, proxy.seen) == (1, [])


def test_a_silent_issuer_times_out(idp, issuer, configure):
    configure(JWKS_TIMEOUT_SECONDS=1)
    issuer.answer.clear()

    refused(response := use(idp, sign()), 503)
    assert response["Retry-After"] == "30"


@pytest.mark.parametrize(
    ("form", "field"),
    [
        ("grant_type=urn:ietf:params:oauth:grant-type:jwt-bearer", "assertion"),
        (
            "grant_type=client_credentials&client_assertion_type=urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
            "client_assertion",
        ),
    ],
)
def test_an_assertion_buys_an_access_token(idp, issuer, client, form, field):
    def exchange(token):
        return client.post(
            "/scim/v2/oauth/token", f"{form}&{field}={token}", "application/x-www-form-urlencoded"
        )

    ok(use(idp, ok(exchange(sign()))["access_token"]))
    assert exchange(sign(sub="other")).json()["error"] in ("invalid_grant", "invalid_client")


def test_keys_must_come_over_https_and_claims_belong_to_one_provider(idp, stranger, issuer):
    with pytest.raises(ValidationError, match="https"):
        providers.trust_issuer(STAFF, idp.provider, jwks_url="http://issuer.example/keys", **PINNED)
    with pytest.raises(ValidationError, match="exists"):
        providers.trust_issuer(STAFF, stranger.provider, jwks_url=issuer.credential.jwks_url, **PINNED)


def claims_with(issuer, audience):
    return {**PINNED, "audience": audience, "jwks_url": issuer.credential.jwks_url}


def trust(idp, issuer, audience):
    flags = (f"--{name.replace('_', '-')}={value}" for name, value in claims_with(issuer, audience).items())
    command("scim_provider", "trust", idp.provider.slug, *flags)


def store_as_pasted(credential, audience):
    """Write the row that an earlier release made of this audience."""
    digest = digest_of(PINNED["issuer"], audience, PINNED["subject"])
    Credential.objects.filter(pk=credential.pk).update(audience=audience, digest=digest)


@pytest.mark.parametrize("how", ["command", "console", "stored"])
@pytest.mark.parametrize(
    ("audience", "issued"),
    [(f"api://{APP}", [APP, f"api://{APP}"]), ("https://app.example", ["https://app.example"])],
)
def test_an_audience_may_be_pasted_as_a_scope(idp, issuer, root, how, audience, issued):
    pasted = f"{audience}/.default"
    if how == "command":
        trust(idp, issuer, pasted)
    elif how == "console":
        root.post(admin_url("identityprovider_issuer", idp.provider.pk), claims_with(issuer, pasted))
    else:
        store_as_pasted(issuer.credential, pasted)

    assert Credential.objects.latest("pk").audience == (pasted if how == "stored" else audience)
    for each in (*issued, pasted):
        ok(use(idp, sign(aud=each)))
    refused(use(idp, sign(aud=f"{audience}/other")), 401)
    with pytest.raises(CommandError, match="exists"):
        trust(idp, issuer, issued[0])


def test_a_stored_scope_takes_no_token_from_the_credential_that_replaced_it(idp, stranger, issuer):
    trust(stranger, issuer, f"api://{APP}")
    store_as_pasted(issuer.credential, f"api://{APP}/.default")
    stranger.user("kim")

    assert [ok(use(idp, sign(aud=each)))["totalResults"] for each in (APP, f"api://{APP}")] == [1, 1]


def test_the_ending_alone_is_no_audience(idp, issuer):
    with pytest.raises(CommandError, match="enter their issuer, audience and subject"):
        trust(idp, issuer, "/.default")

    assert Credential.objects.filter(kind="issuer").count() == 1
