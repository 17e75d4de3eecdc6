"""Real Chromium, for tests of pages."""

import shutil
from ipaddress import ip_address
from urllib.parse import urlsplit

import pytest

_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def is_local(url):
    parts = urlsplit(url)
    if parts.scheme in ("file", "data", "blob", "about") or parts.hostname == "localhost":
        return True
    try:
        return ip_address(parts.hostname).is_loopback
    except ValueError:
        return False


# Playwright keeps an event loop running in this thread, which would break `asyncio.run` in other modules.
@pytest.fixture(scope="module")
def browser(missing):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        missing("chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A tab that fails its test on a console error, a dialog, or a request beyond files and loopback.

    Such a request is never sent. A test that expects one of these takes it out of `page.faults`.
    """
    context = browser.new_context(viewport={"width": 1100, "height": 900})
    tab = context.new_page()
    tab.faults = faults = []

    def refuse(route):
        faults.append(f"request to {route.request.url}")
        route.abort()

    def dismiss(dialog):
        faults.append(f"dialog: {dialog.message}")
        dialog.dismiss()

    context.route(lambda url: not is_local(url), refuse)
    tab.on("console", lambda message: message.type == "error" and faults.append(f"console: {message.text}"))
    tab.on("pageerror", lambda error: faults.append(f"script: {error}"))
    tab.on("dialog", dismiss)
    yield tab
    context.close()
    assert not faults
