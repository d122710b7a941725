"""A scikit-learn estimator. It needs the extra `sklearn`."""

from numbers import Integral
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy import sparse

from treeops.edit import cut
from treeops.errors import TreeopsError, import_extra, warn
from treeops.runtime.hints import Matrix
from treeops.runtime.running import uninterrupted
from treeops.search.clustering import cluster
from treeops.similarity.squares import without_negative_noise

import_extra("sklearn", "sklearn")

from sklearn.base import BaseEstimator, ClusterMixin  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.validation import check_non_negative, validate_data  # noqa: E402

if TYPE_CHECKING:
    from sklearn.utils import Tags

__all__ = ["RevenueClustering"]

_MATRICES = {"precomputed": "similarity", "precomputed_distance": "distance"}


def _without_zero_rows(X: Matrix) -> Matrix:
    """In scikit-learn a row of zeros has a cosine of 0 with others, so it gets its own axis."""
    is_zero = np.asarray(abs(X).sum(axis=1)).reshape(-1, 1) == 0
    if not is_zero.any():
        return X
    return (
        np.hstack([X, is_zero]) if isinstance(X, np.ndarray) else sparse.hstack([X, is_zero], "csr")
    )


class RevenueClustering(ClusterMixin, BaseEstimator):
    """Hierarchical clustering by `treeops.cluster`, cut into `n_clusters`.

    Args:
        n_clusters: how many clusters.
        similarity: as for `cluster`; "knn" is the one to match real classes. "precomputed" takes a
            matrix of similarities, and "precomputed_distance" one of distances, which may be
            sparse, as from `kneighbors_graph(X, 10, mode="distance")`.
        sigma, neighbors, moves, effort: as for `cluster`.
        min_size: as for `cut`; "auto" spends no cluster on outliers.
        outliers: with `min_size`, give outliers the label -1.
        random_state: a seed, a RandomState or None.

    Attributes:
        labels_, children_, distances_, n_leaves_: as AgglomerativeClustering has them.
        linkage_: a SciPy linkage matrix.
        tree_, normalized_revenue_: those of the search.

    >>> model = RevenueClustering(2, min_size=2, outliers=True)
    >>> model.fit_predict([[0], [1], [5], [6], [40]]).tolist()
    [0, 0, 1, 1, -1]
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
        random_state: object = 0,
        min_size: int | str | None = None,
        outliers: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.similarity = similarity
        self.sigma = sigma
        self.neighbors = neighbors
        self.moves = moves
        self.effort = effort
        self.random_state = random_state
        self.min_size = min_size
        self.outliers = outliers

    def __sklearn_tags__(self) -> "Tags":
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.similarity in _MATRICES
        return tags

    @property
    def metric(self) -> str | None:
        """How scikit-learn tells that X holds distances: "precomputed" if it does, else None."""
        return "precomputed" if _MATRICES.get(self.similarity) == "distance" else None

    def fit(self, X: Matrix, y: object = None) -> Self:
        """Search for the hierarchy of the rows of X.

        Args:
            X: features, or the matrix that `similarity` names.
            y: not used.

        Returns:
            The estimator itself.

        Raises:
            TreeopsError: if the parameters do not suit X.
        """
        X = validate_data(self, X, accept_sparse="csr", ensure_min_samples=2)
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
        result = uninterrupted()(cluster)(
            X,
            kind=kind,
            similarity=self.similarity if kind == "features" else "gaussian",
            sigma=self.sigma,
            neighbors=self.neighbors,
            moves=self.moves,
            effort=self.effort,
            seed=int(seed),
        )
        self.tree_, self.normalized_revenue_ = result.tree, result.normalized_revenue
        self.linkage_, self.n_leaves_ = result.tree.to_linkage()[0], X.shape[0]
        self.children_, self.distances_ = self.linkage_[:, :2].astype(np.intp), self.linkage_[:, 2]
        clusters = cut(result.tree, self.n_clusters, min_size=self.min_size, outliers=self.outliers)
        self.labels_ = np.array(list(clusters.values())) - 1
        return self
