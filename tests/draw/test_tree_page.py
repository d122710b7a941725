"""The page for one tree, in headless browsers."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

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


def is_firefox(page):
    return page.context.browser.browser_type.name == "firefox"


def saved(page, button):
    if is_firefox(page):
        pytest.skip("Playwright does not see the downloads of a stock Firefox")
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
    x, y = place_of(page, ab)
    if is_firefox(page):  # to which Playwright sends two single clicks
        page.dispatch_event("#figure", "dblclick", {"clientX": x, "clientY": y})
    else:
        page.mouse.dblclick(x, y)
    assert texts(page) == ["a +1", *"cdef"]
    page.mouse.click(*place_of(page, 1))
    page.click("#focus")
    assert texts(page) == ["a +1", *"cd"]
    page.fill("#search", "f")  # which lies outside
    assert texts(page, "#tree .marked") == ["f"] and page.is_hidden("#whole")
    page.click("#open-all")
    for key in (*["ArrowUp"] * 3, "ArrowLeft", "Enter"):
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
    assert texts(page, "#ticks span") == ["98", "100", "102"] and len({*dots()}) == 6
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


def values(page):
    return dict(zip(texts(page, "#values dt"), texts(page, "#values dd")))


def test_the_bar_has_each_colour_at_its_value_and_the_ticks_of_the_picture(visit):
    years = [1905, *range(1990, 2014)]
    tree = treeops.random_tree([f"y{year}" for year in years], 1)
    table = {f"y{y}": {"year": str(y), "year__colour": f"#0000{y - 1900:02x}"} for y in years}
    page = visit(tree_page(tree, table=table, strips=["year"]))
    (bar,) = treeops.draw.tree(tree, table=table, labels="year").child_axes
    assert texts(page, "#ticks span") == [text.get_text() for text in bar.get_xticklabels()]
    shown = page.evaluate("view.column.bar")
    place = next(place for place, text in shown["ticks"] if text == "2000")
    assert place == pytest.approx(95 / 108)
    assert shown["colours"][int(place * len(shown["colours"]))] == "#000064"
    assert texts(page, "#legend li") == [*map(str, years)]


def test_values_are_shown_as_they_were_written(visit):
    tree = T("((a:-0.5,b:12345.678)95.2/100:1,(c,d:1)80/70:1);")
    cells = {"doi": "10.1101/2020.03.15.20036582", "date": "2021.99999999", "n": "1.0"}
    page = visit(tree_page(tree, table={"a": cells, "b": cells | {"n": "1"}}))
    page.keyboard.press("ArrowDown")
    assert values(page) == {"name": "a", "branch length": "-0.5", **cells}
    page.keyboard.press("ArrowDown")
    assert (values(page)["branch length"], values(page)["n"]) == ("12345.678", "1")
    page.keyboard.press("ArrowLeft")
    assert values(page)["support"] == "95.2/100"
    page.fill("#search", "c")
    assert values(page) == {"name": "c"}


def with_own_colours(tree, colour_of):
    table = {
        name: {"kind": f"k{colour_of(row)}", "kind__colour": f"#{colour_of(row):06x}"}
        for row, name in enumerate(tree.leaf_names)
    }
    return tree_page(tree, table=table, strips=["kind"])


@pytest.mark.parametrize("key", ["ArrowDown", "PageDown", "Space"])
def test_the_legend_keeps_its_keys(visit, key):
    page = visit(with_own_colours(named_tree(70), lambda row: row))
    page.locator("#legend").press(key)
    page.wait_for_function("element('legend').scrollTop > 0")
    expect(page.locator("#legend")).to_be_focused()


def test_the_strip_keeps_rare_colours_in_rows_thinner_than_a_pixel(visit):
    page = visit(with_own_colours(named_tree(3000), lambda row: row * (row % 101 == 1)))
    assert page.locator("#strips path").count() == len(texts(page, "#legend li")) == 31


def test_the_keys_go_on_from_what_was_found(visit):
    tree = named_tree(512, shape="balanced")
    page, names = visit(tree_page(tree)), tree.leaf_names
    page.fill("#search", names[300])
    page.mouse.move(*place_of(page, tree.find(names[295])))
    assert page.is_visible("#hover")
    for key in ("Escape", "ArrowDown"):
        page.keyboard.press(key)
    assert page.text_content("#selected") == names[301]
    assert page.is_hidden("#hover") and not page.locator(".marked").count()
    page.keyboard.press("ArrowLeft")
    assert page.text_content("#selected") == "Clade of 2 leaves"


def test_short_branches_get_the_width_and_the_scale_keeps_the_view(visit):
    ladder = "(" * 199 + "t0:1" + "".join(f",t{n}:1):1" for n in range(1, 200))
    page = visit(tree_page(T(f"({ladder}e6,out:1);")))
    page.fill("#search", "t100")
    width = "node => (own => own.to - own.from)(tree.drawn.find(own => own.node === node))"
    leaf = page.evaluate("view.selected")
    assert (before := page.evaluate(width, leaf)) > 10
    page.click("#wider")
    assert page.evaluate(width, leaf) == pytest.approx(2 * before)
    rows = texts(page)
    page.click("#to-scale")
    assert texts(page)[:20] == rows[:20]


def test_a_time_tree_has_its_axis_intervals_and_supports(visit, run):
    def fork(low, high):
        return f"[&height_95%_HPD={{{low},{high}}}]"

    text = f"((a:2,b:2)95{fork(1, 3)}:8,(c:4,d:4)60{fork(3, 5)}:6){fork(9, 12)};"
    Path("a.nwk").write_text(text)

    def drawn(options):
        run(f"draw a.nwk {options} -o a.html")
        return visit(Path("a.html").read_text("utf-8"))

    page = drawn("--axis age --min-support 70")
    assert texts(page, ".support") == ["95"] and "time before present" in page.text_content("#axes")
    ticks = {t.text_content(): float(t.get_attribute("x")) for t in page.locator(".tick").all()}
    bars = re.findall(r"M(\S+) \S+?H([\d.]+)", page.get_attribute("#intervals", "d"))
    ends = [ticks[age] for age in ("12", "9", "3", "1", "5", "3")]
    assert [float(end) for bar in bars for end in bar] == pytest.approx(ends, abs=0.1)
    page = drawn("--last-date 2020 --no-hpd --no-supports")
    assert texts(page, ".tick") == [*map(str, range(2010, 2021))]
    assert not texts(page, ".support") and not page.get_attribute("#intervals", "d")
    for _ in range(3):
        page.keyboard.press("]")
    assert "2019-07" in texts(page, ".tick")


def test_a_click_selects_what_is_under_it_and_a_fold_tells_its_size(visit):
    page = visit(tree_page(named_tree(2048, shape="balanced")))
    upright = page.evaluate("tree.drawn.find(own => own.node === 1 && own.until)")
    x, y = upright["from"], page.locator("#figure").bounding_box()["y"] + upright["at"] + 30
    for aside in (0, -30):  # the second is blank
        page.mouse.click(x + aside, y)
        assert page.text_content("#selected") == "Clade of 1,024 leaves"
    page.click("#fold")
    assert texts(page, "#notes text") == ["1,024 leaves"]
    assert page.locator(".fold").bounding_box()["height"] >= 10


def test_a_table_of_microreact_does_not_open_on_its_coordinates(visit, run):
    Path("a.nwk").write_text("(a,b);")
    Path("m.csv").write_text("id,__latitude,country\na,13,Peru\nb,14,Fiji\n")
    run("draw a.nwk --labels m.csv -o a.html")
    assert visit(Path("a.html").read_text("utf-8")).input_value("#colour") == "country"
