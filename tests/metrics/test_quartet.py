import math
from itertools import combinations

from hypothesis import given

import treeops
from tests.helpers import T, named_tree, phylogeny_pairs, splits


@given(phylogeny_pairs(3, 11))
def test_quartet_by_its_definition(pair):
    def shown(sides, four):
        return {
            half for side in sides if len(side & four) == 2 for half in (side & four, four - side)
        }

    one, other = map(splits, pair)
    fours = [*map(frozenset, combinations(pair[0].leaf_names, 4))]
    differing = sum(shown(one, four) != shown(other, four) for four in fours)
    assert treeops.quartet(*pair) == differing
    assert treeops.quartet(*pair, normalize=True) == differing / max(1, len(fours))


def test_quartets_of_a_star_over_several_batches():
    tree = named_tree(1500)
    assert treeops.quartet(tree, T(f"({','.join(tree.leaf_names)});")) == math.comb(1500, 4)
