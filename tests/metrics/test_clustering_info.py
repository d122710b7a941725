import math
from itertools import permutations

import pytest
from hypothesis import given

import treeops
from tests.helpers import phylogeny_pairs, splits


@given(phylogeny_pairs(3, 8))
def test_clustering_information_by_its_definition(pair):
    from sklearn.metrics import mutual_info_score

    names = pair[0].leaf_names
    few, many = sorted(([[n in s for n in names] for s in splits(t)] for t in pair), key=len)
    bits = [[mutual_info_score(a, b) / math.log(2) for b in many] for a in few]
    matchings = permutations(range(len(many)), len(few))
    shared = max(sum(row[j] for row, j in zip(bits, matching)) for matching in matchings)
    entropy = sum(mutual_info_score(side, side) for side in few + many) / math.log(2)
    assert treeops.clustering_info(*pair) == pytest.approx(entropy - 2 * shared, abs=1e-9)
    share = treeops.clustering_info(*pair, normalize=True)
    assert share == pytest.approx(1 - 2 * shared / entropy if entropy else 0, abs=1e-9)
