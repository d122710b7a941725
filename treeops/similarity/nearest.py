"""Each point's nearest neighbours: exactly where that is quick, and by faiss beyond."""

import logging
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

from treeops.runtime.compiled import kernel
from treeops.runtime.running import Progress, cpu_count
from treeops.similarity.features import squared_distances
from treeops.tree.arrays import Floats, Ints

Finder = Callable[[slice], Ints]  # for some points, the nearest ones, which may include themselves

# A k-d tree is quick at any size up to the first count of columns. Up to the second it beats
# comparing all pairs on real data, and is not far behind on the worst.
_FEW_COLUMNS, _SOME_COLUMNS = 6, 20
_LEAF_SIZE = 64
# Comparing two points costs as much as this many more columns would, and all pairs may take this
# much work, about ten seconds' worth: 50,000 points of 16 columns, or 18,000 of 784.
_COLUMNS_A_PAIR, _MOST_EXACT_WORK = 100, 3e11
# With these, about 19 in 20 of the true neighbours are found in a mixture of 16 columns.
_CELLS_A_ROOT, _CELLS_SEARCHED = 4, 32
_MEANS_ROUNDS, _TRAINING_POINTS_A_CELL = 8, 40  # faiss warns of fewer than 39 points
_FARTHEST_INDEXED = 1e4  # times a usual row's size; float32 holds seven digits
_BATCH = 20_000  # points between reports of progress
_BLOCK_VALUES = 8_000_000  # distances held at a time; smaller blocks slow the matrix product


@kernel
def least_in_rows(block: Floats, count: int) -> Ints:
    """The columns of each row's least values. Of equal ones the first are taken."""
    columns, values = np.zeros((len(block), count), np.int64), np.empty(count)
    for row in range(len(block)):
        values[:] = np.inf
        for column, value in enumerate(block[row]):
            if value < values[count - 1]:
                rank = count - 1
                while rank and value < values[rank - 1]:
                    values[rank], columns[row, rank] = values[rank - 1], columns[row, rank - 1]
                    rank -= 1
                values[rank], columns[row, rank] = value, column
    return columns


def _batches(count: int, step: int) -> Iterator[slice]:
    return (slice(start, min(count, start + step)) for start in range(0, count, step))


def _by_tree(points: Floats, count: int) -> Finder:
    from scipy.spatial import KDTree

    tree = KDTree(points, _LEAF_SIZE)
    return lambda part: tree.query(points[part], count, workers=cpu_count())[1]


def _by_all_pairs(points: Floats, count: int) -> Finder:
    squares, step = np.einsum("ij,ij->i", points, points), max(1, _BLOCK_VALUES // len(points))

    def find(part: slice) -> Ints:
        queries = points[part]
        blocks = (
            squared_distances(queries[some], points, squares)
            for some in _batches(len(queries), step)
        )
        return np.concatenate([least_in_rows(block, count) for block in blocks])

    return find


def _by_faiss(points: Floats, count: int) -> Finder:
    """An inverted file: the points are parted into cells by k-means, and near cells are searched.

    Unlike a graph index, it is built the same on any number of threads, and it loses no way among
    well-parted clusters.
    """
    import faiss

    # In float32, the squares of usual rows vanish beside a fill value such as 9.97e36. So the
    # usual size is the unit, and rows far beyond it stay out of the index.
    size = np.abs(points).max(axis=1)
    unit = float(np.median(size)) or 1.0
    is_usual = size <= _FARTHEST_INDEXED * unit
    usual = np.flatnonzero(is_usual)
    single, n, width = (points[usual] / unit).astype(np.float32), len(usual), points.shape[1]
    cells = max(1, min(round(_CELLS_A_ROOT * n**0.5), n // max(count, _TRAINING_POINTS_A_CELL)))
    index: Any = faiss.index_factory(width, f"IVF{cells},Flat")
    index.cp.seed, index.cp.niter = 0, _MEANS_ROUNDS
    index.cp.max_points_per_centroid = _TRAINING_POINTS_A_CELL
    index.nprobe = _CELLS_SEARCHED
    index.train(single)
    index.add(single)

    def find(part: slice) -> Ints:
        queries, neighbours = points[part], np.full((len(points[part]), count), -1)
        near = index.search((queries[is_usual[part]] / unit).astype(np.float32), count)[1]
        neighbours[is_usual[part]] = np.where(near < 0, -1, usual[near])
        short = np.flatnonzero((neighbours < 0).any(axis=1))
        for some in _batches(len(short), max(1, _BLOCK_VALUES // len(points))):
            neighbours[short[some]] = least_in_rows(
                squared_distances(queries[short[some]], points), count
            )
        return neighbours

    return find


def _finder(points: Floats, count: int) -> Finder:
    n, width = points.shape
    if width > _FEW_COLUMNS and n * n * (width + _COLUMNS_A_PAIR) > _MOST_EXACT_WORK:
        log = logging.getLogger("treeops")
        if find_spec("faiss"):
            log.info(f"the neighbours of {n:,} different rows are found approximately")
            return _by_faiss(points, count)
        log.warning(
            f"finding the exact neighbours of {n:,} different rows may take long; with the extra "
            "'knn' they are found approximately: run pip install '.[knn]' in the treeops folder"
        )
    return (_by_tree if width <= _SOME_COLUMNS else _by_all_pairs)(points, count)


def without_own(neighbours: Ints) -> Ints:
    """Each row of points less that row's own number or, if it is not there, less the last."""
    is_own = neighbours == np.arange(len(neighbours))[:, None]
    is_own[~is_own.any(axis=1), -1] = True
    return neighbours[~is_own].reshape(len(neighbours), -1)


def nearest_points(points: Floats, count: int, report: Progress) -> Ints:
    """For each point, the `count` nearest others. There must be that many."""
    find, neighbours = _finder(points, count + 1), np.empty((len(points), count + 1), np.int64)
    for part in _batches(len(points), _BATCH):
        report(f"finding neighbours, {part.start / len(points):.0%}")
        neighbours[part] = find(part)
    return without_own(neighbours)
