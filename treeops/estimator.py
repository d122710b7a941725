"""A scikit-learn estimator. It needs the extra `sklearn`."""

from typing import Any, Self

import numpy as np

from treeops.edit import cut
from treeops.errors import import_extra, warn
from treeops.search.clustering import cluster

import_extra("sklearn", "sklearn")

from sklearn.base import BaseEstimator, ClusterMixin  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.validation import validate_data  # noqa: E402

__all__ = ["RevenueClustering"]

_MATRICES = {"precomputed": "similarity", "precomputed_distance": "distance"}


class RevenueClustering(ClusterMixin, BaseEstimator):
    """Hierarchical clustering by `treeops.cluster`, cut into `n_clusters`.

    `similarity` may also be "precomputed", for a matrix of similarities, or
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
        moves: str | None = None,
        effort: float = 1,
        random_state: Any = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.similarity = similarity
        self.sigma = sigma
        self.moves = moves
        self.effort = effort
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = self.similarity in _MATRICES
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Search for the hierarchy of the rows of X. `y` is not used."""
        X = validate_data(self, X, accept_sparse="csr", ensure_min_samples=2)
        kind = _MATRICES.get(self.similarity, "features")
        if kind == "similarity" and isinstance(X, np.ndarray) and not X.diagonal().any():
            warn("the diagonal is 0; for distances, give similarity='precomputed_distance'")
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31 - 1)
        found = cluster(
            X,
            kind=kind,
            similarity=self.similarity if kind == "features" else "gaussian",
            sigma=self.sigma,
            moves=self.moves,
            effort=self.effort,
            seed=int(seed),
        )
        self.tree_, self.normalized_revenue_ = found.tree, found.normalized_revenue
        self.linkage_, self.n_leaves_ = found.tree.to_linkage()[0], X.shape[0]
        self.children_, self.distances_ = self.linkage_[:, :2].astype(np.intp), self.linkage_[:, 2]
        self.labels_ = np.array(list(cut(found.tree, self.n_clusters).values())) - 1
        return self
