"""Invitations, from the provider's create to the person's joining the tenant."""

from datetime import timedelta
from smtplib import SMTPException, SMTPRecipientsRefused
from unittest.mock import patch

import pytest
import time_machine
from django.core import mail
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage
from django.core.management import CommandError
from django.utils import timezone

from scim_provisioning import tenants
from scim_provisioning.contrib.portal.models import Invitation
from tests.portal.support import Browser
from tests.routes import stored_state
from tests.support import Account, act, command, identity, ok, op, undone
from tests.tenants.support import map_group

from .support import customer, mailed_links, person, places, stored

pytestmark = pytest.mark.usefixtures("no_drift")
GUEST = "juno@mail.example"
REJECTED = SMTPRecipientsRefused({GUEST: (550, b"No such user")})


@pytest.fixture
def acme(db, configure):
    configure(SITE_URL="https://testserver")
    return customer("acme", invite_guests=True)


def browser_of(account):
    (browser := Browser()).force_login(account)
    return browser


def accept(account, link):
    return browser_of(account).send(link).status_code


def later(**span):
    return time_machine.travel(timezone.now() + timedelta(**span))


def test_a_guest_accepts_and_has_the_role_that_accrued(acme):
    map_group(acme, acme.group("IT", user := acme.user(GUEST)), "admin")
    assert Account.objects.count() == 0
    [link] = mailed_links()
    assert link.startswith("https://testserver/portal/")
    assert link.partition("key=")[2] not in str(list(Invitation.objects.values()))
    juno = person(GUEST.upper(), globex="owner")
    browser = browser_of(juno)
    before, state = stored(juno), stored_state()
    assert "Accept" in browser.get(link).text
    assert stored_state() == state

    assert "You have joined Acme" in browser.send(link).text

    assert (identity(user).kind, places(juno)) == ("member", {"acme": "admin", "globex": "owner"})
    assert (stored(juno), browser.send(link).status_code, mailed_links()) == (before, 403, [])


@pytest.mark.parametrize("name", [GUEST, "kim@acme.example"])
def test_the_reply_does_not_tell_whether_an_account_exists(acme, name):
    person(f"x{name}", globex="owner")

    replies = [ok(acme.post("/Users", {"userName": each}), 201) for each in (name, f"x{name}")]

    absent, present = ({**each, "id": "", "userName": "", "meta": list(each["meta"])} for each in replies)
    assert absent == present
    assert identity(replies[1]["id"]).kind == "invited"
    moved = [
        acme.patch(f"/Users/{each['id']}", {"userName": f"{each['id']}@else.example"}) for each in replies
    ]
    assert moved[0].status_code == moved[1].status_code


def test_only_an_account_with_that_address_can_accept(acme):
    user = acme.user(GUEST, emails=[{"value": GUEST, "primary": True}, {"value": "other@mail.example"}])
    [link] = mailed_links()

    assert "/accounts/login/?next=" in Browser().get(link).text
    assert (Browser().send(link).status_code, accept(person("other@mail.example"), link)) == (403, 403)
    assert browser_of(person(GUEST)).post(link).status_code == 403  # Without the CSRF token.

    assert identity(user).kind == "invited"


ENDS = {
    "deactivation": lambda idp, user: idp.deactivate(user),
    "refused deactivation": lambda idp, user: idp.patch(f"/Users/{user}", {"active": False, "name": 5}),
    "deletion": lambda idp, user: idp.delete(f"/Users/{user}"),
    "other address": lambda idp, user: idp.patch(f"/Users/{user}", {"userName": "other@mail.example"}),
    "disconnect": lambda idp, user: tenants.disconnect_provider(idp.provider, users="keep"),
}


@pytest.mark.parametrize("end", ENDS)
def test_an_invitation_dies_and_does_not_revive(acme, end):
    user, juno = acme.user(GUEST), person(GUEST)
    [link] = mailed_links()

    ENDS[end](acme, user)
    assert not Invitation.objects.filter(address=GUEST).exists()
    acme.put(f"/Users/{user}", {"userName": GUEST, "active": True})

    assert (accept(juno, link), places(juno)) == (403, {})


def test_a_reactivation_gets_a_new_one_and_an_update_does_not(acme):
    user = acme.user(GUEST, active=False)
    assert mailed_links() == []
    ok(acme.change(f"/Users/{user}", op("replace", "active", True)))
    [link] = mailed_links()

    ok(acme.patch(f"/Users/{user}", {"title": "Adviser", "userName": GUEST.upper()}))

    assert (mailed_links(), accept(person(GUEST), link)) == ([], 200)


def test_it_cannot_be_accepted_while_a_removal_could_be_lost(acme, root):
    user, juno = acme.user(GUEST), person(GUEST)
    [link] = mailed_links()

    act(root, "provisioneduser", "lock", identity(user), reason="Audit")
    assert accept(juno, link) == 403
    act(root, "provisioneduser", "unlock", identity(user))
    tenants.update_provider(acme.provider, enabled=False)
    assert accept(juno, link) == 403
    ok(acme.deactivate(user), 403)
    tenants.update_provider(acme.provider, enabled=True)

    assert (accept(juno, link), places(juno)) == (403, {})


def test_undoing_the_create_ends_the_place_of_a_guest_who_has_accepted(acme):
    juno = person(GUEST)

    with undone(acme):
        acme.user(GUEST)
        assert accept(juno, *mailed_links()) == 200

    assert places(juno) == {}


def test_an_expired_one_is_sent_again_from_the_portal(acme):
    user, juno = acme.user(GUEST), person(GUEST)
    [old] = mailed_links()

    with later(days=8):
        portal = Browser(acme.provider.directory)
        assert (accept(juno, old), "Expired" in portal.read("invitations")) == (403, True)
        assert portal.submit("send_invitation", identity(user).pk).status_code == 302
        [new] = mailed_links()
        assert (accept(juno, old), accept(juno, new)) == (403, 200)
        assert GUEST not in portal.read("invitations")


def test_the_mails_to_one_address_are_bounded(acme):
    sent = 0
    for name in ("juno", "ju.no", "juno+1", "JUNO+2", "juno+3"):
        user = acme.user(f"{name}@mail.example")
        sent += len(mailed_links())
        if sent < 3:
            ok(acme.delete(f"/Users/{user}"), 204)

    assert sent == 3
    assert (
        "daily limit of invitations"
        in Browser(acme.provider.directory).submit("send_invitation", identity(user).pk).text
    )
    for number in range(9):
        customer(f"c{number}", invite_guests=True).user(GUEST)
    assert len(mailed_links()) == 7


def test_the_mails_of_a_directory_are_bounded_and_the_rest_wait(acme, configure):
    configure(PORTAL_INVITATIONS_PER_DAY=2)
    for number in range(3):
        acme.user(f"{number}@mail.example")
    customer("globex", invite_guests=True).user(GUEST)

    assert [len(mailed_links()), len(mailed_links())] == [3, 0]
    with later(hours=25):
        assert len(mailed_links()) == 1


def test_a_customers_text_stays_text(acme):
    tenants.ensure_directory("acme", name="A&B <b>\r\nBcc: x@evil.example\nhttps://evil.example/")
    acme.user(GUEST, displayName="Visit https://evil.example/")
    command("scim_maintain")
    [message] = mail.outbox

    assert (message.recipients(), message.subject[:15]) == ([GUEST], "A&B <b> Bcc: x@")
    [link] = mailed_links()
    assert "<b>" not in Browser().get(link).text


def test_a_mail_that_fails_is_tried_again_but_a_rejected_address_is_not(acme, monkeypatch):
    def fail(message):
        raise SMTPException if message.to == [GUEST] else REJECTED

    acme.user(GUEST)
    acme.user("nobody@mail.example")
    with monkeypatch.context() as broken:
        broken.setattr(EmailMessage, "send", fail)
        with pytest.raises(CommandError, match="invitations"):
            command("scim_maintain")

    assert accept(person(GUEST), *mailed_links()) == 200
    assert "Address rejected" in Browser(acme.provider.directory).read("invitations")


@pytest.mark.parametrize("error", [SMTPException(), REJECTED], ids=["failed", "rejected"])
@pytest.mark.parametrize(("days", "status"), [(0, 200), (3, 403)])
def test_a_resend_that_fails_neither_ends_nor_extends_the_earlier_link(acme, configure, error, days, status):
    configure(SITE_URL="https://testserver", PORTAL_INVITATION_DAYS=2)
    user = acme.user(GUEST)
    [link] = mailed_links()

    with later(days=days), patch.object(EmailMessage, "send", side_effect=error):
        page = Browser(acme.provider.directory).submit("send_invitation", identity(user).pk)

        assert "could not be sent" in page.text
        assert accept(person(GUEST), link) == status


def test_the_earlier_link_works_until_the_new_one_is_sent(acme):
    def send(message):
        statuses.append(browser.get(link).status_code)
        return 1

    user, browser, statuses = acme.user(GUEST), browser_of(person(GUEST)), []
    [link] = mailed_links()

    with patch.object(EmailMessage, "send", send):
        Browser(acme.provider.directory).submit("send_invitation", identity(user).pk)

    assert [*statuses, browser.get(link).status_code] == [200, 403]


@pytest.mark.parametrize(
    "outcome", [SMTPRecipientsRefused({GUEST: (450, b"Try later")}), 0], ids=["greylisted", "not sent"]
)
def test_a_mail_that_is_put_off_is_tried_again_and_counts_towards_no_limit(acme, outcome):
    acme.user(GUEST)
    for _ in range(3):
        with patch.object(EmailMessage, "send", side_effect=[outcome]), pytest.raises(CommandError):
            command("scim_maintain")

    assert accept(person(GUEST), *mailed_links()) == 200


def test_without_site_url_the_link_has_the_providers_host_unless_any_would_do(acme, configure, settings):
    configure(SITE_URL="")
    acme.user(GUEST)
    assert mailed_links()[0].startswith("http://testserver/portal/")

    settings.ALLOWED_HOSTS = ["*"]
    customer("globex", invite_guests=True).user(GUEST)
    with pytest.raises(CommandError, match="invitations"):
        command("scim_maintain")


def test_the_option_is_refused_where_it_could_do_nothing(db, without_tenants):
    with pytest.raises(ValidationError, match="get_tenant_roles"):
        customer("acme", invite_guests=True)
