"""Signals, payloads and alerts."""

import re
from datetime import timedelta
from types import SimpleNamespace

import pytest
import time_machine
from django.dispatch import Signal
from django.urls import reverse
from django.utils import timezone

from scim_provisioning import models, signals, tenants
from scim_provisioning.deliveries import deliver
from scim_provisioning.testing import ScimClient
from tests.events.receiver import SECRET, Receiver
from tests.support import act, command, group_row, identity, local_account, op, refs

SIGNALS = {
    **{
        f"user_{verb}": {"user", "provider", "changes", "source"}
        for verb in ("created", "updated", "deactivated", "reactivated", "deleted", "restored")
    },
    **{
        f"group_{verb}": {"group", "provider", "changes", "source"}
        for verb in ("created", "updated", "deleted", "restored")
    },
    "members_added": {"group", "users", "provider", "source"},
    "members_removed": {"group", "users", "provider", "source"},
    "removals_blocked": {"provider"},
}


@pytest.mark.parametrize(
    "name",
    [
        *(f"user_{verb}" for verb in ("held", "released", "moved", "linked", "unlinked", "erased")),
        "deliveries_queued",
        "alert_raised",
    ],
)
def test_a_signal_of_0_2_0_keeps_its_name(name):
    assert isinstance(getattr(signals, name), Signal)


def test_every_signal_is_sent_with_its_arguments(transactional_db, root):
    names, heard = {getattr(signals, name): name for name in SIGNALS}, {}
    assert all(isinstance(signal, Signal) for signal in names)

    def receiver(signal, **arguments):  # Held weakly, so it is disconnected when the test ends.
        heard[names[signal]] = set(arguments) & SIGNALS[names[signal]]

    for signal in names:
        signal.connect(receiver)
    idp = ScimClient()
    user = idp.post("/Users", {"userName": "kim@example.com"}).json()["id"]
    group = idp.post("/Groups", {"displayName": "Crew", "members": [{"value": user}]}).json()["id"]
    idp.patch(f"/Users/{user}", {"active": False})
    idp.patch(f"/Users/{user}", {"active": True})
    idp.patch(f"/Groups/{group}", {"displayName": "Team"})
    idp.delete(f"/Users/{user}")
    idp.delete(f"/Groups/{group}")
    for model in (models.ProvisionedUser, models.ProvisionedGroup):
        url = reverse(f"admin:scim_provisioning_{model._meta.model_name}_act", args=["restore"])
        root.post(url, {"ids": model.objects.get().pk, "confirmed": "yes"})
    command("scim_provider", "set", "test", "--option", "removal_limit=1")
    idp.delete(f"/Users/{user}")

    assert heard == SIGNALS


# Since 0.2.0. In a shape, a type stands for any value of it, and a list for any number of its item.

NAMED = {"id": str, "account": str, "user_name": str}
OF_USER = {"user": {**NAMED, "may_log_in": bool, "attributes": dict}}
OF_GROUP = {"group": {"id": str, "display_name": str, "attributes": dict}}
CHANGED = {"old": str, "new": str}
ORIGIN = {"source": str, "directory": {"slug": str, "key": str}, "provider": {"slug": str}}
PAYLOADS = {
    **{
        f"user.{verb}": {**OF_USER, "changes": dict} for verb in ("created", "updated", "deleted", "restored")
    },
    "user.deactivated": {**OF_USER, "changes": {"active": {"old": True, "new": False}}},
    "user.reactivated": {**OF_USER, "changes": {"active": {"old": False, "new": True}}},
    "user.held": OF_USER,
    "user.released": OF_USER,
    "user.moved": {**OF_USER, "changes": dict.fromkeys(["provider", "directory", "directory_key"], CHANGED)},
    "user.linked": {**OF_USER, "changes": {"account": CHANGED}},
    "user.unlinked": {
        "user": {"id": str, "user_name": str},
        "changes": {"account": {"old": str, "new": None}},
    },
    "user.erased": {"user": {"id": str, "account": str}},
    **{f"group.{verb}": {**OF_GROUP, "changes": dict} for verb in ("created", "deleted", "restored")},
    "group.updated": {**OF_GROUP, "changes": {"displayName": {"old": "Crew", "new": "Team"}}},
    "group.members_added": {**OF_GROUP, "users": [NAMED]},
    "group.members_removed": {**OF_GROUP, "users": [NAMED]},
    "provider.removals_blocked": {},
}
LATER_SIGNALS = {
    **{
        f"user_{verb}": {"user", "provider", "changes", "source"}
        for verb in ("held", "released", "moved", "linked", "unlinked", "erased")
    },
    "deliveries_queued": set(),
}
ALERT_KINDS = {
    "credential_expiring",
    "provider_silent",
    "provider_failing",
    "removals_blocked",
    "removal_refused",
    "user_held",
    "delivery_failed",
}


def misfits(value, shape, path):
    """Yield the paths at which a value lacks the shape. It may have further fields."""
    if isinstance(shape, dict) and isinstance(value, dict):
        for key in shape:
            yield from misfits(value.get(key, ...), shape[key], f"{path}/{key}")
    elif isinstance(shape, list) and isinstance(value, list) and value:
        for item in value:
            yield from misfits(item, shape[0], path)
    elif not (isinstance(value, shape) if isinstance(shape, type) else value == shape):
        yield path


def connect(key):
    return ScimClient(tenants.create_provider(tenants.ensure_directory(key), slug=key).slug)


def create_user(idp, name):
    return idp.post("/Users", {"userName": f"{name}@example.com"}).json()["id"]


def hold(idp, user):
    idp.patch(f"/Users/{user}", {"Operations": [op("replace", "active", False), op("add", "shoeSize", 9)]})


@pytest.fixture
def story(transactional_db, root, configure):
    """Cause an event of each type. Return the `events` that a subscriber got, and the `signals` sent."""
    story = SimpleNamespace(events=[], signals={})
    names = {getattr(signals, name): name for name in LATER_SIGNALS}

    def receiver(signal, **arguments):
        story.signals[names[signal]] = set(arguments) & LATER_SIGNALS[names[signal]]

    for signal in names:
        signal.connect(receiver)
    configure(SUBSCRIBERS={"billing": {"function": story.events.append, "events": ["*"]}})
    idp, other = connect("acme"), connect("globex")
    kim, lee = create_user(idp, "kim"), create_user(idp, "lee")
    group = idp.post("/Groups", {"displayName": "Crew", "members": refs(kim)}).json()["id"]
    idp.patch(f"/Groups/{group}", {"displayName": "Team"})
    for active in (False, True):
        idp.patch(f"/Users/{kim}", {"active": active})
    hold(idp, kim)
    act(root, "provisioneduser", "release", identity(kim))
    idp.delete(f"/Groups/{group}")
    act(root, "provisionedgroup", "restore", group_row(group))
    idp.delete(f"/Users/{kim}")
    act(root, "provisioneduser", "restore", identity(kim))
    act(root, "provisioneduser", "link", identity(kim), account=local_account("real").get_username())
    act(root, "provisioneduser", "move", identity(kim), provider=other.provider.pk)
    tenants.disconnect_provider(other.provider, users="keep")
    tenants.update_provider(idp.provider, options={"removal_limit": 1})
    idp.delete(f"/Users/{lee}")
    command("scim_provider", "removals", "acme", "--apply")
    first = deliver()  # An erasure would empty the events that wait.
    act(root, "provisioneduser", "erase", identity(lee))
    second = deliver()
    assert (first.delivered + second.delivered, first.failed + second.failed) == (len(story.events), 0)
    return story


def test_every_type_of_event_keeps_its_payload_and_its_signals_arguments(story):
    faults = []
    for event in (each for each in story.events if each["type"] in PAYLOADS):
        shape = {"id": str, "version": 1, "timestamp": str, "data": ORIGIN | PAYLOADS[event["type"]]}
        faults += misfits(event, shape, event["type"])
        assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", event["timestamp"])

    assert faults == []
    assert {event["type"] for event in story.events} >= set(PAYLOADS)
    assert {event["data"]["source"] for event in story.events} >= {"api", "staff", "command", "site"}
    assert story.signals == LATER_SIGNALS


def test_an_event_keeps_its_sources():
    sources = {value for value, _label in models.Event._meta.get_field("source").choices}

    assert sources >= {"api", "staff", "command", "undo", "site", "portal"}


def test_every_kind_of_alert_is_raised_with_its_arguments(
    db, root, configure, django_capture_on_commit_callbacks
):
    heard, expected = {}, {"provider", "subject", "message", "url"}

    def listener(kind, **arguments):
        heard[kind] = set(arguments) & expected

    signals.alert_raised.connect(listener)
    with Receiver() as webhook:
        webhook.answer = lambda event: 410
        configure(SUBSCRIBERS={"crm": {"url": webhook.url, "secret": [SECRET], "timeout": 15}})
        with time_machine.travel(timezone.now() - timedelta(days=31)):
            connect("silent").get("/Users")
        failing, guarded = connect("failing"), connect("guarded")
        tenants.issue_token(failing.provider, expires_at=timezone.now() + timedelta(days=5))
        hold(failing, create_user(failing, "held"))
        act(
            root,
            "provisioneduser",
            "lock",
            identity(locked := create_user(failing, "locked")),
            reason="Audit",
        )
        failing.delete(f"/Users/{locked}")
        for number in range(5):
            failing.post("/Users", {"userName": f"bad{number}@example.com", "name": 5})
        tenants.update_provider(guarded.provider, options={"removal_limit": 1})
        for name in ("kim", "lee"):
            guarded.delete(f"/Users/{create_user(guarded, name)}")

        with django_capture_on_commit_callbacks(execute=True):
            command("scim_maintain")

    assert {kind: heard.get(kind) for kind in ALERT_KINDS} == dict.fromkeys(ALERT_KINDS, expected)
