"""Cuts with a least size, and proposed counts."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage

import treeops
from tests.helpers import T, leaves_under, seeds
from treeops import Tree, TreeopsError, TreeopsWarning


def dendrogram(n, seed):
    random = np.random.default_rng(seed)
    method = ["single", "average", "ward"][seed % 3]
    return Tree.from_linkage(linkage(random.standard_t(2, (n, 2)), method))


def groups(clusters):
    return {frozenset(n for n in clusters if clusters[n] == own) for own in clusters.values()}


def blobs(sizes, centres, seed=0):
    random = np.random.default_rng(seed)
    X = np.concatenate([c + random.normal(size=(n, 2)) for c, n in zip(np.array(centres), sizes)])
    return X, np.arange(len(sizes)).repeat(sizes)


def cores(tree, count, least):
    """The subtrees under the highest merges of two sides that both have `least` leaves."""
    under = [frozenset(own) for own in leaves_under(tree)]
    inner = (node for node in range(tree.n_nodes) if tree.children(node))
    divisions = [n for n in inner if all(len(under[c]) >= least for c in tree.children(n))]
    made = sorted(divisions, key=lambda node: -tree.heights[node])[: count - 1]
    sides = [under[child] for node in made for child in tree.children(node)]
    return [side for side in sides if not any(under[node] <= side for node in made)]


@given(st.integers(4, 60), seeds, st.integers(2, 6), st.integers(1, 8))
def test_a_cut_makes_the_highest_divisions_of_two_large_sides(n, seed, count, least):
    tree, count = dendrogram(n, seed), min(count, n)
    expected = cores(tree, count, least)
    if len(expected) < count:
        with pytest.raises(TreeopsError, match="has room for"):
            tree.cut(count, min_size=least)
        return
    found = tree.cut(count, min_size=least)
    assert sorted(len({found[name] for name in core}) for core in expected) == [1] * count
    assert len({found[min(core)] for core in expected}) == count == len(groups(found))
    marked = tree.cut(count, min_size=least, outliers=True)
    assert {name for name in marked if marked[name]} <= frozenset().union(*expected)
    kept = [name for name in marked if marked[name]]
    assert groups({n: marked[n] for n in kept}) == groups({n: found[n] for n in kept})


@pytest.mark.filterwarnings("ignore:one of the")
@given(st.integers(2, 60), seeds, st.data())
def test_a_least_size_of_one_is_the_plain_cut_and_auto_gives_any_count(n, seed, data):
    tree, count = dendrogram(n, seed), data.draw(st.integers(1, n))
    assert tree.cut(count, min_size=1) == tree.cut(count)
    assert set(tree.cut(count, min_size="auto").values()) == set(range(1, count + 1))


@pytest.mark.parametrize("seed", [6, 7])
def test_auto_keeps_a_small_class_where_outliers_are_rare(seed):
    make_blobs = pytest.importorskip("sklearn.datasets").make_blobs
    X, y = make_blobs([500, 100, 30], 20, cluster_std=4, center_box=(-6, 6), random_state=seed)
    tree = treeops.cluster(X, similarity="knn").tree
    assert treeops.adjusted_rand(tree, y, min_size="auto") > 0.85


def test_auto_passes_over_outliers_and_can_mark_them():
    X, classes = blobs([60, 60, 1, 1], [[0, 0], [9, 0], [70, 70], [-60, 90]])
    tree = Tree.from_linkage(linkage(X, "average"))
    with pytest.warns(TreeopsWarning, match="has 121 of the 122 leaves; --min-size auto .* knn"):
        tree.cut(2)
    found = tree.cut(2, min_size="auto", outliers=True)
    assert groups(found) == groups({str(row): min(own, 2) for row, own in enumerate(classes)})
    assert found["120"] == found["121"] == 0


@pytest.mark.parametrize("similarity", ["knn", "gaussian"])
def test_auto_keeps_small_clusters_that_lie_far_apart(similarity):
    X, classes = blobs([300, 300, 12, 16], [[0, 0], [30, 0], [-10, 40], [45, 45]])
    tree = treeops.cluster(X, similarity=similarity, effort=0).tree
    assert treeops.adjusted_rand(tree, classes, min_size="auto") == 1
    assert treeops.adjusted_rand(tree, classes, min_size=30) < 0.9


def test_the_default_tree_of_wine():
    X, classes = pytest.importorskip("sklearn.datasets").load_wine(return_X_y=True)
    tree = treeops.cluster(X, standardize=True).tree
    assert treeops.adjusted_rand(tree, classes) < 0.1
    assert treeops.adjusted_rand(tree, classes, min_size="auto") >= 0.7


def test_the_first_proposal_is_the_count_of_clear_groups():
    X, _ = blobs([40] * 4 + [1], [[0, 0], [20, 0], [0, 20], [20, 20], [200, 200]])
    best = treeops.propose_counts(Tree.from_linkage(linkage(X, "average")))[0]
    assert (best.clusters, best.smallest, best.largest) == (4, 40, 41)
    assert best.gap == pytest.approx(1 - best.following / best.height)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"count": 2, "min_size": 0}, "'auto' or a whole number"),
        ({"height": 1, "min_size": 2}, "goes with a count"),
        ({"count": 2, "outliers": True}, "needs --min-size"),
    ],
)
def test_options_that_make_no_cut(options, cause):
    with pytest.raises(TreeopsError, match=cause):
        T("((a:1,b:1):1,(c:1,d:1):1);").cut(**options)


def test_a_plain_cut_with_a_clear_gap_and_no_outlier_stands():
    def group(name, size, height):
        return f"({','.join(f'{name}{leaf}:{height}' for leaf in range(size))})"

    # The tight clump within the large cluster makes the data look lumpy.
    large = f"(({group('c', 4, 1)}:5,{group('l', 100, 5)}:1):1,{group('m', 100, 5)}:2)"
    tree = T(f"({group('a', 12, 2)}:7,({group('b', 12, 2)}:6,{large}:1):1);")
    assert sorted(Counter(tree.cut(3, min_size="auto").values()).values()) == [12, 12, 204]
