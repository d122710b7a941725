"""The choice of similarity, which turns checked data into weights."""

import math
from numbers import Real
from typing import Any, NamedTuple

from treeops.errors import TreeopsError, check_choice
from treeops.runtime.hints import Matrix
from treeops.runtime.running import Progress, check_memory
from treeops.similarity import features as measures
from treeops.similarity import neighbours
from treeops.similarity.inputs import Data, data_of
from treeops.similarity.weights import Dense, Sparse, Weights, is_sparse


class Similarity(NamedTuple):
    """How data becomes similarities. The fields mean what they do for `cluster`."""

    name: str = "gaussian"
    sigma: float | None = None
    neighbors: int | None = None

    def _check(self, data: Data) -> None:
        name, sigma, neighbors = self
        is_neighbours = data.kind == "distance" and is_sparse(data.values)
        check_choice("the similarity", name, measures.SIMILARITIES)
        if sigma is not None and not (isinstance(sigma, Real) and 0 < float(sigma) < math.inf):
            raise TreeopsError(f"sigma must be a number above 0, not {sigma}")
        if sigma is not None and is_neighbours:
            raise TreeopsError("distances to neighbours are weighed as for knn, which has no sigma")
        if sigma is not None and (data.kind == "similarity" or name != "gaussian"):
            raise TreeopsError("sigma belongs to the Gaussian of features or distances")
        if neighbors is not None and name != "knn" and not is_neighbours:
            raise TreeopsError("--neighbors (neighbors=) belongs to --similarity knn")
        neighbours.check_neighbors(neighbors)
        of_matrix = ("gaussian", "knn") if data.kind == "distance" else ("gaussian",)
        if data.kind != "features" and name not in of_matrix:
            raise TreeopsError(
                f"standardizing and the choice of similarity need features, not a {data.kind}"
            )

    def of(self, data: Data, report: Progress = lambda status: None) -> Weights:
        self._check(data)
        values, names, count = data.values, data.names, neighbours.check_neighbors(self.neighbors)
        if data.kind == "similarity":
            return (Sparse if is_sparse(values) else Dense)(values, names)
        if data.kind == "distance":
            from scipy.spatial.distance import squareform

            if is_sparse(values):
                return neighbours.of_listed(values, names, self.neighbors)
            if self.name == "knn":
                return neighbours.of_distances(values, names, count)
            return Dense(measures.gaussian_of(squareform(values, checks=False), self.sigma), names)
        if self.name == "gaussian":
            return measures.Gaussian(values, names, self.sigma)
        if self.name == "knn":
            return neighbours.of_features(values, names, count, report)
        if self.name == "cosine":
            return measures.cosine(values, names)
        return measures.squared_distance(values, names)


def gaussian(X: Any, sigma: float | None = None) -> Matrix:
    """The Gaussian similarity of rows of features: w(i,j) = exp(−d² / 2σ²).

    Args:
        X: the features, as an array or a DataFrame.
        sigma: the width σ; by default half the rows' mean Euclidean distance.

    Returns:
        A square array; for a DataFrame a DataFrame, so that the rows keep their names.

    Raises:
        TreeopsError: if a value is missing, or the square would not fit in memory.

    >>> gaussian([[0, 0], [3, 4]], sigma=5).round(3).tolist()
    [[1.0, 0.607], [0.607, 1.0]]
    """
    weights = Similarity(sigma=sigma).of(data_of(X, None, "features"))
    n = len(weights)
    check_memory(20 * n * n, f"the similarity of {n:,} rows", "cluster and score need none")
    w = weights.dense()
    return type(X)(w, index=X.index, columns=X.index) if hasattr(X, "columns") else w
