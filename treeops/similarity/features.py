"""Similarities that are computed from features when needed, and never held whole."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, shown
from treeops.similarity.sums import sum_across
from treeops.similarity.weights import Weights, add_block, row_ranges
from treeops.tree.arrays import Floats, Ints

SIMILARITIES = ("gaussian", "cosine", "sqeuclidean", "knn")
MAX_EXACT_ROWS = 25_000  # past this, σ and the Gaussian's revenue come from a sample of pairs
SAMPLED_PAIRS = 4_000_000
# Nyström features for each row. Past so many rows they are half as many, to save memory.
_RANK, _MOST_ROWS_AT_FULL_RANK = 128, 200_000


class Embedding(NamedTuple):
    """w(A,B) = Σ sign · φ(A) · φ(B), with φ summed over the rows of A and of B."""

    features: Floats
    signs: Floats


def random_pairs(n: int) -> tuple[Ints, Ints]:
    """Always the same, so that σ and estimates do not depend on the search's seed."""
    random = np.random.default_rng(0)
    one = random.integers(n, size=SAMPLED_PAIRS)
    return one, (one + random.integers(1, n, size=SAMPLED_PAIRS)) % n


def squared_distances(one: Floats, other: Floats, other_squares: Floats | None = None) -> Floats:
    squares = (-2 * one) @ other.T
    squares += np.einsum("ij,ij->i", one, one)[:, None]
    squares += np.einsum("ij,ij->i", other, other) if other_squares is None else other_squares
    return np.maximum(squares, 0, out=squares)


def paired_squared_distances(points: Floats, one: Ints, other: Ints) -> Floats:
    steps = (
        points[one[part]] - points[other[part]] for part in row_ranges(len(one), points.shape[1])
    )
    return np.concatenate([np.einsum("ij,ij->i", step, step) for step in steps])


def gaussian_of(distances: Floats, sigma: float | None) -> Floats:
    """Of condensed distances, as a square matrix."""
    from scipy.spatial.distance import squareform

    if sigma is None:
        sigma = float(distances.mean()) / 2 if distances.any() else 1.0
    with np.errstate(over="ignore"):
        w = squareform(np.exp(-0.5 * (distances / sigma) ** 2))
    np.fill_diagonal(w, 1)
    return w


class FeatureWeights(Weights):
    """`points` are the features, moved and scaled so that near points are similar."""

    points: Floats
    largest = 1.0

    @abstractmethod
    def embedding(self, random: np.random.Generator) -> Embedding: ...


def centred(features: Floats) -> tuple[Floats, float]:
    """Scaled by a power of two, which is exact, so that no square overflows."""
    unit = float(np.ldexp(1.0, np.frexp(np.abs(features).max(initial=0))[1] - 1))
    points = features / unit
    points -= np.median(points[:: max(1, len(points) // 1000)], axis=0)
    return points, unit


class Gaussian(FeatureWeights):
    """exp(−d² / 2σ²), with σ half the mean distance unless given."""

    def __init__(self, features: Floats, names: list[str], sigma: float | None) -> None:
        self.names, self._features = names, features
        self.points, self._unit = centred(features)
        self._sigma = None if sigma is None else sigma / self._unit

    def _scale(self) -> float:
        """−1 / 2σ²."""
        n, points = len(self), self.points
        if self._sigma is None:
            if n > MAX_EXACT_ROWS:
                mean = np.sqrt(paired_squared_distances(points, *random_pairs(n))).mean()
            else:
                squares, total = np.einsum("ij,ij->i", points, points), 0.0
                for part in row_ranges(n, n):
                    rest = slice(part.start, n)
                    block = np.sqrt(squared_distances(points[part], points[rest], squares[rest]))
                    total += block[:, len(block) :].sum() + np.triu(block[:, : len(block)], 1).sum()
                mean = total / max(1, n * (n - 1) // 2)
            self._sigma = float(mean) / 2 or 1.0
        return -0.5 / max(self._sigma, 1e-150) ** 2

    def dense(self) -> Floats:
        from scipy.spatial.distance import pdist

        sigma = self._sigma if len(self) <= MAX_EXACT_ROWS else (-0.5 / self._scale()) ** 0.5
        return gaussian_of(pdist(self._features / self._unit), sigma)

    def across(self, rows: Ints, forks: Ints, nodes: int) -> Floats:
        totals, points, scale = np.zeros(nodes), self.points[rows], self._scale()
        squares = np.einsum("ij,ij->i", points, points)
        for part in row_ranges(len(rows), len(rows)):
            block = squared_distances(points[part], points[part.start :], squares[part.start :])
            block *= scale
            add_block(totals, np.exp(block, out=block), part.start, forks)
        return totals

    def of_pairs(self, one: Ints, other: Ints) -> Floats:
        return np.exp(self._scale() * paired_squared_distances(self.points, one, other))

    def embedding(self, random: np.random.Generator) -> Embedding:
        """Nyström features: the main directions of the similarities to some random rows."""
        n, scale = len(self), self._scale()
        rank = _RANK if n <= _MOST_ROWS_AT_FULL_RANK else _RANK // 2
        landmarks = self.points[random.choice(n, min(n, 4 * rank), replace=False)]
        values, vectors = np.linalg.eigh(np.exp(scale * squared_distances(landmarks, landmarks)))
        kept = np.flatnonzero(values > 1e-8 * values[-1])[-rank:]
        projection = vectors[:, kept] / np.sqrt(values[kept])
        features = np.empty((n, len(kept)))
        for part in row_ranges(n, len(landmarks)):
            features[part] = (
                np.exp(scale * squared_distances(self.points[part], landmarks)) @ projection
            )
        return Embedding(features, np.ones(len(kept)))


class Bilinear(FeatureWeights):
    """A similarity that is exactly a product of features."""

    def __init__(self, points: Floats, exact: Embedding, names: list[str]) -> None:
        self.points, self._exact, self.names = points, exact, names

    def embedding(self, random: np.random.Generator) -> Embedding:
        return self._exact

    def dense(self) -> Floats:
        features, signs = self._exact
        w = np.triu((features * signs) @ features.T).clip(0, 1)
        return w + np.triu(w, 1).T

    def across(self, rows: Ints, forks: Ints, nodes: int) -> Floats:
        return sum_across(*self._exact, rows, forks, nodes).clip(0)


def cosine(features: Floats, names: list[str]) -> Bilinear:
    """(1 + cosine) / 2."""
    size = np.abs(features).max(axis=1, keepdims=True)
    if not size.all():
        raise TreeopsError(f"row {shown(names[size.argmin()])} is all zeros, so it has no cosine")
    points = features / size
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    exact = np.column_stack([points, np.ones(len(points))]) / 2**0.5
    return Bilinear(points, Embedding(exact, np.ones(exact.shape[1])), names)


def squared_distance(features: Floats, names: list[str]) -> Bilinear:
    """1 − d²/D², with D twice the largest distance from the mean, which no d exceeds."""
    points = centred(features)[0]
    points -= points.mean(axis=0)
    points /= 2 * np.linalg.norm(points, axis=1).max() or 1
    rest = 0.5 - np.einsum("ij,ij->i", points, points)  # w = 2x·y + rest(x) + rest(y)
    exact = np.column_stack([2 * points, rest + 1, rest - 1]) / 2**0.5
    return Bilinear(points, Embedding(exact, np.append(np.ones(exact.shape[1] - 1), -1)), names)
