import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.harness import ADMIN_KEY

PATIENCE_MILLISECONDS = 60_000
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]


@pytest.fixture(scope="module")
def browser():
    """One for each module, as Playwright's event loop would be in other tests' way."""
    names = [os.environ.get("EPIGRAPH_TEST_BROWSER", "chromium"), "chromium-browser", "chrome"]
    path = next(filter(None, map(shutil.which, [*names, "google-chrome"])), None)
    if path is None:
        pytest.skip("needs Chromium: put it on PATH, or set EPIGRAPH_TEST_BROWSER to its path")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def page(browser, service):
    """Without a key. A script error, a breach of the policy or a foreign request fails."""
    home, troubles = str(service.api.base_url), []

    def note_message(message):
        # Chromium also logs each refusal by the API, which some tests ask for.
        if message.type == "error" and "Failed to load resource" not in message.text:
            troubles.append(message.text)

    def note_request(request):
        if not request.url.startswith((home, "data:", "blob:", "file:")):
            troubles.append(request.url)

    with browser.new_context(base_url=home) as context:
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        page = context.new_page()
        page.on("console", note_message)
        page.on("request", note_request)
        page.on("pageerror", lambda error: troubles.append(error.stack))
        yield page
    assert troubles == []


@pytest.fixture
def visit(page):
    """Open a view, signed in."""
    page.add_init_script(f"localStorage.setItem('epigraph-key', '{ADMIN_KEY}')")
    return lambda path: page.goto(f"/#{path.removeprefix('/v1')}")
