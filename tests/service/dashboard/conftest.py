"""Chromium, driven by Playwright. A page fails its test if it logs an error or asks another host."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.files import program

expect.set_options(timeout=30_000)


# Playwright keeps an event loop running on this thread, so it must be gone before other modules' tests start.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program("chromium"))
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, cleanup):
    """With `failing`, requests may fail: the browser logs each one that does."""
    complaints = []

    def open_page(url, place="", failing=False, script="", **options):
        defaults = {"viewport": {"width": 1600, "height": 1000}, "timezone_id": "UTC"}
        context = browser.new_context(reduced_motion="reduce", **defaults | options)
        cleanup.callback(context.close)
        page = context.new_page()

        def on_console(message):
            if not (failing and message.text.startswith("Failed to load resource")):
                complaints.append(message.text)

        page.on("console", on_console)
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("request", lambda r: r.url.startswith(f"{url}/") or complaints.append(f"asked for {r.url}"))
        page.add_init_script(script)
        page.goto(f"{url}/#/{place}")
        return page

    yield open_page
    assert complaints == []
