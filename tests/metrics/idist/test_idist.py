import math
import os
import random
import signal
import threading
from functools import cache
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import treeops
from tests.helpers import (
    PUBLIC,
    T,
    binary_trees,
    breadth_first,
    leaves_under,
    named_tree,
    needs_public_data,
    nested,
    newick_of,
    phylogenies,
    rows,
    seeds,
    topology,
    tree_pairs,
)
from tests.metrics.idist import meeting
from treeops import TreeopsError, edit, idist
from treeops.interchange.moves import Moves
from treeops.metrics.idist import annealing, bounds, exact, gathering, solver, window
from treeops.metrics.idist.comparing import form
from treeops.metrics.idist.good_forks import core_excess
from treeops.metrics.idist.regions import cut_at, twins

GO_ON = np.zeros(1, np.int64)
UNLIMITED = 1 << 50
SIX_LEAF_SHAPES = [
    "(((((a,b),c),d),e),f);",
    "((((a,b),(c,d)),e),f);",
    "((((a,b),c),(d,e)),f);",
    "((((a,b),c),d),(e,f));",
    "(((a,b),(c,d)),(e,f));",
    "(((a,b),c),((d,e),f));",
]


def checked(first, second, **options):
    """The distance, once its path has been seen to lead from one tree to the other."""
    d = idist(first, second, **options)
    end = treeops.replay(d.start, d.moves, rooted=d.rooted)
    assert treeops.rf(end, d.target, d.rooted) == 0
    n = end.n_leaves
    assert d.unshared <= d.lower <= d.upper == len(d.moves) <= n * (n - 1).bit_length() + 3 * n
    return d


def merges(*trees):
    return [form(tree, True) for tree in trees]


def leads(first, path, second):
    return treeops.rf(treeops.replay(first, Moves(path, sorted(first.leaf_names))), second) == 0


def true_distance(first, second):
    """By breadth-first search alone, which uses none of the bounds."""
    return meeting.distance(*merges(first, second))


@pytest.mark.parametrize("row", rows("idist_exact.tsv"), ids=lambda row: row["leaves"])
def test_known_distances(row):
    d = checked(T(row["tree1"]), T(row["tree2"]), exact=int(row["leaves"]) > 10)
    assert d.lower == int(row["distance"]) == d.upper


@pytest.mark.parametrize("shape", SIX_LEAF_SHAPES)
def test_every_pair_of_six_leaves_against_breadth_first_search(shape):
    distances = breadth_first(nested(T(shape)))
    assert len(distances) == 945
    for other, distance in distances.items():
        d = checked(T(shape), T(newick_of(other)))
        assert d.lower == distance == d.upper == true_distance(T(shape), T(newick_of(other)))


def test_the_farthest_pair_of_ten_leaves_is_exact_at_no_effort():
    pair = T("(((((((((1,8),0),9),5),3),7),2),6),4);"), T("((((((0,6),3),((2,(4,8)),5)),7),9),1);")
    assert str(checked(*pair, effort=0)) == "18 interchanges, exact, rooted"


@settings(max_examples=150)
@given(tree_pairs(3, 9))
def test_the_pruned_search_agrees_with_breadth_first_search(pair):
    excess, path = exact.search_excess(*merges(*pair), 0, 99, UNLIMITED, GO_ON)
    assert len(path) == excess + len(pair[0].clusters() - pair[1].clusters())
    assert len(path) == true_distance(*pair) and leads(pair[0], path, pair[1])


@settings(max_examples=40)
@given(tree_pairs(4, 6), tree_pairs(4, 6), st.booleans())
def test_the_bound_over_two_regions_holds(outer, inner, one_move_apart):
    inner = [edit.rename(tree, {name: name.upper() for name in tree.leaf_names}) for tree in inner]
    first, second = (edit.prune(edit.graft(o, i, "t0"), "t0") for o, i in zip(outer, inner))
    if one_move_apart:
        broken = (
            t for _, t in treeops.neighbours(first) if set(inner[0].leaf_names) not in t.clusters()
        )
        first = next(broken)
    d = checked(first, second, exact=True)
    assert d.lower == true_distance(first, second) == d.upper


@pytest.fixture
def without_search(monkeypatch):
    """So that small regions get the bounds of large ones, which exhaustive search can judge."""
    monkeypatch.setattr(exact, "MAX_LEAVES", 2)
    monkeypatch.setattr(solver.schedule, "ALWAYS_SOLVED", 0)


@settings(max_examples=80)
@given(pair=tree_pairs(4, 9))
def test_weights_alone_prove_the_distance_of_small_trees(without_search, pair):
    d = checked(*pair)
    assert d.lower == true_distance(*pair) == d.upper


@given(pair=tree_pairs(7, 9), size=st.integers(4, 7))
def test_the_bound_from_a_window_holds(without_search, pair, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(window, "MOST_LEAVES", size)
        d = checked(*pair, effort=1 / 4)
        assert d.lower == checked(*pair[::-1], effort=1 / 4).lower <= true_distance(*pair)


def good_forks(first, second):
    """By their definition, leaving out the root's."""

    def forks(tree):
        under = [frozenset(names) for names in leaves_under(tree)]
        inner = (tree.children(node) for node in range(len(under)) if tree.children(node))
        return [(under[a], under[b], under[0] - under[a] - under[b] | {"^"}) for a, b in inner]

    def can_trade(one, other):
        return any(
            a == x and not b & y and len(a | b | y) <= first.n_leaves
            for a, b in permutations(one, 2)
            for x, y in permutations(other, 2)
        )

    return [f for f in forks(first)[1:] if not any(can_trade(f, g) for g in forks(second))]


@settings(max_examples=300)
@given(tree_pairs(5, 24))
def test_the_closed_form_counts_the_good_forks_and_holds(pair):
    one, other = merges(*pair)
    has_direct = any(len(gathering.direct_moves(*p)[0]) for p in ((one, other), (other, one)))
    if not has_direct and not pair[0].clusters() & pair[1].clusters():
        assert core_excess(one, other) == math.ceil((len(good_forks(*pair)) + 1) / 3)
        assert core_excess(one, other) + len(one) - 1 <= idist(*pair, effort=1 / 64).upper


@given(tree_pairs(4, 40))
def test_one_turn_for_each_tree_leaves_no_direct_move(pair):
    one, other = merges(*pair)
    one = gathering.direct_moves(one, other)[1]
    other = gathering.direct_moves(other, one)[1]
    assert not len(gathering.direct_moves(one, other)[0])


def test_large_unrelated_ladders_get_the_closed_form_at_no_effort():
    d = idist(named_tree(3000, 1, "ladder"), named_tree(3000, 2, "ladder"), effort=0)
    assert d.lower > 1.32 * d.unshared


@settings(max_examples=150)
@given(pair=tree_pairs(4, 9))
def test_the_bound_after_direct_moves_holds(without_search, pair):
    d = checked(*pair, effort=0)
    assert d.lower <= true_distance(*pair) <= d.upper


@given(binary_trees(8, 16), seeds, st.data())
def test_the_grouped_bound_is_the_least_over_all_groupings(tree, seed, data):
    first, second = merges(tree, treeops.random_walk(tree, 6, seed)[0])
    twin = twins(first, second)
    cut, above = cut_at(first, second, twin), bounds.shared_parents(first, twin)
    excess = {top: data.draw(st.integers(0, 9)) for top in cut.top.tolist()}
    shared = [node for node in range(tree.n_leaves, len(twin) - 1) if twin[node] >= 0]

    def cost(broken):
        largest = {}
        for node, own in excess.items():
            while node in broken:
                node = above[node]
            largest[node] = max(largest.get(node, 0), own)
        return sum(largest.values()) + 2 * len(broken)

    choices = (
        {c for i, c in enumerate(shared) if mask >> i & 1} for mask in range(1 << len(shared))
    )
    assert bounds.grouped_excess(above, cut, list(excess.values())) == min(map(cost, choices))


@cache
def two_hard_regions():
    """Two regions of excess 4 that touch, which the bounds alone leave one move open."""
    pairs = ((named_tree(7, seed), named_tree(7, seed + 1, "ladder")) for seed in range(999))
    one, other = next(p for p in pairs if (d := idist(*p)).upper == 9 and d.unshared == 5)
    capitals = {name: name.upper() for name in one.leaf_names}
    return [edit.prune(edit.graft(t, edit.rename(t, capitals), "t0"), "t0") for t in (one, other)]


def test_weights_close_what_the_regions_leave_open():
    plain = checked(*two_hard_regions(), effort=0)
    assert (plain.lower, plain.upper) == (17, 18)
    seen = []
    assert checked(*two_hard_regions(), progress=seen.append).exact
    assert seen[0] == "between 17 and 18"


@given(tree_pairs(3, 80), seeds)
def test_first_paths_and_annealed_paths_lead_there(pair, seed):
    one, other = merges(*pair)
    for path in (gathering.gathered(one, other, 0, True), gathering.first_path(one, other, seed)):
        steps = pair[0].n_leaves - 1
        assert len(path) <= steps * (steps.bit_length() + 2) and leads(pair[0], path, pair[1])
        assert leads(pair[0], annealing.anneal(path, 20_000, seed, GO_ON), pair[1])


def test_the_guarantee_holds_for_bit_reversed_balanced_trees():
    def balanced(names):
        while len(names) > 1:
            names = [f"({a},{b})" for a, b in zip(names[::2], names[1::2])]
        return T(names[0] + ";")

    names = [f"{i:012b}" for i in range(4096)]
    checked(balanced(names), balanced([name[::-1] for name in names]), effort=0)


@settings(max_examples=25)
@given(tree_pairs(1, 90), st.booleans())
def test_order_does_not_matter_and_effort_never_hurts(pair, rooted):
    first, second = pair
    little = checked(first, second, rooted=rooted, effort=1 / 64)
    turned = checked(edit.ladderize(second), edit.sort(first), rooted=rooted, effort=1 / 64)
    assert (turned.lower, turned.upper) == (little.lower, little.upper)
    more = checked(first, second, rooted=rooted, effort=1 / 16)
    assert little.lower <= more.lower <= more.upper <= little.upper
    assert more.unshared == len(topology(first, rooted) - topology(second, rooted))


@pytest.mark.parametrize("seed", range(3))
def test_effort_never_hurts_where_the_bounds_stay_apart(seed):
    pair = named_tree(26, seed), named_tree(26, seed + 9)
    found = [checked(*pair, effort=effort) for effort in (0, 1 / 16, 1 / 4, 1 / 2, 1)]
    assert [d.lower for d in found] == sorted(d.lower for d in found)
    assert [-d.upper for d in found] == sorted(-d.upper for d in found)
    assert found[0].lower < found[2].lower < found[2].upper


@pytest.mark.parametrize("row", rows("idist_large.tsv"), ids=lambda row: row["id"])
def test_large_pairs_get_short_paths_and_a_bound_above_the_unshared(row):
    d = checked(T(row["tree1"]), T(row["tree2"]), effort=1 / 8)
    assert d.unshared == int(row["unshared"]) < d.lower
    large_and_unrelated = int(row["unshared"]) > 190
    assert d.upper <= int(row["best_known"]) * (0.9 if large_and_unrelated else 1.05)


@pytest.mark.parametrize(
    "row", [r for r in rows("idist_large.tsv") if r["id"][0] in "ig"], ids=lambda row: row["id"]
)
def test_the_iris_and_glass_dendrograms_are_proven_on_any_number_of_threads(row, monkeypatch):
    pair = T(row["tree1"]), T(row["tree2"])
    d = checked(*pair)
    monkeypatch.setattr(solver, "cpu_count", lambda: 1)
    assert d.exact and checked(*pair).moves == d.moves
    assert all(region.lower == len(region.moves) for region in d.regions)


def test_a_leaf_walked_along_an_unrooted_ladder():
    def ladder(names):
        return T("[&U]" + "(" * 99 + names[0] + "," + "),".join(names[1:]) + ");")

    names = [f"t{i}" for i in range(100)]
    assert (
        str(checked(ladder(names), ladder(names[1:] + names[:1])))
        == "97 interchanges, exact, unrooted"
    )


@given(binary_trees(30, 300), seeds, st.booleans())
def test_a_short_walk_is_never_beaten_by_the_lower_bound(tree, seed, rooted):
    d = checked(tree, treeops.random_walk(tree, 25, seed, rooted)[0], rooted=rooted)
    assert d.exact and d.upper <= 25
    assert [move for region in d.regions for move in region.moves] == list(d.moves)
    assert all(len(region.leaves) == region.unshared + 2 for region in d.regions)


def test_stopping_early_gives_a_valid_answer(ctrl_c_works):
    pair = named_tree(40, 1), named_tree(40, 2)
    assert checked(*pair, time_limit=0).stopped
    assert checked(*pair, exact=True, time_limit=0.2).stopped
    interrupt = threading.Timer(0.7, os.kill, (os.getpid(), signal.SIGINT))
    start = lambda _: interrupt.ident or interrupt.start()  # noqa: E731
    assert checked(*pair, exact=True, progress=start).stopped


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("((a,b),c);", "((a,b),d);", "only the first tree has 'c'; only the second tree has 'd'"),
        ("((a,b),(c,d));", "((a,b,c),d);", "second tree has a polytomy.*'a', 'b', 'c'.*--resolve"),
        ("((a,),c);", "((a,b),c);", "first tree has leaves without a name"),
    ],
)
def test_trees_that_cannot_be_compared(first, second, message):
    with pytest.raises(TreeopsError, match=message):
        idist(T(first), T(second))


@pytest.mark.filterwarnings("ignore:.*is repeated")
def test_repeated_names_and_nodes_with_one_child():
    with pytest.raises(TreeopsError, match="repeats the leaf names 'a'"):
        idist(T("((a,a),c);"), T("((a,b),c);"))
    assert checked(T("((((a),b)),c);"), T("(((a,c),b));")).upper == 1


def test_common_leaves():
    d = checked(T("(((a,x),b),(c,y));"), T("((a,c),(b,z));"), common=True)
    assert d.pruned == (["x", "y"], ["z"])
    assert str(d) == "1 interchange, exact, rooted, on the 3 shared leaves"


@given(phylogenies(4, 10), phylogenies(4, 10), st.booleans())
def test_resolving(first, second, rooted):
    options = {"common": True, "resolve": True, "rooted": rooted}
    d = checked(first, second, **options)
    assert d.upper == checked(edit.ladderize(second), edit.sort(first), **options).upper
    coarser = [edit.collapse(first, length=length) for length in (2, 5)]
    assert checked(*coarser, **options).upper == 0


@needs_public_data
def test_most_real_pairs_are_exact():
    results = []
    for path in sorted((PUBLIC / "tree-sets").glob("*.nwk")):
        lines, choose = path.read_text().splitlines(), random.Random(0).sample
        results += [checked(*map(T, choose(lines, 2)), effort=1).exact for _ in range(20)]
    assert np.mean(results) >= 0.99


def test_regions_are_solved_once(monkeypatch):
    opened = []
    monkeypatch.setattr(
        solver, "Problem", lambda *a, real=solver.Problem: opened.append(a) or real(*a)
    )
    assert checked(T("(((a,b),c),((d,e),f));"), T("(((a,c),b),((d,f),e));")).upper == 2
    assert len(opened) == 1
