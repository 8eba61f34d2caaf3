"""Adapter.get_seat_limit."""

import uuid
from dataclasses import replace

import pytest
from django.db import connection
from django.db.models.signals import post_save
from django.test import Client
from django.test.utils import CaptureQueriesContext

from example_project.people.adapter import OrganisationAdapter
from example_project.people.models import Member, Organisation
from scim_provisioning import tenants
from scim_provisioning.models import Event
from tests.portal.support import Browser
from tests.support import (
    Account,
    Idp,
    account,
    act,
    identity,
    ok,
    op,
    refs,
    refused,
    tomorrow,
    undone,
)

from .support import mailed_links, person

pytestmark = pytest.mark.usefixtures("no_drift")


def limit(seats):
    Organisation.objects.update_or_create(slug="acme", defaults={"seats": seats})


def used():
    return Member.objects.filter(organisation__slug="acme").count()


def create(idp, name, **attributes):
    return idp.post("/Users", {"userName": f"{name}@acme.example", **attributes})


def activate(idp, user):
    return idp.change(f"/Users/{user}", op("replace", "active", True))


def test_one_create_too_many_is_refused_before_the_site_hears_of_an_account(acme, globex):
    limit(1)
    ok(create(acme, "kim"), 201)
    saved = []
    post_save.connect(listen := lambda instance, **kwargs: saved.append(instance), Account)
    detail = refused(create(acme, "lee"), 403)
    post_save.disconnect(listen, Account)

    assert ("limit is 1" in detail, "Deactivate another user" in detail) == (True, True)
    assert (saved, Account.objects.count(), used()) == ([], 1, 1)
    ok(create(acme, "lee", active=False), 201)
    globex.user("pat@globex.example")


def test_bulk_fills_the_free_seats_and_no_more(acme):
    limit(3)
    posts = [
        {"method": "POST", "path": "/Users", "data": {"userName": f"u{n}@acme.example"}} for n in range(6)
    ]
    results = ok(acme.post("/Bulk", {"Operations": posts}))["Operations"]

    assert ([each["status"] for each in results], used()) == (["201"] * 3 + ["403"] * 3, 3)


def test_a_limit_of_none_lets_nobody_in_and_providers_share_it(acme):
    limit(0)
    refused(create(acme, "kim"), 403)
    limit(1)
    ok(create(acme, "kim"), 201)
    refused(create(Idp("second", directory="acme"), "lee"), 403)


@pytest.fixture(params=["kim@acme.example", "kim@mail.example"], ids=["managed", "member"])
def kim(request, acme):
    """Create a user who takes the only seat, and return their id."""
    person(request.param, acme="member")
    limit(1)
    acme.address = request.param
    return acme.user(request.param)


def deactivate(idp, user):
    ok(idp.deactivate(user))


def delete(idp, user):
    ok(idp.delete(f"/Users/{user}"), 204)


def hold(idp, user):
    assert idp.patch(f"/Users/{user}", {"active": False, "name": 5}).status_code == 400


def by_staff(action):
    return lambda idp, user, root: act(root, "provisioneduser", action, identity(user), **tomorrow())


WAYS_BACK = {
    "reactivation": (deactivate, lambda idp, user, root: activate(idp, user).text),
    "PUT": (
        deactivate,
        lambda idp, user, root: idp.put(f"/Users/{user}", {"userName": idp.address, "active": True}).text,
    ),
    "return": (delete, lambda idp, user, root: idp.post("/Users", {"userName": idp.address}).text),
    "end of a hold": (hold, lambda idp, user, root: activate(idp, user).text),
    "release": (hold, by_staff("release")),
    "restore": (delete, by_staff("restore")),
    "let in": (deactivate, by_staff("let_in")),
}


@pytest.mark.parametrize("way", WAYS_BACK)
def test_each_way_back_needs_a_free_seat(acme, kim, root, way):
    leave, come_back = WAYS_BACK[way]
    leave(acme, kim)
    lee = acme.user("lee@acme.example")

    assert ("no free seat" in come_back(acme, kim, root), used()) == (True, 1)
    deactivate(acme, lee)
    assert ("no free seat" in come_back(acme, kim, root), used()) == (False, 1)


def test_an_undo_leaves_out_whom_no_seat_is_left_for(acme, kim):
    with undone(acme) as report:
        deactivate(acme, kim)
        person("own@acme.example", acme="guest")

    assert ("no free seat" in report[0], identity(kim).active) == (True, False)


def test_a_move_from_another_customer_needs_a_seat_and_one_within_the_directory_none(acme, globex, kim, root):
    pat, second = globex.user("pat@globex.example"), Idp("second", directory="acme")
    limit(0)

    assert "no free seat" in act(root, "provisioneduser", "move", identity(pat), provider=acme.provider.pk)
    assert "done for 1" in act(root, "provisioneduser", "move", identity(kim), provider=second.provider.pk)
    assert identity(pat).provider == globex.provider


def test_a_link_by_staff_needs_a_seat(acme, kim, root):
    person("lee@acme.example")
    refused(create(acme, "lee"), 409, "uniqueness")

    assert "no free seat" in act(root, "event", "link", Event.objects.get(review="collision"))
    assert used() == 1


def test_an_invitation_takes_no_seat_until_it_is_accepted(acme, kim):
    tenants.update_provider(acme.provider, options={"invite_guests": True})
    guest = Client()
    guest.force_login(person("juno@mail.example"))
    acme.user("juno@mail.example")
    [link] = mailed_links()

    assert ("no free seat" in guest.post(link).text, used()) == (True, 1)
    assert "juno@mail.example" in Browser(acme.provider.directory).read("seats")
    deactivate(acme, kim)
    assert (guest.post(link).status_code, used()) == (200, 1)


def test_people_whom_no_provider_has_sent_have_seats_and_keep_them_when_they_are(acme):
    for address in ("olga@acme.example", "noor@mail.example"):
        person(address, acme="admin")
    person("gone@acme.example", acme="guest", is_active=False)
    limit(3)
    ok(create(acme, "kim"), 201)
    refused(create(acme, "lee"), 403)

    limit(1)
    acme.user("olga@acme.example"), acme.user("noor@mail.example")


def test_over_the_limit_every_update_and_removal_goes_through(acme):
    kim, lee, pat = (acme.user(f"{name}@acme.example") for name in ("kim", "lee", "pat"))
    limit(0)

    ok(acme.put(f"/Users/{kim}", {"userName": "kay@acme.example", "active": True, "title": "Buyer"}))
    ok(activate(acme, kim))
    ok(acme.change(f"/Groups/{acme.group('IT')}", op("add", "members", refs(kim))), 204)
    account(kim).delete()
    ok(acme.patch(f"/Users/{kim}", {"title": "Seller"}))
    deactivate(acme, lee), delete(acme, pat)
    assert used() == 1


def test_the_portal_shows_the_seats_and_who_is_still_turned_away(acme):
    person("olga@acme.example", acme="owner")
    limit(2)
    kim, browser = acme.user("kim@acme.example"), Browser(acme.provider.directory)
    for name in ("Lee", "Lee", "<pat>"):
        refused(create(acme, name), 403)

    page = browser.read("seats")
    assert ("2 of 2" in page, page.count("Lee@acme"), "&lt;pat&gt;@acme" in page) == (True, 1, True)
    assert "Every seat is in use" in browser.read("connection")
    errors = browser.read("activity")
    assert ("Every seat was in use" in errors, "token" in errors.partition("<article")[2]) == (True, False)

    deactivate(acme, kim)
    ok(create(acme, "lee"), 201)
    page = browser.read("seats")
    assert ("Lee@acme" in page, "pat&gt;@acme" in page) == (False, True)


def test_a_bulk_request_counts_once_and_an_update_not_at_all(acme):
    limit(100)
    kim = acme.user("kim@acme.example")
    posts = [
        {"method": "POST", "path": "/Users", "data": {"userName": f"u{n}@acme.example"}} for n in range(9)
    ]
    with CaptureQueriesContext(connection) as queries:
        ok(acme.post("/Bulk", {"Operations": posts}))
        ok(acme.patch(f"/Users/{kim}", {"title": "Buyer"}))
        deactivate(acme, kim)

    assert sum("COUNT(" in each["sql"] for each in queries) == 2


def test_a_rename_by_a_create_needs_a_seat_where_the_site_lists_inactive_members(acme, monkeypatch):
    told = OrganisationAdapter.access_changed
    monkeypatch.setattr(
        OrganisationAdapter,
        "access_changed",
        lambda self, states: told(self, [replace(each, may_log_in=each.is_member) for each in states]),
    )
    person("kim@mail.example", acme="member")
    limit(1)
    deactivate(acme, kim := acme.user("kim@mail.example", externalId=str(uuid.uuid4())))
    acme.user("lee@acme.example")

    refused(
        acme.post("/Users", {"userName": "kay@mail.example", "externalId": identity(kim).external_id}), 403
    )


def test_somebody_whom_their_provider_deletes_no_longer_waits_for_a_seat(acme):
    limit(0)
    refused(activate(acme, lee := acme.user("lee@acme.example", active=False)), 403)
    delete(acme, lee)

    assert "Nobody is waiting" in Browser(acme.provider.directory).read("seats")


def test_undoing_the_link_of_somebody_who_was_sent_as_inactive_needs_a_seat(acme):
    olga = person("olga@acme.example", acme="admin")
    limit(1)
    with undone(acme) as report:
        acme.user(olga.email, active=False)
        person("own@acme.example", acme="guest")

    assert ("no free seat" in report[0], used()) == (True, 1)


def test_a_deleted_user_whom_staff_let_in_takes_a_seat(acme, root):
    limit(1)
    delete(acme, kim := acme.user("kim@acme.example"))
    lee = acme.user("lee@acme.example")
    assert "no free seat" in by_staff("let_in")(acme, kim, root)

    deactivate(acme, lee), by_staff("let_in")(acme, kim, root)
    refused(activate(acme, lee), 403)
