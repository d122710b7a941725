"""Trees as points in the plane, so that their distances are as true as can be."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from treeops.errors import TreeopsError, counted, listed, warn
from treeops.io.tables.reading import Table
from treeops.metrics.matrix import DistanceMatrix
from treeops.metrics.table import METRICS
from treeops.runtime.running import check_memory
from treeops.similarity.kinds import as_distances
from treeops.similarity.squares import noise_in
from treeops.similarity.weights import float_array, square_of, with_columns_as_rows
from treeops.tree.arrays import Floats, Ints, Mask

_MOST_STEPS, _SETTLED = 200, 1e-4  # it ends once a step takes less than this share off the stress
_POWER_STEPS, _SPARE_AXES = 30, 6  # for the start, which need not be exact
_BYTES_A_PAIR = 48  # room for six arrays of floats


@dataclass(frozen=True, eq=False)
class TreeMap:
    """A point for each tree, and how faithful they are.

    Attributes:
        points: a row of x and y for each of `names`; NaN for a tree that cannot be placed.
        stress: the typical error of a distance, as a share of the typical distance (Kruskal's).
        correlation: Pearson's, of the distances on the map with the true ones.
        metric: what the distances are called.
    """

    points: Floats = field(repr=False)
    names: list[str] = field(repr=False)
    stress: float
    correlation: float
    metric: str = field(default="distance", repr=False)

    def __str__(self) -> str:
        return (
            f"{counted(len(self.names), 'tree')}; stress {self.stress:.2f}, and map distances "
            f"correlate with true ones at {self.correlation:.2f}"
        )


def distances_in(
    matrix: "DistanceMatrix | Table | ArrayLike", names: Iterable[object] | None, kind: str | None
) -> tuple[Floats, list[str], str]:
    """The distances that a matrix means, with NaN where empty; their labels; and their name."""
    if isinstance(matrix, DistanceMatrix):
        is_correlation = METRICS[matrix.metric].of_equal_trees == 1
        values = as_distances(matrix.values, "correlation" if is_correlation else "distance")[0]
        title = f"1 − {METRICS[matrix.metric].words}" if is_correlation else matrix.metric
        names = matrix.rows if names is None else names
    else:
        if isinstance(matrix, Table):
            kind = kind or (None if matrix.kind == "matrix" else matrix.kind)
            names = matrix.names if names is None else names
            matrix = matrix.values
        matrix, names = with_columns_as_rows(matrix, names)
        values, title = as_distances(float_array(matrix), kind)
    # Larger than any value, this stands for the empty cells while the matrix is checked.
    blank = 2 * values.max(initial=0, where=np.isfinite(values)) + 1
    values, labels = square_of(np.where(np.isnan(values), blank, values), names, "distance")
    return np.where(values == blank, np.nan, values), labels, title


def _linked(is_known: Mask) -> Ints:
    """The most trees that known distances tie together."""
    from scipy.sparse.csgraph import connected_components

    part = connected_components(is_known, directed=False)[1]
    return part == np.bincount(part).argmax()


def _classical(distances: Floats) -> Floats:
    """Torgerson's scaling: the two main axes of the doubly centred squares."""
    products = distances**2 / -2
    products -= products.mean(axis=0)
    products -= products.mean(axis=1)[:, None]
    axes = np.random.default_rng(0).normal(size=(len(products), 2 + _SPARE_AXES))
    for _ in range(_POWER_STEPS):
        axes = np.linalg.qr(products @ axes)[0]
    sizes, turn = np.linalg.eigh(axes.T @ products @ axes)
    return (axes @ turn * np.sqrt(np.maximum(sizes, 0)))[:, :-3:-1]


def _majorized(distances: Floats) -> tuple[Floats, Floats]:
    """SMACOF. An empty cell takes the map's own distance at each step, so it pulls on nothing.
    Returns the points and their distances."""
    from scipy.spatial.distance import cdist

    empty = np.nonzero(np.isnan(distances))
    aims = np.nan_to_num(distances, nan=float(np.nanmean(distances)))
    points, last = _classical(aims), np.inf
    for _ in range(_MOST_STEPS):
        apart = cdist(points, points)
        aims[empty] = apart[empty]
        stress = np.vdot(aims, aims) - 2 * np.vdot(aims, apart) + np.vdot(apart, apart)
        if last - stress <= _SETTLED * stress:
            break
        apart[apart == 0] = np.inf
        pull, last = np.divide(aims, apart, out=apart), stress
        points = (pull.sum(axis=1)[:, None] * points - pull @ points) / len(points)
    points = points * np.where((points**3).sum(axis=0) < 0, -1, 1)  # outliers lie right and up
    return points, cdist(points, points)


def tree_map(
    matrix: "DistanceMatrix | Table | ArrayLike",
    *,
    names: Iterable[object] | None = None,
    kind: str | None = None,
) -> TreeMap:
    """Place trees in the plane by metric multidimensional scaling.

    Args:
        matrix: a `DistanceMatrix`, or any square one. Empty cells (NaN) are left out of the
            fit.
        names: a label for each row.
        kind: "distance", "correlation", "identity" or "similarity". By default a diagonal of 1
            means correlations and one of 100 percent identities, with a warning.

    Returns:
        A `TreeMap`.

    Raises:
        TreeopsError: if there are fewer than three trees, or the values are no distances.

    >>> round(tree_map([[0, 3, 4], [3, 0, 5], [4, 5, 0]]).stress, 3)
    0.0
    """
    values, labels, title = distances_in(matrix, names, kind)
    if (np.nan_to_num(values.diagonal()) > noise_in(values)).any():
        raise TreeopsError("the diagonal is not 0, so these are no distances")
    np.fill_diagonal(values, 0)
    if len(values) < 3:
        raise TreeopsError(f"a map needs three trees or more, not {len(values)}")
    check_memory(_BYTES_A_PAIR * values.size, f"a map of {len(values):,} trees", "thin them")
    is_placed = _linked(~np.isnan(values)) if np.isnan(values).any() else np.ones(len(values), bool)
    if is_placed.sum() < 3:
        raise TreeopsError("too many cells of the matrix are empty for a map")
    if lost := [label for label, placed in zip(labels, is_placed) if not placed]:
        warn(f"no distance ties these trees to the rest, so they have no place: {listed(lost)}")
    values, points = values[np.ix_(is_placed, is_placed)], np.full((len(values), 2), np.nan)
    points[is_placed], apart = _majorized(values)
    is_pair = np.triu(~np.isnan(values), 1)
    true, shown = values[is_pair], apart[is_pair]
    stress = float(np.linalg.norm(true - shown) / (np.linalg.norm(true) or 1))
    correlation = np.corrcoef(true, shown)[0, 1] if np.ptp(true) and np.ptp(shown) else np.nan
    return TreeMap(points, labels, stress, float(correlation), title)
