"""A scikit-learn estimator. It needs the extra `sklearn`."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy import sparse

from treeops.edit import cut
from treeops.errors import TreeopsError, import_extra, warn
from treeops.runtime.running import uninterrupted
from treeops.search.clustering import cluster
from treeops.similarity.squares import without_negative_noise

import_extra("sklearn", "sklearn")

from sklearn.base import BaseEstimator, ClusterMixin  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.validation import check_non_negative, validate_data  # noqa: E402

__all__ = ["RevenueClustering"]

_MATRICES = {"precomputed": "similarity", "precomputed_distance": "distance"}


def _without_zero_rows(X: Any) -> Any:
    """In scikit-learn a row of zeros has a cosine of 0 with others, so it gets its own axis."""
    is_zero = np.asarray(abs(X).sum(axis=1)).reshape(-1, 1) == 0
    if not is_zero.any():
        return X
    return (
        np.hstack([X, is_zero]) if isinstance(X, np.ndarray) else sparse.hstack([X, is_zero], "csr")
    )


class RevenueClustering(ClusterMixin, BaseEstimator):
    """Hierarchical clustering by `treeops.cluster`, cut into `n_clusters`.

    `similarity="knn"`, with `neighbors` for each row, is the one to match real classes. It may
    also be "precomputed", for a matrix of similarities, or
    "precomputed_distance". After `fit`, `labels_`, `children_`, `distances_` and `n_leaves_` are
    as AgglomerativeClustering has them, `linkage_` is a SciPy linkage matrix, and `tree_` and
    `normalized_revenue_` are the search's.
    """

    def __init__(
        self,
        n_clusters: int = 2,
        *,
        similarity: str = "gaussian",
        sigma: float | None = None,
        neighbors: int | None = None,
        moves: str | None = None,
        effort: float = 1,
        random_state: Any = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.similarity = similarity
        self.sigma = sigma
        self.neighbors = neighbors
        self.moves = moves
        self.effort = effort
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = self.metric is None
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.similarity in _MATRICES
        return tags

    @property
    def metric(self) -> str | None:
        """How scikit-learn tells that X holds distances: "precomputed" if it does, else None."""
        return "precomputed" if _MATRICES.get(self.similarity) == "distance" else None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Search for the hierarchy of the rows of X. `y` is not used."""
        X = validate_data(self, X, accept_sparse=not self.metric and "csr", ensure_min_samples=2)
        kind = _MATRICES.get(self.similarity, "features")
        if kind != "features":
            X = without_negative_noise(X) if isinstance(X, np.ndarray) else X
            check_non_negative(X, "RevenueClustering")
        if self.similarity == "cosine":
            X = _without_zero_rows(X)
        if kind == "similarity" and isinstance(X, np.ndarray) and not X.diagonal().any():
            warn("the diagonal is 0; for distances, give similarity='precomputed_distance'")
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31 - 1)
        if not (isinstance(self.n_clusters, Integral) and 1 <= int(self.n_clusters) <= X.shape[0]):
            raise TreeopsError(
                f"n_clusters must be a whole number from 1 to the {X.shape[0]:,} samples, "
                f"not {self.n_clusters!r}"
            )
        found = uninterrupted()(cluster)(
            X,
            kind=kind,
            similarity=self.similarity if kind == "features" else "gaussian",
            sigma=self.sigma,
            neighbors=self.neighbors,
            moves=self.moves,
            effort=self.effort,
            seed=int(seed),
        )
        self.tree_, self.normalized_revenue_ = found.tree, found.normalized_revenue
        self.linkage_, self.n_leaves_ = found.tree.to_linkage()[0], X.shape[0]
        self.children_, self.distances_ = self.linkage_[:, :2].astype(np.intp), self.linkage_[:, 2]
        self.labels_ = np.array(list(cut(found.tree, self.n_clusters).values())) - 1
        return self
