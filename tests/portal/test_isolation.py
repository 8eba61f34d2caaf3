"""Try every route with every method, so that a new page cannot escape."""

import pytest
from django.contrib.auth.models import Group
from django.urls import URLResolver, reverse

from example_project.people.models import Organisation
from scim_provisioning import tenants
from scim_provisioning.contrib.portal import urls
from scim_provisioning.models import Credential, Event, IdentityProvider, RoleMapping, SiteRoleMapping
from tests.routes import METHODS, stored_state
from tests.support import (
    account,
    act,
    django_group,
    edit_account,
    group_row,
    identity,
    local_account,
    map_role,
)
from tests.tenants.support import join, map_group, tenant

from .support import Browser

OPEN = ("home", "open", "theme", "invitation")
GUID = "72a1c0de-0000-4000-8000-5f3b9e2d4c61"


def routes(patterns=urls.urlpatterns, inherited=()):
    for pattern in patterns:
        names = (*inherited, *pattern.pattern.converters)
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, names)
        elif pattern.name not in OPEN:
            yield pattern.name, names


def filled(key):
    """Create a customer with one of everything, each named after its key."""
    idp = tenant(key, kind="entra", options={"invite_guests": True})
    idp.guest = idp.user(f"{key}-guest@elsewhere.test")
    join(key, local_account(f"{key}-unsent"), "guest")
    idp.kim = idp.user(f"{key}-person", roles=[{"value": f"{key}-value"}])
    Organisation.objects.filter(slug=key).update(seats=1000)
    idp.it = idp.group(f"{key}-group", idp.kim)
    map_group(idp, idp.it, "guest")
    tenants.map_role(idp.provider.directory, f"{key}-value", "guest")
    idp.post("/Users", {"userName": f"{key}-error", "active": "maybe"})
    return idp


def ids_of(idp, name):
    users = {"user": idp.kim, "send_invitation": idp.guest}
    row = (
        identity(users[name])
        if name in users
        else group_row(idp.it)
        if name.startswith("group")
        else idp.provider
    )
    return {"slug": idp.provider.directory.slug, "pk": row.pk, "credential": idp.credential.pk}


def url_of(name, names, ids):
    return reverse(f"scim_portal:{name}", kwargs={each: ids[each] for each in names})


def form_naming(idp):
    """Return form data valid for every page, with the customer's ids in any field that might be trusted."""
    valid = {"kind": "okta", "role": "admin", "value": "x", "tenant": GUID, "subject": "s", "audience": "a"}
    own = {"directory": idp.provider.directory_id, "provider": idp.provider.pk, "group": group_row(idp.it).pk}
    own |= {"slug": idp.provider.slug, "credential": idp.credential.pk, "pk": idp.provider.pk}
    return valid | own | {"csrfmiddlewaretoken": "c" * 32}


def statuses(browser, url, form):
    found = {browser.post(url, form).status_code, browser.get(url, form).status_code}
    return found | {
        browser.generic(method, url, headers={"X-CSRFToken": "c" * 32}).status_code for method in METHODS
    }


def everything():
    return stored_state(), list(Credential.objects.values()), Event.objects.count()


@pytest.mark.parametrize("visitor", ["nobody", "another link", "another's administrator", "staff"])
def test_no_route_opens_without_the_customers_own_session(db, visitor):
    victim, other = filled("victim"), filled("other")
    browser = Browser(other.provider.directory if visitor == "another link" else None)
    if visitor == "another's administrator":
        map_group(other, other.it, "admin")
        browser.force_login(account(other.kim))
    elif visitor == "staff":
        browser.force_login(local_account("root", is_staff=True, is_superuser=True))
    before = everything()

    for name, names in routes():
        found = statuses(browser, url_of(name, names, ids_of(victim, name)), form_naming(victim))
        assert found == {403, 405}, name

    assert everything() == before


def test_another_customers_ids_find_nothing_in_ones_own_portal(db):
    victim, other = filled("victim"), filled("other")
    browser, tried = Browser(other.provider.directory), 0
    before = everything()

    for name, names in routes():
        for swapped in (["pk"], ["credential"], ["pk", "credential"]):
            if set(swapped) <= set(names):
                ids = ids_of(other, name) | {each: ids_of(victim, name)[each] for each in swapped}
                assert statuses(browser, url_of(name, names, ids), form_naming(victim)) == {404, 405}, name
                tried += 1
        if "pk" in names:
            huge = ids_of(other, name) | {"pk": 10**30}
            ask = browser.send if name == "send_invitation" else browser.get
            assert ask(url_of(name, names, huge)).status_code == 404

    assert (tried, everything()) == (19, before)


def test_fields_that_name_other_things_are_not_believed(db):
    victim, other = filled("victim"), filled("other")
    browser, admins = Browser(other.provider.directory), django_group("Admins", "change_group")
    extra = {"adopt_local": "on", "allowed_domains": "x.test", "options": '{"adopt_local": true}'}
    extra |= {
        "grants_staff": "on",
        "auth_groups": admins.pk,
        "issuer": "https://x.test",
        "jwks_url": "https://x.test",
    }

    def untouchable():
        theirs = {"directory": victim.provider.directory}
        return [
            list(rows.order_by("pk").values())
            for rows in (
                IdentityProvider.objects.filter(**theirs),
                SiteRoleMapping.objects.filter(**theirs),
                victim.provider.credentials.all(),
                RoleMapping.objects.all(),
                Group.objects.all(),
            )
        ] + [IdentityProvider.objects.get(pk=other.provider.pk).options]

    before = untouchable()
    for name, names in sorted(
        routes(), key=lambda route: {"pause": 1, "resume": 2, "leave": 3}.get(route[0], 0)
    ):
        reply = browser.post(url_of(name, names, ids_of(other, name)), form_naming(victim) | extra)
        assert reply.status_code in (200, 302, 405), name

    assert untouchable() == before
    assert other.provider.credentials.get(kind="issuer").jwks_url.startswith(
        "https://login.microsoftonline.com/"
    )


def test_no_page_shows_what_is_the_sites_or_another_customers(root):
    filled("hidden")
    acme = filled("acme")
    map_role(django_group("hidden-django-group"), group=group_row(acme.it))
    act(root, "provisioneduser", "lock", identity(acme.kim), reason="hidden-note")
    acme.deactivate(acme.kim)
    tenants.issue_token(acme.provider, label="hidden-label")
    local_account(
        "taken", **{"email": "hidden-address@example.com"} if hasattr(account(acme.kim), "username") else {}
    )
    acme.post("/Users", {"userName": "taken@example.com"})
    browser = Browser(acme.provider.directory)

    for name, names in routes():
        for query in ({}, {"show": "changes"}, {"role": "admin", "value": "acme-value"}):
            text = browser.get(url_of(name, names, ids_of(acme, name)), query).text
            assert [word for word in ("hidden-", "root@", "adopt_local", "acme: ") if word in text] == [], (
                name
            )


@pytest.mark.parametrize("reach", ["adopt_local", "list_local_users", "staff mapping", "staff account"])
def test_no_credential_is_given_that_would_reach_the_sites_own(db, reach):
    acme = filled("acme")
    if reach == "staff mapping":
        map_role(group=group_row(acme.group("Empty")), grants_staff=True)
    elif reach == "staff account":
        edit_account(acme.kim, is_staff=True)
    else:
        acme.options(**{reach: True})
    browser = Browser(acme.provider.directory)

    for name in ("token", "federate"):
        assert (
            "cannot create credentials"
            in browser.post(browser.url(name, acme.provider.pk), form_naming(acme)).text
        )

    assert Credential.objects.count() == 1
