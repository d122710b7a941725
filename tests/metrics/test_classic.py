from itertools import combinations

import dendropy
import numpy as np
import pytest
from dendropy.calculate import treecompare
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.cluster import hierarchy

import treeops
from tests.helpers import T, path_lengths, phylogeny_pairs, topology, tree_pairs
from treeops import Tree, TreeopsError, edit
from treeops.metrics import leaf_pairs

pairs = phylogeny_pairs(4, 10)


@given(pairs, st.booleans())
def test_rf_by_its_definition_and_against_dendropy(pair, rooted):
    assert treeops.rf(*pair, rooted) == len(topology(pair[0], rooted) ^ topology(pair[1], rooted))
    theirs = dendropy.TreeList.get(
        data="".join((tree if rooted else edit.unroot(tree)).to_newick() for tree in pair),
        schema="newick",
        rooting="force-rooted" if rooted else "force-unrooted",
    )
    assert treeops.rf(*pair, rooted) == treecompare.symmetric_difference(*theirs)
    assert treeops.weighted_rf(*pair, rooted) == treecompare.weighted_robinson_foulds_distance(
        *theirs
    )


@given(tree_pairs(4, 12), st.booleans())
def test_rf_against_ete3(pair, rooted):
    one, other = (tree.to_ete3() for tree in pair)
    assert treeops.rf(*pair, rooted) == one.robinson_foulds(other, unrooted_trees=not rooted)[0]


@given(pairs)
def test_triplet_by_its_definition(pair):
    def closest(tree, three):
        return {cluster & three for cluster in tree.clusters() if len(cluster & three) == 2}

    triples = map(frozenset, combinations(pair[0].leaf_names, 3))
    assert treeops.triplet(*pair, True) == sum(
        closest(pair[0], t) != closest(pair[1], t) for t in triples
    )


@given(pairs, st.booleans())
def test_cophenetic_by_its_definition(pair, rooted):
    lengths = [list(path_lengths(tree).values()) for tree in pair]
    assume(all(np.ptp(one) for one in lengths))
    assert treeops.cophenetic(*pair, rooted) == pytest.approx(np.corrcoef(lengths)[0, 1])


def test_cophenetic_against_scipy_over_several_batches():
    X = np.random.default_rng(0).normal(size=(1700, 3))
    one, other = hierarchy.linkage(X, "average"), hierarchy.linkage(X, "centroid")
    expected = np.corrcoef(hierarchy.cophenet(one), hierarchy.cophenet(other))[0, 1]
    assert treeops.cophenetic(Tree.from_linkage(one), Tree.from_linkage(other)) == pytest.approx(
        expected
    )


def test_what_a_metric_cannot_take(monkeypatch):
    tree = T("((a:1,b:1):1,c:1,d);")
    with pytest.raises(TreeopsError, match="leaf 'd' has no branch length"):
        treeops.weighted_rf(tree, tree)
    with pytest.raises(TreeopsError, match="need rooted trees"):
        treeops.triplet(tree, tree)
    with pytest.raises(TreeopsError, match="equally far apart"):
        treeops.cophenetic(T("(a:1,b:1,c:1);"), T("(a:1,b:1,c:2);"))
    monkeypatch.setattr(leaf_pairs, "MAX_QUADRATIC_LEAVES", 3)
    with pytest.raises(TreeopsError, match="takes up to 3"):
        treeops.triplet(tree, tree, rooted=True)
