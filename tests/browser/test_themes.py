"""Test the console under Django's own admin theme and three others."""

import pytest
from playwright.sync_api import expect

CONSOLE = "/admin/scim_provisioning/"
THEMES = ["django", "unfold", "grappelli", "jazzmin"]
#: A script that returns the elements which have too little contrast, or which overflow their container.
FLAWS = """() => {
    const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
    const lightness = (element, ink) => {
        const layers = ink ? [ink] : [];
        for (let each = element; each; each = each.parentElement) {
            layers.unshift(getComputedStyle(each).backgroundColor);
        }
        for (const colour of ["white", ...layers]) {
            canvas.fillStyle = colour;
            canvas.fillRect(0, 0, 1, 1);
        }
        const [r, g, b] = Array.from(canvas.getImageData(0, 0, 1, 1).data, (part) => (part / 255) ** 2.2);
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
    };
    const faint = (selector, property, least) => [...document.querySelectorAll(`#scim :is(${selector})`)]
        .filter((each) => {
            const ratio = lightness(each, getComputedStyle(each)[property]) / lightness(each);
            return each.checkVisibility() && Math.max(ratio, 1 / ratio) < least;
        });
    const wide = [document.documentElement, ...document.querySelectorAll("#scim, .scim-card")]
        .filter((each) => each.scrollWidth > each.clientWidth + 1);
    return [
        ...faint("h1, h2, p, td, a, label, .button, .scim-badge, input[type=text], select", "color", 3.5),
        ...faint("input[type=text], input[type=search], select", "borderTopColor", 1.5),
        ...faint("rect.scim-changes", "fill", 2),
        ...wide,
    ].map((each) => each.outerHTML.slice(0, 120));
}"""


@pytest.fixture(params=THEMES)
def theme(request):
    return request.param


def replace(path, value):
    return {"Operations": [{"op": "replace", "path": path, "value": value}]}


def connect(page, server, slug):
    """Connect a provider in the console, and return a function that sends SCIM requests with its token."""
    page.get_by_role("link", name="Connect a provider").click()
    page.get_by_role("textbox", name="Name").fill(slug)
    page.get_by_role("button", name="Connect").click()
    token = page.get_by_label("Token", exact=True).input_value()
    return lambda *request: server.call(token, *request)[:2]


def test_connect_then_lock_from_the_list_and_restore_from_the_queue(page, server, theme):
    call = connect(page, server, f"locks-{theme}")
    kept, gone = (f"{name}@{theme}.example" for name in ("kept", "gone"))
    paths = {name: "/Users/" + call("POST", "/Users", {"userName": name})[1]["id"] for name in (kept, gone)}

    page.goto(CONSOLE + "provisioneduser/")
    page.get_by_role("row", name=kept).get_by_role("checkbox").check()
    page.get_by_label("Action for the selected items").select_option(label="Lock against provider changes")
    page.get_by_role("button", name="Go", exact=True).click()
    page.get_by_label("Reason").fill("Under audit")
    page.get_by_role("button", name="Lock against provider changes", exact=True).click()
    expect(page.get_by_text("Lock against provider changes: done for 1 item.")).to_be_visible()
    assert (call("DELETE", paths[kept])[0], call("DELETE", paths[gone])[0]) == (409, 204)

    page.goto(CONSOLE + "reviewqueue/")
    page.get_by_label(f"Select {gone}").check()
    page.get_by_role("form", name="Deleted users").get_by_role("button", name="Restore user").click()
    expect(page.get_by_role("heading", name="This applies to 1 item")).to_be_visible()
    page.get_by_role("button", name="Restore user").click()
    expect(page.get_by_text("Restore user: done for 1 item.")).to_be_visible()
    assert call("GET", paths[gone])[1]["active"] is True


@pytest.mark.parametrize(
    ("theme", "scheme"), [*((name, "light") for name in THEMES), ("django", "dark"), ("unfold", "dark")]
)
def test_a_life_cycle_shows_on_pages_that_are_legible_and_fit_a_laptop(page, server, scheme, theme):
    tag = f"{theme}-{scheme}"
    page.emulate_media(color_scheme=scheme)
    call, name = connect(page, server, f"life-{tag}"), f"renamed-{'long' * 12}@{tag}.example"
    page.set_viewport_size({"width": 1300, "height": 800})

    def look(url=None):
        if url:
            page.goto(url)
        page.locator("#scim").wait_for()
        page.wait_for_load_state()
        assert page.evaluate(FLAWS) == [], page.url

    look()
    user = call("POST", "/Users", {"userName": f"new@{tag}.example"})[1]["id"]
    assert call("POST", "/Groups", {"displayName": "Crew", "members": [{"value": user}]})[0] == 201
    assert call("PATCH", f"/Users/{user}", replace("userName", name))[0] == 200
    assert call("PATCH", f"/Users/{user}", replace("active", False))[0] == 200

    look(CONSOLE + f"event/?q=life-{tag}")
    expect(page.locator("#scim-rows")).to_contain_text(f"userName: new@{tag}.example → renamed-")
    look(CONSOLE + f"provisioneduser/?q={name}")
    page.get_by_role("link", name=name).click()
    look()
    page.locator("#scim").get_by_role("link", name=name).click()
    expect(page.get_by_role("note")).to_contain_text(f"Managed by life-{tag}. Deactivated")
    expect(page.locator("input[name=username], input[name=email]")).to_have_count(0)
    page.goto(page.url.replace("/change/", "/delete/"))
    expect(page.get_by_text("so it will come back")).to_be_visible()
    page.goto(f"/admin/auth/group/?q=life-{tag}")
    expect(page.locator("td.field-managed_by")).to_have_text(f"life-{tag}")

    assert call("DELETE", f"/Users/{user}")[0] == 204
    for url in ("overview/", "reviewqueue/", "identityprovider/1/change/", "identityprovider/1/undo/"):
        look(CONSOLE + url)
    look("/admin/scim_iam/processdefinition/add/")


def test_a_folded_option_is_unfolded_corrected_and_saved(page, server, theme):
    connect(page, server, f"folds-{theme}")
    options = page.locator("#scim").get_by_role("link", name="Options")
    required = page.get_by_label("Attributes that every user must have")
    summary = page.locator("summary", has_text="How users are identified")
    options.click()
    expect(required).to_be_hidden()

    summary.click()
    required.fill("shoeSize")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("top-level attributes")).to_be_visible()
    assert page.evaluate(FLAWS) == []
    required.fill("externalId")
    page.get_by_role("button", name="Save", exact=True).click()

    options.click()
    expect(summary).to_contain_text("Changed from the default: Attributes that every user must have")
    expect(required).to_be_hidden()


def test_map_a_group_that_is_found_by_name(page, server, theme):
    call = connect(page, server, f"maps-{theme}")
    for name in [*(f"Team {number}" for number in range(21)), "Zoo <b>keepers</b>"]:
        assert call("POST", "/Groups", {"displayName": name})[0] == 201

    page.goto(CONSOLE + "rolemapping/add/")
    source, granted = (
        page.get_by_role("group", name=name) for name in ("Provisioned group", "Django groups")
    )
    source.get_by_label("Find by name").fill(f"zoo {theme}")
    source.get_by_label(f"Zoo <b>keepers</b> (maps-{theme})").check()
    for team in ("Team 19", "Team 20"):
        granted.get_by_label("Find by name").fill(f"{theme}: {team}")
        expect(granted.locator("input[type=checkbox]:not(:checked)")).to_have_count(1)
        granted.get_by_label(f"maps-{theme}: {team}").check()
    page.get_by_role("button", name="Save", exact=True).click()

    row = page.get_by_role("row", name=f"Members of Zoo <b>keepers</b> (maps-{theme})")
    expect(row).to_contain_text(f"maps-{theme}: Team 19, maps-{theme}: Team 20")
