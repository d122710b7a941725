"""The graph of each row's nearest neighbours, as similarities."""

from numbers import Integral
from typing import Any

import numpy as np

from treeops.errors import TreeopsError, shown
from treeops.runtime.running import Progress, check_memory
from treeops.similarity.features import centred, paired_squared_distances
from treeops.similarity.weights import Sparse, row_ranges
from treeops.tree.arrays import Floats, Ints

DEFAULT_NEIGHBORS = 10
_SCALE_RANK = 7  # the neighbour whose distance is a row's own scale, after Zelnik-Manor and Perona
# An outlier's weights would all be 0, and each outlier then a cluster of its own in every cut.
_LEAST_WEIGHT = 0.03
_COPY_WEIGHT = 2.0  # what two rows at no distance give each other
_BYTES_A_NEIGHBOUR = 120  # at the peak of building the graph


class Neighbours(Sparse):
    """A graph of neighbours, with the `points` or the square of `distances` that it came from."""

    distances: Floats

    def __init__(self, w: Any, names: list[str], original: Ints) -> None:
        super().__init__(w, names)
        self.original = original  # for each row, the first that equals it
        self.largest = _COPY_WEIGHT


def check_neighbors(count: int | None) -> int:
    if count is not None and not (isinstance(count, Integral) and count >= 1):
        raise TreeopsError(f"neighbors must be a whole number from 1 up, not {shown(count)}")
    return DEFAULT_NEIGHBORS if count is None else int(count)


def _capped(count: int, rows: int) -> int:
    count = min(count, rows - 1)
    what = f"a graph of {rows:,} rows with {count:,} neighbours each"
    check_memory(_BYTES_A_NEIGHBOUR * rows * count, what, "ask for fewer with --neighbors")
    return count


def _graph(near: Ints, distances: Floats, distinct: Ints, original: Ints) -> Any:
    """Distinct rows give their neighbours exp(−2d² / sᵢsⱼ). A copy is tied to its original."""
    from scipy.sparse import csr_array

    copies = np.flatnonzero(original != np.arange(len(original)))
    given = np.empty(0)
    if near.size:
        scale = np.sort(distances, axis=1)[:, min(_SCALE_RANK, near.shape[1]) - 1]
        scale = scale.clip(np.finfo(float).tiny)
        with np.errstate(over="ignore", invalid="ignore"):
            given = np.exp(-2 * (distances / scale[:, None]) * (distances / scale[near])).ravel()
    weights = np.append(np.fmax(given, _LEAST_WEIGHT), np.full(len(copies), _COPY_WEIGHT))
    one = np.append(np.repeat(distinct, near.shape[1]), copies).astype(np.int32)
    other = np.append(distinct[near], original[copies]).astype(np.int32)
    w = csr_array((weights, (one, other)), shape=(len(original),) * 2)
    return w + w.T


def of_features(features: Floats, names: list[str], count: int, report: Progress) -> Neighbours:
    from treeops.similarity.nearest import nearest_points

    points = np.add(centred(features)[0], 0.0, order="C")  # which gives -0.0 the bytes of 0.0
    as_bytes = points.view(f"V{points.itemsize * points.shape[1]}").ravel()
    _, first, value = np.unique(as_bytes, return_index=True, return_inverse=True)
    distinct = np.sort(first)
    count, own = _capped(count, len(distinct)), points[distinct]
    near, distances = np.empty((len(own), 0), np.int64), np.empty((len(own), 0))
    if count:
        near = nearest_points(own, count, report)
        squares = paired_squared_distances(own, np.arange(len(own)).repeat(count), near.ravel())
        distances = np.sqrt(squares).reshape(near.shape)
    found = Neighbours(_graph(near, distances, distinct, first[value]), names, first[value])
    found.points = points
    return found


def of_distances(square: Floats, names: list[str], count: int) -> Neighbours:
    from treeops.similarity.nearest import least_in_rows, without_own

    n = len(square)
    original = np.arange(n)
    for row in range(n):
        # A distance of 0 alone makes no copy: not every distance keeps the triangle inequality.
        first = int(square[row].argmin())
        if first < row and np.array_equal(square[row], square[first]):
            original[row] = original[first]
    distinct = np.flatnonzero(original == np.arange(n))
    count = _capped(count, len(distinct))
    blocks = (
        square[distinct[part]].take(distinct, axis=1) for part in row_ranges(len(distinct), n)
    )
    near = without_own(np.concatenate([least_in_rows(block, count + 1) for block in blocks]))
    distances = square[distinct[:, None], distinct[near]]
    found = Neighbours(_graph(near, distances, distinct, original), names, original)
    found.distances = square
    return found
