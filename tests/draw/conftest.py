from shutil import which

import matplotlib.pyplot as plt
import pytest
from playwright.sync_api import sync_playwright

from tests.cli.conftest import files, run  # noqa: F401

BROWSER = which("chromium") or which("chromium-browser") or which("google-chrome")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        pytest.skip("no Chromium is installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens some HTML, which must raise no error and ask for no other file."""
    path, errors, requests = tmp_path / "page.html", [], []
    page = browser.new_page(reduced_motion="reduce")
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def visit(html):
        path.write_text(html, encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield visit
    page.close()
    assert (errors, requests) == ([], [path.as_uri()])
