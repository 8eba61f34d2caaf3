"""Test that `makemessages` finds all the text of the console, the portal and the alerts."""

import re
from dataclasses import fields

import pytest
from django.contrib import admin
from django.core import mail
from django.template import engines
from django.template.base import TextNode
from django.urls import reverse
from django.utils import timezone, translation

from example_project.people.scim import DeviceResource
from scim_provisioning.contrib.portal.links import create_link
from scim_provisioning.contrib.portal.models import SetupLink
from scim_provisioning.models import Alert, Directory, Event, IdentityProvider, ProvisionedUser
from scim_provisioning.models.options import Options
from scim_provisioning.operations import jobs
from scim_provisioning.operations.alert_mail import mail_alerts
from scim_provisioning.pages.guides import GUIDES
from tests.portal.support import Browser, begin_switch
from tests.support import HAS_USERNAME, Idp, admin_url, command, require_program

from .crawler import Crawler, Page
from .pseudo_locale import LANGUAGE, PACKAGE, build, english, pseudo, stored, strings_in

TEMPLATES = sorted(PACKAGE.glob("**/templates/**/*.html"))
#: The templates that the crawl does not reach. Their source is checked.
NOT_CRAWLED = ("admin/scim_provisioning/managed/", "scim_allauth/", "admin/scim_provisioning/parts/kept.html")
ADMINS = {model: each for model, each in admin.site._registry.items() if "scim_" in model._meta.app_label}


@pytest.fixture(scope="module")
def locale(tmp_path_factory):
    require_program("xgettext")
    if not HAS_USERNAME:
        pytest.skip("The demo needs Django's own user model.")
    return build(tmp_path_factory.mktemp("messages"))


@pytest.fixture
def crawler(locale, settings, configure, monkeypatch, db):
    settings.LOCALE_PATHS, settings.LANGUAGES = [locale], [(LANGUAGE, "Pseudo")]
    settings.LANGUAGE_CODE, settings.ALLOWED_HOSTS = LANGUAGE, ["testserver", "localhost"]
    monkeypatch.setattr(
        admin.site, "enable_nav_sidebar", False
    )  # The sidebar lists other apps. This package's apps have index pages.
    configure(SUBSCRIBERS={"crm": "builtins.id"})
    with translation.override(LANGUAGE):
        yield Crawler()


def page_of(model, name, *args):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{name}", args=args)


def console_pages():
    """Yield the URLs of each list, each action's confirmation, each kind of event and user, and each
    provider.
    """
    for model, model_admin in ADMINS.items():
        yield page_of(model, "changelist")
        for action in getattr(model_admin, "row_actions", ()):
            if row := model_admin.actionable().filter(action.applies).first():
                yield page_of(model, "act", action.name) + f"?ids={row.pk}"
    kinds = Event.objects.values_list("action", "resource_type", "outcome", "pk")
    for pk in {row[:3]: row[3] for row in kinds}.values():
        yield page_of(Event, "change", pk)
    for user in {(u.live, u.active, bool(u.locked_at)): u for u in ProvisionedUser.objects.all()}.values():
        yield page_of(ProvisionedUser, "change", user.pk)
    for provider in IdentityProvider.objects.all():
        yield admin_url("identityprovider_connection", provider.pk)


def add_missing_cases():
    """Create what the demo lacks: a blocked removal, and a provider of each kind."""
    idp = Idp("hasty", options={"removal_limit": 1})
    for user in idp.crowd(3):
        idp.deactivate(user)
    for kind in set(IdentityProvider.Kind.values) - set(
        IdentityProvider.objects.values_list("kind", flat=True)
    ):
        Idp(f"idp-{kind}", kind=kind)
    return idp


def untranslated(crawler, settings):
    """Return the crawled texts that are still in English, one to a line.

    Stored data, the site's settings and the titles of vendors' pages do not count.
    """
    sources = {source.title for guide in GUIDES.values() for source in guide.sources}
    site = [*settings.SCIM_PROVISIONING.values(), settings.TIME_ZONE, DeviceResource.name]
    identifiers = {option.name for option in fields(Options)}
    data = stored() | crawler.data | strings_in(site) | sources | identifiers
    data = {" ".join(each.split()) for each in data if re.search("[A-Za-z]", each)}
    return "\n".join(f"{where}: {text}" for text, where in crawler.texts.items() if english(text, data))


def crawl_a_switch(crawler, customer, provider, monkeypatch):
    new = begin_switch(customer, provider)
    names = [*provider.users.values_list("user_name", flat=True)[1:], "new@northwind.example"]
    for number, name in enumerate(names):
        new.post("/Users", {"userName": name, "active": number > 0})
    review = customer.url("switch_review", new.provider.pk)
    lists = (f"{review}?show={name}" for name in ("doubtful", "new", "unsent", "inactive", "leavers"))
    crawler.crawl(customer, review, *lists)
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "PAGE_SECONDS", 0)
        customer.submit("switch_finish", new.provider.pk)
        crawler.read(customer.get(review, follow=True), review)
    customer.submit("switch_finish", new.provider.pk)
    new.patch(f"/Users/{new.find('/Users', 'active eq false')[0]}", {"active": True})
    result = customer.url("switch_result", new.provider.pk)
    crawler.crawl(
        customer, result, f"{result}?show=groups", f"{result}?show=leavers", customer.url("activity")
    )


def test_every_page_is_translated(crawler, root, settings, monkeypatch):
    crawler.crawl(root, *console_pages())
    with translation.override("en"):
        command("demo")
        idp = add_missing_cases()
    undo = admin_url("identityprovider_undo", idp.provider.pk) + "?since=2001-01-01&until=2100-01-01"
    crawler.crawl(root, *console_pages(), undo)
    crawler.send(root, page_of(SetupLink, "add"), {"directory": idp.provider.directory_id, "days": 1})
    for slug in ("contoso", "northwind"):
        directory = Directory.objects.get(slug=slug)
        customer = Browser(directory)
        crawler.crawl(customer, *map(customer.url, ("connection", "users", "groups", "roles", "activity")))
        crawler.crawl(customer, customer.url("not_sent"), customer.url("invitations"))
    crawler.crawl(customer, customer.url("user", 0))
    crawl_a_switch(crawler, customer, directory.providers.get(), monkeypatch)
    crawler.crawl(Browser(), "/portal/", "/portal/open/?key=wrong", create_link(directory)[1])
    crawler.crawl(Browser(), "/portal/invitation/?key=wrong")

    faults = untranslated(crawler, settings)
    assert not faults, faults
    pages = {path.as_posix().rpartition("/templates/")[2] for path in TEMPLATES}
    assert {name for name in pages - crawler.templates if not name.startswith(NOT_CRAWLED)} == set()


def test_every_alert_is_translated(crawler, idp, settings):
    Browser(idp.provider.directory).submit("alerts", contact="it@example.com")
    now = timezone.now()
    cases = [(kind, "") for kind in Alert.Kind] + [(Alert.Kind.FAILING, each) for each in Alert.Variant]
    for kind, variant in cases:
        contact = "" if kind == Alert.Kind.GAVE_UP else "it@example.com"
        details = {"name": "crm", "count": 2, "moment": now, "due_at": now, "contact": contact}
        Alert.objects.create(
            kind=kind, variant=variant, provider=idp.provider, staff=["ops@example.com"], **details
        )
    settings.EMAIL_SUBJECT_PREFIX = ""

    assert mail_alerts() == (2 * len(cases) - 1, 0)

    crawler.texts = {text: "mail" for each in mail.outbox for text in (each.subject, each.body)}
    assert not untranslated(crawler, settings)


def test_no_branch_of_a_template_has_words_of_its_own():
    """No template has text outside a translation tag, even in a branch that no crawl reaches."""
    found = {}
    assert len(TEMPLATES) > 30
    for path in TEMPLATES:
        nodes = engines["django"].from_string(path.read_text()).template.nodelist.get_nodes_by_type(TextNode)
        texts = Page(" ".join(node.s for node in nodes)).texts
        if words := [text.strip() for text in texts if re.search("[A-Za-z]", text)]:
            found[path.name] = words

    assert found == {}


@pytest.mark.parametrize(
    ("text", "is_fault"),
    [
        (pseudo("Locked by %(who)s") % {"who": "Kim Oda"}, False),
        (pseudo("Locked by %(who)s") % {"who": "staff"}, True),
        ("Keeps access until…", False),
        ("Keeps access", True),
        ("Kim Oda and more", True),
    ],
)
def test_only_a_whole_value_passes_as_data(text, is_fault):
    assert english(text, {"Kim Oda", "Keeps access until the audit ends"}) == is_fault
