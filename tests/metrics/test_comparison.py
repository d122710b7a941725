import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import T, named_tree, phylogeny_pairs
from treeops import TreeopsError, edit
from treeops.metrics import clustering_info, leaf_pairs, quartet


def test_divisors():
    one, other = T("(((a:1,b:1):1,c:2):1,d:3);"), T("(((a:1,c:1):1,b:2):1,d:3);")
    assert treeops.rf(one, other, normalize=True) == 2 / 4
    assert treeops.weighted_rf(one, other, normalize=True) == 4 / 18
    assert treeops.triplet(one, other, normalize=True) == 1 / 4
    assert treeops.idist(one, other).normalized == 1 / 2
    with pytest.raises(TreeopsError, match="no distance"):
        treeops.matrix([one, other], "cophenetic", normalize=True)


@given(phylogeny_pairs(6, 12), st.booleans(), st.sampled_from(["rf", "weighted_rf"]))
def test_pruning_on_arrays_is_what_the_edit_does(pair, rooted, metric):
    measure = getattr(treeops, metric)
    whole = measure(edit.prune(pair[0], ["t0", "t3"]), edit.prune(pair[1], ["t0", "t3"]), rooted)
    assert (
        measure(edit.prune(pair[0], "t0"), edit.prune(pair[1], "t3"), rooted, common=True) == whole
    )


def test_limits(monkeypatch):
    monkeypatch.setattr(quartet, "MAX_LEAVES", 9)
    monkeypatch.setattr(clustering_info, "MAX_UNSHARED", 3)
    for measure in (treeops.quartet, treeops.clustering_info):
        with pytest.raises(TreeopsError, match="takes up to"):
            measure(named_tree(10, 1), named_tree(10, 2))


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
