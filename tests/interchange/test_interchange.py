import pickle
from collections import Counter

import pytest
import rustworkx as rx
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import (
    T,
    binary_trees,
    leaves_under,
    nested,
    nested_neighbours,
    path_lengths,
    phylogenies,
    seeds,
    splits,
    topology,
)
from treeops import Move, Node, Tree, TreeopsError, edit


def test_a_tree_is_a_rustworkx_graph_with_ordered_children():
    tree = T("((b:1,a:2)90:3,c);")
    assert isinstance(tree.graph, rx.PyDiGraph)
    assert [tree.graph[child] for child in tree.children(1)] == [Node("b", 1), Node("a", 2)]
    assert pickle.loads(pickle.dumps(tree)) == tree != T("((a:2,b:1)90:3,c);")
    with pytest.raises(TreeopsError, match="breaks the preorder"):
        Tree([-1, 0, 0, 1], [Node()] * 4)


@given(binary_trees(1, 9))
def test_neighbours_are_those_of_the_definition(tree):
    found = list(treeops.neighbours(tree))
    assert Counter(nested(other) for _, other in found) == Counter(nested_neighbours(nested(tree)))
    for move, other in found:
        assert edit.interchange(tree, move) == other == treeops.replay(tree, [move])
        assert edit.interchange(other, move.inverse()) == tree


@given(binary_trees(4, 9))
def test_unrooted_neighbours_differ_by_one_split(tree):
    found = [frozenset(splits(other)) for _, other in treeops.neighbours(tree, rooted=False)]
    assert len(set(found)) == len(found) == 2 * (tree.n_leaves - 3)
    assert all(len(other - splits(tree)) == 1 for other in found)


@given(binary_trees(4, 30), seeds, st.booleans())
def test_replay_is_one_interchange_after_another(tree, seed, rooted):
    end, moves = treeops.random_walk(tree, 25, seed, rooted)
    steps = list(treeops.replay_steps(tree, moves, rooted))
    for before, move, after in zip(steps, moves, steps[1:]):
        assert topology(edit.interchange(before, move, rooted), rooted) == topology(after, rooted)
    assert treeops.replay(tree, moves, rooted) == end == steps[-1]
    back = treeops.replay(end, [move.inverse() for move in reversed(moves)], rooted)
    assert topology(back, rooted) == topology(tree, rooted)


@given(phylogenies(4, polytomies=False))
def test_unrooted_replay_of_nothing_keeps_distances(tree):
    assert path_lengths(treeops.replay(tree, [], rooted=False)) == path_lengths(tree)


def test_the_replaced_branch_keeps_only_its_length():
    tree = T("(((a:1,b:2)80:3,c:4)90:5,d:6);")
    assert edit.interchange(tree, Move("a", "b", "c")) == T("(((a:1,c:4):3,b:2)90:5,d:6);")
    assert edit.rotate(tree, ["a", "b"]) == T("((a:1,(b:2,c:4):3)90:5,d:6);")
    assert edit.twist(tree, ["a", "c"]) == T("((c:4,(a:1,b:2)80:3)90:5,d:6);")


@given(binary_trees(3, 10), seeds, st.data())
def test_rotations_and_twists_give_the_same_tree_as_the_moves(tree, seed, data):
    end, moves = treeops.random_walk(tree, 4, seed)
    forks = [under for under in leaves_under(end) if len(under) > 1]
    target = end
    for leaves in data.draw(st.lists(st.sampled_from(forks), max_size=3)):
        target = edit.twist(target, leaves)
    plain = treeops.ordered_path(tree, moves)
    assert Counter(step.kind for step in plain) == {"rotate": 4, "twist": 8}
    for operations, wanted in ((plain, end), (treeops.ordered_path(tree, moves, target), target)):
        current = tree
        for kind, leaves in operations:
            current = getattr(edit, kind)(current, leaves)
        assert current == wanted


@pytest.mark.parametrize(
    ("newick", "move", "message"),
    [
        ("(((a,b),c),d);", ("a", "b", "d"), "does not fit"),
        ("(((a,b),c),d);", ("a", "a", "b"), "does not fit"),
        ("(((a,b),c),d);", ("a", "b"), "three leaf names"),
        ("((a,b),c,d);", ("a", "b", "c"), "rooted at 'a'"),
        ("((a,b),c);", ("a", "b", "x"), "no leaf 'x'"),
    ],
)
def test_moves_that_do_not_fit_are_refused(newick, move, message):
    for apply in (edit.interchange, lambda tree, one: treeops.replay(tree, [one])):
        with pytest.raises(TreeopsError, match=message):
            apply(T(newick), move)


def test_random_trees_are_seeded_and_uniform():
    assert treeops.random_tree(9, 1) == treeops.random_tree(9, 1) != treeops.random_tree(9, 2)
    seen = Counter(nested(treeops.random_tree(4, seed)) for seed in range(1500))
    assert len(seen) == 15
    assert min(seen.values()) > 65 and max(seen.values()) < 135
