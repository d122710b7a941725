"""Data as users hold it, checked and told apart: features, similarities or distances."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from treeops.errors import TreeopsError, check_choice, listed, shown, warn
from treeops.runtime.hints import Matrix
from treeops.runtime.running import check_memory
from treeops.similarity import squares, weights
from treeops.similarity.gaps import gaps_hint, without_gaps
from treeops.similarity.kinds import MATRIX_KINDS, SAY_WHICH, differences_of, kind_by_diagonal
from treeops.similarity.suspects import note_columns, note_likely_distances
from treeops.tree.arrays import Floats, Ints

KINDS = ("features", *MATRIX_KINDS)
_CORNER = 200  # rows and columns that are enough to tell a matrix from features


class Data(NamedTuple):
    """`values` are rows of features, or a square that may be sparse."""

    kind: str  # "features", "similarity" or "distance"
    values: Any
    names: list[str]
    left_out: frozenset[int] = frozenset()  # the rows that were given, and dropped for their gaps

    def among(self, rows: Ints) -> "Data":
        values = self.values[rows] if self.kind == "features" else self.values[rows][:, rows]
        return Data(self.kind, values, [self.names[row] for row in rows.tolist()])


def _looks_like_a_matrix(data: Any, values: Floats) -> bool:
    n = len(values)
    if hasattr(data, "columns") and not all(isinstance(label, int) for label in data.columns):
        return sorted(map(str, data.columns)) == sorted(map(str, data.index)) or _symmetric(values)
    return n > 1 and _symmetric(values)


def _symmetric(values: Floats) -> bool:
    """Whether a square is symmetric, or so nearly that it is more likely a faulty matrix."""
    corner = values[:_CORNER, :_CORNER]
    noise, level = squares.noise_in(corner), corner[0, 0]
    is_rare = (np.abs(corner - level) <= noise).mean() < 0.51  # it is the diagonal's own value
    is_marked = (
        squares.has_level_diagonal(corner) and is_rare and min(abs(level), abs(level - 1)) <= noise
    )
    return (
        squares.asymmetry(corner, noise) is None or squares.is_triangle(corner) or bool(is_marked)
    )


def _kind_of(data: Matrix) -> str:
    """One of KINDS, or "matrix" where only the values can tell more."""
    if weights.is_graph(data) or weights.is_sparse(data):
        return "similarity"
    shape = data.shape if hasattr(data, "shape") else weights.float_array(data).shape
    if len(shape) == 1:
        raise TreeopsError(
            "a flat array could be one feature, or condensed similarities or distances", SAY_WHICH
        )
    if len(shape) == 2 and shape[0] == shape[1] and not _text_columns(data):
        values = weights.float_array(data)
        if _looks_like_a_matrix(data, values):
            return "matrix"
    return "features"


def _text_columns(data: Any) -> list[object]:
    kinds = data.dtypes.items() if hasattr(data, "columns") else ()
    return [label for label, dtype in kinds if dtype.kind not in "biuf"]


def _numeric_part(frame: Any) -> tuple[Floats, list[object]]:
    """A DataFrame's numbers and their columns. A column of mostly numbers has a mistyped one."""
    import pandas as pd

    left_out = []
    for label in _text_columns(frame):
        column = frame[label]
        numbers = pd.to_numeric(column, errors="coerce") if column.dtype.kind == "O" else None
        if numbers is None or column.dtype == "category" or numbers.notna().mean() < 0.5:
            left_out.append(label)
        elif numbers.isna().any():
            row = numbers.isna().to_numpy().argmax()
            raise TreeopsError(
                f"row {shown(frame.index[row])}, column {shown(label)}: "
                f"{shown(column.iloc[row])} is not a number"
            )
    if left_out:
        warn(f"left out the text columns {listed(left_out)}")
    if indexes := [c for c in frame if str(c).startswith("Unnamed: 0") and c not in left_out]:
        warn(f"left out {listed(indexes)}, the index that pandas saved")
    kept = frame.drop(columns=left_out + indexes)
    return kept.astype("Float64").to_numpy(np.float64, na_value=np.nan), list(kept.columns)


def _features_of(
    data: Any, names: Iterable[object] | None, titles: list[str] | None, missing: str | None
) -> tuple[Data, list[str] | None]:
    """With the columns' titles, if they have any."""
    if hasattr(data, "columns"):
        names = data.index if names is None else names
        data, columns = _numeric_part(data)
        titles = [*map(str, columns)]
    elif weights.is_sparse(data):
        check_memory(32 * math.prod(data.shape), "making these features dense", "use fewer columns")
        data = data.toarray()
    features = weights.float_array(data)
    features = features[:, None] if features.ndim == 1 else features
    if features.ndim != 2 or features.shape[1] == 0:
        raise TreeopsError(
            f"features are rows of one number or more, not of shape {features.shape}"
        )
    texts = weights.unique_row_names(names, len(features))
    called = titles or [*map(str, range(features.shape[1]))]
    if len(bad := np.argwhere(np.isinf(features) if missing else ~np.isfinite(features))):
        row, column = bad[0]
        place = f"row {shown(texts[row])}, column {shown(titles[column]) if titles else column}"
        raise TreeopsError(
            f"{place} is {features[row, column]}; features may not be NaN or infinite",
            gaps_hint(np.isnan(features), called) if np.isnan(features[row, column]) else "",
        )
    if missing is None:
        return Data("features", np.ascontiguousarray(features), texts), titles
    features, rows = without_gaps(features, called, missing)
    left_out = frozenset(np.setdiff1d(np.arange(len(texts)), rows).tolist())
    texts = [texts[row] for row in rows.tolist()]
    return Data("features", np.ascontiguousarray(features), texts, left_out), titles


def _standardized(features: Floats) -> Floats:
    features = features / np.where(features.any(axis=0), np.abs(features).max(axis=0), 1)
    spread = np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), np.inf)
    return (features - features.mean(axis=0)) / spread


def _distances_of(data: Matrix, names: Iterable[object] | None, kind: str) -> Data:
    if not (weights.is_graph(data) or weights.is_sparse(data)):
        distances, texts = weights.square_of(data, names, kind)
        distances = differences_of(distances)[0] if kind == "identity" else distances
    elif kind == "distance":
        distances, texts = weights.sparse_of(data, names, kind)
    else:
        raise TreeopsError(
            f"a matrix of kind {kind} has a value for every pair, and this is sparse"
        )
    if (distances.diagonal() > squares.ROUNDING * distances.max()).any():
        level = "ones" if kind == "correlation" else "zeros"
        raise TreeopsError(f"a {kind} matrix has {level} on its diagonal, and this has not")
    return Data("distance", distances, texts)


def data_of(
    data: Any,
    names: Iterable[object] | None,
    kind: str | None,
    standardize: bool = False,
    missing: str | None = None,
) -> Data:
    """The arguments are those of `cluster`. A correlation r becomes the distance 1 − r."""
    titles, square, is_guess = None, None, kind is None
    if hasattr(data, "_fields") and hasattr(data, "kind"):  # as from `read_table`
        is_undecided = kind is None and data.kind == "matrix"
        kind = kind_by_diagonal(data.values) if is_undecided else kind or data.kind
        titles = getattr(data, "titles", None)
        data, names = data.values, data.names if names is None else names
    if kind is None and (kind := _kind_of(data)) == "matrix":
        square = weights.square_of(data, names, "value")
        kind = kind_by_diagonal(square[0])
    check_choice("the kind", kind, KINDS)
    if kind == "features":
        read, titles = _features_of(data, names, titles, missing)
        note_columns(read.values, titles or (), standardize)
        return read._replace(values=_standardized(read.values)) if standardize else read
    if standardize:
        raise TreeopsError(
            f"standardizing and the choice of similarity need features, not a {kind}"
        )
    if missing is not None:
        raise TreeopsError(f"--missing (missing=) is for features, not for a {kind} matrix")
    if kind != "similarity":
        return _distances_of(data, names, str(kind))
    if not (weights.is_graph(data) or weights.is_sparse(data)):
        return Data(kind, *(square or weights.square_of(data, names, kind)))
    read = Data(kind, *weights.graph_of(data, names))
    if is_guess:
        note_likely_distances(read.values)
    return read
