"""Bounds on the soft distance of many pairs, in one kernel. It is a matrix's first pass.

The upper bound is a path between two resolutions, annealed with free ends. The lower one counts,
in each region, the given clusters of the tree that has more of them: each crosses a cluster of the
other tree, and no move serves two regions.
"""

import numpy as np

from treeops.metrics.canonical import CanonicalTree, merges_of, twins_in
from treeops.metrics.idist.free_ends import freely_annealed
from treeops.metrics.idist.gathering import first_path
from treeops.metrics.idist.regions import Cut, cut_at
from treeops.metrics.packed import Packed, on_shared_leaves
from treeops.metrics.resolving import resolved_both
from treeops.runtime.compiled import ZERO, kernel
from treeops.tree.arrays import Ints, Mask

# Sweeps of annealing for each move of a region's path, and at most: in a brief pass, and in a long.
_BRIEF, _LONG = (4, 64), (24, 600)
_FEWEST_SWEEPS = 16  # annealing cools in as many stages


@kernel
def _mark_given(
    resolved: CanonicalTree, given: CanonicalTree, twin: Ints, tops: Ints, cut: Cut, is_kept: Mask
) -> None:
    """For each row of the cut, whether the `given` tree has that fork of its resolution."""
    n, in_given = resolved.size[-1], twins_in(resolved, given)
    region, rows_left = np.zeros(len(twin), np.int64) - 1, cut.start[1:].copy()
    for place in range(len(tops)):
        region[tops[place]] = place
    for node in range(len(twin) - 1, n - 1, -1):  # a region's rows are its forks in postorder
        if twin[node] < 0:
            region[node] = region[resolved.parent[node]]
        if region[node] >= 0:
            rows_left[region[node]] -= 1
            is_kept[rows_left[region[node]]] = twin[node] >= 0 or in_given[node] >= 0


@kernel
def _soft_bounds(
    first: CanonicalTree, second: CanonicalTree, is_long: bool, table: Ints, halt: Ints
) -> tuple[int, int]:
    one, other = resolved_both(first, second)
    twin = twins_in(one, other)
    cut = cut_at(merges_of(one), merges_of(other), twin)
    is_kept = np.zeros((2, len(cut.pairs)), np.bool_)
    _mark_given(one, first, twin, cut.top, cut, is_kept[0])
    _mark_given(other, second, twins_in(other, one), twin[cut.top], cut, is_kept[1])
    sweeps_a_move, most_sweeps = _LONG if is_long else _BRIEF
    lower = upper = 0
    for region in range(len(cut.top)):
        start, forks = cut.start[region], cut.start[region + 1] - cut.start[region]
        trees, kept_here = np.empty((2, forks, 2), np.int64), np.empty((2, forks), np.bool_)
        least = 0
        for side in range(2):
            given_forks = 0
            for row in range(forks):
                trees[side, row, 0] = cut.pairs[start + row, side, 0]
                trees[side, row, 1] = cut.pairs[start + row, side, 1]
                kept_here[side, row] = is_kept[side, start + row]
                given_forks += is_kept[side, start + row]
            least = max(least, given_forks - 1)  # the region's top is shared
        path = first_path(trees[0], trees[1], ZERO)
        moves = len(path)
        if moves > least:
            sweeps = max(_FEWEST_SWEEPS, min(sweeps_a_move * moves, most_sweeps))
            moves = min(
                moves, len(freely_annealed(trees, kept_here, path, table, sweeps, ZERO, halt))
            )
        lower, upper = lower + least, upper + moves
    return lower, upper


@kernel
def soft_block(
    rows: Packed, columns: Packed, pairs: Ints, rooted: bool, is_long: bool, table: Ints, halt: Ints
) -> Ints:
    """For each pair its two bounds. They hold only if nothing halts it."""
    bounds = np.zeros((2, len(pairs)), np.int64)
    for place in range(len(pairs)):
        one, other = on_shared_leaves(rows, pairs[place, 0], columns, pairs[place, 1], rooted)
        if one.size[-1] > 2 and not halt[0]:
            bounds[0, place], bounds[1, place] = _soft_bounds(one, other, is_long, table, halt)
    return bounds
