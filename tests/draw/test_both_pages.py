"""What the two pages share: the search, the address, names, and small screens."""

import re
import warnings

import pytest

import treeops
from tests.helpers import T, named_tree
from treeops.draw import path_page, tree_page

PHONE = {"width": 400, "height": 700}
SAMPLES = T(
    "(((Ginkgo_biloba[&country=Fiji,year=2009,date=2019-12-31,p=1.0],"
    "'Jose\u0301'[&country=Peru,year=2011,date=2020-03,p=0.5]),"
    "'oak '[&country=Fiji,year=2012,date=2020-03-15,p=1]),"
    "(elm[&country=Viet_Nam,year=2010,date=2020,p=0.1],ash));"
)


@pytest.fixture(params=["one", "two"])
def opened(request, visit):
    def opened(tree, **options):
        if request.param == "one":
            return visit(tree_page(tree), **options)
        other = treeops.edit.regraft(tree, tree.leaf_names[:1], tree.leaf_names[-1:])
        return visit(path_page(treeops.idist(tree, other)), **options)

    return opened


def texts(page, selector="#tree text"):
    return page.locator(selector).all_text_contents()


def found(page, text):
    page.fill("#search", text)
    return {*texts(page, "#tree text.marked")}


def test_search_finds_a_name_however_it_is_spelled(opened):
    page = opened(SAMPLES)
    spellings = {"ginkgo biloba": "Ginkgo_biloba", "Jos\u00e9": "Jose\u0301", "elm ": "elm"}
    for text, name in (spellings | {"oak": "oak "}).items():
        assert found(page, text) == {name}


def test_search_finds_what_where_chooses(opened):
    page = opened(SAMPLES)
    for text in (
        *("country = Fiji", "country==Peru,Fiji", "country!=Fiji", "p=1", "p<1"),
        *("year>2010", "year<=2010", "date=2020", "date=2020-03", "date>=2020-03", "date<2020"),
        *("date>2020-03-10", "date>2020.1", "country=Fiji & year>2010"),
    ):
        with warnings.catch_warnings(action="ignore"):
            chosen = SAMPLES.select(where=text.split("&"))
        assert chosen and found(page, text) == {*chosen}, text


def test_the_address_brings_the_view_back(opened):
    def view(page):
        controls = "[...document.querySelectorAll('input, select')].map(e => [e.value, e.checked])"
        return texts(page, "svg text"), texts(page, "text.marked"), page.evaluate(controls)

    def leaf(n):
        return f"t{n}[&host=h{n % 3}]:{1 + n % 2}"

    page = opened(T("(" * 199 + leaf(0) + "".join(f",{leaf(n)}):1" for n in range(1, 200)) + ";"))
    fresh = view(page)
    page.click("#to-scale")
    if page.locator("#colour").count():
        page.select_option("#colour", "host")
    else:
        page.click("#regions button")
        page.click("#next")
    page.fill("#search", "t120")
    page.focus("#figure")
    for key in ("p", "Enter", "+"):
        page.keyboard.press(key)
    page.wait_for_function("/folds0=/.test(location.hash) && /row=[2-9]/.test(location.hash)")
    page.evaluate("pointAt(null)")
    changed, address = view(page), page.url
    page.goto("about:blank")
    page.go_back()
    assert view(page) == changed != fresh
    page.goto("about:blank")
    page.goto(address)
    assert view(page) == changed
    page.goto("about:blank")
    page.goto(address.partition("#")[0] + "#step=1e9&clade=-1&colour=9&row=x&folds0=9999&entry=99")
    assert view(page) == fresh


def test_long_names_keep_both_ends_and_whole_characters_and_their_room(opened):
    family = "\U0001f468\u200d\U0001f469\u200d\U0001f467"
    names = ["sample_" * 20 + "A1", "sample_" * 20 + "B2", family * 60, "日本語の名前" * 20]
    page = opened(treeops.random_tree(names, 1))
    shown = sorted(texts(page))
    assert {name[-2:] for name in shown[:2]} == {"A1", "B2"} and all("…" in n for n in shown)
    assert shown[-1].replace(family, "") == "…"
    widths = page.locator("#tree text").evaluate_all("all => all.map(t => t.getBBox().width)")
    assert max(widths) <= page.evaluate("view.names") + 1


def test_a_phone_shows_the_found_row_and_every_control(opened):
    page = opened(named_tree(300), viewport=PHONE)
    page.fill("#search", "t299")
    row, figure = (page.locator(part).bounding_box() for part in ("#tree text.marked", "#figure"))
    assert figure["y"] < row["y"] < figure["y"] + figure["height"] - row["height"]
    assert figure["y"] < 0.28 * PHONE["height"] and figure["height"] > PHONE["height"] / 2
    edges = "all => all.map(e => e.getBoundingClientRect().right)"
    assert max(page.locator("nav *:not(option)").evaluate_all(edges)) <= PHONE["width"]


def test_fingers_tap_drag_and_pinch(opened):
    page = opened(tree := named_tree(256, shape="balanced"), viewport=PHONE, has_touch=True)
    page.tap("#open-all")
    page.fill("#search", tree.leaf_names[100])
    page.fill("#search", "")
    name = texts(page)[5]
    box = page.locator("#tree text").nth(5).bounding_box()
    page.touchscreen.tap(box["x"] + 5, box["y"] + box["height"] / 2)
    assert name in texts(page, "#selected, #status") and not page.is_visible("#hover")
    session = page.context.new_cdp_session(page)

    def touch(*moments):
        for kind, heights in zip(("Start", "Move", "End"), (*moments, [])):
            points = [{"x": 150, "y": y, "id": finger} for finger, y in enumerate(heights)]
            session.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points}
            )

    before, row = texts(page), page.evaluate("view.row")
    touch([400], [400 - 5 * row])
    assert texts(page)[1:10] == before[6:15]
    touch([350, 400], [325, 425])
    assert page.evaluate("view.row") == pytest.approx(2 * row)


def test_every_control_has_a_name_in_words(opened):
    tree = opened(SAMPLES).locator("body").aria_snapshot()
    roles = "button|searchbox|combobox|slider|checkbox|application"
    names = re.findall(rf'- \'?(?:{roles})(?: "([^"]*)")?', tree)
    assert len(names) > 10 and all(re.search("[a-z]{2}", name) for name in names)
