import base64
import socket
import sys
import threading
from datetime import timedelta
from email.utils import format_datetime

import django
import pytest
import time_machine
from django.core import checks
from django.utils import timezone

from scim_provisioning import tenants
from scim_provisioning.deliveries import deliver
from scim_provisioning.models import Delivery, Event
from scim_provisioning.models.delivery import DisabledSubscriber
from scim_provisioning.outbox import worker
from scim_provisioning.outbox.outgoing import is_loopback
from scim_provisioning.signals import deliveries_queued
from tests.shop.models import Employee
from tests.support import Idp, account, act, admin_url, command, ok, op, refs, staff_client

from .receiver import SECRET, Receiver, environment_proxy

OTHER_SECRET = "whsec_" + base64.b64encode(b"another secret, which is also long").decode()


@pytest.fixture
def clock():
    with time_machine.travel(timezone.now()) as clock:
        yield clock


def about(name):
    return lambda event: event["data"]["user"]["user_name"].startswith(name)


def wait_of(delivery):
    return (delivery.due_at - timezone.now()).total_seconds()


def give_up(clock):
    deliver()
    clock.shift(timedelta(days=3, seconds=1))
    deliver()


def test_a_failing_resource_waits_in_order_and_holds_up_no_other(idp, receiver, clock):
    kim, lee = idp.user("kim"), idp.user("lee")
    for user in (kim, lee):
        ok(idp.delete(f"/Users/{user}"), 204)
    receiver.answer = lambda event: 500 if about("kim")(event) else 200

    assert deliver() == (2, 1)
    assert deliver() == (0, 0)
    assert Delivery.objects.earliest("pk").last_error == "HTTP 500."
    receiver.answer = lambda event: 200
    clock.shift(3)
    assert deliver() == (2, 0)

    tries = [(event["type"], event["id"]) for event in filter(about("kim"), receiver.seen)]
    assert [kind for kind, _ in tries] == ["user.created", "user.created", "user.deleted"]
    assert tries[0] == tries[1]


def test_failures_back_off_over_three_days(idp, receiver, clock):
    idp.user("kim")
    receiver.answer, waits = lambda event: 503, []

    while deliver().failed and (delivery := Delivery.objects.get()).due_at:
        waits.append(wait_of(delivery))
        clock.shift(waits[-1] + 1)

    assert 72 <= sum(waits) / 3600 <= 79
    assert (waits[0] < 3, waits[:12] == sorted(waits[:12]), len(waits) < 30) == (True, True, True)
    assert Delivery.objects.failed().count() == 1


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("600", 600), ("date", 900), ("9" * 400, 86400), ("soon", 2), ("-5", 2), ("0", 2)],
)
def test_retry_after_is_honoured(idp, receiver, header, seconds):
    idp.user("kim")
    value = (
        format_datetime(timezone.now() + timedelta(seconds=900), usegmt=True) if header == "date" else header
    )
    receiver.answer = lambda event: (503, {"Retry-After": value})

    deliver()

    assert wait_of(Delivery.objects.get()) == pytest.approx(seconds, abs=15)


@pytest.mark.parametrize("status", [429, 502, 503, 504])
def test_a_receiver_that_is_overloaded_is_spared_the_backlog(idp, receiver, status):
    idp.crowd(20)
    receiver.answer = lambda event: (status, {"Retry-After": "60"})

    assert deliver() == (0, worker.WEBHOOKS_AT_ONCE)
    assert Delivery.objects.filter(attempts=0).count() == 20 - worker.WEBHOOKS_AT_ONCE


@pytest.mark.parametrize(("headers", "is_finished"), [({}, True), ({"Retry-After": "60"}, False)])
def test_a_single_run_waits_out_only_a_short_rest(idp, receiver, monkeypatch, headers, is_finished):
    monkeypatch.setattr(worker, "WEBHOOKS_AT_ONCE", 1)
    idp.crowd(4)
    receiver.answer = lambda event: (502, headers) if len(receiver.seen) == 2 else 200

    assert (deliver(), Delivery.objects.count()) == (((3, 1), 1) if is_finished else ((1, 1), 3))


def test_a_receiver_that_is_down_is_spared_the_backlog(idp, configure):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # Ours, and not listening.
        configure(
            SUBSCRIBERS={
                "crm": {"url": f"http://127.0.0.1:{unused.getsockname()[1]}/in-the-url", "secret": SECRET}
            }
        )
        idp.crowd(60)
        assert (
            worker.UNREACHABLE_AFTER <= deliver().failed <= worker.UNREACHABLE_AFTER + worker.WEBHOOKS_AT_ONCE
        )

    assert Delivery.objects.filter(last_error__contains="refused").exists()
    assert not Delivery.objects.filter(last_error__contains="in-the-url").exists()


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_is_a_failure_and_is_not_followed(idp, receiver, status):
    idp.user("kim")
    receiver.answer = lambda event: (status, {"Location": receiver.url})

    assert (deliver(), len(receiver.seen)) == ((0, 1), 1)
    assert "Redirects are not followed" in Delivery.objects.get().last_error


@pytest.mark.parametrize(
    ("host", "is_proxied"), [("127.0.0.1", False), ("LocalHost", False), ("crm.invalid", True)]
)
def test_the_environments_proxy_gets_no_loopback_webhook(idp, receiver, configure, host, is_proxied):
    configure(SUBSCRIBERS={"crm": {"url": receiver.url.replace("127.0.0.1", host), "secret": SECRET}})
    idp.user("kim")

    with environment_proxy() as proxy:
        assert deliver() == (1, 0)

    assert (len(proxy.seen), len(receiver.seen)) == ((1, 0) if is_proxied else (0, 1))


def test_loopback_is_known_in_each_spelling():
    here = ["localhost.", "crm.localhost", "127.8.9.1", "127.1", "::1", "::ffff:127.0.0.1", "0.0.0.0"]
    elsewhere = ["localhost.example", "127.0.0.1.example", "notlocalhost", "192.0.2.1", "2001:db8::1", ""]

    assert list(filter(is_loopback, here + elsewhere)) == here


def test_during_a_rotation_either_secret_verifies(idp, receiver, configure):
    for secret in (SECRET, OTHER_SECRET):
        configure(SUBSCRIBERS={"crm": {"url": receiver.url, "secret": [OTHER_SECRET, SECRET]}})
        receiver.secret = secret
        idp.user(secret[-12:-4])
        assert deliver() == (1, 0)

    configure(SUBSCRIBERS={"crm": {"url": receiver.url, "secret": SECRET}})
    idp.user("late")
    assert deliver() == (0, 1)


def test_a_subscriber_that_hangs_times_out_and_holds_up_no_other(idp, receiver, configure):
    with Receiver() as hung:
        hung.answer, over = lambda event: over.wait(60) and 500, threading.Event()
        configure(
            SUBSCRIBERS={
                "hung": {"url": hung.url, "secret": SECRET, "timeout": 0.5},
                "crm": {"url": receiver.url, "secret": SECRET},
            }
        )
        idp.crowd(3)
        assert deliver() == (3, 3)
        assert {each.last_error for each in Delivery.objects.all()} == {"No reply: timed out"}
        over.set()

        # This one answers only once the other has everything, which it could not if they took turns.
        everything = threading.Event()
        hung.answer = lambda event: 200 if everything.wait(30) else 500
        receiver.answer = lambda event: (len(receiver.seen) == 23 and everything.set()) or 200
        configure(
            SUBSCRIBERS={
                "second": {"url": hung.url, "secret": SECRET},
                "crm": {"url": receiver.url, "secret": SECRET},
            }
        )
        idp.crowd(20, "more")
        assert deliver() == (40, 0)


def test_a_function_gets_the_payload_and_is_retried(idp, configure, clock):
    calls = []

    def flaky(event):
        calls.append(event["type"])
        if len(calls) == 1:
            raise KeyError("not yet \0")

    async def coroutine(event):
        calls.append("awaited")

    configure(SUBSCRIBERS={"billing": {"function": flaky}})
    idp.delete(f"/Users/{idp.user('kim')}")

    assert (deliver(), Delivery.objects.earliest("pk").last_error[:18]) == ((0, 1), "KeyError: 'not yet")
    clock.shift(3)
    assert deliver() == (2, 0)
    configure(SUBSCRIBERS={"billing": {"function": coroutine}})
    idp.user("lee")
    deliver()
    assert calls == ["user.created", "user.created", "user.deleted", "awaited"]


@pytest.mark.django_db(transaction=True)
def test_a_slow_function_keeps_its_claim_and_may_use_the_database(idp, configure, monkeypatch):
    monkeypatch.setattr(worker, "LEASE", timedelta(seconds=3))
    claims = []

    def slow(event):
        first = Delivery.objects.get().due_at
        for _ in range(300):
            if Delivery.objects.get().due_at > first:
                return claims.append(deliver())
            threading.Event().wait(0.1)

    configure(SUBSCRIBERS={"billing": {"function": slow}})
    idp.user("kim")

    assert (deliver(), claims) == ((1, 0), [(0, 0)])


def test_a_dead_workers_claim_runs_out(idp, receiver, clock):
    idp.delete(f"/Users/{idp.user('kim')}")
    now = timezone.now()
    assert (
        len(
            Delivery.objects.claim(
                "crm", "dead", most=9, fresh_by=now, retries_by=now, until=now + worker.LEASE
            )
        )
        == 1
    )

    assert deliver() == (0, 0)
    clock.shift(worker.LEASE)
    assert (deliver(), receiver.types()) == ((2, 0), ["user.created", "user.deleted"])


def test_a_new_event_gives_a_line_that_was_given_up_another_try(idp, receiver, clock):
    kim = idp.user("kim")
    receiver.answer = lambda event: 500
    give_up(clock)
    ok(idp.change(f"/Users/{kim}", op("add", "title", "Cook")))
    assert [deliver(), deliver()] == [(0, 1), (0, 0)]

    receiver.answer = lambda event: 200
    ok(idp.delete(f"/Users/{kim}"), 204)

    assert (deliver(), receiver.types()) == ((3, 0), ["user.created", "user.updated", "user.deleted"])


@pytest.mark.parametrize("how", ["retry", "command", "discard", "prune"])
def test_staff_or_time_settle_what_was_given_up(idp, root, receiver, clock, how):
    idp.delete(f"/Users/{idp.user('kim')}")
    receiver.answer = lambda event: 500
    give_up(clock)
    first, receiver.answer = Delivery.objects.earliest("pk"), lambda event: 200
    assert "1 event has not reached" in root.get(admin_url("overview_changelist")).text
    listed = root.get(admin_url("delivery_changelist")).text
    assert ("HTTP 500." in listed, "Queued behind a failed delivery" in listed) == (True, True)
    assert "kim@example.com" in root.get(admin_url("delivery_change", first.pk)).text

    if how == "command":
        command("scim_deliver", "--retry")
    elif how == "prune":
        assert "0 undeliverable" in command("scim_prune")
        clock.shift(timedelta(days=91))
        assert "1 undeliverable" in command("scim_prune")
    else:
        act(root, "delivery", how, first)
        assert Event.objects.filter(resource_type="Delivery", source="staff").count() == 1
    deliver()

    assert receiver.types() == ["user.created", "user.deleted"][how in ("discard", "prune") :]


def disable(idp, receiver):
    """Have the receiver answer 410 once, to the create of a user. Return that user."""
    user, receiver.answer = idp.user("kim"), lambda event: 410
    assert deliver().failed == 1
    receiver.answer = lambda event: 200
    return user


@pytest.mark.parametrize("how", ["console", "command"])
def test_a_410_disables_the_subscriber_until_staff_retry(idp, receiver, clock, how):
    ok(idp.delete(f"/Users/{disable(idp, receiver)}"), 204)
    ok(idp.delete(f"/Users/{idp.user('lee')}"), 204)
    clock.shift(timedelta(days=91))
    assert "Delivered 0 events. 0 failed." in command("scim_maintain")
    assert (len(receiver.seen), Delivery.objects.count()) == (1, 4)

    if how == "console":
        staff = staff_client("ops", "view_delivery", "retry_delivery")
        act(staff, "delivery", "retry", Delivery.objects.latest("pk"))
        deliver()
    else:
        assert command("scim_deliver", "--retry") == "Delivered 4. 0 failed.\n"

    for name in ("kim", "lee"):
        assert [each["type"] for each in filter(about(name), receiver.taken)] == [
            "user.created",
            "user.deleted",
        ]
    assert (Delivery.objects.count(), DisabledSubscriber.objects.count()) == (0, 0)


def test_a_410_stops_the_backlog_and_no_other_subscriber(idp, receiver, configure):
    with Receiver() as gone:
        gone.answer = lambda event: 410
        urls = {"gone": gone.url, "crm": receiver.url}
        configure(SUBSCRIBERS={name: {"url": url, "secret": SECRET} for name, url in urls.items()})
        idp.crowd(20)

        assert [deliver(), deliver()] == [(20, worker.WEBHOOKS_AT_ONCE), (0, 0)]
    assert Delivery.objects.filter(subscriber="gone").count() == 20


def test_a_disabled_subscriber_keeps_what_was_given_up_and_then_has_three_days_again(idp, receiver, clock):
    idp.user("lee")
    receiver.answer = lambda event: 500
    give_up(clock)
    disable(idp, receiver)
    clock.shift(timedelta(days=91))
    assert "0 undeliverable" in command("scim_prune")

    staff = staff_client("ops", "view_delivery", "retry_delivery")
    act(staff, "delivery", "retry", Delivery.objects.latest("pk"))
    receiver.answer = lambda event: 500

    assert (deliver(), Delivery.objects.failed().count()) == ((0, 2), 0)


def test_the_console_shows_a_disabled_subscriber_and_discarding_does_not_enable_it(idp, root, receiver):
    disable(idp, receiver)
    act(root, "delivery", "discard", Delivery.objects.get())
    idp.user("lee")
    waiting = admin_url("delivery_changelist") + "?subscriber=crm"

    assert deliver() == (0, 0)
    overview = root.get(admin_url("overview_changelist")).text
    assert ("The subscriber crm is disabled." in overview, waiting in overview) == (True, True)
    assert "Subscriber disabled" in root.get(waiting).text
    assert "until you retry" in root.get(admin_url("delivery_change", Delivery.objects.get().pk)).text
    outsider = staff_client("viewer", "view_identityprovider")
    assert "is disabled" not in outsider.get(admin_url("overview_changelist")).text


def test_a_disabled_subscriber_that_leaves_the_settings_is_pruned(idp, root, receiver, configure, clock):
    disable(idp, receiver)
    configure(SUBSCRIBERS={})
    assert "is disabled" not in root.get(admin_url("overview_changelist")).text
    clock.shift(timedelta(days=91))

    assert ("1 undeliverable" in command("scim_prune"), Delivery.objects.count()) == (True, 0)


def test_pruning_keeps_what_is_pending_unless_its_subscriber_is_gone(idp, receiver, configure, clock):
    idp.user("kim")
    clock.shift(timedelta(days=91))

    assert "0 undeliverable" in command("scim_prune")
    configure(SUBSCRIBERS={})
    assert ("1 undeliverable" in command("scim_prune"), Delivery.objects.count()) == (True, 0)


def test_a_viewer_of_deliveries_sees_no_person_and_changes_nothing(idp, receiver):
    idp.user("kim")
    viewer, key = staff_client("viewer", "view_delivery"), Delivery.objects.get().pk

    page = viewer.get(admin_url("delivery_change", key))

    assert (page.status_code, "kim@example.com" in page.text) == (200, False)
    for action in ("retry", "discard"):
        assert (
            viewer.post(admin_url("delivery_act", action), {"ids": key, "confirmed": "yes"}).status_code
            == 403
        )


@pytest.mark.parametrize(
    ("entry", "code"),
    [
        ("https://crm.example/hush", "E010"),
        ({}, "E010"),
        ({"function": "nowhere.call"}, "E010"),
        ({"function": print, "events": ["user.left"]}, "E010"),
        ({"function": print, "events": "user.deleted"}, "E010"),
        ({"function": print, "event": []}, "E010"),
        ({"url": "https://crm.example/hush"}, "E010"),
        ({"url": "https://crm.example", "secret": "whsec_hush hush"}, "E010"),
        ({"url": "file:///hush", "secret": SECRET}, "E010"),
        ({"url": "https://a:hush@crm.example", "secret": SECRET}, "E010"),
        ({"url": "https://crm.example", "secret": SECRET, "timeout": "9"}, "E010"),
        ({"url": "http://crm.example/hush", "secret": SECRET}, "W012"),
        ({"url": "https://crm.example", "secret": "whsec_hush"}, "W012"),
    ],
)
def test_a_faulty_subscriber_is_named_without_its_secrets(configure, entry, code):
    configure(SUBSCRIBERS={"crm": entry})

    [message] = checks.run_checks(tags=["scim_provisioning"])

    assert (message.id, "crm" in message.msg, "hush" in str(message)) == (
        f"scim_provisioning.{code}",
        True,
        False,
    )


def test_the_documented_function(idp, example, configure):
    module = example("events.md", "A function", blocks=2)
    configure(
        SUBSCRIBERS={
            "billing": {**module.SCIM_PROVISIONING["SUBSCRIBERS"]["billing"], "function": "example.free_seat"}
        }
    )
    kim = idp.user("kim")
    Employee.objects.create(account=account(kim))
    ok(idp.deactivate(kim))

    assert (deliver(), Employee.objects.count()) == ((1, 0), 0)


@pytest.mark.skipif(django.VERSION < (6,), reason="django.tasks came with Django 6.0")
def test_the_documented_django_task(idp, receiver, example, django_capture_on_commit_callbacks):
    module = example("events.md", "django.tasks")
    try:
        with django_capture_on_commit_callbacks(execute=True):
            idp.user("kim")
    finally:
        deliveries_queued.disconnect(module.deliver_soon)

    assert receiver.types() == ["user.created"]


def test_an_accounts_events_stay_in_order_when_it_passes_to_another_user(idp, receiver, clock):
    idp.user("kim", emails=refs("kim@example.com"))
    deliver()
    tenants.disconnect_provider(idp.provider, users="keep")
    Idp("second", directory="default", options={"adopt_local": True}).user(
        "kim", emails=refs("kim@example.com")
    )
    receiver.answer = lambda event: 500 if event["type"] == "user.unlinked" else 200

    assert [deliver(), deliver()] == [(0, 1), (0, 0)]
    receiver.answer = lambda event: 200
    command("scim_deliver", "--retry")

    assert receiver.types() == ["user.created", "user.unlinked", "user.created"]


@pytest.mark.parametrize(
    "broken", [{"function": sys.exit}, {"url": "nowhere"}, {"function": print, "events": ["typo"]}, None]
)
def test_a_broken_subscriber_stops_no_write_and_no_other(idp, receiver, configure, broken):
    configure(SUBSCRIBERS={"broken": broken, "crm": {"url": receiver.url, "secret": SECRET}})
    ok(idp.deactivate(idp.user("kim")))

    assert "Delivered 3 events. 1 failed." in command("scim_maintain")

    assert [bool(each.last_error) for each in Delivery.objects.order_by("pk")] == [True, False, False]
