import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform
from sklearn import datasets
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import NearestNeighbors
from sklearn.utils.estimator_checks import check_estimator

import treeops
from tests.helpers import PUBLIC, needs_public_data, seeds
from treeops import Tree, TreeopsError, edit
from treeops.estimator import RevenueClustering
from treeops.search.sparse import parts
from treeops.similarity import nearest


def knn(X, **options):
    return treeops.cluster(X, similarity="knn", **{"effort": 0.05, **options})


def labels(found, count):
    return list(edit.cut(found.tree, count).values())


def blobs(centres, size=40):
    centres = np.array(centres, float).repeat(size, axis=0)
    return centres + np.random.default_rng(0).normal(size=centres.shape)


def literal_graph(X, count):
    d, w = squareform(pdist(X)), np.zeros((len(X), len(X)))
    near = np.argsort(d, axis=1)[:, 1 : count + 1]
    scale = [d[i, near[i, :7][-1]] for i in range(len(X))]
    for i, row in enumerate(near):
        for j in row:
            w[i, j] = max(np.exp(-2 * d[i, j] ** 2 / (scale[i] * scale[j])), 0.03)
    return w + w.T


@given(st.integers(2, 40), st.sampled_from([1, 3, 30]), st.integers(1, 14), seeds)
def test_the_graph_by_its_definition(n, width, count, seed):
    X, tree = np.random.default_rng(seed).normal(size=(n, width)), treeops.random_tree(n, seed)
    expected = pytest.approx(treeops.cost(tree, literal_graph(X, count)))
    for data, kind in ((X, "features"), (X * 1e200, "features"), (pdist(X), "distance")):
        found = treeops.score(tree, data, kind=kind, similarity="knn", neighbors=count)
        assert found.cost == expected and found.error is None


@pytest.mark.parametrize("width", [4, 40])
def test_exact_neighbours_are_scikit_learns(width, monkeypatch):
    monkeypatch.setattr(nearest, "_BATCH", 300)
    monkeypatch.setattr(nearest, "_BLOCK_VALUES", 70_000)
    X = np.random.default_rng(0).normal(size=(1000, width))
    theirs = NearestNeighbors(n_neighbors=10).fit(X).kneighbors(return_distance=False)
    assert (nearest.nearest_points(X, 10, print) == theirs).all()


def test_approximate_neighbours_are_mostly_right_repeatable_and_noted(monkeypatch, caplog):
    faiss = pytest.importorskip("faiss")
    X = blobs(3 * np.random.default_rng(1).normal(size=(10, 16)), 600)
    exact = nearest.nearest_points(X, 10, print)
    monkeypatch.setattr(nearest, "_MOST_EXACT_WORK", 0)
    with caplog.at_level(logging.INFO, "treeops"):
        found = nearest.nearest_points(X, 10, print)
    assert "approximately" in caplog.text
    assert np.mean([len({*one} & {*other}) for one, other in zip(found, exact)]) > 9.5
    threads = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(1)
    again = nearest.nearest_points(X, 10, print)
    faiss.omp_set_num_threads(threads)
    assert (found == again).all()
    monkeypatch.setattr(nearest, "_CELLS_SEARCHED", 1)  # too few points for most rows
    wide = nearest.nearest_points(X[:1500], 100, print)
    assert wide.min() >= 0 and all(len({*row}) == 100 for row in wide)


def test_without_faiss_the_neighbours_are_exact_and_the_extra_is_named(monkeypatch, caplog):
    X = blobs(np.eye(8), 20)
    exact = nearest.nearest_points(X, 5, print)
    monkeypatch.setattr(nearest, "_MOST_EXACT_WORK", 0)
    monkeypatch.setattr(nearest, "find_spec", lambda name: None)
    assert (nearest.nearest_points(X, 5, print) == exact).all() and "'.[knn]'" in caplog.text


@pytest.mark.parametrize(
    "load", [datasets.load_wine, datasets.load_breast_cancer, datasets.load_digits]
)
def test_purer_than_any_linkage_and_as_cheap_as_the_dense_engine(load):
    X, classes = load(return_X_y=True)
    X = X if load is datasets.load_digits else (X - X.mean(axis=0)) / X.std(axis=0)
    found = knn(X, effort=1)
    for method in ("single", "complete", "average", "ward"):
        theirs = Tree.from_linkage(hierarchy.linkage(X, method))
        assert treeops.purity(found.tree, classes) > treeops.purity(theirs, classes)
    assert found.cost < 1.01 * knn(X, effort=1, moves="spr").cost
    assert adjusted_rand_score(classes, labels(found, len(set(classes)))) > 0.75


@needs_public_data
def test_letter():
    letter = treeops.read_table(PUBLIC / "uci" / "letter.csv", labels="letter")
    assert treeops.purity(knn(letter).tree, letter.labels) > 0.26


@pytest.mark.parametrize("kind", ["features", "distance"])
def test_copies_merge_first_and_at_no_height(kind):
    X = blobs([[0, 0], [9, 0]], 30)
    copies = np.random.default_rng(0).permutation(np.arange(60).repeat([40, 1, 3] * 20))
    found = knn(X[copies] if kind == "features" else pdist(X[copies]), kind=kind)
    flat = list(edit.cut(found.tree, height=0).values())
    assert adjusted_rand_score(copies, flat) == 1


@pytest.mark.parametrize("X", [[[1, 2, 3]], [[1], [2]], np.ones((30, 2)), [[0.0], [-0.0], [1]]])
def test_one_two_or_identical_rows(X):
    assert knn(X, standardize=True).tree.n_leaves == len(X)


def test_outliers_take_no_cluster_of_their_own():
    X = np.vstack([blobs([[0, 0], [7, 0], [0, 7]], 100), [[1e6, 0], [-40, -40], [0, 90]]])
    assert adjusted_rand_score(np.arange(3).repeat(100), labels(knn(X), 3)[:300]) > 0.95


@pytest.mark.parametrize("how", ["features", "distance", "many parts"])
def test_parts_join_by_nearness_at_rising_heights(how, monkeypatch):
    if how == "many parts":
        monkeypatch.setattr(parts, "_MOST_LINKED", 2)
    X, part = blobs([[0, 0], [5000, 0], [50, 0], [5090, 0]]), np.arange(4).repeat(40)
    found = knn(pdist(X), kind="distance") if how == "distance" else knn(X)
    Z = found.tree.to_linkage()[0]
    assert hierarchy.is_monotonic(Z) and np.isfinite(Z).all()
    for count, expected in ((2, part % 2), (4, part)):
        assert adjusted_rand_score(expected, labels(found, count)) == 1
        assert adjusted_rand_score(expected, hierarchy.fcluster(Z, count, "maxclust")) == 1


@pytest.mark.parametrize("options", [{"start": "ward"}, {"moves": "spr"}, {"moves": "nni"}])
def test_other_starts_and_engines_are_scored_on_the_same_graph(options):
    X = blobs([[0, 0], [4, 0]])
    found = knn(X, neighbors=5, **options)
    assert found.cost == pytest.approx(treeops.cost(found.tree, literal_graph(X, 5)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"similarity": "knn", "neighbors": 0}, "whole number from 1 up"),
        ({"similarity": "knn", "neighbors": 2.5}, "whole number from 1 up"),
        ({"neighbors": 5}, "belongs to --similarity knn"),
        ({"similarity": "knn", "sigma": 1}, "sigma belongs to the Gaussian"),
        ({"similarity": "knn", "moves": "features"}, "--search features needs"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(TreeopsError, match=message):
        treeops.cluster(blobs([[0, 0]]), **options)


def test_similarities_have_no_neighbours():
    with pytest.raises(TreeopsError, match="need features"):
        treeops.cluster(np.eye(3), similarity="knn", kind="similarity")


def test_a_graph_that_would_not_fit_is_refused_first(monkeypatch):
    monkeypatch.setattr("treeops.runtime.running.free_memory", lambda: 10**9)
    with pytest.raises(TreeopsError, match="5,000 rows with 4,999 neighbours each needs"):
        knn(blobs([[0, 0]], 5000), neighbors=10**9)


def test_the_estimator():
    check_estimator(RevenueClustering(similarity="knn", effort=0), on_skip=None)
    X, moon = datasets.make_moons(400, noise=0.06, random_state=0)
    model = RevenueClustering(similarity="knn", neighbors=8, effort=0.1)
    assert adjusted_rand_score(moon, model.fit_predict(X)) == 1
    assert model.tree_ == knn(X, neighbors=8, effort=0.1).tree


def test_a_fill_value_leaves_the_approximate_neighbours_alone():
    pytest.importorskip("faiss")
    from treeops.similarity.features import centred
    from treeops.similarity.nearest import _by_faiss, _by_tree

    features = np.random.default_rng(0).normal(size=(3000, 8))
    features[7, 2] = 9.97e36
    points = centred(features)[0]
    found, true = (by(points, 6)(slice(10, 3000)) for by in (_by_faiss, _by_tree))
    assert np.mean([len({*one} & {*other}) / 6 for one, other in zip(found, true)]) > 0.95
