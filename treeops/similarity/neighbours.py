"""The graph of each row's nearest neighbours, as similarities."""

from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from treeops.errors import TreeopsError, shown
from treeops.runtime.running import Progress, check_memory
from treeops.similarity.features import centred, paired_squared_distances
from treeops.similarity.nearest import least_in_rows, nearest_points, without_own
from treeops.similarity.weights import Sparse, row_ranges
from treeops.tree.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

DEFAULT_NEIGHBORS = 10
_SCALE_RANK = 7  # the neighbour whose distance is a row's own scale, after Zelnik-Manor and Perona
# An outlier's weights would all be 0, and each outlier then a cluster of its own in every cut.
_LEAST_WEIGHT = 0.03
_COPY_WEIGHT = 2.0  # what two rows at no distance give each other
_BYTES_A_NEIGHBOUR = 120  # at the peak of building the graph


class Neighbours(Sparse):
    """A graph of neighbours, with any `points` or square of `distances` that it came from."""

    distances: Floats | None = None

    def __init__(self, w: np.ndarray, names: list[str], original: Ints) -> None:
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


def _given(distances: Floats, own_scale: Floats, other_scale: Floats) -> Floats:
    """What a row gives a neighbour: exp(−2d² / sᵢsⱼ)."""
    tiny = np.finfo(float).tiny
    with np.errstate(over="ignore", invalid="ignore"):
        exponent = -2 * (distances / own_scale.clip(tiny)) * (distances / other_scale.clip(tiny))
    return np.fmax(np.exp(exponent), _LEAST_WEIGHT)


def _graph(near: Ints, distances: Floats, distinct: Ints, original: Ints) -> "csr_array":
    """Distinct rows give weights to their neighbours. A copy is tied to its original."""
    from scipy.sparse import csr_array

    copies = np.flatnonzero(original != np.arange(len(original)))
    given: Floats = np.empty(0)
    if near.size:
        scale = np.sort(distances, axis=1)[:, min(_SCALE_RANK, near.shape[1]) - 1]
        given = _given(distances, scale[:, None], scale[near]).ravel()
    weights = np.append(given, np.full(len(copies), _COPY_WEIGHT))
    one = np.append(np.repeat(distinct, near.shape[1]), copies).astype(np.int32)
    other = np.append(distinct[near], original[copies]).astype(np.int32)
    w = csr_array((weights, (one, other)), shape=(len(original),) * 2)
    return w + w.T


def of_features(features: Floats, names: list[str], count: int, report: Progress) -> Neighbours:
    points = np.add(centred(features)[0], 0.0, order="C")  # which gives -0.0 the bytes of 0.0
    as_bytes = points.view(f"V{points.itemsize * points.shape[1]}").ravel()
    _, first, value = np.unique(as_bytes, return_index=True, return_inverse=True)
    distinct = np.sort(first)
    count, unique = _capped(count, len(distinct)), points[distinct]
    near, distances = (np.empty((len(unique), 0), np.int64), np.empty((len(unique), 0)))
    if count:
        near = nearest_points(unique, count, report)
        squares = paired_squared_distances(
            unique, np.arange(len(unique)).repeat(count), near.ravel()
        )
        distances = np.sqrt(squares).reshape(near.shape)
    neighbours = Neighbours(_graph(near, distances, distinct, first[value]), names, first[value])
    neighbours.points = points
    return neighbours


def of_distances(square: Floats, names: list[str], count: int) -> Neighbours:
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
    neighbours = Neighbours(_graph(near, distances, distinct, original), names, original)
    neighbours.distances = square
    return neighbours


def listed_pairs(listed: "csr_array") -> tuple[Ints, Ints, Floats]:
    """Each pair of a sparse matrix of distances in both directions, at the lesser of its values.

    They come by row, and the nearest first. A stored 0 is a distance, unless on the diagonal.
    """
    pairs, n = listed.tocoo(), listed.shape[0]
    is_pair = pairs.row != pairs.col
    one, other = pairs.row[is_pair].astype(np.int64), pairs.col[is_pair].astype(np.int64)
    keys, distances = np.append(one * n + other, other * n + one), np.tile(pairs.data[is_pair], 2)
    order = np.lexsort((distances, keys // n))
    order = order[np.sort(np.unique(keys[order], return_index=True)[1])]
    return keys[order] // n, keys[order] % n, distances[order]


def of_listed(listed: "csr_array", names: list[str], count: int | None) -> Neighbours:
    """From a sparse matrix of each row's distances to its neighbours, or to `count` of those."""
    from scipy.sparse import csr_array

    n, (one, other, distances) = len(names), listed_pairs(listed)
    first = np.searchsorted(one, np.arange(n + 1))
    copies = np.bincount(one[distances == 0], minlength=n)
    # A row's scale is its own neighbour's distance, and not that of a far row which lists it.
    pairs = listed.tocoo()
    most = np.bincount(pairs.row[pairs.row != pairs.col]).max(initial=1)
    rank = min(_SCALE_RANK, count or _SCALE_RANK, most)
    scale = np.append(distances, 0)[np.minimum(first[:-1] + copies + rank, first[1:]) - 1]
    if count is None:
        is_kept, one, other, distances = pairs.row != pairs.col, pairs.row, pairs.col, pairs.data
    else:
        is_kept = np.arange(len(one)) - first[one] < count
    one, other, distances = one[is_kept], other[is_kept], distances[is_kept]
    ends = one.astype(np.int32), other.astype(np.int32)
    w = csr_array((_given(distances, scale[one], scale[other]), ends), shape=(n, n))
    return Neighbours(w + w.T, names, np.arange(n))
