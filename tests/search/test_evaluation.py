"""Scores against SciPy and scikit-learn, and stability against its definition."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster.hierarchy import cophenet, fcluster, linkage
from scipy.spatial.distance import pdist, squareform
from scipy.stats import spearmanr

import treeops
from tests.helpers import T, seeds
from treeops import Tree, TreeopsError, TreeopsWarning
from treeops.search import evaluation
from treeops.search.resampling import best_matches

methods = st.sampled_from(["single", "complete", "average", "ward"])


def points(n, seed):
    return np.random.default_rng(seed).normal(size=(n, 3))


@given(st.integers(4, 40), seeds, methods, st.sampled_from(["features", "distance", "cosine"]))
def test_the_cophenetic_correlation_is_scipys(n, seed, method, form):
    X = points(n, seed)
    Z, distances = linkage(X, method), pdist(X, "cosine" if form == "cosine" else "euclidean")
    data, options = {
        "features": (X, {}),
        "distance": (squareform(distances), {"kind": "distance"}),
        "cosine": (X, {"similarity": "cosine"}),
    }[form]
    (found,) = treeops.evaluate(Tree.from_linkage(Z), data, **options)
    assert found.cophenetic == pytest.approx(cophenet(Z, distances)[0], abs=1e-9)


def test_a_sample_of_pairs_estimates_it(monkeypatch):
    monkeypatch.setattr(evaluation, "_MOST_EXACT_ROWS", 10)
    Z = linkage(X := points(200, 0), "average")
    with pytest.warns(TreeopsWarning, match="an estimate"):
        (found,) = treeops.evaluate(Tree.from_linkage(Z), X)
    assert found.cophenetic == pytest.approx(cophenet(Z, pdist(X))[0], abs=0.003)


@given(st.integers(5, 40), seeds, methods, st.integers(1, 5))
def test_the_adjusted_rand_index_is_scikit_learns(n, seed, method, count):
    metrics = pytest.importorskip("sklearn.metrics")
    Z, classes = linkage(points(n, seed), method), np.random.default_rng(seed).integers(3, size=n)
    expected = metrics.adjusted_rand_score(classes, fcluster(Z, count, "maxclust"))
    found = treeops.adjusted_rand(Tree.from_linkage(Z), classes, count=count)
    assert found == pytest.approx(expected)


def test_rows_without_a_label_are_left_out_of_the_index():
    tree = T("((a:1,b:1):2,((c:1,d:1):1,e:2):1);")
    with pytest.warns(TreeopsWarning, match="leaves out 1 row with no label"):
        assert treeops.adjusted_rand(tree, ["x", "x", "y", "y", ""], "abcde") == 1


@given(st.integers(4, 30), seeds, methods, methods)
def test_bakers_gamma_is_spearmans_correlation_of_the_merges(n, seed, one, other):
    Zs = linkage(points(n, seed), one), linkage(points(n, seed + 1), other)
    found = treeops.baker_gamma(*map(Tree.from_linkage, Zs))
    assert found == pytest.approx(spearmanr(*map(cophenet, Zs)).statistic, abs=1e-9)


def test_bakers_gamma_gives_tied_merges_one_rank():
    one, other = T("((a:1,b:1):1,(c:1,d:1):1);"), T("(((a:1,b:1):1,c:2):1,d:3);")
    expected = spearmanr([1, 2, 2, 2, 2, 1], [1, 2, 3, 2, 3, 3]).statistic
    assert treeops.baker_gamma(one, other) == pytest.approx(expected)


@settings(max_examples=4)
@given(seeds)
def test_bk_is_scikit_learns(seed):
    metrics = pytest.importorskip("sklearn.metrics")
    Zs = [linkage(points(17, seed), method) for method in ("single", "ward")]
    found = treeops.explain(*map(Tree.from_linkage, Zs), effort=0).fowlkes_mallows
    assert [bk.clusters for bk in found] == [2, 4, 8]
    for bk in found:
        cuts = [fcluster(Z, bk.clusters, "maxclust") for Z in Zs]
        assert bk.value == pytest.approx(metrics.fowlkes_mallows_score(*cuts))
        shares = [np.mean([a == b for a, b in combinations(cut, 2)]) for cut in cuts]
        assert bk.by_chance == pytest.approx(np.sqrt(np.prod(shares)))


def test_explain_tells_when_the_roots_make_the_distance():
    ladder = T("(((((a,b),c),d),e),f);")
    assert "root: the distance is 4 with the roots and 0 without" in str(
        treeops.explain(ladder, T("(((((f,e),d),c),b),a);"))
    )
    assert treeops.explain(ladder, T("(((((a,c),b),e),d),f);")).unrooted is None


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=30))
def test_best_matches_by_their_definition(pairs):
    own, other = np.array(pairs).T
    found, stays = best_matches(own, other, 4)
    for cluster in range(4):
        rows = own == cluster
        if not rows.any():
            assert np.isnan(found[cluster])
            continue
        each = [(rows & (other == o)).sum() / (rows | (other == o)).sum() for o in range(4)]
        (match,) = set(other[rows & stays])
        assert found[cluster] == max(each) == each[match]
        assert (stays[rows] == (other[rows] == match)).all()


def test_a_real_cluster_is_stable_and_the_parts_of_noise_are_not():
    X = np.random.default_rng(0).normal(size=(120, 8))
    X[:30] = X[:30] / 4 + 20
    options = {"resamples": 12, "similarity": "knn", "min_size": "auto", "effort": 0}
    seen = []
    found = treeops.stability(X, 4, jobs=1, progress=seen.append, **options)
    real = found.clusters["0"]
    assert (found.sizes[real], found.jaccard[real], found.stays["0"]) == (30, 1, 1)
    assert all(value < 0.75 for own, value in found.jaccard.items() if own != real)
    assert min(found.stays.values()) < 0.5 and seen[-1] == "12 of 12 resamples"
    assert found == treeops.stability(X, 4, jobs=3, **options)
    assert found.jaccard != treeops.stability(X, 4, seed=1, **options).jaccard


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"resamples": 0}, "from 1 up"), ({"fraction": 1}, "between"), ({"fraction": 0.1}, "too few")],
)
def test_resamples_that_cannot_be_drawn(options, cause):
    with pytest.raises(TreeopsError, match=cause):
        treeops.stability(points(10, 0), 3, **options)
