"""At which level two dendrograms part: how well their cuts into 2, 4, 8, … clusters agree."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from treeops.arrays import Floats, Ints
from treeops.clades import has_level_leaves
from treeops.metrics.bushes import Bush, bush_of, depths_of
from treeops.metrics.comparison import Pair

_TIED = 1e-9  # of the tree's depth


class Level(NamedTuple):
    """The adjusted Rand index of the cuts into so many clusters: 1 if equal, and 0 by chance."""

    clusters: int
    agreement: float


def _gap_depths(bush: Bush) -> Floats:
    """How deep each two neighbouring leaves join."""
    later = np.flatnonzero(bush.low != bush.low[bush.parent])
    depths = np.zeros(bush.n_leaves - 1)
    depths[bush.low[later] - 1] = depths_of(bush)[bush.parent[later]]
    return depths


def _labels(bush: Bush, gaps: Floats, clusters: int) -> Ints:
    """As SciPy's maxclust cuts: merges that tie at the cut stay whole, so there may be fewer."""
    is_cut = gaps < np.partition(gaps, clusters - 1)[clusters - 1] - _TIED * gaps.max()
    return np.append(0, is_cut.cumsum())[bush.low[: bush.n_leaves]]


def adjusted_rand_index(one: Ints, other: Ints) -> float:
    def pairs(labels: Ints) -> int:
        sizes = np.unique_counts(labels).counts
        return int(sizes @ (sizes - 1)) // 2

    first, second, both = pairs(one), pairs(other), pairs(one * len(one) + other)
    by_chance = first * second / (len(one) * (len(one) - 1) // 2)
    most = (first + second) / 2
    return 1.0 if first == second == both else (both - by_chance) / (most - by_chance)


def levels(pair: Pair) -> Iterator[Level]:
    """None unless both trees are dendrograms."""
    if not (pair.rooted and all(map(has_level_leaves, pair[:2]))):
        return
    whole = (shape._replace(is_firm=np.ones_like(shape.is_firm)) for shape in pair[:2])
    bushes = [bush_of(shape, rooted=True) for shape in whole]
    gaps = [*map(_gap_depths, bushes)]
    for power in range(1, (bushes[0].n_leaves // 2).bit_length()):
        cuts = (_labels(bush, own, 1 << power) for bush, own in zip(bushes, gaps))
        yield Level(1 << power, adjusted_rand_index(*cuts))
