"""Flat clusters beside Genie's and Ward's, and the time that their stability takes."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

import treeops
from benchmarks.graphs import data_sets
from benchmarks.measure import Rows, command, usage

Labelled = tuple[np.ndarray, np.ndarray]  # a class below 0 is noise, and is not scored
DRAWS = 10  # of each kind of data


def _indexes(X: np.ndarray, classes: np.ndarray) -> dict[str, float]:
    from genieclust import Genie
    from sklearn.metrics import adjusted_rand_score

    is_scored = classes >= 0
    count, cuts = len(set(classes[is_scored])), dict[str, Any]()
    for name in "gaussian", "knn":
        tree = treeops.cluster(X, similarity=name).tree
        with warnings.catch_warnings(action="ignore"):  # that the cut is lopsided
            cuts[name] = [*tree.cut(count).values()]
        cuts[f"{name}, auto"] = [*tree.cut(count, min_size="auto").values()]
    cuts["Genie"] = Genie(count).fit_predict(X)
    cuts["Ward"] = fcluster(linkage(X, "ward"), count, "maxclust")
    return {
        name: adjusted_rand_score(classes[is_scored], np.array(own)[is_scored])
        for name, own in cuts.items()
    }


def flat_clusters() -> Rows:
    for name, X, classes in data_sets():
        found = _indexes(X, np.unique(classes, return_inverse=True)[1])
        yield {"Data": f"{name}, {len(X):,} rows"} | {m: f"{x:z.3f}" for m, x in found.items()}


def _stacked(parts: list[np.ndarray]) -> Labelled:
    return np.concatenate(parts), np.arange(len(parts)).repeat([*map(len, parts)])


def _centres(random: Any, count: int, width: int, apart: float) -> np.ndarray:
    """Points of which the nearest two lie `apart`: the most even of some draws."""
    from scipy.spatial.distance import pdist

    best = max(random.random((50, count, width)), key=lambda own: pdist(own).min())
    return best * apart / pdist(best).min()


def _blobs(random: Any, sizes: Any, width: int, apart: float, freedom: float = 1e6) -> Labelled:
    """Gaussians, or with few degrees of freedom Student's t."""
    centres = _centres(random, len(sizes), width, apart)
    return _stacked([c + random.standard_t(freedom, (n, width)) for c, n in zip(centres, sizes)])


def _small_and_far(random: Any) -> Labelled:
    sizes = [*random.integers(300, 600, 2), *random.integers(6, 30, random.integers(1, 5))]
    return _blobs(random, sizes, random.integers(2, 6), 14)


def _noisy(random: Any) -> Labelled:
    X, classes = _blobs(random, random.integers(100, 300, random.integers(3, 8)), 2, 7)
    noise = random.uniform(X.min(axis=0) - 10, X.max(axis=0) + 10, (len(X) // 10, 2))
    return np.vstack([X, noise]), np.append(classes, np.full(len(noise), -1))


def _stretched(random: Any) -> Labelled:
    centres = _centres(random, random.integers(3, 8), 3, 9)
    return _stacked(
        [c + random.normal(size=(200, 3)) @ random.normal(size=(3, 3)) for c in centres]
    )


def _rings(random: Any) -> Labelled:
    angles = random.uniform(0, 2 * np.pi, (random.integers(2, 5), 400))
    rings = (r * np.column_stack([np.cos(a), np.sin(a)]) for r, a in enumerate(angles, 1))
    return _stacked([ring + random.normal(0, 0.11, ring.shape) for ring in rings])


def _clumped(random: Any) -> Labelled:
    """Each row is measured several times over."""
    X, classes = _blobs(random, random.integers(20, 40, random.integers(3, 6)), 4, 6)
    times = random.integers(1, 15, len(X))
    return X.repeat(times, 0) + random.normal(0, 0.1, (times.sum(), 4)), classes.repeat(times)


KINDS: dict[str, Callable[[Any], Labelled]] = {
    "Touching Gaussians": lambda r: _blobs(r, [150] * r.integers(3, 12), r.integers(2, 6), 4),
    "Sizes from 20 to 600": lambda r: _blobs(r, np.geomspace(20, 600, 5).astype(int), 3, 6),
    "Small distant clusters": _small_and_far,
    "Heavy tails": lambda r: _blobs(r, r.integers(100, 300, r.integers(2, 7)), 5, 7, 2),
    "A tenth of noise": _noisy,
    "Stretched": _stretched,
    "Rings": _rings,
    "Tight clumps": _clumped,
    "Unequal, 15 columns": lambda r: _blobs(r, [500, 100, r.integers(20, 50)], 15, 5.5),
    "50 columns": lambda r: _blobs(r, r.integers(50, 200, r.integers(3, 9)), 50, 6),
}


def _draws(kind: Callable[[Any], Labelled], seed: int) -> Iterator[Labelled]:
    return (kind(np.random.default_rng([seed, draw])) for draw in range(DRAWS))


def simulated_clusters() -> Rows:
    for name, kind in KINDS.items():
        found = [_indexes(*data) for data in _draws(kind, seed=0)]
        means = {method: f"{np.mean([own[method] for own in found]):z.3f}" for method in found[0]}
        loss = max(own["knn"] - own["knn, auto"] for own in found)
        yield {"Data": name, **means, "Most that auto loses with knn": f"{max(loss, 0):.3f}"}


def stability() -> Rows:
    from sklearn.datasets import load_digits

    np.savetxt("digits.csv", load_digits().data, "%d", ",")
    for similarity in "knn", "gaussian":
        words = (
            "stability",
            "digits.csv",
            "-k",
            10,
            "--min-size",
            "auto",
            "--similarity",
            similarity,
        )
        command(*words, "--resamples", 1)  # which compiles the kernels
        yield {"100 resamples of Digits": similarity, **usage(command(*words))}


TABLES = flat_clusters, simulated_clusters, stability
