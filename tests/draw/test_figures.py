"""The picture of one tree, read back from what matplotlib holds."""

import warnings
from itertools import combinations
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.path import Path as Line

import treeops
from tests.helpers import T, named_tree, phylogenies
from treeops import Node, TreeopsError, TreeopsWarning, draw
from treeops.draw.palettes import INK, PALE, read_colours
from treeops.draw.ticks import date_ticks

FOUR = T("((a:1,b:1)95:2,(c:2,d:2)60:1);")
HOSTS = dict(zip("abcd", ["bat", "bat", "cow", "pig"]))
DATED = T(
    "((a_2020.0[&host=bat]:2,b_2019.0[&host=cow]:1)[&host=cow,height_95%_HPD={1.5,3}]:2,"
    "c_2017.0[&host=bat]:1)[&host=bat,height_95%_HPD={3.5,6}];"
)


def legend_of(ax):
    """Each entry's colour."""
    box = ax.get_legend()
    pairs = zip(box.get_texts(), box.legend_handles)
    return {
        text.get_text(): to_hex(
            key.get_color() if hasattr(key, "get_color") else key.get_facecolor()
        )
        for text, key in pairs
        if key.get_visible()
    }


def of_kind(ax, kind):
    return [own for own in ax.collections if isinstance(own, kind)]


def fills(collection):
    return [*map(to_hex, collection.get_facecolor())]


def branch_colours(ax):
    return [*map(to_hex, ax.collections[0].get_colors())]


def texts_in(ax):
    return {text.get_text(): text for text in ax.texts}


def on_axis(ax, places):
    """What the axis's own ticks say of some places."""
    slope, offset = np.polyfit(
        ax.get_xticks(), [float(t.get_text()) for t in ax.get_xticklabels()], 1
    )
    return slope * np.asarray(places) + offset


@pytest.mark.parametrize(
    ("palette", "colours"),
    [
        (None, ["#111111", "#008080", PALE]),
        ({"Pig": "red", "elk": "blue"}, [None, None, "#ff0000"]),
        ({"Host": ["#123", "#456", "#789"]}, ["#112233", "#445566", "#778899"]),
        ("set1", ["#e41a1c", "#377eb8", "#4daf4a"]),
    ],
)
def test_colours_are_the_users(palette, colours):
    own = {"bat": "#111", "cow": "Teal", "pig": ""}
    table = {leaf: {"host": host, "host__colour": own[host]} for leaf, host in HOSTS.items()}
    ax = draw.tree(FOUR, table=table, strips=["host"], palette=palette)
    assert [*map(legend_of(ax).get, own)] == colours
    assert fills(of_kind(ax, PolyCollection)[0]) == [*dict.fromkeys(c or PALE for c in colours)]


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("bat,#f00\n1,blue\n", {"bat": "#ff0000", "1": "#0000ff"}),
        ("My colours\nhost;colour;note\nred;#00FF00;x\ncow;;y\n", {"red": "#00ff00"}),
        (",host,colour\n0,bat,#f00\n1,cow,#00f\n", {"bat": "#ff0000", "cow": "#0000ff"}),
        (
            "host\tbat\t#f00\n\nsex\tf\t#00f\n",
            {"host": {"bat": "#ff0000"}, "sex": {"f": "#0000ff"}},
        ),
        ("#f00,bat\n#00f,\n", {"bat": "#ff0000"}),
        ("bat,#ff000\ncow,red\n", "line 1: '#ff000' is no colour"),
        ("bat,red\nbat,blue\n", "line 2: 'bat' has two colours"),
        ("red\nblue\n", "a value and then a colour"),
    ],
)
def test_a_table_of_colours(tmp_path, text, found):
    (path := tmp_path / "colours.csv").write_text(text)
    if isinstance(found, dict):
        assert read_colours(path) == found
    else:
        with pytest.raises(TreeopsError, match=found):
            read_colours(path)


def test_rare_values_are_other_and_no_two_legends_share_a_colour():
    tree = named_tree(64, shape="balanced")
    place = {name: f"p{row % 32 if row < 40 else 0}" for row, name in enumerate(tree.leaf_names)}
    kind = {name: "xyz"[row % 3] for row, name in enumerate(tree.leaf_names)}
    found = legend_of(draw.tree(tree, count=4, strips={"place": place, "kind": kind}, top=8))
    assert [*found] == [*"1234", *(f"p{n}" for n in range(8)), "other (24 values)", *"xyz"]
    assert len({*found.values()}) == len(found)


@pytest.mark.parametrize("circular", [False, True])
def test_legends_stay_in_the_figure_and_overprint_nothing(circular):
    tree = named_tree(90)
    rows = list(enumerate(tree.leaf_names))
    strips = {
        "place": {name: f"place number {row % 40}" for row, name in rows},
        "year": {name: 1990 + row % 5 for row, name in rows},
        "day": {name: f"2020-03-{1 + row % 28:02}" for row, name in rows},
    }
    ax = draw.tree(tree, strips=strips, palette="turbo", top=40, size=(9, 5), circular=circular)
    ax.figure.draw_without_rendering()
    boxes = [own.get_tightbbox() for own in (ax.get_legend(), *ax.child_axes)]
    assert len(legend_of(ax)) == 40 and ax.child_axes[0].get_xlim() == (1990, 1994)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert not any(box.overlaps(text.get_window_extent()) for box in boxes for text in ax.texts)
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_ancestral_states_colour_the_branches_above_them():
    ax = draw.tree(DATED, strips=["host"], hpd=False)
    bat, cow = legend_of(ax).values()
    assert branch_colours(ax) == [cow, bat, cow, bat]
    assert fills(of_kind(ax, PathCollection)[0]) == [bat, cow, bat]
    ax = draw.tree(DATED, labels="host", colour_on="tips")
    assert set(branch_colours(ax)) == {INK} and not of_kind(ax, PolyCollection)


def test_a_cut_with_a_least_size_spends_no_colour_on_an_outlier():
    tree = T("(((a:1,b:1):2,(c:1,d:1):2):6,e:9);")
    colour = {n: t.get_color() for n, t in texts_in(draw.tree(tree, count=2, min_size=2)).items()}
    assert colour["a"] == colour["b"] != colour["c"] == colour["d"]


@pytest.mark.parametrize(
    ("options", "ends"),
    [({}, [6, 3.5, 3, 1.5]), ({"last_date": "2000"}, [1994, 1996.5, 1997, 1998.5])],
)
def test_hpd_bars_span_their_ages(options, ends):
    ax = draw.tree(DATED, **options)
    bars = np.array(ax.collections[1].get_segments())
    assert on_axis(ax, bars[:, :, 0].ravel()) == pytest.approx(ends)


def test_ages_count_from_the_present_though_the_latest_leaf_is_gone():
    ax = draw.tree(T("(a[&height=2]:1,b[&height=2]:1)[&height=3,height_95%_HPD={2.5,4}];"))
    assert on_axis(ax, ax.collections[1].get_segments()[0][:, 0]) == pytest.approx([4, 2.5])


def test_dates_come_from_the_leaves_if_they_fit_the_lengths():
    with pytest.warns(TreeopsWarning, match="leaves' names, which put the latest leaf at 2020.00"):
        ax = draw.tree(DATED, axis="date")
    tips = [line[-1, 0] for line in ax.collections[0].get_segments()[1:]]
    assert on_axis(ax, tips) == pytest.approx([2020, 2019, 2017])
    for text, latest in (
        ("(a_2019:1,b_2020:2);", "2020.00"),
        ("(a_2019:1,b_2020:2.4);", "2020.70"),
        ("(a_2019:1,(b_2020.5:1.5,c_2021:2):1);", "2021.00"),
    ):
        with pytest.warns(TreeopsWarning, match=latest):
            draw.tree(T(text), axis="date")
    with pytest.raises(TreeopsError, match="do not fit branch lengths in years"):
        draw.tree(T("((a_2020.0:730,b_2019.0:365):730,c_2017.0:365);"), axis="date")
    assert date_ticks(2020.4, 2021.1, 20) == {
        2020 + 182 / 366: "2020-07",
        2020 + 274 / 366: "2020-10",
        2021: "2021-01",
    }


def test_supports_from_a_threshold_and_as_dots():
    assert {"95", "60"} & {*texts_in(draw.tree(FOUR, min_support=70))} == {"95"}
    both = T("(((a,b)85/99,c)70/100,d);")
    assert [t for t in texts_in(draw.tree(both, min_support="80/95")) if "/" in t] == ["85/99"]
    ax = draw.tree(FOUR, support_style="dots")
    assert fills(of_kind(ax, PathCollection)[0]) == [legend_of(ax)[k] for k in ("≥ 95", "< 70")]


def test_a_pie_has_the_shares_of_the_gene_trees():
    ax = draw.tree(T("((a,b)[&gCF=50,gDF1=30,gDF2=0,gDFP=20],c);"), support_style="pies")
    (pies,) = of_kind(ax, PathCollection)
    turns = np.linspace(0, 2 * np.pi, 100, endpoint=False) + 0.01
    around = np.column_stack([np.cos(turns), np.sin(turns)]) / 2
    assert [path.contains_points(around).sum() for path in pies.get_paths()] == [50, 30, 20]
    assert fills(pies) == [colour for text, colour in legend_of(ax).items() if "gDF2" not in text]


@pytest.mark.parametrize("circular", [False, True])
def test_nothing_runs_through_a_support(circular):
    tree = named_tree(60, shape="yule")
    lengths = np.random.default_rng(0).exponential(size=tree.n_nodes)
    nodes = [Node(n.name, x, None if n.name else 0.12) for n, x in zip(tree.nodes, lengths)]
    with pytest.warns(TreeopsWarning, match="of the 58 supports") as caught:
        ax = draw.tree(tree.replace(nodes=nodes), circular=circular, axis="age", size=(6, 6))
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text() == "0.12"]
    assert len(boxes) > 10 and str(caught[0].message).startswith(f"{58 - len(boxes)} of")
    # A text's box has room for letters that digits do not fill.
    boxes = [box.expanded(1, 0.5) for box in boxes]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    every = (line for own in of_kind(ax, LineCollection) for line in own.get_segments())
    lines = [Line(ax.transData.transform(line)) for line in every]
    assert not any(line.intersects_bbox(box, filled=False) for line in lines for box in boxes)


def test_clades_are_highlighted_labelled_and_folded():
    tree = T("(((a:1,b:1):1,c:2):1,((d:1,e:1):1,f:2)def:1);")
    labels = {"outer": ["a", "c"], "inner": ["a", "b"]}
    ax = draw.tree(tree, highlight=[["a", "b"]], clade_labels=labels, fold=["def"])
    texts = texts_in(ax)
    assert {*texts} == {*"abc", "def (3)", "inner", "outer"}
    assert len(ax.collections[0].get_segments()) == 6
    shade = of_kind(ax, PolyCollection)[0].get_paths()[0]
    assert [shade.contains_point(texts[name].get_position()) for name in "abc"] == [1, 1, 0]
    (x, y), (further, middle) = (texts[text].get_position() for text in ("inner", "outer"))
    assert (y, middle) == (0.5, 1) and further > x


def test_the_command_gives_the_size_and_keeps_text(run):
    treeops.write(named_tree(305), "a.nwk")
    assert "names have no room" in run("draw a.nwk -o a.png").stderr
    assert plt.imread("a.png").shape[0] < 1500
    run("draw a.nwk --size 50.8x76.2mm --dpi 100 -o a.png")
    assert plt.imread("a.png").shape[:2] == (300, 200)
    treeops.write(DATED, "b.nwk")
    Path("own.csv").write_text("bat,#123456\n")
    line = "draw b.nwk --column host --palette own.csv --font-size 11 --fold a_2020.0,b_2019.0"
    for suffix in ("svg", "pdf"):
        run(f"{line} --clade-label a_2020.0,b_2019.0 '$x$<b>' --highlight host=cow -o b.{suffix}")
    svg, pdf = Path("b.svg").read_text(), Path("b.pdf").read_bytes()
    assert all(part in svg for part in ("#123456", "11px", ">$x$&lt;b&gt; (2)<", ">c_2017.0<"))
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_names_are_written_if_asked_for():
    tree = named_tree(200)
    assert [len(draw.tree(tree, tip_names=own).texts) for own in (None, True)] == [0, 200]
    assert not draw.tree(named_tree(5), tip_names=False).texts


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"strips": ["host"]}, "the tree has no annotation"),
        ({"strips": ["hots"], "table": {"a": {"host": "x"}}}, "did you mean 'host'"),
        ({"labels": HOSTS, "palette": "virids"}, "did you mean 'viridis'"),
        ({"labels": HOSTS, "palette": {"bat": "#12"}}, "'#12' is no colour"),
        ({"labels": HOSTS, "palette": {"elk": "red"}}, "which no column is or has"),
        ({"palette": "Set2"}, "go with a column"),
        ({"axis": "date"}, "no dates"),
        ({"last_date": "soon"}, "no date such as"),
        ({"support_style": "pies"}, "gCF"),
        ({"fold": ["a", "b"]}, "one leaf"),
        ({"highlight": [["a", "x"]]}, "no leaf 'x'"),
        ({"size": (0, 3)}, "1 to 200 inches"),
        ({"size": (1, 1), "font_size": 40}, "no room"),
    ],
)
def test_errors_name_the_cause(options, cause):
    with pytest.raises(TreeopsError, match=cause):
        draw.tree(FOUR, **options)


@settings(max_examples=20)
@given(
    phylogenies() | st.sampled_from([T("a;"), T("((,):0,:0);"), T("((a:-1,b:1):1);")]), st.data()
)
def test_any_tree_can_be_drawn(tree, data):
    inner = [node for node in range(tree.n_nodes) if not tree.is_leaf(node)]
    some = st.lists(st.sampled_from(inner), max_size=2) if inner else st.just([])
    fold, highlight = data.draw(some), data.draw(some)
    labels = [(str(node), node) for node in highlight]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*had no room")
        options = {"fold": fold, "highlight": highlight, "clade_labels": labels}
        ax = draw.tree(tree, circular=data.draw(st.booleans()), **options)
    hidden = {node for top in fold for node in tree.preorder(top)[1:]}
    assert len(ax.collections[0].get_segments()) == tree.n_nodes - 1 - len(hidden)
    plt.close(ax.figure)
