import csv
import io
import re
from datetime import timedelta

import pytest
from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from scim_provisioning.models import Credential, Event, Membership
from scim_provisioning.operations import locks, review
from tests.support import (
    STAFF,
    Idp,
    admin_url,
    django_group,
    group_row,
    identity,
    last_event,
    local_account,
    map_role,
    op,
)

MARKUP = '<script>alert("x")</script>'
LISTS = [
    reverse(f"admin:{m._meta.app_label}_{m._meta.model_name}_changelist")
    for m in admin.site._registry
    if m._meta.app_label == "scim_provisioning"
]


def populate(slug, size, text=""):
    """Create a provider with `size` of each kind of row that the console lists, with `text` in names."""
    idp = Idp(slug)
    users = [
        idp.user(f"{slug}{n}{text}@example.com", displayName=text, externalId=f"{text}{n}", **{text: 1})
        for n in range(size + 1)
    ]
    for number, user in enumerate(users[1:]):
        group = idp.group(f"{number}{text}", *users, text or "unknown")
        map_role(django_group(f"{slug}{number}"), group=group_row(group))
        locks.lock(STAFF, identity(user).pk, text)
        idp.deactivate(user)
        idp.change(f"/Users/{user}", op("add", "title", text))
        idp.post(
            "/Groups",
            {
                "displayName": django_group(f"{group_row(group).auth_group.name}!").name.removeprefix(
                    f"{slug}: "
                )
            },
        )
        idp.delete(f"/Users/{idp.user(f'gone-{slug}{number}{text}')}")
        idp.delete(f"/Groups/{idp.group(f'gone{number}{text}')}")
    idp.make("/Memberships", user=users[0], group=idp.group(f"last{text}"), attributes={text: text})
    return idp


def queries(client, url):
    with CaptureQueriesContext(connection) as captured:
        assert client.get(url).status_code == 200
    return len(captured)


@pytest.mark.parametrize("url", LISTS)
def test_a_list_takes_a_constant_number_of_queries(root, url):
    assert root.get(url).status_code == 200
    populate("one", 1)
    few = queries(root, url)
    populate("two", 4)

    assert queries(root, url) == few


def test_a_group_page_reads_a_bounded_number_of_members(root, idp):
    small, large = (
        group_row(idp.group(name, *idp.crowd(size, name))) for name, size in (("small", 2), ("large", 60))
    )
    urls = [admin_url("provisionedgroup_change", group.pk) for group in (small, large)]

    assert queries(root, urls[0]) == queries(root, urls[1])
    assert len(root.get(urls[1]).context["members"]) == 25


def test_markup_from_a_provider_is_text_on_every_page(root):
    idp = populate("one", 1, MARKUP)
    rows = [
        *idp.provider.users.all(),
        *idp.provider.groups.all(),
        *Membership.objects.all(),
        *Event.objects.all(),
    ]
    urls = [*LISTS, *(admin_url(f"{row._meta.model_name}_change", row.pk) for row in rows)]
    urls.append(admin_url("provisioneduser_act", "move") + f"?ids={rows[0].pk}")
    urls.append(admin_url("identityprovider_undo", idp.provider.pk) + "?since=2001-01-01&until=2100-01-01")

    pages = [root.get(url) for url in urls]

    assert {page.status_code for page in pages} == {200}
    assert not any("<script>alert" in page.text for page in pages)
    assert sum("&lt;script&gt;" in page.text for page in pages) > 15


def test_each_number_on_the_overview_is_the_length_of_its_list(root):
    idp = populate("one", 2)
    idp.deactivate(idp.user("resting"))
    Credential.objects.update(expires_at=timezone.now() + timedelta(days=3))

    page = root.get(admin_url("overview_changelist"))

    [card] = page.context["cards"]
    numbers = [(count, url) for _label, count, url in card["counts"]] + [
        (card[k]["count"], card[k]["url"]) for k in ("changes", "errors")
    ]
    assert [count for count, _url in numbers][:4] == [3, 1, 2, 2]
    assert [root.get(url).context["cl"].result_count for _count, url in numbers] == [
        count for count, _url in numbers
    ]
    assert (card["bars"][-1]["errors"], "expires in 2" in page.text) == (6, True)


def test_the_overview_counts_only_the_latest_events_of_a_busy_provider(root, idp, stranger, monkeypatch):
    monkeypatch.setattr("scim_provisioning.admin.overview.MAX_COUNTED_EVENTS", 3)
    stranger.user("quiet")
    for minutes in range(5, 0, -1):
        user = identity(idp.user(f"user{minutes}"))
        Event.objects.about("User", user).update(created_at=timezone.now() - timedelta(minutes=minutes))

    page = root.get(admin_url("overview_changelist"))

    changes = {card["provider"]: card["changes"] for card in page.context["cards"]}
    for provider, count in ((idp.provider, 3), (stranger.provider, 1)):
        listed = root.get(changes[provider]["url"]).context["cl"].result_count
        assert (changes[provider]["count"], listed) == (count, count)
    assert page.text.count("too many events to chart") == 1


def test_search_and_filters(root, idp, stranger):
    kim = identity(
        idp.user("Émile", displayName="Kim Oda", externalId="employee-7", emails="private@example.org")
    )
    stranger.user("other")

    def listed(**query):
        return list(root.get(admin_url("provisioneduser_changelist"), query).context["cl"].result_list)

    for term in ("éMIL", "kim o", "employee-7", "PRIVATE@example.org", kim.scim_id):
        assert listed(q=term) == [kim], term
    assert (
        listed(provider__id__exact=idp.provider.pk)
        == listed(provider__directory__id__exact=idp.provider.directory_id)
        == [kim]
    )
    assert listed(state="deleted") == listed(q="%") == []


def test_the_export_streams_follows_the_filters_and_is_safe_in_a_spreadsheet(root, idp):
    idp.user("kim", displayName="=HYPERLINK(1)", externalId=' @x,"y"\n')
    idp.user("lee", active=False)

    response = root.get(admin_url("provisioneduser_export"), {"state": "active"})

    [row] = csv.DictReader(io.StringIO(b"".join(response.streaming_content).decode("utf-8-sig")))
    assert (row["userName"], row["name"], row["externalId"]) == (
        "kim@example.com",
        "'=HYPERLINK(1)",
        '\' @x,"y"\n',
    )
    for model in ("provisionedgroup", "membership", "event"):
        assert root.get(admin_url(f"{model}_export")).getvalue().startswith("\ufeff".encode())


def test_an_event_shows_the_diff_and_the_request_without_secrets(root, idp):
    user = idp.user("kim", title="Cook")
    idp.change(f"/Users/{user}", op("replace", "title", "Chef"), op("add", "password", "plum-harbour-52"))

    page = root.get(admin_url("event_change", last_event().pk))

    assert page.context["differences"] == [("title", "Cook", "Chef")]
    assert f"PATCH /scim/v2/Users/{user}" in page.text
    assert "plum-harbour" not in page.text


def test_the_queue_puts_a_refused_deactivation_first(root, idp):
    urgent, calm = idp.crowd(2)
    for user in (urgent, calm):
        locks.lock(STAFF, identity(user).pk, "audit")
    review.mark_reviewed(STAFF, identity(urgent))
    for _retry in range(3):
        idp.deactivate(urgent)
    idp.post("/Users", {"userName": local_account("local").email})

    page = root.get(admin_url("reviewqueue_changelist"))

    sections = {section["name"]: section for section in page.context["sections"]}
    assert [row.scim_id for row in sections["locked"]["rows"]] == [urgent, calm]
    assert (
        len(re.findall("can still log in", page.text)),
        "×3" in page.text,
        sections["collisions"]["count"],
    ) == (1, True, 1)


def test_the_menu_has_the_overview_and_the_queue_in_the_sites_own_order(root):
    [app] = root.get(reverse("admin:app_list", args=["scim_provisioning"])).context["app_list"]

    names = [str(entry["name"]) for entry in app["models"]]
    assert {"Overview", "Review queue"} <= set(names)
    assert names == sorted(names)


def test_an_activity_row_says_what_changed_without_reading_the_members(root, idp):
    user = idp.user("kim", title="Cook", emails="kim@example.com")
    idp.change(f"/Users/{user}", op("replace", "title", "<Chef>"), op("replace", "emails", "k@example.com"))
    idp.change(
        f"/Users/{user}",
        *(op("add", f"name.{part}Name", "K") for part in ("given", "middle", "family")),
        op("add", "nickName", "K"),
    )
    idp.group("Crew", user)

    with CaptureQueriesContext(connection) as captured:
        page = root.get(admin_url("event_changelist")).text

    assert "title: <del>Cook</del> → <ins>&lt;Chef&gt;</ins>" in page
    assert "emails: <del>kim@example.com</del> → <ins>k@example.com</ins>" in page
    assert ("and 1 more change" in page, "Members: 1 added." in page) == (True, True)
    assert not any("notes" in query["sql"] for query in captured)


def test_a_list_keeps_its_filters_through_search_and_paging(root, idp):
    idp.crowd(51)

    page = root.get(admin_url("provisioneduser_changelist"), {"state": "active", "q": "user"}).text

    assert '<input type="hidden" name="state" value="active">' in page
    assert ("State: Active" in page, 'href="?p=2&amp;q=user&amp;state=active"' in page) == (True, True)
    assert root.get(admin_url("provisioneduser_changelist"), {"all": "", "p": 9}).status_code == 200


@pytest.mark.parametrize("term", ["kimberly vance", "Vance  KIM", "quartermain", "kv@ quarter"])
def test_a_search_takes_words_of_any_name_in_any_order(root, idp, term):
    idp.user("kv", displayName="Vance, Kimberly", name={"familyName": "Quartermain"})
    idp.user("lee", displayName="Lee Vance")

    page = root.get(admin_url("provisioneduser_changelist"), {"q": term})

    assert [user.display for user in page.context["cl"].result_list] == ["Vance, Kimberly"]
