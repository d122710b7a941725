"""Similarities between named rows, dense or sparse, and their sums over a tree's merges."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from treeops.errors import TreeopsError, listed, shown
from treeops.runtime.hints import Matrix
from treeops.runtime.running import check_memory
from treeops.similarity.squares import ROUNDING, asymmetry, rows_with_pairs, without_negative_noise
from treeops.similarity.sums import add_at_ancestors
from treeops.tree.arrays import Floats, Ints, common_ancestors
from treeops.tree.names import count_up, repeated, row_names_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_DENSE_ROWS = 30_000


class Weights(ABC):
    """Similarities w ≥ 0. `largest` is at least each of them."""

    names: list[str]
    largest: float
    points: Floats | None = None  # the rows' features, if they have any

    def __len__(self) -> int:
        return len(self.names)

    @abstractmethod
    def dense(self) -> Floats: ...

    def upper(self) -> "csr_array":
        """What stands above the diagonal, as a new sparse matrix."""
        from scipy.sparse import csr_array

        return csr_array(np.triu(self.dense(), 1))

    @abstractmethod
    def across(self, rows: Ints, forks: Ints, nodes: int) -> Floats:
        """For each node of a tree, w summed over the pairs of leaves that meet there.

        `rows` has the leaves' rows from left to right, and `forks` the common ancestor of each
        two neighbours, numbered in preorder.
        """


def row_ranges(rows: int, columns: int) -> Iterator[slice]:
    """Blocks of rows that fit the processor's cache."""
    step = max(16, 500_000 // max(1, columns))
    return (slice(start, min(rows, start + step)) for start in range(0, rows, step))


def add_block(across: Floats, block: Floats, start: int, forks: Ints) -> None:
    """Add w of the leaves from place `start` down with those from that place rightward."""
    add_at_ancestors(across, np.ascontiguousarray(block), forks[start:])


class Dense(Weights):
    def __init__(self, w: "csr_array", names: list[str]) -> None:
        self._w, self.names, self.largest = w, names, float(w.max())

    def dense(self) -> Floats:
        return self._w

    def across(self, rows: Ints, forks: Ints, nodes: int) -> Floats:
        totals = np.zeros(nodes)
        for part in row_ranges(len(rows), len(rows)):
            block = self._w[rows[part]].take(rows[part.start :], axis=1)
            add_block(totals, block, part.start, forks)
        return totals


class Sparse(Weights):
    def __init__(self, w: "csr_array", names: list[str]) -> None:
        self._w, self.names, self.largest = w, names, float(w.max())
        self.edges = w.nnz // 2

    def dense(self) -> Floats:
        return self._w.toarray()

    def upper(self) -> "csr_array":
        from scipy.sparse import triu

        return triu(self._w, 1, "csr")

    def across(self, rows: Ints, forks: Ints, nodes: int) -> Floats:
        place, pairs = np.argsort(rows).astype(np.int32), self.upper().tocoo()
        meeting = common_ancestors(forks, place[pairs.row], place[pairs.col])
        return np.bincount(meeting, pairs.data, nodes).astype(np.float64)


def unique_row_names(names: Iterable[object] | None, count: int) -> list[str]:
    if count == 0:
        raise TreeopsError("the data has no rows")
    texts = row_names_of(names, count)
    if twice := repeated(texts):
        raise TreeopsError(f"the row names {listed(twice)} are repeated; make them unique")
    return texts


def is_graph(data: Matrix) -> bool:
    return hasattr(data, "adj") and hasattr(data, "is_directed")


def is_sparse(data: Matrix) -> bool:
    return hasattr(data, "tocsr")


def float_array(data: Matrix) -> Floats:
    try:
        if np.iscomplexobj(data):
            raise TypeError("they are complex")
        if np.ma.isMaskedArray(data):  # asarray would show what the mask hides
            return np.ma.filled(data.astype(np.float64), np.nan)
        return np.asarray(data, np.float64)
    except (TypeError, ValueError) as error:
        raise TreeopsError(f"the data must be an array of real numbers: {error}") from None


def with_columns_as_rows(
    data: Any, names: Iterable[object] | None
) -> tuple[ArrayLike, Iterable[object] | None]:
    """A DataFrame with its columns in the order of its rows, and with its names unless given."""
    if not hasattr(data, "columns"):
        return data, names
    columns, rows = [*map(str, data.columns)], [*map(str, data.index)]
    if sorted(columns) == sorted(rows) and not repeated(rows):
        data = data.set_axis(columns, axis=1)[rows]
    elif rows == [*map(str, range(len(columns)))]:
        rows = columns
    return data, rows if names is None else names


def square_of(data: Matrix, names: Iterable[object] | None, what: str) -> tuple[Floats, list[str]]:
    """A checked square matrix from a square or condensed one, and its rows' names.

    A "correlation" r comes back as the distance 1 − r.
    """
    data, names = with_columns_as_rows(data, names)
    values = float_array(data)
    was_square = not (values.ndim == 1 or (values.ndim == 2 and len(values) > 1 == values.shape[1]))
    if not was_square:
        from scipy.spatial.distance import squareform

        if (n := rows_with_pairs(len(values))) is None:
            raise TreeopsError(f"{len(values):,} values are not the pairs of any number of rows")
        check_memory(8 * n * n, f"a square matrix of {n:,} rows", "use fewer rows")
        if isinstance(names, list) and len(names) == len(values) != n and count_up(names):
            names = None  # the index of pandas or R, which numbers the pairs
        values = squareform(values.ravel())
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise TreeopsError(f"a {what} matrix is square, and this has the shape {values.shape}")
    texts = unique_row_names(names, len(values))
    if what == "correlation":
        if len(bad := np.argwhere(~(np.abs(values) <= 1 + ROUNDING))):
            raise TreeopsError(f"{_entry(values, texts, what, *bad[0])}, outside -1 to 1")
        values = np.maximum(1 - values, 0)
        np.fill_diagonal(values, values.diagonal() * was_square)
    values = without_negative_noise(values)
    largest = values.max()
    if not 0 <= values.min() <= largest < np.inf:
        row, column = divmod(int(np.argmin(np.isfinite(values) & (values >= 0))), len(values))
        raise _bad_value(values, texts, what, row, column)
    if asymmetry(values, 0) is None:
        return values, texts
    if place := asymmetry(values, ROUNDING * largest):
        raise _not_symmetric(values, texts, what, *place)
    return values / 2 + values.T / 2, texts


def _entry(w: Matrix, names: list[str], what: str, row: int, column: int) -> str:
    place = f"row {shown(names[row])}, column {shown(names[column])}"
    return f"the {what} in {place} is {w[row, column]:g}"


def _bad_value(w: Matrix, names: list[str], what: str, row: int, column: int) -> TreeopsError:
    cause = "negative" if w[row, column] < 0 else "NaN or infinite"
    is_correlation = not is_sparse(w) and np.allclose(w.diagonal(), 1) and -1 <= w[row, column] < 0
    hint = "for correlations, --kind correlation (kind=) clusters on the distance 1 − r"
    return TreeopsError(
        f"{_entry(w, names, what, row, column)}, and none may be {cause}",
        hint if is_correlation else "",
    )


def _not_symmetric(w: Matrix, names: list[str], what: str, row: int, column: int) -> TreeopsError:
    return TreeopsError(
        f"the matrix is not symmetric: {_entry(w, names, what, row, column)}, "
        f"and {w[column, row]:g} the other way round",
        "for distances to neighbours give --kind distance (kind=); for similarities, add its "
        "transpose to it or make the graph undirected" * is_sparse(w),
    )


def sparse_of(
    w: Matrix, names: Iterable[object] | None, what: str
) -> tuple["csr_array", list[str]]:
    """A checked square in CSR form, from a sparse matrix or a networkx graph; and its names."""
    from scipy.sparse import csr_array

    if is_graph(w):
        import networkx as nx

        names = unique_row_names(w if names is None else names, len(w))
        try:
            w = nx.to_scipy_sparse_array(w, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise TreeopsError(f"an edge's weight is not a number: {error}") from None
    if w.ndim != 2 or w.shape[0] != w.shape[1]:
        raise TreeopsError(f"a {what} matrix is square, and this has the shape {w.shape}")
    w, texts = csr_array(w, dtype=np.float64, copy=True), unique_row_names(names, w.shape[0])
    w.sum_duplicates()
    w.data = without_negative_noise(w.data)
    if len(bad := np.flatnonzero(~np.isfinite(w.data) | (w.data < 0))):
        row = int(np.searchsorted(w.indptr, bad[0], "right")) - 1
        raise _bad_value(w, texts, what, row, w.indices[bad[0]])
    return w, texts


def graph_of(w: Matrix, names: Iterable[object] | None) -> tuple["csr_array", list[str]]:
    """`sparse_of` for similarities, which must be symmetric."""
    w, texts = sparse_of(w, names, "similarity")
    if place := asymmetry(w, ROUNDING * w.max()):
        raise _not_symmetric(w, texts, "similarity", *place)
    return w, texts


def similarities_of(w: np.ndarray, names: Iterable[object] | None) -> Weights:
    """From a square or condensed array, a DataFrame, a sparse matrix or a networkx graph."""
    if is_graph(w) or is_sparse(w):
        return Sparse(*graph_of(w, names))
    return Dense(*square_of(w, names, "similarity"))
