import re
import time
from functools import partial

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from example_project.people.adapter import OrganisationAdapter
from scim_provisioning import tenants
from scim_provisioning.errors import Forbidden, InvalidValue, ScimError
from scim_provisioning.models import Credential, Event, IdentityProvider, SiteRoleMapping
from tests.support import Idp, act, admin_url, group_row, identity, local_account, ok, op, refs, refused
from tests.tenants.support import join, map_group, members, tenant

from .support import Browser, secret_in
from .test_isolation import GUID, filled, ids_of, routes, url_of

MARKUP = '<script>alert("x")</script>'


def call(token):
    return Client().get("/scim/v2/Users", headers={"Authorization": f"Bearer {token}"}).status_code


def test_a_new_customer_connects(db):
    browser = Browser(tenants.ensure_directory("1", name="Acme", allowed_domains=["acme.test"]))
    assert "Choose the identity provider" in browser.read("connection")

    browser.submit("choose", kind="okta")
    reply = browser.submit("choose", kind="entra")

    provider = IdentityProvider.objects.get()
    assert (provider.kind, provider.config.nested_groups, provider.config.allowed_domains) == (
        "entra",
        True,
        ["acme.test"],
    )
    assert "Enterprise applications" in reply.text
    assert "http://testserver/scim/v2" in reply.text
    assert "no-store" in reply["Cache-Control"]
    assert browser.get(reply.context["status_url"]).json() == {"connected": False}
    assert call(secret := secret_in(reply)) == 200
    assert browser.get(reply.context["status_url"]).json() == {"connected": True}
    assert secret not in browser.read("connection")


def test_choosing_a_kind_keeps_the_options_that_the_site_set(db):
    directory = tenants.ensure_directory("1")
    tenants.create_provider(directory, kind="entra", options={"return_on_create": False, "rate_limit": 9})

    Browser(directory).submit("choose", kind="okta")

    assert IdentityProvider.objects.get().options == {
        "skip_unknown_paths": True,
        "return_on_create": False,
        "rate_limit": 9,
    }


def test_a_provider_that_has_users_is_not_replaced(acme, customer):
    acme.user("kim")

    assert "already connected" in customer.submit("choose", kind="okta").text
    assert (IdentityProvider.objects.get().kind, Credential.objects.count()) == ("entra", 1)


@pytest.mark.parametrize("years", [1, 2, 3])
def test_a_token_can_last_as_long_as_entras_gallery_allows(acme, customer, years):
    customer.submit("token", acme.provider.pk, days=365 * years)

    credential = Credential.objects.latest("pk")
    assert round((credential.expires_at - credential.created_at).total_seconds() / 86400) == 365 * years


def test_rotating_pausing_and_their_log(acme, customer):
    key = acme.provider.pk
    new = secret_in(customer.submit("token", key, days=90))
    assert (call(acme.token), call(new)) == (200, 200)
    customer.submit("revoke", key, acme.credential.pk)
    assert (call(acme.token), call(new)) == (401, 200)
    customer.submit("pause", key)
    customer.submit("pause", key)
    assert call(new) == 403
    customer.submit("resume", key)
    assert call(new) == 200

    logged = Event.objects.filter(source="portal", provider=key).order_by("pk")
    assert [each.action for each in logged] == ["open", "create", "revoke", "update", "update"]
    assert {each.actor for each in logged} == {f"portal ({customer.link.prefix})"}
    assert Credential.objects.latest("pk").expires_at is not None


@pytest.mark.parametrize("how", ["pause", "pause while paused", "disconnect", "disconnect while paused"])
def test_a_customer_cannot_end_the_sites_pause(acme, customer, how):
    if "while" in how:
        customer.submit("pause", acme.provider.pk)
    if how.startswith("pause"):
        tenants.update_provider(acme.provider, enabled=False)
    else:
        tenants.disconnect_provider(acme.provider, users="deactivate")

    replies = [customer.submit(name, acme.provider.pk) for name in ("pause", "resume", "token")]
    replies.append(customer.submit("choose", kind="okta"))

    assert ["support team has paused" in reply.text for reply in replies] == [True] * 4
    assert (IdentityProvider.objects.get().enabled, Credential.objects.count()) == (False, 1)


def test_live_credentials_are_bounded(acme, customer):
    for _ in range(10):
        reply = customer.submit("token", acme.provider.pk)

    assert ("too many" in reply.text, Credential.objects.count()) == (True, 10)


@pytest.mark.parametrize("audience", [GUID, f"api://{GUID}"])
def test_federation_takes_what_entra_shows(acme, customer, audience):
    typed = {"tenant": f" {GUID.upper()} ", "subject": GUID.upper(), "audience": f"api://{GUID}/.default"}
    assert customer.submit("federate", acme.provider.pk, **typed).status_code == 302
    credential, key = Credential.objects.get(kind="issuer"), rsa.generate_private_key(65537, 2048)
    assert credential.jwks_url == f"https://login.microsoftonline.com/{GUID}/discovery/v2.0/keys"
    # As if just fetched, so that nothing is.
    credential.jwks = [jwt.algorithms.RSAAlgorithm.to_jwk(key.public_key(), as_dict=True)]
    credential.jwks_fetched_at = credential.jwks_tried_at = timezone.now()
    credential.save()
    claims = {"iss": f"https://login.microsoftonline.com/{GUID}/v2.0", "sub": GUID, "exp": time.time() + 60}

    assert call(jwt.encode(claims | {"aud": audience}, key, "RS256")) == 200
    assert call(jwt.encode(claims | {"aud": "another"}, key, "RS256")) == 401
    rival = tenant("globex", kind="entra")
    reply = Browser(rival.provider.directory).submit(
        "federate", rival.provider.pk, **typed | {"audience": audience}
    )
    assert "exists" in reply.text


@pytest.mark.parametrize(
    "typed", ["common", f"{GUID}/../x", "https://example.test", f"{GUID}@example.test", ""]
)
def test_only_a_guid_is_taken_for_a_tenant(acme, customer, typed):
    reply = customer.submit("federate", acme.provider.pk, tenant=typed, subject="s", audience="a")

    assert (list(reply.context["form"].errors), Credential.objects.count()) == (["tenant"], 1)


def test_users_are_searched_and_their_roles_explained(acme, customer):
    kim = acme.user("kim", displayName="Kim Vance", roles=refs("boss"), emails=refs("kv@example.com"))
    acme.user("lee")
    acme.delete(f"/Users/{acme.user('gone')}")
    map_group(acme, outer := acme.group("Outer", acme.group("Inner", kim)), "guest")
    tenants.map_role(acme.provider.directory, "Boss", "admin")

    def found(page, *args, **query):
        return re.findall(r"(\w+)@example.com", customer.read(page, *args, **query))

    assert [found("users", q=term) for term in ("", "VANCE", "kv@example.com", "\0%")] == [
        ["kim", "lee"],
        ["kim"],
        ["kv", "kim"],
        [],
    ]
    assert found("group", group_row(outer).pk) == ["kim"]
    assert "Outer" not in customer.read("groups", q="inn")
    page = customer.read("user", identity(kim).pk)
    assert page.index("sends the role “Boss”") < page.index("“Outer”, through the nested group “Inner”")


def test_a_preview_names_who_gains_and_loses_and_saving_does_just_that(acme, customer):
    kim, lee, ann = (acme.user(name) for name in ("kim", "lee", "ann"))
    map_group(acme, acme.group("Owners", ann), "owner")
    map_group(acme, acme.group("Guests", lee), "guest")
    key = group_row(acme.group("IT", kim, lee, ann)).pk

    def preview(role):
        shifts = customer.get(customer.url("group_role", key), {"role": role}).context["shifts"]
        return [
            (shift.old, shift.new, shift.gains, [user.user_name[:3] for user in users])
            for shift, users, _ in shifts
        ]

    assert preview("guest") == [("Member", "Guest", False, ["kim"])]
    assert preview("admin") == [
        ("Member", "Administrator", True, ["kim"]),
        ("Guest", "Administrator", True, ["lee"]),
    ]
    assert members("acme") == {"kim": "member", "lee": "guest", "ann": "owner"}
    assert customer.submit("group_role", key, role="admin").status_code == 302
    assert members("acme") == {"kim": "admin", "lee": "admin", "ann": "owner"}
    assert [shift[1:3] for shift in preview("")] == [("Member", False), ("Guest", False)]
    customer.submit("group_role", key)
    assert members("acme")["kim"] == "admin"
    customer.submit("group_role", key, role="")
    assert members("acme") == {"kim": "member", "lee": "guest", "ann": "owner"}


def test_a_role_that_the_site_keeps_is_neither_given_nor_taken(acme, customer):
    kim = acme.user("kim", roles=refs("x"))
    plain, owners = acme.group("Plain", kim), acme.group("Owners")
    map_group(acme, owners, "owner")
    tenants.map_role(acme.provider.directory, "Founder", "owner")

    customer.submit("group_role", group_row(plain).pk, role="owner")
    customer.submit("value_role", value="x", role="owner")
    customer.submit("group_role", group_row(owners).pk, role="")
    customer.submit("value_role", value=" FOUNDER", role="guest")

    assert [each.role for each in SiteRoleMapping.objects.all()] == ["owner", "owner"]
    customer.submit("value_role", value="X", role="admin")
    assert members("acme") == {"kim": "admin"}


def test_errors_are_told_in_plain_words(acme, customer, root):
    kim, lee, _local = acme.user("kim"), acme.user("lee"), local_account("taken")
    act(root, "provisioneduser", "lock", identity(kim), reason="Audit")
    acme.options(removal_limit=1)
    ok(acme.deactivate(acme.user("first")))
    errors = {
        "outside your organisation": lambda: acme.post("/Users", {"userName": "a@elsewhere.test"}),
        "ask support to link": lambda: acme.post("/Users", {"userName": "taken@example.com"}),
        "is already in use": lambda: acme.post("/Users", {"userName": "lee@example.com"}),
        "Ask support to unlock": lambda: acme.deactivate(kim),
        "Check the assignments": lambda: acme.deactivate(lee),
        "or remove the attribute": lambda: acme.change(f"/Users/{lee}", op("add", "shoeSize", 9)),
        "Correct the attribute": lambda: acme.post("/Users", {}),
        "check the base URL": lambda: acme.delete("/Users/none"),
        "Create a new token": lambda: tenants.revoke_token(acme.credential) or acme.get("/Users"),
    }
    statuses = [(400, "invalidValue"), (409, "uniqueness"), (409, "uniqueness"), (409, "mutability"), (429,)]
    statuses += [(400, "invalidPath"), (400, "invalidValue"), (404,), (401,)]

    for (advice, send), status in zip(errors.items(), statuses, strict=True):
        assert advice not in customer.read("activity")
        refused(send(), *status)
        assert advice in customer.read("activity")


def test_users_text_stays_text_and_no_page_needs_inline_code(acme, customer, configure):
    configure(PORTAL_NAME=MARKUP, PORTAL_LOGO="scim_portal/icon.svg", PORTAL_COLOUR="#ffee00")
    tenants.ensure_directory("acme", name=MARKUP)
    acme.kim = acme.user(f"{MARKUP}@example.com", displayName=MARKUP, externalId=MARKUP, roles=refs(MARKUP))
    map_group(acme, it := acme.group(MARKUP, acme.kim), "guest")
    acme.it = it
    tenants.map_role(acme.provider.directory, MARKUP, "guest")
    acme.post("/Users", {"userName": f"{MARKUP}@elsewhere.test"})
    acme.options(invite_guests=True)
    acme.guest = acme.user("guest@elsewhere.test", displayName=MARKUP)
    join("acme", local_account(f"{MARKUP}2"), "guest")

    for name, names in routes():
        for query in (
            {},
            {"q": MARKUP, "page": MARKUP, "before": MARKUP, "done": MARKUP},
            {"show": "changes", "role": "admin", "value": MARKUP},
        ):
            text = customer.get(url_of(name, names, ids_of(acme, name)), query).text
            assert re.findall(r"<script>|<style|\sstyle=|\son\w+=|src=\"http", text) == [], name
    assert "--brand: #ffee00; --on-brand: #000;" in customer.get("/portal/theme.css").text


def test_queries_do_not_grow_with_users_groups_or_directories(db):
    acme = filled("acme")
    acme.group("Outer", acme.it)
    browser = Browser(acme.provider.directory)

    def counts():
        found = {}
        for name, names in routes():
            with CaptureQueriesContext(connection) as queries:
                browser.get(url_of(name, names, ids_of(acme, name)), {"role": "admin", "value": "acme-value"})
            found[name] = len(queries)
        return found

    few, crowd = counts(), acme.crowd(60)
    ok(acme.change(f"/Groups/{acme.it}", op("add", "members", refs(*crowd))), 204)
    for number in range(30):
        map_group(acme, acme.group(f"G{number}", acme.kim, crowd[number]), "guest")
        acme.post("/Users", {})
        tenants.ensure_directory(number)

    assert counts() == few
    assert max(few.values()) <= 20
    assert "26–50 of 62" in browser.read("users", page=2)
    assert "before=" in browser.read("activity")


def test_the_console_stays_short_with_many_providers(root):
    providers = [Idp(f"customer-{number:02}") for number in range(30)]
    last = providers[-1]
    last.user("kim")
    providers[0].user("lee")
    last.post("/Users", {})
    users = admin_url("provisioneduser_changelist")

    assert "customer-25" not in root.get(users).text
    for query in (
        {"provider__slug__icontains": "ER-29\0"},
        {"provider__id__exact": last.provider.pk},
        {"provider__directory__slug__icontains": "29"},
    ):
        reply = root.get(users, query)
        assert [user.user_name for user in reply.context["cl"].result_list] == ["kim@example.com"]
    assert "1 provider needs attention" in root.get(admin_url("overview_changelist")).text
    cards = root.get(admin_url("overview_changelist"), {"attention": 1}).context["cards"]
    assert [card["provider"] for card in cards] == [last.provider]


@pytest.mark.parametrize("error", [Forbidden, InvalidValue, partial(ScimError, status=402)])
@pytest.mark.parametrize("method", ["check_user", "check_group", "access_changed", "account_saved"])
def test_a_refusal_by_the_site_is_shown_in_its_words_and_not_blamed_on_the_token(
    acme, customer, monkeypatch, method, error
):
    def refuse(*arguments, **named):
        raise error("Upgrade to the <Team> plan.")

    monkeypatch.setattr(OrganisationAdapter, method, refuse)
    acme.post("/Groups", {"displayName": "IT"}) if method == "check_group" else acme.post(
        "/Users", {"userName": "kim"}
    )

    shown = customer.read("activity").partition("<article")[2]
    assert ("This site refused" in shown, "Upgrade to the &lt;Team&gt; plan." in shown, "token" in shown) == (
        True,
        True,
        False,
    )


def test_a_read_only_token_is_still_blamed(acme, customer):
    acme.token = tenants.issue_token(acme.provider, read_only=True)[1]
    acme.post("/Users", {"userName": "kim"})

    assert "Check the URL and the token" in customer.read("activity")
