"""At which level two dendrograms part: how well their cuts into 2, 4, 8, … clusters agree."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from treeops.metrics.bushes import Bush, bush_of, depths_of, forks_between
from treeops.metrics.comparison import Pair
from treeops.tree.arrays import Floats, Ints
from treeops.tree.matching import has_clock

_TIED = 1e-9  # of the tree's depth


class Level(NamedTuple):
    """The adjusted Rand index of the cuts into so many clusters: 1 if equal, and 0 by chance."""

    clusters: int
    agreement: float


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
    if not (pair.rooted and has_clock(pair.first.tree) and has_clock(pair.second.tree)):
        return
    bushes = [bush_of(selection, rooted=True) for selection in pair[:2]]
    gaps = [depths_of(bush)[forks_between(bush)] for bush in bushes]
    for power in range(1, (bushes[0].n_leaves // 2).bit_length()):
        cuts = (_labels(bush, own, 1 << power) for bush, own in zip(bushes, gaps))
        yield Level(1 << power, adjusted_rand_index(*cuts))
