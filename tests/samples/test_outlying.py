import pytest

import treeops
from tests.helpers import T
from treeops import Tree, TreeopsWarning


def test_outliers_rank_by_the_soft_unrooted_distance_and_name_the_cause():
    species = Tree.from_newick("(((((((a,b),c),d),e),f),g),(h,i));")
    genes = [
        species.reroot("a"),
        species.regraft("a", "i"),
        species.drop("c").resolve(),
        T("(a,b,c);"),
    ]
    with pytest.warns(TreeopsWarning, match="left out 1 tree"):
        worst, *others = treeops.outliers(species, genes)
    assert worst[:5] == (1, None, 9, 6, 1.0) and worst.movers == ((("a",), 6),)
    assert [(own.index, own.distance) for own in others] == [(0, 0), (2, 0)]
