"""No report of a failure in a provider's request shows a password, a credential or a one-time secret."""

import base64
import logging
import secrets
from urllib.parse import urlencode

import pytest
import sentry_sdk
from asgiref.sync import async_to_sync
from django.contrib.auth import authenticate
from django.core import mail
from django.db import IntegrityError, OperationalError, connection
from django.db.models.signals import pre_save
from django.test import AsyncClient, Client
from django_otp.plugins.otp_totp.models import TOTPDevice

from scim_provisioning import signals
from scim_provisioning.models import Event
from tests.iam.conftest import Iam
from tests.support import Account, Idp, account, ok, op, refused, traces

from .reports import at_statement, fail, fail_at_each_statement

CORE = "urn:ietf:params:scim:schemas:core:2.0:User"
KIM = {"userName": "kim@example.com"}


@pytest.fixture
def idp(reports):
    idp = Idp("acme", options={"sync_passwords": True})
    idp.kim = idp.user("kim")
    reports.watch(idp.client)
    return idp


@pytest.fixture
def iam(reports):
    iam = Iam("suite")
    iam.nora = iam.person("nora")
    reports.watch(iam.client)
    return iam


@pytest.fixture
def connect():
    """Yield a function that connects a receiver for the length of the test."""
    connected = []

    def add(signal, receiver, sender=None):
        signal.connect(receiver, sender)
        connected.append((signal, receiver, sender))

    yield add
    for signal, receiver, sender in connected:
        signal.disconnect(receiver, sender)


def patch(verb, path, value):
    return lambda idp, word: idp.change(f"/Users/{idp.kim}", op(verb, path, value(word)))


def bulk(idp, word):
    posts = [{"method": "POST", "path": "/Users", "data": {"userName": n, "password": word}} for n in "ab"]
    change = {"method": "PATCH", "path": f"/Users/{idp.kim}", "data": [op("add", "password", word)]}
    return idp.post("/Bulk", {"Operations": [*posts, change]})


WRITES = {
    "POST": lambda idp, word: idp.post("/Users", {"userName": "lee@example.com", "password": word}),
    "PUT": lambda idp, word: idp.put(f"/Users/{idp.kim}", {**KIM, "PASSWORD": word}),
    "PATCH with a path": patch("replace", "password", lambda word: word),
    "PATCH with a URN": patch("add", f"{CORE}:password", lambda word: [word]),
    "PATCH without a path": patch("replace", None, lambda word: {"password": word, "active": False}),
    "PATCH with a bare body": lambda idp, word: idp.patch(f"/Users/{idp.kim}", {CORE: {"password": word}}),
    "Bulk": bulk,
}


class Opaque(Exception):
    """An exception whose message is in none of its arguments."""

    def __str__(self):
        return f"Cannot use {self.word}"


class Validator:
    """A site's password validator, which fails as `fault` says."""

    fault = None

    def validate(self, password, user=None):
        lowered, encoded = password.lower(), password.encode()
        type(self).fault(lowered, encoded)


def chained(word, encoded):
    try:
        int(encoded + b"x")
    except ValueError as error:
        raise LookupError("The directory is down.") from error


def opaque(word, encoded):
    error = Opaque()
    error.word = word
    raise error


def noted(word, encoded):
    error = RuntimeError("The check failed.")
    error.add_note(f"It was about {word}.")
    raise error


def raising(make):
    def fault(word, encoded):
        raise make(word)

    return fault


FAULTS = {
    "a chain": chained,
    "a message of its own making": opaque,
    "a note": noted,
    "a group": raising(lambda word: ExceptionGroup("Several failed.", [KeyError(word)])),
    "an encoding": lambda word, encoded: f"{word}\N{SNOWMAN}".encode("ascii"),
    "a constraint": raising(lambda word: IntegrityError(f"Key (word)=({word}) exists.")),
    "the database": raising(lambda word: OperationalError(f"Lost while storing {word}.")),
}


@pytest.fixture
def failing_validator(settings, monkeypatch):
    settings.AUTH_PASSWORD_VALIDATORS = [{"NAME": f"{__name__}.Validator"}]
    return lambda fault: monkeypatch.setattr(Validator, "fault", fault)


@pytest.mark.parametrize("write", ["POST", "PATCH without a path"])
def test_a_failure_at_any_statement_shows_neither_password_nor_token(reports, idp, write):
    word = reports.secret()

    assert fail_at_each_statement(lambda: WRITES[write](idp, word)) > 5

    assert len(reports.errors()) > 3
    assert reports.leaks() == []


@pytest.mark.parametrize("write", WRITES)
def test_a_password_is_hidden_in_each_shape_of_request(reports, idp, failing_validator, write):
    def fault(word, encoded):
        raise RuntimeError(f"Cannot check {word}.")

    failing_validator(fault)

    assert "500" in WRITES[write](idp, reports.secret()).text

    assert reports.leaks() == []
    assert reports.errors()[0]["value"] == "RuntimeError: Cannot check [removed]."


@pytest.mark.parametrize("fault", FAULTS)
def test_a_password_is_hidden_in_each_kind_of_error(reports, idp, failing_validator, fault):
    failing_validator(FAULTS[fault])

    assert WRITES["POST"](idp, reports.secret()).status_code in (409, 500, 503)

    assert reports.errors()
    assert reports.leaks() == []


def test_a_report_keeps_its_types_messages_and_stack(reports, idp, failing_validator):
    failing_validator(chained)

    refused(WRITES["POST"](idp, reports.secret()), 500)

    cause, error = reports.events[0]["exception"]["values"]
    frames = [
        (each["module"], each["function"], each["context_line"]) for each in error["stacktrace"]["frames"]
    ]
    assert (error["type"], error["value"]) == ("LookupError", "The directory is down.")
    assert cause["value"] == "ValueError: invalid literal for int() with base 10: b'[removed]x'"
    assert frames[-1] == (
        __name__,
        "chained",
        '        raise LookupError("The directory is down.") from error',
    )
    assert ("scim_provisioning.api.views", "write") in [frame[:2] for frame in frames]
    assert "in chained" in mail.outbox[0].body


def test_a_worker_that_is_aborted_reports_no_secret(reports, idp, failing_validator):
    failing_validator(raising(lambda word: SystemExit(1)))

    with pytest.raises(SystemExit):
        WRITES["POST"](idp, reports.secret())

    assert [error["type"] for error in reports.errors()] == ["SystemExit"]
    assert reports.leaks() == []


def test_failures_that_a_removal_goes_past_show_no_password(reports, idp, connect):
    word = reports.secret()

    def refuse(instance, **kwargs):
        raise RuntimeError(f"Cannot copy {instance._password}.")

    connect(pre_save, refuse, Account)

    WRITES["PATCH without a path"](idp, word)

    assert account(idp.kim).is_active is False
    assert Event.objects.filter(action=Event.Action.FAIL).exists()
    assert [error["value"] for error in reports.errors()] == ["RuntimeError: Cannot copy [removed]."]
    assert (reports.leaks(), traces(word)) == ([], [])


def test_a_receiver_that_fails_after_a_refusal_drags_in_no_password(
    reports, idp, connect, monkeypatch, failing_validator
):
    """Django logs its error, whose context is the one that the request failed with."""
    monkeypatch.setattr("django.db.transaction.on_commit", lambda function, **kwargs: function())
    failing_validator(opaque)
    connect(signals.user_held, lambda **kwargs: 1 / 0)

    refused(WRITES["PATCH without a path"](idp, reports.secret()), 500)

    assert "ZeroDivisionError" in [error["type"] for error in reports.errors()]
    assert reports.leaks() == []


def test_a_sites_own_report_from_within_shows_no_password(reports, idp, settings, monkeypatch):
    def validate(self, password, user=None):
        try:
            raise TimeoutError("The list of breaches cannot be reached.")
        except TimeoutError:
            logging.getLogger("site").exception("A password was not checked.")

    settings.AUTH_PASSWORD_VALIDATORS = [{"NAME": f"{__name__}.Validator"}]
    monkeypatch.setattr(Validator, "validate", validate)

    ok(WRITES["PUT"](idp, word := reports.secret()))

    assert authenticate(username="kim@example.com", password=word) == account(idp.kim)
    assert (len(reports.errors()), reports.leaks()) == (1, [])


def reading_body(get_response):
    return lambda request: (request.body, request.POST, get_response(request))[-1]


@pytest.mark.parametrize("way", ["basic", "form", "json", "access token", "static token"])
def test_no_kind_of_credential_is_shown(reports, idp, settings, configure, way):
    settings.MIDDLEWARE = [*settings.MIDDLEWARE, f"{__name__}.reading_body"]
    client, url = reports.watch(Idp("acme").client), f"{idp.base}/oauth/token"
    grant = {"grant_type": "client_credentials", "client_id": "acme", "client_secret": idp.token}
    pair = base64.b64encode(f"acme:{idp.token}".encode()).decode()
    jwt = ok(client.post(url, grant, "application/json"))["access_token"]
    configure(STATIC_TOKEN=(static := reports.secret()))
    reports.secrets += [pair.rstrip("=")[20:], jwt.rpartition(".")[2]]

    def create(authorization):
        user = {"userName": "lee", "password": reports.secret()}
        return client.post(f"{idp.base}/Users", user, "application/json", HTTP_AUTHORIZATION=authorization)

    with at_statement(0, fail):
        response = {
            "basic": lambda: create(f"Basic {pair}"),
            "form": lambda: client.post(url, urlencode(grant), "application/x-www-form-urlencoded"),
            "json": lambda: client.post(url, grant, "application/json"),
            "access token": lambda: create(f"Bearer {jwt}"),
            "static token": lambda: create(f"Bearer {static}"),
        }[way]()

    assert (response.status_code, len(reports.errors())) == (500, 1)
    assert reports.leaks() == []


def failing_afterwards(get_response):
    return lambda request: (request.body, get_response(request), 1 / 0)


def test_middleware_that_fails_after_the_view_shows_no_body(reports, idp, settings):
    settings.MIDDLEWARE = [*settings.MIDDLEWARE, f"{__name__}.failing_afterwards"]
    idp.client = reports.watch(Client())

    assert WRITES["PATCH with a path"](idp, reports.secret()).status_code == 500

    assert [error["type"] for error in reports.errors()] == ["ZeroDivisionError"]
    assert reports.leaks() == []


def test_a_failure_under_asgi_shows_no_secret(reports, idp, settings, failing_validator):
    settings.MIDDLEWARE = [each for each in settings.MIDDLEWARE if "whitenoise" not in each]
    failing_validator(chained)
    body, headers = {"userName": "lee", "password": reports.secret()}, {"Authorization": idp.token}
    post = async_to_sync(AsyncClient(raise_request_exception=False).post)

    assert post(f"{idp.base}/Users", body, "application/json", headers=headers).status_code == 500

    assert (len(reports.errors()), reports.leaks()) == (1, [])


def test_the_iam_apps_passwords_are_hidden(reports, iam, connect):
    words = [{"value": reports.secret()}, {"domain": "VPN", "value": reports.secret()}]
    connect(pre_save, lambda **kwargs: fail(), Account)

    refused(iam.change(f"/User/{iam.nora}", op("replace", "password", words)), 500)
    with at_statement(2, fail):
        refused(iam.post("/OtpDevice", {"type": "PIN", "user": "nora", "pin": reports.secret()}), 500)

    assert reports.leaks() == []


def test_the_key_of_an_otp_device_is_in_no_statement_that_is_reported(reports, iam):
    def report(execute, sql, *rest):
        result = execute(sql, *rest)
        if "otp" in sql and not sql.startswith("SELECT"):
            sentry_sdk.capture_message("A device was written.")
        return result

    with connection.execute_wrapper(report):
        path = "/OtpDevice/{id}".format(**ok(iam.post("/OtpDevice", {"type": "TOTP", "user": "nora"}), 201))
        reports.secrets.append(TOTPDevice.objects.get().key)
        ok(iam.post(f"{path}/responseChallenge", {"pin": reports.secret()}))
        for status in "LV":
            ok(iam.change(path, op("replace", "status", status)))

    assert len(reports.events) > 5
    assert reports.leaks() == []


def send_sms(phone, text):
    raise ConnectionError(f"Cannot send {text}")


def test_a_one_time_code_that_cannot_be_sent_is_hidden(reports, iam, configure, monkeypatch):
    configure(IAM_SMS_SENDER=f"{__name__}.send_sms")
    reports.secrets.append(str(code := 10**5 + secrets.randbelow(9 * 10**5)))
    monkeypatch.setattr(secrets, "randbelow", lambda limit: code)
    device = iam.make("/OtpDevice", type="SMS", user="nora", phone="+15550100")

    refused(iam.get(f"/OtpDevice/{device}/requestChallenge"), 502)

    assert reports.events
    assert reports.leaks() == []
