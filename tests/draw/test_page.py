"""The page for two trees, in headless Chromium."""

import re

import pytest
from playwright.sync_api import expect

import treeops
from tests.helpers import T, named_tree

NAMES = ["<b>&x", "$1$", "=1+1", "</script><i>", "<!--", "PAGE_DATA", "a  b", "z"]


@pytest.fixture
def opened(visit):
    return lambda distance, **options: visit(treeops.draw.path_page(distance, **options))


@pytest.fixture(params=[True, False], ids=["rooted", "unrooted"])
def distance(request):
    return treeops.idist(*(treeops.random_tree(NAMES, seed) for seed in (1, 2)), request.param)


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def test_each_step_shows_its_tree_and_the_swapped_subtrees(opened, distance):
    page = opened(distance, names=("<i>", "b"))
    assert page.title() == str(distance) and page.locator("b, i").count() == 0
    _, *later = treeops.replay_steps(distance.start, distance.moves, distance.rooted)
    start = texts(page, "#tree text")
    assert sorted(start) == sorted(texts(page, "#target text")) == sorted(NAMES)
    assert page.locator("path.pending").count() and "shuffled" in page.text_content("#summary")
    for move, tree in zip(distance.moves, later):
        page.click("#next")
        places = {name: row for row, name in enumerate(texts(page, "#tree text"))}
        for cluster in tree.clusters():
            rows = sorted(map(places.get, cluster))
            assert rows[-1] - rows[0] == len(rows) - 1
        assert move.b in texts(page, "text.rising") and move.c in texts(page, "text.sinking")
    assert page.is_disabled("#next") and not page.locator("path.pending").count()
    page.keyboard.press("Home")
    assert texts(page, "#tree text") == start


def test_keys_slider_and_play(opened, distance):
    page = opened(distance)
    count, last = page.locator("#count"), distance.upper
    for key, step in (("ArrowRight", 1), ("ArrowRight", 2), ("ArrowLeft", 1), ("End", last)):
        page.keyboard.press(key)
        expect(count).to_have_text(f"{step} / {last}")
    page.fill("#slider", str(last - 2))
    expect(count).to_have_text(f"{last - 2} / {last}")
    page.click("#play")
    expect(count).to_have_text(f"{last} / {last}", timeout=30_000)
    expect(page.locator("#play")).to_have_text("Play")


def test_what_is_shared_is_folded_and_can_be_found(opened):
    tree = named_tree(2000, shape="balanced")
    first, *_, last = tree.leaf_names
    page = opened(treeops.idist(tree, treeops.edit.regraft(tree, [first], [last])))
    rows = texts(page, "#tree text")
    assert sum(1 + int(row.partition("+")[2].replace(",", "") or 0) for row in rows) == 2000
    assert len(rows) < 30 and sorted(rows) == sorted(texts(page, "#target text"))
    page.locator("#tree text", has_text="+").first.click()
    assert len(texts(page, "#target text")) > len(rows)
    page.click("#movers button")
    assert texts(page, "#tree .marked") == texts(page, "#target .marked") == [first]
    page.keyboard.press("/")
    page.keyboard.type("t1234")
    assert texts(page, "#tree text.marked") == texts(page, "#target text.marked") == ["t1234"]
    page.click("#open-all")
    assert not texts(page, "#tree text")
    page.click("#next")  # the view goes to the move
    assert texts(page, "#tree text.rising") and texts(page, "#tree text.sinking")


def test_pointing_at_a_clade_by_keys_shows_its_leaves_in_the_other_tree(opened):
    one, other = T("(((a:1,b:1):1,c:2):1,d:3);"), T("(((a:1,d:1):1,c:2):1,b:3);")
    page = opened(treeops.idist(one, other), lengths=True)
    seen = {}
    for _ in range(7):
        page.keyboard.press("ArrowDown")
        seen["".join(sorted(texts(page, "#target text.marked")))] = page.text_content("#status")
    assert set(seen) == {"abcd", "abc", "ab", *"abcd"} and "in 2 places" in seen["ab"]
    assert texts(page, ".axis").count("3") == 2
    page.click("#regions button")
    assert re.match(r"\d moves", page.text_content("#status"))
