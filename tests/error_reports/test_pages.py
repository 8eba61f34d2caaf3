"""No report from the console, the portal, a command or the site's own call shows a secret that it handles."""

import base64

import pytest
from django.core.mail import EmailMessage
from django.core.management import CommandError
from django.db.models.signals import post_save
from django.template.defaulttags import IfNode

from scim_provisioning import deliveries, tenants
from scim_provisioning.contrib.portal.links import create_link
from scim_provisioning.models import Event
from tests.members.support import customer, mailed_links, person
from tests.portal.support import Browser
from tests.support import admin_url, command

from .reports import at_statement, fail, fail_at_each_statement

GUEST = "juno@mail.example"


@pytest.fixture
def acme(reports, configure):
    configure(SITE_URL="https://testserver")
    return customer("acme", invite_guests=True)


@pytest.fixture
def issuers(reports, acme, root):
    """Return, by name, a function that submits each page that makes a secret and shows it."""
    staff, portal = reports.watch(root), reports.watch(Browser(acme.provider.directory))
    link = {"directory": acme.provider.directory_id, "days": 1}
    return {
        "a token in the console": lambda: staff.post(
            admin_url("identityprovider_token", acme.provider.pk), {"days": 30}
        ),
        "a link in the console": lambda: staff.post("/admin/scim_portal/setuplink/add/", link),
        "a token in the portal": lambda: portal.submit("token", acme.provider.pk),
    }


@pytest.fixture
def failing_events():
    """Yield a function that makes the site's code fail from then on whenever an event is saved."""

    def receiver(**kwargs):
        fail()

    yield lambda: post_save.connect(receiver, Event)
    post_save.disconnect(receiver, Event)


def test_a_page_that_fails_as_it_makes_a_secret_hides_it(reports, issuers, failing_events):
    failing_events()

    assert [send().status_code for send in issuers.values()] == [500] * 3

    assert reports.leaks() == []


def test_a_page_that_fails_as_it_shows_a_secret_hides_it(reports, issuers, monkeypatch):
    render = IfNode.render

    def render_or_fail(node, context):
        if reports.secrets[-1] in (text := render(node, context)) or "link_url" in context:
            raise RuntimeError(f"The theme cannot show {text}")
        return text

    monkeypatch.setattr(IfNode, "render", render_or_fail)

    assert [send().status_code for send in issuers.values()] == [500] * 3

    assert reports.leaks() == []


def test_a_link_is_hidden_wherever_opening_it_fails(reports, acme):
    url, browser = create_link(acme.provider.directory)[1], reports.watch(Browser())

    assert fail_at_each_statement(lambda: browser.open(url)) > 2
    with at_statement(0, fail):
        assert browser.get(url).status_code == 500

    assert browser.get(url)["Referrer-Policy"] == "strict-origin"
    assert reports.leaks() == []


def test_an_invitation_is_hidden_when_accepting_it_fails(reports, acme, failing_events):
    acme.user(GUEST)
    [url], browser = mailed_links(), reports.watch(Browser())
    assert browser.send(url).status_code == 403
    browser.force_login(person(GUEST))
    failing_events()

    assert browser.send(url).status_code == 500

    assert reports.leaks() == []


def test_an_invitation_is_hidden_when_mailing_it_fails(reports, acme, monkeypatch):
    send = EmailMessage.send

    def send_or_fail(message, **kwargs):
        if GUEST in message.to:
            raise OSError(f"The server refused: {message.body}")
        return send(message, **kwargs)

    monkeypatch.setattr(EmailMessage, "send", send_or_fail)
    acme.user(GUEST)

    with pytest.raises(CommandError):
        command("scim_maintain")

    assert "The server refused" in reports.errors()[0]["value"]
    assert reports.leaks() == []


@pytest.mark.parametrize(
    "call",
    [
        lambda provider: tenants.issue_token(provider),
        lambda provider: create_link(provider.directory),
        lambda provider: command("scim_provider", "token", provider.slug),
        lambda provider: command("scim_portal", "link", provider.directory.slug),
    ],
)
def test_a_call_that_fails_as_it_makes_a_secret_hides_it(reports, acme, failing_events, call):
    failing_events()

    reports.catch(lambda: call(acme.provider))

    assert [error["value"] for error in reports.errors()] == ["The statement failed."]
    assert reports.leaks() == []


def test_the_site_is_handed_its_secrets_as_plain_text(acme):
    token, url = tenants.issue_token(acme.provider)[1], create_link(acme.provider.directory)[1]

    assert (type(token), type(url)) == (str, str)


def test_a_webhooks_secret_is_hidden_when_signing_fails(reports, acme, configure, monkeypatch):
    key = reports.secret()
    reports.secrets.append(text := base64.b64encode(key.encode()).decode().rstrip("="))
    configure(SUBSCRIBERS={"crm": {"url": "http://127.0.0.1/hook", "secret": f"whsec_{text}"}})
    acme.user("kim@acme.example")

    def digest(key, *rest):
        raise RuntimeError("This digest is not allowed.")

    monkeypatch.setattr("hmac.digest", digest)

    reports.catch(deliveries.deliver)

    assert [error["value"] for error in reports.errors()] == ["This digest is not allowed."]
    assert reports.leaks() == []
