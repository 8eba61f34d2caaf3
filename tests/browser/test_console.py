from functools import partial

import pytest
from playwright.sync_api import expect

DEACTIVATE = {"Operations": [{"op": "replace", "path": "active", "value": False}]}


@pytest.fixture
def slug(request):
    return request.node.name[5:15].strip("_")


@pytest.fixture
def call(site, server, slug):
    return partial(server.call, site.provider(slug))


def test_connect_a_provider_and_provision_with_the_token_shown(page, server):
    page.get_by_role("link", name="Connect a provider").click()
    page.get_by_label("Okta").check()
    page.get_by_label("Name", exact=True).fill("okta")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("Waiting for the first request")
    expect(page.get_by_label("Base URL")).to_have_value(f"{server.origin}/scim/v2")

    page.get_by_role("button", name="Copy Token", exact=True).press("Enter")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    token = page.evaluate("navigator.clipboard.readText()")

    assert server.call(token, "POST", "/Users", {"userName": "first@example.com"})[0] == 201
    expect(page.get_by_role("status")).to_contain_text("The first request has arrived", timeout=15_000)
    page.goto("/admin/scim_provisioning/overview/")
    page.get_by_role("region", name="okta").get_by_role("link", name="1 Active").click()
    expect(page.get_by_role("link", name="first@example.com")).to_be_visible()


def test_delete_by_scim_then_restore(page, call):
    path = "/Users/" + call("POST", "/Users", {"userName": "leaver@example.com"})[1]["id"]
    assert call("DELETE", path)[0] == 204

    page.goto("/admin/scim_provisioning/reviewqueue/")
    page.get_by_role("form", name="Deleted users").get_by_label("Select all").check()
    page.get_by_role("button", name="Restore user").click()
    expect(page.get_by_text("These users will get their account and their groups back")).to_be_visible()
    page.get_by_role("button", name="Restore user").click()

    expect(page.get_by_text("Restore user: done for 1 item.")).to_be_visible()
    assert call("GET", path)[1]["active"] is True


def test_lock_get_409_then_unlock(page, call):
    path = "/Users/" + call("POST", "/Users", {"userName": "held@example.com"})[1]["id"]
    page.goto("/admin/scim_provisioning/provisioneduser/?q=held")
    page.get_by_role("link", name="held@example.com").click()
    page.get_by_role("link", name="Lock against provider changes", exact=True).click()
    page.get_by_label("Reason").fill("Under audit")
    page.get_by_role("button", name="Lock against provider changes").click()
    expect(page.get_by_text("provider changes since")).to_contain_text("Under audit")

    assert call("PATCH", path, DEACTIVATE)[0] == 409

    page.goto("/admin/scim_provisioning/reviewqueue/")
    expect(page.get_by_text("Removal refused: the user can still log in")).to_be_visible()
    page.get_by_label("Select held@example.com").check()
    page.get_by_role("button", name="Unlock for provider changes").click()
    expect(page.get_by_role("heading", name="This applies to 1 item")).to_be_visible()
    page.get_by_role("button", name="Unlock for provider changes").click()
    expect(page.get_by_text("Unlock for provider changes: done for 1 item.")).to_be_visible()
    assert call("PATCH", path, DEACTIVATE)[0] == 200


def test_deactivate_50_users_then_undo(page, call, site, slug):
    users = [call("POST", "/Users", {"userName": f"u{n}@example.com"})[1]["id"] for n in range(50)]
    yesterday = "Event.objects.update(created_at=timezone.now() - timezone.timedelta(days=1))"
    site.manage("shell", "-c", f"from django.utils import timezone; {yesterday}")
    assert {call("PATCH", f"/Users/{user}", DEACTIVATE)[0] for user in users} == {200}

    page.reload()
    card = page.get_by_role("region", name=slug)
    expect(card.get_by_role("link", name="50 Deactivated")).to_be_visible()
    card.get_by_role("link", name="Undo").click()
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("button", name="Revert 50 changes").click()

    expect(page.get_by_role("status")).to_have_text("50 changes were reverted.")
    assert call("GET", "/Users?filter=active+eq+true")[1]["totalResults"] == 50
    assert site.manage("scim_verify") == "No drift."


def test_an_action_reaches_every_page_only_while_all_rows_are_ticked(page, call):
    posts = [
        {"method": "POST", "path": "/Users", "data": {"userName": f"crowd{n}@x.example"}} for n in range(52)
    ]
    assert call("POST", "/Bulk", {"Operations": posts})[0] == 200

    for left_out, count in ((0, 52), (1, 49)):
        page.goto("/admin/scim_provisioning/provisioneduser/?q=crowd")
        page.get_by_label("Select all 52 items, on every page").check()
        if left_out:
            page.locator("[name=_selected_action]").first.uncheck()
        page.get_by_label("Action for the selected items").select_option(
            label="Lock against provider changes"
        )
        page.get_by_role("button", name="Go").click()
        expect(page.get_by_role("heading", name=f"This applies to {count} items")).to_be_visible()


def test_define_a_process_with_more_tasks_than_the_form_starts_with(page, call):
    page.goto("/admin/scim_iam/processdefinition/add/")
    page.get_by_label("Directory").select_option(index=1)
    page.locator("#id_name").fill("Joining")
    tasks, transitions = page.locator("[data-formset]").all()
    for section in (tasks, transitions):
        section.get_by_role("button", name="Add another").click()
    for number, name in enumerate(("Start", "Check", "Approve")):
        tasks.get_by_label("Workflow task name", exact=True).nth(number).fill(name)
        transitions.get_by_label("Choice that leads to the next workflow task", exact=True).nth(number).fill(
            "Next"
        )
        transitions.locator("[name$=source]").nth(number).fill(name)
    page.get_by_role("button", name="Save and continue editing").click()

    expect(page.get_by_text("was added successfully")).to_be_visible()
    expect(tasks.get_by_label("Workflow task name", exact=True).nth(2)).to_have_value("Approve")
