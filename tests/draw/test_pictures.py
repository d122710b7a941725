from itertools import combinations
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from matplotlib.colors import to_hex

import treeops
from tests.helpers import T, named_tree, phylogenies, tree_pairs
from treeops import draw, edit
from treeops.cli import commands

ODD = ["<b>&x", "$1$", "=1+1", "_a b", r"$\frac{$"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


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
