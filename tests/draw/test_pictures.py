import re
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex, to_rgba

import treeops
from tests.helpers import T, named_tree, phylogenies, tree_pairs
from treeops import draw, edit
from treeops.cli import commands

ODD = ["<b>&x", "$1$", "=1+1", "_a b", r"$\frac{$"]


def texts_of(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


@given(tree_pairs())
def test_crossings_by_their_definition_and_after_untangling(pair):
    place = pair[1].leaf_names.index
    before = sum(place(a) > place(b) for a, b in combinations(pair[0].leaf_names, 2))
    untangled = draw.untangle(*pair)
    assert draw.crossings(*untangled) <= draw.crossings(*pair) == before
    assert [tree.clusters() for tree in untangled] == [tree.clusters() for tree in pair]


@given(phylogenies(most=30))
def test_one_topology_has_no_crossings(tree):
    assert draw.crossings(*draw.untangle(edit.sort(tree), edit.ladderize(tree))) == 0


def test_an_unrooted_topology_has_level_lines_however_it_is_rooted():
    tree = edit.unroot(named_tree(12))
    links = draw.tanglegram(tree, edit.reroot(tree, "t5")).collections[-1].get_segments()
    assert len(links) == 12 and all(left[1] == right[1] for left, right in links)


def test_a_tanglegram_colours_each_region_alike_on_both_sides():
    ax = draw.tanglegram(T("((((a,b),c),x),((d,e),f));"), T("((((a,c),b),x),(d,(e,f)));"))
    left, right = (sorted(map(to_hex, side.get_colors())) for side in ax.collections[:2])
    assert left == right and sorted(map(left.count, set(left))) == [4, 4, 4]
    assert ax.get_title() == "2 interchanges, exact, rooted"


def test_a_tree_is_drawn_on_the_given_axis_with_supports_and_colours():
    tree, own = T("((a:1,b:1)95:2,(c:2,d:2)0.5:1);"), plt.subplots()[1]
    assert draw.tree(tree, own, count=2) is own
    colour = {text.get_text(): text.get_color() for text in own.texts}
    assert colour["a"] == colour["b"] != colour["c"] == colour["d"] and {"95", "0.5"} < set(colour)
    ax = draw.tree(tree, labels=dict(zip("abcd", "pqqp")))
    colour = {text.get_text(): text.get_color() for text in ax.texts}
    assert colour["a"] == colour["d"] != colour["b"] == colour["c"]


def test_a_heat_map_puts_near_rows_together():
    points = np.array([0, 10, 1, 11.5])
    values = abs(points[:, None] - points)
    ax = draw.heatmap(values, names="abcd")
    order = ["abcd".index(label.get_text()) for label in ax.get_yticklabels()]
    assert {*order[:2]} in ({0, 2}, {1, 3})
    assert (ax.images[0].get_array() == values[np.ix_(order, order)]).all()


def test_a_saved_matrix_of_cophenetic_correlations_is_drawn_and_mapped(run):
    trees = [
        "((a:1,b:1):2,(c:1,d:1):2);",
        "((a:1,c:1):2,(b:2,d:2):1);",
        "(((a:1,b:1):1,c:2):1,d:3);",
    ]
    treeops.write([*map(T, trees)], "all.nwk")
    run("matrix all.nwk --metric cophenetic -o m.csv")
    assert "1 − r" in run("draw m.csv --heatmap -o m.svg").stderr
    assert "1 − correlation" in texts_of(Path("m.svg").read_bytes())
    saved, direct = (run(f"map {own}").stdout for own in ("m.csv", "all.nwk --metric cophenetic"))
    places = [
        np.loadtxt(own.splitlines()[1:], delimiter=",", usecols=(2, 3)) for own in (saved, direct)
    ]
    assert places[0] == pytest.approx(places[1], abs=1e-4)


def test_a_map_names_its_metric_and_explains_its_shading(run):
    trees = [treeops.random_tree(8, seed) for seed in range(5)]
    treeops.write(trees, "all.nwk")
    run("map all.nwk -o m.svg")
    assert {"Robinson–Foulds distance", "first", "last"} < {*texts_of(Path("m.svg").read_bytes())}
    ax = draw.tree_map(treeops.tree_map(treeops.matrix(trees, metric="rf")))
    key = [to_rgba(own.get_color())[3] for own in ax.get_legend().legend_handles[1:]]
    assert ax.collections[0].get_facecolor()[::2, 3] == pytest.approx(key, abs=0.01)


def test_a_trace_rises_to_the_result():
    result = treeops.cluster(np.random.default_rng(0).random((20, 2)), moves="nni")
    line = draw.trace(result).lines[0].get_ydata()
    assert len(line) == result.steps + 1 and (np.diff(line) > 0).all()
    assert line[-1] == pytest.approx(result.normalized_revenue)


@pytest.mark.parametrize(
    "line", ["a.nex", "a.nex b.nex", "a.nex --labels own.csv", "matrix.csv --heatmap"]
)
def test_names_stay_text_in_pictures(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    trees = [treeops.random_tree(ODD, seed).replace(name=name) for seed, name in enumerate(ODD)]
    for path, content in (("a.nex", trees[0]), ("b.nex", trees[1]), ("all.nex", trees)):
        treeops.write(content, path)
    (tmp_path / "own.csv").write_text("".join(f"{name},{name}\n" for name in ODD))
    CliRunner().invoke(commands, "matrix all.nex -o matrix.csv")
    for suffix, start in (("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")):
        assert CliRunner().invoke(commands, f"draw {line} -o out.{suffix}").exit_code == 0
        assert (tmp_path / f"out.{suffix}").read_bytes().startswith(start)
    texts = texts_of((tmp_path / "out.svg").read_bytes())
    assert [texts.count(name) for name in ODD] == [1 if line == "a.nex" else 2] * len(ODD)


def test_notebooks_show_names_as_text():
    first, second = (treeops.random_tree(ODD, seed) for seed in (1, 2))
    assert texts_of(first._repr_svg_()) == first.leaf_names
    distance = treeops.idist(first, second)
    shown = "".join(ElementTree.fromstring(f"<div>{distance._repr_html_()}</div>").itertext())
    assert str(distance) in shown and "<b>&x" in shown


def test_a_deep_ladder_fits_the_terminal():
    tree = named_tree(2000, shape="ladder")
    lines = draw.text(tree, 60).splitlines()
    assert [line.split()[-1] for line in lines[::2]] == tree.leaf_names
    assert max(map(len, lines)) <= 60


def test_a_large_tanglegram_folds_what_is_shared_and_marks_the_mover():
    tree = named_tree(2000, shape="balanced")
    first, *_, last = tree.leaf_names
    ax = draw.tanglegram(tree, edit.regraft(tree, [first], [last]))
    rows = [text.get_text() for text in ax.texts if text.get_text().startswith("t")]
    assert sum(1 + int(row.partition("+")[2] or 0) for row in rows) == 4000
    assert [text.get_text() for text in ax.texts if text.get_weight() == "bold"] == [first] * 2
    assert ax.figure.get_figheight() <= 14


def test_a_tanglegram_keeps_roots_and_polytomies_and_has_height_axes():
    rooted, other = T("((a:2,b:2,c:2):1,(d:1,e:1):2);"), T("(a:1,b:1,(c:1,(d:1,e:1):1):1);")
    distance = treeops.idist(rooted, other, soft=True)
    ax = draw.tanglegram(rooted, other, distance=distance, lengths=True, count=2)
    assert len(ax.collections[0].get_segments()) == len(rooted.nodes) - 1
    assert (ax.child_axes[0].get_xlabel(), ax.child_axes[0].get_xlim()) == ("height", (3, 0))


@pytest.mark.parametrize(
    "line",
    [
        "a.nwk --common -o x.png",
        "a.nwk a.nwk --circular -o x.png",
        "a.nwk a.nwk --supports -o x.png",
        "a.nwk a.nwk -k 2 -o x.html",
        "a.nwk --heatmap -k 2 -o x.png",
        "a.nwk --heatmap --min-support 2 -o x.png",
        "a.nwk a.nwk --fold a,b -o x.png",
        "a.nwk a.nwk --column host -o x.html",
        "a.nwk --size 3x3 -o x.html",
        "a.nwk --axis age -o x.png",
        "a.nwk --lengths -o x.png",
        "a.nwk a.nwk --lengths -o x.png",
        "a.nwk a.nwk --lengths -o x.html",
    ],
)
def test_an_option_that_cannot_be_honoured_is_an_error(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.nwk").write_text("((a,b),c);")
    done = CliRunner().invoke(commands, f"draw {line}", catch_exceptions=False)
    assert done.exit_code and re.search("does not apply|to scale", done.output)
    assert not list(tmp_path.glob("x.*"))


@given(st.integers(2, 9).flatmap(lambda n: st.tuples(*[phylogenies(n, n)] * 2)), st.booleans())
def test_any_pair_can_be_drawn(pair, rooted):
    distance = treeops.idist(*pair, rooted, soft=True, effort=0)
    ax = draw.tanglegram(*pair, distance=distance)
    assert len(ax.collections[-1].get_segments()) == pair[0].n_leaves
    assert str(distance) in draw.path_page(distance)
    plt.close(ax.figure)
