import math
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import T, named_tree, phylogenies, seeds, topology
from treeops import TreeopsError, edit


@given(phylogenies(6, 10), seeds, st.booleans())
def test_a_consensus_on_common_leaves_is_that_of_the_pruned_trees(reference, seed, rooted):
    trees = [
        reference,
        edit.prune(reference, "t0"),
        edit.prune(named_tree(reference.n_leaves, seed), "t2"),
    ]
    names = set(reference.leaf_names) - {"t0", "t2"}
    with pytest.warns(match="pruned 2 leaves"):
        found = edit.consensus(trees, "greedy", rooted, common=True)
    expected = edit.consensus([edit.keep(tree, names) for tree in trees], "greedy", rooted)
    assert found.nodes[1:] == expected.nodes[1:] and found.clusters() == expected.clusters()


quiet = pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")


def walk(n, seed, count):
    trees = [named_tree(n, seed)]
    for step in range(count - 1):
        trees.append(treeops.random_walk(trees[step // 2], 1, seed + step)[0])
    return trees


def credibility(tree, trees, rooted):
    held = [topology(own, rooted) for own in trees]
    return sum(
        math.log(sum(c in own for own in held)) - math.log(len(held))
        for c in topology(tree, rooted)
    )


@quiet
@given(st.integers(4, 8), seeds, st.booleans())
def test_mcc_and_hipstr_are_their_definitions(n, seed, rooted):
    trees = walk(n, seed, 12)
    mcc, hipstr = (treeops.consensus(trees, method, rooted) for method in ("mcc", "hipstr"))
    best = max(credibility(tree, trees, rooted) for tree in trees)
    assert topology(mcc, rooted) in [topology(tree, rooted) for tree in trees]
    assert credibility(mcc, trees, rooted) == pytest.approx(best)
    assert credibility(hipstr, trees, rooted) >= best - 1e-9 and hipstr.is_binary
    if rooted:
        seen = {}
        for tree, node in product(trees, range(2 * n - 1)):
            parts = [frozenset(tree.leaves_under(own)) for own in (node, *tree.children(node))]
            seen.setdefault(parts[0], []).append(parts[1:])

        def greatest(clade):
            return math.log(len(seen[clade]) / 12) + max(
                sum(map(greatest, own)) for own in seen[clade]
            )

        assert credibility(hipstr, trees, True) == pytest.approx(
            greatest(frozenset(mcc.leaf_names))
        )


def test_consensus_counts_trees_from_0():
    with pytest.raises(TreeopsError, match="only tree 0 has 'c'; only tree 1 has 'x'"):
        treeops.consensus([T("((a,b),c);"), T("((a,b),x);")])
