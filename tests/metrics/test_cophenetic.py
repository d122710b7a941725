import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.cluster import hierarchy

import treeops
from tests.helpers import path_lengths, phylogeny_pairs
from treeops import Tree

pairs = phylogeny_pairs(4, 10)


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
