import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import phylogenies, seeds
from treeops import edit

quiet = pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")


def with_zeros(tree):
    nodes = [n._replace(length=n.length and n.length // 2) for n in tree.nodes]
    return tree.replace(nodes=nodes, row_names=None)


@quiet
@given(phylogenies(2, 14).map(with_zeros), st.integers(1, 5), st.integers(0, 12))
def test_nearest_agrees_with_the_matrix(tree, k, within):
    names = tree.leaf_names
    for name, row in zip(names, edit.leaf_distances(tree).tolist()):
        true = [(name, other, d) for d, other in sorted(zip(row, names)) if other != name]
        assert tree.nearest(name, k) == true[:k]
        assert tree.nearest(name, within=within) == [own for own in true if own[2] <= within]


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
@given(seeds, st.integers(1, 3), st.sampled_from([None, 1, 2]), st.booleans())
def test_the_relatives_of_all_leaves_among_ties_are_those_of_each(seed, count, within, is_star):
    shape = treeops.random_tree(40, seed, "ladder")
    steps = random.Random(seed).choices([0.0, 0.0, 0.0, 0.1, 1.0], k=shape.n_nodes)
    tree = shape.replace(nodes=[n._replace(length=x) for n, x in zip(shape.nodes, steps)])
    tree = tree.collapse(length=1) if is_star else tree
    by_definition = []
    for leaf in tree.leaf_names:
        others = sorted((round(tree.distance(leaf, b), 9), b) for b in tree.leaf_names if b != leaf)
        near = [(leaf, b, d) for d, b in others if within is None or d <= within]
        by_definition += near[:count]
    assert tree.nearest(tree.leaf_names, count, within=within) == by_definition
