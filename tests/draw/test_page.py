"""The page for two trees, in headless browsers."""

import re
from itertools import combinations
from pathlib import Path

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
    page.fill("#search", "a")
    for key in ("Escape", *"pPpcc", *["ArrowUp"] * 3, *["ArrowDown"] * 3):
        page.keyboard.press(key)
        seen["".join(sorted(texts(page, "#target text.marked")))] = page.text_content("#status")
    assert set(seen) == {"", "abcd", "abc", "ab", *"abcd"} and "in 2 places" in seen["ab"]
    assert texts(page, ".axis").count("3") == 2
    page.click("#regions button")
    assert re.match(r"\d moves", page.text_content("#status"))


def crossings(page):
    rows = [*map(texts(page, "#target text").index, texts(page, "#tree text"))]
    return sum(one > other for one, other in combinations(rows, 2))


@pytest.mark.parametrize("rooted", [True, False])
def test_the_links_straighten_and_stepping_back_retraces_the_pictures(opened, rooted):
    pair = (treeops.random_tree([*"abcdefghijklmnop"], seed) for seed in (3, 4))
    distance = treeops.idist(*pair, rooted, effort=0)
    page, orders, counts = opened(distance), [], []
    for _ in range(distance.upper + 1):
        orders.append(texts(page, "#tree text"))
        counts.append(crossings(page))
        assert page.text_content("#crossings").split()[0] == str(counts[-1])
        page.keyboard.press("ArrowRight")
    assert counts[-1] == 0 < counts[0] and max(counts) < 1.5 * counts[0]
    for move, order in zip([*distance.moves][::-1], orders[-2::-1]):
        page.keyboard.press("ArrowLeft")
        assert texts(page, "#tree text") == order and "undone" in page.text_content("#status")
        assert move.b in texts(page, "#tree .rising") and move.c in texts(page, "#tree .sinking")


def test_a_move_slides(visit):
    distance = treeops.idist(T("((a,b),(c,d));"), T("((a,c),(b,d));"))
    page = visit(treeops.draw.path_page(distance), reduced_motion="no-preference")
    places = "[...document.querySelectorAll('#tree text')].map(t => t.textContent + Math.round(t.getAttribute('y'))).sort()"  # noqa: E501
    for _ in range(distance.upper):
        before, after = page.evaluate(f"[{places}, (goTo(step + 1), {places})]")
        assert before == after
        page.wait_for_function("left.shownY.every((y, node) => y === left.y[node])")
    assert crossings(page) == 0


def test_what_only_a_resolution_shares_is_called_compatible(opened):
    star, ladder = T("[&R](a,b,c,d);"), T("(((a,b),c),d);")
    page = opened(treeops.explain(ladder, star, soft=True))
    assert "compatible" in page.text_content("#status")
    assert "2 clades are in only one tree" in page.text_content("#summary")
    page.fill("#search", "a")
    for key in ("Escape", "p"):
        page.keyboard.press(key)
    assert page.text_content("#status") == "a +1: a clade of this tree, compatible with the other"
    page.keyboard.press("T")
    assert "one way to resolve a polytomy" in page.text_content("#status")
    weak = T("(((a,b)10,c)90,d);"), T("(((a,c)10,b)90,d);")
    page = opened(treeops.explain(*weak, min_support=70))
    assert "compatible" in page.text_content("#status")
    assert "as they stand: 1 interchange," in page.text_content("#summary")


def test_each_region_of_a_ladder_opens_with_names_and_shows_its_move(opened):
    def ladder(names):
        return T("(" * (len(names) - 1) + names[0] + "".join(f",{n})" for n in names[1:]) + ";")

    names = [f"t{number:04}" for number in range(2000)]
    swapped = names.copy()
    for place in range(50, 2000, 100):
        swapped[place : place + 2] = names[place + 1], names[place]
    page = opened(treeops.idist(ladder(names), ladder(swapped)))
    entries = texts(page, "#regions button")
    assert len({*entries}) == 20
    for place in (0, 9, 19):
        page.locator("#regions button").nth(place).click()
        named = {*re.findall(r"t\d+", entries[place])}
        assert len(named) == 2 and named <= {*texts(page, "#tree text")}
        assert named <= {*texts(page, "#target text")}
        page.click("#next")
        assert texts(page, "#tree text.rising") and texts(page, "#tree text.sinking")
        assert not texts(page, "#tree .marked")


def test_a_moved_tree_is_not_drawn_to_scale(opened):
    one, other = T("(((a:1,b:9):1,c:2):1,d:3);"), T("(((a:1,c:1):1,b:2):1,d:3);")
    page = opened(treeops.idist(one, other), lengths=True)
    ends = "left.rows.map(leaf => left.x[leaf])"
    assert len({*page.evaluate(ends)}) > 1
    page.click("#next")
    assert {*page.evaluate(ends)} == {1} and "not to scale" in page.text_content("#axes")


def test_equal_trees_show_whole_and_titles_give_the_index(visit, run):
    tree = named_tree(60).to_newick()
    Path("two.nwk").write_text(f"{tree}\n{tree}\n")
    Path("one.nwk").write_text(tree)
    run("draw two.nwk one.nwk --index 1 -o a.html")
    page = visit(Path("a.html").read_text("utf-8"))
    assert texts(page, "#axes text") == ["two.nwk, tree 1", "one.nwk"]
    assert len(texts(page, "#tree text")) == 60 and page.is_disabled("#play")
    assert "same clades" in page.text_content("#status")
    run("draw two.nwk --index 0 -o a.html")
    assert visit(Path("a.html").read_text("utf-8")).title() == "two.nwk, tree 0: 60 leaves"


def test_searching_pauses_the_path(opened, distance):
    page = opened(distance)
    page.click("#play")
    page.fill("#search", "z")
    assert page.text_content("#play") == "Play" and texts(page, "#tree text.marked") == ["z"]
