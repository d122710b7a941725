import dendropy
from dendropy.calculate import treecompare
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import phylogeny_pairs, topology, tree_pairs
from treeops import edit

pairs = phylogeny_pairs(4, 10)


@given(pairs, st.booleans())
def test_rf_by_its_definition_and_against_dendropy(pair, rooted):
    assert treeops.rf(*pair, rooted) == len(topology(pair[0], rooted) ^ topology(pair[1], rooted))
    theirs = dendropy.TreeList.get(
        data="".join((tree if rooted else edit.unroot(tree)).to_newick() for tree in pair),
        schema="newick",
        rooting="force-rooted" if rooted else "force-unrooted",
    )
    assert treeops.rf(*pair, rooted) == treecompare.symmetric_difference(*theirs)
    assert treeops.weighted_rf(*pair, rooted) == treecompare.weighted_robinson_foulds_distance(
        *theirs
    )


@given(tree_pairs(4, 12), st.booleans())
def test_rf_against_ete3(pair, rooted):
    one, other = (tree.to_ete3() for tree in pair)
    assert treeops.rf(*pair, rooted) == one.robinson_foulds(other, unrooted_trees=not rooted)[0]
