import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage
from sklearn.metrics import adjusted_rand_score

import treeops
from tests.helpers import T, named_tree, tree_pairs
from treeops import Tree, edit


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_far_moved_leaves_come_first(seed, rooted):
    tree = named_tree(300, seed)
    other, names = treeops.random_walk(tree, 40, seed)[0], tree.leaf_names
    moved = {"t0": names[names.index("t0") - 150], names[40]: names[190], names[250]: names[100]}
    for leaf, beside in moved.items():
        other = edit.regraft(other, [leaf], [beside])
    found = treeops.explain(tree, other, rooted=rooted, effort=1 / 8)
    assert {mover.leaves for mover in found.movers[:3]} == {(leaf,) for leaf in moved}
    assert found.distance.upper < found.baseline / 4


@given(tree_pairs(4, 11), st.booleans())
def test_a_mover_saves_what_it_says(pair, rooted):
    found = treeops.explain(*pair, rooted=rooted, effort=0)
    whole = treeops.idist(*pair, rooted, exact=True).upper
    for mover in found.movers:
        left = treeops.idist(*(edit.prune(tree, mover.leaves) for tree in pair), rooted, exact=True)
        assert mover.moves <= whole - left.upper <= mover.most
    assert bool(found.movers) == bool(found.distance.upper)


def test_levels_against_scipy_and_scikit_learn():
    X = np.random.default_rng(0).normal(size=(70, 3))
    Z = linkage(X, "average"), linkage(X, "ward")
    found = treeops.explain(*map(Tree.from_linkage, Z), effort=0)
    assert [level.clusters for level in found.levels] == [2, 4, 8, 16, 32]
    for clusters, agreement in found.levels:
        cuts = (fcluster(own, clusters, "maxclust") for own in Z)
        assert agreement == pytest.approx(adjusted_rand_score(*cuts))
    assert found.without_ties is None and found.without_weak is None


def test_ties_and_weak_branches_are_told_apart():
    one = T("((((a:1,b:1)99:0,c:1)99:1,((d:1,e:1)30:1,f:1)99:1)99:1,((g:1,h:1)99:1,i:1)99:1);")
    other = T("((((a,c),b),((d,f),e)),((g,i),h));")
    for options in ({}, {"soft": True}, {"min_support": 70}):
        found = treeops.explain(one, other, **options)
        assert (found.as_given, found.without_ties, found.without_weak) == ((3, 3), (2, 2), (1, 1))
    assert "ties: 3 in one order of the ties, 2 in the best" in str(found) and not found.levels
