import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import treeops
from tests.helpers import T, phylogenies, seeds
from treeops import TreeopsWarning

quiet = pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")


def clades(tree, rooted, least):
    everyone = frozenset(tree.leaf_names)
    kept = (node for node, own in enumerate(tree.nodes) if not (own.support or least) < least)
    found = {frozenset(tree.leaves_under(node)) for node in kept}
    return found if rooted else found | {everyone - side for side in found}


@quiet
@settings(max_examples=300)
@given(phylogenies(3, 8), seeds, st.booleans(), st.integers(0, 6))
def test_monophyly_is_its_definition(tree, seed, rooted, least):
    assume(tree.support_scale == 100)
    own, everyone = random.Random(seed), frozenset(tree.leaf_names)
    groups = {str(n): own.sample(tree.leaf_names, own.randint(1, tree.n_leaves)) for n in range(4)}
    sides = clades(tree, rooted, least)
    for found in treeops.monophyly(tree, groups, rooted=rooted, min_support=least):
        group = frozenset(groups[found.group])
        is_decisive = len(group) > 1 and len(everyone - group) > 1 - rooted
        crossing = (s for s in sides if s & group and s - group and group - s)
        is_contradicted = any(rooted or s | group != everyone for s in crossing)
        is_clade = is_decisive and group in sides
        assert found[1:5] == (
            len(group),
            is_decisive,
            is_clade,
            is_decisive > (is_clade or is_contradicted),
        )
        smallest = min(len(side) for side in clades(tree, rooted, 0) if group <= side)
        assert len(found.intruders) == (smallest - len(group)) * is_contradicted
        assert tree.is_monophyletic(group, rooted=rooted) == (group in clades(tree, rooted, 0))


def test_each_tree_is_judged_on_the_members_that_it_has():
    trees = [*map(T, ["((a,b),(x,y));", "((a,x),(c,y));", "(a,(x,y));", "[&R] ((a,b,x),y);"])]
    assert treeops.monophyly(trees, ["a", "b", "c"]) == [("a,b,c", 3, 3, 1, 1, ("x", "y"), None)]
    assert [own.decisive for own in treeops.monophyly(trees, ["a", "b", "c"], each=True)] == [
        1,
        1,
        0,
        1,
    ]
    with pytest.warns(TreeopsWarning, match="no tree has 'B'"):
        treeops.monophyly(trees, ["a", "B"])


def test_groups_by_a_trees_own_annotations():
    tree = T("((a[&c=X],b[&c=X]),((c[&c=Y],e),d[&c=Y]));")
    with pytest.warns(TreeopsWarning, match="1 leaf without a value of 'c'"):
        found = treeops.monophyly(tree, by="c")
    assert [(own.group, own.monophyletic, own.intruders) for own in found] == [
        ("X", 1, ()),
        ("Y", 0, ("e",)),
    ]
