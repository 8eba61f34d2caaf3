"""Retake the pictures in docs/images from the sample organisation: python -m tests.browser.screenshots."""

import os
import re
import shutil
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from tests.servers import ROOT, Site

CONSOLE = "/admin/scim_provisioning/"


def provider_pk(page, slug):
    page.goto(CONSOLE + "overview/")
    return page.get_by_role("link", name=slug, exact=True).get_attribute("href").split("/")[-3]


def save_page(page, name, height=820, theme="light"):
    page.emulate_media(color_scheme=theme)
    page.set_viewport_size({"width": 1360, "height": height})
    page.mouse.move(0, 0)
    page.locator("#scim-secret").evaluate_all(
        "all => all.forEach(e => e.value = e.value.slice(0, 14) + '•'.repeat(24))"
    )
    page.screenshot(path=ROOT / f"docs/images/{name}.png", animations="disabled")


def take_portal(page, new_customer, connected_customer):
    page.goto(new_customer)
    page.get_by_role("button", name="Start set-up").click()
    page.get_by_role("button", name="Continue").click()
    save_page(page, "portal", 760)
    page.goto(connected_customer)
    page.get_by_role("button", name="Start set-up").click()
    page.get_by_role("link", name="Groups", exact=True).click()
    page.get_by_role("link", name="Map to a role : Sales").click()
    page.get_by_label("Administrator").check()
    page.get_by_role("button", name="Preview").click()
    save_page(page, "portal-roles", 620, "dark")


def take(page):
    save = partial(save_page, page)
    page.goto(CONSOLE + "overview/")
    save("overview", 900)
    page.goto(CONSOLE + "reviewqueue/")
    save("queue", theme="dark")
    page.get_by_role("link", name="chiara.costa@example.com").click()
    save("user", 900)
    page.get_by_role("link", name="chiara.costa@example.com").click()
    save("account", 620)
    page.goto(CONSOLE + "event/?provider__id__exact=" + provider_pk(page, "entra"))
    save("activity", 720)
    page.goto(CONSOLE + "event/?q=ada.amari&action__exact=update")
    page.locator("#scim-rows tbody a").first.click()
    save("event", theme="dark")
    page.goto(CONSOLE + "overview/")
    page.get_by_role("region", name="entra").get_by_role("link", name="Undo").click()
    page.get_by_label("Start of the period to undo").fill(
        page.evaluate("new Date(Date.now() - 20 * 3600e3).toISOString().slice(0, 16)")
    )
    page.get_by_role("button", name="Preview").click()
    save("undo")
    page.goto(CONSOLE + "identityprovider/add/")
    page.get_by_label("Name", exact=True).fill("fabrikam")
    page.get_by_role("button", name="Connect").click()
    save("connect")


def main():
    with TemporaryDirectory() as directory, Site(Path(directory)) as site, sync_playwright() as playwright:
        printed = site.manage("demo")
        password = re.search(r"Password: +(\S+)", printed)[1]
        browser = playwright.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium")
        )
        page = browser.new_page(base_url=site.serve(workers=2).origin)
        page.goto("/admin/")
        page.get_by_label("Username").fill("admin")
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Log in").click()
        take(page)
        take_portal(page, *re.findall(r"/portal/open/\S+", printed))
        browser.close()


if __name__ == "__main__":
    main()
