import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import named_tree, phylogenies, topology
from treeops import edit


@given(phylogenies(5, 8), phylogenies(5, 8), st.booleans())
@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
def test_rogues_by_their_definition(reference, tree, rooted):
    def conflicts(names):
        one, other = (topology(edit.keep(own, names), rooted) for own in (reference, tree))
        crossing = [(a, b) for a in one for b in other if a & b and a - b and b - a]
        return sum(len(set(side)) for side in zip(*crossing))

    shared = set(reference.leaf_names) & set(tree.leaf_names)
    tree = edit.keep(tree, shared)
    for name, saved, trees in treeops.rogues(reference, [tree], rooted):
        assert trees == (name in shared)
        assert saved == conflicts(shared) - conflicts(shared - {name})


def test_a_wandering_leaf_is_the_first_rogue():
    reference = named_tree(30)
    trees = [edit.regraft(reference, ["t7"], [f"t{beside}"]) for beside in range(10, 20)]
    assert treeops.rogues(reference, trees)[0].name == "t7"
