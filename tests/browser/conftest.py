import os
import shutil
from functools import cache

import pytest
from playwright.sync_api import sync_playwright

from tests.servers import Site

CSP = "default-src 'self'; form-action 'self'; base-uri 'none'"
PASSWORD = "only-for-this-test"


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site")) as site:
        site.env["DJANGO_SUPERUSER_PASSWORD"] = PASSWORD
        site.manage("createsuperuser", "--noinput", "--username", "admin", "--email", "admin@example.com")
        yield site


@pytest.fixture(scope="session")
def serve(site):
    """Return a function that starts the site under a theme, once. All themes share one database."""

    @cache
    def start(theme):
        settings = "example_project.settings" if theme == "django" else f"tests.themes.{theme}"
        return site.serve(workers=2, DJANGO_SETTINGS_MODULE=settings)

    return start


@pytest.fixture
def theme():
    return "django"


@pytest.fixture
def server(serve, theme):
    return serve(theme)


@pytest.fixture(scope="session")
def browser():
    """Launch Chromium: the program that CHROMIUM names, or the one on the PATH, or Playwright's own."""
    with sync_playwright() as playwright:
        program = os.environ.get("CHROMIUM") or shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, server):
    """Yield a page at the overview, with a superuser logged in.

    The test fails on any script error, failed request or request to another origin.
    """
    context = browser.new_context(base_url=server.origin, permissions=["clipboard-read", "clipboard-write"])
    context.set_default_timeout(15_000)
    page, problems = context.new_page(), []
    page.on("pageerror", problems.append)
    page.on("request", lambda request: request.url.startswith(server.origin) or problems.append(request.url))
    page.on(
        "response", lambda reply: reply.status < 400 or "favicon" in reply.url or problems.append(reply.url)
    )
    page.goto("/admin/scim_provisioning/overview/")
    page.locator("[name=username]").fill("admin")
    page.locator("[name=password]").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    page.get_by_role("link", name="Connect a provider").wait_for()
    yield page
    context.close()
    assert problems == []


@pytest.fixture
def customer(browser, server):
    """Yield a page with nobody logged in, where the portal has a strict Content Security Policy.

    The test fails on any script error, policy violation or request to another origin.
    """
    context = browser.new_context(base_url=server.origin, permissions=["clipboard-read", "clipboard-write"])
    context.set_default_timeout(15_000)
    page, problems = context.new_page(), []

    def with_policy(route):
        reply = route.fetch(max_redirects=0)
        route.fulfill(response=reply, headers=reply.headers | {"Content-Security-Policy": CSP})

    page.route(f"{server.origin}/portal/**", with_policy)
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: request.url.startswith(server.origin) or problems.append(request.url))
    yield page
    context.close()
    assert problems == []
