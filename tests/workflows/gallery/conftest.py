"""A page on the gallery of each module's `library`."""

import pytest

from support.browser import CHROMIUM, OFFLINE


@pytest.fixture(scope="module")
def tab():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        permissions = ["clipboard-read", "clipboard-write"]
        tab = browser.new_page(viewport={"width": 1000, "height": 560}, offline=True, permissions=permissions)
        tab.set_default_timeout(60_000)
        tab.errors, tab.urls = [], []
        tab.on("pageerror", lambda error: tab.errors.append(error))
        tab.on("request", lambda request: tab.urls.append(request.url))
        yield tab
        browser.close()


@pytest.fixture
def page(tab, library):
    tab.errors.clear()
    tab.urls.clear()
    # A new query makes it a new page, whatever the last test left after the #.
    tab.goto(f"{(library.parent / 'the #1 100% site' / 'index.html').as_uri()}?{tab.evaluate('Math.random()')}")
    yield tab
    assert tab.errors == []
    assert all(url.startswith(("file:", "data:")) for url in tab.urls)
