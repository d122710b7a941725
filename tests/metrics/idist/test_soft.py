from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage

import treeops
from tests.helpers import (
    PUBLIC,
    T,
    breadth_first,
    named_tree,
    needs_public_data,
    nested,
    newick_of,
    phylogenies,
    phylogeny_pairs,
    rows,
    seeds,
    topology,
)
from treeops import Node, Tree, TreeopsError, edit
from treeops.metrics import comparison
from treeops.metrics.canonical import canonical_tree
from treeops.metrics.idist.weights import polytomies
from treeops.metrics.idist.weights.checker import ProofWeights, packed
from treeops.metrics.selection import selection_of


def resolutions(shape):
    if isinstance(shape, str):
        return [shape]
    if len(shape) == 1:
        return resolutions(*shape)
    first, *rest = sorted(shape, key=newick_of)
    return [
        frozenset(halves)
        for size in range(len(rest))
        for more in combinations(rest, size)
        for halves in product(resolutions({first, *more}), resolutions({*rest} - {*more}))
    ]


def checked(first, second, rooted=None, **options):
    found = treeops.idist(first, second, rooted, soft=True, **options)
    end = treeops.replay(found.start, found.moves, found.rooted)
    assert topology(end, found.rooted) == topology(found.target, found.rooted)
    assert len(found.moves) == found.upper >= found.lower
    assert sum(region.lower for region in found.regions) <= found.upper
    for given_, resolved in zip(found.compared, (found.start, found.target)):
        assert topology(given_, found.rooted) <= topology(resolved, found.rooted)
    return found


def test_the_table_of_true_distances():
    for row in rows("idist_soft.tsv"):
        found = checked(T(row["tree1"]), T(row["tree2"]), True)
        assert found.lower == found.upper == int(row["distance"])


@given(phylogeny_pairs(3, 6))
def test_against_all_resolutions(pair):
    starts, ends = (resolutions(nested(tree)) for tree in pair)
    least = min(cache(breadth_first)(start)[end] for start in starts[:20] for end in ends)
    found = checked(*pair, True)
    assert found.exact and (found.upper == least if len(starts) <= 20 else found.upper <= least)


@settings(max_examples=40)
@given(phylogeny_pairs(4, 22), st.booleans())
def test_it_is_symmetric_and_never_above_one_resolution(pair, rooted):
    found, back = checked(*pair, rooted, effort=1 / 8), checked(*pair[::-1], rooted, effort=1 / 8)
    assert (found.lower, found.upper) == (back.lower, back.upper)
    assert found.upper <= treeops.idist(*pair, rooted, 1 / 8, resolve=True).upper
    for given_, compared in zip(pair, found.compared):
        assert topology(given_, rooted) == topology(compared, rooted)


@given(phylogenies(3, 40, polytomies=False), seeds, st.booleans())
def test_compatible_trees_are_at_0(tree, seed, rooted):
    def softened(random):
        lengths = random.integers(2, size=len(tree.nodes)).tolist()
        return tree.replace(nodes=[Node(n.name, x) for n, x in zip(tree.nodes, lengths)])

    random = np.random.default_rng(seed)
    assert checked(softened(random), softened(random), rooted, effort=0).upper == 0


def test_a_polytomy_of_10_000_children():
    tree = named_tree(10_000)
    star = T(f"({','.join(tree.leaf_names)});")
    assert treeops.idist(star, tree, True, soft=True).upper == 0


def test_shuffled_rows_give_the_same_hierarchy():
    random = np.random.default_rng(0)
    X, order = random.integers(12, size=(300, 3)) / 10, random.permutation(300)
    one, other = Tree.from_linkage(linkage(X)), Tree.from_linkage(linkage(X[order]), order)
    plain = treeops.idist(one, other, effort=0)
    assert plain.lower > 0 and plain.tied == 2 * plain.unshared
    assert str(checked(one, other)) == "0 interchanges, exact, rooted, for the nearest resolutions"


def test_weak_branches_and_missing_leaves():
    one, other = T("((((a,b)40,c)90,x)20,d);"), T("(((a,c)99,b)99,d);")
    assert [checked(one, other, common=True, min_support=s).upper for s in (40, 41)] == [1, 0]
    # Pruning joins a weak branch to a strong one, which still stands.
    assert checked(T("((((a,b)99,x)10,c)99,d);"), other, common=True, min_support=50).upper == 1
    halves = T("((a,b)10,(c,d));"), T("((a,c)99,(b,d));")
    assert checked(*halves, False, min_support=50).upper == 0
    assert treeops.idist(*halves, False, min_support=0.5).upper == 0  # the same as 50
    with pytest.raises(TreeopsError, match="only idist"):
        treeops.matrix([other], "rf", soft=True)


@given(phylogeny_pairs(3, 14), st.booleans())
def test_resolving_on_arrays_is_what_the_edit_does(pair, rooted):
    turned = comparison.topology(pair[1], rooted) < comparison.topology(pair[0], rooted)
    one, other = pair[::-1] if turned else pair
    one = edit.resolve(one, other, rooted)
    expected = [topology(tree, rooted) for tree in (one, edit.resolve(other, one, rooted))]
    found = treeops.idist(*pair, rooted, 0, time_limit=0, resolve=True)
    ends = [topology(tree, rooted) for tree in (found.start, found.target)]
    assert ends == (expected[::-1] if turned else expected)


@given(phylogenies(3, 7), seeds, st.sampled_from([2, 6]))
def test_the_least_weight_by_its_definition(tree, seed, most_children):
    names, random = sorted(tree.leaf_names), np.random.default_rng(seed)
    everyone = (1 << len(names)) - 1
    masks = range(everyone + 1)
    features = [(a, b) for b in masks for a in range(b) if not a & b and (a or b.bit_count() > 1)]
    weight = dict(zip(features, random.integers(-9, 9, len(features)).tolist()))

    def weigh(shape):
        if isinstance(shape, str):
            return 1 << names.index(shape), 0
        (a, own), (b, other) = sorted(map(weigh, shape))
        return a | b, own + other + weight[a, b] + weight[0, a | b] * (a | b != everyone)

    weights = ProofWeights(
        packed(masks, len(names)), np.array(features), np.array([*weight.values()])
    )
    parent = canonical_tree(selection_of(tree), True).parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(polytomies, "MOST_CHILDREN", most_children)
        found = polytomies.least_weight(weights, parent)
    least = min(weigh(shape)[1] for shape in resolutions(nested(tree)))
    is_gone_through = np.bincount(parent[:-1]).max() <= most_children
    assert found == least if is_gone_through else found <= least


@needs_public_data
def test_real_gene_trees_close():
    trees = list(treeops.read_all(PUBLIC / "studies" / "plants_genes_collapsed.nwk", thin=40))
    found = [checked(*pair, False, common=True) for pair in zip(trees, trees[1:])]
    assert sum(one.exact for one in found) >= 0.8 * len(found)
