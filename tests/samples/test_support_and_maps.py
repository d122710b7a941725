"""Support, rogues and maps."""

import dendropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import treeops
from tests.helpers import T, leaves_under, named_tree, phylogenies, seeds, topology
from treeops import TreeopsError, edit
from treeops.samples import splits

pytestmark = pytest.mark.filterwarnings("ignore:no tree")


def gene_trees(reference, seed, count=8, missing=0.25):
    random, found = np.random.default_rng(seed), []
    for own in range(count):
        tree = treeops.random_walk(reference, 2, seed + own)[0]
        found.append(
            edit.prune(tree, [n for n in tree.leaf_names[1:] if random.random() < missing])
        )
    return found


def has(tree, side, rooted):
    side, names = side & set(tree.leaf_names), set(tree.leaf_names)
    return side in tree.clusters() or (not rooted and names - side in tree.clusters())


@given(phylogenies(5, 10, polytomies=False), seeds, st.booleans())
def test_concordance_by_its_definition(reference, seed, rooted):
    trees, names = gene_trees(reference, seed), frozenset(reference.leaf_names)
    sides = {frozenset(side) for side in leaves_under(reference)}
    sides |= set() if rooted else {names - side for side in sides}
    found = treeops.concordance(reference, trees, rooted)
    assert len(found) == len(topology(reference, rooted))
    for branch in found:
        three = set(branch.around)
        a, b, c = (
            max((s for s in sides if s & three == {n} and (rooted or min(names) not in s)), key=len)
            for n in branch.around
        )
        assert set(branch.leaves) in (a | b, names - a - b)
        parts = [a, b, c] + [names - a - b - c] * (not rooted)
        decisive = [t for t in trees if all(part & set(t.leaf_names) for part in parts)]
        assert branch.decisive == len(decisive)
        if decisive:
            shares = [np.mean([has(t, s, rooted) for t in decisive]) for s in (a | b, a | c, b | c)]
            assert [branch.support, *branch.interchanges] == pytest.approx(shares)
        else:
            assert branch.support is None


@given(phylogenies(5, 10), seeds, st.booleans())
def test_support_on_complete_trees_against_dendropy(reference, seed, rooted):
    trees = gene_trees(edit.resolve(reference, rooted=True), seed, missing=0)
    theirs = dendropy.TreeList.get(
        data="".join((tree if rooted else edit.unroot(tree)).to_newick() for tree in trees),
        schema="newick",
        rooting="force-rooted" if rooted else "force-unrooted",
    )
    found = treeops.support(reference, trees, rooted)
    for node, leaves in zip(found.nodes, leaves_under(found)):
        if 1 < len(leaves) < found.n_leaves - (not rooted):
            assert node.support == pytest.approx(theirs.frequency_of_bipartition(labels=leaves))
        else:
            assert node.support is None


def test_support_says_what_it_passed_over():
    reference = T("(a,b,(c,d));")
    with pytest.warns(match="reference lacks: 'x'"):
        assert treeops.support(reference, [T("(a,b,(c,(d,x)));")]).nodes[3].support == 1
    with pytest.raises(TreeopsError, match="letter case"):
        treeops.support(reference, [T("(A,B,(C,D));")])


@given(phylogenies(5, 8), phylogenies(5, 8), st.booleans())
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


def test_a_map_finds_a_plane_again_despite_empty_cells():
    random = np.random.default_rng(0)
    points = random.normal(size=(60, 2))
    true = cdist(points, points)
    holes = np.triu(random.random(true.shape) < 0.3, 1)
    holes[:-1, -1] = True
    with pytest.warns(match="no place: '59'"):
        found = treeops.tree_map(np.where(holes | holes.T, np.nan, true))
    assert found.stress < 0.01 and found.correlation > 0.999 and np.isnan(found.points[-1]).all()
    assert cdist(found.points, found.points)[:-1, :-1] == pytest.approx(true[:-1, :-1], abs=0.05)


def test_the_stress_is_that_of_the_points():
    matrix = treeops.matrix([named_tree(12, seed) for seed in range(15)], "quartet")
    found = treeops.tree_map(matrix)
    error = cdist(found.points, found.points) - matrix.values
    assert found.stress == pytest.approx(np.linalg.norm(error) / np.linalg.norm(matrix.values))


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


def test_keys_that_start_alike_are_told_apart():
    high, low = np.array([[8, 9, 8, 8], [5, 5, 6, 5]], np.uint64)
    assert splits._numbered(high, low).tolist() == [0, 2, 1, 0]
