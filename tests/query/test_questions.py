"""Monophyly, nearest leaves, clusters by distance and conditions, against their definitions."""

import random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

import treeops
from tests.helpers import CASES, T, phylogenies, seeds
from treeops import TreeopsError, TreeopsWarning, edit
from treeops.query import thresholds

quiet = pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")


def clades(tree, rooted, least):
    everyone = frozenset(tree.leaf_names)
    kept = (node for node, own in enumerate(tree.nodes) if not (own.support or least) < least)
    found = {frozenset(tree.leaves_under(node)) for node in kept}
    return found if rooted else found | {everyone - side for side in found}


@quiet
@settings(max_examples=300)
@given(phylogenies(3, 8), seeds, st.booleans(), st.integers(0, 6))
def test_monophyly_is_its_definition(tree, seed, rooted, least):
    assume(tree.support_scale == 100)
    own, everyone = random.Random(seed), frozenset(tree.leaf_names)
    groups = {str(n): own.sample(tree.leaf_names, own.randint(1, tree.n_leaves)) for n in range(4)}
    sides = clades(tree, rooted, least)
    for found in treeops.monophyly(tree, groups, rooted=rooted, min_support=least):
        group = frozenset(groups[found.group])
        is_decisive = len(group) > 1 and len(everyone - group) > 1 - rooted
        crossing = (s for s in sides if s & group and s - group and group - s)
        is_contradicted = any(rooted or s | group != everyone for s in crossing)
        is_clade = is_decisive and group in sides
        assert found[1:5] == (
            len(group),
            is_decisive,
            is_clade,
            is_decisive > (is_clade or is_contradicted),
        )
        smallest = min(len(side) for side in clades(tree, rooted, 0) if group <= side)
        assert len(found.intruders) == (smallest - len(group)) * is_contradicted
        assert tree.is_monophyletic(group, rooted=rooted) == (group in clades(tree, rooted, 0))


def test_each_tree_is_judged_on_the_members_that_it_has():
    trees = [*map(T, ["((a,b),(x,y));", "((a,x),(c,y));", "(a,(x,y));", "[&R] ((a,b,x),y);"])]
    assert treeops.monophyly(trees, ["a", "b", "c"]) == [("a,b,c", 3, 3, 1, 1, ("x", "y"), None)]
    assert [own.decisive for own in treeops.monophyly(trees, ["a", "b", "c"], each=True)] == [
        1,
        1,
        0,
        1,
    ]
    with pytest.warns(TreeopsWarning, match="no tree has 'B'"):
        treeops.monophyly(trees, ["a", "B"])


def test_groups_by_a_trees_own_annotations():
    tree = T("((a[&c=X],b[&c=X]),((c[&c=Y],e),d[&c=Y]));")
    with pytest.warns(TreeopsWarning, match="1 leaf without a value of 'c'"):
        found = treeops.monophyly(tree, by="c")
    assert [(own.group, own.monophyletic, own.intruders) for own in found] == [
        ("X", 1, ()),
        ("Y", 0, ("e",)),
    ]


def with_zeros(tree):
    nodes = [n._replace(length=n.length and n.length // 2) for n in tree.nodes]
    return tree.replace(nodes=nodes, row_names=None)


@quiet
@given(phylogenies(2, 14).map(with_zeros), st.integers(1, 5), st.integers(0, 12))
def test_nearest_agrees_with_the_matrix(tree, k, within):
    names = tree.leaf_names
    for name, row in zip(names, edit.leaf_distances(tree).tolist()):
        true = [(name, other, d) for d, other in sorted(zip(row, names)) if other != name]
        assert tree.nearest(name, k) == true[:k]
        assert tree.nearest(name, within=within) == [own for own in true if own[2] <= within]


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
    monkeypatch.setattr(thresholds, "_NODES_FOR_NUMBA", 0)
    assert tree.cut(distance=0.4, linkage=rule) == plain and 1 < max(plain.values()) < 60


def test_distances_need_lengths_that_are_not_negative():
    with pytest.raises(TreeopsError, match="leaf 'b' has a negative length.*--at-least 0"):
        T("((a:1,b:-1):1,c:1);").cut(distance=1)
    with pytest.warns(TreeopsWarning, match="not level.*--distance"):
        T("((a:1,b:3):1,c:1);").cut(height=1)


@pytest.mark.parametrize(
    ("condition", "chosen", "vague"),
    [
        ("date>=2018-01-01", "s1 s2 s3 s6", "'s4'"),
        ("date<2019-06", "s2 s5 s7", "'s1', 's4'"),
        ("date>2019", "s3 s6", "'s4'"),
        ("date<=2019.5", "s2 s5 s7", "'s1', 's4'"),
    ],
)
def test_dates_may_be_vague(condition, chosen, vague):
    tree = treeops.read(CASES / "misreadable" / "dates.nwk")
    table = treeops.read_metadata(CASES / "misreadable" / "partial_dates.tsv")
    for own, rows in ((tree, table), (tree.annotate(table), None)):
        with pytest.warns(TreeopsWarning, match=f"cannot be judged .*: {vague}$"):
            assert own.select(table=rows, where=condition) == chosen.split()
    assert tree.select(table=table, where="date=2019") == ["s1", "s2"]


def test_a_mistyped_value_names_its_row():
    with pytest.raises(TreeopsError, match="'1O' is no number in the row of 'b'"):
        T("(a[&n=5],b[&n=1O]);").select(where="n>1")


def test_not_equal_names_the_leaves_that_have_no_value():
    with pytest.warns(TreeopsWarning, match="also chose 1 leaf without a value: 'c'"):
        assert T("(a[&host=bat],b[&host=pig],c);").select(where="host!=bat") == ["b", "c"]


def test_a_threshold_is_checked_against_the_first_tree_with_supports():
    bare, supported = T("((a,b),(c,d));"), T("((a,b)50,(c,d)90);")
    assert treeops.monophyly([bare, supported], ["a", "b"], min_support=70)[0].unresolved == 1
    assert treeops.monophyly([bare, supported], ["a", "b"], min_support=0.7)[0].unresolved == 1
    with pytest.warns(TreeopsWarning, match="no supports"):
        treeops.monophyly([bare, bare], ["a", "b"], min_support=70)


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
@given(seeds, st.integers(1, 3), st.sampled_from([None, 1, 2]), st.booleans())
def test_the_relatives_of_all_leaves_among_ties_are_those_of_each(seed, count, within, is_star):
    shape = treeops.random_tree(40, seed, "ladder")
    steps = random.Random(seed).choices([0.0, 0.0, 0.0, 0.1, 1.0], k=shape.n_nodes)
    tree = shape.replace(nodes=[n._replace(length=x) for n, x in zip(shape.nodes, steps)])
    tree = tree.collapse(length=1) if is_star else tree
    by_definition = []
    for leaf in tree.leaf_names:
        others = sorted((round(tree.distance(leaf, b), 9), b) for b in tree.leaf_names if b != leaf)
        near = [(leaf, b, d) for d, b in others if within is None or d <= within]
        by_definition += near[:count]
    assert tree.nearest(tree.leaf_names, count, within=within) == by_definition
