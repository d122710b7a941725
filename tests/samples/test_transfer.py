import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import phylogenies

quiet = pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")


@quiet
@given(st.integers(4, 9).flatmap(lambda n: st.lists(phylogenies(n, n), min_size=2, max_size=4)))
def test_transfer_support_is_its_definition(trees):
    (reference, *others), n = trees, trees[0].n_leaves
    found = treeops.support(reference, others, method="transfer")
    for node in reference.preorder():
        side = set(reference.leaves_under(node))
        moved = [[len(side ^ set(t.leaves_under(at))) for at in t.preorder()[1:]] for t in others]
        mean, p = (
            np.mean([min(min(own), n - max(own)) for own in moved]),
            min(len(side), n - len(side)),
        )
        assert found[node].support == (pytest.approx(1 - mean / (p - 1)) if p > 1 else None)
