"""Whether clusters recur when rows are left out (Hennig, 2007)."""

import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from treeops.errors import TreeopsError, TreeopsWarning, check_choice, shown
from treeops.query.cutting import check_count, cut, labels_by_count, merge_heights
from treeops.query.divisions import Divider, check_min_size
from treeops.runtime.hints import MatrixLike
from treeops.runtime.running import Progress, check_seed, cpu_count, free_memory
from treeops.search.clustering import tree_on
from treeops.search.starts import STARTS
from treeops.similarity.choice import Similarity
from treeops.similarity.inputs import data_of
from treeops.similarity.weights import is_sparse
from treeops.tree import Tree
from treeops.tree.arrays import Floats, Ints

# Restarts take most of a search's time, and seldom change its top. A resample gets few.
_SHARE_OF_EFFORT = 0.1
# What a search holds: for each pair if it is dense, and otherwise for each row.
_BYTES_A_PAIR, _BYTES_A_ROW, _MOST_ROWS_OF_PAIRS = 64, 8000, 4000


@dataclass(frozen=True)
class Stability:
    """Clusters, and how well each recurs. `str` gives a line for each.

    Attributes:
        tree: the hierarchy of all rows, as `cluster` gives it.
        clusters: each row's cluster, as `cut` gives it.
        sizes: each cluster's count of rows.
        jaccard: for each cluster, the mean over resamples of its best Jaccard match with one of
            theirs. Below 0.5 it has dissolved, and from 0.75 up it is stable.
        stays: for each row, the share of its resamples in which it lay in its cluster's best match.
            It is NaN for a row or a cluster that no resample had.
        resamples: how many there were.

    >>> print(stability([[0], [1], [2], [50], [51], [52]], 2, resamples=3))
    cluster 1: size 3, mean Jaccard match 1.00
    cluster 2: size 3, mean Jaccard match 1.00
    """

    tree: Tree = field(repr=False)
    clusters: dict[str, int] = field(repr=False)
    sizes: dict[int, int]
    jaccard: dict[int, float]
    stays: dict[str, float] = field(repr=False)
    resamples: int

    def __str__(self) -> str:
        return "\n".join(
            f"cluster {label}: size {size:,}, mean Jaccard match {self.jaccard[label]:.2f}"
            for label, size in self.sizes.items()
        )


def best_matches(reference: Ints, other: Ints, count: int) -> tuple[Floats, Ints]:
    """Of two labellings from 0: the best Jaccard match of each of the first's `count` clusters,
    or NaN if it has no rows; and whether each row lies in its cluster's best match."""
    width = other.max() + 1
    keys, shared = np.unique_counts(reference * width + other)
    one, match = np.divmod(keys, width)
    jaccard = shared / (np.bincount(reference)[one] + np.bincount(other)[match] - shared)
    order = np.lexsort((jaccard, one))
    best = order[np.append(np.diff(one[order]) > 0, True)]
    jaccards, matches = np.full(count, np.nan), np.full(count, -1)
    jaccards[one[best]], matches[one[best]] = jaccard[best], match[best]
    return jaccards, other == matches[reference]


def _cut_of_resample(tree: Tree, count: int, min_size: Any, fraction: float) -> Ints:
    """From 0, by row. A least size shrinks with the rows, and may leave room for fewer clusters."""
    if min_size not in (None, "auto"):
        min_size = max(1, int(min_size * fraction))
        count = min(count, Divider(tree, merge_heights(tree, True)).most_clusters(min_size))
    labels = dict(zip(tree.leaf_names, labels_by_count(tree, count, min_size).tolist()))
    return np.array([labels[name] for name in tree.row_names or ()]) - 1


def _check(resamples: int, fraction: float, jobs: int | None) -> None:
    for what, value in ("resamples", resamples), ("jobs", 1 if jobs is None else jobs):
        if not (isinstance(value, Integral) and value >= 1):
            raise TreeopsError(f"{what} must be a whole number from 1 up, not {shown(value)}")
    if not (isinstance(fraction, Real) and 0 < float(fraction) < 1):
        raise TreeopsError(f"the fraction must lie between 0 and 1, not {shown(fraction)}")


def _threads(rows: int, is_dense: bool) -> int:
    """One for each core, as far as their searches fit in memory together."""
    pairs = (rows if is_dense else min(rows, _MOST_ROWS_OF_PAIRS)) ** 2
    return max(1, min(cpu_count(), free_memory() // (_BYTES_A_PAIR * pairs + _BYTES_A_ROW * rows)))


def stability(
    data: MatrixLike,
    count: int,
    names: Iterable[object] | None = None,
    *,
    min_size: int | str | None = None,
    resamples: int = 100,
    fraction: float = 0.8,
    kind: str | None = None,
    similarity: str = "gaussian",
    sigma: float | None = None,
    neighbors: int | None = None,
    standardize: bool = False,
    missing: str | None = None,
    start: str | None = None,
    moves: str | None = None,
    strategy: str = "greedy",
    effort: float = 1,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Stability:
    """Cluster the data, then random parts of it, and tell how well each cluster recurs.

    Rows are drawn without replacement, since copies would be each other's nearest neighbours.

    Args:
        data, names, kind, similarity, sigma, neighbors, standardize, missing: as for `cluster`.
        count, min_size: the cut, as for `cut`.
        resamples: how many parts are clustered.
        fraction: the share of the rows that each has.
        start, moves, strategy, effort: as for `cluster`, but a start is no tree. A resample gets
            a tenth of the effort.
        seed: for the resamples and the searches. The result does not depend on `jobs`.
        jobs: how many threads; by default one for each core.
        progress: a function that is given a line of text now and then, such as `print`.

    Returns:
        The clusters with their mean Jaccard matches, and how often each row stays.

    Raises:
        TreeopsError: if the data is faulty, or a resample has fewer rows than clusters.

    >>> X = [[x] for x in (0, 1, 2, 3, 4, 50, 51, 52, 53, 54)]
    >>> stability(X, 2, resamples=5).jaccard
    {1: 1.0, 2: 1.0}
    """
    _check(resamples, fraction, jobs)
    check_seed(seed)
    if min_size is not None:
        check_min_size(min_size)
    if start is not None:
        check_choice("the start of each resample", start, STARTS)
    report = progress or (lambda status: None)
    checked = data_of(data, names, kind, standardize, missing)
    n, chosen = len(checked.names), Similarity(similarity, sigma, neighbors)
    check_count(count, n)
    if (drawn := min(round(fraction * n), n - 1)) < count:
        raise TreeopsError(f"a resample has {drawn:,} rows, too few for {count:,} clusters")
    report("clustering all rows")
    tree = tree_on(chosen.of(checked), start, moves, strategy, effort, seed)
    clusters = cut(tree, count, min_size=min_size)
    reference_labels = np.array([*clusters.values()]) - 1
    sizes = np.bincount(reference_labels)

    def resample(number: int) -> tuple[Ints, Floats, Ints]:
        random = np.random.default_rng([seed, number])
        rows = np.sort(random.choice(n, drawn, replace=False))
        how = start, moves, strategy, effort * _SHARE_OF_EFFORT, int(random.integers(1 << 62))
        resampled_tree = tree_on(chosen.of(checked.among(rows)), *how)
        labels = _cut_of_resample(resampled_tree, count, min_size, drawn / n)
        return rows, *best_matches(reference_labels[rows], labels, len(sizes))

    (matched, present), (stayed, times) = np.zeros((2, len(sizes))), np.zeros((2, n))
    is_dense = moves in ("nni", "spr") or not (
        checked.kind == "features" or is_sparse(checked.values)
    )
    pool = ThreadPoolExecutor(jobs or _threads(n, is_dense))
    # Whatever a resample would warn of has been said of the whole.
    with warnings.catch_warnings(action="ignore", category=TreeopsWarning):
        try:
            for done, (rows, jaccard, stays) in enumerate(pool.map(resample, range(resamples)), 1):
                matched += np.nan_to_num(jaccard)
                present += ~np.isnan(jaccard)
                stayed[rows] += stays
                times[rows] += 1
                report(f"{done:,} of {resamples:,} resamples")
        finally:
            pool.shutdown(cancel_futures=True)
    with np.errstate(invalid="ignore"):
        return Stability(
            tree,
            clusters,
            dict(enumerate(sizes.tolist(), 1)),
            dict(enumerate((matched / present).tolist(), 1)),
            dict(zip(clusters, (stayed / times).tolist())),
            resamples,
        )
