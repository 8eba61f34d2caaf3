"""A fault elsewhere in a request does not keep a leaver in."""

import pytest

from scim_provisioning.adapter import Adapter
from scim_provisioning.errors import Forbidden
from scim_provisioning.helpers import find_account
from scim_provisioning.models import BlockedRemoval, Event, Hold
from scim_provisioning.operations import locks, providers
from scim_provisioning.signals import user_held, user_released
from tests.support import (
    STAFF,
    account,
    act,
    admin_url,
    command,
    edit_account,
    identity,
    local_account,
    ok,
    op,
    queue,
    refused,
    undone,
)

OFF, BAD = op("replace", "active", False), op("replace", "shoeSize", 9)
KIM = {"userName": "kim@example.com", "emails": "kim@example.com", "active": False}
CORE = "urn:ietf:params:scim:schemas:core:2.0:User"


def patch(*operations):
    return lambda idp, path: idp.change(path, *operations).status_code


def put(body, **query):
    return lambda idp, path: idp.put(path, body, **query).status_code


def bulk(*others, **data):
    def send(idp, path):
        reply = idp.post("/Bulk", {"Operations": [{"method": "PATCH", "path": path, "data": data}, *others]})
        return int(reply.json()["Operations"][0]["status"]) if reply.status_code == 200 else reply.status_code

    return send


@pytest.fixture
def kim(idp):
    idp.options(required=["emails"], allowed_domains=["example.com"])
    return idp.user("kim", emails="kim@example.com", externalId="7")


@pytest.fixture
def held(idp, kim):
    refused(idp.change(f"/Users/{kim}", OFF, BAD), 400, "invalidPath")
    return kim


@pytest.mark.parametrize(
    "send",
    [
        patch(OFF, BAD),
        patch(BAD, op("Replace", "ACTIVE", "False")),
        patch(OFF, op("replace", "emails", [])),
        patch(OFF, op("replace", "userName", "kim@elsewhere.example")),
        patch(
            OFF,
            op("replace", "userName", "taken@example.com"),
            op("remove", "emails"),
            op("add", "emails", "taken@example.com"),
        ),
        patch(OFF, "nonsense"),
        patch(OFF, op("add", "title", "a\0b")),
        patch(op("replace", None, {"emails[": "x", f"{CORE}:active": False})),
        patch(op("replace", None, {CORE: {"name": 5, "active": False}})),
        put({**KIM, "emails": []}),
        put({"active": False}),
        put({**KIM, "name": 5}),
        lambda idp, path: idp.patch(path, {"active": False, "name": 5}).status_code,
        lambda idp, path: idp.request("PUT", path, KIM, attributes=b"\xff").status_code,
        bulk(Operations=[OFF, BAD]),
        bulk(Operations=[OFF, op("add", "manager", "bulkId:nobody")]),
        bulk(*[{"method": "POST", "path": "/Users", "bulkId": "twice"}] * 2, active=False),
    ],
)
def test_a_refused_deactivation_puts_the_account_on_hold(idp, root, client, kim, send):
    idp.user("taken", emails="taken@example.com")
    before = idp.read(f"/Users/{kim}")
    client.force_login(account(kim))

    assert {send(idp, f"/Users/{kim}") for _retry in range(2)} <= {400, 409}

    assert idp.read(f"/Users/{kim}") == before
    assert (account(kim).is_active, client.get("/private/").status_code) == (False, 302)
    assert find_account("acme", external_id="7") is None
    assert queue(root) == {"held": [identity(kim)]}
    assert Event.objects.filter(action="hold").count() == 1
    assert command("scim_verify").endswith("No drift.\n")


def test_so_does_a_create_that_updates_and_a_put_whose_omission_deactivates(idp, kim):
    lee = idp.user("lee", emails="lee@example.com")
    idp.options(on_duplicate="update", active_default=False, put_keeps=[])

    refused(idp.post("/Users", {**KIM, "externalId": "7", "emails": []}), 400, "invalidValue")
    refused(idp.put(f"/Users/{lee}", {"userName": "lee@example.com"}), 400, "invalidValue")

    assert (account(kim).is_active, account(lee).is_active) == (False, False)


@pytest.mark.parametrize(
    "send",
    [
        patch(BAD),
        patch(OFF, op("replace", "active", True), BAD),
        patch(op("replace", "active", "maybe")),
        lambda idp, path: idp.post("/Users", KIM).status_code,
        lambda idp, path: (
            idp.request("PATCH", path, {"Operations": [OFF, BAD]}, headers={"If-Match": 'W/"0"'}).status_code
        ),
        lambda idp, path: (
            idp.request(
                "PATCH", path, {"active": False, "title": "\0"}, headers={"If-Match": 'W/"0"'}
            ).status_code
        ),
    ],
)
def test_other_refusals_hold_nobody(idp, root, kim, send):
    assert 400 <= send(idp, f"/Users/{kim}") < 500

    assert (account(kim).is_active, queue(root)) == (True, {})


def test_nobody_is_held_by_another_provider_or_a_read_only_token(idp, neighbour, kim):
    refused(neighbour.change(f"/Users/{kim}", OFF, BAD), 404)
    idp.token = providers.issue_token(STAFF, idp.provider, read_only=True)[1]
    refused(idp.change(f"/Users/{kim}", OFF, BAD), 403)
    refused(idp.post("/Bulk", {"Operations": [{"method": "DELETE", "path": f"/Users/{kim}"}]}), 403)

    assert account(kim).is_active


class NobodyLeaves(Adapter):
    def check_user(self, user, before):
        if not (user.active and user.live):
            raise Forbidden("They own a project.")


class NoTitles(Adapter):
    def check_user(self, user, before):
        if "title" in user.document:
            raise RuntimeError("a bug in the site")


def test_what_the_adapter_would_refuse_anyway_waits_for_staff(idp, root, kim, configure):
    configure(ADAPTER=f"{__name__}.NobodyLeaves")

    refused(idp.change(f"/Users/{kim}", OFF, BAD), 400, "invalidPath")
    refused(idp.delete(f"/Users/{kim}"), 403)

    assert account(kim).is_active
    assert [(each.kind, each.reason) for each in queue(root)["removals"]] == [
        ("delete", "They own a project.")
    ]


def test_a_crash_over_another_attribute_keeps_no_leaver_in(idp, kim, configure):
    configure(ADAPTER=f"{__name__}.NoTitles")
    idp.client.raise_request_exception = False

    refused(idp.change(f"/Users/{kim}", OFF, op("add", "title", "x")), 500)

    assert not account(kim).is_active


def test_a_lock_stands_and_the_removal_outlasts_it(idp, root, kim):
    locks.lock(STAFF, identity(kim).pk, "audit")

    refused(idp.change(f"/Users/{kim}", OFF, BAD), 400, "invalidPath")

    assert account(kim).is_active
    assert [row.urgent for row in queue(root)["locked"]] == [1]
    assert "Unlock them first" in act(root, "blockedremoval", "apply", BlockedRemoval.objects.get())
    act(root, "provisioneduser", "unlock", identity(kim))
    act(root, "blockedremoval", "apply", *queue(root)["removals"])
    assert (account(kim).is_active, idp.read(f"/Users/{kim}")["active"], queue(root)) == (False, False, {})


def test_a_refused_deletion_of_an_inactive_user_waits(idp, kim):
    locks.lock(STAFF, identity(kim).pk, "audit", deactivate=True)

    refused(idp.delete(f"/Users/{kim}"), 409, "mutability")

    assert BlockedRemoval.objects.waiting().get().kind == BlockedRemoval.Kind.DELETE


def test_a_refused_deletion_outlasts_a_faulty_deactivation(idp, kim):
    locks.lock(STAFF, identity(kim).pk, "audit")
    refused(idp.delete(f"/Users/{kim}"), 409, "mutability")
    locks.unlock(STAFF, identity(kim).pk)

    refused(idp.change(f"/Users/{kim}", OFF, BAD), 400, "invalidPath")

    assert not account(kim).is_active
    assert BlockedRemoval.objects.waiting().get().kind == BlockedRemoval.Kind.DELETE


@pytest.mark.parametrize(
    ("send", "may_log_in"),
    [
        (patch(op("replace", "active", True)), True),
        (put({**KIM, "active": "True"}), True),
        (bulk(active=True), True),
        (patch(OFF), False),
        (lambda idp, path: idp.delete(path).status_code, False),
    ],
)
def test_the_providers_clear_word_ends_the_hold(idp, held, send, may_log_in):
    assert send(idp, f"/Users/{held}") < 300

    assert (account(held).is_active, Hold.objects.count(), identity(held).on_hold) == (may_log_in, 0, False)


def test_the_hold_outlasts_all_else_until_staff_release_it(idp, neighbour, root, held):
    ok(idp.change(f"/Users/{held}", op("add", "title", "Chef")))
    ok(idp.put(f"/Users/{held}", {"userName": "kim@example.com", "emails": "kim@example.com"}))
    refused(idp.change(f"/Users/{held}", op("replace", "active", True), BAD), 400, "invalidPath")
    act(root, "provisioneduser", "link", identity(held), account=local_account("real").email)
    act(root, "provisioneduser", "move", identity(held), provider=neighbour.provider.pk)
    edit_account(held, is_active=True)
    command("scim_verify", "--repair", "--overrule-staff")
    assert not account(held).is_active
    assert "shoeSize" in root.get(admin_url("provisioneduser_change", identity(held).pk)).text
    assert "On hold" in command("scim_verify")

    act(root, "provisioneduser", "release", identity(held))

    assert account(held).is_active


def test_undo_takes_back_a_hold_and_brings_back_one_that_was_ended(idp, kim):
    with undone(idp):
        idp.change(f"/Users/{kim}", OFF, BAD)
    assert account(kim).is_active
    idp.change(f"/Users/{kim}", OFF, BAD)

    for active in (True, False):
        with undone(idp):
            ok(idp.change(f"/Users/{kim}", op("replace", "active", active)))
        assert (identity(kim).active, identity(kim).on_hold, account(kim).is_active) == (True, True, False)


def test_a_hold_and_its_end_are_announced(idp, kim, django_capture_on_commit_callbacks):
    heard = []

    def receiver(signal, user, **kwargs):
        heard.append((signal, user.scim_id))

    for signal in (user_held, user_released):
        signal.connect(receiver)
    with django_capture_on_commit_callbacks(execute=True):
        idp.change(f"/Users/{kim}", OFF, BAD)
        idp.change(f"/Users/{kim}", op("replace", "active", True))

    assert heard == [(user_held, kim), (user_released, kim)]
