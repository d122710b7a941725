"""The page that plays a path, in headless Chromium."""

from shutil import which

import pytest
from playwright.sync_api import expect, sync_playwright

import treeops

BROWSER = which("chromium") or which("chromium-browser") or which("google-chrome")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
NAMES = ["<b>&x", "$1$", "=1+1", "</script><i>", "<!--", "PATH_DATA", "a  b", "z"]

pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium is installed")


@pytest.fixture(params=[True, False], ids=["rooted", "unrooted"])
def distance(request):
    return treeops.idist(*(treeops.random_tree(NAMES, seed) for seed in (1, 2)), request.param)


@pytest.fixture
def page(distance, tmp_path):
    path = tmp_path / "path.html"
    path.write_text(treeops.draw.path_page(distance), encoding="utf-8")
    errors, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE)
        page = browser.new_page(reduced_motion="reduce")
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        browser.close()
    assert (errors, requests) == ([], [path.as_uri()])


def from_the_top(page):
    labels = page.locator("#tree text").all()
    return [
        label.text_content() for label in sorted(labels, key=lambda one: one.bounding_box()["y"])
    ]


def test_each_step_shows_its_tree_and_the_swapped_subtrees(page, distance):
    assert page.title() == str(distance) and page.locator("b, i").count() == 0
    start, *later = treeops.replay_steps(distance.start, distance.moves, distance.rooted)
    assert from_the_top(page) == start.leaf_names and page.get_attribute("#pending", "d")
    for move, tree in zip(distance.moves, later):
        page.click("#next")
        assert from_the_top(page) == tree.leaf_names
        assert move.b in page.locator("text.rising").all_text_contents()
        assert move.c in page.locator("text.sinking").all_text_contents()
    assert page.is_disabled("#next") and not page.get_attribute("#pending", "d")
    page.keyboard.press("Home")
    assert from_the_top(page) == start.leaf_names


def test_keys_slider_and_play(page, distance):
    count, last = page.locator("#count"), distance.upper
    for key, step in (("ArrowRight", 1), ("ArrowRight", 2), ("ArrowLeft", 1), ("End", last)):
        page.keyboard.press(key)
        expect(count).to_have_text(f"{step} / {last}")
    page.fill("#slider", str(last - 2))
    expect(count).to_have_text(f"{last - 2} / {last}")
    page.click("#play")
    expect(count).to_have_text(f"{last} / {last}", timeout=30_000)
    expect(page.locator("#play")).to_have_text("Play")
