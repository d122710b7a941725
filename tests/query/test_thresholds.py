import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

import treeops
from tests.helpers import T, phylogenies
from treeops import TreeopsError, TreeopsWarning, edit
from treeops.query import thresholds


def with_zeros(tree):
    nodes = [n._replace(length=n.length and n.length // 2) for n in tree.nodes]
    return tree.replace(nodes=nodes, row_names=None)


def partition(labels):
    return {frozenset(np.flatnonzero(np.equal(labels, own))) for own in labels}


@settings(max_examples=150)
@given(phylogenies(2, 16).map(with_zeros), st.integers(0, 12))
def test_clusters_by_distance_agree_with_scipy(tree, distance):
    square = edit.leaf_distances(tree)
    single, complete = (
        fcluster(linkage(squareform(square), own), distance, "distance")
        for own in thresholds.LINKAGES
    )
    assert partition([*tree.cut(distance=distance).values()]) == partition(single)
    bounded = partition([*tree.cut(distance=distance, linkage="complete").values()])
    assert all(square[np.ix_([*own], [*own])].max() <= distance for own in bounded)
    assert len(bounded) <= len(partition(complete))


@given(phylogenies(3, 12), st.integers(0, 12), st.data())
def test_complete_linkage_does_not_depend_on_the_root(tree, distance, data):
    def clusters(tree):
        labels = tree.cut(distance=distance, linkage="complete")
        return partition([labels[name] for name in sorted(labels)])

    assert clusters(tree.reroot(data.draw(st.sampled_from(tree.leaf_names)))) == clusters(tree)


@pytest.mark.parametrize("rule", thresholds.LINKAGES)
def test_the_compiled_loops_give_the_same(rule, monkeypatch):
    tree = treeops.Tree.from_linkage(linkage(np.random.default_rng(0).random((60, 2)), "average"))
    plain = tree.cut(distance=0.4, linkage=rule)
    monkeypatch.setattr(type(thresholds.chained), "may_interpret", False)
    assert tree.cut(distance=0.4, linkage=rule) == plain and 1 < max(plain.values()) < 60


def test_distances_need_lengths_that_are_not_negative():
    with pytest.raises(TreeopsError, match="leaf 'b' has a negative length.*--at-least 0"):
        T("((a:1,b:-1):1,c:1);").cut(distance=1)
    with pytest.warns(TreeopsWarning, match="not level.*--distance"):
        T("((a:1,b:3):1,c:1);").cut(height=1)
