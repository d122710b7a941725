"""Cuts that spend no cluster on outliers.

A *division* is a node with two or more children that may each hold a cluster. Any other child is
a *small side*, which stays with the largest cluster beside it.
"""

from numbers import Integral
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, counted, shown
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Ints, Mask
from treeops.tree.checks import columns_of

# With "auto", a cluster has at least this share of the mean cluster's size, unless it is isolated.
_SHARE_OF_MEAN = 1 / 5
# Where outliers are rare, a smaller group is a class rather than a clump of them. It needs this
# share and this many leaves, and all outliers together must be at most the last share of it.
_LOW_SHARE_OF_MEAN, _LEAST_SMALL, _RARE = 1 / 15, 6, 0.5
# An isolated group joins the rest at this many times its own height. A few leaves often do so by
# chance, so they need the second figure divided by their count, and a pair never counts.
_ISOLATION, _ISOLATION_OF_FEW, _LEAST_ISOLATED = 1.5, 12, 3
# Data is lumpy if it has as many small groups as clusters whose branches are longer than this share
# of the cut's height. A group's branch must then be this many times as long as the last of those.
_LUMPY, _OVER_LUMPS = 0.55, 2.0
# The plain cut stands if its clusters are large or tight, and lies this far above the next merge.
_CLEAR_GAP = 1.05
# Small groups do not count if they leave one cluster with this many times the mean size.
_CROWDED = 10


class Divided(NamedTuple):
    labels: Ints  # for each leaf from left to right, a node that stands for its cluster
    is_outlier: Mask  # whether a leaf parts from the rest at or above the cut
    lowest: float  # the height of the last division that was made, or infinite
    following: float  # and that of the next one; where a cluster has none, its own height


def check_min_size(min_size: int | str) -> None:
    if min_size != "auto" and not (isinstance(min_size, Integral) and int(min_size) >= 1):
        raise TreeopsError(
            f"the least size must be 'auto' or a whole number from 1 up, not {shown(min_size)}"
        )


class Divider:
    """Cuts one tree, whose `heights` never fall toward the root."""

    def __init__(self, tree: Tree, heights: Floats) -> None:
        self._parents, self._sizes, self._heights = tree.parents, tree.leaf_counts, heights
        self._columns, self._nodes = columns_of(tree), np.arange(tree.n_nodes)
        self._ranked = np.argsort(-heights, kind="stable")  # so parents come before children
        # A child other than the largest adds a cluster, if it is large enough.
        by_size = np.lexsort((-self._sizes, self._parents))
        self._side_sizes = np.sort(self._sizes[by_size[1:][np.diff(self._parents[by_size]) == 0]])

    def _divisions(self, holds: Mask) -> tuple[Ints, Ints]:
        """From the highest, with the count of clusters before each and after the last."""
        added = np.bincount(self._parents[1:][holds[1:]], minlength=len(holds)) - 1
        divisions = self._ranked[added[self._ranked] > 0]
        return divisions, np.append(1, added[divisions]).cumsum()

    def _isolated(self, count: int, is_large: Mask) -> Mask:
        """Whether each node is a small group that stands so far apart as to be a cluster."""
        divisions, counts = self._divisions(is_large)
        cut_height = self._heights[divisions[np.searchsorted(counts, count) - 1]]
        joins = self._heights[self._parents]
        branches = np.where(~is_large & (self._sizes >= _LEAST_ISOLATED), joins - self._heights, 0)
        usual = np.partition(branches, -count)[-count]
        least = usual * (_OVER_LUMPS if usual > _LUMPY * cut_height else 1)
        return (branches > least) & self._is_tight()

    def _is_tight(self) -> Mask:
        """Whether each node joins the rest far above its own height."""
        times = np.maximum(_ISOLATION, _ISOLATION_OF_FEW / self._sizes)
        is_far = self._heights[self._parents] >= times * self._heights
        return is_far & (self._sizes >= _LEAST_ISOLATED)

    def _has_under(self, is_marked: Mask) -> Mask:
        return arrays.range_sums(is_marked, self._nodes, self._columns.stops) > 0

    def most_clusters(self, least: int) -> int:
        """How many clusters of `least` leaves or more there is room for."""
        return int(self._sizes[0] >= least) + int(np.count_nonzero(self._side_sizes >= least))

    def divide(self, count: int, min_size: int | str) -> Divided:
        """Into `count` clusters, or more where the last division is a polytomy."""
        if min_size == "auto":
            return self._divide_freely(count)
        if (most := self.most_clusters(int(min_size))) < count:
            raise TreeopsError(
                f"the tree has room for {counted(most, 'cluster')} of {min_size} leaves or more, "
                f"not for {count:,}",
                "lower --min-size (min_size=), or give auto",
            )
        return self._divide(count, self._sizes >= int(min_size))

    def _divide_freely(self, count: int) -> Divided:
        mean = self._sizes[0] / count
        if count == 1:
            return self._divide(count, self._sizes >= _SHARE_OF_MEAN * mean)
        is_large = self._sizes >= min(max(2, _SHARE_OF_MEAN * mean), self._side_sizes[1 - count])
        plain = self._divide(count, self._sizes > 0)
        has_no_outlier = (is_large | self._is_tight())[np.unique(plain.labels)].all()
        if has_no_outlier and plain.lowest >= _CLEAR_GAP * plain.following:
            return self._divide(
                count, is_large | self._has_under(np.isin(self._nodes, plain.labels))
            )
        holds = is_large | self._has_under(self._isolated(count, is_large))
        is_small_class = self._sizes >= max(_LEAST_SMALL, _LOW_SHARE_OF_MEAN * mean)
        division = self._divide(count, holds | is_small_class)
        sizes = np.unique_counts(division.labels).counts
        if division.is_outlier.sum() > _RARE * min(sizes.min(), _SHARE_OF_MEAN * mean):
            division = self._divide(count, holds)
            sizes = np.unique_counts(division.labels).counts
        is_one_and_groups = np.count_nonzero(is_large[np.unique(division.labels)]) == 1
        is_crowded = sizes.max() >= _CROWDED * mean and not is_one_and_groups
        return self._divide(count, is_large) if is_crowded else division

    def _divide(self, count: int, holds: Mask) -> Divided:
        """`holds` says whether each node may hold a cluster."""
        (divisions, counts), heights = self._divisions(holds), self._heights
        made = int(np.searchsorted(counts, count))
        is_above = self._has_under(np.isin(self._nodes, divisions[:made]))
        is_piece = ~is_above & np.append(True, is_above[self._parents[1:]])
        tops = np.flatnonzero(is_piece & holds)
        # Under a top, the first division in preorder lies above all others.
        later = np.append(np.sort(divisions[made:]), len(holds))
        first = later[np.searchsorted(later, tops)]
        return Divided(
            self._labels(tops, np.flatnonzero(is_piece)),
            self._outliers(holds, divisions[max(made - 1, 0) :][:1]),
            float(heights[divisions[:made]].min(initial=np.inf)),
            float(heights[np.where(first < self._columns.stops[tops], first, tops)].max()),
        )

    def _labels(self, tops: Ints, pieces: Ints) -> Ints:
        """`pieces` are the tops and the small sides between them, from left to right."""
        by_size = np.argsort(-self._sizes[tops], kind="stable")
        over = np.where(np.isin(pieces, tops), pieces, self._parents[pieces])
        first, stop = np.searchsorted(tops, [over, self._columns.stops[over]])
        largest = by_size[arrays.range_minima(np.argsort(by_size), first, stop)]
        return tops[largest].repeat(self._sizes[pieces])

    def _outliers(self, holds: Mask, lowest: Ints) -> Mask:
        """The leaves of the small sides that part off no lower than the node in `lowest`."""
        parents, heights = self._parents, self._heights
        goes_on = np.bincount(parents[1:][holds[1:]], minlength=len(holds)) > 0
        is_high = heights >= heights[lowest].min(initial=np.inf)
        sides = np.flatnonzero(~holds & (goes_on & is_high)[parents])
        start, stop = self._columns.leaf_spans
        is_outlier = np.zeros(self._sizes[0], bool)
        is_outlier[arrays.ranges(start[sides], stop[sides])] = True
        return is_outlier
