from datetime import timedelta

import pytest
import time_machine
from django.core.management import CommandError
from django.urls import reverse
from django.utils import timezone

from scim_provisioning import tenants
from scim_provisioning.contrib.portal.links import create_link, revoke_link
from scim_provisioning.contrib.portal.models import SetupLink
from scim_provisioning.models import Event
from tests.routes import stored_state
from tests.support import account, admin_url, command, django_group, group_row, map_role, ok, op, staff_client
from tests.tenants.support import map_group, tenant

from .support import Browser

HOME, ADD, LINKS = "/portal/", "/admin/scim_portal/setuplink/add/", "/admin/scim_portal/setuplink/"


def test_a_link_is_spent_by_its_button_and_only_once(acme):
    url = command("scim_portal", "link", "acme").splitlines()[-1]
    first, second = Browser(), Browser()

    assert [second.get(url).status_code, second.head(url).status_code] == [200, 200]
    assert second.post(url).status_code == 403  # It has no CSRF token.
    assert first.open(url).url == "/portal/for/acme/"

    assert [second.get(url).status_code, second.open(url).status_code] == [403, 403]
    assert first.get(url).url == first.get(HOME).url == "/portal/for/acme/"
    assert "logged in as" not in first.get("/").text
    assert "sessionid" not in first.cookies
    cookie = first.cookies["scim_portal"]
    assert (cookie["path"], cookie["httponly"], cookie["samesite"]) == (HOME, True, "Lax")
    stored = stored_state() + str(list(Event.objects.values()))
    assert url[-40:] not in stored
    assert cookie.value not in stored


def test_every_dead_link_gets_the_same_page(acme):
    directory = acme.provider.directory
    (revoked, first), (_, spent) = create_link(directory), create_link(directory)
    expired = create_link(directory, expires_in=timedelta(minutes=1))[1]
    revoke_link(revoked)
    Browser().open(spent)

    with time_machine.travel(timezone.now() + timedelta(minutes=2)):
        urls = (first, spent, expired, expired[:-1], "/portal/open/?key=%00", "/portal/open/", HOME)
        replies = [Browser().get(url) for url in urls] + [Browser().open(url) for url in urls]

    assert len({(reply.status_code, reply.text) for reply in replies}) == 1
    assert (replies[0].status_code, "Ask whoever sent you" in replies[0].text) == (403, True)


@pytest.mark.parametrize("end", ["time", "function", "command", "console", "button"])
def test_a_session_ends(customer, root, end):
    cookie, later = customer.cookies["scim_portal"].value, timedelta(hours=5 if end == "time" else 3)
    customer.read("users")
    if end == "function":
        revoke_link(customer.link)
    elif end == "command":
        assert "open" in command("scim_portal", "list", "acme")
        command("scim_portal", "revoke", "acme", customer.link.prefix)
    elif end == "console":
        root.post(LINKS, {"action": "revoke", "_selected_action": customer.link.pk})
    elif end == "button":
        customer.submit("leave")

    customer.cookies["scim_portal"] = cookie
    with time_machine.travel(timezone.now() + later):
        assert customer.get(customer.url("users")).status_code == 403


def test_the_sites_own_user_gets_in_while_the_adapter_says_so(acme, configure):
    kim, lee = acme.user("kim"), acme.user("lee")
    map_group(acme, it := acme.group("IT", kim), "admin")
    tenant("globex")
    admin, member = Browser(), Browser()
    admin.force_login(account(kim))
    member.force_login(account(lee))

    assert admin.get(HOME, follow=True).status_code == 200
    assert [member.get(url).status_code for url in (HOME, "/portal/for/acme/")] == [403, 403]
    assert admin.get("/portal/for/globex/").status_code == 403
    admin.send(f"/portal/for/acme/providers/{acme.provider.pk}/token/")
    assert Event.objects.filter(source="portal", actor="kim@example.com").count() == 1

    ok(acme.change(f"/Groups/{it}", op("remove", "members")), 204)
    assert admin.get("/portal/for/acme/").status_code == 403


def test_by_default_not_even_a_superuser_manages_a_directory(acme, root, configure):
    configure(ADAPTER=None)

    assert root.get("/portal/for/acme/").status_code == 403


def test_staff_make_a_link_only_with_all_the_rights_that_it_gives(acme):
    needed = ("add_identityprovider", "add_credential", "delete_credential", "view_provisioneduser")
    needed += ("add_siterolemapping", "delete_siterolemapping", "add_setuplink")
    form, clerk = {"directory": acme.provider.directory_id, "days": 2}, staff_client("clerk", *needed)

    assert staff_client("novice", "add_setuplink").post(ADD, form).status_code == 403
    assert Browser().open(clerk.post(ADD, form).context["link_url"]).status_code == 302
    map_role(django_group("Editors", "change_group"), group=group_row(acme.group("IT")))
    assert "permissions that you do not have" in clerk.post(ADD, form).text
    assert SetupLink.objects.count() == 1


def test_the_console_and_the_command_warn_of_a_directory_without_domains(idp, acme, root):
    pages = [admin_url("overview_changelist"), admin_url("identityprovider_connection", idp.provider.pk)]
    pages.append(admin_url("directory_change", idp.provider.directory_id))

    def warned():
        return ["Without allowed email domains" in root.get(page).text for page in pages]

    assert warned() == [False] * 3
    assert "Warning" not in command("scim_portal", "link", "acme")
    assert "Warning" in command("scim_portal", "link", "default")
    assert warned() == [True] * 3
    root.post(pages[2], {"allowed_domains": "example.com"})
    assert warned() == [False] * 3
    tenants.update_provider(acme.provider, options={"allowed_domains": []})
    assert warned() == [True, False, False]


def test_the_command_takes_a_key_and_a_site_url_and_refuses_the_rest(db, configure):
    tenants.ensure_directory(7, name="Acme")
    configure(SITE_URL="https://app.example/")

    assert (
        command("scim_portal", "link", "7")
        .splitlines()[-1]
        .startswith("https://app.example" + reverse("scim_portal:open"))
    )
    for arguments in (["link", "nobody"], ["link", "acme", "--expires-in", "0"], ["revoke", "acme"]):
        with pytest.raises(CommandError):
            command("scim_portal", *arguments)


def test_the_command_refuses_a_name_that_is_one_customers_slug_and_anothers_key(db):
    first, second = tenants.ensure_directory(360, name="Initech"), tenants.ensure_directory(5, name="360")

    with pytest.raises(CommandError, match=r"both 'Initech' \(slug initech, key '360'\) and '360'"):
        command("scim_portal", "link", "360")
    assert "for '360' (slug 360, key '5')" in command("scim_portal", "link", "5")

    assert (first.setup_links.count(), second.setup_links.count()) == (0, 1)
