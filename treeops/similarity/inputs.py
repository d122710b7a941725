"""From data as users hold it to similarities."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from treeops.errors import TreeopsError, check_choice, listed, shown, warn
from treeops.runtime.running import Progress, check_memory
from treeops.similarity import features as measures
from treeops.similarity import neighbours
from treeops.similarity.squares import (
    ROUNDING,
    asymmetry,
    has_level_diagonal,
    is_triangle,
    noise_in,
)
from treeops.similarity.weights import (
    Dense,
    Weights,
    float_array,
    is_graph,
    is_sparse,
    similarities_of,
    square_of,
    unique_row_names,
)
from treeops.tree.arrays import Floats

KINDS = ("features", "similarity", "distance", "correlation")
_SAY_WHICH = "say which with --kind (kind=)"


def _looks_like_a_matrix(data: Any, values: Floats) -> bool:
    n = len(values)
    if hasattr(data, "columns") and not all(isinstance(label, int) for label in data.columns):
        return sorted(map(str, data.columns)) == sorted(map(str, data.index)) or _symmetric(values)
    return n > 1 and _symmetric(values)


def _symmetric(values: Floats) -> bool:
    """Whether a square is symmetric, or so nearly that it is more likely a faulty matrix."""
    corner = values[:200, :200]
    noise, level = noise_in(corner), corner[0, 0]
    is_rare = (np.abs(corner - level) <= noise).mean() < 0.51  # it is the diagonal's own value
    is_marked = has_level_diagonal(corner) and is_rare and min(abs(level), abs(level - 1)) <= noise
    return asymmetry(corner, noise) is None or is_triangle(corner) or bool(is_marked)


def _kind_of_matrix(values: Floats) -> str:
    """Similarities, if each row is most like itself. Nothing else can be told from the values."""
    diagonal = values.diagonal()
    if (diagonal > 0).all() and not (values > diagonal[:, None] * (1 + ROUNDING)).any():
        return "similarity"
    raise TreeopsError(
        "this matrix could hold similarities or distances", f"{_SAY_WHICH}: {listed(KINDS[2::-1])}"
    )


def _kind_of(data: Any) -> str:
    """One of KINDS, or "matrix" where only the values can tell more."""
    if is_graph(data) or is_sparse(data):
        return "similarity"
    shape = data.shape if hasattr(data, "shape") else float_array(data).shape
    if len(shape) == 1:
        raise TreeopsError(
            "a flat array could be one feature, or condensed similarities or distances", _SAY_WHICH
        )
    if len(shape) == 2 and shape[0] == shape[1] and not _text_columns(data):
        values = float_array(data)
        if _looks_like_a_matrix(data, values):
            return "matrix"
    return "features"


def _text_columns(data: Any) -> list[Any]:
    kinds = data.dtypes.items() if hasattr(data, "columns") else ()
    return [label for label, dtype in kinds if dtype.kind not in "biuf"]


def _numeric_part(frame: Any) -> tuple[Floats, list[Any]]:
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


def _features_of(data: Any, names: Iterable[Any] | None) -> tuple[Floats, list[str]]:
    columns = None
    if hasattr(data, "columns"):
        names = data.index if names is None else names
        data, columns = _numeric_part(data)
    elif is_sparse(data):
        check_memory(32 * math.prod(data.shape), "making these features dense", "use fewer columns")
        data = data.toarray()
    features = float_array(data)
    features = features[:, None] if features.ndim == 1 else features
    if features.ndim != 2 or features.shape[1] == 0:
        raise TreeopsError(
            f"features are rows of one number or more, not of shape {features.shape}"
        )
    texts = unique_row_names(names, len(features))
    if len(bad := np.argwhere(~np.isfinite(features))):
        row, column = bad[0]
        place = f"row {shown(texts[row])}, column {shown(columns[column]) if columns else column}"
        raise TreeopsError(
            f"{place} is {features[row, column]}; features may not be NaN or infinite"
        )
    return np.ascontiguousarray(features), texts


def weights_of(
    data: Any,
    names: Iterable[Any] | None,
    kind: str | None,
    similarity: str,
    sigma: float | None,
    standardize: bool,
    neighbors: int | None = None,
    report: Progress = lambda status: None,
) -> Weights:
    check_choice("the similarity", similarity, measures.SIMILARITIES)
    if hasattr(data, "_fields") and hasattr(data, "kind"):  # as from `read_table`
        is_undecided = kind is None and data.kind == "matrix"
        kind = _kind_of_matrix(data.values) if is_undecided else kind or data.kind
        data, names = data.values, data.names if names is None else names
    square = None
    if kind is None and (kind := _kind_of(data)) == "matrix":
        square = square_of(data, names, "value")
        kind = _kind_of_matrix(square[0])
    check_choice("the kind", kind, KINDS)
    if sigma is not None and not (isinstance(sigma, Real) and 0 < float(sigma) < math.inf):
        raise TreeopsError(f"sigma must be a number above 0, not {sigma}")
    if sigma is not None and (kind == "similarity" or similarity != "gaussian"):
        raise TreeopsError("sigma belongs to the Gaussian of features or distances")
    if neighbors is not None and similarity != "knn":
        raise TreeopsError("--neighbors (neighbors=) belongs to --similarity knn")
    neighbors = neighbours.check_neighbors(neighbors)
    of_distances = ("gaussian", "knn") if kind in KINDS[2:] else ("gaussian",)
    if kind != "features" and (standardize or similarity not in of_distances):
        raise TreeopsError(
            f"standardizing and the choice of similarity need features, not a {kind}"
        )
    if kind == "similarity":
        return Dense(*square) if square else similarities_of(data, names)
    if kind != "features":
        return _of_distances(data, names, str(kind), similarity, sigma, neighbors)
    features, texts = _features_of(data, names)
    if standardize:
        features = features / np.where(features.any(axis=0), np.abs(features).max(axis=0), 1)
        spread = np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), np.inf)
        features = (features - features.mean(axis=0)) / spread
    if similarity == "gaussian":
        return measures.Gaussian(features, texts, sigma)
    if similarity == "knn":
        return neighbours.of_features(features, texts, neighbors, report)
    if similarity == "cosine":
        return measures.cosine(features, texts)
    return measures.squared_distance(features, texts)


def _of_distances(
    data: Any,
    names: Iterable[Any] | None,
    kind: str,
    similarity: str,
    sigma: float | None,
    neighbors: int,
) -> Weights:
    from scipy.spatial.distance import squareform

    if is_graph(data) or is_sparse(data):
        raise TreeopsError("a sparse matrix or a graph holds similarities: what is absent is 0")
    distances, texts = square_of(data, names, kind)
    if (distances.diagonal() > ROUNDING * distances.max()).any():
        level = "ones" if kind == "correlation" else "zeros"
        raise TreeopsError(f"a {kind} matrix has {level} on its diagonal, and this has not")
    if similarity == "knn":
        return neighbours.of_distances(distances, texts, neighbors)
    return Dense(measures.gaussian_of(squareform(distances, checks=False), sigma), texts)


def gaussian(X: Any, sigma: float | None = None) -> Any:
    """w(i,j) = exp(−d² / 2σ²) for the rows of X. By default σ is half their mean distance.

    A DataFrame gives a DataFrame, so that the rows keep their names.
    """
    weights = weights_of(X, None, "features", "gaussian", sigma, standardize=False)
    n = len(weights)
    check_memory(20 * n * n, f"the similarity of {n:,} rows", "cluster and score need none")
    w = weights.dense()
    return type(X)(w, index=X.index, columns=X.index) if hasattr(X, "columns") else w
