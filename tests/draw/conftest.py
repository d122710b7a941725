from shutil import which

import matplotlib.pyplot as plt
import pytest
from playwright.sync_api import Error, sync_playwright

from tests.cli.conftest import files, run  # noqa: F401

CHROMIUM = which("chromium") or which("chromium-browser") or which("google-chrome")
FIREFOX = which("firefox") or which("firefox-esr")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request):
    if not (program := CHROMIUM if request.param == "chromium" else FIREFOX):
        pytest.skip(f"{request.param} is not installed")
    with sync_playwright() as playwright:
        if request.param == "chromium":
            yield playwright.chromium.launch(executable_path=program, args=OFFLINE)
            return
        # Playwright loses track of a page that Back takes from the cache.
        settings = {"ui.prefersReducedMotion": 1, "browser.sessionhistory.max_total_viewers": 0}
        firefox = playwright.firefox.launch(
            channel="moz-firefox", executable_path=program, firefox_user_prefs=settings
        )
        try:
            firefox.new_page().close()
        except Error:
            pytest.skip("this Playwright cannot drive this Firefox; 1.58 drives Firefox 153")
        yield firefox


@pytest.fixture
def visit(browser, tmp_path):
    """Opens some HTML, which must raise no error and ask for no other file."""
    path, errors, requests, pages = tmp_path / "page.html", [], set(), []

    def visit(html, **options):
        if browser.browser_type.name == "chromium":
            options = {"reduced_motion": "reduce"} | options
        elif options.keys() & {"has_touch", "reduced_motion"}:
            pytest.skip("Playwright cannot emulate this in a stock Firefox")
        pages.append(page := browser.new_page(**options))
        page.set_default_timeout(10_000)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.add(request.url.partition("#")[0]))
        path.write_text(html, encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield visit
    for page in pages:
        page.close()
    assert not errors and requests <= {path.as_uri()}
