import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

import treeops
from tests.helpers import T, leaves_under, seeds, shapes
from treeops import Tree, TreeopsError, cluster, cost, edit, is_locally_optimal, local_search
from treeops.runtime.running import Watch
from treeops.search.hierarchy import hierarchy_of, merges_from
from treeops.search.sparse import engine, ladders, leaf_order
from treeops.search.sparse.graph import working_graph
from treeops.search.sparse.interchanges import settle, sums_of
from treeops.search.sparse.linkage import average_linkage
from treeops.search.sparse.regrafts import Rules, sweep
from treeops.search.starts import merges_of_tree
from treeops.similarity.weights import similarities_of
from treeops.tree import tree_of_merges
from treeops.tree.arrays import merge_sizes


def random_graph(n, seed):
    """With few edges or many; and weights that tie, that differ, or that span 60 powers of ten."""
    random = np.random.default_rng(seed)
    values = random.random(n * (n - 1) // 2)
    values = [np.ceil(2 * values), values, 10 ** (-60 * values)][seed % 3]
    is_edge = random.random(len(values)) < random.choice([1, 3, 8]) / n
    return sparse.csr_array(squareform(values * is_edge))


def with_hubs(n, seed=0):
    random = np.random.default_rng(seed)
    chances = np.arange(1, n + 1) ** -0.8
    ends = random.choice(n, (2, 5 * n), p=chances / chances.sum())
    w = sparse.csr_array((np.ones(5 * n), ends), shape=(n, n))
    return w + w.T


def settle_fully(graph, tree, halt):
    sums, done = sums_of(graph, tree), np.zeros(2)
    while sums.is_open.any():
        done += settle(graph, tree, sums, 60, halt)
    return done


def problems(most):
    def problem(n, seed, shape):
        return treeops.random_tree(n, seed, shape), random_graph(n, seed)

    return st.builds(problem, st.integers(2, most), seeds, shapes)


def gain_of(step, tree, w):
    """What a step says that it gained, what it did gain, and its tree."""
    weights = similarities_of(w, None)
    (graph, unit), merges = working_graph(weights), merges_of_tree(tree, weights.names)
    changing = hierarchy_of(merges, merge_sizes(merges))
    said = step(graph, changing, Watch().halt)[1] * unit
    after = tree_of_merges(merges_from(changing), weights.names)
    assert sorted(changing.size) == sorted(merge_sizes(merges_from(changing)))
    return said, pytest.approx(cost(tree, w) - cost(after, w), abs=1e-9 * cost(tree, w)), after


@given(problems(60), st.sampled_from([(0, 1), (0, 60), (1, 8), (3, 60)]), st.booleans())
def test_a_sweep_gains_what_it_says(problem, sizes, hasty):
    rules = Rules(*sizes, hasty, np.inf)
    said, gained, _ = gain_of(lambda graph, tree, halt: sweep(graph, tree, rules, halt), *problem)
    assert said == gained and said >= 0


@given(problems(60), st.sampled_from([4000, 2**62]))
def test_settling_gains_what_it_says_and_leaves_no_interchange(problem, keys):
    tree, w = problem
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(leaf_order, "_KEYS", keys)  # with few, gaps fill up
        said, gained, after = gain_of(settle_fully, tree, w)
    assert said == gained and is_locally_optimal(after, w.toarray())
    assert is_locally_optimal(after, w)
    assert is_locally_optimal(tree, w) == is_locally_optimal(tree, w.toarray())


def test_sorting_a_ladder_gains_what_it_says():
    def sort(graph, tree, halt):
        sums = sums_of(graph, tree)
        done = ladders.sort_ladders(graph, tree, sums, halt)
        assert sums.across == pytest.approx(sums_of(graph, tree).across)
        return done

    said, gained, _ = gain_of(sort, treeops.random_tree(500, 1, "ladder"), with_hubs(500))
    assert said == gained and said > 0


@given(problems(60), st.integers(1, 8))
def test_one_ladder_keeps_the_small_subtrees_whole(problem, grain):
    tree, w = problem
    weights, grain = similarities_of(w, None), min(grain, tree.n_leaves - 1)
    merges = merges_of_tree(tree, weights.names)
    ladder = ladders.as_one_ladder(
        working_graph(weights)[0], hierarchy_of(merges, merge_sizes(merges)), grain
    )
    after = tree_of_merges(merges_from(ladder), weights.names)
    assert sorted(ladder.size) == sorted(after.leaf_counts)
    assert {own for own in tree.clusters() if len(own) <= grain} <= after.clusters()
    assert all(ladder.size[pair].min() <= grain for pair in ladder.children[tree.n_leaves :])


@settings(max_examples=40)
@given(problems(11))
def test_the_cost_is_exact_and_no_interchange_or_regraft_lowers_it(problem):
    tree, w = problem
    found = local_search(tree, w, "sparse")
    under, pairs = leaves_under(found.tree), sparse.triu(w).todok().items()
    literal = sum(x * min(len(u) for u in under if {str(i), str(j)} <= {*u}) for (i, j), x in pairs)
    assert found.cost == pytest.approx(literal) and found.cost <= cost(tree, w) * (1 + 1e-9)
    assert found.trace[[0, -1]] == pytest.approx([treeops.revenue(tree, w), found.revenue])
    for moving in under[1:]:
        for beside in leaves_under(edit.prune(found.tree, moving)):
            assert cost(edit.regraft(found.tree, moving, beside), w) >= found.cost * (1 - 1e-9)


@given(problems(80), st.sampled_from([None, "random", "average", "single", "tree"]), st.booleans())
def test_the_guarantees_hold_from_every_start_at_either_size(problem, start, is_small):
    tree, w = problem
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "MOST_FOR_ALL_REGRAFTS", np.inf if is_small else -1)
        patch.setattr(engine, "_FIRST_DEPTH", 1)
        patch.setattr(ladders, "_FEWEST_RUNGS", 3)
        found = cluster(w, start=tree if start == "tree" else start, effort=0.03)
    assert found.engine == "sparse" and found.normalized_revenue >= 1 / 3 - 1e-9
    assert is_locally_optimal(found.tree, w.toarray(), "spr" if is_small else "nni")
    assert start != "tree" or found.cost <= cost(tree, w) * (1 + 1e-9)
    assert found.trace[-1] == pytest.approx(found.revenue)
    assert found.tree.n_leaves < 2 or hierarchy.is_monotonic(found.tree.to_linkage()[0])


@given(st.integers(2, 60), seeds)
def test_average_linkage_is_scipys(n, seed):
    values = np.random.default_rng(seed).random(n * (n - 1) // 2) ** 8
    weights = similarities_of(sparse.csr_array(squareform(values)), None)
    ours = tree_of_merges(average_linkage(working_graph(weights)[0], Watch()), weights.names)
    assert ours.clusters() == Tree.from_linkage(hierarchy.linkage(1 - values, "average")).clusters()


def test_a_graph_too_large_for_w_with_hubs_ends_with_no_interchange():
    w = with_hubs(31_000)
    found = cluster(w, effort=0)
    assert is_locally_optimal(found.tree, w) and not found.stopped
    assert found.trace[-1] == pytest.approx(found.revenue) and found.revenue > found.trace[0]


def test_a_weighted_star_becomes_its_one_best_ladder_from_any_start():
    n = 40_000
    weights = np.random.default_rng(0).random(n - 1)
    star = sparse.csr_array((weights, (np.zeros(n - 1, int), np.arange(1, n))), shape=(n, n))
    best = np.sort(weights)[::-1] @ np.arange(2, n + 1)
    found = local_search(treeops.random_tree(n, 0, "ladder"), star + star.T, "sparse")
    assert found.cost == pytest.approx(best, rel=1e-9)


def test_a_cut_finds_the_largest_parts_first():
    graph = nx.disjoint_union_all([nx.cycle_graph(size) for size in (20, 50, 30)])
    graph.add_nodes_from(range(100, 400))
    labels = list(edit.cut(cluster(graph, effort=0).tree, 4).values())
    parts = [labels[:20], labels[20:70], labels[70:100], labels[100:]]
    assert [len(set(part)) for part in parts] == [1] * 4 and len(set(labels)) == 4


@pytest.mark.parametrize("n", [1, 2, 3, 500])
def test_a_graph_without_edges(n):
    found = cluster(sparse.eye_array(n))
    assert (found.tree.n_leaves, found.cost, found.normalized_revenue) == (n, 0, 1)


def test_scaling_w_changes_nothing_and_the_seed_decides():
    w = random_graph(300, 1)
    trees = [cluster(w * scale, effort=0.1).tree for scale in (1, 1, 3.7, 1e-200, 1e200)]
    assert trees[0] == trees[1] and len({tree.parents.tobytes() for tree in trees}) == 1


def test_progress_rises_and_a_time_limit_gives_a_tree():
    seen, w = [], with_hubs(900)
    cluster(w, effort=0.2, progress=seen.append)
    values = [float(line.split()[-1]) for line in seen if "revenue" in line]
    assert values == sorted(values) and values[-1] > values[0]
    for start in (None, "average"):
        stopped = cluster(w, start=start, time_limit=0, effort=np.inf)
        assert stopped.stopped and stopped.cost == pytest.approx(cost(stopped.tree, w))


def test_the_sparse_engine_takes_a_dense_matrix_and_no_features():
    w = np.array([[9, 5, 1], [5, 9, 2], [1, 2, 9]])
    assert cluster(w, moves="sparse").tree.clusters() == T("((0,1),2);").clusters()
    with pytest.raises(TreeopsError, match="--similarity knn makes one"):
        cluster(np.ones((5, 2)), moves="sparse")
    with pytest.raises(TreeopsError, match="add its transpose"):
        cluster(sparse.csr_array(np.triu(w)))
