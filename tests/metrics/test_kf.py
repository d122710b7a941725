import pytest
from hypothesis import given

import treeops
from tests.helpers import phylogeny_pairs


@pytest.mark.filterwarnings("ignore:a rooted tree with three")
@given(phylogeny_pairs(4, 10))
def test_against_dendropy(pair):
    dendropy = pytest.importorskip("dendropy")
    taxa = dendropy.TaxonNamespace()
    pair = [tree.replace(rooted=True) for tree in pair]
    theirs = [
        dendropy.Tree.get(
            data=tree.to_newick(plain=True),
            schema="newick",
            rooting="force-rooted",
            taxon_namespace=taxa,
        )
        for tree in pair
    ]
    for tree in theirs:
        tree.seed_node.edge.length = 0
    wanted = dendropy.calculate.treecompare.euclidean_distance(*theirs)
    assert treeops.kf(*pair) == pytest.approx(wanted)
