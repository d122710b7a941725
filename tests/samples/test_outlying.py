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


@pytest.mark.parametrize("metric", ["idist", "spr", "tbr"])
@pytest.mark.parametrize("time_limit", [None, 0])
def test_what_a_mover_saves_lies_in_its_range(metric, time_limit):
    species, measure = treeops.random_tree(12, 1), getattr(treeops, metric)
    genes = [treeops.random_walk(species, 8, seed)[0] for seed in range(5)]
    rooted = metric != "tbr"
    for outlier in treeops.outliers(species, genes, rooted, metric=metric, time_limit=time_limit):
        gene = genes[outlier.index]
        whole = measure(species, gene, rooted=rooted).upper
        assert outlier.lower <= whole <= outlier.distance
        for mover in outlier.movers:
            left = measure(species.prune(mover.leaves), gene, rooted=rooted, common=True).upper
            assert mover.moves <= whole - left <= mover.most
