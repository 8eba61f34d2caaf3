import base64
import io
import re
from datetime import timedelta
from urllib.parse import parse_qs, urlsplit

import django_otp
import pytest
import time_machine
import zxingcpp
from django.core import mail, serializers
from django.utils import timezone
from django_otp.oath import hotp, totp
from PIL import Image

from scim_provisioning.contrib.iam.models import OtpDevice
from scim_provisioning.models import Event, ProvisionedUser
from tests.support import ok, op, refused

texts = []


def send_sms(phone, text):
    texts.append((phone, text))


@pytest.fixture(autouse=True)
def nora(iam):
    return iam.person("nora")


def answer(iam, device, code):
    reply = ok(iam.post(f"/OtpDevice/{device}/responseChallenge", {"pin": code}))
    return reply["success"], reply["locked"]


def enrol(iam, kind):
    """Create an OTP device, scan its QR code as a phone would, and return its id and secret."""
    created = ok(iam.post("/OtpDevice", {"type": kind, "user": "nora"}), 201)
    url = zxingcpp.read_barcode(Image.open(io.BytesIO(base64.b64decode(created["image"]))).convert("L")).text
    assert "image" not in iam.read(f"/OtpDevice/{created['id']}")
    assert created["image"][40:80] not in serializers.serialize("json", Event.objects.all())
    return created["id"], base64.b32decode(parse_qs(urlsplit(url).query)["secret"][0])


def test_a_totp_code_works_once_and_a_validated_device_serves_the_sites_login(iam, nora):
    device, key = enrol(iam, "TOTP")
    account, code = ProvisionedUser.objects.get().account, f"{totp(key):06}"

    assert [answer(iam, device, each) for each in ("wrong", code, code)] == [
        (False, False),
        (True, False),
        (False, False),
    ]
    assert not django_otp.user_has_device(account)
    iam.change(f"/OtpDevice/{device}", op("replace", "status", "V"))
    [usable] = django_otp.devices_for_user(account)
    with time_machine.travel(timezone.now() + timedelta(minutes=5)):
        assert django_otp.verify_token(account, usable.persistent_id, totp(key)) == usable

    ok(iam.delete(f"/OtpDevice/{device}"), 204)
    assert (django_otp.user_has_device(account), iam.read(f"/OtpDevice/{device}")["status"]) == (False, "D")


def test_hotp_codes_work_in_turn(iam):
    device, key = enrol(iam, "HOTP")

    assert [answer(iam, device, hotp(key, counter))[0] for counter in (0, 0, 1)] == [True, False, True]


def test_an_emailed_code_works_once_and_expires(iam):
    device = iam.make("/OtpDevice", type="EMAIL", user="nora", email="nora@example.com")

    def request():
        assert (
            iam.read(f"/OtpDevice/{device}/requestChallenge")["cardNumber"]
            == "Email message to no*****@ex****.co*"
        )
        assert mail.outbox[-1].to == ["nora@example.com"]
        return re.search(r"\d{6}", mail.outbox[-1].body)[0]

    code = request()
    assert [answer(iam, device, code)[0] for _ in range(2)] == [True, False]
    code = request()
    with time_machine.travel(timezone.now() + timedelta(seconds=301)):
        assert answer(iam, device, code) == (False, False)
    assert f'\\"{code}\\"' not in serializers.serialize("json", Event.objects.all())


def test_sms_needs_a_sender(iam, configure):
    device = iam.make("/OtpDevice", type="SMS", user="nora", phone="2025550143")
    assert "IAM_SMS_SENDER" in refused(iam.get(f"/OtpDevice/{device}/requestChallenge"), 501)
    configure(IAM_SMS_SENDER=f"{__name__}.send_sms")

    iam.read(f"/OtpDevice/{device}/requestChallenge")

    phone, text = texts.pop()
    assert (phone, answer(iam, device, re.search(r"\d{6}", text)[0])) == ("2025550143", (True, False))


def test_repeated_failures_lock_the_device_until_its_status_is_set(iam):
    device = iam.make("/OtpDevice", type="PIN", user="nora", pin="48201937")
    path = f"/OtpDevice/{device}"

    assert [answer(iam, device, "1")[1] for _ in range(5)] == [False] * 4 + [True]
    ok(iam.put(path, {"type": "PIN", "user": "nora"}))
    assert answer(iam, device, "48201937") == (False, True)
    refused(iam.get(f"{path}/requestChallenge"), 409)
    assert ok(iam.change(path, op("replace", "status", "V")))["fails"] == 0
    assert answer(iam, device, "48201937") == (True, False)
    assert "48201937" not in serializers.serialize("json", [*OtpDevice.objects.all(), *Event.objects.all()])
    refused(iam.get("/OtpDevice", filter="pin pr"), 400, "invalidFilter")
