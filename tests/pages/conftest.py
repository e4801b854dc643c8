import os
import shutil

import pytest

from walras.pages import watch


@pytest.fixture(scope="module")
def browser():
    """For one module at a time: while Playwright runs, its thread can start no other event loop."""
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        give_up = pytest.fail if os.environ.get("WALRAS_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("there is no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=["--no-proxy-server"])
        yield browser
        browser.close()


@pytest.fixture
def tab(browser):
    """A tab whose page must raise no error, open no dialog and ask nothing of another host."""
    from playwright.sync_api import expect

    expect.set_options(timeout=90_000)
    trouble = []
    tab = browser.new_page(viewport={"width": 1280, "height": 900})
    tab.set_default_timeout(90_000)
    tab.on("pageerror", trouble.append)
    tab.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    tab.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    local = ("http://127.0.0.1:", "file:", "data:", "blob:")
    tab.on("request", lambda request: request.url.startswith(local) or trouble.append(request.url))
    yield tab
    seen = trouble.copy()
    tab.close()
    assert seen == []


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(watch, "SECONDS_A_STEP", 0.01)
    monkeypatch.setattr(watch, "_has_desktop", lambda: False)
    monkeypatch.delenv("WALRAS_PAGE_TOKEN", raising=False)
