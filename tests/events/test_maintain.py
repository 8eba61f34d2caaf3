"""Alerts, and the rest of `scim_maintain`."""

from datetime import timedelta

import pytest
import time_machine
from django.core import mail
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from scim_provisioning import signals, tenants
from scim_provisioning.models import Alert, Event
from tests.portal.support import Browser, begin_switch
from tests.support import (
    account,
    act,
    admin_url,
    command,
    django_group,
    identity,
    local_account,
    ok,
    op,
    refused,
)
from tests.tenants.support import tenant

SITE = "https://app.example"


@pytest.fixture
def clock():
    with time_machine.travel(timezone.now()) as clock:
        yield clock


@pytest.fixture
def acme(db, configure):
    configure(ALERT_EMAILS=["ops@app.example"], SITE_URL=SITE)
    return tenant("acme", kind="okta")


def mails():
    """Run `scim_maintain` and return the mails that it sends. Check that a second run sends none."""
    mail.outbox.clear()
    command("scim_maintain")
    sent = list(mail.outbox)
    command("scim_maintain")
    assert mail.outbox == sent
    return sent


def expire(idp, root, clock):
    tenants.issue_token(idp.provider, expires_at=timezone.now() + timedelta(days=13))
    command("scim_provider", "token", idp.provider.slug, "--jwt")


def fall_silent(idp, root, clock):
    idp.get("/Users")
    clock.shift(timedelta(days=31))
    root.force_login(root.account)


def fail(idp, root, clock):
    for _ in range(5):
        idp.post("/Users", {})


def retry_one_person(idp, root, clock):
    for _ in range(5):
        idp.post("/Users", {"userName": "kim@elsewhere.test"})


def retry_an_unknown_id(idp, root, clock):
    for _ in range(5):
        idp.deactivate("unknown")


def retry_one_group(idp, root, clock):
    for _ in range(5):
        idp.post("/Groups", {"displayName": "kim's team", "externalId": "x" * 600})


def collide(idp, root, clock):
    local_account("kim")
    for _ in range(5):
        refused(idp.post("/Users", {"userName": "kim@example.com"}), 409, "uniqueness")


def return_with_rights(idp, root, clock):
    account(kim := idp.user("kim", externalId="1")).groups.add(django_group("Editors"))
    idp.delete(f"/Users/{kim}"), idp.user("kim", externalId="1")


def trip_the_guard(idp, root, clock):
    idp.options(removal_limit=1)
    assert [idp.deactivate(user).status_code for user in idp.crowd(7, "kim")][:2] == [200, 429]


def refuse_a_removal(idp, root, clock):
    act(root, "provisioneduser", "lock", identity(kim := idp.user("kim")), reason="Audit")
    refused(idp.deactivate(kim), 409, "mutability")


def hold(idp, root, clock):
    for user in idp.crowd(2, "kim"):
        refused(
            idp.change(f"/Users/{user}", op("replace", "active", False), op("add", "userName", "k@a.test")),
            400,
            "invalidValue",
        )


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        (expire, "expires soon"),
        (fall_silent, "stopped sending requests"),
        (fail, "are failing"),
        (trip_the_guard, "are blocked"),
        (refuse_a_removal, "was refused"),
        (hold, "has removed are on hold"),
        (return_with_rights, "are on hold"),
        (retry_one_person, "One person cannot be synced"),
        (retry_an_unknown_id, "One person cannot be synced"),
        (retry_one_group, "One group cannot be synced"),
        (collide, "names that are already in use"),
    ],
)
def test_each_cause_is_mailed_once_to_staff_and_to_its_own_customer(acme, root, clock, cause, words):
    for idp in (acme, tenant("globex")):
        Browser(idp.provider.directory).submit("alerts", contact=f"it@{idp.provider}.example")
    assert mails() == []

    cause(acme, root, clock)

    to_staff, to_customer = mails()
    assert (to_staff.to, to_customer.to) == (["ops@app.example"], ["it@acme.example"])
    for sent, browser in ((to_staff, root), (to_customer, Browser(acme.provider.directory))):
        fact, advice, url = sent.body.strip().split("\n\n")
        assert (words in sent.subject, "Acme" in sent.subject, bool(fact and advice)) == (True, True, True)
        assert url.startswith(SITE)
        assert browser.get(url.removeprefix(SITE)).status_code == 200
        assert "kim" not in sent.body
    assert "/admin/" not in to_customer.body


def test_a_state_is_mailed_again_only_after_it_has_ended(acme, root, clock):
    for _ in range(4):
        acme.post("/Users", {})
    assert mails() == []
    for expected in (1, 0):
        fail(acme, root, clock)
        assert len(mails()) == expected

    acme.user("kim")
    assert (mails(), Alert.objects.count()) == ([], 0)
    fail(acme, root, clock)
    assert len(mails()) == 1


def test_the_guard_is_mailed_each_time_that_it_trips(acme, root, clock):
    trip_the_guard(acme, root, clock)
    assert len(mails()) == 1

    command("scim_provider", "removals", "acme", "--apply")
    clock.shift(1)
    refused(acme.deactivate(acme.user("lee")), 429)

    assert ["are blocked" in sent.subject for sent in mails()] == [True]


def test_a_leaver_on_hold_is_not_said_to_be_active_at_their_provider(acme, root, clock):
    hold(acme, root, clock)
    [sent] = mails()

    assert ("they are active" in sent.body, "removal is not complete" in sent.body) == (False, True)


def test_a_collision_that_is_retried_is_mailed_once_and_a_new_one_again(acme, root, clock):
    for name, expected in (("kim", 1), ("KIM", 0), ("lee", 1), ("kim", 0)):
        if expected:
            local_account(name)
        acme.post("/Users", {"userName": f"{name}@example.com"})
        assert [": 1." in sent.body for sent in mails()] == [True] * expected


def test_one_bad_record_does_not_hide_that_everything_fails_later(acme, root, clock):
    retry_one_person(acme, root, clock)
    assert len(mails()) == 1
    for number in range(5):
        acme.post("/Users", {"userName": f"{number}@elsewhere.test"})

    assert ["are failing" in sent.subject for sent in mails()] == [True]


def test_a_provider_on_trial_is_not_failing(acme):
    acme.user("kim")
    new = begin_switch(browser := Browser(acme.provider.directory), acme.provider)
    for number in range(5):
        new.post("/Users", {"userName": f"{number}@example.com"})
    assert mails() == []

    browser.submit("switch_finish", new.provider.pk)
    assert (mails(), "was refused" in browser.read("connection")) == ([], False)


@pytest.mark.parametrize(
    ("pauses", "calm", "silent"),
    [
        pytest.param([], 29, 31, id="called once"),
        pytest.param([1, 1, 22, 3], 29, 31, id="just set up"),
        pytest.param([1] * 30, 2, 4, id="polls"),
        pytest.param([24] * 4 + [72] + [24] * 4, 5, 7, id="on working days"),
        pytest.param([9 * 24, 3 * 24, 20 * 24, 12 * 24], 39, 41, id="small customer"),
    ],
)
def test_silence_is_judged_by_the_providers_own_rhythm(acme, root, clock, pauses, calm, silent):
    def badge():
        root.force_login(root.account)
        return root.get(admin_url("overview_changelist")).context["cards"][0]["provider"].health

    for hours in [0, *pauses]:
        clock.shift(timedelta(hours=hours))
        ok(acme.get("/Users"))
    clock.shift(timedelta(days=calm))
    assert (mails(), badge()) == ([], "healthy")

    clock.shift(timedelta(days=silent - calm))
    assert (["stopped sending requests" in sent.subject for sent in mails()], badge()) == ([True], "silent")


def test_advice_to_replace_a_token_says_how_to_retry(acme, root, clock):
    Browser(acme.provider.directory).submit("alerts", contact="it@acme.example")
    expire(acme, root, clock)

    assert ["under Dashboard, Tasks" in each.body for each in mails()] == [True, True]


def test_a_paused_provider_is_not_silent(acme, root, clock):
    fall_silent(acme, root, clock)
    tenants.update_provider(acme.provider, enabled=False)

    assert mails() == []


def test_deliveries_that_gave_up_are_mailed_to_staff_only(acme, receiver, clock):
    Browser(acme.provider.directory).submit("alerts", contact="it@acme.example")
    receiver.answer = lambda event: 500
    acme.crowd(3)
    command("scim_deliver")
    clock.shift(timedelta(days=3, seconds=1))

    [sent] = mails()

    assert (sent.to, "reached the subscriber crm" in sent.subject, "Failed deliveries: 3" in sent.body) == (
        ["ops@app.example"],
        True,
        True,
    )


def test_staff_are_told_once_each_time_that_a_subscriber_is_disabled(acme, receiver):
    Browser(acme.provider.directory).submit("alerts", contact="it@acme.example")
    receiver.answer = lambda event: 410
    acme.crowd(3)

    [sent] = mails()
    assert (sent.to, "crm is disabled" in sent.subject) == (["ops@app.example"], True)
    assert SITE + admin_url("delivery_changelist") in sent.body
    acme.user("late")
    assert mails() == []
    assert "crm answered 410, and is disabled" in command("scim_deliver", "--retry")
    assert [each.subject for each in mails()] == [sent.subject]


def test_alerts_are_off_until_somebody_is_to_hear_them(
    acme, root, clock, configure, django_capture_on_commit_callbacks
):
    configure(ALERT_EMAILS=[])
    hold(acme, root, clock)
    assert mails() == []
    heard = []

    def listen(**arguments):
        heard.append((arguments["kind"], arguments["provider"], arguments["url"]))

    signals.alert_raised.connect(listen)
    with django_capture_on_commit_callbacks(execute=True):
        assert mails() == []
    signals.alert_raised.disconnect(listen)

    assert heard == [("user_held", acme.provider, SITE + admin_url("reviewqueue_changelist"))]


def test_a_customers_address_is_enough_for_their_own_directory(acme, root, clock, configure):
    configure(ALERT_EMAILS=[], SITE_URL="")
    tenants.ensure_directory("acme", name="Acme\nBcc: x@a.test")
    browser = Browser(acme.provider.directory)
    assert browser.submit("alerts", contact="a@b.test\nBcc: x@a.test").status_code == 200
    browser.submit("alerts", contact="it@acme.example")
    fail(acme, root, clock)
    fail(tenant("globex"), root, clock)

    [sent] = mails()
    assert (sent.message()["To"], "http://testserver/portal/" in sent.body) == ("it@acme.example", True)


def test_mail_that_fails_is_sent_later_and_stops_no_other_step(acme, root, clock, monkeypatch):
    Browser(acme.provider.directory).submit("alerts", contact="it@acme.example")
    Event.objects.update(created_at=timezone.now() - timedelta(days=91))
    fail(acme, root, clock)
    send = mail.EmailMessage.send

    with monkeypatch.context() as patch:
        patch.setattr(mail.EmailMessage, "send", lambda sent: send(sent) / ("ops" in sent.to[0]))
        with pytest.raises(CommandError, match="alerts"):
            command("scim_maintain")

    assert Event.objects.count() == 5
    clock.shift(timedelta(minutes=6))
    assert [sent.to for sent in mails()] == [["it@acme.example"]]


def test_the_overview_says_when_it_is_needed_and_has_not_run(idp, root, clock, configure, receiver):
    def notice():
        root.force_login(root.account)
        return root.get(admin_url("overview_changelist")).context["overdue"].reasons

    idp.user("kim")
    assert notice() == []
    clock.shift(timedelta(minutes=20))
    configure(ALERT_EMAILS=["ops@app.example"], SITE_URL=SITE)
    assert notice() == ["Events are overdue for delivery to subscribers.", "Alerts are not being sent."]
    assert "manage.py scim_maintain" in root.get(admin_url("overview_changelist")).text
    command("scim_maintain")
    assert (notice(), receiver.types()) == ([], ["user.created"])

    configure(ALERT_EMAILS=[])
    clock.shift(timedelta(days=89))
    assert notice() == []
    clock.shift(timedelta(days=3))
    assert notice() == ["Old events are not being deleted from the activity log."]


def test_an_idle_run_takes_the_same_queries_however_much_is_stored(acme, receiver):
    def count():
        command("scim_maintain")
        with CaptureQueriesContext(connection) as queries:
            command("scim_maintain")
        return len(queries)

    few = count()
    for number in range(8):
        ok(tenant(f"t{number}").get("/Users"))
    acme.crowd(30)

    assert count() == few
