import signal
from functools import cache
from itertools import combinations

import higra
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import seaborn
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform
from sklearn.utils.estimator_checks import check_estimator

import treeops
from tests.helpers import DATA, PUBLIC, T, leaves_under, needs_public_data, phylogenies, seeds
from treeops import (
    Tree,
    TreeopsError,
    TreeopsWarning,
    cluster,
    edit,
    local_search,
    revenue,
)
from treeops.estimator import RevenueClustering
from treeops.runtime import running
from treeops.search import clustering
from treeops.search.interchanging import Interchanging
from treeops.search.starts import merges_of_tree


@cache
def data(name, folder=DATA):
    return pd.read_csv(folder / f"{name}.csv").select_dtypes("number").to_numpy(float)


def random_w(n, seed):
    """Every third has many ties and zeros."""
    values = np.random.default_rng(seed).random(n * (n - 1) // 2)
    return squareform(np.floor(3 * values) if seed % 3 == 0 else values**3)


def blobs(n, seed=0):
    random = np.random.default_rng(seed)
    return 3 * random.normal(size=(6, 4))[random.integers(6, size=n)] + random.normal(size=(n, 4))


def literal_revenue(tree, w, names=None):
    names, under = names or list(map(str, range(len(w)))), leaves_under(tree)
    return sum(
        w[i, j] * (len(w) - min(len(u) for u in under if names[i] in u and names[j] in u))
        for i, j in combinations(range(len(w)), 2)
    )


def regrafts(tree):
    for moving in leaves_under(tree)[1:]:
        for beside in leaves_under(edit.prune(tree, moving)):
            yield edit.regraft(tree, moving, beside)


problems = st.builds(
    lambda n, seed: (treeops.random_tree(n, seed), random_w(n, seed)), st.integers(3, 14), seeds
)


@given(phylogenies(), seeds)
def test_revenue_and_cost_by_their_definition(tree, seed):
    w, names = random_w(tree.n_leaves, seed), sorted(tree.leaf_names)
    expected = pytest.approx(literal_revenue(tree, w, names))
    graph = nx.relabel_nodes(nx.from_numpy_array(w), dict(enumerate(names)))
    frame = pd.DataFrame(w, names, names).iloc[:, ::-1]
    for form, rows in (
        (w, names),
        (squareform(w), names),
        (sparse.coo_matrix(w), names),
        (frame, None),
        (graph, None),
    ):
        assert revenue(tree, form, rows) == expected
    assert revenue(tree, w, names) + treeops.cost(tree, w, names) == pytest.approx(
        len(w) * w.sum() / 2
    )


def test_revenue_and_cost_for_each_merge():
    tree, w = T("((0,1),2);"), [[0, 5, 1], [5, 0, 2], [1, 2, 0]]
    assert revenue(tree, w, per_merge=True).tolist() == [0, 5, 0, 0, 0]
    assert treeops.cost(tree, w, per_merge=True).tolist() == [9, 10, 0, 0, 0]


def test_cost_agrees_with_higra():
    w, Z = treeops.gaussian(data("glass")), hierarchy.linkage(data("glass"), "ward")
    graph, weights = higra.adjacency_matrix_2_undirected_graph(w - np.eye(len(w)), non_edge_value=0)
    theirs = higra.scipy_linkage_matrix_to_binary_hierarchy(Z)[0]
    expected = higra.dasgupta_cost(theirs, weights, graph, mode="similarity")
    assert treeops.cost(Tree.from_linkage(Z), w) == pytest.approx(expected)


@given(problems)
def test_predicted_gains_are_the_changes_in_revenue_and_w_stays_fresh(problem):
    tree, w = problem
    found = local_search(tree, w)
    assert found.trace[[0, -1]] == pytest.approx(
        [literal_revenue(tree, w), literal_revenue(found.tree, w)]
    )
    best = max(revenue(other, w) for _, other in treeops.neighbours(tree))
    if best > found.trace[0] + 1e-9:
        assert found.trace[1] == pytest.approx(best)
    search = Interchanging(w, merges_of_tree(tree, list(map(str, range(len(w))))), seed=1)
    search.advance()
    members = np.zeros((2 * len(w) - 1, len(w)))
    for leaf in range(len(w)):
        node = leaf
        while node >= 0:
            members[node, leaf], node = 1, search.state.tree.parent[node]
    assert pytest.approx(members @ w @ members.T) == search.state.W


@given(problems, st.sampled_from(["greedy", "random"]))
def test_every_local_optimum_earns_a_third(problem, strategy):
    tree, w = problem
    found = local_search(tree, w, strategy=strategy)
    assert found.normalized_revenue >= 1 / 3 - 1e-9 and (np.diff(found.trace) > 0).all()
    assert (
        max(revenue(other, w) for _, other in treeops.neighbours(found.tree))
        <= found.revenue + 1e-8
    )
    assert treeops.is_locally_optimal(found.tree, w)
    assert treeops.is_locally_optimal(tree, w) == (found.steps == 0)
    assert cluster(w, kind="similarity", start="average", moves="nni").steps == 0


@settings(max_examples=40)
@given(problems)
def test_no_single_regraft_improves_the_result(problem):
    tree, w = problem
    found = local_search(tree, w, moves="spr")
    assert found.trace[[0, -1]] == pytest.approx([revenue(tree, w), found.revenue])
    assert max(revenue(other, w) for other in regrafts(found.tree)) <= found.revenue + 1e-7
    assert found.revenue >= revenue(tree, w) and treeops.is_locally_optimal(found.tree, w, "spr")


@pytest.mark.parametrize(
    "options", [{"moves": "nni"}, {"moves": "nni", "strategy": "random"}, {"effort": 0.1}]
)
def test_scaling_w_changes_nothing(options):
    w = treeops.gaussian(data("zoo"))
    trees = {
        cluster(w * scale, **options).tree.parents.tobytes() for scale in (1, 3.7, 1e-200, 1e200)
    }
    assert len(trees) == 1


def test_the_papers_figures():
    for name, expected in (("glass", 0.5794), ("zoo", 0.6332)):
        found = cluster(data(name), start="average", moves="nni")
        assert found.normalized_revenue == pytest.approx(expected, abs=0.0003)
    steps = [
        cluster(data("glass"), start=s, moves="nni").steps for s in ("single", "complete", "ward")
    ]
    assert steps == [128, 76, 71]


@pytest.mark.parametrize(("name", "least"), [("zoo", 0.6341), ("glass", 0.5803), ("iris", 0.6552)])
def test_the_default_beats_average_linkage(name, least):
    found = cluster(data(name))
    assert found.engine == "spr" and round(found.normalized_revenue, 4) >= least


@needs_public_data
def test_letter():
    letter = data("letter", PUBLIC / "uci")
    assert round(cluster(letter[:2000]).normalized_revenue, 4) >= 0.4938
    found = cluster(letter)
    assert (found.engine, found.error) == (
        "features",
        None,
    ) and found.normalized_revenue > 1.01 * 0.4732


def literal_similarity(X, similarity):
    if similarity == "gaussian":
        return squareform(np.exp(-(pdist(X) ** 2) / (2 * (pdist(X).mean() / 2) ** 2)))
    if similarity == "cosine":
        return squareform(1 - pdist(X, "cosine") / 2)
    return squareform(1 - pdist(X, "sqeuclidean") / (4 * ((X - X.mean(0)) ** 2).sum(1).max()))


@pytest.mark.parametrize("moves", ["features", "spr"])
@pytest.mark.parametrize("similarity", ["gaussian", "cosine", "sqeuclidean"])
def test_each_similarity_on_each_engine(similarity, moves):
    X = blobs(1200)
    w, found = (
        literal_similarity(X, similarity),
        cluster(X, similarity=similarity, moves=moves, effort=0.3),
    )
    assert found.revenue == pytest.approx(revenue(found.tree, w))
    assert treeops.score(found.tree, X, similarity=similarity).cost == pytest.approx(
        treeops.cost(found.tree, w)
    )
    assert found.revenue > cluster(w, kind="similarity", start="average", moves="nni").revenue
    assert found.trace[-1] == pytest.approx(
        found.revenue, rel=0.05 if similarity == "gaussian" else 1e-9
    )
    again = cluster(X, similarity=similarity, moves="features", start=found.tree, seed=1, effort=0)
    assert again.revenue >= found.revenue * (1 - 1e-12)


def test_an_estimate_is_labelled_and_lies_within_its_error(monkeypatch):
    X = blobs(400)
    monkeypatch.setattr(clustering, "MAX_EXACT_ROWS", 100)
    found = cluster(X, moves="features")
    true = treeops.score(found.tree, X, exact=True)
    assert true.error is None and "an estimate" in str(found)
    assert 0 < abs(found.normalized_revenue - true.normalized_revenue) < 4 * found.error < 0.002


@pytest.mark.parametrize("moves", ["nni", "spr", "features"])
@pytest.mark.parametrize(
    ("X", "expected"), [([[1, 2, 3]], 1), ([[1], [2]], 1), (np.ones((9, 2)), 1 / 3)]
)
def test_one_two_or_identical_rows(X, expected, moves):
    found = cluster(X, moves=moves, standardize=True)
    assert (found.tree.n_leaves, found.normalized_revenue) == (len(X), pytest.approx(expected))


def test_results_go_straight_into_scipy_and_seaborn():
    frame = pd.read_csv(DATA / "zoo.csv", index_col=0)
    with pytest.warns(TreeopsWarning, match="left out the text columns 'type'"):
        Z, names = cluster(frame).tree.to_linkage()
    assert (
        names == list(frame.index) and hierarchy.is_valid_linkage(Z) and hierarchy.is_monotonic(Z)
    )
    assert len(set(hierarchy.fcluster(Z, 7, "maxclust"))) == 7
    shown = seaborn.clustermap(frame.drop(columns="type"), row_linkage=Z, col_cluster=False)
    assert shown.dendrogram_row.reordered_ind == hierarchy.dendrogram(Z, no_plot=True)["leaves"]


def test_matrices_and_graphs():
    X = blobs(30)
    expected = cluster(X).tree.clusters()
    for matrix, kind in (
        (pdist(X), "distance"),
        (squareform(pdist(X)), "distance"),
        (treeops.gaussian(X), None),
    ):
        assert cluster(matrix, kind=kind).tree.clusters() == expected
    apart = nx.disjoint_union(nx.path_graph(4), nx.complete_graph(3))
    assert {frozenset("0123"), frozenset("456")} <= cluster(apart).tree.clusters()


def test_a_large_sparse_matrix_is_scored_and_has_no_room_for_w():
    n = 50_000
    chain = sparse.diags_array([np.ones(n - 1)] * 2, offsets=[1, -1])
    ladder = T("(" * (n - 1) + "0," + "),".join(map(str, range(1, n))) + ");")
    assert treeops.cost(ladder, chain) == sum(range(2, n + 1))
    with pytest.raises(TreeopsError, match="W of 50,000 rows is too large.*--search sparse"):
        cluster(chain, moves="spr")


@pytest.mark.parametrize(
    ("given_data", "options", "message"),
    [
        ([[1, 2], [np.nan, 3], [4, 5]], {}, "row '1', column 0 is nan"),
        (
            [[1, -1], [-1, 1]],
            {"kind": "similarity"},
            "row '0', column '1' is -1, and none may be negative",
        ),
        ([[1, np.nan], [np.nan, 1]], {}, "NaN"),
        ([[1, 0.5, 0.2], [0.4, 1, 0.3], [0.2, 0.3, 1]], {}, "not symmetric"),
        ([[0, 2], [2, 0]], {}, "similarities or distances"),
        ([1, 2, 3], {}, "flat array"),
        (np.ones((3, 2)), {"names": "aab"}, "'a' are repeated"),
        (np.ones((3, 2)), {"start": T("((0,1),x);")}, "only the tree has 'x'"),
        (np.eye(3), {"start": "ward"}, "Ward linkage works on features"),
        (np.zeros((3, 2)), {"similarity": "cosine"}, "all zeros"),
        (pd.DataFrame({"x": ["1", "2", "3o"]}), {}, "row '2', column 'x': '3o' is not a number"),
    ],
)
def test_bad_data_is_refused(given_data, options, message):
    with pytest.raises(TreeopsError, match=message):
        cluster(given_data, **options)


def test_w_that_does_not_fit_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr("treeops.runtime.running.free_memory", lambda: 10**9)
    with pytest.raises(TreeopsError, match="W of 20,000 rows needs 22.4 GB"):
        cluster(blobs(20_000), moves="nni")


@pytest.mark.parametrize("moves", ["nni", "spr", "features"])
def test_progress_rises_and_a_time_limit_gives_a_tree(moves):
    seen = []
    cluster(blobs(900), moves=moves, progress=seen.append, effort=0.2)
    values = [float(line.split()[-1]) for line in seen if "revenue" in line]
    assert values[-1] > values[0]
    stopped = cluster(blobs(900), moves=moves, time_limit=0)
    assert stopped.stopped and stopped.tree.n_leaves == 900


@given(phylogenies(5), st.randoms())
def test_purity_by_its_definition(tree, random):
    label, under = {name: random.choice("xyz") for name in tree.leaf_names}, leaves_under(tree)
    shares = [
        np.mean(
            [label[c] == label[a] for c in min((u for u in under if a in u and b in u), key=len)]
        )
        for a, b in combinations(label, 2)
        if label[a] == label[b]
    ]
    assert treeops.purity(tree, label) == pytest.approx(np.mean(shares))
    assert treeops.purity(tree, pd.Series(label)) == treeops.purity(
        tree, list(label.values()), list(label)
    )


@pytest.mark.filterwarnings("ignore:one of the .* clusters has")
def test_the_estimator():
    check_estimator(RevenueClustering(effort=0), on_skip=None)
    model = RevenueClustering(3).fit(data("iris"))
    assert len(set(model.labels_[:50])) == 1 and len(set(model.labels_)) == 3
    assert Tree.from_sklearn(model).clusters() == model.tree_.clusters()
    assert (
        RevenueClustering(3, similarity="precomputed").fit_predict(treeops.gaussian(data("iris")))
        == model.labels_
    ).all()


def test_the_estimator_tells_distances_from_similarities():
    from treeops.estimator import RevenueClustering

    points = np.array([0, 1, 10, 11.0])
    distances = abs(points[:, None] - points)
    labels = RevenueClustering(similarity="precomputed_distance").fit_predict(distances)
    assert labels[0] == labels[1] != labels[2] == labels[3]
    with pytest.warns(treeops.TreeopsWarning, match="precomputed_distance"):
        RevenueClustering(similarity="precomputed").fit(distances)


def test_a_sigma_that_leaves_no_similarity_gets_a_note():
    with pytest.warns(treeops.TreeopsWarning, match="sigma is so small"):
        treeops.cluster([[0], [0], *np.arange(1, 100)[:, None]], sigma=1e-5)


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
@pytest.mark.parametrize("similarity", ["cosine", "precomputed", "precomputed_distance"])
def test_the_estimator_with_other_inputs(similarity):
    reason = "this check hands features to an estimator that is tagged as pairwise"
    failing = {} if similarity == "cosine" else {"check_clustering": reason}
    model = RevenueClustering(similarity=similarity, effort=0)
    check_estimator(model, on_skip=None, expected_failed_checks=failing)


def test_the_estimator_refuses_half_a_cluster_and_passes_ctrl_c_on(ctrl_c_works, monkeypatch):
    with pytest.raises(ValueError, match="n_clusters must be a whole number"):
        RevenueClustering(2.5).fit(data("iris"))
    monkeypatch.setattr(running, "_BRIEF_SECONDS", 0)
    monkeypatch.setattr(running.Watch, "report", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        RevenueClustering().fit(data("iris"))
