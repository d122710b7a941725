from itertools import combinations

from hypothesis import given

import treeops
from tests.helpers import phylogeny_pairs

pairs = phylogeny_pairs(4, 10)


@given(pairs)
def test_triplet_by_its_definition(pair):
    def closest(tree, three):
        return {cluster & three for cluster in tree.clusters() if len(cluster & three) == 2}

    triples = map(frozenset, combinations(pair[0].leaf_names, 3))
    assert treeops.triplet(*pair, True) == sum(
        closest(pair[0], t) != closest(pair[1], t) for t in triples
    )
