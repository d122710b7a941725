"""The page for one tree, in headless Chromium."""

from pathlib import Path

import treeops
from tests.helpers import T, named_tree
from treeops import Node, Tree
from treeops.draw import tree_page
from treeops.io.tables.names import read_names

HOSTS = T(
    "(((a[&host=bat]:1,b[&host=bat]:1)ab[&host=cow,rate=0.5]:1,c[&host=cow]:2,d[&host=pig]:2)90:1,"
    "(e[&host=pig]:1,f[&host=pig]:1):2);"
)
ODD = ["<b>&x", "=1+1", "</script><i>", "PAGE_DATA", "it's (a, b)", '"q";[', "<img src=x>"]


def texts(page, selector="#tree text"):
    return page.locator(selector).all_text_contents()


def place_of(page, node):
    """The middle of a node's branch."""
    own = page.evaluate("node => tree.drawn.find(own => own.node === node)", node)
    return own["from"] + 20, own["at"] + page.locator("#figure").bounding_box()["y"]


def saved(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value.path()


def test_pointing_folding_and_showing_one_clade(visit):
    page, ab = visit(tree_page(HOSTS)), HOSTS.find("ab")
    page.mouse.move(*place_of(page, ab))
    values = dict(zip(texts(page, "#hover dt"), texts(page, "#hover dd")))
    assert values == {
        "name": "ab",
        "leaves": "2",
        "branch length": "1",
        "host": "cow",
        "rate": "0.5",
    }
    page.mouse.dblclick(*place_of(page, ab))
    assert texts(page) == ["a +1", *"cdef"]
    page.mouse.click(*place_of(page, 1))
    page.click("#focus")
    assert texts(page) == ["a +1", *"cd"]
    page.fill("#search", "f")  # which lies outside
    assert texts(page, "#tree .marked") == ["f"] and page.is_hidden("#whole")
    page.click("#open-all")
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert texts(page) == ["a +3", *"ef"]


def test_the_command_offers_every_column_to_colour_and_search(visit, run):
    treeops.write(HOSTS, "a.nwk")
    rows = (
        f"{name},{'x,#123456' if name < 'c' else 'y,#654321'},{ord(name)}\n" for name in "abcdef"
    )
    Path("m.csv").write_text("id,site,site__colour,age\n" + "".join(rows))
    run("draw a.nwk --labels m.csv --column site -o a.html")
    page = visit(Path("a.html").read_text("utf-8"))

    def dots():
        return page.locator("#tree circle").evaluate_all(
            "all => all.map(c => c.getAttribute('fill'))"
        )

    assert texts(page, "#colour option") == ["nothing", "site", "age", "host", "rate", "support"]
    assert dots() == ["#123456"] * 2 + ["#654321"] * 4
    page.select_option("#colour", "host")
    assert texts(page, "#legend li") == ["bat", "cow", "pig"]
    assert [*map(dots().index, dots())] == [0, 0, 2, 3, 3, 3]
    page.select_option("#colour", "age")
    assert texts(page, "#ends span") == ["97", "102"] and len({*dots()}) == 6
    for text, found in (("PIG", "def"), ("age=99", "c"), ("age=9", ""), ("site=x", "ab")):
        page.fill("#search", text)
        assert texts(page, "#tree .marked") == [*found]


def test_names_and_values_stay_text_and_every_clade_is_saved_as_it_is(visit):
    shape = treeops.random_tree(ODD, 1)
    comments = ('&note="a],(b"', "it's, (nested [twice])")
    tree = Tree(shape.parents, [Node(n.name, 1 / 3, None, None, comments) for n in shape.nodes])
    table = {name: {"<i>": name} for name in ODD}
    page = visit(tree_page(tree, name="<b>", table=table, strips=["<i>"]))
    page.mouse.move(*place_of(page, tree.find(ODD[-1])))
    assert texts(page) == tree.leaf_names and sorted(texts(page, "#legend li")) == sorted(ODD)
    assert texts(page, "#hover dd").count(ODD[-1]) == 2 and not page.locator("b, i, img").count()
    assert T(saved(page, "#save-newick").read_text()) == tree
    names = saved(page, "#save-names")
    assert read_names(names) == tree.leaf_names and "\n=" not in names.read_text()
    page.mouse.click(*place_of(page, inner := tree.leaf_counts.tolist().index(2)))
    assert read_names(saved(page, "#save-names")) == tree.leaves_under(inner)
    for node, text in enumerate(page.evaluate("tree.parents.map((_, node) => newickOf(node))")):
        assert T(text).nodes == tuple(tree[own] for own in tree.preorder(node))


def test_a_large_ladder_draws_only_what_the_window_shows(visit):
    page = visit(tree_page(named_tree(20_000, shape="ladder")))
    segments = (
        "[...lines.children].reduce((sum, own) => sum + own.getAttribute('d').split('M').length, 0)"
    )
    assert 500 < page.evaluate(segments) < 3000 and not texts(page)
    page.fill("#search", "t12345")
    before = texts(page)
    assert "t12345" in before and len(before) < 60
    page.mouse.move(300, 400)
    page.mouse.down()
    page.mouse.move(300, 260)
    page.mouse.up()
    assert texts(page)[:20] == before[10:30]
    page.click("#zoom-in")
    assert len(texts(page)) < 0.6 * len(before)
