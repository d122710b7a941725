"""At which level two dendrograms part: how well their cuts into 2, 4, 8, … clusters agree."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from treeops.metrics.canonical import CanonicalTree, canonical_tree, depths_of, forks_between
from treeops.metrics.comparison import Pair
from treeops.metrics.partitions import pairs_together
from treeops.tree.arrays import Floats, Ints
from treeops.tree.matching import has_clock

_TIED = 1e-9  # of the tree's depth


class Level(NamedTuple):
    """The adjusted Rand index of the cuts into so many clusters: 1 if equal, and 0 by chance."""

    clusters: int
    agreement: float


class Bk(NamedTuple):
    """Fowlkes and Mallows' index of the cuts into so many clusters, and its mean by chance."""

    clusters: int
    value: float
    by_chance: float


def _labels(tree: CanonicalTree, gaps: Floats, clusters: int) -> Ints:
    """As SciPy's maxclust cuts: merges that tie at the cut stay whole, so there may be fewer."""
    is_cut = gaps < np.partition(gaps, clusters - 1)[clusters - 1] - _TIED * gaps.max()
    return np.append(0, is_cut.cumsum())[tree.low[: tree.n_leaves]]


def levels(pair: Pair) -> Iterator[tuple[Level, Bk]]:
    """None unless both trees are dendrograms."""
    if not (pair.rooted and has_clock(pair.first.tree) and has_clock(pair.second.tree)):
        return
    trees = [canonical_tree(selection, rooted=True) for selection in pair[:2]]
    gaps = [depths_of(tree)[forks_between(tree)] for tree in trees]
    for power in range(1, (trees[0].n_leaves // 2).bit_length()):
        cuts = (_labels(tree, tree_gaps, 1 << power) for tree, tree_gaps in zip(trees, gaps))
        pairs = pairs_together(*cuts)
        bk = map(pairs.fowlkes_mallows, (pairs.both, pairs.by_chance))
        yield Level(1 << power, pairs.adjusted_rand), Bk(1 << power, *bk)
